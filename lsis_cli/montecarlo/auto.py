"""`auto`: search for regions, fit a drift and its directions, and let pilots choose a plan.

docs/method.md gives the steps and their reasons. The constants here were set by hand, and
`make gain-study`, `make bridge-study` and `make region-study` measure what they give.
"""

import math
from dataclasses import replace

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.families.gaussian import Shift
from lsis_cli.montecarlo.fitting.rounds import Fit, fit_density
from lsis_cli.montecarlo.method import Method, PathCounts
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.pilot import Pilot, best_of, choose, try_out
from lsis_cli.montecarlo.plan import Choices, Plan
from lsis_cli.montecarlo.problem import AUTO_PARAMETERS, Problem
from lsis_cli.montecarlo.regions.cover import sobol_cover
from lsis_cli.montecarlo.regions.search import Survey, survey
from lsis_cli.montecarlo.sampling.constructions import BrownianBridge, Rotation
from lsis_cli.montecarlo.sampling.samplers import Sobol
from lsis_cli.montecarlo.subspace.directions import active_subspace, trimmed_directions
from lsis_cli.montecarlo.workers import Workers

_CANDIDATES = ((1.0, 1.3), (0.5, 1.3), (0.0, 1.3), (0.5, 1.1))
"""The share of the fitted drift, and the width along the leading direction. Sobol points gain most
where G·W dies away smoothly in the tails, so the density of least variance may lose to these."""
_ROUGH = 16
"""Sobol points cut the variance by less than this where jumps face many ways."""
_DRIFT_DIRECTIONS = 6
"""The drift is fitted again in this many leading directions, which Sobol points cover best."""
_QUICK = PathCounts(presimulation=512, main=4096)
"""The quick plan's effort, which is about that of the run that a loose tolerance needs."""
_QUICK_CANDIDATE = (0.8, 1.1)
"""With no pilot, a strength and a width from amid `_CANDIDATES`."""
_QUICK_RANK = 12
"""A short run gains nothing from later directions, and each costs time on every path."""


def plan_auto(problem: Problem, scrambles: int, workers: Workers, is_part: bool = False) -> Plan:
    """The bridge keeps its place unless it is clearly beaten, since users would otherwise take it.

    It has no such claim on what `is_part` of a price, such as a control's mean.
    """
    found, pilots = survey(problem, workers), []
    if found is None or not found.is_thin:
        full_drift, *others, bridge = _plans_for_one_region(problem, scrambles, workers)
        pilots = try_out(problem, [bridge, full_drift], found, workers)
        if found or not _is_rough(pilots[1]):
            pilots += try_out(problem, others, found, workers)
    if found and not (pilots and _is_enough(best_of(pilots), found)):
        density, nets = sobol_cover(problem, found, scrambles, workers)
        choices = Choices(regions=len(found.regions), rotation="by region")
        cover = Plan(Fit(density, misses_a_region=found.is_crowded), nets, choices)
        pilots = [pilot for pilot in pilots if not pilot.plan.fit.misses_a_region]
        pilots += try_out(problem, [cover], found, workers)
    # The bridge is out of the running where it is known to miss a region.
    first = pilots[0].plan
    if is_part or first.choices.rotation != "bridge" or first.fit.misses_a_region:
        return best_of(pilots).plan
    return choose(pilots[0], pilots[1:], workers).plan


def plan_quickly(problem: Problem, scrambles: int, workers: Workers) -> Plan:
    """For one region and a loose tolerance, where `plan_auto` would cost more than the run."""
    problem = replace(problem, paths=_QUICK)
    knots = min(2, problem.integrand.steps)
    fit = fit_density(problem.presimulation(problem.knot_basis(knots), "quick"), Method(rounds=1))
    subspace = active_subspace(
        problem.integrand, fit.density, _QUICK.main, problem.stream.child("quick"), workers
    )
    directions, (strength, width) = subspace.led_by_jump(), _QUICK_CANDIDATE
    rotation = Rotation(directions[:_QUICK_RANK])
    drift = fit.density.mean @ directions[:3].T @ directions[:3]
    density = _varied(GaussianMixture.shifted(drift), strength, width, directions[0])
    choices = Choices(None, knots, strength, width, "fitted", rotation.rank)
    sampler = Sobol(rotation, scrambles, subspace.has_jumps)
    return Plan(replace(fit, density=density), sampler, choices)


