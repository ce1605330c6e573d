"""A payoff in a model: the function G of standard normals that the Monte Carlo code integrates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.errors import under
from lsis_cli.kernels.simd import BUNDLE
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.model import Model, Paths, Simulator
from lsis_cli.payoffs.base import Payoff

_OBSERVATIONS_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Product:
    model: Model
    payoff: Payoff
    """Resolved: its dates are the names of periods, and its strike is a number."""
    observation: Any
    simulator: Simulator

    @classmethod
    def of(cls, model: Model, payoff: Payoff) -> "Product":
        with under("payoff"):
            payoff, observation = payoff.scheduled(model.schedule)
        with under("model"):
            simulator = model.simulator(observation)
        return cls(model, payoff.struck(simulator), observation, simulator)

    @property
    def steps(self) -> int:
        return self.simulator.steps

    @property
    def factors(self) -> int:
        return self.simulator.factors

    @property
    def durations(self) -> Array:
        return self.simulator.durations

    def __call__(self, normals: Array) -> Array:
        return self.in_parts(lambda part: self.value(self.simulator(part)), normals)

    def value(self, paths: Paths) -> Array:
        """Today's value on each path. This is the one place where a payoff is discounted."""
        flows = self.payoff.flows(paths)
        return self.payoff.notional * (
            paths.value(flows) if isinstance(flows, CashFlows) else flows
        )

    def in_parts(self, function: Callable[[Array], Array], normals: Array) -> Array:
        """A few normals can drive a long curve, so a block may be too many paths to hold."""
        at_once = max(_OBSERVATIONS_AT_ONCE // self.simulator.observations // BUNDLE, 1) * BUNDLE
        parts = np.split(normals, range(at_once, normals.shape[1], at_once), axis=1)
        return np.concatenate([function(np.ascontiguousarray(part)) for part in parts], axis=-1)

    def refined(self, refinement: int) -> "Product":
        """With each of the model's steps cut into so many."""
        with under("model"):
            return replace(self, simulator=self.model.simulator(self.observation, refinement))

    def step_gain(self, fine: "Product", normals: Array, *halves: Array) -> Array:
        """What `fine` adds to this on each path, in the mean over some ways to halve its steps."""
        return sum(map(fine, halves)) / len(halves) - self(normals)

    def closed_form(self) -> float | None:
        value = self.payoff.closed_form(self.simulator.marginals())
        if value is None or not math.isfinite(price := self.payoff.notional * value):
            return None
        return price

    def notes(self) -> list[str]:
        return self.payoff.notes()
