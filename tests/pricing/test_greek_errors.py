"""Greeks where a source of error is largest, against truths that use none of the package."""

import numpy as np
import pytest

from benchmarks.validation import cases, truths
from lsis_cli.montecarlo.engine import between_scrambles
from lsis_cli.pricing.greeks.runs import Run
from tests.helpers import RATES, priced_case

CANCELLABLE = {"type": "swap", "end": 3.5, "strike": 0.04, "notional": 1e6}
HARD = {
    "a far digital, whose density is steep": cases.digital(0.12, 0.15),
    "a call twenty deviations out": cases.call(0.165, 0.05),
    "a deep cap, whose vega has a time-step bias": cases.cap(0.01, 0.6),
    "a deep call, whose strike the price's paths miss": cases.call(0.018, 0.15),
    "a Bermudan": cases.bermudan(0.042, 0.2),
    "a far Bermudan": cases.bermudan(0.08, 0.15),
}


def greeks_of(model, payoff, **options):
    options = {"rtol": 0.01, "greeks_rtol": 0.02} | options
    return priced_case(model, payoff, greeks=True, **options).greeks


def assert_holds(found, truth, error=0.0):
    assert abs(found.value - truth) < 4 * (found.stderr + error) + 1e-3 * abs(truth)
    assert found.stderr < 0.08 * abs(truth)


@pytest.mark.parametrize("name", HARD)
def test_totals(name):
    greeks, truth = greeks_of(**HARD[name].config, max_paths=2**18), HARD[name].truth()
    assert_holds(greeks.total_delta, truth.delta)
    assert_holds(greeks.total_gamma, truth.gamma)
    if "deep call" not in name:  # Its vega is lost in the noise of its forward.
        assert_holds(greeks.total_vega, truth.vega)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_cancellable_swaps_gamma_does_not_depend_on_its_policys_seed(seed):
    """The truth is a separate simulator's, with its policy trained again 20 bp either way."""
    greeks = greeks_of(RATES, CANCELLABLE | {"cancellable": {"first": 0.5}}, seed=seed)
    assert_holds(greeks.total_gamma, 1.2, 0.005)


def test_a_decision_that_is_due_today_is_held_under_every_shift():
    """It is only just better to enter the swap today, so a shift would tip the decision."""
    bermudan = {"type": "bermudan-swaption", "first_exercise": 0, "end": 3, "strike": 0.0265}

    def swap(forward, volatility):
        bonds = [(1 + forward / 2) ** -period for period in range(1, 7)]
        return (forward - 0.0265) / 2 * sum(bonds)

    greeks, truth = greeks_of(RATES, bermudan), truths.figures(swap, 0.04, 0.2, 1e-4, 1e-4)
    assert_holds(greeks.total_delta, truth.delta)
    assert_holds(greeks.total_gamma, truth.gamma)


def test_a_swap_that_is_entered_today_has_an_exact_price_and_no_kink():
    """Discounts do not move with the forwards, so its gamma is rounding alone."""
    dates = {"valuation_date": "2026-09-15", "index": "euribor-6m", "fixings": {"2026-09-15": 0.03}}
    rates = {"forwards": 0.03, "discount": 0.026, "displacement": 0.01, "volatility": 0.18}
    model, terms = {"type": "lmm"} | dates | rates, {"end": "2031-09-17", "strike": 0.023}
    right = {"type": "bermudan-swaption", "first_exercise": "2026-09-17", "exercise_every": 1}
    case = priced_case(model, terms | right | {"notional": 1e6}, greeks=True)
    swap = priced_case(model, terms | {"type": "swap", "notional": 1e6}, rtol=0.01)
    found = case.methods["auto"]
    assert found.ci95 == pytest.approx((swap.closed_form,) * 2, rel=1e-12) and not found.warnings
    assert abs(case.greeks.total_gamma.value) < 1e-8
    assert not any("Gamma does not exist" in note for note in case.greeks.notes)


def test_pooled_runs_are_as_one_run_of_all_their_scrambles():
    means = np.random.default_rng(1).normal(size=4000)
    short, long, whole = (
        Run([between_scrambles(part, part.size)], part.size, 0)
        for part in (means[:1000], means[1000:], means)
    )
    assert short.pooled(long).figures[0] == pytest.approx(whole.figures[0], rel=2e-3)


def test_a_kink_at_todays_market_has_no_gamma():
    greeks = greeks_of(RATES, {"type": "cap", "first_fixing": 0, "last_fixing": 1, "strike": 0.04})
    assert any("Gamma does not exist" in note for note in greeks.notes)


def test_greeks_that_miss_their_tolerance_say_so():
    cap = {"type": "cap", "maturity": 3, "strike": 0.04}
    case = priced_case(RATES, cap, rtol=0.05, greeks=True, greeks_rtol=1e-4, max_paths=2**14)
    assert not case.greeks.tolerance_met and case.tolerance_met is False
    assert "--greeks-rtol" in case.shortfall


@pytest.mark.parametrize("seed", [3, 5])
def test_the_vega_of_a_swap_that_is_nearly_always_cancelled_at_once(seed):
    """Its boundary is three deviations out. The truth is a one-factor lattice's."""
    model = {"type": "lmm", "accrual": 0.25, "forwards": 0.03, "volatility": 0.2}
    swap = CANCELLABLE | {"end": 1.5, "strike": 0.042, "cancellable": {"first": 0.25}}
    vega = greeks_of(model, swap, seed=seed, greeks_rtol=0.05).total_vega
    assert abs(vega.value - 2.1017) < 3 * vega.stderr < 0.15


@pytest.mark.long
def test_a_vegas_error_bar_counts_the_noise_of_the_policy():
    """Each seed trains another policy, and so many paths leave little other noise."""
    model = RATES | {"steps_per_period": 1}
    swap = CANCELLABLE | {"end": 1.5, "strike": 0.055, "cancellable": {"first": 0.5}}
    vegas = [greeks_of(model, swap, seed=s, greeks_rtol=0.004).total_vega for s in range(4)]
    spread = np.std([vega.value for vega in vegas], ddof=1)
    assert 0.3 < spread / np.mean([vega.stderr for vega in vegas]) < 2


def test_a_rounding_after_a_floor_keeps_its_first_step(folder):
    (folder / "own.py").write_text(
        "import numpy as np\n"
        "def up(paths):\n"
        "    return paths.coupons(1, np.ceil(np.maximum(paths.fixing(1) - 0.05, 0) / 5e-4) * 5e-4)"
    )
    payoff = {"type": "python", "function": "own.py:up", "last_fixing": 1}

    def digitals(mean, spread):
        return 5e-4 * sum(truths.black(mean, 0.05 + 5e-4 * n, spread, True) for n in range(200))

    truth = truths.figures(truths.coupons(0.5, [1], digitals), 0.04, 0.2, 1e-4, 2e-4)
    greeks = greeks_of(RATES, payoff, allow_code=True)
    assert_holds(greeks.total_delta, truth.delta)
    assert_holds(greeks.total_vega, truth.vega)


def test_the_vega_of_a_bermudan_that_is_nearly_always_exercised_at_once():
    """The truth is a one-factor lattice's."""
    model = RATES | {"forwards": [0.06, 0.058, 0.056, 0.054, 0.052]}
    terms = {"first_exercise": 0.5, "end": 2.5, "strike": 0.037, "notional": 1e6}
    vega = greeks_of(model, {"type": "bermudan-swaption"} | terms, seed=4).total_vega
    assert abs(vega.value - 12.21) < 3 * vega.stderr < 0.6
