"""Knock-outs: the first coupon whose own rate fixes at or beyond a barrier ends the trade."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.fields import Settings
from lsis_cli.market.span import Span, label
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.rates.barriers import Barriers
from lsis_cli.models.rates.legs import Leg
from lsis_cli.models.rates.paths import RatePaths
from lsis_cli.payoffs.figures import stepped
from lsis_cli.payoffs.terms import SteppedRate
from lsis_cli.payoffs.trade import Band, Trade

_ROUNDING = 1e-12
"""A past fixing is kept as a growth factor, which can tip one that was exactly at a barrier."""


@dataclass(frozen=True, eq=False, kw_only=True)
class KnockOutTrade(Trade):
    unbarred: Trade
    """The same trade without its barriers."""
    barriers: Barriers

    @property
    def legs(self) -> dict[str, Leg]:
        return self.unbarred.legs or {"watched": self.barriers.leg}

    @property
    def bands(self) -> list[Band]:
        own = self.barriers
        return [*self.unbarred.bands, Band(own.leg, own.below, own.above)]

    def survivals_at(self, paths: RatePaths, time: float) -> Array:
        """(coupons, paths): 0 where a rate that has fixed by `time` knocks one out, and else 1."""
        last_rates = self.barriers.leg.payments.boundaries - 1
        fixed = np.count_nonzero(self.observation.periods.expiry_times[last_rates] <= time)
        rows = np.vstack([np.ones(len(paths)), self.barriers.survivals(paths)])
        return rows[np.minimum(np.arange(1, len(rows)), fixed)]

    def known_figures(self, leg: Leg) -> dict[str, Array]:
        own = {"fixing": self.observation.known_rates(leg)} | self.unbarred.known_figures(leg)
        levels = {"above": self.barriers.above, "below": self.barriers.below}
        return own | {key: each for key, each in levels.items() if each is not None}

    def flows(self, paths: RatePaths) -> CashFlows:
        return self.weighted_flows(paths, self.barriers.survivals(paths))

    def weighted_flows(self, paths: RatePaths, survivals: Array) -> CashFlows:
        """`survivals` is (coupons, paths), and may hold chances in place of ones and zeros."""
        flows = self.unbarred.flows(paths)
        assert isinstance(flows, CashFlows)
        return self.barriers.weighted(flows, survivals)


@dataclass(frozen=True, eq=False, kw_only=True)
class KnockedOutTrade(Trade):
    """A known fixing has ended it, so it is left with known amounts and needs no simulation."""

    whole: KnockOutTrade
    first_out: int
    """The coupon whose fixing did."""

    @property
    def legs(self) -> dict[str, Leg]:
        return self.whole.legs

    def known_figures(self, leg: Leg) -> dict[str, Array]:
        return self.whole.known_figures(leg)

    def flows(self, paths: RatePaths) -> CashFlows:
        return self._owed

    @cached_property
    def _owed(self) -> CashFlows:
        """What is paid after the last boundary that paths reach is discounted on today's curve."""
        strip = self.observation.strip
        is_paid = np.arange(self.whole.barriers.leg.starts.size) < self.first_out
        flows = self.whole.weighted_flows(RatePaths.at_rest(strip), is_paid[:, None].astype(float))
        due = flows.payments
        reached = np.minimum(due.boundaries, self.observation.fixings)
        delays = due.delays * strip.discounts[due.boundaries] / strip.discounts[reached]
        return CashFlows(flows.amounts, replace(due, boundaries=reached, delays=delays))


class KnockOut(Settings):
    """The first period whose own rate fixes at or beyond one pays nothing, nor does any later."""

    above: SteppedRate | None = None
    below: SteppedRate | None = None

    @model_validator(mode="after")
    def _require_a_barrier(self) -> Self:
        if self.above is None and self.below is None:
            raise InputError("needs a barrier. Give `above`, `below` or both.")
        return self

    def applied(self, trade: Trade, leg: Leg, span: Span) -> Trade:
        """`trade`, whose flows must be dated, with barriers on the rates of `leg`."""
        barriers, observation = self._barriers(leg, span), trade.observation
        terms = {field.name: getattr(trade, field.name) for field in fields(Trade)}
        whole = KnockOutTrade(**terms, unbarred=trade, barriers=barriers)
        known = observation.known_rates(leg)
        is_inside = barriers.is_inside(known - _ROUNDING) & barriers.is_inside(known + _ROUNDING)
        if not (is_out := ~(np.isnan(known) | is_inside)[:, 0]).any():
            return whole
        first = int(is_out.argmax())
        note = (
            f"The period from {label(span.schedule, leg.starts[first])} fixed at "
            f"{known[first, 0]:.4%}, which knocked the trade out. It is worth only what earlier "
            "periods have still to pay."
        )
        fixings = int(leg.payments.boundaries[first])
        observation = replace(observation, fixings=fixings, curves={}, decisions=())
        return KnockedOutTrade(
            observation=observation,
            notional=trade.notional,
            notes=(note,),
            whole=whole,
            first_out=first,
        )

    def _barriers(self, leg: Leg, span: Span) -> Barriers:
        with under("knock_out"):
            above, below = (
                None if term is None else stepped(term, key, span, leg.starts)
                for key, term in (("above", self.above), ("below", self.below))
            )
            if above is not None and below is not None and (is_shut := above <= below).any():
                cause = f"{above[is_shut][0]:g} is not above `below`, {below[is_shut][0]:g},"
                raise InputError(f"{cause} so nothing could be paid. Raise it.", "above")
        return Barriers(leg, above, below)
