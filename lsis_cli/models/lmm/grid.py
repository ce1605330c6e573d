"""The one clock: a trade's periods, and the time steps that carry their rates to their fixings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.market.periods import Periods

_gauss_rule = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True, eq=False)
class Grid:
    """Arrays over steps and rates cover the live rates: those that move in the first step."""

    periods: Periods
    stops: Array
    """Today, and each time that a rate fixes, starts to compound, or is looked at."""
    substeps: int
    """The equal steps between two stops."""

    @property
    def steps(self) -> int:
        return (self.stops.size - 1) * self.substeps

    @cached_property
    def lengths(self) -> Array:
        """Of the steps, in years."""
        gaps, tenor = np.diff(self.stops), self.periods.tenor
        # Even periods are equal to the last bit, whatever their times lost to rounding.
        gaps[np.abs(gaps - tenor) < 1e-12] = tenor
        return np.repeat(gaps / self.substeps, self.substeps)

    @cached_property
    def middles(self) -> Array:
        within = (np.arange(self.steps) % self.substeps + 0.5) * self.lengths
        return np.repeat(self.stops[:-1], self.substeps) + within

    @cached_property
    def first_live(self) -> NDArray[np.int64]:
        """The first rate that moves in each step."""
        return np.searchsorted(self.periods.expiry_times, self.middles).astype(np.int64)

    @property
    def live(self) -> slice:
        return slice(int(np.searchsorted(self.periods.expiry_times, 0, "right")), len(self.periods))

    @property
    def shape(self) -> tuple[int, int]:
        return self.steps, self.live.stop - self.live.start

    @cached_property
    def fixed(self) -> int:
        """How many rates have fixed when the last step ends."""
        return int(np.searchsorted(self.periods.expiry_times, self.stops[-1], "right"))

    def steps_before(self, times: Array) -> NDArray[np.int64]:
        return np.searchsorted(self.stops, times).astype(np.int64) * self.substeps

    @property
    def periods_to_fixing(self) -> NDArray[np.intp]:
        """The fixings to come, up to and with each rate's own: (steps, rates). At least 1."""
        done = np.searchsorted(self.periods.fixing_times, self.middles)
        counts = self.periods.tenor_counts
        return np.maximum(counts[self.live] + 1 - counts[done, None], 1)

    @cached_property
    def fading(self) -> Array:
        """The share of its volatility that each rate has in each step: 0 once it has fixed.

        In arrears that share falls linearly over the period, and this is its root mean square
        from stop to stop.
        """
        periods, gaps = self.periods, np.diff(self.stops)[:, None]
        middles = self.stops[:-1, None] + gaps / 2
        shares = (middles < periods.fixing_times[self.live]).astype(float)
        if periods.compounded:
            ends, spans = periods.times[1:][self.live], np.diff(periods.times)[self.live]
            squares = ((ends - middles) ** 2 + gaps**2 / 12) / spans**2
            shares = np.where((shares == 0) & (middles < ends), np.sqrt(squares), shares)
        return np.repeat(shares, self.substeps, axis=0)

    def nodes(self, count: int) -> list[tuple[float, Array, Array]]:
        """Gauss's rule for a mean over each step: each node's weight, times and times to fix."""
        fixings, nodes = self.periods.fixing_times[self.live], []
        for node, weight in zip(*_gauss_rule(count), strict=True):
            times = (self.middles + node * self.lengths / 2)[:, None]
            nodes.append((float(weight) / 2, times, np.maximum(fixings - times, 0)))
        return nodes

    def root_mean_square(self, function: Callable[[Array, Array], Array], nodes: int) -> Array:
        """Of `function(time, time to fixing)` over each step: (steps, rates)."""
        return np.sqrt(sum(weight * function(*at) ** 2 for weight, *at in self.nodes(nodes)))
