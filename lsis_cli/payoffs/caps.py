"""Options on fixings. Each accrues over one period, and pays a period after it fixes."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.fields import Count, Rate
from lsis_cli.models.black import exercise_probability, option_value
from lsis_cli.models.lmm import RateSimulator, Schedule
from lsis_cli.models.rate_paths import RatePaths, tenor_dates
from lsis_cli.payoffs.base import Date, Payoff

_SIDES = {"caplet": (1,), "cap": (1,), "floorlet": (-1,), "floor": (-1,), "straddle": (1, -1)}


def accrued(paths: RatePaths, fixing: float | Array, rates: Array) -> Array:
    """The value today of `rates`, accrued from `fixing` and paid a period later."""
    return paths.accrual * rates * paths.discount(fixing + paths.accrual)


def _black(simulator: RateSimulator, fixing: float, strike: float, kind: str) -> float:
    forward, variance, annuity = simulator.black_inputs(fixing)
    displaced = strike + simulator.displacement
    return annuity * sum(option_value(forward, displaced, variance, side) for side in _SIDES[kind])


class _OneFixing(Payoff):
    fixing: Date

    def schedule(self) -> Schedule:
        return Schedule(self.fixing)


class Optionlet(_OneFixing):
    """A caplet pays (L - strike)⁺, a floorlet (strike - L)⁺, and a straddle both."""

    type: Literal["caplet", "floorlet", "straddle"]
    strike: Rate

    def value(self, paths: RatePaths) -> Array:
        excess = paths.fixing(self.fixing) - self.strike
        rates = np.sum([np.maximum(side * excess, 0) for side in _SIDES[self.type]], axis=0)
        return accrued(paths, self.fixing, rates)

    def closed_form(self, simulator: RateSimulator) -> float:
        return _black(simulator, self.fixing, self.strike, self.type)


class DigitalCaplet(_OneFixing):
    """Pays a rate of 1 if L is above the strike."""

    type: Literal["digital-caplet"]
    strike: Rate

    def value(self, paths: RatePaths) -> Array:
        return accrued(paths, self.fixing, (paths.fixing(self.fixing) > self.strike).astype(float))

    def closed_form(self, simulator: RateSimulator) -> float:
        forward, variance, annuity = simulator.black_inputs(self.fixing)
        return annuity * exercise_probability(
            forward, self.strike + simulator.displacement, variance, 1
        )


class ResettingCaplet(_OneFixing):
    """A ratchet is struck at K_{j+1} = L_j + spread; a sticky caplet at min(L_j, K_j) + spread.

    For both, K_1 = L_0 + spread.
    """

    type: Literal["ratchet-caplet", "sticky-caplet"]
    fixing: Annotated[Date, Field(ge=1e-3)]
    spread: Rate

    def value(self, paths: RatePaths) -> Array:
        *earlier, rate = paths.fixing(paths.dates(0, self.fixing))
        strike = np.full(rate.shape, np.inf)
        for fixing in earlier if self.type == "sticky-caplet" else earlier[-1:]:
            strike = np.minimum(fixing, strike) + self.spread
        return accrued(paths, self.fixing, np.maximum(rate - strike, 0))


class _Strip(Payoff):
    first_fixing: Date
    last_fixing: Date
    strike: Rate

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.last_fixing < self.first_fixing:
            cause = f"{self.last_fixing:g} is before first_fixing, {self.first_fixing:g}."
            raise InputError(f"{cause} Make it later.", "last_fixing")
        return self

    def schedule(self) -> Schedule:
        return Schedule(self.last_fixing)


class CapFloor(_Strip):
    """The caplets, or floorlets, that fix from first_fixing to last_fixing, both included."""

    type: Literal["cap", "floor"]

    def value(self, paths: RatePaths) -> Array:
        dates = paths.dates(self.first_fixing, self.last_fixing)
        rates = paths.fixing(dates)
        excess = rates - self.strike if self.type == "cap" else self.strike - rates
        return accrued(paths, dates, np.maximum(excess, 0)).sum(axis=0)

    def closed_form(self, simulator: RateSimulator) -> float:
        dates = tenor_dates(self.first_fixing, self.last_fixing, simulator.accrual)
        return sum(_black(simulator, date, self.strike, self.type) for date in dates)


class FlexiCap(_Strip):
    """A cap of which only the first max_exercises caplets to end in the money pay."""

    type: Literal["flexi-cap"]
    max_exercises: Annotated[Count, Field(ge=1, le=10**6)]

    def value(self, paths: RatePaths) -> Array:
        dates = paths.dates(self.first_fixing, self.last_fixing)
        excess = np.maximum(paths.fixing(dates) - self.strike, 0)
        exercises = np.zeros(excess.shape[1])
        for rate in excess:
            exercises += rate > 0
            rate *= exercises <= self.max_exercises
        return accrued(paths, dates, excess).sum(axis=0)
