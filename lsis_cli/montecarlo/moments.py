"""Moments that merge, so that memory does not grow with paths."""

import math
from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.moments import LOWEST_EXPONENT, merge_moments, moments_of

_NORMAL_QUANTILE = 1.959963984540054


@dataclass(eq=False)
class Moments:
    """For each group, a row: its count, its mean, and its central sums of powers 2, 3 and 4.

    They are in multiples of 2^`exponent`, so that a price of 1e-200 has a fourth power.
    """

    table: Array
    exponent: int

    @classmethod
    def empty(cls, groups: int) -> "Moments":
        return cls(np.zeros((groups, 5)), LOWEST_EXPONENT)

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """The moments of each row."""
        return cls(*moments_of(np.ascontiguousarray(values)))

    def merge(self, other: "Moments", groups: range) -> None:
        """Add `other`'s observations to those of `groups`."""
        if other.exponent > self.exponent:
            self.table = np.ldexp(self.table, np.arange(5) * (self.exponent - other.exponent))
            self.exponent = other.exponent
        scale = math.ldexp(1, other.exponent - self.exponent)
        merge_moments(self.table[groups.start : groups.stop], other.table, scale)

    def mean(self) -> float:
        """The mean of the groups' means."""
        return math.ldexp(self.table[:, 1].mean(), self.exponent)

    def between_groups(self) -> "Moments":
        """The groups' means, as the observations of one group."""
        means = Moments.of(self.table[None, :, 1])
        return Moments(means.table, means.exponent + self.exponent)

    def error(self) -> tuple[float, float, float]:
        """The standard error of `mean` for independent observations, its degrees of freedom
        (Welch's), and the relative standard error of its square."""
        count, _, square, _, fourth = self.table.T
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
