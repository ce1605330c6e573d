"""What every payoff has, and how it joins a model to make a function of standard normals."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.fields import Number, Settings, Time
from lsis_cli.kernels.simd import BUNDLE
from lsis_cli.models.black_scholes import BlackScholes, SpotSimulator
from lsis_cli.models.lmm import LiborMarketModel, RateSimulator, Schedule
from lsis_cli.models.rate_paths import periods_of

Model = BlackScholes | LiborMarketModel

_OBSERVATIONS_AT_ONCE = 2**21


class Payoff(Settings):
    """A new payoff gives `value`, and `schedule` for rates or `spot_dates` for an asset."""

    type: str
    notional: Annotated[Number, Field(ge=-1e100, le=1e100)] = 1.0

    def value(self, paths: Any) -> Array:
        """Each path's cash flows for a notional of 1, discounted to today."""
        raise NotImplementedError

    def closed_form(self, simulator: Any) -> float | None:
        """The price for a notional of 1 with no time-step bias, where a formula gives it."""
        return None

    def schedule(self) -> Schedule:
        raise InputError(f"'{self.type}' needs a model of type black-scholes.", "type")

    def spot_dates(self) -> tuple[float, int]:
        """The expiry, and the number of evenly spaced fixings up to it."""
        raise InputError(f"'{self.type}' needs a model of type lmm.", "type")

    def dates(self) -> dict[str, Any]:
        """The fields that must lie on the tenor grid."""
        fields = type(self).model_fields
        return {name: value for name, value in self if value and ON_GRID in fields[name].metadata}

    def notes(self) -> list[str]:
        """What a reader of the price must know."""
        return []


ON_GRID = object()
Date = Annotated[Time, ON_GRID]


@dataclass(frozen=True, eq=False)
class Product:
    """A payoff in a model: an integrand."""

    payoff: Payoff
    simulator: SpotSimulator | RateSimulator

    @classmethod
    def of(cls, model: Model, payoff: Payoff) -> "Product":
        if isinstance(model, BlackScholes):
            with under("payoff"):
                return cls(payoff, SpotSimulator(model, *payoff.spot_dates()))
        with under("payoff"):
            schedule = payoff.schedule()
            for name, date in payoff.dates().items():
                with under(name):
                    periods_of(date, model.accrual)
        with under("model"):
            product = cls(payoff, model.simulator(schedule))
        if product.steps * product.factors > limits.DIMENSION:
            raise InputError(
                f"{product.steps:,} steps × {product.factors} factors is past the limit of "
                f"{limits.DIMENSION:,} dimensions. Use fewer of either.",
                "model",
                "steps_per_period",
            )
        return product

    @property
    def steps(self) -> int:
        return self.simulator.steps

    @property
    def factors(self) -> int:
        return self.simulator.factors

    @property
    def durations(self) -> Array:
        return np.ones(self.steps)

    def __call__(self, normals: Array) -> Array:
        # A few normals can drive a long curve, so a block may be too many paths to hold.
        at_once = max(_OBSERVATIONS_AT_ONCE // self.simulator.observations // BUNDLE, 1) * BUNDLE
        parts = np.split(normals, range(at_once, normals.shape[1], at_once), axis=1)
        values = [self.payoff.value(self.simulator(np.ascontiguousarray(part))) for part in parts]
        return self.payoff.notional * np.concatenate(values)

    def closed_form(self) -> float | None:
        value = self.payoff.closed_form(self.simulator)
        if value is None or not math.isfinite(price := self.payoff.notional * value):
            return None
        return price

    def notes(self) -> list[str]:
        if isinstance(self.simulator, SpotSimulator) or self.closed_form() is None:
            return self.payoff.notes()
        bias = "A closed form has no time-step bias, so a gap beyond the error is that bias."
        return [*self.payoff.notes(), bias]

    def step_bias(self) -> "StepBias | None":
        """None where the model is stepped exactly."""
        if isinstance(self.simulator, SpotSimulator) or not self.factors:
            return None
        if 2 * self.steps * self.factors > limits.DIMENSION:
            raise InputError(
                f"Halving the step passes the limit of {limits.DIMENSION:,} dimensions."
            )
        return StepBias(self, replace(self, simulator=self.simulator.with_half_the_step()))


@dataclass(frozen=True, eq=False)
class StepBias:
    """An integrand whose mean is the time-step bias of `coarse`, if that is linear in the step:
    twice the gap to `fine`, which takes the same Brownian path in steps of half the length."""

    coarse: Product
    fine: Product

    @property
    def steps(self) -> int:
        return self.fine.steps

    @property
    def factors(self) -> int:
        return self.fine.factors

    @property
    def durations(self) -> Array:
        return np.ones(self.steps)

    def __call__(self, normals: Array) -> Array:
        halves = normals.reshape(self.coarse.steps, 2, self.factors, -1)
        whole = (halves.sum(axis=1) / math.sqrt(2)).reshape(-1, normals.shape[1])
        return 2 * (self.coarse(whole) - self.fine(normals))
