"""Runs that are sized to a tolerance.

A run that stops when its own error bar looks small stops most readily when that bar is too small.
So earlier runs choose the size, and the answer comes from a fresh run of that size.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, NamedTuple, Protocol, TypeVar

from pydantic import Field, model_validator

from lsis_cli import limits
from lsis_cli.fields import Count, Number, Settings

_FASTEST_RATE = 0.6
"""That is trusted. The Greeks of `desk.yaml`'s Bermudan show 0.6 to 0.7, and prices more."""
_SIZING_GROWTH = 8
"""From one sizing run to the next. All before the last then cost a seventh of it."""


class Pace(NamedTuple):
    """How a run is sized from the one before."""

    margin: float
    """The final run aims this far inside the tolerance, so that it is seldom repeated."""
    leap: float
    """A run is the final one if it needs at most this many times the paths of the one before."""


USUAL_PACE = Pace(1.5, 8)
"""Sobol's error falls faster than is assumed, so a longer leap would overshoot."""
EXERCISE_PACE = Pace(1.1, 24)
"""With early exercise the error falls little faster than 1 / √paths, so a leap overshoots little.
A path is dear, so a rare repeat costs less than a wide margin."""


class Tolerance(Settings):
    """The 95% half-interval must be within `rtol` of the price, or within `atol`."""

    rtol: Annotated[Number, Field(gt=0)] | None = None
    atol: Annotated[Number, Field(gt=0)] | None = None
    max_paths: Annotated[Count, Field(ge=1024, le=limits.PATHS)] = limits.DEFAULT_BUDGET
    """For the sizing runs and the final run together."""
    is_default: bool = False
    """Whether neither was given, so that a price near zero may be judged by its flows instead."""

    @model_validator(mode="before")
    @classmethod
    def _default_to_rtol(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("rtol") is given.get("atol") is None:
            return given | {"rtol": limits.DEFAULT_RTOL, "is_default": True}
        return given

    @property
    def bounds(self) -> tuple[float | None, float | None, int]:
        """What every format has stored, by which a checkpoint is known."""
        return self.rtol, self.atol, self.max_paths

    def allowed(self, price: float) -> float:
        return max(self.atol or 0, (self.rtol or 0) * abs(price))


def excess_of(half_width: float, allowed: float) -> float:
    """At most 1 when the tolerance is met."""
    if not half_width:
        return 0
    return half_width / allowed if allowed else math.inf


class Run(Protocol):
    @property
    def paths(self) -> int: ...


Found = TypeVar("Found", bound=Run)


def sized_run(
    run: Callable[[str, int], Found],
    excess: Callable[[Found], float | None],
    first: Found,
    budget: int,
    pace: Pace = USUAL_PACE,
) -> tuple[Found, int]:
    """The final run, and the paths spent after `first`, which only starts the sizing.

    `run` takes a stage and a number of paths. `excess` is a run's half-interval over what is
    allowed, or None where more paths would not help.
    """
    sizing = Sizing(excess, first, budget, pace)
    size_together([sizing], lambda members, stage, paths: [run(stage, paths)])
    return sizing.latest, budget - sizing.left


class Sizing(Generic[Found]):
    """The runs of one figure, each sized by the one before."""

    def __init__(
        self, excess: Callable[[Found], float | None], first: Found, budget: int, pace: Pace
    ) -> None:
        self.latest, self.left, self._pace = first, budget, pace
        self._excess, self._paths, self._is_final = excess, first.paths, False
        self._before: tuple[int, float | None] = (0, None)

    def _rate(self, over: float) -> float:
        """The r in error ∝ paths^-r. Sobol's is 1/2 or more, and the last two runs may show it."""
        paths, earlier = self._before
        if not earlier or self._paths < 4 * paths or not 0 < over < earlier < math.inf:
            return 0.5
        seen = math.log(earlier / over) / math.log(self._paths / paths)
        return min(max(seen, 0.5), _FASTEST_RATE)

    def next_paths(self, is_rounded: bool) -> int | None:
        """None once `latest` is the answer. A size that `is_rounded` goes up to a power of two."""
        over = self._excess(self.latest)
        if self._is_final and (over is None or over <= 1 or self.left < self._paths):
            return None
        growth = (
            1
            if over is None
            else max(min(self._pace.margin * over, 1e6), 1) ** (1 / self._rate(over))
        )
        self._before = self._paths, over
        self._is_final = growth <= self._pace.leap
        self._paths = math.ceil(self._paths * (growth if self._is_final else _SIZING_GROWTH))
        if is_rounded:
            self._paths = 1 << (self._paths - 1).bit_length()
        if self._paths > (self.left if self._is_final else self.left // 2):
            self._paths, self._is_final = self.left, True
        return self._paths


def size_together(
    sizings: Sequence[Sizing[Found]], run: Callable[[list[int], str, int], list[Found]]
) -> None:
    """Figures that need as many paths share a run. `run` is told their places among `sizings`."""
    waiting = list(range(len(sizings)))
    for attempt in itertools.count(1):
        by_size: dict[int, list[int]] = {}
        for place in waiting:
            if (paths := sizings[place].next_paths(len(sizings) > 1)) is not None:
                by_size.setdefault(paths, []).append(place)
        if not by_size:
            return
        for paths, places in by_size.items():
            for place, found in zip(places, run(places, f"attempt {attempt}", paths), strict=True):
                sizings[place].latest = found
                sizings[place].left -= found.paths
        waiting = sorted(itertools.chain(*by_size.values()))
