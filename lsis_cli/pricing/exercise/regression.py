"""A regression whose coefficients vary, piecewise linearly, with one leading variable."""

from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.kernels.regression import designs, fitted_values, located
from lsis_cli.montecarlo.workers import Workers

_QUANTILES = np.array([0.5, 2.5, 8, 18, 30, 43, 57, 70, 82, 92, 97.5, 99.5]) / 100
"""Of the leading variable, for the knots: about evenly spaced if it is normal."""
_PATHS_AT_ONCE = 4096
"""Their rows take about 2 MB, and so are still in the cache when they are multiplied."""
_RIDGE = 1e-8
"""Enough to solve for terms that are collinear, as they are on one factor."""
_UNSEEN_JUMPS = 0.1
"""A chance counts as if so many more paths had shown it jump to no effect. In a cell where none
jumped, it would otherwise take a vast coefficient, and a later path that does would pay that."""


@dataclass(frozen=True, eq=False)
class Regression:
    knots: Array
    coefficients: Array
    """(terms, knots). Beyond the knots they are held."""

    @classmethod
    def fitted(
        cls,
        leading: Array,
        terms: Array,
        targets: Array,
        weights: Array,
        chances: Indices,
        workers: Workers,
    ) -> "Regression":
        """Each cell between two knots counts by its own targets' size, so that where they are tiny
        the fit is tiny too. `chances` are the rows of `terms` that may leap from near 0 to 1."""
        ranks = _QUANTILES * (leading.size - 1)  # `np.quantile` takes three times as long.
        knots = np.unique(np.interp(ranks, np.arange(leading.size), np.sort(leading)))
        knots = knots if knots.size > 1 else knots + np.array([0.0, 1.0])
        cells, fractions = located(knots, leading)
        counts, squares, masses = (
            np.bincount(cells, each, knots.size - 1) for each in (None, targets**2, weights)
        )
        sizes = squares / (counts := np.maximum(counts, 1))
        sizes += 1e-6 * squares.sum() / leading.size + 1e-200

        def grams_from(first: int) -> Array:
            own = slice(first, first + _PATHS_AT_ONCE)
            ends = np.cumsum(np.bincount(cells[own], minlength=knots.size - 1))
            parts = terms[:, own], targets[own], weights[own], cells[own], fractions[own]
            rows = designs(*parts, np.append(0, ends[:-1]))
            return np.array([each.T @ each for each in np.split(rows, ends[:-1])])

        firsts = range(0, leading.size, _PATHS_AT_ONCE)
        grams = sum(workers.local.map(grams_from, firsts, one_by_one=True)) / sizes[:, None, None]
        size, unseen = len(terms), _UNSEEN_JUMPS * masses / counts / sizes
        own, moments = np.zeros((knots.size, size, size)), np.zeros((knots.size, size))
        lower, upper = slice(size), slice(size, -1)
        for at_knots, part in ((slice(-1), lower), (slice(1, None), upper)):
            own[at_knots] += grams[:, part, part]
            own[at_knots, chances, chances] += unseen[:, None]
            moments[at_knots] += grams[:, part, -1]
        shared = grams[:, lower, upper]
        scales = np.sqrt(np.einsum("kii->ki", own)) + 1e-100
        own = own / scales[:, :, None] / scales[:, None, :] + _RIDGE * np.eye(size)
        shared = shared / scales[:-1, :, None] / scales[1:, None, :]
        return cls(knots, (_solved(own, shared, moments / scales) / scales).T.copy())

    def __call__(self, leading: Array, *groups: Array) -> list[Array]:
        """The part that each group of terms adds. The last groups may be left out."""
        cells, fractions = located(self.knots, leading)
        first, parts = 0, []
        for terms in groups:
            own = self.coefficients[first : (first := first + len(terms))]
            assert len(own) == len(terms), "the kernel does not check bounds"
            parts.append(fitted_values(own, cells, fractions, terms))
        return parts


def _solved(diagonal: Array, above: Array, right: Array) -> Array:
    """A symmetric block-tridiagonal system, by elimination: each knot meets only its neighbours.

    The blocks are (knots, terms, terms) and (knots - 1, terms, terms); `right` is (knots, terms).
    """
    pivot, rest, rows = diagonal[0], right[0], []
    for knot, block in enumerate(above, 1):
        rows.append(row := np.linalg.solve(pivot, np.column_stack([block, rest])))
        pivot, rest = diagonal[knot] - block.T @ row[:, :-1], right[knot] - block.T @ row[:, -1]
    solution = [np.linalg.solve(pivot, rest)]
    for row in reversed(rows):
        solution.append(row[:, -1] - row[:, :-1] @ solution[-1])
    return np.array(solution[::-1])
