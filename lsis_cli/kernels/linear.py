"""Linear maps of a block of normals for which NumPy would need temporary arrays."""

import math

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline, kernel
from lsis_cli.kernels.simd import WIDTH, aligned_rows, broadcast, load, store

_CACHED_PATHS = 320
"""Taken at once, so that their second pass reads them from cache."""


@kernel
def add_outer(normals: Array, direction: Array, distances: Array) -> None:
    """Move each path along `direction` by its own distance, in place."""
    for axis in range(normals.shape[0]):
        component = direction[axis]
        for path in range(normals.shape[1]):
            normals[axis, path] += component * distances[path]


@kernel
def place_along(normals: Array, direction: Array, positions: Array) -> None:
    """Move each path along the unit vector `direction` to its position there, in place."""
    for start in range(0, positions.size, _CACHED_PATHS):
        stop = min(start + _CACHED_PATHS, positions.size)
        distances = positions[start:stop].copy()
        for axis in range(normals.shape[0]):
            row, component = normals[axis, start:stop], direction[axis]
            for path in range(row.size):
                distances[path] -= component * row[path]
        for axis in range(normals.shape[0]):
            row, component = normals[axis, start:stop], direction[axis]
            for path in range(row.size):
                row[path] += component * distances[path]


@kernel
def shift(normals: Array, drift: Array) -> Array:
    """Add the drift μ to each path Y, in place, and return the log weights -μ · (Y + μ / 2)."""
    log_weights = np.zeros(normals.shape[1])
    for axis in range(normals.shape[0]):
        component = drift[axis]
        for path in range(normals.shape[1]):
            log_weights[path] -= component * (normals[axis, path] + 0.5 * component)
            normals[axis, path] += component
    return log_weights


@kernel
def weighted_sums(weights: Array, rows: Array) -> Array:
    """weights @ rows, for a few sums of many rows. It reads each row once, and none that has no
    weight, where BLAS would first copy them all."""
    sums = np.zeros((weights.shape[0], rows.shape[1]))
    for index in range(rows.shape[0]):
        row = np.ascontiguousarray(rows[index])  # No copy, but the loop is then vectorised.
        for place, weight in enumerate(weights[:, index]):
            if weight:
                own = sums[place]
                for path in range(row.size):
                    own[path] += weight * row[path]
    return sums


@kernel
def bridge(levels: Array, splits: NDArray[np.int64], times: Array, factors: int) -> Array:
    """A Brownian bridge: normals ordered coarse to fine become normals ordered by time step.

    Row `start` holds the normalised sum over the steps from `start` to `stop`. Each split
    (start, middle, stop) rotates that sum and one new normal into the sums of its two halves.
    """
    normals = np.empty_like(levels)
    for factor in range(factors):
        for path in range(levels.shape[1]):
            normals[factor, path] = levels[factor, path]
    for level in range(splits.shape[0]):
        start, middle, stop = splits[level, 0], splits[level, 1], splits[level, 2]
        span, rounded = times[stop] - times[start], levels.dtype.type
        cosine = rounded(math.sqrt((times[middle] - times[start]) / span))
        sine = rounded(math.sqrt((times[stop] - times[middle]) / span))
        for factor in range(factors):
            left, right = normals[start * factors + factor], normals[middle * factors + factor]
            new = levels[(level + 1) * factors + factor]
            for path in range(new.size):
                total = left[path]
                left[path] = cosine * total + sine * new[path]
                right[path] = sine * total - cosine * new[path]
    return normals


@kernel
def subtract_low_rank(normals: Array, left: Array, right: Array) -> None:
    """normals -= left @ right @ normals, for paths that are a multiple of `WIDTH`.

    One vector of paths stays in the first-level cache for both products, where BLAS would pass
    over the whole block three times.
    """
    (dimension, paths), precision = normals.shape, normals.dtype
    tile, coefficients = aligned_rows(dimension, precision), aligned_rows(len(right), precision)
    product = aligned_rows(dimension, precision)
    for path in range(0, paths, WIDTH):
        for axis in range(dimension):
            store(tile, (axis, 0), load(normals, (axis, path)))
        _multiply(right, tile, coefficients)
        _multiply(left, coefficients, product)
        for axis in range(dimension):
            store(normals, (axis, path), load(tile, (axis, 0)) - load(product, (axis, 0)))


@inline
def _multiply(matrix: Array, vectors: Array, product: Array) -> None:
    """Three rows at a time, which keeps the multipliers busy and still fits in registers."""
    last = matrix.shape[0] - 1
    for row in range(0, last + 1, 3):
        # Unsigned indices need no test for counting from the end.
        top, middle, bottom = (
            np.uint64(row),
            np.uint64(min(row + 1, last)),
            np.uint64(min(row + 2, last)),
        )
        first = second = third = broadcast(vectors.dtype.type(0))
        for column in range(np.uint64(matrix.shape[1])):
            vector = load(vectors, (column, 0))
            first += matrix[top, column] * vector
            second += matrix[middle, column] * vector
            third += matrix[bottom, column] * vector
        store(product, (top, 0), first)
        store(product, (middle, 0), second)
        store(product, (bottom, 0), third)
