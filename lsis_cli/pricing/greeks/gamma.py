"""Gamma, as a five-point difference over parallel shifts, on the same normals.

It is a difference of total deltas or, with early exercise, a second difference of prices. With C_h
the three-point rule at a step h, the five-point rule is C_h + (C_h − C_2h) / 3. The bend C_h − C_2h
comes free, and tells whether h is small enough: where the price grows as exp(z × shift), either
rule errs by under a fifth of the square of bend / gamma.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.capabilities import RiskInputs
from lsis_cli.montecarlo.engine import Measured, Sums
from lsis_cli.montecarlo.tolerance import excess_of, sized_run
from lsis_cli.pricing.bias import Target
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.greeks.runs import GREEKS_PACE, Run, Runner
from lsis_cli.pricing.greeks.sweep import Sweep
from lsis_cli.pricing.halving import Halving
from lsis_cli.pricing.product import Product

STEP = 0.15
"""In standard deviations. At the money the bend is then 1% of gamma. Prices take twice the step,
for the same error."""
_MOST_BEND = 0.05
"""Of gamma. The rule then errs by 0.05% at most."""
_MOST_CUTS = 4
"""Of the step, each by 2 to 8 times."""
_LAXITY = 5
"""Gamma's tolerance over the buckets'. Its paths cost four times as much, and are noisier."""
_FEWEST_PATHS = 2048
"""64 points in each of 32 scrambles, as in a price's shortest run."""
_MOST_FIRST_PATHS = 8192
"""Enough to tell the bend. Gamma's own tolerance then sizes its run."""
_MOST_PATHS = 2**17
"""Each takes four sweeps or five prices, so more would cost far more than the buckets do."""
_PILOT_PATHS = 512
"""A quarter of the shortest run. A wrong choice of control costs only variance."""
_NEAR = 2.5
"""Standard deviations out of the money. At z of them, a difference of prices at the step h errs by
(z h)⁴ / 90, which noise hides. Beyond this, h shrinks so as to keep that at 0.35%."""
_ROUNDING = 1e-13
"""Of a total delta, or of the notional in a price, in double precision."""


class Gamma(NamedTuple):
    measured: Measured
    has_settled: bool
    """Whether a step was found over which delta is smooth."""


@dataclass(frozen=True, eq=False)
class _Differences:
    """Gamma and the bend: (runs, 2)."""

    terms: tuple[Sums, ...]
    weights: Array
    """(terms, 2)."""

    def __call__(self, normals: Array, weights: Array, runs: int) -> Array:
        return np.hstack([term(normals, weights, runs) for term in self.terms]) @ self.weights


@dataclass(frozen=True, eq=False)
class _OfDeltas:
    sweep: Sweep
    inputs: RiskInputs

    first_step = STEP

    def rounding(self, deltas: Array, step: float) -> float:
        return _ROUNDING * float(np.abs(deltas).sum()) / step

    def __call__(self, step: float, halving: Halving | None = None) -> _Differences:
        terms = []
        for shift in step * np.array([1, -1, 2, -2]):
            simulator, weights = self.inputs.shifted(shift)
            product, total = self.sweep.product.on(simulator), functools.partial(_total, weights)
            sweep = Sweep(product, self.sweep.differentiator, total)
            terms.append(sweep.halved(_shifted(halving, self.inputs, shift)) if halving else sweep)
        rules = np.array([[8, -8, -1, 1], [6, -6, -3, 3]]) / 12
        return _Differences(tuple(terms), rules.T / step)


class _OfPrices:
    """A policy's error is of second order in a price, but of first order in a delta.

    The price's own policy has seen no shifted market, and may do anything on one.
    """

    def __init__(
        self, product: Exercisable, runner: Runner, inputs: RiskInputs, deltas: Array
    ) -> None:
        distance = max(product.policy.distance, _NEAR)
        self.first_step = 2 * STEP * _NEAR / distance
        step = inputs.gamma_step(deltas, self.first_step)
        shifted = [inputs.shifted(count * step, product.refinement)[0] for count in (1, -1, 2, -2)]
        stream = runner.problem.stream.child("shifted policy")
        self._product, self._inputs = product.retrained(shifted, stream, runner.workers), inputs
        # Near the money the martingale takes most of the jump out of a decision. Where exercise is
        # rare, its own noise is the greater.
        noises = []
        for self._row in (0, 1):
            noises.append(runner.run(self(step), "gamma's pilot", _PILOT_PATHS).figures[0].stderr)
        self._row = int(noises[1] < noises[0])

    def rounding(self, deltas: Array, step: float) -> float:
        return _ROUNDING * abs(self._product.trade.notional) / step**2

    def __call__(self, step: float, halving: Halving | None = None) -> _Differences:
        terms, inputs = [], self._inputs
        for shift in step * np.array([0, 1, -1, 2, -2]):
            values: Callable[[Array], Array]
            if halving:
                values = _shifted(halving, inputs, shift, self._product)
            else:
                values = self._product.on(
                    inputs.shifted(shift, self._product.refinement)[0]
                ).both_ways
            terms.append(functools.partial(_summed, values, 0 if halving else self._row))
        rules = np.array([[-30, 16, 16, -1, -1], [-18, 12, 12, -3, -3]]) / 12
        return _Differences(tuple(terms), rules.T / step**2)


