"""A price's error bar counts every source of error, or the run tells what it leaves out."""

import json
import re

import pytest

from benchmarks.validation import cases, truths
from lsis_cli import load, price
from lsis_cli.montecarlo.engine import CRUDE, estimate_with
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.bounds import bounds_of
from lsis_cli.pricing.halving import Halving
from lsis_cli.pricing.methods import with_policy
from lsis_cli.pricing.product import Product
from tests.helpers import CAPLET, RATES, TWO_FACTORS, priced, priced_case, product_of

FAR_DIGITAL = cases.digital(0.16, 0.25)
PAR_SWAP = {"type": "swap", "tenor": 3, "strike": "ATM"}
RUNNING = {
    "type": "lmm",
    "valuation_date": "2026-06-15",
    "index": "euribor-6m",
    "forwards": 0.03,
    "volatility": 0.2,
    "fixings": {"2026-03-13": 0.02},
}
KNOCK_OUT = """\
import numpy as np

def knock_out(paths, barrier, strike):
    dates = paths.dates("2026-03-17", "2027-03-17")
    rates = paths.fixing(dates)
    return paths.coupons(dates, (rates[0] > barrier) * np.maximum(rates - strike, 0))
"""


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_halving_sees_the_bias_of_a_jump_that_no_path_crosses(seed):
    case = priced_case(**FAR_DIGITAL.config, seed=seed)
    found, truth = case.methods["auto"], FAR_DIGITAL.truth().price
    assert case.tolerance_met and abs(found.price - truth) < 4 * found.stderr
    assert abs(case.time_steps.correction) > 4 * found.stderr


def test_a_halving_that_cannot_magnify_takes_the_paths_to_meet_a_jump(monkeypatch):
    """Its moves are so small that no path crosses, and its own spread would call for few."""
    monkeypatch.setattr(Halving, "magnified", lambda self, normals: self)
    digital = {"type": "digital-caplet", "fixing": 0.5, "strike": 0.04}
    case = priced_case(RATES | {"volatility": 0.05, "steps_per_period": 1}, digital, bias=True)
    assert case.bias.paths > 3 / 1e-3
    assert case.bias.stderr > case.closed_form / case.bias.paths


def test_the_interval_adds_the_bias_that_may_be_left():
    model, caplet = RATES | {"scheme": "euler", "volatility": 0.4}, CAPLET | {"fixing": 3}
    case = priced_case(model, caplet, rtol=0.03)
    found, remainder = case.methods["auto"], case.time_steps.remainder
    assert remainder > found.stderr and found.half_width > remainder + 1.9 * found.stderr


def test_a_closed_form_far_outside_the_interval_fails_the_tolerance(monkeypatch):
    black = product_of(RATES, CAPLET).closed_form()
    monkeypatch.setattr(Product, "closed_form", lambda self: 1.01 * black)
    case = priced_case(RATES, CAPLET)
    assert case.tolerance_met is False and "Use the closed form" in case.shortfall


def test_the_bias_has_its_density_on_half_steps_as_in_format_1():
    bias = priced_case(RATES, CAPLET | {"strike": 0.06}, bias=True).bias
    ((drift,),) = (component.drift for component in bias.density.components)
    assert len(drift) == 8 and min(drift) > 0 and {"knots", "rank"} <= bias.density.choices.keys()


@pytest.mark.parametrize("notional", [1e6, -1e3])
def test_the_upper_bound_reaches_the_truth_from_a_poor_policy(notional, monkeypatch):
    config = cases.bermudan(0.04, 0.15).config
    config = config | {"payoff": config["payoff"] | {"notional": notional}}
    problem = with_policy(load(config).cases[0].problem(), Workers())
    monkeypatch.setattr(
        "lsis_cli.pricing.exercise.policy.exercises", lambda state, _: state.exercise_value > 0
    )
    lower = estimate_with(problem, CRUDE, Workers())
    upper, _ = bounds_of(problem.integrand, problem, lower, Workers())
    truth = notional * truths.bermudan(0.04)(0.04, 0.15)
    assert lower.price / truth < 0.95
    assert upper.price == pytest.approx(truth, abs=5 * upper.stderr, rel=0.005)


def test_auto_takes_the_twin_only_where_it_saves_time():
    def control(model, payoff):
        return priced(model | {"steps_per_period": 1}, payoff).density.choices.get("control")

    cap = {"type": "cap", "maturity": 5, "strike": 0.04}
    assert control(TWO_FACTORS, cap) == "twin"
    assert control(RATES, {"type": "swaption", "expiry": 1, "end": 3, "strike": 0.04}) is None


