"""Options on one asset."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.fields import Count, Number, Time
from lsis_cli.models.black import option_value
from lsis_cli.models.black_scholes import SpotPaths, SpotSimulator
from lsis_cli.payoffs.base import Payoff

Fixings = Annotated[Count, Field(ge=1, le=limits.DIMENSION)]


class _Option(Payoff):
    expiry: Time
    strike: Annotated[Number, Field(ge=0, le=1e100)]

    @property
    def _side(self) -> int:
        return 1 if self.type.endswith("call") else -1

    def value(self, paths: SpotPaths) -> Array:
        return paths.discount * np.maximum(self._side * (paths.spots.mean(axis=0) - self.strike), 0)

    def closed_form(self, simulator: SpotSimulator) -> float | None:
        if simulator.steps > 1:
            return None
        value = option_value(simulator.forward, self.strike, simulator.variance, self._side)
        return simulator.discount * value


class European(_Option):
    """Pays (S - strike)⁺ at expiry, or (strike - S)⁺ for a put."""

    type: Literal["call", "put"]

    def spot_dates(self) -> tuple[float, int]:
        return self.expiry, 1


class Asian(_Option):
    """An option on the arithmetic mean of evenly spaced fixings, today excluded."""

    type: Literal["asian-call", "asian-put"]
    fixings: Fixings

    def spot_dates(self) -> tuple[float, int]:
        return self.expiry, self.fixings
