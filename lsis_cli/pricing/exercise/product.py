"""A trade with early exercise, under a frozen policy: an ordinary function of the normals."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.market.periods import Places
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.simulator import Observed, RateSimulator
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.policy import Course, Policy
from lsis_cli.pricing.exercise.training import PATHS_AT_ONCE, train
from lsis_cli.pricing.exercise.views import Viewer
from lsis_cli.pricing.product import Product
from lsis_cli.tracing.jumps import Columns, Valuation
from lsis_cli.tracing.traced import Traced


@dataclass(frozen=True, eq=False)
class Exercisable(Product):
    simulator: RateSimulator
    viewer: Viewer
    policy: Policy
    training_seconds: float

    @classmethod
    def trained(cls, product: Product, problem: Problem, workers: Workers) -> "Exercisable":
        simulator = product.simulator
        assert isinstance(simulator, RateSimulator)
        normals = problem.stream.normals(dimension_of(product), 1)
        list(simulator.walk(normals, False))  # So that no time includes loading kernels.
        if product.observation.last_fixing is not None:
            product(normals)  # This refuses a flow that is paid after all that is observed.
        started = time.perf_counter()
        viewer, policy = train(product, problem, workers)
        parts = product.model, product.payoff, product.observation, simulator
        return cls(*parts, viewer, policy, time.perf_counter() - started)

    def __call__(self, normals: Array) -> Array:
        return self.payoff.notional * self.in_parts(lambda z: self.follow(z).reward, normals)

    def follow(self, normals: Array, hedged: bool = False) -> Course:
        return self.policy.follow(self.viewer, normals, hedged)

    def in_parts(self, function: Any, normals: Array, at_once: int | None = None) -> Array:
        return super().in_parts(function, normals, at_once or PATHS_AT_ONCE)

    def on(self, simulator: Any) -> "Exercisable":
        """The policy reads the state alone, so it serves any simulator with the same stops."""
        moved = replace(self, simulator=simulator)
        return replace(moved, viewer=Viewer(moved, self.viewer.importance))

    def valuation(self, normals: Array, observed: Observed) -> Valuation:
        """Each path keeps its exercise date, since at the best policy moving that changes nothing.

        But where a coupon jumps the decision may too, so across a jump the policy decides again.
        """
        choices = self.follow(normals).choices

        def value(arrays: Sequence[Any], columns: Columns) -> Any:
            own = choices[columns]
            if isinstance(arrays[0], Traced) and (flips := arrays[0].tape.flips) is not None:
                own = self.policy.follow(self.viewer, normals[:, columns], False, flips).choices
            return self._value_if(Observed(*arrays), own)

        return value

    def step_gain(self, fine: Product, normals: Array, *halves: Array) -> Array:
        """The finer paths exercise when this one does, so that no jump comes between them."""
        assert isinstance(fine, Exercisable)
        choices = self.in_parts(lambda part: self.follow(part).choices, normals)

        def value(product: Exercisable, normals: Array) -> Array:
            def on_part(part: Array) -> Array:
                observed = product.simulator.observe(np.ascontiguousarray(part[:-1]))
                return product._value_if(observed, part[-1].astype(np.intp))

            return product.in_parts(on_part, np.vstack([normals, choices]), product.paths_held)

        return sum(value(fine, half) for half in halves) / len(halves) - value(self, normals)

    def _value_if(self, observed: Observed, choices: Places) -> Array:
        strip = self.simulator.strip
        if self.viewer.enters:
            dates = np.minimum(choices, len(observed.curves) - 1)[None, None, :]
            curve = np.take_along_axis(observed.curves, dates, 0)[0]
            spreads = observed.spreads if strip.has_two_curves else strip.spreads[:, None]
            factors = spreads / (1 + strip.periods.accruals[:, None] * curve)
            discounts = np.cumprod(np.concatenate([observed.discounts[:1], factors]), axis=0)
            paths = RatePaths(strip, curve, discounts, {}, observed.spreads)
        else:
            paths = self.simulator.paths_of(observed)
        flows = self.payoff.flows(paths)
        assert isinstance(flows, CashFlows)
        starts = np.append(self.exercise_dates, np.inf)[choices]
        is_later = flows.starts[:, None] > starts - paths.tenor / 2
        return self.payoff.notional * paths.value(flows * (is_later == self.viewer.enters))
