"""The regression that makes a twin: log x ≈ a + b · Z, for each positive number x of a path."""

import numpy as np

from lsis_cli.arrays import Array

WIDEST_TWIN = 2.5
"""The most for |b|, the standard deviation of a log. A mean rests on draws that many deviations
out. Where rates explode, a formula would count what no path takes off again."""


def mirrored(centre: Array, normals: Array) -> Array:
    """The draws `centre` ± `normals`, whose pairs cancel the curvature: (dimension, 2 × pairs)."""
    return np.hstack([normals, -normals]) + centre[:, None]


def slopes_of(rows: Array, normals: Array) -> Array:
    """Of each row on Z, from its values on the `mirrored` draws: (rows, dimension)."""
    ups, downs = np.split(rows, 2, axis=1)
    return np.asarray(np.linalg.solve(normals @ normals.T, normals @ (ups - downs).T / 2), float).T


def loadings_of(logs: Array, normals: Array) -> Array | None:
    """Each row's b. None if some |b| is too large."""
    loadings = slopes_of(logs, normals)
    return loadings if np.linalg.norm(loadings, axis=1).max() <= WIDEST_TWIN else None
