"""A line through each path of the twin, along which a payoff can be integrated by a formula."""

from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.twin import target_crossings
from lsis_cli.market.periods import Places
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.simulator import RateSimulator

_NODES = 1.5 * np.sinh(np.linspace(-2.1, 2.1, 256))
"""Places out to six standard deviations, closest where most paths are."""


@dataclass(frozen=True, eq=False)
class Line:
    """At the place t, each L + δ and each discount is its path's × exp(slope × (t - `own_place`)).

    t is a standard normal, and no fixing falls as it rises. Arrays are (dates, paths).
    """

    paths: RatePaths
    own_place: Array
    original: RateSimulator
    fixing_slopes: Array
    discount_slopes: Array

    def crossings(self, dates: Array, strike: float) -> Array:
        """The place beyond which each fixing is above `strike`."""
        shift, fixings = self.original.displacement, self.paths.fixing(dates)
        slopes = self.fixing_slopes[self._rows(dates)]
        at_once = np.where(fixings > strike, -np.inf, np.inf)
        if strike + shift <= 0:
            return at_once
        distances = np.log((strike + shift) / (fixings + shift)) / slopes
        return np.where(slopes > 0, self.own_place + distances, at_once)

    def shortfalls(self, dates: Array, strike: float, leverage: float, target: float) -> Array:
        """About the place beyond which coupons of (`strike` - `leverage` × L)⁺, up to each date,
        add up to less than `target`."""
        shift, slopes = self.original.displacement, self.fixing_slopes[self._rows(dates)]
        accruals = self.paths.accruals(dates)
        at_zero = (self.paths.fixing(dates) + shift) * np.exp(-slopes * self.own_place)
        ceilings, cuts = accruals[:, 0] * (strike + leverage * shift), accruals * leverage * at_zero
        return target_crossings(ceilings, cuts, np.exp(slopes * _NODES), _NODES, target)

    def coupons(self, dates: Array, strike: float, low: Array, high: Array | None = None) -> Array:
        """Each line's mean value of periods that pay L - `strike` where `low` < t < `high`.

        E[exp(c t); low < t < high] = exp(c² / 2) (N(c - low) - N(c - high)).
        """
        from scipy.special import ndtr  # Slow to import.

        def mean(slopes: Array) -> Array:
            chances = ndtr(slopes - low)
            if high is not None:
                chances -= ndtr(slopes - np.maximum(low, high))
            return np.exp(slopes * (slopes / 2 - self.own_place)) * chances

        paths, shift, rows = self.paths, self.original.displacement, self._rows(dates)
        by_discount = self.discount_slopes[rows + 1]
        rates = (paths.fixing(dates) + shift) * mean(by_discount + self.fixing_slopes[rows])
        if strike + shift:
            rates -= (strike + shift) * mean(by_discount)
        return paths.value(paths.coupons(dates, rates))

    def _rows(self, dates: Array) -> Places:
        return self.original.strip.periods.places(dates)[:, None]
