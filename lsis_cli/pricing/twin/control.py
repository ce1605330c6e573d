"""Fits the twin, shares the paths between its two parts, and judges whether it saves time.

Time is reckoned from operation counts, never from a clock, so that a seed gives the same bits.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.models.lmm.simulator import RateSimulator
from lsis_cli.models.lmm.twin import Twin
from lsis_cli.montecarlo.engine import Estimator, fit_plainly
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.plan import Plan
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.simulation import Progress
from lsis_cli.montecarlo.subspace.jumps import find_jumps
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.product import Product
from lsis_cli.pricing.twin.integrands import AlongLines, Difference, mean_integrand, payoff_cost

_SHARES = (1 / 16, 4)
"""The fewest and most paths for the twin's mean, for each of the model's."""
_CHEAP = 0.7
_PAIRS_TO_FIND_JUMPS = 64


@dataclass(frozen=True, eq=False)
class Controlled(Estimator):
    """Its own problem is the difference."""

    uncontrolled: Plan
    mean: float | Estimator
    share: float
    """The paths of `mean` for each of the difference."""

    @property
    def plain_plan(self) -> Plan:
        return self.uncontrolled

    def run(
        self, stage: str, paths: int, workers: Workers, progress: Progress | None = None
    ) -> Estimate:
        found = super().run(stage, paths, workers, progress)
        mean = self.mean
        choices = found.density.choices | {"control": "twin"}
        if isinstance(mean, Estimator):
            added = mean.run(stage, max(int(self.share * paths), 512), workers)
            choices["twin_paths"] = added.paths
        else:
            added = Estimate(price=mean, stderr=None, ci95=None, paths=0, seconds=0)
        density = found.density.model_copy(update={"choices": choices})
        # On the sum: slabs that were not met matter only where they would outweigh all the rest.
        whole = found.plus(added).no_surer_than(self.plan.least_stderr(found.paths))
        return whole.model_copy(update={"density": density})


class _WithoutTwin(Estimator):
    """For a method that asked for one."""

    def run(
        self, stage: str, paths: int, workers: Workers, progress: Progress | None = None
    ) -> Estimate:
        found = super().run(stage, paths, workers, progress)
        warning = (
            "The twin was left out: at this volatility and length, rates are too far from "
            "Gaussian for it. The price is that of the method without it."
        )
        return found.model_copy(update={"warnings": [*found.warnings, warning]})


def refusal(product: Product) -> InputError | None:
    """Why the product can have no twin, if it cannot."""
    dimension = dimension_of(product)
    if not isinstance(product.simulator, RateSimulator):
        cause = "black-scholes is Gaussian already, and would be its own twin"
    elif product.exercise_dates:
        cause = "a trade with early exercise has no twin. Under auto, a hedge is its control"
    elif max(dimension, product.simulator.observations // 4) > limits.TWIN_DIMENSION:
        cause = f"a twin is limited to {limits.TWIN_DIMENSION:,} dimensions"
    else:
        return None
    return InputError(f"{cause}. Remove this key.", "control")


def with_twin(
    product: Product, problem: Problem, method: Method, workers: Workers, start: Array | None
) -> Estimator:
    """`method`, fitted to what remains after the twin."""
    plain = fit_plainly(problem, method, workers, start)
    if (twin := _twin_of(product, plain)) is None:
        return _WithoutTwin(plain.problem, plain.plan)
    parts = _Parts(product, twin, plain, workers)
    remains = parts.remains(fit_plainly(parts.difference, method, workers, start).plan)
    return parts.joined(remains)[0]


def with_twin_if_quicker(
    product: Product, plain: Estimator, method: Auto, workers: Workers
) -> Estimator:
    if refusal(product) or (twin := _twin_of(product, plain)) is None:
        return plain
    parts = _Parts(product, twin, plain, workers)
    if not parts.has_a_cheap_mean:
        return plain
    effort = parts.variance(plain) * parts.plain_cost
    remains = parts.remains(plain.plan)
    # Where the plain plan gains nothing on the difference, one of its own will not gain enough.
    if not parts.variance(remains) * parts.cost < effort:
        return plain
    if "regions" not in plain.plan.choices:
        refitted = parts.remains(fit_plainly(parts.difference, method, workers).plan)
        remains = min(refitted, remains, key=parts.variance)
    controlled, controlled_effort = parts.joined(remains)
    return controlled if controlled_effort < effort else plain


def _twin_of(product: Product, plain: Estimator) -> Twin | None:
    assert isinstance(product.simulator, RateSimulator)
    dimension, stream = dimension_of(product), plain.problem.stream.child("twin")
    normals = stream.child("regression").normals(dimension, max(512, 4 * dimension))
    return Twin.fitted(product.simulator, plain.plan.fit.density.mean, normals)


class _Parts:
    def __init__(self, product: Product, twin: Twin, plain: Estimator, workers: Workers) -> None:
        simulator, problem = product.simulator, plain.problem
        assert isinstance(simulator, RateSimulator)
        self._product, self._twin, self._plain, self._workers = product, twin, plain, workers
        self._stream = problem.stream.child("twin")
        self._on_twin = replace(product, simulator=self._twin)
        difference = Difference(product, self._on_twin)
        self.difference = replace(problem, integrand=difference, has_one_region=True)
        self.plain_cost = simulator.cost + payoff_cost(product)
        self.cost = self.plain_cost + self._twin.cost + payoff_cost(product)
        self._formula = self._on_twin.closed_form()
        self._variances: dict[Estimator, float] = {}

    @property
    def has_a_cheap_mean(self) -> bool:
        """Plain paths of the twin are as noisy as the model's, and so must cost clearly less."""
        if self._formula is not None:
            return True
        integrand, cost = self._sampled_mean
        return isinstance(integrand, AlongLines) or cost < _CHEAP * self.plain_cost

    @cached_property
    def _sampled_mean(self) -> tuple[Product | AlongLines, float]:
        return mean_integrand(self._product, self._twin)

    def remains(self, plan: Plan) -> Estimator:
        """The model and its twin take different sides of a jump only on a thin slab."""
        return Estimator(self.difference, replace(plan, rare_jump=self._jump))

    def variance(self, estimator: Estimator) -> float:
        """Of one path of the main run, as a pilot foretells it."""
        if estimator not in self._variances:
            plan, paths = estimator.plan, estimator.problem.paths.main
            pilot = estimator.run("twin pilot", min(max(paths // 32, 1024), 32_768), self._workers)
            seen = math.inf if pilot.stderr is None else pilot.stderr**2 * pilot.paths
            self._variances[estimator] = max(seen, paths * plan.least_stderr(paths) ** 2)
        return self._variances[estimator]

    def joined(self, remains: Estimator) -> tuple[Controlled, float]:
        """With the variance × time of the whole, which is least at a share of √(v c' / v' c)."""
        variance, share = self.variance(remains), 0.0
        effort = variance * self.cost
        mean: float | Estimator | None = self._formula
        if mean is None:
            integrand, cost = self._sampled_mean
            problem = replace(
                self._plain.problem, integrand=integrand, knots=1, stream=self._stream
            )
            mean = fit_plainly(problem, Auto(), self._workers)
            own = self.variance(mean)
            ideal = math.sqrt(own * self.cost / (variance * cost)) if 0 < variance < math.inf else 1
            share = min(max(ideal, _SHARES[0]), _SHARES[1])
            effort = (variance + own / share) * (self.cost + share * cost)
        plan = self._plain.plan
        return Controlled(remains.problem, remains.plan, plan, mean, share), effort

    @cached_property
    def _jump(self) -> float:
        """The root mean square of the payoff's, weighted."""
        density = self._plain.plan.fit.density
        draws = self._stream.child("jumps").normals(1 + density.axis.size, 2 * _PAIRS_TO_FIND_JUMPS)
        density.draw(draws[1:], draws[:1])
        places, _, sizes = find_jumps(self._product, *np.split(draws[1:], 2, axis=1))
        weighted = sizes * np.exp(density.log_weights(places))
        return math.sqrt(np.mean(weighted**2)) if sizes.size else 0.0
