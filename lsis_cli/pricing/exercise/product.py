"""A trade with early exercise, under a frozen policy: an ordinary function of the normals."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.models.flows import CashFlows
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.policy import Outcome, Policy
from lsis_cli.pricing.exercise.states import States
from lsis_cli.pricing.exercise.training import retrain, train
from lsis_cli.pricing.product import Product
from lsis_cli.tracing.smoothing import Columns, Valuation
from lsis_cli.tracing.traced import Traced

_PATHS_AT_ONCE = 4096
"""On half as many, two threads lose a sixth of their time to Python's lock."""


@dataclass(frozen=True, eq=False)
class Exercisable(Product):
    states: States
    policy: Policy
    training_seconds: float

    @classmethod
    def trained(
        cls, product: Product, problem: Problem, workers: Workers, rtol: float | None = None
    ) -> "Exercisable":
        normals = problem.stream.normals(dimension_of(product), 1)
        list(product.sweep.walk(normals, False))  # So that no time includes loading kernels.
        if product.observation.fixings:
            product(normals)  # This refuses a flow that is paid after all that is observed.
        started = time.perf_counter()
        states, policy = train(product, problem, workers, rtol)
        seconds = time.perf_counter() - started
        parts = product.model, product.trade, product.simulator
        return cls(*parts, states, policy, seconds, refinement=product.refinement)

    def __call__(self, normals: Array) -> Array:
        return self.trade.notional * self.in_parts(lambda z: self.follow(z).reward, normals)

    def warm_up(self) -> None:
        """It takes no twin, and its training has loaded the rest."""

    def follow(self, normals: Array, controlled: bool = False) -> Outcome:
        return self.policy.follow(self.states, normals, controlled)

    @property
    def ends_today(self) -> bool:
        """Whether a decision is due today, and the policy exercises."""
        return self.policy.exercises_today(self.states)

    def in_parts(self, function: Any, normals: Array, at_once: int | None = None) -> Array:
        return super().in_parts(function, normals, at_once or _PATHS_AT_ONCE)

    def on(self, simulator: Any) -> "Exercisable":
        """The policy reads the state alone, so it serves any simulator with the same stops."""
        moved = replace(self, simulator=simulator)
        return replace(moved, states=self.states.serving(moved))

    def retrained(
        self, simulators: Sequence[Any], stream: Stream, workers: Workers
    ) -> "Exercisable":
        """With one policy for its own market and for those of some shifted `simulators`."""
        markets = [self.states, *(self.on(simulator).states for simulator in simulators)]
        return replace(self, policy=retrain(markets, self.policy, stream, workers))

    def both_ways(self, normals: Array) -> Array:
        """Each path's value less the martingale, and then as it is: (2, paths)."""

        def values(part: Array) -> Array:
            outcome = self.follow(part, controlled=True)
            return np.array([outcome.parts.sum(axis=0), outcome.reward])

        return self.trade.notional * self.in_parts(values, normals)

    def valuation(self, normals: Array, observed: Any, decides: bool = True) -> Valuation:
        """Each path keeps its exercise date, since at the best policy moving that changes nothing.

        But where a coupon jumps the decision may too, so across a jump the policy `decides` anew.
        """
        choices = self.policy.follow(self.states, normals, False, observed=observed).choices

        def value(arrays: Sequence[Any], columns: Columns) -> Any:
            own = choices[columns]
            if (
                decides
                and isinstance(arrays[0], Traced)
                and (flips := arrays[0].tape.flips) is not None
            ):
                own = self.policy.follow(self.states, normals[:, columns], False, flips).choices
            return self._value_if(observed._make(arrays), own)

        return value

    def step_gain(self, fine: Product, normals: Array, *halves: Array) -> Array:
        """The finer paths exercise when this one does, so that no jump comes between them.

        If they stray from it, another's date loses them a value of the order of the step. This
        path loses as much on their dates, so the mean of the two ways is taken.

        Where a coupon jumps the right date may too. Each path then decides for itself, and the
        martingale control takes out the noise of that.
        """
        assert isinstance(fine, Exercisable)
        if self.trade.has_jumping_decisions:
            finer = sum(fine.both_ways(half)[0] for half in halves) / len(halves)
            return finer - self.both_ways(normals)[0]

        def choices_of(product: Exercisable, normals: Array) -> Array:
            return product.in_parts(lambda part: product.follow(part).choices, normals)

        def value(product: Exercisable, normals: Array, choices: Array) -> Array:
            def on_part(part: Array) -> Array:
                observed = product.sweep.observe(np.ascontiguousarray(part[:-1]))
                return product._value_if(observed, part[-1].astype(np.intp))

            return product.in_parts(on_part, np.vstack([normals, choices]), product.paths_held)

        own = choices_of(self, normals)
        gain = sum(value(fine, half, own) for half in halves) / len(halves)
        gain -= value(self, normals, own)
        if not self.coupler(fine):
            return gain
        for half in halves:
            theirs = choices_of(fine, half)
            gain += (value(fine, half, theirs) - value(self, normals, theirs)) / len(halves)
        return gain / 2

    def _value_if(self, observed: Any, choices: Indices) -> Array:
        """Each path's value if it makes its own of `choices`."""
        paths = self.states.right.paths_for(self.sweep, observed, choices)
        flows = self.trade.flows(paths)
        assert isinstance(flows, CashFlows)
        is_held = self.states.right.is_held(flows.payments.periods, choices)
        value = paths.value(flows * is_held.astype(float))
        if fees := self.states.right.exercise.fees:
            value = value - paths.value(fees * (np.arange(fees.times.size)[:, None] == choices))
        return self.trade.notional * value