def plans_for_remainder(problem: Problem, plain: Plan) -> list[Plan]:
    """For what a close control leaves of a payoff: without its `plain` plan's drift, and with.

    That is mostly quadratic in the normals, so its tails are heavy, and the density is widened.
    """
    density, sampler = plain.fit.density, plain.sampler
    if not isinstance(density, GaussianMixture) or not isinstance(sampler, Sobol):
        return []
    directions = trimmed_directions(problem.integrand, density, problem.stream.child("remainder"))
    if density.is_mixture or not len(directions):
        return []
    sampler, width = (
        Sobol(Rotation(directions), sampler.scrambles, sampler.has_jumps),
        _CANDIDATES[0][1],
    )
    choices = plain.choices._replace(width=width, rotation="fitted", rank=len(directions))
    shifted = GaussianMixture.shifted(density.mean)
    return [
        Plan(
            replace(plain.fit, density=_varied(shifted, share, width, directions[0])),
            sampler,
            choices._replace(strength=share * (choices.strength or 0)),
        )
        for share in ((0.0, 1.0) if density.mean.any() else (0.0,))
    ]


def _is_rough(pilot: Pilot) -> bool:
    """Then the density of least variance is the best, and a pilot would only pick by its noise."""
    sampler = pilot.plan.sampler
    assert isinstance(sampler, Sobol)
    return sampler.has_jumps and math.sqrt(_ROUGH) * pilot.stderr > pilot.tally.random_stderr()


def _is_enough(best: Pilot, found: Survey) -> bool:
    """Whether a net for each region is not even worth a pilot."""
    if best.missed or best.plan.fit.misses_a_region:
        return False
    spread = best.stderr * math.sqrt(best.tally.paths)
    return found.is_common or (len(found.regions) == 1 and spread < best.tally.mean_size)


def _plans_for_one_region(problem: Problem, scrambles: int, workers: Workers) -> list[Plan]:
    """The one of least variance comes first, and the plain bridge last."""
    integrand = problem.integrand
    knots = _pick_knots(problem)
    first = _first_fit(problem, knots)
    subspace = active_subspace(
        integrand, first.density, problem.paths.main, problem.stream.child("gradients"), workers
    )
    directions, has_jumps = subspace.led_by_jump(), subspace.has_jumps
    fit, rotation = _refit(problem, first, directions), Rotation(directions)
    candidates = [
        Plan(
            replace(fit, density=_varied(fit.density, strength, width, directions[0])),
            Sobol(rotation, scrambles, has_jumps),
            Choices(None, knots, strength, width, "fitted", rotation.rank),
        )
        for strength, width in ((1.0, 1.0 if has_jumps else 1.1), *_CANDIDATES)
    ]
    bridge = Sobol(BrownianBridge(integrand.durations, integrand.factors), scrambles, has_jumps)
    plain = replace(fit, density=GaussianMixture.original(directions.shape[1]))
    return [*candidates, Plan(plain, bridge, Choices(None, knots, 0.0, 1.0, "bridge"))]


def _pick_knots(problem: Problem) -> int:
    """Akaike's rule on one round: maximise |μ|² - 2 p / n, over drifts μ with p parameters.

    n is the round's effective size, so a knot must add more to the drift than its noise would.
    """
    steps, factors = problem.integrand.steps, problem.integrand.factors
    counts = sorted({min(count, steps) for count in (1, 2, 3, 5, 9, 17, 33, 64)})
    counts = [count for count in counts if count * factors <= AUTO_PARAMETERS] or [1]
    if len(counts) == 1:
        return counts[0]
    presimulation = problem.presimulation(problem.knot_basis(counts[-1]), "knots")
    draws = presimulation.first_round(
        GaussianMixture.original(len(presimulation.basis)), Shift().guess
    )
    if draws is None:
        return counts[-1]
    drift = draws.points @ draws.shares @ presimulation.basis

    def merit(count: int) -> float:
        explained = np.sum((problem.knot_basis(count) @ drift) ** 2)
        return explained - 2 * count * factors / draws.effective_size

    return max(counts, key=merit)


def _first_fit(problem: Problem, knots: int) -> Fit[GaussianMixture]:
    presimulation = problem.presimulation(problem.knot_basis(knots))
    fit = fit_density(presimulation, Method(rounds=1))
    return fit_density(presimulation, Method(density="mixture")) if fit.misses_a_region else fit


def _refit(
    problem: Problem, first: Fit[GaussianMixture], directions: Array
) -> Fit[GaussianMixture]:
    """A drift that strays from the leading directions would add one more for Sobol to cover."""
    if first.density.is_mixture or first.density.is_original:
        return first
    presimulation = problem.presimulation(directions[:_DRIFT_DIRECTIONS], "refit")
    fit = fit_density(presimulation, Method(rounds=1), first.density.mean)
    return first if fit.density.is_original else fit


def _varied(
    density: GaussianMixture, strength: float, width: float, axis: Array
) -> GaussianMixture:
    return GaussianMixture(density.shares, strength * density.drifts, width * density.widths, axis)
