"""A payoff in a model: the function G of standard normals that the Monte Carlo code integrates."""

import importlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from lsis_cli.arrays import Array, power_of_two_below
from lsis_cli.errors import under
from lsis_cli.interrupts import raise_if_interrupted
from lsis_cli.kernels.simd import WIDTH
from lsis_cli.kernels.twin import load_twin_kernels
from lsis_cli.models.capabilities import (
    ClosedForms,
    CompoundedRates,
    Coupler,
    Coupling,
    MovedQuote,
    ReverseSweep,
    Risk,
    RiskInputs,
    SinglePrecision,
    Spreads,
    Stepping,
    require,
)
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.model import Model, Paths, Simulator
from lsis_cli.models.rates.observation import RateObservation
from lsis_cli.montecarlo.integrand import Gradients
from lsis_cli.payoffs.knock_out import KnockOutTrade
from lsis_cli.payoffs.trade import Trade
from lsis_cli.tracing.adjoints import Tracing
from lsis_cli.tracing.smoothing import Valuation
from lsis_cli.tracing.tape import Tape

_OBSERVATIONS_AT_ONCE = 2**21
"""16 MB, which is what a block's normals take."""


@dataclass(frozen=True, eq=False)
class Product:
    model: Model
    trade: Trade
    simulator: Simulator
    refinement: int = field(default=1, kw_only=True)
    """How many steps the simulator takes for each of the model's own."""

    @classmethod
    def of(cls, model: Model, trade: Trade) -> "Product":
        with under("model"):
            if isinstance(observation := trade.observation, RateObservation):
                if observation.periods.compounded:
                    require(model, CompoundedRates, "a compounded rate needs")
                if (observation.strip.spreads != 1).any():
                    require(model, Spreads, "a second curve, or a given fixing, needs")
            simulator = model.simulator(observation)
        if trade.exercise:
            require(simulator, Stepping, "early exercise needs", "payoff")
        return cls(model, trade, simulator)

    @property
    def observation(self) -> Any:
        return self.trade.observation

    @property
    def steps(self) -> int:
        return self.simulator.durations.size

    @property
    def factors(self) -> int:
        return self.simulator.factors

    @property
    def durations(self) -> Array:
        return self.simulator.durations

    def __call__(self, normals: Array) -> Array:
        return self.in_parts(lambda part: self.value(self.simulator(part)), normals)

    def value(self, paths: Paths) -> Array:
        """Today's value on each path."""
        flows = self.trade.flows(paths)
        return self.trade.notional * (paths.value(flows) if isinstance(flows, CashFlows) else flows)

    @property
    def sweep(self) -> Any:
        """The simulator, for a caller that knows it to have a `ReverseSweep`."""
        return self.simulator

    def risk_inputs(self, quotes: Sequence[MovedQuote] = ()) -> RiskInputs:
        return require(self.model, Risk, "Greeks need").risk_inputs(self.observation, quotes)

    def valuation(self, normals: Array, observed: Any, decides: bool = True) -> Valuation:
        """The values of these paths, as a function of what they show. `Exercisable` decides too."""
        return lambda arrays, columns: self.value(self.sweep.paths_of(observed._make(arrays)))

    def gradients(self, normals: Array) -> Gradients | None:
        """∇G by one reverse sweep. None if the model has none, or the payoff cannot be traced."""
        if not isinstance(self.simulator, ReverseSweep) or normals.shape[1] > self.paths_held:
            return None
        observed, tape = self.simulator.observe(normals), Tape(normals.shape[1])
        try:
            adjoints = Tracing().on(
                tape, self.valuation(normals, observed), observed, np.ones(tape.paths)
            )
        except Exception:
            raise_if_interrupted()
            return None
        by_normal = self.simulator.normal_adjoints(normals, observed, observed._make(adjoints))
        return Gradients(by_normal, bool(tape.gaps or self.trade.exercise))

    @property
    def paths_held(self) -> int:
        """A few normals can drive a long curve, so a block may be too many paths to hold."""
        return power_of_two_below(max(_OBSERVATIONS_AT_ONCE // self.simulator.observations, WIDTH))

    def in_parts(
        self, function: Callable[[Array], Array], normals: Array, at_once: int | None = None
    ) -> Array:
        if normals.shape[1] <= (at_once := at_once or self.paths_held):
            return function(normals)
        parts = np.split(normals, range(at_once, normals.shape[1], at_once), axis=1)
        return np.concatenate([function(np.ascontiguousarray(part)) for part in parts], axis=-1)

    def refined(self, refinement: int) -> "Product":
        """With each of its steps cut into so many."""
        refinement *= self.refinement
        with under("model"):
            simulator = self.model.simulator(self.observation, refinement)
        return replace(self.on(simulator), refinement=refinement)

    def on(self, simulator: Simulator) -> Self:
        return replace(self, simulator=simulator)

    def coupler(self, fine: "Product") -> Coupler | None:
        """None unless a path of `fine` strays far from its own on this step."""
        simulator = self.simulator
        return simulator.coupler(fine.simulator) if isinstance(simulator, Coupling) else None

    def in_single(self) -> Self:
        """For its values alone: its gradients and halvings need doubles."""
        if not isinstance(self.simulator, SinglePrecision):
            return self
        return self.on(self.simulator.in_single())

    def step_gain(self, fine: "Product", normals: Array, *halves: Array) -> Array:
        """What `fine` adds to this on each path, in the mean over some ways to halve its steps."""
        return sum(map(fine, halves)) / len(halves) - self(normals)

    def closed_form(self) -> float | None:
        if self.trade.exercise or not isinstance(self.simulator, ClosedForms):
            return None
        value = self.trade.closed_form(self.simulator.marginals())
        if value is None or not math.isfinite(price := self.trade.notional * value):
            return None
        return price

    def warm_up(self) -> None:
        """Load what a fit may need and a plain path does not."""
        importlib.import_module("scipy.special")
        load_twin_kernels()
        if isinstance(self.trade, KnockOutTrade) and isinstance(self.simulator, Stepping):
            list(self.simulator.walk(np.zeros((self.steps * self.factors, 1)), False))

    def notes(self) -> list[str]:
        return list(self.trade.notes)


class OfProduct:
    """An integrand that takes the normals of its `product`."""

    product: Product

    @property
    def steps(self) -> int:
        return self.product.steps

    @property
    def factors(self) -> int:
        return self.product.factors

    @property
    def durations(self) -> Array:
        return self.product.durations
