"""Every delta, vega and risk by quote, to a tolerance that covers sampling and time steps."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.simd import WIDTH
from lsis_cli.models.capabilities import MovedQuote, RiskInputs
from lsis_cli.montecarlo.engine import Measured
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.tolerance import EXERCISE_PACE, excess_of, sized_run
from lsis_cli.pricing.bias import Correction, Target
from lsis_cli.pricing.greeks.runs import GREEKS_PACE, Run, Runner
from lsis_cli.pricing.greeks.sweep import Sweep, tried_differentiator

_FIRST_PATHS = 2048
"""With 64 a scramble, the first run tells the size of the next to within a factor of two."""
_PATHS_TO_TELL_FROM_ZERO = 2**17
"""Some tenths of a second. What is still under five half-intervals would need 400 times more."""


class Layout(NamedTuple):
    """Where each Greek stands among a run's figures. The two totals come last."""

    delta: range
    vega: range
    quotes: range


class Buckets:
    def __init__(
        self, runner: Runner, inputs: RiskInputs, quotes: Sequence[MovedQuote], rtol: float
    ) -> None:
        self.runner, self._rtol, count = runner, rtol, len(inputs.buckets)
        self.layout = Layout(
            range(count), range(count, 2 * count), range(2 * count, 2 * count + len(quotes))
        )
        self._kinds = {"delta": list(self.layout.delta), "vega": list(self.layout.vega)}
        for quote, place in zip(quotes, self.layout.quotes, strict=True):
            self._kinds.setdefault(quote.input, []).append(place)
        product, stream = runner.product, runner.problem.stream.child("slopes")
        differentiator = tried_differentiator(product, runner.plan.fit.density, stream)
        self.sweep = Sweep(
            product, differentiator, functools.partial(_figures, inputs), inputs.by_step
        )
        self.sweep(np.zeros((dimension_of(product), WIDTH)), np.ones(WIDTH), 1)  # Loads the kernel.
        self.corrections: list[Correction] = []
        """Of each figure, for time steps."""

    def first_run(self, budget: int, paths: int = _FIRST_PATHS) -> Run:
        return self._run("attempt 0", min(paths, budget // 2))

    def final_run(self, first: Run, budget: int) -> Run:
        budget = max(budget - first.paths, first.paths)
        pace = self.runner.pace(
            EXERCISE_PACE if self.runner.product.trade.exercise else GREEKS_PACE
        )
        final, spent = sized_run(self._run, self.excess, first, budget, pace)
        if self.runner.refines:
            targets = self._targets(final)
            self.corrections = self.runner.corrections(self.sweep.halved, "greeks", targets, budget)
        if not self.corrections:
            return final

        def run(stage: str, paths: int) -> Run:
            return self._run(f"corrected {stage}", paths).corrected(self.corrections)

        # More paths help only if the time steps have left some of the tolerance.
        floor = final._replace(figures=[f._replace(half_width=0) for f in final.figures])
        final = final.corrected(self.corrections)
        if self.excess(floor.corrected(self.corrections)) < 0.9 < 1 < self.excess(final):
            final, _ = sized_run(
                run, self.excess, final, max(budget - spent, final.paths), GREEKS_PACE
            )
        return final

    def excess(self, run: Run) -> float:
        """The worst half-interval, over `rtol` of the largest bucket of its kind."""
        kinds = (each for each in self._by_kind(run).values() if not _is_lost_in_noise(each))
        return max((_excess(buckets, self._rtol) for buckets in kinds), default=0)

    def lost_in_noise(self, run: Run) -> list[str]:
        return [kind for kind, each in self._by_kind(run).items() if _is_lost_in_noise(each)]

    def _run(self, stage: str, paths: int) -> Run:
        return self.runner.run(self.sweep, f"greeks {stage}", paths)

    def _by_kind(self, run: Run) -> dict[str, list[Measured]]:
        return {kind: [run.figures[i] for i in places] for kind, places in self._kinds.items()}

    def _targets(self, run: Run) -> list[Target]:
        """A derivative jumps at a kink, by about its own size. The totals have no tolerance."""
        values, _, half_widths, _ = np.abs(run.figures).T
        allowed = np.full(values.size, np.inf)
        for places in self._kinds.values():
            allowed[places] = max(self._rtol * values[places].max(), half_widths[places].max())
        return list(map(Target, np.where(allowed, allowed, np.inf).tolist(), values.tolist()))


def _figures(inputs: RiskInputs, adjoints: Array) -> Array:
    delta, vega, quotes = inputs.ladders(adjoints)
    return np.column_stack([delta, vega, quotes, delta.sum(axis=1), vega.sum(axis=1)])


def _excess(buckets: list[Measured], rtol: float) -> float:
    largest = max(abs(bucket.value) for bucket in buckets)
    return excess_of(max(bucket.half_width for bucket in buckets), rtol * largest)


def _is_lost_in_noise(buckets: list[Measured]) -> bool:
    """No number of paths gives Greeks of zero, such as a swap's vegas, to a share of themselves."""
    return buckets[0].paths >= _PATHS_TO_TELL_FROM_ZERO and _excess(buckets, 1) > 0.2
