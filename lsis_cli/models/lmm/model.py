"""One model for a whole config. Each L + displacement is lognormal, under the spot measure."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.market.periods import Periods
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.lmm.grid import Grid
from lsis_cli.models.lmm.simulator import RateSimulator
from lsis_cli.models.lmm.strip import Market, Strip
from lsis_cli.models.lmm.volatility import Volatility


class RateObservation(NamedTuple):
    """What a payoff looks at, by the names of its own schedule's periods."""

    schedule: Schedule
    last_fixing: float | None
    curves: tuple[float, ...] = ()
    """The dates on which it sees the forwards out to `end`."""
    end: float = -math.inf
    since: float = math.inf
    """Its first period, which matters if that has begun."""
    remembers: bool = False
    """Whether what it pays can depend on periods that are already paid."""
    notices: tuple[float, ...] = ()
    """More dates on which its holder decides something."""

    @property
    def reach(self) -> float:
        """Its last payment date."""
        if self.last_fixing is None:
            return self.end
        return max(self.last_fixing + self.schedule.tenor, self.end)

    def grid(self, substeps: int) -> Grid:
        """Only the rates and the steps that are needed."""
        dates = [*self.curves, *self.notices]
        periods = self.schedule.periods(self.reach, min([self.since, *dates]))
        if periods.times[-1] <= 0:
            raise InputError(f"the trade has ended: its last payment was on {periods.label(-1)}.")
        places = periods.places(dates)
        if (looks := periods.notices[places]).min(initial=0) < 0:
            start = periods.label(places[looks.argmin()])
            raise InputError(f"the curve of the period from {start} is past, and is not known.")
        # A value on a curve's date is discounted by every rate before it.
        last = places.max(initial=0) - 1
        if self.last_fixing is not None:
            last = max(last, int(periods.places(self.last_fixing)))
        end = max([0, *looks, *periods.lives[: last + 1]])
        return Grid.until(end, periods, looks, substeps)


@dataclass(frozen=True, eq=False)
class LiborMarketModel:
    market: Market
    volatility: Volatility
    displacement: float
    horizon: float
    """The last payment date that the correlation was reduced over."""
    corrected: bool = True
    """Whether the scheme is predictor-corrector, and not Euler's."""
    steps_per_period: int | None = None
    """None is one step, which a price may refine as far as its tolerance needs."""

    @property
    def may_refine(self) -> bool:
        return self.steps_per_period is None

    @property
    def schedule(self) -> Schedule:
        return self.market.schedule

    def simulator(self, observation: RateObservation, refinement: int = 1) -> RateSimulator:
        grid = observation.grid((self.steps_per_period or 1) * refinement)
        if grid.steps > limits.DIMENSION:
            cause = f"{grid.steps:,} steps is past the limit of {limits.DIMENSION:,} dimensions."
            raise InputError(f"{cause} Use fewer.", "steps_per_period")
        strip = self.market.strip(grid.periods, observation.remembers)
        displaced = displaced_forwards(strip, self.displacement)
        curves = sorted(set(grid.periods.places(observation.curves).tolist()))
        loadings = self._loadings(grid, displaced)
        return RateSimulator(
            strip, grid, self.displacement, self.corrected, loadings, tuple(curves)
        )

    def _loadings(self, grid: Grid, displaced: Array) -> Array:
        still = np.zeros((grid.steps, len(grid.periods), 0))
        if not grid.steps:
            return still
        with under("volatility"):
            live = self.volatility.loadings(grid, displaced) * grid.fading[..., None]
        return np.pad(live, ((0, 0), (grid.live.start, 0), (0, 0))) if live.any() else still


def displaced_forwards(strip: Strip, displacement: float) -> Array:
    """L + δ, which must be positive for every rate that is not yet known."""
    periods: Periods = strip.periods
    if periods.accruals.max() * displacement >= 1:
        cause = "would let discount factors turn negative."
        raise InputError(f"{cause} Keep it under 1 / accrual.", "displacement")
    displaced = strip.forwards + displacement
    if (negative := (displaced <= 0) & (periods.lives >= 0)).any():
        first = int(negative.argmax())
        raise InputError(
            f"the forward L_{first}, which starts at {periods.label(first)}, is "
            f"{strip.forwards[first]:.4%}, and a lognormal rate cannot be zero or negative. The "
            f"lowest forward needs a displacement above {-strip.forwards[negative].min():.4%}: set "
            "it to the shift that your volatilities are quoted with, such as 3%.",
            "displacement",
        )
    return displaced
