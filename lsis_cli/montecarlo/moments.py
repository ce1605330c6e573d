"""Moments that merge, so that memory does not grow with paths."""

import math
from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array

_ORDERS = np.arange(5)[:, None]
_NORMAL_QUANTILE = 1.959963984540054


@dataclass(eq=False)
class Moments:
    """For each group, a column: its count, its mean, and its central sums of powers 2, 3 and 4.

    They are in multiples of 2^`exponent`, so that a price of 1e-200 has a fourth power.
    """

    table: Array
    exponent: int

    @classmethod
    def empty(cls, groups: int) -> "Moments":
        return cls(np.zeros((5, groups)), -1100)

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """The moments of each row."""
        largest = max(values.max(), -values.min())
        exponent = max(math.frexp(largest)[1], -1000) if largest else -1000
        deviations = values * 2.0**-exponent
        # Measured from one of the values, equal values have no spread even after rounding.
        origins = deviations[:, 0].copy()
        deviations -= origins[:, None]
        means = deviations.mean(axis=1)
        deviations -= means[:, None]
        squares = deviations * deviations
        sums = [squares.sum(axis=1), np.vecdot(squares, deviations), np.vecdot(squares, squares)]
        counts = np.full(len(values), values.shape[1])
        return cls(np.array([counts, origins + means, *sums]), exponent)

    def merge(self, other: "Moments", groups: range) -> None:
        """Add `other`'s observations to those of `groups`, by Pébay's formulas."""
        if other.exponent > self.exponent:
            self.table, self.exponent = self._in_unit(other.exponent), other.exponent
        columns = self.table[:, groups.start : groups.stop]
        m, mean, square, cube, fourth = columns
        n, other_mean, other_square, other_cube, other_fourth = other._in_unit(self.exponent)
        gap, p, q = other_mean - mean, m / (m + n), n / (m + n)
        between = gap * gap * m * q
        fourth += other_fourth + 4 * gap * (p * other_cube - q * cube)
        fourth += (
            gap * gap * (between * (1 - 3 * p * q) + 6 * (p * p * other_square + q * q * square))
        )
        cube += other_cube + gap * (between * (p - q) + 3 * (p * other_square - q * square))
        square += other_square + between
        mean += gap * q
        m += n

    def _in_unit(self, exponent: int) -> Array:
        return np.ldexp(self.table, _ORDERS * (self.exponent - exponent))

    def mean(self) -> float:
        """The mean of the groups' means."""
        return math.ldexp(self.table[1].mean(), self.exponent)

    def between_groups(self) -> "Moments":
        """The groups' means, as the observations of one group."""
        means = Moments.of(self.table[1][None, :])
        return Moments(means.table, means.exponent + self.exponent)

    def error(self) -> tuple[float, float, float]:
        """The standard error of `mean` for independent observations, its degrees of freedom
        (Welch's), and the relative standard error of its square."""
        count, _, square, _, fourth = self.table
        variances = square / (count - 1)
        total = variances.sum()
        if total == 0:
            return 0.0, math.inf, 0.0
        shares = variances / total
        stderr = math.ldexp(math.sqrt(total / count[0]) / len(count), self.exponent)
        noise = (fourth / count / total / total - shares**2 * (count - 3) / (count - 1)) / count
        freedom = 1 / np.sum(shares**2 / (count - 1))
        return stderr, freedom, math.sqrt(max(noise.sum(), 0))


def student_quantile(freedom: float) -> float:
    """The 97.5% point of Student's t."""
    if freedom < 200:
        from scipy.special import stdtrit  # Importing it takes a quarter of a small run.

        return stdtrit(freedom, 0.975)
    # Fisher's expansion, good to 2e-7 from here on.
    z = _NORMAL_QUANTILE
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
