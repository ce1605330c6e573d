"""Paths of the twin as lines, along which a payoff can be integrated by a formula."""

from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.simulator import RateSimulator


@dataclass(frozen=True, eq=False)
class Line:
    """At the place t on a line, each L + δ and each discount is its path's × exp(slope × t).

    t is a standard normal, and no fixing falls as it rises. Arrays are (dates, paths).
    """

    paths: RatePaths
    original: RateSimulator
    fixing_slopes: Array
    discount_slopes: Array

    def crossings(self, dates: Array, strike: float) -> Array:
        """The place beyond which each fixing is above `strike`."""
        shift, fixings = self.original.displacement, self.paths.fixing(dates)
        slopes = self.fixing_slopes[self.original.strip.periods.places(dates), None]
        at_once = np.where(fixings > strike, -np.inf, np.inf)
        if strike + shift <= 0:
            return at_once
        return np.where(slopes > 0, np.log((strike + shift) / (fixings + shift)) / slopes, at_once)

    def coupons(self, dates: Array, strike: float, low: Array, high: Array) -> Array:
        """Each path's mean value of periods that pay L - `strike` where `low` < t < `high`.

        E[exp(c t); low < t < high] = exp(c² / 2) (N(c - low) - N(c - high)).
        """
        from scipy.special import ndtr  # Slow to import.

        def mean(slopes: Array) -> Array:
            return np.exp(slopes**2 / 2) * (ndtr(slopes - low) - ndtr(slopes - high))

        paths, shift, high = self.paths, self.original.displacement, np.maximum(low, high)
        places = self.original.strip.periods.places(dates)[:, None]
        by_discount = self.discount_slopes[places + 1]
        floating = (paths.fixing(dates) + shift) * mean(by_discount + self.fixing_slopes[places])
        return paths.value(paths.coupons(dates, floating - (strike + shift) * mean(by_discount)))
