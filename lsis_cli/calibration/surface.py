"""A volatility for every time, and every time to fixing."""

from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.lmm.grid import Grid

NODES = 4
"""Of Gauss's rule over a step."""


def hats(points: Array, knots: Array) -> Array:
    """The weight of each knot, on a new last axis, in linear interpolation with flat ends."""
    places = np.interp(points, knots, np.arange(knots.size))
    return np.maximum(1 - np.abs(places[..., None] - np.arange(knots.size)), 0)


@dataclass(frozen=True, eq=False)
class Surface:
    """Bilinear between its knots, and flat beyond them."""

    times: Array
    times_to_fixing: Array
    volatilities: Array

    def __call__(self, grid: Grid, displaced: Array) -> Array:
        return grid.root_mean_square(self._at, NODES)

    def _at(self, times: Array, remaining: Array) -> Array:
        by_step = hats(times[:, 0], self.times) @ self.volatilities
        pairs = zip(remaining, by_step, strict=True)
        return np.array([np.interp(left, self.times_to_fixing, row) for left, row in pairs])
