"""The dual upper bound, and the chance of exercise at each date.

For any martingale M from zero, E[max_k (reward_k - M_k)] is at least the true price (Rogers; Haugh
and Kogan). The martingale control is such an M, so no nested simulation is needed.
A decision that is due today is the same on every path, so its maximum is taken outside the mean.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.engine import Measured, measure
from lsis_cli.montecarlo.estimate import Estimate, Record
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.tolerance import Tolerance, excess_of
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.drift import both_sides
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.product import OfProduct

_PATHS = 16_384
"""They give each chance of exercise to 0.4% at worst."""
_FEWEST_PATHS = 2048
"""A price to a tolerance starts with these, which give each chance to about 1%."""
_OF_THE_GAP = 0.25
"""A gap that is wider than the tolerance need be known only to this share of itself."""


class ExerciseChance(Record):
    """Under the spot measure."""

    bucket: str
    """The start of the first period that is entered or cancelled."""
    time: float
    """Of the decision."""
    value: float
    stderr: float


@dataclass(frozen=True, eq=False)
class _GapAndChoices(OfProduct):
    """The gap, or those of exercising today and of waiting; then a row for each date."""

    product: Exercisable

    def __call__(self, normals: Array) -> Array:
        return self.product.in_parts(self._outputs, normals)

    def _outputs(self, normals: Array) -> Array:
        outcome = self.product.follow(normals, controlled=True)
        controlled = outcome.rewards - outcome.martingale
        taken = np.take_along_axis(controlled, outcome.choices[None, :], 0)
        is_due = 0 in self.product.states.right.dates
        gaps = [each.max(axis=0) - taken for each in np.split(controlled, [1] * is_due)]
        return np.vstack([*gaps, outcome.choices == np.arange(len(controlled) - 1)[:, None]])


def bounds_of(
    product: Exercisable,
    problem: Problem,
    lower: Estimate,
    workers: Workers,
    tolerance: Tolerance | None = None,
) -> tuple[Estimate, list[ExerciseChance]]:
    """The bound is `lower` plus a gap that no path makes negative, and that has little noise."""
    started, notional = time.perf_counter(), product.trade.notional
    outputs, dates = _GapAndChoices(product), len(product.states.right.dates)

    def run(stage: str, paths: int) -> tuple[Measured, list[Measured]]:
        found = measure(problem, both_sides(product), outputs, stage, paths, workers)
        gaps = found[:-dates]
        highest = max(gaps, key=lambda gap: gap.value + gap.half_width)
        return highest._replace(value=max(gap.value for gap in gaps)), found[-dates:]

    gap, chances = run("bounds", _FEWEST_PATHS if tolerance else _PATHS)
    if tolerance:
        allowed = max(tolerance.allowed(lower.price) / abs(notional or 1), _OF_THE_GAP * gap.value)
        if (over := excess_of(gap.half_width, allowed)) > 1:
            paths = min(_FEWEST_PATHS * (1.2 * min(over, 1e3)) ** 2, _PATHS)
            gap, chances = run("more bounds", int(paths))
    price = lower.price + notional * gap.value
    half_width = math.hypot(lower.half_width if lower.ci95 else 0, notional * gap.half_width)
    upper = Estimate(
        price=price,
        stderr=math.hypot(lower.stderr or 0, notional * gap.stderr),
        ci95=(price - half_width, price + half_width),
        paths=gap.paths,
        seconds=time.perf_counter() - started,
    )
    periods = product.observation.periods
    exercise = product.states.right.exercise
    return upper, [
        ExerciseChance(
            bucket=periods.bucket(place),
            time=when,
            value=c.value,
            stderr=c.stderr,
        )
        for place, when, c in zip(exercise.boundaries, exercise.times, chances, strict=True)
    ]
