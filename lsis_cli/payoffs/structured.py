"""Structured coupons. A `funded` one pays the floating rate against them."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.fields import Number, Rate, RateSum
from lsis_cli.models.lmm.line import Line
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.payoffs.exercise import Cancellable
from lsis_cli.payoffs.strips import CouponStrip
from lsis_cli.payoffs.terms import Strike


class _Structured(CouponStrip):
    funded: bool = False

    def _less_funding(self, coupons: float, marginals: Marginals) -> float:
        return coupons - self.funded * marginals.floating(self.first_fixing, self.last_fixing)


class RangeAccrual(_Structured, Cancellable):
    """Each period whose fixing is above `low`, and not above `high`, pays the rate `coupon`."""

    type: Literal["range-accrual"]
    low: Rate
    high: Rate
    coupon: Rate

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.high <= self.low:
            raise InputError(f"{self.high:g} is not above low, {self.low:g}. Raise it.", "high")
        return self

    def rates(self, fixings: Array, accruals: Array) -> Array:
        coupons: Any = self.coupon * ((fixings > self.low) & (fixings <= self.high))
        return coupons - fixings if self.funded else coupons

    def closed_form(self, marginals: Marginals) -> float:
        above_low, above_high = (
            marginals.digitals(self.first_fixing, self.last_fixing, bound, 1)
            for bound in (self.low, self.high)
        )
        return self._less_funding(self.coupon * (above_low - above_high), marginals)


class _Inverse(_Structured):
    strike: Strike
    leverage: Annotated[Number, Field(gt=0, le=1000)] = 1.0

    def _coupon_rates(self, fixings: Array) -> Array:
        return np.maximum(self.strike - self.leverage * fixings, 0)


class InverseFloater(_Inverse, Cancellable):
    """Pays the rate (strike - leverage × L)⁺."""

    type: Literal["inverse-floater"]

    def rates(self, fixings: Array, accruals: Array) -> Array:
        coupons = self._coupon_rates(fixings)
        return coupons - fixings if self.funded else coupons

    def closed_form(self, marginals: Marginals) -> float:
        strike = self.strike / self.leverage
        floor = marginals.options(self.first_fixing, self.last_fixing, strike, -1)
        return self._less_funding(self.leverage * floor, marginals)

    @property
    def has_one_region(self) -> bool:
        return not self.funded


class Tarn(_Inverse):
    """An inverse floater that ends once its coupons add up to `target`.

    The last coupon is cut to hit it, and that period's funding is paid in full.
    """

    type: Literal["tarn"]
    target: Annotated[RateSum, Field(gt=0, le=100)]

    remembers = True

    def rates(self, fixings: Array, accruals: Array) -> Array:
        owed: Any = self.target
        rates = []
        for fixing, rate, accrual in zip(
            fixings, self._coupon_rates(fixings), accruals, strict=True
        ):
            coupon = np.minimum(rate, np.maximum(owed, 0) / accrual)
            rates.append(coupon - fixing * (owed > self._slack) if self.funded else coupon)
            owed = owed - accrual * rate
        return np.stack(rates)

    @property
    def has_line_formula(self) -> bool:
        """Only the funding jumps."""
        return self.funded

    def along(self, line: Line) -> Array:
        """A period is funded beyond the place where the coupons before it fall short.

        That funding is swapped for its mean, so a place that is slightly off adds no bias.
        """
        paths, dates = line.paths, line.paths.dates(self.first_fixing, self.last_fixing)
        shortfalls = line.shortfalls(dates, self.strike, self.leverage, self.target - self._slack)
        starts = np.vstack([np.full(len(paths), -np.inf), shortfalls[:-1]])
        funding = paths.coupons(dates, paths.fixing(dates) * (line.own_place > starts))
        return paths.value(self.flows(paths) + funding) - line.coupons(dates, 0.0, starts)

    @property
    def _slack(self) -> float:
        """Coupons that hit the target exactly may fall short of it by rounding."""
        return 1e-10 * self.target
