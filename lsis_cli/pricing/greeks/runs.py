"""Runs of some Greeks on one plan, at the model's own time step and at finer ones."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lsis_cli.montecarlo.engine import Measured, Sums, between_scrambles, measure_sums
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.plan import Plan
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.simulation import Progress
from lsis_cli.montecarlo.tolerance import USUAL_PACE, Pace
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.bias import Correction, Richardson, Target
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.halving import Halving
from lsis_cli.pricing.product import Product

GREEKS_PACE = USUAL_PACE._replace(margin=1.2)
"""The worst of many buckets' errors varies little from run to run."""
_RARE = 2.5
"""The length of a policy's drift: exercise is then a chance of about 1%."""
_MARGIN_IF_SKEWED = 1.8
"""A skewed run's error bar is small just when its figure is low. So a run that is repeated until
it meets its tolerance comes out low, by half a standard error in `make validation-study`."""


class Run(NamedTuple):
    figures: list[Measured]
    paths: int
    seconds: float

    def corrected(self, corrections: Sequence[Correction]) -> "Run":
        """A Greek has no interval of its own, so its `stderr` counts the bias that is left."""
        figures = [
            Measured(
                found.value + step.value,
                math.hypot(found.stderr, step.stderr) + step.remainder / 2,
                math.hypot(found.half_width, step.half_width) + step.remainder,
                found.paths,
            )
            for found, step in zip(self.figures, corrections, strict=True)
        ]
        return self._replace(figures=figures)

    def pooled(self, other: "Run") -> "Run":
        """With an independent run of the same figures. Each counts by its paths."""
        paths = self.paths + other.paths
        ours, theirs = self.paths / paths, other.paths / paths
        figures = [
            Measured(
                ours * one.value + theirs * two.value,
                math.hypot(ours * one.stderr, theirs * two.stderr),
                math.hypot(ours * one.half_width, theirs * two.half_width),
                paths,
            )
            for one, two in zip(self.figures, other.figures, strict=True)
        ]
        return Run(figures, paths, self.seconds + other.seconds)


@dataclass(frozen=True, eq=False)
class Runner:
    product: Product
    problem: Problem
    plan: Plan
    workers: Workers
    progress: Progress | None = None

    def run(self, sums: Sums, stage: str, paths: int) -> Run:
        started = time.perf_counter()
        means, paths = measure_sums(
            self.problem, self.plan, sums, stage, paths, self.workers, self.progress
        )
        figures = [between_scrambles(column, paths) for column in means.T]
        return Run(figures, paths, time.perf_counter() - started)

    @property
    def refines(self) -> bool:
        """Whether Greeks are to be those of a time step of zero, as the price is."""
        product = self.product
        return bool(product.model.may_refine and product.simulator.order and dimension_of(product))

    @property
    def is_skewed(self) -> bool:
        """Whether a few paths carry the Greeks, as they do where exercise is rare."""
        product = self.product
        return isinstance(product, Exercisable) and product.policy.distance > _RARE

    def pace(self, usual: Pace) -> Pace:
        return usual._replace(margin=_MARGIN_IF_SKEWED) if self.is_skewed else usual

    def corrections(
        self, gains: Callable[[Halving], Sums], name: str, targets: Sequence[Target], budget: int
    ) -> list[Correction]:
        """For each figure of `gains`. There are none if the step cannot be halved."""
        problem = replace(self.problem, stream=self.problem.stream.child(name))
        richardson = _OfGreeks(self.product, problem, self.plan, self.workers, self.progress, gains)
        richardson.extrapolate(targets, budget)
        return richardson.corrections


@dataclass
class _OfGreeks(Richardson):
    sums: Callable[[Halving], Sums] | None = None

    first_paths = 512
    good_enough = 0.75
    takes_controls = False

    def gains_of(
        self, halving: Halving, problem: Problem, plan: Plan, stage: str, paths: int
    ) -> list[Measured]:
        assert self.sums
        runner = Runner(self.product, problem, plan, self.workers, self.progress)
        return runner.run(self.sums(halving), stage, paths).figures
