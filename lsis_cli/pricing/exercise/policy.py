"""A frozen policy: at each stop, a continuation value and a step of the martingale control.

Each term of the martingale is a known number times a function of shocks that are not yet known: a
Hermite polynomial, or a change in one of the chances of `digitals`. So its mean is exactly zero,
under any scheme and however well it was fitted.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array, Indices
from lsis_cli.pricing.exercise.regression import Regression
from lsis_cli.pricing.exercise.states import State, States


def terms_of(state: State, centre: float, controlled: bool = True) -> list[Array]:
    """The regressors of continuation and, if `controlled`, of the martingale: (terms, paths)."""
    groups = _smooth_terms(state, centre, controlled)
    if state.chances is not None and state.jumps is not None:
        groups = [
            np.vstack(pair) for pair in zip(groups, (state.chances, state.jumps), strict=False)
        ]
    return groups if state.alive is None else [terms * state.alive for terms in groups]


def chances_among(state: State, terms: list[Array]) -> Indices:
    """The rows of the stacked `terms` that come from `digitals`. They end each group."""
    if state.chances is None or state.jumps is None:
        return np.empty(0, np.intp)
    ends, counts = (
        np.cumsum([len(group) for group in terms]),
        (len(state.chances), len(state.jumps)),
    )
    return np.hstack([np.arange(end - count, end) for end, count in zip(ends, counts, strict=True)])


def _smooth_terms(state: State, centre: float, controlled: bool) -> list[Array]:
    level, (front, third, two_thirds) = state.rates[0] - centre, state.rates[1:]
    shape = [front, third, two_thirds, front * front, front * third, third * third]
    if state.variance is not None:
        start, mean, *innovations = state.variance
        root = np.sqrt(start)
        shape += [start, root, start * front, start * third]
    continuation = np.array([np.ones(level.size), level, *shape, *(state.open / state.discount)])
    if not controlled:
        return [continuation]
    # z's mean over the step is independent of the shocks, so scaling them keeps each mean at zero.
    square = 1 if state.variance is None else mean
    first, *others = state.shocks if state.variance is None else state.shocks * np.sqrt(square)
    curved = first * first - square
    martingale = [first, level * first, front * first, third * first, two_thirds * first]
    martingale += [curved, front * curved, third * curved, first * (curved - 2 * square)]
    for shock in others:
        martingale += [shock, first * shock, front * shock, third * shock]
    martingale += [shock * shock - square for shock in others[:1]]
    if state.variance is not None:
        for innovation in innovations:
            martingale += [innovation, innovation / (root + 0.5), innovation * front]
        spread = 1 / (np.sqrt(mean) + 0.5)
        martingale += [first * spread, first * root, first * innovations[1], first * spread * level]
        martingale += [curved * spread, curved * spread**2, first * (curved - 2 * mean) * spread**2]
    return [continuation, np.array(martingale)]


class Stop(NamedTuple):
    regression: Regression
    centre: float
    """The mean of the leading regressor in training."""
    offset: float = 0.0
    """What the regression misses on the exercise boundary, in units of the stop's discount."""
    offset_error: float = 0.0

    def continuation(self, state: State, terms: list[Array]) -> list[Array]:
        """The continuation value and, if its terms are given, the martingale's next step."""
        parts = [state.discount * part for part in self.regression(state.rates[0], *terms)]
        return [state.accrued + parts[0], *parts[1:]]

    def exercises(self, state: State, continuation: Array, nudge: float = 0.0) -> NDArray[np.bool_]:
        """With the boundary moved by `nudge` of its standard errors."""
        offset = self.offset + nudge * self.offset_error
        return exercises(state, continuation + offset * state.discount)


def exercises(state: State, continuation: Array) -> NDArray[np.bool_]:
    return state.exercise_value > np.maximum(continuation, state.least_continuation)


class Outcome(NamedTuple):
    """What following the policy gives on each path."""

    choices: Indices
    """Which exercise date was taken, or their number if none was."""
    rewards: Array
    """(choices, paths): what each choice would have paid."""
    martingale: Array
    """(choices, paths): its value at each choice."""
    parts: Array
    """(stops, paths): each is known by its stop. They add up to the reward less the martingale."""

    @property
    def reward(self) -> Array:
        return np.take_along_axis(self.rewards, self.choices[None, :], 0)[0]


@dataclass(frozen=True, eq=False)
class Policy:
    stops: tuple[Stop, ...]
    """For all but the last. There are none if nothing is random, and hindsight is then fair."""
    drift: Array
    """Towards the paths on which exercise pays."""
    today: bool | None = None
    """A decision that is due today, once it is taken. No shift of the market then changes it."""
    is_brief: bool = False
    """Whether it was trained for a loose tolerance, which a rough drift serves too."""
    waiting: Array | None = None
    """If one date is nearly always taken: a drift towards the paths on which it is not."""
    nudge: float = 0.0
    """Moves every later boundary by so many of its standard errors, to see what they cost."""

    @property
    def distance(self) -> float:
        """The length of its drift: about how many standard deviations out exercise pays."""
        return float(np.linalg.norm(self.drift))

    def exercises_today(self, states: States) -> bool:
        any_path = np.zeros((self.drift.size, 1))
        return 0 in states.right.dates and not self.follow(states, any_path, False).choices[0]

    def _exercises(self, stop: int, state: State, continuation: Array) -> NDArray[np.bool_] | bool:
        if stop == 0 and self.today is not None:
            return self.today
        if stop >= len(self.stops):  # At the last stop, the continuation value is exact.
            return exercises(state, continuation)
        return self.stops[stop].exercises(state, continuation, self.nudge * bool(stop))

    def follow(
        self,
        states: States,
        normals: Array,
        controlled: bool,
        flips: Array | None = None,
        observed: Any = None,
    ) -> Outcome:
        dates, paths = states.right.dates, normals.shape[1]
        choices, held = np.full(paths, len(dates)), np.ones(paths, bool)
        parts, martingales = np.zeros((states.stops, paths)), np.zeros((len(dates) + 1, paths))
        counted, martingale = np.zeros(paths), np.zeros(paths)
        for stop, state in states(normals, controlled and bool(self.stops), flips, observed):
            if state.rewards is not None:
                value, steps = state.rewards[-1], []
            elif self.stops:
                own = self.stops[stop]
                value, *steps = own.continuation(state, terms_of(state, own.centre, controlled))
            else:
                continue
            ends = np.zeros(paths, bool)
            if stop in dates:
                ends, date = held & self._exercises(stop, state, value), dates.index(stop)
                choices[ends], martingales[date] = date, martingale
                value = np.where(ends, state.exercise_value, value)
            parts[stop] = (value - counted) * (held if controlled else ends)
            counted, held = counted + parts[stop], held & ~ends
            for step in steps:
                counted, martingale = counted + step * held, martingale + step
        assert state.rewards is not None
        martingales[-1] = martingale
        choices = choices if self.stops else state.rewards.argmax(0)
        outcome = Outcome(choices, state.rewards, martingales, parts)
        parts[-1] += outcome.reward - counted
        return outcome
