"""Fit, freeze, then estimate.

A `stage` names the stream of random numbers that a run takes. No two runs may share one.
"""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.simd import WIDTH
from lsis_cli.montecarlo.auto import plan_auto
from lsis_cli.montecarlo.diagnostics import diagnose
from lsis_cli.montecarlo.estimate import Estimate, FittedDensity
from lsis_cli.montecarlo.integrand import Integrand, dimension_of, evaluate, exact_gradients
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.plan import Plan, plan_method
from lsis_cli.montecarlo.precision import in_single, rounding_of, with_rounding
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.blocks import Block
from lsis_cli.montecarlo.sampling.constructions import BrownianBridge, Rotation
from lsis_cli.montecarlo.sampling.samplers import Sampler, Sobol, Stratified
from lsis_cli.montecarlo.sampling.simulation import Progress, Simulation, Tally, sample, sample_each
from lsis_cli.montecarlo.statistics.moments import Moments
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers

CRUDE = Method(density="original")
_SUMMED_PATHS = 4096
"""A block of Greeks. Its paths are so dear that a full one would keep other workers waiting."""


@dataclass(frozen=True, eq=False)
class Estimator:
    """All that was fitted, frozen. Its problem has the mean that is wanted, in whatever form."""

    problem: Problem
    plan: Plan
    as_given: Plan | None = field(default=None, kw_only=True)
    """The `plain_plan`, if that form is not G's own."""

    @property
    def plain_plan(self) -> Plan:
        """For G as it was given, and for whatever else is large where G is."""
        return self.as_given or self.plan

    def run(
        self, stage: str, paths: int, workers: Workers, progress: Progress | None = None
    ) -> Estimate:
        return run_plan(self.problem, self.plan, stage, paths, workers, progress)


Fitter = Callable[[Problem, Method | Auto, Workers, Array | None], Estimator]


def fit_plainly(
    problem: Problem, method: Method | Auto, workers: Workers, start: Array | None = None
) -> Estimator:
    """`start` is a drift to begin from."""
    if isinstance(method, Auto):
        return Estimator(problem, plan_auto(problem, method.scrambles, workers))
    return Estimator(problem, plan_method(problem, method, workers, start))


def estimate_with(
    problem: Problem,
    method: Method | Auto,
    workers: Workers,
    progress: Progress | None = None,
    previous: FittedDensity | None = None,
    fit: Fitter = fit_plainly,
) -> Estimate:
    """Estimate E[G]. A method with `warm_start` begins its fit from the `previous` density."""
    integrand = problem.integrand
    if not dimension_of(integrand):
        return exact_estimate(integrand)
    # A twin needs the SciPy that Sobol's intervals do.
    uses_sobol = isinstance(method, Auto) or "sobol" in method.sampling or method.control == "twin"
    warm_up(integrand, uses_sobol)
    started, start = time.perf_counter(), None
    if isinstance(method, Method) and method.warm_start and previous:
        start = previous.mean_for(integrand.steps, integrand.factors)
    estimator = fit(problem, method, workers, start)
    fit_seconds = time.perf_counter() - started
    # The crude run has numbers of its own, so that its error is independent of every method's.
    stage = "crude" if method is CRUDE else "main"
    estimate = estimator.run(stage, problem.paths.main, workers, progress)
    return estimate.model_copy(update={"fit_seconds": fit_seconds})


def warm_up(integrand: Integrand, uses_sobol: bool) -> None:
    """Load the kernels now, so that no method's time includes that."""
    drift = GaussianMixture.shifted(np.full(dimension_of(integrand), 1e-3))
    density = replace(drift, widths=np.full(1, 1.1))
    bridge = BrownianBridge(integrand.durations, integrand.factors)
    samplers: list[Sampler] = [Stratified(1)]
    if uses_sobol:
        samplers += [Sobol(bridge, 2), Sobol(Rotation(drift.drifts), 2)]
        exact_gradients(integrand, drift.drifts.T)
        if hasattr(integrand, "warm_up"):
            integrand.warm_up()
    sample(Simulation(integrand, density, Sampler(), Stream(0)), 32, Workers())
    for sampler in samplers:
        sampler.draw(density, Stream(0), next(sampler.layout(32).blocks(32)))


def exact_estimate(integrand: Integrand) -> Estimate:
    """With nothing random, one path is the answer."""
    started = time.perf_counter()
    price = float(evaluate(integrand, np.empty((0, 1)))[0])
    seconds = time.perf_counter() - started
    return Estimate(price=price, stderr=0, ci95=(price, price), paths=1, seconds=seconds)


def run_plan(
    problem: Problem,
    plan: Plan,
    stage: str,
    paths: int,
    workers: Workers,
    progress: Progress | None = None,
) -> Estimate:
    """Sample with the numbers of `stage`, which nothing else may have used."""
    return run_each(problem, plan, 1, stage, paths, workers, progress)[0]


