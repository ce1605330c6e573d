"""Tables of moments. Each row is a group's count, mean, and central sums of powers 2, 3 and 4."""

import math

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import kernel

LOWEST_EXPONENT = -1000


@kernel
def moments_of(values: Array) -> tuple[Array, int]:
    """The moments of each row of `values`, in units of 2 to the exponent that is returned."""
    groups, count = values.shape
    largest = 2.0**LOWEST_EXPONENT
    for group in range(groups):
        for index in range(count):
            largest = max(largest, abs(values[group, index]))
    exponent = math.frexp(largest)[1]
    scale, table = math.ldexp(1.0, -exponent), np.empty((groups, 5))
    for group in range(groups):
        # Measured from one of the values, equal values have no spread even after rounding.
        origin, total = scale * values[group, 0], 0.0
        for index in range(count):
            total += scale * values[group, index] - origin
        mean, square, cube, fourth = origin + total / count, 0.0, 0.0, 0.0
        for index in range(count):
            deviation = scale * values[group, index] - mean
            square += deviation**2
            cube += deviation**3
            fourth += deviation**4
        table[group, 0], table[group, 1], table[group, 2] = count, mean, square
        table[group, 3], table[group, 4] = cube, fourth
    return table, exponent


@kernel
def merge_moments(table: Array, other: Array, scale: float) -> None:
    """Add the observations of `other`, times `scale`, to those of `table`: Pébay's formulas."""
    for group in range(table.shape[0]):
        own, new = table[group], other[group]
        square, cube, fourth = new[2] * scale**2, new[3] * scale**3, new[4] * scale**4
        gap, p, q = new[1] * scale - own[1], own[0] / (own[0] + new[0]), new[0] / (own[0] + new[0])
        between = gap * gap * own[0] * q
        own[4] += fourth + 4 * gap * (p * cube - q * own[3])
        own[4] += gap * gap * (between * (1 - 3 * p * q) + 6 * (p * p * square + q * q * own[2]))
        own[3] += cube + gap * (between * (p - q) + 3 * (p * square - q * own[2]))
        own[2] += square + between
        own[1] += gap * q
        own[0] += new[0]
