"""A payoff's terms, resolved once to arrays. The mathematics sees only this."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.rates.legs import Leg
from lsis_cli.models.rates.paths import RatePaths
from lsis_cli.models.rates.preintegration import Preintegration
from lsis_cli.payoffs.underlying import SwapRates


@dataclass(frozen=True, eq=False)
class Exercise:
    """The holder's right, used once at most, to enter or to cancel all periods from some one on."""

    enters: bool
    boundaries: Indices
    """For each date: the first period that is entered or cancelled."""
    notice_times: Array
    """For every boundary of the trade's periods: when notice for it is, or would be, due."""
    fees: CashFlows | None = None
    """What the holder pays on each date, if that is the one that is used."""

    @property
    def times(self) -> Array:
        """Of the decisions."""
        return self.notice_times[self.boundaries]


@dataclass(frozen=True, eq=False)
class Band:
    """What a trade pays jumps where a coupon's rate leaves this. Its ends are (coupons, 1)."""

    leg: Leg
    low: Array | None
    high: Array | None
    swap_rates: SwapRates | None = None
    """What it is on, if not the leg's own rates."""

    def rates(self, paths: RatePaths, coupons: slice) -> tuple[Array, Array]:
        """Each is the first of these less the second: (coupons, paths)."""
        if self.swap_rates:
            return self.swap_rates.parts(paths, coupons)
        return (own := paths.leg_rates(self.leg)[coupons]), np.zeros(own.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trade:
    observation: Any
    """A `RateObservation` or a `SpotObservation`: what the model is to simulate."""
    notional: float
    exercise: Exercise | None = None
    has_one_region: bool = False
    """Whether all that it pays lies in one ordinary region, so that none need be sought."""
    strikes: Array = field(default_factory=lambda: np.empty(0))
    """The levels of a rate at which it has a kink or a jump."""
    function: str | None = None
    """The name of the user's code that gives its flows, if any does."""
    notes: tuple[str, ...] = ()
    """What a reader of the price must know."""

    @property
    def legs(self) -> dict[str, Leg]:
        """By name, for `lsis check` to list."""
        return {}

    @property
    def bands(self) -> list[Band]:
        """Those that it knows of, for the martingale control of early exercise."""
        return []

    @property
    def has_jumping_decisions(self) -> bool:
        """Whether the best exercise date may change where a coupon jumps."""
        return bool(self.exercise and (self.bands or self.function))

    def known_figures(self, leg: Leg) -> dict[str, Array]:
        """The fixing, strike or spread of each row of one of its `legs`: (rows, 1), or NaN."""
        return {}

    def flows(self, paths: Any) -> CashFlows | Array:
        """For a notional of 1. An array holds each path's figure as it is to be averaged."""
        raise NotImplementedError

    def closed_form(self, marginals: Any) -> float | None:
        """The price for a notional of 1 with no time-step bias, where a formula gives it."""
        values = self.mean_values(marginals)
        return None if values is None else values.item()

    def mean_values(self, marginals: Any) -> Array | None:
        """That price under each of some laws, which are the last axis of `marginals`."""
        return None

    @property
    def can_preintegrate(self) -> bool:
        return False

    def preintegrated(self, along: Preintegration) -> Array:
        """For each path, anything with the same mean over u as its value, but with no jumps."""
        raise NotImplementedError