def gamma_of(
    runner: Runner,
    sweep: Sweep,
    inputs: RiskInputs,
    deltas: Array,
    rtol: float,
    paths: int,
    step_bias: float,
) -> Gamma:
    """The buckets have `deltas` and took `paths`, and time steps changed them by `step_bias`."""
    rule: _OfDeltas | _OfPrices = _OfDeltas(sweep, inputs)
    if isinstance(product := runner.product, Exercisable):
        rule = _OfPrices(product, runner, inputs, deltas)
    step = inputs.gamma_step(deltas, rule.first_step)
    paths, has_settled = min(max(paths // 8, _FEWEST_PATHS), _MOST_FIRST_PATHS), False
    for cut in range(_MOST_CUTS + 1):
        found = runner.run(differences := rule(step), f"gamma, cut {cut}", paths)
        (gamma, bend), rounding = found.figures, rule.rounding(deltas, step)
        size = max(abs(bend.value) - 2 * bend.half_width - rounding, 0)
        if (has_settled := size <= _MOST_BEND * abs(gamma.value)) or cut == _MOST_CUTS:
            break
        step *= min(max(math.sqrt(_MOST_BEND / 2 * abs(gamma.value) / size), 1 / 8), 1 / 2)

    first = found

    def run(stage: str, paths: int) -> Run:
        """A first run that meets the tolerance is kept, so one that misses may count too."""
        if runner.is_skewed or paths <= first.paths:
            return runner.run(differences, f"gamma {stage}", paths)
        return first.pooled(runner.run(differences, f"gamma {stage}", paths - first.paths))

    def excess(run: Run) -> float | None:
        """None where even the most paths would not tell gamma from zero to within a tenth."""
        gamma = run.figures[0]
        at_most = gamma.stderr * math.sqrt(run.paths / _MOST_PATHS)
        if run.paths >= 4 * _FEWEST_PATHS and at_most > abs(gamma.value) / 10:
            return None
        return excess_of(gamma.half_width, _LAXITY * rtol * abs(gamma.value))

    if runner.is_skewed or ((excess(found) or 0) > 1 and paths < _MOST_PATHS):
        found, _ = sized_run(run, excess, found, _MOST_PATHS, runner.pace(GREEKS_PACE))
    gamma = found.figures[0]
    # Gamma's share of bias is of the size of the buckets'. Far under its noise, it is left.
    if runner.refines and step_bias * abs(gamma.value) > gamma.stderr / 10:
        allowed = max(_LAXITY * rtol * abs(gamma.value), 2 * gamma.half_width)
        targets = [Target(allowed, abs(gamma.value)), Target(math.inf)]
        gains = functools.partial(rule, step)
        if corrections := runner.corrections(gains, "gamma", targets, 4 * _MOST_PATHS):
            gamma = found.corrected(corrections).figures[0]
    stderr = max(gamma.stderr, rounding) if gamma.stderr else 0.0
    return Gamma(gamma._replace(stderr=stderr), has_settled)


def _shifted(
    halving: Halving, inputs: RiskInputs, shift: float, product: Product | None = None
) -> Halving:
    coarse, fine = (
        (product or each).on(inputs.shifted(shift, each.refinement)[0])
        for each in (halving.coarse, halving.product)
    )
    return replace(halving, coarse=coarse, product=fine)


def _total(weights: Array, adjoints: Array) -> Array:
    return adjoints.reshape(len(adjoints), -1) @ weights.reshape(-1, 1)


def _summed(
    values: Callable[[Array], Array], row: int, normals: Array, weights: Array, runs: int
) -> Array:
    return (values(normals)[row] * weights).reshape(runs, -1).sum(axis=1, keepdims=True)
