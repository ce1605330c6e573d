"""Cancellable trades whose coupons jump, or that can be knocked out."""

import numpy as np
import pytest

from lsis_cli import load, price
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.states import States
from lsis_cli.pricing.greeks.sweep import Sweep, tried_differentiator
from lsis_cli.pricing.halving import Halving
from lsis_cli.pricing.methods import with_policy
from tests.helpers import TWO_FACTORS, assert_agrees, priced, run_case

STRIP = {"first_fixing": 0.5, "last_fixing": 3, "funded": True, "cancellable": {"first": 1}}
RANGE = STRIP | {"type": "range-accrual", "low": 0.03, "high": 0.05, "coupon": 0.06}
FLOATER = STRIP | {"type": "inverse-floater", "strike": 0.08, "knock_out": {"below": 0.028}}
ON_A_SPREAD = RANGE | {"low": -0.002, "high": 0.002, "underlying": "3Y-1Y"}


def is_told(case):
    return any("gap is wide" in note for note in case.notes)


@pytest.mark.parametrize(("payoff", "most"), [(RANGE, 0.005), (FLOATER, 0.02), (ON_A_SPREAD, 0.02)])
def test_the_gap_is_narrow_and_the_control_adds_no_bias(payoff, most):
    case = run_case(TWO_FACTORS, payoff, paths=16_384)
    found = case.methods["it"]
    assert 0 < case.upper_bound.price / found.price - 1 < most and not is_told(case)
    assert_agrees(found, case.crude.price, case.crude.stderr)
    # Without damping, a jump that training never met makes an outlier.
    assert found.stderr < case.crude.stderr / 5


def test_each_term_has_a_mean_of_zero_on_a_path_that_is_far_from_gaussian():
    model = TWO_FACTORS | {"volatility": TWO_FACTORS["volatility"] | {"d": 0.8}}
    product = load({"model": model, "payoff": ON_A_SPREAD}).cases[0].product()
    normals = Stream(1).normals(product.steps * product.factors, 32_768)
    terms = np.vstack([s.jumps for _, s in States(product)(normals) if s.jumps is not None])
    assert len(terms) > 20
    assert (np.abs(terms.mean(axis=1)) <= 5 * terms.std(axis=1) / 32_768**0.5).all()


def test_a_gap_that_stays_wide_is_told():
    rare = RANGE | {"low": 0.0397, "high": 0.0403, "coupon": "100%", "underlying": "2Y"}
    assert is_told(run_case(TWO_FACTORS, rare, paths=4096))


def test_a_fee_cannot_be_had_once_the_trade_is_knocked_out():
    """The holder is paid to cancel, and does so at once wherever the trade is still alive."""
    barrier = {"knock_out": {"above": 0.04}}
    nothing = RANGE | barrier | {"last_fixing": 1, "funded": False, "coupon": 0}
    found = priced(TWO_FACTORS, nothing | {"cancellable": {"first": 1, "fee": "-10%"}}, paths=8192)
    always = nothing | {"low": -0.5, "high": 0.5, "coupon": {0.5: 0, 1: 0.2}, "cancellable": None}
    assert found.price == pytest.approx(priced(TWO_FACTORS, always, paths=8192).price, rel=0.03)


@pytest.mark.long
def test_a_knock_outs_delta_is_that_of_moved_prices_though_it_can_be_cancelled():
    """On a flat curve, a path that has just met the barrier has all its forwards beyond it too."""
    model = {"type": "lmm", "accrual": 0.5, "volatility": 0.25, "steps_per_period": 1}
    payoff = RANGE | {"low": 0.001, "high": 0.5, "coupon": 0.031, "knock_out": {"below": 0.018}}
    down, up = (priced(model | {"forwards": f}, payoff, paths=2**14).price for f in (0.029, 0.031))
    config = {"model": model | {"forwards": 0.03}, "payoff": payoff}
    (case,) = price(config, rtol=0.02, greeks=True, max_paths=2**15, workers=1).cases
    assert case.greeks.total_delta.value == pytest.approx((up - down) / 20, rel=0.08)


@pytest.fixture(scope="module")
def halving():
    model = TWO_FACTORS | {"volatility": TWO_FACTORS["volatility"] | {"a": 0.4, "c": 2}}
    payoff = RANGE | {"coupon": 0.05, "high": 0.042, "knock_out": {"below": 0.031}}
    problem = with_policy(load({"model": model, "payoff": payoff}).cases[0].problem(), Workers(), 1)
    return Halving(coarse := problem.integrand, coarse.refined(2), coarse.steps)


def test_a_halving_adds_what_the_policy_is_worth_more_on_finer_steps(halving):
    """A finer path that kept the coarse one's date across a jump would lose by it."""
    coarse, fine = halving.coarse, halving.product
    normals = Stream(1).normals(fine.steps * fine.factors, 2**14)
    (gains,) = halving.magnified(normals[:, :64])(normals)
    whole, halves, _ = halving.split(normals)
    plain = fine(halves) - coarse(whole)
    assert gains.mean() == pytest.approx(plain.mean(), abs=5 * np.std(gains - plain) / 2**7)


def test_a_halving_adds_what_finer_steps_add_to_the_greeks(halving):
    coarse, fine = halving.coarse, halving.product
    density = GaussianMixture.original(coarse.steps * coarse.factors)
    differentiator = tried_differentiator(coarse, density, Stream(2))
    before, after = (
        Sweep(each, differentiator, lambda adjoints: adjoints.sum(axis=2)[:, 1::2])
        for each in (coarse, fine)
    )
    normals, ones = Stream(1).normals(fine.steps * fine.factors, 2**13), np.ones(2**13)
    whole, *halves = halving.split(normals)
    plain = sum(after(half, ones, 32) for half in halves) / 2 - before(whole, ones, 32)
    gains = before.halved(halving.magnified(normals[:, :64]))(normals, ones, 32)
    np.testing.assert_allclose(gains.sum(axis=0), plain.sum(axis=0), rtol=0.01)