def test_flows_that_cancel_meet_the_default_tolerance_and_say_how(lsis, folder):
    (folder / "swap.yaml").write_text(json.dumps({"model": RATES, "payoff": PAR_SWAP}))
    for config in ("swap.yaml", "results/swap.price.json"):
        done = lsis("price", config, "--workers", 1, "--format", "json")
        (case,) = json.loads(done.stdout)["cases"]
        found = case["methods"]["auto"]
        assert done.exit_code == 0 and "Gains and losses cancel" in " ".join(case["notes"])
        assert abs(found["price"]) < 5 * found["stderr"] < 1e-5 and found["paths"] < 50_000


def test_the_bounds_are_judged_by_the_tolerance_that_was_applied():
    swap = PAR_SWAP | {"strike": 0.044, "cancellable": {"first": 1}}  # It is worth nearly nothing.
    notes = priced_case(RATES | {"steps_per_period": 1}, swap, max_paths=2**14).notes
    allowed, applied = re.findall(r"(?:half-interval|the tolerance) of (\S+)\.", " ".join(notes))
    assert allowed == applied


def test_a_given_rtol_is_always_a_share_of_the_price():
    case = priced_case(RATES, PAR_SWAP, rtol=1e-3, max_paths=2**15)
    assert case.tolerance_met is False and "--atol" in case.shortfall
    assert not any("cancel" in note for note in case.notes)


@pytest.mark.parametrize(
    ("barrier", "strike", "has_ended"), [(0.025, 0.03, True), (0.01, 1e9, False)]
)
def test_a_trade_that_has_ended_is_worth_nothing_and_a_rare_one_is_unknown(
    folder, barrier, strike, has_ended
):
    (folder / "own.py").write_text(KNOCK_OUT)
    own = {"type": "python", "function": "own.py:knock_out", "start": "2026-03-17"}
    own |= {"last_fixing": "2027-03-17", "parameters": {"barrier": barrier, "strike": strike}}
    case = priced_case(RUNNING, own, max_paths=2**15)
    found = case.methods["auto"]
    assert (found.price, case.tolerance_met) == (0, has_ended)
    assert (found.stderr, bool(found.warnings)) == ((0, False) if has_ended else (None, True))


def spread_beside_a_long_trade(factors, payoff):
    volatility = {"type": "abcd", "a": 0, "b": 0, "c": 1, "d": 0.2, "factors": factors}
    model = RATES | {"horizon": 17.5, "volatility": volatility | {"correlation": {"decay": 0.05}}}
    result = price({"model": model, "payoff": payoff}, rtol=0.005, workers=1, allow_code=True)
    assert not result.warnings
    return result.cases[0].methods["auto"]


def test_a_spread_that_loses_its_variance_to_few_factors_is_warned_of(folder):
    spread = {"type": "cms-spread-caplet", "fixing": 1, "long": 5, "short": 1, "strike": 0}
    (warning,) = spread_beside_a_long_trade(3, spread).warnings
    enough = int(warning.partition(" factors would")[0].split()[-1])
    found, whole = (spread_beside_a_long_trade(count, spread) for count in (enough, "all"))
    assert not found.warnings and found.price == pytest.approx(whole.price, rel=0.06)
    assert spread_beside_a_long_trade(enough - 1, spread).warnings
    swaption = {"type": "swaption", "expiry": 1, "end": 6, "strike": 0.04}
    assert not spread_beside_a_long_trade(3, swaption).warnings
    (folder / "own.py").write_text(
        "def digital(paths):\n"
        "    return paths.coupons(1, paths.swap(1, 6)[0] - paths.swap(1, 2)[0] > 0.001)\n"
    )
    digital = {"type": "python", "function": "own.py:digital", "curves": [1], "end": 6}
    assert "factors would" in spread_beside_a_long_trade(3, digital).warnings[-1]


@pytest.mark.parametrize(
    ("factors", "payoff"),
    [
        (3, {"type": "ratchet-caplet", "fixing": 2, "spread": 0.01}),
        (7, {"type": "cms-spread-caplet", "fixing": 1, "long": 5, "short": 1, "strike": 0.009}),
    ],
)
def test_a_price_that_few_factors_move_is_warned_of_out_of_the_money(factors, payoff):
    few, whole = (spread_beside_a_long_trade(count, payoff) for count in (factors, "all"))
    assert few.price < 0.96 * whole.price and "factors would" in few.warnings[-1]


@pytest.mark.parametrize(
    "terms", [{"cancellable": {"first": 0}}, {"notional": 0}], ids=["cancelled today", "closed"]
)
def test_a_swap_with_nothing_left_is_worth_exactly_nothing(terms):
    payoff = {"type": "swap", "end": 2.5, "strike": 0.08} | terms
    (case,) = price({"model": RATES, "payoff": payoff}, workers=1).cases
    assert case.tolerance_met and case.methods["auto"].ci95 == (0, 0)


def test_a_policy_is_trained_again_where_time_steps_would_mislead_it():
    far = cases.bermudan(0.6768, 0.5)
    case = priced_case(**far.config, rtol=0.001)
    assert case.time_steps.finest >= 8
    assert case.methods["auto"].price == pytest.approx(far.truth().price, rel=0.0012)
