"""A tolerance covers the whole error, and the reported run is not the one that sized it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from lsis_cli import load, price
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.tolerance import sized_run
from tests.helpers import CAPLET, RATES, TWO_FACTORS, figures, priced, priced_case, product_of
from tests.numpy_stepper import stepper_for

WILD = RATES | {"volatility": 0.6}
LONG = CAPLET | {"fixing": 5}


@pytest.mark.parametrize("scheme", ["euler", "predictor-corrector"])
def test_the_interval_covers_time_steps_without_a_closed_form(scheme, folder):
    source = "def caplet(paths):\n    return paths.coupons(5, (paths.fixing(5) - 0.04).clip(0))\n"
    (folder / "own.py").write_text(source)
    own = {"type": "python", "function": "own.py:caplet", "last_fixing": 5}
    rtol = 1e-4 if scheme != "euler" else 2e-3
    case = priced_case(WILD | {"scheme": scheme}, own, rtol=rtol)
    black = product_of(WILD, LONG).closed_form()
    assert case.tolerance_met and abs(case.time_steps.correction) > 4 * rtol * black
    assert case.methods["auto"].price == pytest.approx(black, rel=1.5 * rtol)


def test_a_number_of_steps_warns_of_a_closed_form_outside_the_tolerance():
    case = priced_case(WILD | {"steps_per_period": 1}, LONG, rtol=1e-4, bias=True)
    found = case.methods["auto"]
    assert case.time_steps is None and "steps_per_period: auto" in found.warnings[0]
    assert case.bias.price == pytest.approx(found.price - case.closed_form, rel=0.2)


def test_a_bias_that_cannot_be_pinned_down_misses_the_tolerance():
    case = priced_case(WILD, CAPLET | {"fixing": 12}, rtol=1e-5, max_paths=100_000)
    assert case.tolerance_met is False and "--max-paths" in case.shortfall


def test_the_default_scheme_is_of_second_order():
    black = product_of(WILD, LONG).closed_form()
    coarse, fine = (
        priced(WILD | {"steps_per_period": steps}, LONG, paths=2**18).price - black
        for steps in (1, 2)
    )
    assert 3 < coarse / fine < 5.5


def test_a_rational_prediction_moves_a_price_by_a_small_part_of_the_schemes_bias():
    product = product_of(WILD, LONG)
    exact = product.on(replace(stepper_for(product.simulator), predict=np.exp))
    normals = Stream(1).normals(10, 50_000)
    assert abs(np.mean(product(normals) - exact(normals))) < 0.1 * 6e-4 * product.closed_form()


class Run(NamedTuple):
    stage: str
    paths: int


@pytest.mark.parametrize("excess", [0.01, 0.9, 3])
def test_the_answer_is_a_fresh_run_however_well_the_first_did(excess):
    first = Run("attempt 0", 1000)
    final, spent = sized_run(Run, lambda run: excess * (1000 / run.paths) ** 0.5, first, 10**9)
    assert final.stage != first.stage and spent >= final.paths >= 1000 * max(excess**2, 1)


def test_a_book_has_the_same_bits_side_by_side():
    cases = [{"expiry": [1, 2], "strike": [0.03, 0.04, 0.05, 0.06]}]
    book = load({"model": TWO_FACTORS, "payoff": {"type": "swaption", "end": 4}, "cases": cases})
    assert figures(price(book, workers=2)) == figures(price(book, workers=1))
