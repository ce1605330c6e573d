"""Finds where an integrand jumps, and which way those cliffs face. Gradients see none of this."""

import functools
from collections.abc import Callable

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.integrand import Integrand, evaluate
from lsis_cli.montecarlo.subspace.gradients import bump_batches, bumped_copies
from lsis_cli.montecarlo.workers import Workers

HALVINGS = 12
_BUMP = 1e-4
_REACH = 32
"""How far a cliff is sought after a bump, in bumps."""


def find_jumps(integrand: Integrand, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Where G jumps between pairs of points: the places, the pairs' directions, and the sizes.

    Halving towards the greater change closes in on a jump, while a continuous change dies away.
    """
    starts, ends, changes = bisect(integrand, starts, ends, 6)
    for _ in range(3):
        starts, ends, finer = bisect(integrand, starts, ends, 6)
        persists = finer > 0.25 * changes
        starts, ends, changes = starts[:, persists], ends[:, persists], finer[persists]
        if not changes.size:
            break
    directions = ends - starts
    return (starts + ends) / 2, directions / np.linalg.norm(directions, axis=0), changes


def jump_normals(integrand: Integrand, places: Array, directions: Array, workers: Workers) -> Array:
    """The unit normal n of the cliff at each place.

    After a bump along axis j, the cliff is met -n_j / (n · direction) bumps further on.
    """
    distances = workers.map(
        functools.partial(_distances, integrand, places, directions),
        bump_batches(integrand, places),
    )
    normals = np.concatenate(list(distances)).reshape(places.shape)
    return normals / np.linalg.norm(normals, axis=0)


def _distances(integrand: Integrand, places: Array, directions: Array, axes: range) -> Array:
    centres, directions = bumped_copies(places, axes, _BUMP), np.tile(directions, len(axes))
    reach = _REACH * _BUMP * directions
    starts, ends, _ = bisect(integrand, centres - reach, centres + reach, HALVINGS)
    return np.sum(((starts + ends) / 2 - centres) * directions, axis=0)


def bisect(
    integrand: Callable[[Array], Array], starts: Array, ends: Array, halvings: int
) -> tuple[Array, Array, Array]:
    """Halve each segment again and again, keeping the half over which G changes more."""
    before, after = evaluate(integrand, starts), evaluate(integrand, ends)
    starts, spans = starts.copy(), ends - starts
    for _ in range(halvings):
        spans *= 0.5
        middle = evaluate(integrand, starts + spans)
        is_later = np.abs(after - middle) > np.abs(middle - before)
        starts += spans * is_later
        before, after = np.where(is_later, middle, before), np.where(is_later, after, middle)
    return starts, starts + spans, np.abs(after - before)
