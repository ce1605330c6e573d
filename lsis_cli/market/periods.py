"""Accrual periods as plain arrays.

A period is named by its nominal start: so many years from the spot date, as a term sheet would say.
Its times are years from today, Act/365F. Without dates, names and times are the same.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError

Places = NDArray[np.intp]

ON_TIME = 1e-6
"""Two names are the same if they are within this share of a period."""


def whole_periods(lengths: ArrayLike, tenor: float, origin: float = 0.0) -> Places:
    """How many periods of `tenor` lie between `origin` and each of `lengths`."""
    exact = (np.asarray(lengths, float) - origin) / tenor
    counts = np.rint(exact)
    if (off_grid := ~(np.abs(exact - counts) <= ON_TIME)).any():
        place = exact[off_grid][0]
        before, after = (origin + tenor * near(place) for near in (np.floor, np.ceil))
        start = f" from {origin:g}" if origin else ""
        raise InputError(
            f"{origin + place * tenor:g} is off the tenor grid{start}, whose step is the accrual "
            f"of {tenor:g}. Use {before:g} or {after:g}."
        )
    return counts.astype(np.intp)


@functools.lru_cache(maxsize=1024)
def _places(times: bytes, shape: tuple[int, ...], tenor: float, origin: float) -> Places:
    """A payoff asks for the same few dates at each of a search's many small calls."""
    places = whole_periods(np.frombuffer(times).reshape(shape), tenor, origin)
    if places.ndim:
        places.flags.writeable = False
    return places


def periods_in(length: float, tenor: float) -> int:
    if length < tenor * (1 - ON_TIME):
        raise InputError(f"must be at least one period, {tenor:g}.")
    return int(whole_periods(length, tenor))


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive periods. Period i runs from boundary i to boundary i + 1."""

    tenor: float
    """The nominal length of each."""
    first: float
    """The name of period 0."""
    times: Array
    """Of the boundaries."""
    accruals: Array
    fixings: Array
    """When each rate is set or, if compounded, starts to be."""
    notices: Array
    """When an option on a swap from each boundary is exercised."""
    compounded: bool
    fixed_frequency: float
    """Of a swap's fixed leg, unless the trade says otherwise."""
    dates: tuple[date, ...] = ()
    """Of the boundaries, where there are dates."""
    fixed_day_count: Callable[[date, date], float] | None = None
    _fixed_legs: dict[tuple[int, int, int], tuple[Places, Array]] = field(
        default_factory=dict, init=False, repr=False
    )

    @classmethod
    def even(cls, tenor: float, first: float, count: int, compounded: bool = False) -> "Periods":
        times = first + np.arange(count + 1) * tenor
        return cls(tenor, first, times, np.full(count, tenor), times[:-1], times, compounded, tenor)

    def __len__(self) -> int:
        return self.accruals.size

    @cached_property
    def names(self) -> Array:
        """Of the boundaries."""
        return self.first + np.arange(len(self) + 1) * self.tenor

    @property
    def lives(self) -> Array:
        """When each rate stops moving."""
        return self.times[1:] if self.compounded else self.fixings

    @cached_property
    def variance_times(self) -> Array:
        """A rate's variance over its volatility squared.

        In arrears, the volatility falls linearly to zero over the period (Lyashenko and Mercurio).
        """
        before = np.maximum(self.fixings, 0)
        if not self.compounded:
            return before
        left = np.maximum(self.times[1:], 0) - before
        return before + left**3 / (3 * np.diff(self.times) ** 2)

    def places(self, names: ArrayLike) -> Places:
        """The index of each boundary, or of the period that starts there."""
        times = np.asarray(names, float)
        return _places(times.tobytes(), times.shape, self.tenor, self.first)

    def bucket(self, boundary: int) -> str:
        """For a table's row."""
        return str(self.dates[boundary]) if self.dates else f"{self.times[boundary]:g}"

    def label(self, boundary: int) -> str:
        return self.bucket(boundary) + ("" if self.dates else " years")

    def fixed_leg(self, start: int, stop: int, frequency: float | None) -> tuple[Places, Array]:
        """For each period of a swap: the boundary that pays its fixed coupon, and its accrual.

        Payments count back from the end, so that the swap which remains at any date keeps them.
        """
        every = int(whole_periods(frequency or self.fixed_frequency, self.tenor))
        if (start, stop, every) not in self._fixed_legs:
            paid = stop - (stop - 1 - np.arange(start, stop)) // every * every
            accruals = self.accruals[start:stop]
            if day_count := self.fixed_day_count:
                origins = [self.dates[max(boundary - every, start)] for boundary in paid.tolist()]
                spans = zip(origins, self.dates[start:], self.dates[start + 1 :], strict=False)
                accruals = np.array([day_count(o, b) - day_count(o, a) for o, a, b in spans])
            self._fixed_legs[start, stop, every] = paid, accruals
        return self._fixed_legs[start, stop, every]
