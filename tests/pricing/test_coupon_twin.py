"""The twin of coupons on swap rates, and of coupons that compound."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.common import REFERENCE, read_rows
from lsis_cli import load, run
from lsis_cli.models.black import exercise_probabilities, option_values
from lsis_cli.models.rates.spreads import Lognormal, spread_mean
from lsis_cli.montecarlo.method import Auto
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.methods import fit_product
from lsis_cli.pricing.product import Product
from lsis_cli.pricing.twin.coupons import CouponTwin, on_coupon_twin
from tests.helpers import CONFIGS, TWO_FACTORS, assert_agrees, priced, product_of

STRIP = {"first_fixing": 0, "last_fixing": 2}
SOFR = {"type": "lmm", "index": "sofr-3m", "valuation_date": "2024-03-19", "forwards": 0.04}
COMPOUNDING = {"type": "cap", "start": 1, "maturity": 2, "floating_frequency": "1Y", "strike": 0.04}
CASES = {
    "cap": (TWO_FACTORS, STRIP | {"type": "cap", "strike": 0.04, "underlying": "5Y"}),
    "floor on a spread": (
        TWO_FACTORS | {"displacement": 0.02},
        STRIP | {"type": "floor", "strike": -0.0005, "underlying": "5Y-1Y"},
    ),
    "funded range": (
        TWO_FACTORS,
        STRIP
        | {"type": "range-accrual", "low": -0.001, "high": 0.002, "coupon": 0.06}
        | {"underlying": "5Y-1Y", "funded": True, "spread": 0.001},
    ),
    "compounding": (SOFR | {"volatility": 0.3}, COMPOUNDING),
}


@pytest.mark.parametrize("apart", [0.1, 1e-4, 0])
def test_an_exchange_option_has_margrabes_value(apart):
    long, short = Lognormal(0.04, np.array([0.3, apart])), Lognormal(0.039, np.array([0.4, 0]))
    deviation = np.hypot(0.1, apart)
    for formula, side in ((option_values, 1), (option_values, -1)):
        expected = formula(0.04, 0.039, deviation, side)
        assert spread_mean(formula, long, short, 0, side) == pytest.approx(expected, rel=1e-10)
    chance = stats.norm.cdf((np.log(0.04 / 0.039) + (0.16 - 0.09 - apart**2) / 2) / deviation)
    found = spread_mean(exercise_probabilities, long, short, 0, 1)
    assert found == pytest.approx(chance, rel=1e-10)


@pytest.mark.parametrize("strike", [-0.03, -0.002, 0.003])
def test_a_spread_on_one_factor_matches_a_fine_grid(strike):
    """It may cross the strike twice."""
    long, short = Lognormal(0.04, np.array([0.3])), Lognormal(0.039, np.array([0.4]))
    v = np.linspace(-10, 10, 400_001)
    paid = np.maximum(0.04 * np.exp(0.3 * v - 0.045) - 0.039 * np.exp(0.4 * v - 0.08) - strike, 0)
    expected = integrate.trapezoid(paid * stats.norm.pdf(v), v)
    assert spread_mean(option_values, long, short, strike, 1) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_the_formula_is_the_mean_of_the_twins_paths(name):
    product = product_of(*CASES[name])
    dimension = product.steps * product.factors
    twin = on_coupon_twin(product, np.full(dimension, 0.1), Stream(1).normals(dimension, 512))
    normals = Stream(2).normals(dimension, 2**17)
    values = (twin(normals) + twin(-normals)) / 2
    assert values.mean() == pytest.approx(twin.closed_form(), abs=5 * values.std() / 2**8.5)
    few = normals[:, :4096].copy()
    assert np.var(product(few) - twin(few)) < 0.2 * np.var(product(few))


@pytest.mark.parametrize("underlying", ["5Y-1Y", "5Y"])
def test_moving_the_jumps_thins_the_slabs_and_keeps_the_mean(underlying):
    model, payoff = CASES["funded range"]
    band = {"low": 0.035, "high": 0.045} if underlying == "5Y" else {}
    product = product_of(model, payoff | band | {"underlying": underlying})
    dimension = product.steps * product.factors
    twin = on_coupon_twin(product, np.full(dimension, 0.3), Stream(1).normals(dimension, 512))
    unmoved = Product(twin.model, twin.trade, twin.simulator)
    normals = Stream(2).normals(dimension, 2**15)
    assert (
        np.var(product(normals) - twin(normals)) < np.var(product(normals) - unmoved(normals)) / 3
    )

    # With a form that is far from any fit, a bias would show.
    slabs = replace(twin.slabs, forms=twin.slabs.forms + 0.2 * twin.slabs.deviations[..., None])
    added = replace(twin, slabs=slabs)(normals) - unmoved(normals)
    assert abs(added.mean()) < 5 * added.std() / 2**7.5


@pytest.mark.parametrize("terms", [{}, {"type": "flexi-cap", "max_exercises": 1}])
def test_the_price_is_that_without_a_twin(terms):
    model, payoff = CASES["compounding"]
    bridge = {"density": "original", "sampling": "sobol-bridge"}
    plain, found = (priced(model, payoff | terms, bridge | x) for x in ({}, {"control": "twin"}))
    assert_agrees(found, plain.price, plain.stderr)
    assert ("twin_paths" in found.density.choices) == bool(terms)


def test_the_reference_prices_with_far_less_variance_than_the_bridge():
    result = run(load(CONFIGS / "cms.yaml", {"paths.main": 32_768}), workers=1)
    gains = []
    for case, row in zip(result.cases, read_rows(REFERENCE / "prices/cms.csv"), strict=True):
        for _, estimate in case.estimates:
            assert_agrees(estimate, float(row["price"]), float(row["stderr"]))
        gains.append((case.methods["Sobol bridge"].stderr / case.methods["Auto"].stderr) ** 2)
    assert np.exp(np.log(gains).mean()) > 40


@pytest.mark.parametrize("seed", [1, 2])
def test_one_coupon_on_many_factors_does_not_settle_for_a_coupon_twin(seed):
    """That twin would give it only half the variance of the bridge, and others give a fiftieth."""
    case = load(CONFIGS / "exotics.yaml", {"seed": seed}).cases[6]
    estimator = fit_product(case.problem(), Auto(), Workers())
    twin = getattr(estimator.problem.integrand, "twin", None)
    assert twin is None or not isinstance(twin.simulator, CouponTwin)
