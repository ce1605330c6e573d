"""Everything that is settled before the main run, and how a `Method` settles it."""

import math
from dataclasses import dataclass, field

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.density import Density
from lsis_cli.montecarlo.fitting.fit import Fit, fit_density
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.method import Method
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.regions.cover import random_cover
from lsis_cli.montecarlo.regions.search import survey
from lsis_cli.montecarlo.sampling.constructions import BrownianBridge, Rotation
from lsis_cli.montecarlo.sampling.samplers import Antithetic, Sampler, Sobol, Stratified
from lsis_cli.montecarlo.subspace.directions import active_directions
from lsis_cli.montecarlo.workers import Workers


@dataclass(frozen=True, eq=False)
class Plan:
    fit: Fit
    sampler: Sampler
    choices: dict[str, float | str] = field(default_factory=dict)
    """What was picked, for the result to tell."""
    method: Method | None = None
    """The settings that it follows, or None if `auto` chose it."""
    rare_jump: float = 0.0
    """The size of G·W on slabs so thin that a run may meet none of them."""

    def least_stderr(self, paths: int) -> float:
        """That of a mean in which two paths had fallen on such a slab."""
        return math.sqrt(2) * self.rare_jump / paths


def plan_method(problem: Problem, method: Method, workers: Workers, start: Array | None) -> Plan:
    if method.density == "original":
        fit = Fit(Density.original(dimension_of(problem.integrand)))
    else:
        fit = fit_density(problem.presimulation(problem.knot_basis(problem.knots)), method, start)
    regions: dict[str, float | str] = {}
    if method.density == "mixture" and (found := survey(problem, workers)):
        cover = random_cover(found)
        if fit.misses_a_region or found.prefers(cover, fit.density, problem.paths.main):
            fit, regions = Fit(cover, True, found.is_crowded), {"regions": len(found.regions)}
    sampler, choices = sampler_for(problem, method, fit.density, workers)
    return Plan(fit, sampler, regions | choices, method)


def sampler_for(
    problem: Problem, method: Method, density: Density, workers: Workers
) -> tuple[Sampler, dict[str, float | str]]:
    integrand = problem.integrand
    match method.sampling:
        case "random":
            return Sampler(), {}
        case "antithetic":
            return Antithetic(), {}
        case "stratified":
            sampler = Stratified.for_paths(method.strata, problem.paths.main)
            return sampler, {"strata": sampler.strata}
        case "sobol-bridge":
            bridge = BrownianBridge(integrand.durations, integrand.factors)
            return Sobol(bridge, method.scrambles), {}
        case "sobol":
            stream = problem.stream.child("gradients")
            directions, has_jumps = active_directions(
                integrand, density, problem.paths.main, stream, workers
            )
            if not density.is_original:
                directions = _with_axis_first(directions, density.axis)
            sobol = Sobol(Rotation(directions), method.scrambles, has_jumps)
            return sobol, {"rank": len(directions)}


def _with_axis_first(directions: Array, axis: Array) -> Array:
    """The weight varies along the axis alone, which the gradients of G know nothing of."""
    return np.vstack([axis, directions])[: axis.size]