def run_each(
    problem: Problem,
    plan: Plan,
    outputs: int,
    stage: str,
    paths: int,
    workers: Workers,
    progress: Progress | None = None,
) -> list[Estimate]:
    """An estimate for each of the integrand's `outputs`, on shared paths and in shared time."""
    simulation = replace(plan.simulation(problem, stage), outputs=outputs)
    roundings: list[float | None] = [None] * outputs
    if problem.precision == "single" and (single := in_single(simulation)):
        simulation, roundings = single, [*rounding_of(single, simulation)]
    started = time.perf_counter()
    tallies = sample_each(simulation, paths, workers, progress)
    seconds = (time.perf_counter() - started) / outputs  # An interval may have to import SciPy.
    density = FittedDensity(
        **plan.fit.density.record(problem.integrand.factors), choices=plan.choices.shown()
    )

    def estimate(tally: Tally, rounding: float | None) -> Estimate:
        price, error = tally.mean(), tally.error()
        stderr, half_width, scrambles = error.stderr, error.half_width, None
        if problem.keeps_scrambles:
            scrambles = {simulation.stream.name: tally.scramble_errors[0].tolist()}
        found = Estimate(
            price=price,
            stderr=stderr if tally.paying_paths else None,
            ci95=(price - half_width, price + half_width) if tally.paying_paths else None,
            paths=tally.paths,
            seconds=seconds,
            variance_error=error.variance_error,
            density=density,
            convergence=list(dict([*tally.convergence, (tally.paths, stderr)]).items()),
            warnings=diagnose(plan, tally),
            misses_a_region=plan.fit.misses_a_region,
            scramble_errors=scrambles,
        )
        return found if rounding is None else with_rounding(found, rounding)

    return list(map(estimate, tallies, roundings))


class Measured(NamedTuple):
    """The mean of one output. `half_width` is that of its 95% interval."""

    value: float
    stderr: float
    half_width: float
    paths: int


def measure(
    problem: Problem,
    plan: Plan,
    outputs: Integrand,
    stage: str,
    paths: int,
    workers: Workers,
    progress: Progress | None = None,
) -> list[Measured]:
    """The mean of each row of `outputs`, whose values are (outputs, paths), on shared paths.

    They are drawn and weighted by `plan`, so an output is measured well where it is large only
    where the problem's own integrand is. The numbers are those of `stage`.
    """
    dimension = dimension_of(problem.integrand)
    assert dimension_of(outputs) == dimension
    at_origin = evaluate(outputs, np.zeros((dimension, 1)))[:, 0]
    if not dimension:
        return [Measured(float(value), 0.0, 0.0, 1) for value in at_origin]
    simulation = replace(plan.simulation(problem, stage), integrand=outputs, outputs=at_origin.size)
    return measured_by(sample(simulation, paths, workers, progress))


def measured_by(tally: Tally) -> list[Measured]:
    return [
        Measured(tally.mean(row), error.stderr, float(error.half_width), tally.paths)
        for row, error in enumerate(map(tally.error, range(tally.outputs)))
    ]


Sums = Callable[[Array, Array, int], Array]
"""From draws, their weights, and how many equal runs they form, to each run's weighted sums."""


def measure_sums(
    problem: Problem,
    plan: Plan,
    sums: Sums,
    stage: str,
    paths: int,
    workers: Workers,
    progress: Progress | None = None,
) -> tuple[Array, int]:
    """Each scramble's mean of outputs that are too many to keep path by path, and the paths."""
    if not dimension_of(problem.integrand):
        return np.repeat(sums(np.empty((0, WIDTH)), np.full(WIDTH, 1 / WIDTH), 1), 2, axis=0), 1
    layout, totals = plan.sampler.layout(paths), None
    summed, simulation = functools.partial(_summed, sums), plan.simulation(problem, stage)
    for block, part in simulation.blocks(summed, paths, workers, progress, _SUMMED_PATHS):
        totals = np.zeros((layout.groups, *part.shape[1:])) if totals is None else totals
        totals[block.groups.start : block.groups.stop] += part
    assert totals is not None
    return totals / layout.size, layout.groups * layout.size


def _summed(sums: Sums, draws: Array, log_weights: Array, block: Block) -> Array:
    with np.errstate(all="ignore"):
        return sums(draws, np.exp(log_weights), len(block.groups))


def between_scrambles(means: Array, paths: int) -> Measured:
    """From each scramble's mean of one output, or of a sum of outputs: (scrambles,)."""
    moments = Moments.of(means[None, :])
    error = moments.error()
    return Measured(moments.mean(), error.stderr, float(error.half_width), paths)
