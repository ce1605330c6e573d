"""Strips of caplets and floorlets."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lsis_cli.arrays import Array
from lsis_cli.doubts import doubt
from lsis_cli.errors import InputError, under
from lsis_cli.fields import Count
from lsis_cli.market.periods import whole_periods
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.lmm.line import Line
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.payoffs.strips import CouponStrip
from lsis_cli.payoffs.terms import OptionalDate, Strike, When


class CapFloor(CouponStrip):
    """The caplets, or floorlets, that fix from first_fixing to last_fixing, both included.

    Or the market's cap, from `start` to `maturity`, which is a date or a length. If it starts at
    spot, a term rate's first caplet is dropped.
    """

    type: Literal["cap", "floor"]
    first_fixing: OptionalDate = None  # type: ignore[assignment]
    last_fixing: OptionalDate = None  # type: ignore[assignment]
    start: OptionalDate = None
    maturity: When | None = None
    strike: Strike

    @model_validator(mode="after")
    def _require_one_form(self) -> Self:
        for name in ("first_fixing", "last_fixing"):
            if self.maturity is None and self.start is None and getattr(self, name) is None:
                raise InputError("is required, or else `maturity`. Add it.", name)
            if getattr(self, name) is not None and (self.maturity, self.start) != (None, None):
                raise InputError("does not go with `start` and `maturity`. Give one pair.", name)
        if self.start is not None and self.maturity is None:
            raise InputError("is required with `start`. Add it.", "maturity")
        return self

    def own_schedule(self, schedule: Schedule) -> tuple[Schedule, dict[str, Any]]:
        start: Any = self.start
        own, named = super().own_schedule(schedule)
        if isinstance(start, str) and not own.name_of(start) and not own.compounded:
            doubt(
                f"{start} is the spot date, so a cap from then has no first caplet. To keep that "
                "one, give `first_fixing` and `last_fixing`."
            )
        return own, named

    def completed(self, schedule: Schedule) -> Self:
        maturity: Any = self.maturity
        if maturity is None:
            return self
        start, tenor = self.start or 0.0, schedule.tenor
        with under("maturity"):
            if isinstance(maturity, str):
                end = schedule.name_of(maturity)
            else:
                end = start + int(whole_periods(maturity, tenor)) * tenor
            first = start + tenor * (not start and not schedule.compounded)
            if end < first + tenor / 2:
                raise InputError("leaves no caplet that is still to fix. Make it later.")
        return self.model_copy(update={"first_fixing": first, "last_fixing": end - tenor})

    def rates(self, fixings: Array, accruals: Array) -> Array:
        return np.maximum(fixings - self.strike if self._side > 0 else self.strike - fixings, 0)

    def closed_form(self, marginals: Marginals) -> float:
        assert self.first_fixing is not None and self.last_fixing is not None
        return marginals.options(self.first_fixing, self.last_fixing, self.strike, self._side)

    @property
    def has_one_region(self) -> bool:
        return True

    @property
    def _side(self) -> int:
        return 1 if self.type == "cap" else -1


class FlexiCap(CouponStrip):
    """A cap of which only the first max_exercises caplets to end in the money pay."""

    type: Literal["flexi-cap"]
    strike: Strike
    max_exercises: Annotated[Count, Field(ge=1, le=10**6)]

    remembers = True

    def rates(self, fixings: Array, accruals: Array) -> Array:
        exercises: Any = 0
        rates = []
        for excess in fixings - self.strike:
            exercises = exercises + (pays := excess > 0)
            rates.append(excess * (pays & (exercises <= self.max_exercises)))
        return np.stack(rates)

    @property
    def has_line_formula(self) -> bool:
        return True

    def along(self, line: Line) -> Array:
        """A caplet pays from its own crossing, until max_exercises earlier ones have crossed."""
        dates = line.paths.dates(self.first_fixing, self.last_fixing)
        crossings = line.crossings(dates, self.strike)
        lowest = np.full((min(self.max_exercises, dates.size), crossings.shape[1]), np.inf)
        ends = np.empty(crossings.shape)
        for caplet, crossing in enumerate(crossings):
            ends[caplet] = lowest[-1]
            # Insert it among the lowest so far, which are in order.
            lowest[1:] = np.minimum(lowest[1:], np.maximum(lowest[:-1], crossing))
            lowest[0] = np.minimum(lowest[0], crossing)
        return line.coupons(dates, self.strike, crossings, ends)

    @property
    def has_one_region(self) -> bool:
        return True
