"""Early exercise against a separate pricer's bounds, and against identities."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.common import read_rows
from lsis_cli import InputError, load, price, run
from lsis_cli.experiments.executors import start_workers
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.regression import Regression
from lsis_cli.pricing.exercise.states import States
from lsis_cli.pricing.methods import with_policy
from lsis_cli.reports.tables import report_of
from tests.helpers import (
    RATES,
    TWO_FACTORS,
    assert_agrees,
    desk_model,
    figures,
    price_of,
    priced_case,
    product_of,
)

TRADES = Path(__file__).parent / "bermudans"
BOUNDS = {row["config"]: row for row in read_rows(TRADES / "bounds.csv")}
SWAP = {"end": 3, "strike": 0.04}
BERMUDAN = SWAP | {"type": "bermudan-swaption", "first_exercise": 1}
RANGE = {"type": "range-accrual", "first_fixing": 0.5, "last_fixing": 2.5, "low": 0, "high": 0.05,
         "coupon": 0.05, "funded": True}  # fmt: skip
STEPPED = TWO_FACTORS | {"steps_per_period": 1}


@pytest.mark.parametrize("path", sorted(TRADES.glob("*.yaml")), ids=lambda path: path.stem)
def test_trades_from_the_literature(path):
    known = {key: float(BOUNDS[path.stem][key]) for key in ("lower", "upper", "stderr", "crude_sd")}
    case = price(path, rtol=5e-4).cases[0]
    found = case.methods["auto"]
    noise = 4 * np.hypot(found.stderr, known["stderr"])
    assert 0.999 * known["lower"] - noise < found.price < known["upper"] + noise
    assert known["lower"] - noise < case.upper_bound.price < 1.01 * found.price
    assert known["crude_sd"] ** 2 / found.stderr**2 / found.paths > 200
    assert 0.3 < sum(chance.value for chance in case.exercise) < 1


@pytest.mark.parametrize("model", [STEPPED, desk_model("eur_caps"), desk_model("sofr_caps")])
def test_one_date_gives_the_european(model):
    terms = {"end": 3, "strike": "ATM", "side": "receiver"}
    one = price_of(model, BERMUDAN | terms | {"exercise_every": 2})
    european = price_of(model, {"type": "swaption", "expiry": 1} | terms)
    assert_agrees(one, european.price, european.stderr)


def test_a_bermudan_is_worth_more_than_each_european():
    europeans = [
        price_of(STEPPED, SWAP | {"type": "swaption", "expiry": t}) for t in (1, 1.5, 2, 2.5)
    ]
    assert price_of(STEPPED, BERMUDAN).price > 1.05 * max(found.price for found in europeans)


@pytest.mark.parametrize("model", [STEPPED, STEPPED | {"compounded": True, "discount": 0.03}])
def test_a_cancellable_swap_is_the_swap_and_the_opposite_bermudan(model):
    terms = SWAP | {"fixed_frequency": 1}
    whole = price_of(model, terms | {"type": "swap", "cancellable": {"first": 1}}, atol=1e-5)
    swap = priced_case(model, terms | {"type": "swap"}, atol=1e-4).closed_form
    right = price_of(model, BERMUDAN | terms | {"side": "receiver"}, atol=1e-5)
    assert_agrees(whole, swap + right.price, right.stderr, slack=5e-4)


def test_the_bounds_stay_close_on_rates_that_often_explode():
    model = RATES | {"accrual": 1, "volatility": 0.4, "steps_per_period": 1}
    floater = {"type": "inverse-floater", "first_fixing": 1, "last_fixing": 20, "strike": 0.08}
    case = priced_case(model, floater | {"funded": True, "cancellable": {"first": 1}}, rtol=0.01)
    assert 0 < case.methods["auto"].price < case.upper_bound.price < 1
    assert case.upper_bound.price < 1.01 * case.methods["auto"].price


def test_at_zero_volatility_the_best_date_is_taken():
    forwards = np.array([0.03, 0.03, 0.02, 0.035, 0.06, 0.05])
    case = priced_case(RATES | {"volatility": 0, "forwards": forwards}, BERMUDAN)
    values = 0.5 * (forwards - 0.04) / np.cumprod(1 + forwards / 2)
    assert case.methods["auto"].price == case.upper_bound.price == pytest.approx(values[4:].sum())
    assert [(chance.bucket, chance.value) for chance in case.exercise if chance.value] == [("2", 1)]


@pytest.mark.parametrize("payoff", [BERMUDAN, RANGE | {"cancellable": {"first": 1}}])
def test_the_policy_cannot_see_ahead_and_its_martingale_has_no_mean(payoff):
    problem = load({"model": STEPPED, "payoff": payoff}).cases[0].problem()
    product = with_policy(problem, Workers()).integrand
    normals, other = (Stream(seed).normals(10, 40_000) for seed in (1, 2))
    other[:6] = normals[:6]  # The same until year 1.5.
    outcome, changed = product.follow(normals, controlled=True), product.follow(other)
    np.testing.assert_array_equal(np.minimum(outcome.choices, 2), np.minimum(changed.choices, 2))
    gains = outcome.martingale[-1]
    assert abs(gains.mean()) < 5 * gains.std() / 200
    taken = np.take_along_axis(outcome.martingale, outcome.choices[None], 0)[0]
    np.testing.assert_allclose(outcome.parts.sum(axis=0), outcome.reward - taken, atol=1e-14)


def test_a_regression_is_weighted_least_squares_on_hat_functions():
    random, paths = np.random.default_rng(1), 9001  # Two whole parts, and a broken one.
    leading, weights = random.normal(size=paths), random.exponential(size=paths)
    terms = random.normal(size=(3, paths))
    targets = np.exp(leading) * (terms[0] + random.normal(size=paths))
    with start_workers(2) as workers:
        found = Regression.fitted(leading, terms, targets, weights, np.empty(0, int), workers)
    knots = found.knots
    cells = np.digitize(leading, knots[1:-1])
    sizes = np.array([np.mean(targets[cells == cell] ** 2) for cell in range(knots.size - 1)])
    roots = np.sqrt(weights / sizes[cells])
    hats = np.array([np.interp(leading, knots, unit) for unit in np.eye(knots.size)])
    design = (terms[:, None] * hats).reshape(-1, paths) * roots
    expected = np.linalg.lstsq(design.T, targets * roots)[0]
    np.testing.assert_allclose(found.coefficients.ravel(), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (STEPPED, {"first_exercise": 0, "exercise_every": 1}),
        (STEPPED | {"compounded": True, "discount": 0.03}, {"fee": "1%"}),
        (desk_model("eur_caps"), {"notice": "2M", "strike": "ATM"}),
    ],
)
def test_observed_curves_give_the_states_of_a_walk(model, terms):
    product = product_of(model, BERMUDAN | terms)
    states, normals = States(product), Stream(1).normals(product.steps * product.factors, 20)
    walked, read = (
        [(stop, np.vstack(state[:6])) for stop, state in states(normals, False, observed=observed)]
        for observed in (None, product.simulator.observe(normals))
    )
    assert [stop for stop, _ in read] == [stop for stop, _ in walked]
    np.testing.assert_allclose([s for _, s in read], [s for _, s in walked], atol=1e-12)


def test_a_python_payoff_is_cancelled_like_the_one_that_it_copies(folder):
    (folder / "own.py").write_text(
        "def flows(paths):\n    dates = paths.dates(0.5, 2.5)\n    rates = paths.fixing(dates)\n"
        "    return paths.coupons(dates, 0.05 * (rates <= 0.05) - rates)\n"
    )
    own = {"type": "python", "function": "own.py:flows", "last_fixing": 2.5}
    ours, theirs = (
        price_of(STEPPED, payoff | {"cancellable": {"first": 1}}, atol=2e-4)
        for payoff in (RANGE, own)
    )
    # Only the built-in one tells its policy where it jumps.
    assert_agrees(theirs, ours.price, ours.stderr, slack=0.002)
    assert ours.price > priced_case(STEPPED, RANGE, atol=1e-4).closed_form + 0.005


def test_methods_share_a_policy_and_threads_share_the_bits():
    config = {"model": STEPPED, "payoff": BERMUDAN | {"strike": 0.07}, "paths": {"main": 32_768}}
    one, two = (run(config, workers=count) for count in (1, 2))
    assert figures(one) == figures(two)
    found = one.cases[0].methods
    for label in ("LSIS", "LSIS+"):
        assert_agrees(found[label], found["Auto"].price, found["Auto"].stderr)
        assert 1.5 * found["Auto"].variance_ratio > found[label].variance_ratio > 20


def test_a_gap_wider_than_the_tolerance_is_said():
    config = {"model": STEPPED, "payoff": BERMUDAN}
    for rtol, is_said in ((1e-5, True), (0.02, False)):
        notes = report_of(price(config, rtol=rtol, max_paths=20_000)).notes
        assert ("between the bounds" in " ".join(notes)) == is_said


def test_a_date_today_that_nearly_ties_does_not_loosen_the_upper_bound():
    model = {"type": "lmm", "accrual": 0.5, "forwards": 0.034, "volatility": 0.2}
    terms = {"type": "bermudan-swaption", "side": "receiver", "end": 3, "strike": 0.03735}
    today, later = (
        priced_case(model, terms | {"exercise_dates": dates}).upper_bound
        for dates in ([0, 1, 2], [1, 2])
    )
    at_once = (0.03735 - 0.034) / 2 * np.sum(1.017 ** -np.arange(1.0, 7))
    assert at_once == pytest.approx(later.price, rel=0.02)
    assert today.price == pytest.approx(max(at_once, later.price), rel=0.003)


def test_a_swap_that_is_cancelled_today_is_worth_exactly_its_fee_and_is_named():
    swap = SWAP | {"type": "swap", "strike": 0.08}
    cases = [{"name": "gone", "cancellable": {"first": 0, "fee": "0.1%"}}, {"name": "kept"}]
    result = price({"model": STEPPED, "payoff": swap, "cases": cases}, workers=1)
    found = result.cases[0].methods["auto"]
    assert found.ci95 == pytest.approx((-0.001, -0.001), rel=1e-12) and not found.warnings
    assert any(note.startswith("gone: The policy exercises") for note in report_of(result).notes)


def test_a_right_that_comes_too_late_is_refused():
    with pytest.raises(InputError, match=r"cancellable\.first: 3\.0 leaves no period"):
        load({"model": RATES, "payoff": RANGE | {"cancellable": {"first": 3}}})
