"""Options on swap rates."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.fields import Rate
from lsis_cli.models.lmm import Schedule
from lsis_cli.models.rate_paths import RatePaths
from lsis_cli.payoffs.base import Date, Payoff
from lsis_cli.payoffs.caps import accrued


class Swaption(Payoff):
    """Is worth annuity × (swap rate - strike)⁺ at expiry to a payer; the reverse to a receiver."""

    type: Literal["swaption"]
    expiry: Date
    end: Date
    strike: Rate
    side: Literal["payer", "receiver"] = "payer"
    discounted: bool = True

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.end < self.expiry + 1e-4:
            cause = f"{self.end:g} is not after the expiry, {self.expiry:g}."
            raise InputError(f"{cause} Give the swap's last payment date, not its length.", "end")
        return self

    def schedule(self) -> Schedule:
        return Schedule(self.expiry, (self.expiry,), self.end)

    def value(self, paths: RatePaths) -> Array:
        rate, annuity = paths.swap(self.expiry, self.end)
        excess = rate - self.strike if self.side == "payer" else self.strike - rate
        value = annuity * np.maximum(excess, 0)
        return value * paths.discount(self.expiry) if self.discounted else value

    def notes(self) -> list[str]:
        note = (
            "With discounted: false, a swaption's figure is its mean value at expiry, undiscounted."
        )
        return [] if self.discounted else [note]


class CmsSpreadCaplet(Payoff):
    """A caplet on the swap rate of tenor `long` less that of tenor `short`."""

    type: Literal["cms-spread-caplet"]
    fixing: Date
    long: Annotated[Date, Field(ge=1e-3)]
    short: Annotated[Date, Field(ge=1e-3)]
    strike: Rate

    def schedule(self) -> Schedule:
        return Schedule(self.fixing, (self.fixing,), self.fixing + max(self.long, self.short))

    def value(self, paths: RatePaths) -> Array:
        long, _ = paths.swap(self.fixing, self.fixing + self.long)
        short, _ = paths.swap(self.fixing, self.fixing + self.short)
        return accrued(paths, self.fixing, np.maximum(long - short - self.strike, 0))
