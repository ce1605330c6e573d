"""Linear maps of a block of normals that NumPy would need temporary arrays for."""

import math

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import kernel


@kernel
def add_outer(normals: Array, direction: Array, distances: Array) -> None:
    """Move each path along `direction` by its own distance, in place."""
    for axis in range(normals.shape[0]):
        component = direction[axis]
        for path in range(normals.shape[1]):
            normals[axis, path] += component * distances[path]


@kernel
def bridge(levels: Array, splits: NDArray[np.int64], factors: int) -> Array:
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
        cosine = math.sqrt((middle - start) / (stop - start))
        sine = math.sqrt((stop - middle) / (stop - start))
        for factor in range(factors):
            left, right = normals[start * factors + factor], normals[middle * factors + factor]
            new = levels[(level + 1) * factors + factor]
            for path in range(new.size):
                total = left[path]
                left[path] = cosine * total + sine * new[path]
                right[path] = sine * total - cosine * new[path]
    return normals
