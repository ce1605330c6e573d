"""One lognormal asset, stepped exactly."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.flows import CashFlows


class SpotObservation(NamedTuple):
    """Evenly spaced fixings, the last at expiry."""

    expiry: float
    fixings: int = 1


@dataclass(frozen=True)
class BlackScholes:
    """dS = (rate - dividend) S dt + volatility S dW."""

    spot: float
    rate: float
    volatility: float
    dividend: float

    schedule = None
    may_refine = False

    def simulator(self, observation: SpotObservation, refinement: int = 1) -> "SpotSimulator":
        return SpotSimulator(self, *observation)


@dataclass(frozen=True, eq=False)
class SpotPaths:
    """What a payoff sees of the asset."""

    spots: Array
    """(fixings, paths): evenly spaced, the last at expiry, today excluded."""
    discount: float
    """From expiry to today."""

    def __len__(self) -> int:
        return self.spots.shape[1]

    def value(self, flows: CashFlows) -> Array:
        """Today's value of flows that are paid at expiry."""
        return self.discount * flows.amounts.sum(axis=0)


class Spots(NamedTuple):
    spots: Array


@dataclass(frozen=True)
class SpotSimulator:
    model: BlackScholes
    expiry: float
    steps: int

    order = None
    floors = (0.0,)

    @property
    def factors(self) -> int:
        return int(self.variance > 0)

    @property
    def durations(self) -> Array:
        return np.ones(self.steps)

    @property
    def observations(self) -> int:
        return self.steps

    @property
    def variance(self) -> float:
        return self.model.volatility**2 * self.expiry

    @property
    def forward(self) -> float:
        return self.model.spot * math.exp((self.model.rate - self.model.dividend) * self.expiry)

    @property
    def discount(self) -> float:
        return math.exp(-self.model.rate * self.expiry)

    def __call__(self, normals: Array) -> SpotPaths:
        return self.paths_of(self.observe(normals))

    def observe(self, normals: Array) -> Spots:
        if not self.factors:
            normals = np.zeros((self.steps, normals.shape[1]))
        drift = (self.model.rate - self.model.dividend) * self.expiry - self.variance / 2
        logs = normals * math.sqrt(self.variance / self.steps) + drift / self.steps
        # NumPy's cumsum down the rows is several times slower.
        for step in range(1, self.steps):
            logs[step] += logs[step - 1]
        return Spots(self.model.spot * np.exp(logs, out=logs))

    def paths_of(self, observed: Spots) -> SpotPaths:
        return SpotPaths(observed.spots, self.discount)

    def normal_slopes(self, normals: Array, observed: Spots, slopes: Spots) -> Array:
        later = np.cumsum((slopes.spots * observed.spots)[::-1], axis=0)[::-1]
        return later[: len(normals)] * math.sqrt(self.variance / self.steps)

    def input_slopes(
        self, normals: Array, observed: Spots, slopes: Spots, runs: int, by_step: bool
    ) -> Array:
        """In the spot and in the volatility, summed over each of some equal `runs` of paths."""
        model, by_log = self.model, slopes.spots * observed.spots
        times = np.arange(1, self.steps + 1)[:, None] * self.expiry / self.steps
        # log S = log spot + (rate - dividend - σ² / 2) t + σ W, whose slope in σ is W - σ t.
        carry = (model.rate - model.dividend + model.volatility**2 / 2) * times
        moves = (np.log(observed.spots / model.spot) - carry) / (model.volatility or math.inf)
        by_path = np.column_stack([by_log.sum(axis=0) / model.spot, (by_log * moves).sum(axis=0)])
        return by_path.reshape(runs, -1, 2).sum(axis=1)

    def marginals(self) -> "SpotSimulator":
        """Its own `forward`, `variance` and `discount` are all that a closed form needs."""
        return self
