"""Drifts that are piecewise linear in time."""

import numpy as np

from lsis_cli.arrays import Array


def knot_basis(knots: int, steps: int, factors: int) -> Array:
    """Orthonormal rows that span each factor's drifts with `knots` evenly spaced knots."""
    hats = interpolate(np.eye(min(knots, steps)), steps)
    return np.kron(np.linalg.qr(hats.T)[0].T, np.eye(factors))


def interpolate(rows: Array, steps: int) -> Array:
    """Stretch each row, linearly, from its first step to its last over `steps` steps."""
    given, wanted = np.linspace(0, 1, rows.shape[1]), np.linspace(0, 1, steps)
    return np.array([np.interp(wanted, given, row) for row in rows])
