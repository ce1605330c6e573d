"""From a method's settings to its fitted density."""

import math
from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.density import Density
from lsis_cli.montecarlo.fitting.families import Mixture, Shift, ShiftScale
from lsis_cli.montecarlo.fitting.least_squares import fit_round
from lsis_cli.montecarlo.fitting.presimulation import Draws, Presimulation
from lsis_cli.montecarlo.fitting.rivals import robbins_monro, saddle_point
from lsis_cli.montecarlo.method import Method


@dataclass(frozen=True, eq=False)
class Fit:
    density: Density
    converged: bool = True
    misses_a_region: bool = False
    """Whether the search saw paying paths that this density will almost never draw."""


def fit_density(presimulation: Presimulation, method: Method, start: Array | None = None) -> Fit:
    """Fit `method`'s density. The first round is drawn around the drift `start`, if given."""
    basis = presimulation.basis
    family = _family(method)
    drift = np.zeros(len(basis)) if start is None else basis @ start
    draws = presimulation.first_round(Density.shifted(drift), family.guess)
    if draws is None:
        return Fit(Density.original(basis.shape[1]))
    if method.fit == "saddle-point":
        weightiest = draws.points[:, np.argsort(draws.shares)[-8:]]
        starts = np.hstack([np.outer(draws.points @ draws.shares, [0.5, 1, 1.5, 2]), weightiest])
        drift, converged = saddle_point(presimulation.integrand, basis.T @ starts)
        density = Density.shifted(basis @ drift)
        return Fit(Density.shifted(drift), converged, _misses(presimulation, draws, density))
    if method.fit == "robbins-monro":
        drift, converged = robbins_monro(presimulation, draws, method.rounds * presimulation.paths)
        density = Density.shifted(drift)
    else:
        density = family.guess(draws.points, draws.shares)
        density, converged = fit_round(family, method.objective, draws, density)
        later: list[Draws] = []
        for _ in range(method.rounds - 1):
            # The later rounds all come from near the optimum, so each adds to the evidence.
            later.append(presimulation.draw(density))
            if not (draws := Draws.joined(later)).paying:
                return Fit(density.lifted(basis), converged=False)
            density, converged = fit_round(family, method.objective, draws, density)
    return Fit(density.lifted(basis), converged, _misses(presimulation, draws, density))


def _family(method: Method) -> Shift:
    if method.density == "shift-scale":
        return ShiftScale(method.defensive)
    return Mixture(method.modes) if method.density == "mixture" else Shift()


def _misses(presimulation: Presimulation, last: Draws, density: Density) -> bool:
    """By Markov's inequality, chance alone gives this verdict once in 10,000 times at most."""
    bound = last.log_second_moment(density) + math.log(10_000)
    return any(draws.log_second_moment(density) > bound for draws in presimulation.search)
