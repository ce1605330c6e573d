"""Our own arithmetic against NumPy's and SciPy's."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from lsis_cli.kernels.elementary import log, logs_of, times_exp
from lsis_cli.kernels.linear import weighted_sums
from lsis_cli.kernels.normals import inverse_normal, random_normals
from lsis_cli.kernels.regression import fitted_values, located
from lsis_cli.kernels.simd import WIDTH, broadcast, load, store
from lsis_cli.kernels.sobol import sobol_normals
from lsis_cli.montecarlo.sampling.samplers import _directions
from lsis_cli.montecarlo.streams import Stream
from tests.helpers import RATES, product_of
from tests.numpy_stepper import stepper_for


def on_vectors(function, values):
    @numba.njit
    def apply(values):
        for index in range(0, values.size, WIDTH):
            store(values, index, function(load(values, index)))
        return values

    return apply(values.copy())


@numba.extending.register_jitable
def exp(x):
    return times_exp(broadcast(1.0), x)


def test_exp_over_its_whole_range():
    x = np.concatenate([np.linspace(-690, 690, 2**16), np.linspace(-1, 1, 2**16)])
    np.testing.assert_allclose(on_vectors(exp, x), np.exp(x), rtol=3e-12)


def test_exp_saturates_and_keeps_nan():
    values = on_vectors(exp, np.resize([-np.inf, 1e9, np.nan], WIDTH))
    np.testing.assert_allclose(values[:3], [2.0**-1000, 2.0**1000, np.nan], rtol=1e-12)


@pytest.mark.parametrize("is_single", [False, True])
def test_a_paths_bits_do_not_depend_on_a_wild_neighbour(is_single):
    product = product_of(RATES, {"type": "swaption", "expiry": 3, "end": 5, "strike": 0.01})
    product = product.in_single() if is_single else product
    calm = Stream(1).normals(product.steps * product.factors, WIDTH) / 2
    wild = calm.copy()
    wild[:, -1] = np.resize([9, -9], len(wild))
    np.testing.assert_array_equal(product(wild)[:-1], product(calm)[:-1])


@given(st.integers(0, 2**32))
def test_a_regression_interpolates_its_coefficients(seed):
    random = np.random.default_rng(seed)
    knots, leading = np.sort(random.normal(size=2 + seed % 9)), 2 * random.normal(size=50)
    coefficients, terms = random.normal(size=(3, knots.size)), random.normal(size=(3, 50))
    expected = np.sum([np.interp(leading, knots, row) for row in coefficients] * terms, axis=0)
    found = fitted_values(coefficients, *located(knots, leading), terms)
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_log_over_its_whole_range():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 2**16), np.linspace(0.5, 2, 2**16)])
    np.testing.assert_allclose(on_vectors(log, x), np.log(x), rtol=2e-15, atol=1e-16)


def test_logs_are_held_at_their_floor_and_keep_nan():
    logs = logs_of(np.array([[2.0, -1.0, np.nan]]), 1e-12)
    np.testing.assert_allclose(logs, np.log([[2.0, 1e-12, np.nan]]), rtol=2e-15)


@given(st.integers(0, 2**32))
def test_weighted_sums_are_a_matrix_product(seed):
    random = np.random.default_rng(seed)
    weights, rows = np.maximum(random.normal(size=(4, 7)), 0), random.normal(size=(7, 40))
    rows = rows[:, : 1 + seed % 39]
    np.testing.assert_allclose(weighted_sums(weights, rows), weights @ rows, atol=1e-13)


def test_inverse_normal_in_the_middle_and_both_tails():
    tail = np.geomspace(2.0**-53, 0.5, 50_001)
    uniforms = np.concatenate([tail, 1 - tail, np.geomspace(1e-300, 1e-16, 100)])
    np.testing.assert_allclose(
        inverse_normal(uniforms), special.ndtri(uniforms), atol=1e-13, rtol=0
    )


def test_each_lane_of_the_generator_is_numpys_sfc64():
    generators = [np.random.SFC64(seed) for seed in range(WIDTH)]
    state = np.column_stack([generator.state["state"]["state"] for generator in generators])
    words = np.column_stack([generator.random_raw(1000) for generator in generators])
    expected = special.ndtri(((words >> np.uint64(12)) + 0.5) * 2.0**-52)
    np.testing.assert_allclose(random_normals(state, words.size), expected.ravel(), atol=1e-13)


def test_normals_are_normal_and_streams_are_independent():
    first, second = (Stream(1).child(name).normals(4, 500_000) for name in ("fit", "main"))
    assert stats.kstest(first.ravel(), "norm").pvalue > 1e-5
    assert stats.poisson(2e6 * 2 * stats.norm.sf(4)).cdf(np.sum(abs(first) > 4)) == pytest.approx(
        0.5, abs=0.49999
    )
    correlations = np.corrcoef(np.vstack([first, second])) - np.eye(8)
    assert np.abs(correlations).max() < 5 / np.sqrt(500_000)


def test_direction_numbers_are_scipys():
    # In SciPy's Gray-code order, point 2^(k+1) - 1 is direction k alone.
    points = stats.qmc.Sobol(3000, scramble=False, bits=32).random(1024)[2 ** np.arange(1, 11) - 1]
    digits = (_directions(3000)[:, :10, None] >> np.arange(32, dtype=np.uint32)) & 1
    np.testing.assert_array_equal(digits @ 0.5 ** np.arange(1, 33), points.T)


def test_scrambled_points_keep_the_net_property():
    uniforms = special.ndtr(sobol_normals(_directions(500), Stream(3).words(1), 0, 1024))
    assert (np.sort((uniforms * 1024).astype(int)) == np.arange(1024)).all()
    for bits in range(11):
        cells = (uniforms[0] * 2**bits).astype(int) * 1024 + (
            uniforms[1] * 2 ** (10 - bits)
        ).astype(int)
        assert len(set(cells)) == 1024


def test_the_scramble_is_uniform_and_has_owens_variance():
    uniforms = special.ndtr(sobol_normals(_directions(3), Stream(4).words(2000), 0, 256))
    uniforms = uniforms.reshape(3, 2000, 256)
    assert stats.kstest(uniforms[:, :, 5].ravel(), "uniform").pvalue > 1e-5
    # A nested scramble jitters each point in its own cell. A shift has 256 times this.
    np.testing.assert_allclose(uniforms.mean(axis=2).var(axis=1), 1 / (12 * 256**3), rtol=0.3)


@given(st.integers(0, 63), st.sampled_from([16, 32, 64]))
def test_any_run_of_points_is_a_slice_of_the_whole(index, run):
    directions, seeds = _directions(5), Stream(5).words(1)
    whole = sobol_normals(directions, seeds, 0, 4096)
    part = sobol_normals(directions, seeds, index * run, run)
    np.testing.assert_array_equal(part, whole[:, index * run : (index + 1) * run])


@pytest.mark.parametrize("scheme", ["euler", "predictor-corrector"])
@pytest.mark.parametrize("factors", range(1, 11))
def test_the_kernel_matches_the_numpy_stepper(factors, scheme):
    random = np.random.default_rng(factors)
    model = RATES | {
        "scheme": scheme,
        "steps_per_period": 1 + factors % 3,
        "displacement": random.uniform(0, 0.05, 16).tolist() if factors % 2 else 0,
        "stochastic_volatility": {"reversion": 0.2, "vol_of_variance": 1.2 * (factors % 4 > 1)},
        "forwards": random.uniform(0.01, 0.08, 16),
        "volatility": {"type": "loadings", "rows": random.normal(0, 0.12, (15, factors))},
    }
    kernel = product_of(
        model, {"type": "swaption", "expiry": 5, "end": 8, "strike": 0.04}
    ).simulator
    normals = random.standard_normal((kernel.steps * kernel.factors, 101))
    ours, oracle = kernel(normals), stepper_for(kernel)(normals)
    for observe in (
        lambda paths: paths.fixing(paths.dates(0, 5)) + 0.05,
        lambda paths: paths.discount(paths.dates(0, 5.5)),
        lambda paths: paths.forwards(5, 8) + 0.05,
    ):
        np.testing.assert_allclose(observe(ours), observe(oracle), rtol=1e-10)
