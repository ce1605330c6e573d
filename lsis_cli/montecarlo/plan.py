"""Everything that is settled before the main run, and how a `Method` settles it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.density import TrialDensity
from lsis_cli.montecarlo.fitting.rounds import Fit, first_member, fit_density, fit_family
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.method import Method
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.regions.cover import random_cover
from lsis_cli.montecarlo.regions.search import survey
from lsis_cli.montecarlo.sampling.constructions import BrownianBridge, Rotation
from lsis_cli.montecarlo.sampling.samplers import Antithetic, Sampler, Sobol, Stratified
from lsis_cli.montecarlo.sampling.simulation import Simulation
from lsis_cli.montecarlo.subspace.directions import active_subspace
from lsis_cli.montecarlo.workers import Workers


class Choices(NamedTuple):
    """What a plan chose. None stands for what was not open to choice."""

    regions: int | None = None
    """How many the search found, if each has a Gaussian of its own."""
    knots: int | None = None
    strength: float | None = None
    """The share of the fitted drift that is used."""
    width: float | None = None
    rotation: Literal["fitted", "bridge", "by region"] | None = None
    rank: int | None = None
    """How many directions a fitted rotation has."""
    strata: int | None = None
    control: Literal["twin", "hedge"] | None = None
    conditioning: Literal["one-step survival"] | None = None

    def shown(self) -> dict[str, float | str]:
        """As a result tells them."""
        return {name: value for name, value in self._asdict().items() if value is not None}


@dataclass(frozen=True, eq=False)
class Plan:
    fit: Fit[TrialDensity]
    sampler: Sampler
    choices: Choices = field(default_factory=Choices)
    method: Method | None = None
    """The settings that it follows, or None if `auto` chose it."""
    rare_jump: float = 0.0
    """The size of G·W on sets of paths so rare that a run may meet none of them."""

    @classmethod
    def unweighted(cls, dimension: int, sampler: Sampler) -> "Plan":
        return cls(Fit(GaussianMixture.original(dimension)), sampler)

    def noting(self, **choices: Any) -> "Plan":
        return replace(self, choices=self.choices._replace(**choices))

    def simulation(self, problem: Problem, stage: str) -> Simulation:
        """On the numbers of `stage`, which nothing else may have used."""
        stream = problem.stream.child(stage)
        return Simulation(problem.integrand, self.fit.density, self.sampler, stream)

    def least_stderr(self, paths: int) -> float:
        """That of a mean in which two paths had met the rare jump."""
        return math.sqrt(2) * self.rare_jump / paths


def plan_method(problem: Problem, method: Method, workers: Workers, start: Array | None) -> Plan:
    fit, regions = _fit(problem, method, start), None
    if method.density == "mixture" and (found := survey(problem, workers)):
        cover = random_cover(found)
        if fit.misses_a_region or found.prefers(cover, fit.density, problem.paths.main):
            fit, regions = Fit(cover, True, found.is_crowded), len(found.regions)
    sampler, choices = sampler_for(problem, method, fit.density, workers)
    return Plan(fit, sampler, choices._replace(regions=regions), method)


def _fit(problem: Problem, method: Method, start: Array | None) -> Fit[TrialDensity]:
    dimension = dimension_of(problem.integrand)
    if method.density == "original":
        return Fit(GaussianMixture.original(dimension))
    if method.drift is not None:
        drift = method.given_drift(problem.integrand.steps, problem.integrand.factors)
        return Fit(GaussianMixture.shifted(drift))
    on_knots = problem.presimulation(problem.knot_basis(problem.knots))
    if method.is_gaussian:
        return fit_density(on_knots, method, start)
    unfitted = first_member(method, dimension)
    # In many dimensions, a drift on a few knots is the surest way to reach paths that pay.
    guide = Fit(GaussianMixture.original(dimension))
    if len(on_knots.basis) < dimension:
        guide = fit_density(on_knots, Method(rounds=1), start)
    return fit_family(problem.presimulation(np.eye(dimension), "family"), method, guide, unfitted)


def sampler_for(
    problem: Problem, method: Method, density: TrialDensity, workers: Workers
) -> tuple[Sampler, Choices]:
    integrand = problem.integrand
    match method.sampling:
        case "random":
            return Sampler(), Choices()
        case "antithetic":
            return Antithetic(), Choices()
        case "stratified":
            sampler = Stratified.for_paths(method.strata, problem.paths.main)
            return sampler, Choices(strata=sampler.strata)
        case "sobol-bridge":
            bridge = BrownianBridge(integrand.durations, integrand.factors)
            return Sobol(bridge, method.scrambles), Choices()
        case "sobol":
            stream = problem.stream.child("gradients")
            subspace = active_subspace(integrand, density, problem.paths.main, stream, workers)
            directions = subspace.directions
            if not density.is_original:
                # W varies along the axis, which the gradients of G know nothing of.
                directions = np.vstack([density.axis, directions])[: density.dimension]
            sobol = Sobol(Rotation(directions), method.scrambles, subspace.has_jumps)
            return sobol, Choices(rank=len(directions))
