"""A frozen policy: at each stop, the value of holding on, and a hedge for the step that follows.

Each term of the hedge is a known number times a Hermite polynomial of shocks that are not yet
known. So its mean is exactly zero, under any scheme and however well it was fitted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.market.periods import Places
from lsis_cli.pricing.exercise.regression import Regression
from lsis_cli.pricing.exercise.views import View, Viewer


def terms_of(view: View, centre: float, hedged: bool = True) -> list[Array]:
    """Those of the value of holding on and, if `hedged`, those of the hedge."""
    level, (front, third, two_thirds) = view.rates[0] - centre, view.rates[1:]
    slopes = [front, third, two_thirds, front * front, front * third, third * third]
    holding = np.array([np.ones(level.size), level, *slopes, *(view.open / view.discount)])
    if not hedged:
        return [holding]
    first, *others = view.shocks
    curved = first * first - 1
    hedge = [first, level * first, front * first, third * first, two_thirds * first]
    hedge += [curved, front * curved, third * curved, first * (curved - 2)]
    for shock in others:
        hedge += [shock, first * shock, front * shock, third * shock]
    hedge += [shock * shock - 1 for shock in others[:1]]
    return [holding, np.array(hedge)]


class Stop(NamedTuple):
    regression: Regression
    centre: float

    def holding(self, view: View, terms: list[Array]) -> list[Array]:
        """The value of holding on, and the hedge's gain if its terms are given."""
        parts = [view.discount * part for part in self.regression(view.rates[0], *terms)]
        return [view.kept + parts[0], *parts[1:]]


def exercises(viewer: Viewer, view: View, holding: Array) -> NDArray[np.bool_]:
    chosen = viewer.reward_now(view) > holding
    if viewer.enters:
        # Waiting is better if the swap is worth nothing, or the one from the next date more.
        chosen &= (view.open[0] + view.open[1] > 0) & (viewer.reward_now(view) > 0)
    return chosen


class Course(NamedTuple):
    """What following the policy gives on each path."""

    choices: Places
    """Which exercise date was taken, or their number if none was."""
    rewards: Array
    """What each choice would have paid."""
    gains: Array
    """Of the hedge, up to each choice."""
    parts: Array
    """(stops, paths): each is known by its stop, and they add up to the reward less the gain."""

    @property
    def reward(self) -> Array:
        return np.take_along_axis(self.rewards, self.choices[None, :], 0)[0]


@dataclass(frozen=True, eq=False)
class Policy:
    stops: tuple[Stop, ...]
    """For all but the last. There are none if nothing is random, and hindsight is then fair."""
    drift: Array
    """Towards the paths on which exercise pays."""

    def follow(
        self, viewer: Viewer, normals: Array, hedged: bool, flips: Array | None = None
    ) -> Course:
        paths, never = normals.shape[1], len(viewer.exercises)
        choices, held = np.full(paths, never), np.ones(paths, bool)
        parts, gains = np.zeros((viewer.stops, paths)), np.zeros((never + 1, paths))
        counted, gain = np.zeros(paths), np.zeros(paths)
        for stop, view in viewer.views(normals, hedged and bool(self.stops), flips):
            if view.rewards is not None:
                value, hedge = view.rewards[-1], []
            elif self.stops:
                own = self.stops[stop]
                value, *hedge = own.holding(view, terms_of(view, own.centre, hedged))
            else:
                continue
            ends = np.zeros(paths, bool)
            if stop in viewer.exercises:
                ends, date = held & exercises(viewer, view, value), viewer.exercises.index(stop)
                choices[ends], gains[date] = date, gain
                value = np.where(ends, viewer.reward_now(view), value)
            parts[stop] = (value - counted) * (held if hedged else ends)
            counted, held = counted + parts[stop], held & ~ends
            for step in hedge:
                counted, gain = counted + step * held, gain + step
        assert view.rewards is not None
        gains[never] = gain
        course = Course(
            choices if self.stops else view.rewards.argmax(0), view.rewards, gains, parts
        )
        parts[-1] += course.reward - counted
        return course
