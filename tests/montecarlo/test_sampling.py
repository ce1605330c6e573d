"""Densities, samplers, constructions and moments, with no finance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.fitting.knots import knot_basis
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.sampling.blocks import Layout
from lsis_cli.montecarlo.sampling.constructions import BrownianBridge, Rotation
from lsis_cli.montecarlo.sampling.samplers import Antithetic, Sampler, Sobol, Stratified
from lsis_cli.montecarlo.sampling.simulation import Simulation, sample
from lsis_cli.montecarlo.statistics.moments import Moments, student_quantile
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from tests.montecarlo.functions import Function

AXIS = np.array([0.6, 0.0, 0.8])
DENSITIES = {
    "shift": GaussianMixture.shifted(0.7 * AXIS),
    "wide": GaussianMixture(np.ones(1), np.array([[0.3, -0.5, 0.1]]), np.array([1.3]), AXIS),
    "defensive": GaussianMixture(
        np.array([0.95, 0.05]), np.tile(0.5 * AXIS, (2, 1)), np.array([0.6, 1]), AXIS
    ),
    "mixture": GaussianMixture.of(np.array([0.3, 0.7]), np.array([[1, 0.5, 0], [-0.5, 0.3, -0.4]])),
}
SAMPLERS = {
    "random": lambda density: Sampler(),
    "antithetic": lambda density: Antithetic(),
    "stratified": lambda density: Stratified(50),
    "bridge": lambda density: Sobol(BrownianBridge(np.ones(3), 1), 64),
    "rotation": lambda density: Sobol(Rotation(density.axis[None, :]), 64),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("name", DENSITIES)
@pytest.mark.parametrize(
    ("function", "truth"),
    [(lambda z: np.ones(z.shape[1]), 1), (lambda z: np.cos(z[0] - z[1] + z[2]), np.exp(-1.5))],
    ids=["weights average to one", "a signed mean is kept"],
)
def test_every_density_is_unbiased_under_every_sampler(name, sampler, function, truth):
    density = DENSITIES[name]
    simulation = Simulation(Function(function), density, SAMPLERS[sampler](density), Stream(2))
    tally = sample(simulation, 100_000, Workers())
    assert abs(tally.mean() - truth) < 5 * tally.error()[0] < 0.05


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_standard_error_is_the_spread_over_seeds(sampler):
    density, function = DENSITIES["shift"], Function(lambda z: np.tanh(z[0] + z[1] * z[2]))
    simulations = [
        Simulation(function, density, SAMPLERS[sampler](density), Stream(s)) for s in range(400)
    ]
    tallies = [sample(simulation, 4096, Workers()) for simulation in simulations]
    stderrs, _, _, noise = np.array([tally.error() for tally in tallies]).T
    assert np.std([tally.mean() for tally in tallies]) == pytest.approx(
        np.sqrt(np.mean(stderrs**2)), rel=0.18
    )
    assert stats.variation(stderrs**2) == pytest.approx(noise.mean(), rel=0.4)


@pytest.mark.parametrize("name", DENSITIES)
def test_weights_are_ratios_of_scipys_densities(name):
    density, normals = DENSITIES[name], Stream(1).normals(4, 50)
    log_weights = density.draw(normals[1:], normals[:1])
    trial = sum(
        share
        * stats.multivariate_normal(drift, np.eye(3) + (width**2 - 1) * np.outer(AXIS, AXIS)).pdf(
            normals[1:].T
        )
        for share, drift, width in zip(density.shares, density.drifts, density.widths, strict=True)
    )
    np.testing.assert_allclose(
        np.exp(log_weights), stats.norm.pdf(normals[1:]).prod(axis=0) / trial
    )


@given(st.integers(1, 40), st.integers(1, 4))
def test_the_bridge_is_orthogonal_and_puts_every_end_point_first(steps, factors):
    durations = 0.1 + Stream(steps).uniforms(steps)
    matrix = BrownianBridge(durations, factors)(np.eye(steps * factors))
    np.testing.assert_allclose(matrix.T @ matrix, np.eye(steps * factors), atol=1e-12)
    end_points = np.tensordot(
        np.sqrt(durations / durations.sum()), matrix.reshape(steps, factors, -1), 1
    )
    np.testing.assert_allclose(end_points, np.eye(factors, steps * factors), atol=1e-12)


@given(st.integers(1, 32), st.integers(1, 32))
def test_a_rotation_is_orthogonal_and_leads_with_its_directions(dimension, rank):
    directions = np.linalg.qr(Stream(rank).normals(dimension, rank))[0].T
    matrix = Rotation(directions)(np.eye(dimension, 32))[:, :dimension]
    np.testing.assert_allclose(matrix.T @ matrix, np.eye(dimension), atol=1e-12)
    np.testing.assert_allclose(abs(directions @ matrix), np.eye(*directions.shape), atol=1e-12)


def test_the_knot_basis_spans_piecewise_linear_drifts():
    basis = knot_basis(3, np.ones(9), factors=2)
    drift = np.column_stack(
        [np.interp(range(9), [0, 4, 8], knots) for knots in ([1, 5, 2], [0, -1, 3])]
    )
    assert basis.shape == (6, 18)
    np.testing.assert_allclose(basis.T @ basis @ drift.ravel(), drift.ravel(), atol=1e-12)


@given(st.integers(1, 300), st.integers(2, 3000), st.sampled_from([16, 256, 8192]))
def test_blocks_cover_each_observation_once(groups, size, capacity):
    covered = np.zeros((groups, size), int)
    for number, block in enumerate(Layout(groups, size).blocks(capacity)):
        assert block.number == number and 0 < block.observations <= capacity
        covered[block.groups.start : block.groups.stop, block.start : block.start + block.run] += 1
    assert (covered == 1).all()


@given(st.lists(st.integers(1, 99), unique=True), st.sampled_from([1e-250, 1.0, 1e150]))
def test_merged_moments_are_those_of_the_whole(cuts, unit):
    values = np.exp(2 * Stream(1).normals(1, 100))
    moments = Moments.empty(1)
    for part in np.split(values * unit, sorted(cuts), axis=1):
        moments.merge(Moments.of(part), range(1))
    stderr, freedom, skewness, noise = moments.error()
    assert moments.mean() / unit == pytest.approx(values.mean())
    assert (stderr / unit, freedom) == pytest.approx((stats.sem(values[0]), 99))
    assert skewness == pytest.approx(stats.skew(values[0], bias=False) / 10)
    kurtosis = stats.moment(values[0], 4) / values.var(ddof=1) ** 2
    assert noise == pytest.approx(np.sqrt((kurtosis - 97 / 99) / 100))


@given(st.floats(1, 50) | st.floats(50, 1e9))
def test_students_quantile(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=2e-8)


@given(st.floats(1e-3, 1e3))
def test_the_sum_of_two_estimates_has_welchs_interval(stderr):
    def of_32_scrambles(stderr):
        half_width = stderr * stats.t.ppf(0.975, 31)
        return Estimate(price=0, stderr=stderr, ci95=(-half_width, half_width), paths=32, seconds=0)

    total = of_32_scrambles(1.0).plus(of_32_scrambles(stderr))
    freedom = 31 * (1 + stderr**2) ** 2 / (1 + stderr**4)
    welchs = np.hypot(1, stderr) * stats.t.ppf(0.975, freedom)
    assert total.half_width == pytest.approx(welchs, rel=1e-3)


def test_each_scrambles_own_drift_is_weighed_back_and_keeps_the_scrambles_apart():
    # In 1,024 points this jump lies at a cell's edge, where every unmoved scramble counts alike.
    truth = (160 + 1e-3) / 1024
    digital = Function(lambda z: 1.0 * (z[0] > stats.norm.isf(truth)))
    sampler = Sobol(lambda points: points, 32, has_jumps=True)
    tally = sample(
        Simulation(digital, GaussianMixture.original(3), sampler, Stream(1)), 32_768, Workers()
    )
    # Without its weight, a drift of 0.03 would move a scramble's mean by seven cells.
    assert abs(tally.mean() - truth) < 5 * tally.error().stderr < 2 / 1024


@pytest.mark.long
def test_the_interval_allows_for_the_skewness_of_few_observations():
    samples = -np.log(Stream(1).uniforms(40_000 * 16)).reshape(-1, 1, 16)
    gaps = abs(samples.mean(axis=(1, 2)) - 1)
    held = np.mean(gaps < [Moments.of(each).error().half_width for each in samples])
    students = np.mean(gaps < stats.t.ppf(0.975, 15) * stats.sem(samples[:, 0], axis=1))
    assert students + 0.01 < held < 0.96
