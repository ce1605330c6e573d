"""What a payoff sees of a model of interest rates."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lsis_cli.arrays import Array, Indices
from lsis_cli.errors import InputError
from lsis_cli.market.schedule import EvenSchedule
from lsis_cli.market.strip import Strip
from lsis_cli.models.flows import CashFlows, Payments
from lsis_cli.models.rates.legs import Leg
from lsis_cli.models.rates.swaps import ForwardSwap, SwapRate


class RatePaths:
    """A block of paths, which are every array's last axis.

    A resolved trade asks for its legs' rates and values. A user's payoff names a period by its
    nominal start instead; where that may be a list of times, the answer has one row for each.
    """

    def __init__(
        self,
        accrual: float | Strip,
        _fixings: Array,
        _discounts: Array,
        _curves: Mapping[int, Array],
        _spreads: Array | None = None,
    ) -> None:
        """A model gives the observation's strip; a number means even periods, on one curve.

        Fixings are (periods, paths), and discounts have a row more: one for each boundary. Each
        curve has every forward, as it stands when the observation looks from that boundary.
        """
        if not isinstance(accrual, Strip):
            count = max([len(_discounts), *map(len, _curves.values())])
            periods = EvenSchedule(accrual).periods(count * accrual)
            accrual = Strip(periods, np.zeros(count), np.ones(count))
        self._strip, self._periods = accrual, accrual.periods
        self._fixings, self._discounts, self._curves = _fixings, _discounts, _curves
        self._spreads = accrual.spreads_on(1) if _spreads is None else _spreads
        self._swap_rates: dict[bytes, SwapRate] = {}

    @classmethod
    def at_rest(cls, strip: Strip) -> "RatePaths":
        """One path, on which today's forwards come true."""
        forwards = strip.forwards[:, None]
        curves = dict.fromkeys(range(len(forwards)), forwards)
        return cls(strip, forwards, strip.discounts[:, None], curves)

    def __len__(self) -> int:
        return self._discounts.shape[1]

    def present_values(self, flows: CashFlows) -> Array:
        """Of each flow: (flows, paths). All discounting along a path happens here."""
        payments = flows.payments
        values = flows.amounts * self._rows(self._discounts, payments.boundaries)
        return values * payments.delays[:, None] if payments.has_delays else values

    def value(self, flows: CashFlows) -> Array:
        """Today's value of `flows` on each path."""
        return self.present_values(flows).sum(axis=0)

    # For resolved trades.

    def leg_rates(self, leg: Leg) -> Array:
        """The rate of each floating coupon: (coupons, paths)."""
        return leg.rates(self._fixings)

    def swap_rate(self, swap: ForwardSwap) -> SwapRate:
        """As it stands when the curve from the swap's start is observed."""
        if swap.level_strike is None:
            return swap.on(self._curves[swap.start], self._spreads)
        if swap.key not in self._swap_rates:  # A book's swaptions often differ in strike alone.
            self._swap_rates[swap.key] = swap.on(self._curves[swap.start], self._spreads)
        rate, annuity, _ = self._swap_rates[swap.key]
        return SwapRate(rate, annuity, swap.level_strike)

    def forwards_of(self, swap: ForwardSwap) -> Array:
        """Those from which its `swap_rate` is made: (periods, paths)."""
        return self._curves[swap.start][swap.floating.periods]

    def replicated(self, leg: Leg) -> CashFlows:
        """Floating coupons that have not begun, as fixed sums of the same value.

        Each is worth the product of its periods' spreads at its start, less 1 at its end.
        """
        spreads = leg.compounded(self._spreads[leg.periods]) if len(self._spreads) else 1.0
        at_starts = replace(leg.payments, boundaries=leg.payments.periods)
        return CashFlows(leg.notionals * spreads, at_starts) - CashFlows(
            leg.notionals, leg.payments
        )

    @property
    def is_at_rest(self) -> bool:
        return np.array_equal(self._discounts, self._strip.discounts[:, None])

    # For users' payoffs.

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
        start, stop = int(self._indices(first)), int(self._indices(last))
        if self._periods.is_regular:
            return self._periods.nominal_times[0] + np.arange(start, stop + 1) * self.tenor
        return self._periods.nominal_times[start : stop + 1].copy()

    def accruals(self, time: ArrayLike) -> Array:
        """The accrual of the period from `time`. A list of times gives a column."""
        return self._rows(self._periods.accruals[:, None], self._indices(time))

    def fixing(self, time: ArrayLike) -> Array:
        """The rate of the period from `time`, as it fixes."""
        return self._rows(self._fixings, self._indices(time))

    def discount(self, time: ArrayLike) -> Array:
        """The value today, along each path, of 1 paid at `time`."""
        discounts = self._rows(self._discounts, boundaries := self._indices(time))
        if self._strip.past:
            return discounts * (boundaries >= self._strip.past)[..., None]
        return discounts

    def forwards(self, time: float, end: float) -> Array:
        """The forward rates from `time` to `end`, as they stand at `time`: (rates, paths)."""
        start, stop = self._curve_span(time, end)
        return self._curves[start][start:stop]

    def swap(
        self, time: float, end: float, fixed_frequency: float | None = None
    ) -> tuple[Array, Array]:
        """The par rate and the annuity, at `time`, of a swap from then to `end`."""
        swap = _swap(self._strip, *self._curve_span(time, end), fixed_frequency)
        return swap.on(self._curves[swap.start], self._spreads)[:2]

    def coupons(self, time: ArrayLike, rates: Any) -> CashFlows:
        """Each rate, accrued over the period from its time, and paid at that period's end."""
        own = np.atleast_1d(self._indices(time))
        amounts = self._rows(self._periods.accruals[:, None], own) * rates
        return CashFlows(amounts, self._paid_at(own + 1, own))

    def payments(self, time: ArrayLike, amounts: Any) -> CashFlows:
        """Each amount, paid at its time. It belongs to the period that ends then."""
        own = np.atleast_1d(self._indices(time))
        ones = self._rows(np.ones((len(self._periods) + 1, 1)), own)
        return CashFlows(ones * amounts, self._paid_at(own, own - 1))

    def fixed_leg(self, start: float, end: float, frequency: float | None = None) -> CashFlows:
        """A swap's fixed coupons at a rate of 1."""
        return _swap(self._strip, *self._indices([start, end]).tolist(), frequency).fixed.paying(1)

    def floating_leg(self, start: float, end: float) -> CashFlows:
        """A swap's floating coupons, `replicated`."""
        return self.replicated(
            _swap(self._strip, *self._indices([start, end]).tolist(), None).floating
        )

    def _paid_at(self, boundaries: Indices, periods: Indices) -> Payments:
        delays = (boundaries >= self._strip.past).astype(float)
        return Payments(self._periods.times[boundaries], boundaries, delays, periods)

    def _curve_span(self, time: float, end: float) -> tuple[int, int]:
        start, stop = int(self._indices(time)), int(self._indices(end))
        if start not in self._curves:
            raise InputError(f"the curve at {time} is not observed. Add it to `curves`.")
        if not start < stop <= len(self._curves[start]):
            raise InputError(f"the curve at {time} does not reach to {end}. Check `end`.")
        return start, stop

    def _indices(self, times: Any) -> Indices:
        if not isinstance(times, str | date):
            times = np.asarray(times, float)
            return _indices(self._strip, times.tobytes(), times.shape)
        known = [str(day) for day in self._periods.dates]
        if str(times) not in known:
            raise InputError(f"no period that is observed starts or ends on {times}.")
        return np.array(known.index(str(times)))

    def _rows(self, table: Array, indices: Indices) -> Array:
        if indices.size and not 0 <= indices.min() <= indices.max() < len(table):
            first, last = self._periods.nominal_times[[0, max(len(table) - 1, 0)]]
            raise InputError(
                f"only times from {first:g} to {last:g} are observed. Check `last_fixing`."
            )
        return table.take(indices, axis=0)


# A user's payoff asks for the same few dates and swaps on every block.


@functools.lru_cache(maxsize=1024)
def _indices(strip: Strip, times: bytes, shape: tuple[int, ...]) -> Indices:
    return strip.periods.indices(np.frombuffer(times).reshape(shape))


@functools.lru_cache(maxsize=1024)
def _swap(strip: Strip, start: int, stop: int, frequency: float | None) -> ForwardSwap:
    times = strip.periods.nominal_times
    return ForwardSwap.standard(strip, times[start], times[stop], frequency)


class Snapshot(NamedTuple):
    """The paths at some time, as if every forward then came true."""

    strip: Strip
    curve: Array
    """(rates, paths)."""
    discounts: Array
    curves: dict[int, Array]

    def paths(self, wrap: Callable[[Array], Any] = lambda array: array) -> RatePaths:
        curves = {period: wrap(curve) for period, curve in self.curves.items()}
        return RatePaths(self.strip, wrap(self.curve), wrap(self.discounts), curves)
