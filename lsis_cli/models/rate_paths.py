"""What a payoff sees of the Libor Market Model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError


def periods_of(times: ArrayLike, accrual: float) -> NDArray[np.intp]:
    """The places of `times` on the tenor grid."""
    exact = np.asarray(times, float) / accrual
    periods = np.rint(exact)
    if (off_grid := np.abs(exact - periods) > 1e-6).any():
        place = exact[off_grid][0]
        raise InputError(
            f"{place * accrual:g} is off the tenor grid, whose step is the accrual of {accrual:g}. "
            f"Use {np.floor(place) * accrual:g} or {np.ceil(place) * accrual:g}."
        )
    return periods.astype(np.intp)


def tenor_dates(first: float, last: float, accrual: float) -> Array:
    start, stop = periods_of([first, last], accrual)
    return np.arange(start, stop + 1) * accrual


@dataclass(frozen=True, eq=False)
class RatePaths:
    """A block of paths. Times are years on the tenor grid, and paths are every array's last axis.

    Where a time may be a list of times, the answer has one row for each.
    """

    accrual: float
    _fixings: Array
    _discounts: Array
    _curves: Mapping[int, Array]

    def __len__(self) -> int:
        return self._fixings.shape[1]

    def dates(self, first: float, last: float) -> Array:
        """The tenor dates from `first` to `last`, both included."""
        return tenor_dates(first, last, self.accrual)

    def fixing(self, time: ArrayLike) -> Array:
        """The rate that fixes at `time`, as it fixes."""
        return self._rows(self._fixings, time)

    def discount(self, time: ArrayLike) -> Array:
        """The value today, along each path, of 1 paid at `time`."""
        return self._rows(self._discounts, time)

    def forwards(self, time: float, end: float) -> Array:
        """The forward rates from `time` to `end`, as they stand at `time`: (rates, paths)."""
        start, stop = periods_of([time, end], self.accrual)
        if start not in self._curves:
            raise InputError(f"the curve at {time:g} is not observed. Add it to `curves`.")
        if not start < stop <= len(self._curves[start]):
            raise InputError(f"the curve at {time:g} does not reach to {end:g}. Check `end`.")
        return self._curves[start][start:stop]

    def swap(self, time: float, end: float) -> tuple[Array, Array]:
        """The par rate and the annuity, at `time`, of a swap from then to `end`."""
        growths = 1 + self.accrual * self.forwards(time, end)
        bond, bonds = np.ones(growths.shape[1]), np.zeros(growths.shape[1])
        for growth in growths:
            bond /= growth
            bonds += bond
        annuity = self.accrual * bonds
        return (1 - bond) / annuity, annuity

    def _rows(self, table: Array, times: ArrayLike) -> Array:
        periods = periods_of(times, self.accrual)
        if periods.size and not 0 <= periods.min() <= periods.max() < len(table):
            last = (len(table) - 1) * self.accrual
            raise InputError(f"only times from 0 to {last:g} are observed. Check `last_fixing`.")
        return table.take(periods, axis=0)
