"""What is moved, for each kind of model, and how a sweep's slopes turn into Greeks for that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.models.black_scholes import SpotSimulator
from lsis_cli.models.lmm.model import LiborMarketModel
from lsis_cli.models.lmm.simulator import RateSimulator
from lsis_cli.models.lmm.strip import Strip
from lsis_cli.pricing.product import Product

BASIS_POINT = 1e-4
VOLATILITY_POINT = 0.01
_NUDGE = 1e-3
"""Of a basis point: how far a forward is moved to see what it does to today's market."""
_GAMMA_STEP = 0.15
"""In standard deviations. The difference errs by about a tenth of its fourth power."""


class MovedQuote(NamedTuple):
    """The model, made again with one quote moved by `size` of its unit."""

    input: str
    bucket: str
    size: float
    model: LiborMarketModel


class Ladders(NamedTuple):
    """A row for each scramble, and a column for each bucket."""

    delta: Array
    vega: Array
    quotes: Array


@dataclass(frozen=True, eq=False)
class SpotInputs:
    simulator: SpotSimulator

    by_step = False

    @property
    def buckets(self) -> list[tuple[str, float]]:
        return [("spot", 0.0)]

    def ladders(self, slopes: Array) -> Ladders:
        return Ladders(slopes[:, :1], VOLATILITY_POINT * slopes[:, 1:], slopes[:, :0])

    def gamma_step(self, deltas: Array) -> float:
        deviation = min(max(math.sqrt(self.simulator.variance), 1e-4), 1)
        return _GAMMA_STEP * self.simulator.model.spot * deviation

    def shifted(self, shift: float) -> tuple[SpotSimulator, Array]:
        """With the spot moved, and what turns its slopes into a total delta."""
        model = replace(self.simulator.model, spot=self.simulator.model.spot + shift)
        return replace(self.simulator, model=model), np.array([1.0, 0.0])


class RateInputs:
    def __init__(self, product: Product, quotes: Sequence[MovedQuote]) -> None:
        model, simulator = product.model, product.simulator
        assert isinstance(model, LiborMarketModel) and isinstance(simulator, RateSimulator)
        if (size := simulator.steps * simulator.strip.forwards.size) > limits.SWEPT_RATE_STEPS:
            raise InputError(
                f"Greeks of {size:,} time steps × rates are past the limit of "
                f"{limits.SWEPT_RATE_STEPS:,}. Use fewer steps_per_period."
            )
        self._model, self._simulator, self._observation = model, simulator, product.observation
        self._quotes, self.by_step, periods = quotes, bool(quotes), simulator.strip.periods
        self.buckets = [(periods.bucket(i), float(periods.times[i])) for i in range(len(periods))]
        # A Black volatility covers its rate's whole life, however soon the trade ends.
        whole = product.observation._replace(last_fixing=periods.names[-2])
        variances = replace(model, steps_per_period=1).simulator(whole).marginals().variances
        self._per_volatility = np.sqrt(
            periods.variance_times / np.where(variances, variances, np.inf)
        )
        self._by_forward = np.array([self._move(0, unit) for unit in np.eye(len(periods))])
        self._by_quote = np.array([self._quote_move(quote) for quote in quotes])

    def ladders(self, slopes: Array) -> Ladders:
        """`slopes` are as `RateSimulator.input_slopes` gives them."""
        return Ladders(
            np.tensordot(slopes[:, :3], self._by_forward, ([1, 2], [1, 2])),
            slopes[:, 3:].sum(axis=1) * self._per_volatility * VOLATILITY_POINT,
            slopes.reshape(len(slopes), -1) @ self._by_quote.reshape(-1, slopes[0].size).T,
        )

    def gamma_step(self, deltas: Array) -> float:
        """In basis points, from the spread of the rates that carry the delta."""
        marginals = self._simulator.marginals()
        deviations = marginals.means * np.sqrt(marginals.variances)
        weights = np.abs(deltas) * (deviations > 0)
        if not weights.any():
            return 0.01
        harmonic = weights.sum() / np.sum(weights[weights > 0] / deviations[weights > 0])
        room = marginals.means[deviations > 0].min() / 3
        return float(min(_GAMMA_STEP * harmonic, room) / BASIS_POINT)

    def shifted(self, shift: float) -> tuple[RateSimulator, Array]:
        """With every forward moved by so many bp, and what turns its slopes into a total delta."""
        move = self._move(shift, np.ones(len(self.buckets)))
        return replace(self._simulator, strip=self._strip(shift)), np.vstack([move, 0 * move[0]])

    def _strip(self, shifts: Any) -> Strip:
        periods, remembers = self._simulator.strip.periods, self._observation.remembers
        return self._model.market.strip(periods, remembers, BASIS_POINT * shifts)

    def _move(self, shift: float, direction: Array) -> Array:
        up, down = (self._strip(shift + sign * _NUDGE * direction) for sign in (1, -1))
        return (_inputs_of(up) - _inputs_of(down)) / (2 * _NUDGE)

    def _quote_move(self, quote: MovedQuote) -> Array:
        base = self._simulator
        moved = replace(quote.model, steps_per_period=base.grid.substeps).simulator(
            self._observation
        )
        before, after = (np.sum(each.loadings**2, axis=2) for each in (base, moved))
        scales = (
            np.log(np.where(before * after, after, 1) / np.where(before * after, before, 1)) / 2
        )
        scales = scales if base.steps else np.zeros((1, len(self.buckets)))
        return np.vstack([_inputs_of(moved.strip) - _inputs_of(base.strip), scales]) / quote.size


def _inputs_of(strip: Strip) -> Array:
    first = np.zeros(strip.forwards.size)
    first[0] = math.log(strip.first_discount)
    return np.array([first, strip.forwards, np.log(strip.spreads)])


Inputs = SpotInputs | RateInputs


def inputs_of(product: Product, quotes: Sequence[MovedQuote] = ()) -> Inputs:
    if isinstance(product.simulator, SpotSimulator):
        return SpotInputs(product.simulator)
    return RateInputs(product, quotes)
