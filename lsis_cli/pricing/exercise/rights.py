"""What differs between a right to enter a trade and a right to cancel one.

At each stop, the periods whose notice is not yet past are open. The trade's flows fall into four
parts: of the periods before those; of the first open one; of the rest until the next exercise
date; and of all later ones. Values are today's, for a notional of 1, with paths on the last axis.
"""

import bisect
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array, Indices
from lsis_cli.models.capabilities import Stepping
from lsis_cli.models.rates.observation import RateObservation
from lsis_cli.models.rates.paths import RatePaths, Snapshot
from lsis_cli.payoffs.trade import Exercise

Mask = NDArray[np.bool_]


class Stakes(NamedTuple):
    """What is at stake at one stop."""

    accrued: Array
    """What the holder has by holding on, whatever comes."""
    open: Array
    """The three open parts, less whatever of them is in `accrued`."""
    exercise_value: Array
    least_continuation: Array
    """Holding on is known to be worth this much, whatever a regression says."""


class Right(ABC):
    keeps_curves: bool
    """Whether its flows can depend on curves that were observed at earlier stops."""
    observes_its_dates: bool
    """Whether the trade's observed curves are those of its exercise dates, one for each."""

    def __init__(self, exercise: Exercise, observation: RateObservation) -> None:
        self.exercise, self.periods = exercise, observation.periods
        self.dates: list[int] = np.searchsorted(observation.stops, exercise.times).tolist()
        """The stop of each exercise date."""
        self.choices = np.append(exercise.boundaries, len(self.periods))
        """The boundary of each date, and then one that stands for never exercising."""
        self.times = self._times(observation.stops)
        self.first_open = self._first_open(np.searchsorted(exercise.notice_times, self.times))
        self.next_choice = self.choices[
            np.searchsorted(exercise.boundaries, self.first_open, "right")
        ]

    def parts(self, stop: int, periods: Indices) -> Mask:
        """Which flows, by their `periods`, are in each part: (4, flows). More rows may follow."""
        first = self.first_open[stop]
        edges = first, first + 1, max(self.next_choice[stop], first + 1)
        return np.searchsorted(edges, periods, "right") == np.arange(4)[:, None]

    @abstractmethod
    def is_held(self, periods: Indices, choices: Indices) -> Mask:
        """Whether the holder gets each flow after each of some choices: (flows, choices)."""

    @abstractmethod
    def stakes(self, stop: int, values: Array, fees: Array) -> Stakes:
        """From the `values` of the `parts`, and of each choice's `fees`: (choices, paths or 1)."""

    @abstractmethod
    def rewards(self, values: Array, exercise_values: list[Array], fees: Array) -> Array:
        """What each choice would have paid, from the last stop's `values`: (choices, paths)."""

    def paths_for(self, simulator: Any, observed: Any, choices: Indices) -> RatePaths:
        """Those on which the flows are to be valued, after each path's choice."""
        return simulator.paths_of(observed)

    def emphasis(self, first: int, importance: Array) -> Array | float:
        """How much each rate counts in the leading regressor, from how much each date does."""
        return 1.0

    def fees(self, snapshot: Snapshot) -> Array:
        """Today's value of each choice's: (choices, paths or 1)."""
        if not self.exercise.fees:
            return np.zeros((self.choices.size, 1))
        paths = snapshot.paths()
        return np.vstack([paths.present_values(self.exercise.fees), np.zeros(len(paths))])

    def _choices_at(self, stop: int) -> list[int]:
        """The next two choices, from this stop's own on."""
        first = bisect.bisect_left(self.dates, stop)
        return [first, min(first + 1, len(self.dates))]

    def _times(self, stops: Array) -> Array:
        """Of the stops that matter."""
        return stops

    def _first_open(self, unnoticed: Indices) -> Indices:
        return np.minimum(unnoticed, len(self.periods))


class RightToEnter(Right):
    """What is entered is a swap, so its value on the forwards of the moment is exact."""

    keeps_curves, observes_its_dates = False, True

    def parts(self, stop: int, periods: Indices) -> Mask:
        """What is past cannot be entered, so the first part is left empty."""
        return super().parts(stop, periods) & (np.arange(4) > 0)[:, None]

    def is_held(self, periods: Indices, choices: Indices) -> Mask:
        return periods[:, None] >= self.choices[choices]

    def stakes(self, stop: int, values: Array, fees: Array) -> Stakes:
        """By waiting, the holder has the swap from the next date, or nothing."""
        parts, (now, later) = values[1:], fees[self._choices_at(stop)]
        value, waiting = parts.sum(axis=0) - now, np.maximum(parts[2] - later, 0)
        return Stakes(np.zeros(value.size), parts, value, waiting)

    def rewards(self, values: Array, exercise_values: list[Array], fees: Array) -> Array:
        return np.array([*exercise_values, np.zeros(values.shape[1])])

    def paths_for(self, simulator: Stepping, observed: Any, choices: Indices) -> RatePaths:
        return simulator.frozen_at(observed, np.minimum(choices, len(self.dates) - 1))

    def emphasis(self, first: int, importance: Array) -> Array:
        boundaries = self.exercise.boundaries
        later = importance * (boundaries >= first)
        return 1 + later @ (boundaries[:, None] <= np.arange(len(self.periods)))

    def _times(self, stops: Array) -> Array:
        return stops[: self.dates[-1] + 1]

    def _first_open(self, unnoticed: Indices) -> Indices:
        return self.choices[np.searchsorted(self.exercise.boundaries, unnoticed)]


class RightToCancel(Right):
    keeps_curves, observes_its_dates = True, False

    def parts(self, stop: int, periods: Indices) -> Mask:
        """At the last stop there follows a row for each choice, with the flows that it keeps."""
        parts = super().parts(stop, periods)
        if stop < self.times.size - 1:
            return parts
        return np.vstack([parts, self.is_held(periods, np.arange(self.choices.size)).T])

    def is_held(self, periods: Indices, choices: Indices) -> Mask:
        return periods[:, None] < np.append(self.exercise.boundaries, np.inf)[choices]

    def stakes(self, stop: int, values: Array, fees: Array) -> Stakes:
        accrued, parts, first = values[0], values[1:4], self.first_open[stop]
        if first < len(self.periods) and self.periods.expiry_times[first] <= self.times[stop]:
            accrued, parts[0] = accrued + parts[0], 0
        value = values[0] - fees[self._choices_at(stop)[0]]
        return Stakes(accrued, parts, value, np.full(value.size, -np.inf))

    def rewards(self, values: Array, exercise_values: list[Array], fees: Array) -> Array:
        return values[4:] - fees


def right_of(exercise: Exercise, observation: RateObservation) -> Right:
    return (RightToEnter if exercise.enters else RightToCancel)(exercise, observation)
