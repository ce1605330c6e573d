"""What a payoff sees of the Libor Market Model."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lsis_cli.arrays import Array, running_product
from lsis_cli.errors import InputError
from lsis_cli.market.periods import Periods, Places
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.strip import Strip


class RatePaths:
    """A block of paths, which are every array's last axis. A time is the start of a period.

    Where a time may be a list of times, the answer has one row for each.
    """

    def __init__(
        self,
        accrual: float | Strip,
        _fixings: Array,
        _discounts: Array,
        _curves: Mapping[int, Array],
        _spreads: Array | None = None,
    ) -> None:
        """A number for `accrual` means even periods from today, on one curve."""
        if not isinstance(accrual, Strip):
            count = max([len(_discounts), *map(len, _curves.values())])
            accrual = Strip(Periods.even(accrual, 0, count), np.zeros(count), np.ones(count))
        self._strip, self._periods = accrual, accrual.periods
        self._fixings, self._discounts, self._curves = _fixings, _discounts, _curves
        self._spreads = accrual.spreads_on(1) if _spreads is None else _spreads

    @classmethod
    def at_rest(cls, strip: Strip) -> "RatePaths":
        """One path, on which today's forwards come true."""
        forwards = strip.forwards[:, None]
        curves = dict.fromkeys(range(len(forwards)), forwards)
        return cls(strip, forwards, strip.discounts[:, None], curves)

    def __len__(self) -> int:
        return self._discounts.shape[1]

    @property
    def accrual(self) -> float:
        """The length of every period, on a model without dates."""
        if self._periods.dates:
            raise InputError(
                "`paths.accrual` has no meaning with an `index`, whose periods differ in length. "
                "Return `paths.coupons(dates, rates)`, or use `paths.accruals(dates)` for the "
                "accruals and `paths.tenor` to step from one date to the next."
            )
        return self.tenor

    @property
    def tenor(self) -> float:
        """What takes a period's start to its end."""
        return self._periods.tenor

    def dates(self, first: float | str, last: float | str) -> Array:
        """The tenor dates from `first` to `last`, both included. With an index, dates will do."""
        start, stop = int(self._places(first)), int(self._places(last))
        return self._periods.first + np.arange(start, stop + 1) * self.tenor

    def accruals(self, time: ArrayLike) -> Array:
        """The accrual of the period from `time`. A list of times gives a column."""
        return self._rows(self._periods.accruals[:, None], time)

    def fixing(self, time: ArrayLike) -> Array:
        """The rate of the period from `time`, as it fixes."""
        return self._rows(self._fixings, time)

    def discount(self, time: ArrayLike) -> Array:
        """The value today, along each path, of 1 paid at `time`."""
        discounts = self._rows(self._discounts, time)
        if self._strip.past:
            return discounts * (self._places(time) >= self._strip.past)[..., None]
        return discounts

    def forwards(self, time: float, end: float) -> Array:
        """The forward rates from `time` to `end`, as they stand at `time`: (rates, paths)."""
        start, stop = int(self._places(time)), int(self._places(end))
        if start not in self._curves:
            raise InputError(f"the curve at {time} is not observed. Add it to `curves`.")
        if not start < stop <= len(self._curves[start]):
            raise InputError(f"the curve at {time} does not reach to {end}. Check `end`.")
        return self._curves[start][start:stop]

    def swap(
        self, time: float, end: float, fixed_frequency: float | None = None
    ) -> tuple[Array, Array]:
        """The par rate and the annuity, at `time`, of a swap from then to `end`."""
        forwards, start = self.forwards(time, end), int(self._places(time))
        stop = start + len(forwards)
        paid, accruals = self._periods.fixed_leg(start, stop, fixed_frequency)
        factors = 1 / (1 + self._periods.accruals[start:stop, None] * forwards)
        if len(self._spreads):
            factors = factors * self._spreads[start:stop]
        bonds = running_product(factors)
        annuity = np.bincount(paid - start - 1, accruals) @ bonds
        if not len(self._spreads):
            return (1 - bonds[-1]) / annuity, annuity
        return self._periods.accruals[start:stop] @ (forwards * bonds) / annuity, annuity

    def coupons(self, time: ArrayLike, rates: Any) -> CashFlows:
        """Each rate, accrued over the period from its time, and paid at that period's end."""
        starts = self._names(time)
        return CashFlows(self.accruals(starts) * rates, starts + self.tenor, starts)

    def payments(self, time: ArrayLike, amounts: Any) -> CashFlows:
        """Each amount, paid at its time. It belongs to the period that ends then."""
        times = self._names(time)
        return CashFlows(np.ones((times.size, 1)) * amounts, times, times - self.tenor)

    def fixed_leg(self, start: float, end: float, frequency: float | None = None) -> CashFlows:
        """A swap's fixed coupons at a rate of 1."""
        first, last = int(self._places(start)), int(self._places(end))
        paid, accruals = self._periods.fixed_leg(first, last, frequency)
        names = self._periods.names
        return CashFlows(accruals[:, None], names[paid], names[first:last])

    def floating_leg(self, start: float, end: float) -> CashFlows:
        """The floating coupons of periods that have not begun, as fixed sums of the same value.

        Each is worth its spread at its start, less 1 at its end.
        """
        first, last = int(self._places(start)), int(self._places(end))
        names, ones = self._periods.names, np.ones((last - first, 1))
        spreads = self._spreads[first:last] if len(self._spreads) else ones
        starts, ends = names[first:last], names[first + 1 : last + 1]
        return CashFlows(spreads, starts, starts) - CashFlows(ones, ends, starts)

    def value(self, flows: CashFlows) -> Array:
        """Today's value of `flows` on each path."""
        return (flows.amounts * self.discount(flows.times)).sum(axis=0)

    def _names(self, times: Any) -> Array:
        return self._periods.first + np.atleast_1d(self._places(times)) * self.tenor

    def _places(self, times: Any) -> Places:
        if not isinstance(times, str | date):
            return self._periods.places(times)
        known = [str(day) for day in self._periods.dates]
        if str(times) not in known:
            raise InputError(f"no period that is observed starts or ends on {times}.")
        return np.array(known.index(str(times)))

    def _rows(self, table: Array, times: ArrayLike) -> Array:
        places = self._places(times)
        if places.size and not 0 <= places.min() <= places.max() < len(table):
            first = self._periods.first
            last = first + (len(table) - 1) * self.tenor
            raise InputError(
                f"only times from {first:g} to {last:g} are observed. Check `last_fixing`."
            )
        return table.take(places, axis=0)
