"""One block's derivatives in every input: forwards through the model, and then back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsis_cli.arrays import Array, Indices
from lsis_cli.errors import RunError
from lsis_cli.montecarlo.density import TrialDensity, random_draws
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.pricing.greeks.trial import differentiator_for
from lsis_cli.pricing.halving import Halving
from lsis_cli.pricing.product import Product
from lsis_cli.tracing.adjoints import Differentiator

_TRIAL_PATHS = 1009
"""A prime, so that no other axis of a payoff's arrays is mistaken for the paths."""
_PATHS_AT_ONCE = 2048
"""Few enough that a payoff's tape stays in the processor's cache."""
_WILD = 100
"""A path has exploded if it shows anything that is this many times the size of a usual path's."""


def tried_differentiator(product: Product, density: TrialDensity, stream: Stream) -> Differentiator:
    """Tried on paths like those that it will meet."""
    normals, log_weights = random_draws(density, stream, _TRIAL_PATHS)
    tame = _tame(product.sweep.observe(normals))
    normals, weights = np.ascontiguousarray(normals[:, tame]), np.exp(log_weights[tame])
    observed = product.sweep.observe(normals)
    value, floors = product.valuation(normals, observed), product.sweep.floors
    return differentiator_for(value, observed, floors, weights, bool(product.trade.exercise))


def _tame(observed: Sequence[Array]) -> Indices:
    """Paths that have not exploded, some twice. The trial compares each path with the next, and
    no difference is small enough where one of them has."""
    sizes = np.vstack([np.abs(each).reshape(-1, _TRIAL_PATHS) for each in observed]).max(axis=0)
    return np.resize(np.flatnonzero(sizes <= _WILD * np.quantile(sizes, 0.1)), _TRIAL_PATHS)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Some Greeks of `product` or, given a `halving`, what that adds to them."""

    product: Product
    differentiator: Differentiator
    figures: Callable[[Array], Array]
    """From the adjoints of the model's inputs, at any time step, to (runs, Greeks)."""
    by_step: bool = False
    halving: Halving | None = None

    def __call__(self, normals: Array, weights: Array, runs: int) -> Array:
        """Each Greek's weighted sum over each of some equal `runs` of paths: (runs, Greeks)."""
        totals, summed = None, self._gains if self.halving else self._greeks
        for own_runs, columns in self._parts(runs, weights.size // runs):
            part = np.ascontiguousarray(normals[:, columns])
            sums = summed(part, weights[columns], own_runs.stop - own_runs.start)
            totals = np.zeros((runs, sums.shape[1])) if totals is None else totals
            totals[own_runs] += sums
        assert totals is not None
        if not np.isfinite(totals).all():
            raise RunError("a Greek overflowed on some paths. Check the sizes of the inputs.")
        return totals

    def halved(self, halving: Halving) -> "Sweep":
        return replace(self, product=halving.coarse, halving=halving)

    def _greeks(self, normals: Array, weights: Array, runs: int) -> Array:
        observed = self.product.sweep.observe(normals)
        adjoints = self.differentiator(self.product.valuation(normals, observed), observed, weights)
        return self._swept_back(self.product, normals, observed, adjoints, runs)

    def _gains(self, normals: Array, weights: Array, runs: int) -> Array:
        assert self.halving
        (coarse, *halves), finer = self.halving.split(normals), self.halving.product
        if self.halving.magnification == 1 and self.product.trade.has_jumping_decisions:
            own = sum(replace(self, product=finer)._greeks(h, weights, runs) for h in halves)
            return own / len(halves) - self._greeks(coarse, weights, runs)
        observed = self.product.sweep.observe(coarse)
        value = self.product.valuation(coarse, observed, decides=False)
        before = self.differentiator(value, observed, weights)
        gains = -self._swept_back(self.product, coarse, observed, before, runs)
        for half in halves:
            fine, after = finer.sweep.observe(half), before
            for weight, point in self.halving.stencil(observed, fine):
                moved = zip(after, self.differentiator(value, point, weights), before, strict=True)
                after = [total + weight * (there - here) for total, there, here in moved]
            gains += self._swept_back(finer, half, fine, after, runs) / len(halves)
        return gains

    def _swept_back(
        self, product: Product, normals: Array, observed: Any, adjoints: list[Array], runs: int
    ) -> Array:
        seeds = observed._make(adjoints)
        return self.figures(
            product.sweep.input_adjoints(normals, observed, seeds, runs, self.by_step)
        )

    def _parts(self, runs: int, run: int) -> Iterator[tuple[slice, slice]]:
        """Several whole runs, or a part of one: few enough paths to stay in the cache."""
        at_once = min(self.product.paths_held, _PATHS_AT_ONCE)
        for first in range(0, runs, together := max(at_once // run, 1)):
            last = min(first + together, runs)
            for start in range(first * run, last * run, at_once):
                yield slice(first, last), slice(start, min(start + at_once, last * run))
