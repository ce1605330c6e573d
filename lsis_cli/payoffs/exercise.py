"""The right to cancel a trade, and the dates on which a right may be used."""

from typing import Any, Self

import numpy as np

from lsis_cli.errors import InputError, under
from lsis_cli.fields import Settings
from lsis_cli.market.periods import periods_in
from lsis_cli.market.schedule import Schedule
from lsis_cli.payoffs.base import RatePayoff
from lsis_cli.payoffs.terms import Length, When


def exercise_dates(
    first: float, every: float | None, end: float, tenor: float
) -> tuple[float, ...]:
    """From `first` on, for as long as a period remains before `end`."""
    stride = periods_in(every or tenor, tenor)
    return tuple((first + tenor * np.arange(0, round((end - first) / tenor), stride)).tolist())


class Cancellation(Settings):
    """On these dates the holder may drop every period that has not started."""

    first: When
    every: Length | None = None


class Cancellable(RatePayoff):
    cancellable: Cancellation | None = None

    def scheduled(self, schedule: Schedule | None) -> tuple[Self, Any]:
        payoff, observation = super().scheduled(schedule)
        if self.cancellable is None:
            return payoff, observation
        schedule, end = observation.schedule, observation.last_fixing + observation.schedule.tenor
        with under("cancellable", "first"):
            first = schedule.name_of(self.cancellable.first)
            if first > end - schedule.tenor / 2:
                raise InputError("leaves no period to cancel. Make it earlier.")
            if schedule.periods(first + schedule.tenor, first).notices[-2] < 0:
                raise InputError("is past. Give the next date on which it can still be cancelled.")
        with under("cancellable", "every"):
            dates = exercise_dates(first, self.cancellable.every, end, schedule.tenor)
        return payoff, observation._replace(notices=dates)
