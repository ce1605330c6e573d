"""Everything that is settled before the main run, and how a `Method` settles it."""

from dataclasses import dataclass, field

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.montecarlo.constructions import BrownianBridge, Rotation
from lsis_cli.montecarlo.density import Density
from lsis_cli.montecarlo.directions import active_directions
from lsis_cli.montecarlo.fitting import Fit, fit_density
from lsis_cli.montecarlo.integrand import Integrand, dimension_of
from lsis_cli.montecarlo.knots import knot_basis
from lsis_cli.montecarlo.method import Auto, Method, PathCounts
from lsis_cli.montecarlo.presimulation import Presimulation
from lsis_cli.montecarlo.samplers import Antithetic, Sampler, Sobol, Stratified
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers

AUTO_PARAMETERS = 64
"""The most that `auto` fits, unless there are more factors than this."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An expectation, and the means allowed for estimating it."""

    integrand: Integrand
    knots: int
    paths: PathCounts
    stream: Stream

    @classmethod
    def of(cls, integrand: Integrand, knots: int | str, paths: PathCounts, seed: int) -> "Problem":
        """`knots` may be "all". More knots than steps means the same."""
        count = min(knots, integrand.steps) if isinstance(knots, int) else integrand.steps
        return cls(integrand, count, paths, Stream(seed))

    def presimulation(self, basis: Array, stage: str = "fit") -> Presimulation:
        stream = self.stream.child(stage)
        return Presimulation(self.integrand, basis, self.paths.presimulation, stream)

    def knot_basis(self, knots: int) -> Array:
        return knot_basis(knots, self.integrand.steps, self.integrand.factors)

    def check(self, method: Method | Auto) -> None:
        """Refuse a fit that is too large for memory, or for its presimulation."""
        if isinstance(method, Auto):
            parameters = min(
                dimension_of(self.integrand), max(self.integrand.factors, AUTO_PARAMETERS)
            )
        else:
            modes = {"original": 0, "mixture": method.modes}.get(method.density, 1)
            parameters = modes * self.knots * self.integrand.factors
        if parameters > limits.FIT_PARAMETERS:
            cause = f"the fit would have {parameters:,} parameters, past the limit of"
            raise InputError(f"{cause} {limits.FIT_PARAMETERS:,}. Use fewer knots.", "knots")
        kept_rounds = max(method.rounds - 1, 1) if isinstance(method, Method) else 1
        least, most = 2 * parameters, limits.PRESIMULATED_VALUES // max(parameters * kept_rounds, 1)
        if self.paths.presimulation > most or (
            self.paths.presimulation < least and isinstance(method, Method)
        ):
            raise InputError(
                f"a fit of {parameters:,} parameters takes from {least:,} to {most:,} paths, not "
                f"{self.paths.presimulation:,}. Change this number, or use fewer knots.",
                "paths",
                "presimulation",
            )


@dataclass(frozen=True, eq=False)
class Plan:
    fit: Fit
    sampler: Sampler
    choices: dict[str, float | str] = field(default_factory=dict)
    """What was picked, for the result to tell."""


def plan_method(problem: Problem, method: Method, workers: Workers, start: Array | None) -> Plan:
    integrand = problem.integrand
    if method.density == "original":
        fit = Fit(Density.original(dimension_of(integrand)))
    else:
        fit = fit_density(problem.presimulation(problem.knot_basis(problem.knots)), method, start)
    match method.sampling:
        case "random":
            return Plan(fit, Sampler())
        case "antithetic":
            return Plan(fit, Antithetic())
        case "stratified":
            sampler = Stratified.for_paths(method.strata, problem.paths.main)
            return Plan(fit, sampler, {"strata": sampler.strata})
        case "sobol-bridge":
            bridge = BrownianBridge(integrand.steps, integrand.factors)
            return Plan(fit, Sobol(bridge, method.scrambles))
        case "sobol":
            stream = problem.stream.child("gradients")
            directions = active_directions(
                integrand, fit.density, problem.paths.main, stream, workers
            )
            if not fit.density.is_original:
                directions = _with_axis_first(directions, fit.density.axis)
            return Plan(
                fit, Sobol(Rotation(directions), method.scrambles), {"rank": len(directions)}
            )


def _with_axis_first(directions: Array, axis: Array) -> Array:
    """The weight varies along the axis alone, which the gradients of G know nothing of."""
    return np.vstack([axis, directions])[: axis.size]
