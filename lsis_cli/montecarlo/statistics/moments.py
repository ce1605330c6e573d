"""Moments that merge, so that memory does not grow with paths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.moments import LOWEST_EXPONENT, merge_moments, moments_of

_NORMAL_QUANTILE = 1.959963984540054


class SamplingError(NamedTuple):
    stderr: float
    freedom: float
    """Welch's degrees of freedom."""
    skewness: float
    """Of the mean, not of one observation."""
    variance_error: float
    """The relative standard error of `stderr` squared."""

    @property
    def half_width(self) -> float:
        """Of the 95% interval: Student's, widened by the skewness term of Hall's Edgeworth
        expansion. Without that, a few skewed scrambles hold the truth too seldom."""
        z = _NORMAL_QUANTILE
        widening = self.skewness**2 * z * (z**4 + 2 * z**2 - 3) / 18
        return self.stderr * (student_quantile(self.freedom) + widening)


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

    def error(self) -> SamplingError:
        """The error of `mean`, for independent observations."""
        count, _, square, cube, fourth = self.table.T
        variances = square / (count - 1)
        total = variances.sum()
        if total == 0:
            return SamplingError(0.0, math.inf, 0.0, 0.0)
        shares = variances / total
        noise = (fourth / count / total / total - shares**2 * (count - 3) / (count - 1)) / count
        third_cumulants = cube * count / (count - 1) / np.maximum(count - 2, 1)
        return SamplingError(
            stderr=math.ldexp(math.sqrt(total / count[0]) / len(count), self.exponent),
            freedom=1 / np.sum(shares**2 / (count - 1)),
            skewness=third_cumulants.sum() / total / math.sqrt(total * count[0]),
            variance_error=math.sqrt(max(noise.sum(), 0)),
        )


def half_width_of_sum(parts: Sequence[tuple[float, float]]) -> float:
    """For independent parts, each a standard error and a half width.

    A sum is nearer normal than its parts. What each part's interval adds to the normal one counts
    by the square of its share of the variance: that is Welch's rule, and bounds the skewness term.
    """
    total = math.hypot(*(stderr for stderr, _ in parts))
    return _NORMAL_QUANTILE * total + sum(
        (stderr / total) ** 3 * (half_width - _NORMAL_QUANTILE * stderr)
        for stderr, half_width in parts
        if stderr
    )


def student_quantile(freedom: float) -> float:
    """The 97.5% point of Student's t."""
    if freedom < 30:
        from scipy.special import stdtrit  # Importing it takes a quarter of a small run.

        return stdtrit(freedom, 0.975)
    # Fisher's expansion (Abramowitz and Stegun, 26.7.5), good to 2e-8 from here on.
    z = _NORMAL_QUANTILE
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term * freedom**-power for power, term in enumerate(terms, 1))
