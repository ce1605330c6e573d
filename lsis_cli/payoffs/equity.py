"""Options on one asset."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from lsis_cli import limits
from lsis_cli.doubts import doubt
from lsis_cli.errors import InputError
from lsis_cli.fields import Count, Time
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.black import option_value
from lsis_cli.models.black_scholes import SpotObservation, SpotPaths, SpotSimulator
from lsis_cli.models.flows import CashFlows
from lsis_cli.payoffs.base import Payoff
from lsis_cli.payoffs.terms import SpotStrike, struck_spot

Fixings = Annotated[Count, Field(ge=1, le=limits.DIMENSION)]


class _Option(Payoff):
    expiry: Time
    strike: SpotStrike

    def scheduled(self, schedule: Schedule | None) -> tuple[Self, Any]:
        if schedule is not None:
            raise InputError(f"'{self.type}' needs a model of type black-scholes.", "type")
        return self, SpotObservation(self.expiry, getattr(self, "fixings", 1))

    def struck(self, simulator: SpotSimulator) -> Self:
        strike: Any = self.strike
        if not isinstance(strike, str):
            if 0 < strike < (spot := simulator.model.spot) / 20:
                doubt(
                    f"A strike of {strike:g} is far below the spot, {spot:g}. A share is like 105%."
                )
            return self
        return self.model_copy(update={"strike": struck_spot(strike, simulator.model.spot)})

    def flows(self, paths: SpotPaths) -> CashFlows:
        amounts = np.maximum(self._side * (paths.spots.mean(axis=0) - self.strike), 0)
        return CashFlows(amounts[None, :], np.array([self.expiry]), np.zeros(1))

    def closed_form(self, marginals: SpotSimulator) -> float | None:
        if marginals.steps > 1:
            return None
        value = option_value(marginals.forward, self.strike, marginals.variance, self._side)
        return marginals.discount * value

    @property
    def has_one_region(self) -> bool:
        return True

    @property
    def _side(self) -> int:
        return 1 if self.type.endswith("call") else -1


class European(_Option):
    """Pays (S - strike)⁺ at expiry, or (strike - S)⁺ for a put."""

    type: Literal["call", "put"]


class Asian(_Option):
    """An option on the arithmetic mean of evenly spaced fixings, today excluded."""

    type: Literal["asian-call", "asian-put"]
    fixings: Fixings
