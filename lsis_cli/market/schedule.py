"""A schedule is an endless run of periods. A model has one, and a trade off it gets its own."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Protocol

from lsis_cli import limits
from lsis_cli.errors import InputError
from lsis_cli.market.periods import ON_TIME, Periods, whole_periods

When = float | str
"""A time as a config gives it: years from the spot date, or an ISO date."""


class Schedule(Protocol):
    @property
    def tenor(self) -> float: ...

    @property
    def compounded(self) -> bool: ...

    @property
    def today(self) -> date | None: ...

    def through(self, start: When) -> "Schedule":
        """The schedule on which a period starts at `start`: this one, if it can be."""

    def expiring(self, expiry: When) -> tuple["Schedule", float]:
        """The schedule of the swap that an option with this expiry enters, and its start's name."""

    def name_of(self, boundary: When) -> float:
        """Refuses a time that is no boundary."""

    def periods(self, until: float, since: float = math.inf) -> Periods:
        """Out to the boundary `until`, from the first that has not begun, or from `since`."""


def require_few(rates: int) -> int:
    if rates > limits.RATES:
        cause = f"{rates:,} rates are needed, past the limit of {limits.RATES}."
        raise InputError(f"{cause} Use a longer accrual or an earlier date.")
    return rates


@dataclass(frozen=True)
class EvenSchedule:
    """Periods of exactly `tenor` years, the first from `offset`."""

    tenor: float
    compounded: bool = False
    today: date | None = None
    offset: float = 0.0

    def through(self, start: When) -> "EvenSchedule":
        time = self._years(start)
        offset = time - math.floor(time / self.tenor + ON_TIME) * self.tenor
        return replace(self, offset=offset if offset > ON_TIME * self.tenor else 0.0)

    def expiring(self, expiry: When) -> tuple["EvenSchedule", float]:
        schedule = self.through(expiry)
        return schedule, schedule.name_of(expiry)

    def name_of(self, boundary: When) -> float:
        count = int(whole_periods(self._years(boundary), self.tenor, self.offset))
        return self.offset + count * self.tenor

    def periods(self, until: float, since: float = math.inf) -> Periods:
        count = require_few(int(whole_periods(until, self.tenor, self.offset)))
        return Periods.even(self.tenor, self.offset, count, self.compounded)

    def _years(self, when: When) -> float:
        if not isinstance(when, str):
            return when
        if self.today is None:
            raise InputError(f"{when} is a date, so the model needs a `valuation_date`.")
        if (days := (date.fromisoformat(when) - self.today).days) < 0:
            raise InputError(f"{when} is past. A trade that is running needs the model's `index`.")
        return days / 365
