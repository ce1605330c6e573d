"""A regression whose coefficients are piecewise linear in one leading variable, on many paths."""

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.kernels.compiler import kernel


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
