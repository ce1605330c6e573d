"""Fits the twin, shares the paths between its two parts, and judges whether it saves time.

Time is reckoned from operation counts, never from a clock, so that a seed gives the same bits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.models.capabilities import ConditionallyGaussian, GaussianTwin, Twinning
from lsis_cli.montecarlo.auto import plan_auto, plans_for_remainder
from lsis_cli.montecarlo.density import random_draws
from lsis_cli.montecarlo.engine import Estimator, fit_plainly
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.integrand import Integrand, dimension_of
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.pilot import Pilot, pilot_paths
from lsis_cli.montecarlo.plan import Plan
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.simulation import Progress
from lsis_cli.montecarlo.subspace.jumps import find_jumps
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.product import Product
from lsis_cli.pricing.twin.coupons import CouponTwin, needs_coupon_twin, on_coupon_twin
from lsis_cli.pricing.twin.integrands import Difference, Preintegrated, mean_integrand, payoff_cost

_SHARES = (1 / 16, 4.0)
"""The fewest and most paths for the twin's mean, for each of the model's."""
_PILOT_NOISE = 2
"""Once its fits are paid for, a twin is given up only if it seems this many times slower."""
_PAIRS_TO_FIND_JUMPS = 64
"""Only the jumps' typical size is wanted, and a few of them give that."""
_PILOT_PATHS = 4096
"""At least: an eighth of it must still fill 32 scrambles."""


@dataclass(frozen=True, eq=False)
class Controlled(Estimator):
    """Its own problem is the difference."""

    mean: float | Estimator
    share: float
    """The paths of `mean` for each of the difference."""

    def run(
        self, stage: str, paths: int, workers: Workers, progress: Progress | None = None
    ) -> Estimate:
        found = super().run(stage, paths, workers, progress)
        mean, choices = self.mean, dict(found.density.choices)
        if isinstance(mean, Estimator):
            added = mean.run(stage, max(int(self.share * paths), 512), workers)
            choices["twin_paths"] = added.paths
            warnings = [f"In the twin's mean: {warning}" for warning in added.warnings]
            added = added.model_copy(update={"warnings": warnings})
        else:
            added = Estimate(price=mean, stderr=None, ci95=None, paths=0, seconds=0)
        density = found.density.model_copy(update={"choices": choices})
        # On the sum: rare jumps that were not met matter only if they would outweigh the rest.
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
    if not isinstance(product.simulator, Twinning):
        cause = f"a twin needs {Twinning.wording}, which this model does not have"
    elif product.trade.exercise:
        cause = "a trade with early exercise has no twin. Under auto, a martingale is its control"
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
    if (twin := next(_twins_of(product, plain), None)) is None:
        return _WithoutTwin(plain.problem, plain.plan)
    parts = _Parts(product, twin, plain, workers)
    remains = parts.remains(fit_plainly(parts.difference, method, workers, start).plan)
    return parts.joined(remains)[0]


def with_twin_if_quicker(
    product: Product, plain: Estimator, method: Auto, workers: Workers
) -> Estimator:
    """A coupon twin's formula serves a long strip best. The forwards' own twin is closer to the
    model, and its sampled mean is easy where there are few kinks. So each is judged in turn."""
    if refusal(product):
        return plain
    best, least, alone = plain, math.inf, None
    for twin in _twins_of(product, plain):
        parts = _Parts(product, twin, plain, workers)
        # The twin's own fits take as long as the plain one twice over, so it is judged before them.
        if parts.foreseen_effort(0.0, 1.0) >= parts.plain_cost:
            continue
        alone = alone or _pilot(plain.problem, plain.plan, workers)
        remains, plains = parts.remains(plain.plan), alone.variance_at_length * parts.plain_cost
        # A coupon twin's own plans need no fit, so it is judged on those.
        is_of_coupons = isinstance(twin.simulator, CouponTwin)
        if plans := plans_for_remainder(parts.difference, plain.plan) if is_of_coupons else []:
            # A drift is taken only if it is clearly needed: one pilot's luck would else decide.
            first, *others = (*map(parts.remains, plans), remains)
            rival = min(others, key=lambda pilot: pilot.variance)
            remains = rival if _PILOT_NOISE * rival.variance < first.variance else first
        foreseen = parts.foreseen_effort(remains.variance_at_length, alone.variance_at_length)
        # What a coupon twin leaves falls more slowly than pilots show, so it needs a clear lead.
        if not foreseen < min(plains / (_PILOT_NOISE if plans else 1), least):
            continue
        if not plans and not plain.plan.choices.regions:
            refitted = parts.remains(
                plan_auto(parts.difference, method.scrambles, workers, is_part=True)
            )
            remains = min(refitted, remains, key=lambda pilot: pilot.variance_at_length)
        controlled, effort = parts.joined(remains)
        if effort < _PILOT_NOISE * alone.variance * parts.plain_cost:
            best, least = controlled, foreseen
    return best


