"""Options on one fixing. Each accrues over its period, and pays at that period's end."""

import math
from typing import Literal

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.fields import Rate
from lsis_cli.market.periods import ON_TIME
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.models.lmm.model import RateObservation
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.payoffs.base import RatePayoff
from lsis_cli.payoffs.terms import Date, Strike

_SIDES = {"caplet": (1,), "floorlet": (-1,), "straddle": (1, -1)}


class _OneFixing(RatePayoff):
    fixing: Date
    strike: Strike

    def observation(self, schedule: Schedule) -> RateObservation:
        return RateObservation(schedule, self.fixing, since=self.fixing)

    def at_the_money(self, today: RatePaths) -> Array:
        return today.fixing(self.fixing)

    @property
    def has_one_region(self) -> bool:
        return self.type != "straddle"


class Optionlet(_OneFixing):
    """A caplet pays (L - strike)⁺, a floorlet (strike - L)⁺, and a straddle both."""

    type: Literal["caplet", "floorlet", "straddle"]

    def flows(self, paths: RatePaths) -> CashFlows:
        excess = paths.fixing(self.fixing) - self.strike
        rates = sum(np.maximum(side * excess, 0) for side in _SIDES[self.type])
        return paths.coupons(self.fixing, rates)

    def closed_form(self, marginals: Marginals) -> float:
        period = self.fixing, self.fixing
        return sum(marginals.options(*period, self.strike, side) for side in _SIDES[self.type])


class DigitalCaplet(_OneFixing):
    """Pays a rate of 1 if L is above the strike."""

    type: Literal["digital-caplet"]

    def flows(self, paths: RatePaths) -> CashFlows:
        return paths.coupons(self.fixing, paths.fixing(self.fixing) > self.strike)

    def closed_form(self, marginals: Marginals) -> float:
        return marginals.digitals(self.fixing, self.fixing, self.strike, 1)


class ResettingCaplet(RatePayoff):
    """A ratchet is struck at K_{j+1} = L_j + spread; a sticky caplet at min(L_j, K_j) + spread.

    For both, K_1 = L_0 + spread.
    """

    type: Literal["ratchet-caplet", "sticky-caplet"]
    fixing: Date
    spread: Rate

    def observation(self, schedule: Schedule) -> RateObservation:
        if (first := self._first(schedule.tenor)) > self.fixing - schedule.tenor / 2:
            cause = "must leave a whole period before it, to set the strike."
            raise InputError(f"{cause} Make it {schedule.tenor:g} or more.", "fixing")
        return RateObservation(schedule, self.fixing, since=first)

    def flows(self, paths: RatePaths) -> CashFlows:
        first = self.fixing - paths.tenor
        if self.type == "sticky-caplet":
            first = self._first(paths.tenor)
        earliest, *later, rate = paths.fixing(paths.dates(first, self.fixing))
        strike = earliest + self.spread
        for fixing in later:
            strike = np.minimum(fixing, strike) + self.spread
        return paths.coupons(self.fixing, np.maximum(rate - strike, 0))

    @property
    def has_one_region(self) -> bool:
        return True

    def _first(self, tenor: float) -> float:
        return self.fixing - max(math.floor(self.fixing / tenor + ON_TIME), 0) * tenor
