"""A regression whose coefficients are piecewise linear in one leading variable, on many paths."""

import math

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.kernels.compiler import kernel

_TILE = 64
"""Paths whose terms are transposed at once: 16 kB for a usual policy, which stays in the cache."""


@kernel
def located(knots: Array, leading: Array) -> tuple[Indices, Array]:
    """Each path's cell between two knots, and how far along it lies, held within 0 and 1."""
    cells, fractions = np.zeros(leading.size, np.intp), np.empty(leading.size)
    for knot in knots[1:-1]:
        for path in range(leading.size):
            cells[path] += leading[path] >= knot
    for path, cell in enumerate(cells):
        fraction = (leading[path] - knots[cell]) / (knots[cell + 1] - knots[cell])
        fractions[path] = min(max(fraction, 0.0), 1.0)
    return cells, fractions


@kernel
def fitted_values(coefficients: Array, cells: Indices, fractions: Array, terms: Array) -> Array:
    """`coefficients` are (terms, knots), and `terms` are (terms, paths)."""
    values = np.zeros(cells.size)
    for term in range(terms.shape[0]):
        at_knots, row = coefficients[term], terms[term]
        rises = at_knots[1:] - at_knots[:-1]
        for path in range(values.size):
            cell = np.uint64(cells[path])  # It then needs no test for counting from the end.
            values[path] += row[path] * (at_knots[cell] + fractions[path] * rises[cell])
    return values


@kernel
def designs(
    terms: Array, targets: Array, weights: Array, cells: Indices, fractions: Array, starts: Indices
) -> Array:
    """A row for each path, with those of each cell together from its place in `starts` on.

    A row holds the terms' shares for the cell's lower knot, those for its upper knot, and the
    target, all times the root of the path's weight.
    """
    (size, paths), free = terms.shape, starts.copy()
    rows, tile = np.empty((paths, 2 * size + 1)), np.empty((_TILE, size))
    for first in range(0, paths, _TILE):
        count = min(_TILE, paths - first)
        for term in range(size):
            for path in range(count):
                tile[path, term] = terms[term, first + path]
        for path in range(first, first + count):
            row, own, root = rows[free[cells[path]]], tile[path - first], math.sqrt(weights[path])
            free[cells[path]] += 1
            upper = root * fractions[path]
            for term in range(size):
                row[term], row[size + term] = (root - upper) * own[term], upper * own[term]
            row[2 * size] = root * targets[path]
    return rows