def _pilot(problem: Problem, plan: Plan, workers: Workers) -> Pilot:
    return Pilot.of(problem, plan, "twin pilot", pilot_paths(problem, _PILOT_PATHS), workers)


def _twins_of(product: Product, plain: Estimator) -> Iterator[Product]:
    """The same trade on a coupon twin, if it needs one for a formula, and on the forwards' twin."""
    assert isinstance(product.simulator, Twinning)
    dimension, stream = dimension_of(product), plain.problem.stream.child("twin")
    normals = stream.child("regression").normals(dimension, max(512, 4 * dimension))
    centre = plain.plan.fit.density.mean
    if needs_coupon_twin(product) and (own := on_coupon_twin(product, centre, normals)):
        yield own
    if twin := product.simulator.twin(centre, normals):
        yield product.on(twin)


class _Parts:
    def __init__(
        self, product: Product, on_twin: Product, plain: Estimator, workers: Workers
    ) -> None:
        simulator, problem = product.simulator, plain.problem
        assert isinstance(simulator, Twinning)
        self._product, self._plain, self._workers = product, plain, workers
        self._stream = problem.stream.child("twin")
        self._on_twin, self._twin = on_twin, cast(GaussianTwin, on_twin.simulator)
        difference = Difference(product, self._on_twin)
        self.difference = replace(problem, integrand=difference, has_one_region=True)
        self.plain_cost = simulator.cost + payoff_cost(product)
        self.cost = self.plain_cost + self._twin.cost + min(map(payoff_cost, (product, on_twin)))
        self._formula = self._on_twin.closed_form()

    def foreseen_effort(self, remaining: float, plain: float) -> float:
        """Variance × time, from the variances of the difference and of the payoff itself.

        Before the twin's mean is fitted, its variance is taken to be the payoff's own or, where
        pre-integration removes its jumps or a stochastic variance is given, to be negligible.
        """
        if self._formula is not None:
            return remaining * self.cost
        is_given = isinstance(self._twin, ConditionallyGaussian)
        own = 0.0 if is_given or isinstance(self._sampled_mean[0], Preintegrated) else plain
        return self._shared(remaining, own)[1]

    @cached_property
    def _sampled_mean(self) -> tuple[Integrand, float]:
        return mean_integrand(replace(self._product, trade=self._on_twin.trade), self._twin)

    def remains(self, plan: Plan) -> Pilot:
        """The model and its twin take different sides of a jump only on rare paths."""
        return _pilot(self.difference, replace(plan, rare_jump=self._jump), self._workers)

    def joined(self, remains: Pilot) -> tuple[Controlled, float]:
        """With the variance × time of the whole."""
        variance = remains.variance
        mean: float | Estimator | None = self._formula
        share, effort = 0.0, variance * self.cost
        if mean is None:
            problem = replace(
                self._plain.problem, integrand=self._sampled_mean[0], knots=1, stream=self._stream
            )
            plan = plan_auto(problem, Auto().scrambles, self._workers, is_part=True)
            mean = Estimator(problem, plan)
            share, effort = self._shared(variance, _pilot(problem, plan, self._workers).variance)
        plan = remains.plan.noting(control="twin")
        return Controlled(remains.problem, plan, mean, share, as_given=self._plain.plan), effort

    def _shared(self, remaining: float, own: float) -> tuple[float, float]:
        """The mean's best share of paths, √(v' c / v c'), and the variance × time with it."""
        cost, share = self._sampled_mean[1], _SHARES[1]
        if 0 < remaining < math.inf:
            share = min(max(math.sqrt(own * self.cost / (remaining * cost)), _SHARES[0]), share)
        return share, (remaining + own / share) * (self.cost + share * cost)

    @cached_property
    def _jump(self) -> float:
        """The root mean square of the payoff's, weighted."""
        density = self._plain.plan.fit.density
        draws = random_draws(density, self._stream.child("jumps"), 2 * _PAIRS_TO_FIND_JUMPS)[0]
        places, _, sizes = find_jumps(self._product, *np.split(draws, 2, axis=1))
        weighted = sizes * np.exp(density.log_weights(places))
        return math.sqrt(np.mean(weighted**2)) if sizes.size else 0.0
