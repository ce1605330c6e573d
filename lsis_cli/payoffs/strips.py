"""What strips of coupons share: one coupon for each period from a first fixing to a last."""

from typing import ClassVar

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.model import RateObservation
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.payoffs.base import RatePayoff
from lsis_cli.payoffs.terms import Date


class CouponStrip(RatePayoff):
    first_fixing: Date
    last_fixing: Date

    remembers: ClassVar[bool] = False
    """Whether a coupon depends on those before it."""

    def rates(self, fixings: Array, accruals: Array) -> Array:
        """The rate that each period pays, from its fixing: (periods, paths)."""
        raise NotImplementedError

    def flows(self, paths: RatePaths) -> CashFlows:
        dates = paths.dates(self.first_fixing, self.last_fixing)
        return paths.coupons(dates, self.rates(paths.fixing(dates), paths.accruals(dates)))

    def observation(self, schedule: Schedule) -> RateObservation:
        if self.last_fixing < self.first_fixing:
            cause = f"{self.last_fixing:g} is before first_fixing, {self.first_fixing:g}."
            raise InputError(f"{cause} Make it later.", "last_fixing")
        return RateObservation(
            schedule, self.last_fixing, since=self.first_fixing, remembers=self.remembers
        )

    def at_the_money(self, today: RatePaths) -> Array:
        dates = today.dates(self.first_fixing, self.last_fixing)
        floating = today.value(today.coupons(dates, today.fixing(dates)))
        return floating / today.value(today.coupons(dates, 1.0))
