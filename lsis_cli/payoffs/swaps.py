"""Swaps, and options on swap rates."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.models.lmm.model import RateObservation
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.payoffs.base import RatePayoff
from lsis_cli.payoffs.exercise import Cancellable, exercise_dates
from lsis_cli.payoffs.terms import Date, Length, OptionalDate, Strike


class SwapTerms(RatePayoff):
    """A payer pays `strike` every `fixed_frequency`, and receives the floating rate."""

    end: OptionalDate = None
    tenor: Length | None = None
    strike: Strike
    side: Literal["payer", "receiver"] = "payer"
    fixed_frequency: Length | None = None

    lengths: ClassVar[tuple[str, ...]] = ("tenor", "fixed_frequency")

    @model_validator(mode="after")
    def _require_one_end(self) -> Self:
        if self.end is None and self.tenor is None:
            raise InputError("is required, or else `tenor`. Add it.", "end")
        if self.end is not None and self.tenor is not None:
            raise InputError("does not go with `end`. Give one of them.", "tenor")
        return self

    @property
    def first(self) -> float:
        """The start of its first period."""
        raise NotImplementedError

    @property
    def last(self) -> float:
        """Its last payment."""
        return self.first + (self.tenor or 0) if self.end is None else self.end

    @property
    def sign(self) -> int:
        return 1 if self.side == "payer" else -1

    def completed(self, schedule: Schedule) -> Self:
        if self.last < self.first + schedule.tenor / 2:
            cause = f"{self.last:g} is not after the swap's start, {self.first:g}."
            raise InputError(f"{cause} Give its last payment date, or else its `tenor`.", "end")
        return self

    def flows(self, paths: RatePaths) -> CashFlows | Array:
        floating, fixed = self._legs(paths)
        return floating * self.sign + fixed * (-self.sign * self.strike)

    def at_the_money(self, today: RatePaths) -> Array:
        floating, fixed = self._legs(today)
        return today.value(floating) / today.value(fixed)

    def _legs(self, paths: RatePaths) -> tuple[CashFlows, CashFlows]:
        dates = paths.dates(self.first, self.last)[:-1]
        floating = paths.coupons(dates, paths.fixing(dates))
        return floating, paths.fixed_leg(self.first, self.last, self.fixed_frequency)


class Swap(SwapTerms, Cancellable):
    type: Literal["swap"]
    start: Date = 0.0

    @property
    def first(self) -> float:
        return self.start

    def own_schedule(self, schedule: Schedule) -> tuple[Schedule, dict[str, Any]]:
        with under("start"):
            return schedule.through(self.start), {}

    def observation(self, schedule: Schedule) -> RateObservation:
        return RateObservation(schedule, self.last - schedule.tenor, since=self.start)

    def closed_form(self, marginals: Marginals) -> float:
        floating = marginals.floating(self.first, self.last - marginals.periods.tenor)
        fixed = marginals.fixed_leg(self.first, self.last, self.fixed_frequency)
        return self.sign * (floating - self.strike * fixed)


class Swaption(SwapTerms):
    """Is worth annuity × (swap rate - strike)⁺ at expiry to a payer; the reverse to a receiver.

    Settled in cash, the annuity discounts each coupon at the swap rate itself.
    """

    type: Literal["swaption"]
    expiry: Date
    discounted: bool = True
    settlement: Literal["physical", "cash"] = "physical"

    @property
    def first(self) -> float:
        return self.expiry

    def own_schedule(self, schedule: Schedule) -> tuple[Schedule, dict[str, Any]]:
        with under("expiry"):
            schedule, start = schedule.expiring(self.expiry)
        return schedule, {"expiry": start}

    def observation(self, schedule: Schedule) -> RateObservation:
        return RateObservation(schedule, None, (self.expiry,), self.last)

    def flows(self, paths: RatePaths) -> CashFlows | Array:
        rate, annuity = paths.swap(self.expiry, self.last, self.fixed_frequency)
        if self.settlement == "cash":
            annuity = self._par_yield_annuity(rate, paths)
        value = annuity * np.maximum(self.sign * (rate - self.strike), 0)
        return paths.payments(self.expiry, value) if self.discounted else value

    @property
    def has_one_region(self) -> bool:
        return True

    def notes(self) -> list[str]:
        note = (
            "With discounted: false, a swaption's figure is its mean value at expiry, undiscounted."
        )
        return [] if self.discounted else [note]

    def _par_yield_annuity(self, rate: Array, paths: RatePaths) -> Array:
        """By the market's formula, each coupon accrues for its nominal length."""
        payments = np.unique(paths.fixed_leg(self.expiry, self.last, self.fixed_frequency).times)
        bond: Any = 1.0
        annuity: Any = 0.0
        for length in np.diff(payments, prepend=self.expiry):
            bond = bond / (1 + length * rate)
            annuity = annuity + length * bond
        return annuity


class BermudanSwaption(SwapTerms):
    """The right to enter, once, the swap that remains. Its flows are those of the whole swap."""

    type: Literal["bermudan-swaption"]
    first_exercise: Date
    exercise_every: Length | None = None

    lengths = (*SwapTerms.lengths, "exercise_every")
    enters = True

    @property
    def first(self) -> float:
        return self.first_exercise

    def own_schedule(self, schedule: Schedule) -> tuple[Schedule, dict[str, Any]]:
        """A tenor names the first expiry, as a swaption's does. A date starts the first period."""
        first: Any = self.first_exercise
        with under("first_exercise"):
            if isinstance(first, str):
                return schedule.through(first), {}
            schedule, start = schedule.expiring(first)
        return schedule, {"first_exercise": start}

    def observation(self, schedule: Schedule) -> RateObservation:
        dates = exercise_dates(self.first, self.exercise_every, self.last, schedule.tenor)
        return RateObservation(schedule, None, dates, self.last, notices=dates)

    def _legs(self, paths: RatePaths) -> tuple[CashFlows, CashFlows]:
        floating = paths.floating_leg(self.first, self.last)
        return floating, paths.fixed_leg(self.first, self.last, self.fixed_frequency)


class CmsSpreadCaplet(RatePayoff):
    """A caplet on the swap rate of tenor `long` less that of tenor `short`."""

    type: Literal["cms-spread-caplet"]
    fixing: Date
    long: Length
    short: Length
    strike: Strike

    lengths = ("long", "short")

    def observation(self, schedule: Schedule) -> RateObservation:
        end = self.fixing + max(self.long, self.short)
        return RateObservation(schedule, self.fixing, (self.fixing,), end)

    def at_the_money(self, today: RatePaths) -> Array:
        return self._spread(today)

    def flows(self, paths: RatePaths) -> CashFlows:
        return paths.coupons(self.fixing, np.maximum(self._spread(paths) - self.strike, 0))

    def _spread(self, paths: RatePaths) -> Array:
        long, _ = paths.swap(self.fixing, self.fixing + self.long)
        short, _ = paths.swap(self.fixing, self.fixing + self.short)
        return long - short
