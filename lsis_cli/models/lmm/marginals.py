"""Closed forms for coupons that each depend on one fixing."""

from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.market.periods import Periods
from lsis_cli.models.black import exercise_probability, option_value
from lsis_cli.models.lmm.strip import Strip


@dataclass(frozen=True, eq=False)
class Marginals:
    """Under the measure of its own payment, each L + δ is lognormal.

    Each method values a strip of periods, from the one that starts at `first` to that at `last`.
    """

    periods: Periods
    displacement: float
    means: Array
    """Of each L + δ."""
    variances: Array
    """Of its logarithm."""
    discounts: Array
    """Of each boundary, and 0 for one that is past."""

    @classmethod
    def of(cls, strip: Strip, displacement: float, variances: Array) -> "Marginals":
        discounts = strip.discounts * (np.arange(strip.discounts.size) >= strip.past)
        return cls(strip.periods, displacement, strip.forwards + displacement, variances, discounts)

    def options(self, first: float, last: float, strike: float, side: int) -> float:
        """Each period pays the rate (side × (L - strike))⁺."""
        return sum(
            annuity * option_value(mean, strike + self.displacement, variance, side)
            for annuity, mean, variance in self._laws(first, last)
        )

    def digitals(self, first: float, last: float, strike: float, side: int) -> float:
        """Each period pays a rate of 1 if side × (L - strike) > 0."""
        return sum(
            annuity * exercise_probability(mean, strike + self.displacement, variance, side)
            for annuity, mean, variance in self._laws(first, last)
        )

    def floating(self, first: float, last: float) -> float:
        """Each period pays the rate L."""
        laws = self._laws(first, last)
        return sum(annuity * (mean - self.displacement) for annuity, mean, _ in laws)

    def fixed_leg(self, start: float, end: float, frequency: float | None) -> float:
        """A swap's fixed coupons at a rate of 1."""
        first, last = self.periods.places([start, end]).tolist()
        paid, accruals = self.periods.fixed_leg(first, last, frequency)
        return float(self.discounts[paid] @ accruals)

    def _laws(self, first: float, last: float) -> list[tuple[float, float, float]]:
        start, stop = self.periods.places([first, last])
        rates = np.arange(start, stop + 1)
        annuities = self.periods.accruals[rates] * self.discounts[rates + 1]
        return np.column_stack([annuities, self.means[rates], self.variances[rates]]).tolist()
