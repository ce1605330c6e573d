"""What every payoff has. It says what to observe, and what is then paid when."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.fields import Number, Settings
from lsis_cli.market.periods import periods_in
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.line import Line
from lsis_cli.models.lmm.model import RateObservation
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.simulator import RateSimulator
from lsis_cli.payoffs.terms import ON_GRID, struck_rate


class Payoff(Settings):
    """A config's terms. `scheduled` and then `struck` give copies in which all are numbers."""

    type: str
    notional: Annotated[Number, Field(ge=-1e100, le=1e100)] = 1.0

    def scheduled(self, schedule: Schedule | None) -> tuple[Self, Any]:
        """With its dates as names of periods, and what it observes. An asset has no schedule."""
        raise NotImplementedError

    def struck(self, simulator: Any) -> Self:
        """With a strike that refers to today's market worked out."""
        return self

    def flows(self, paths: Any) -> CashFlows | Array:
        """For a notional of 1. An array holds each path's figure as it is to be averaged."""
        raise NotImplementedError

    def closed_form(self, marginals: Any) -> float | None:
        """The price for a notional of 1 with no time-step bias, where a formula gives it."""
        return None

    @property
    def has_one_region(self) -> bool:
        """Whether all that it pays lies in one ordinary region, so that none need be sought."""
        return False

    def notes(self) -> list[str]:
        """What a reader of the price must know."""
        return []


class RatePayoff(Payoff):
    """A new one gives `observation` and `flows`, and `at_the_money` if it has a strike."""

    lengths: ClassVar[tuple[str, ...]] = ()
    """The fields that must be whole numbers of periods."""
    enters: ClassVar[bool] = False
    """Whether exercise gives its holder the flows from then on. Otherwise it cancels them."""

    @property
    def has_line_formula(self) -> bool:
        return False

    def along(self, line: Line) -> Array:
        """Anything with the same mean as the value on each of the twin's lines, but no jumps."""
        raise NotImplementedError

    def scheduled(self, schedule: Schedule | None) -> tuple[Self, Any]:
        if schedule is None:
            raise InputError(f"'{self.type}' needs a model of type lmm.", "type")
        schedule, named = self.own_schedule(schedule)
        for name, date in self._dates().items():
            with under(name):
                if isinstance(date, list):
                    named[name] = [schedule.name_of(each) for each in date]
                elif name not in named:
                    named[name] = schedule.name_of(date)
        for name in self.lengths:
            with under(name):
                if length := getattr(self, name):
                    periods_in(length, schedule.tenor)
        payoff = self.model_copy(update=named).completed(schedule)
        return payoff, payoff.observation(schedule)

    def own_schedule(self, schedule: Schedule) -> tuple[Schedule, dict[str, Any]]:
        """The schedule that its dates are on, and any field that this has already named."""
        for name, date in self._dates().items():
            with under(name):
                return schedule.through(date[0] if isinstance(date, list) else date), {}
        return schedule, {}

    def completed(self, schedule: Schedule) -> Self:
        """With the fields that follow from others filled in. Its dates are names by now."""
        return self

    def observation(self, schedule: Schedule) -> RateObservation:
        raise NotImplementedError

    def at_the_money(self, today: RatePaths) -> Array:
        raise NotImplementedError

    def struck(self, simulator: RateSimulator) -> Self:
        if not isinstance(strike := getattr(self, "strike", None), str):
            return self
        money = self.at_the_money(RatePaths.at_rest(simulator.strip)).item()
        return self.model_copy(update={"strike": struck_rate(strike, money)})

    def _dates(self) -> dict[str, Any]:
        fields = type(self).model_fields
        return {
            name: value
            for name, value in self
            if value not in (None, []) and ON_GRID in fields[name].metadata
        }
