"""What halving the time step changes, on the same Brownian paths.

A finer step moves what a path shows from x to x + Δ, and Δ is tiny. So if f jumps, the mean of
f(x + Δ) − f(x) comes from the very few paths that Δ takes across the jump, and a short run has
none. But E f(x + λΔ) is smooth in λ. The parabola through λ = −m, 0 and m gives its value at 1,
from paths that cross m times as often.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.capabilities import Coupler, ReverseSweep
from lsis_cli.montecarlo.integrand import exact_gradients
from lsis_cli.pricing.product import OfProduct, Product

_REACH = 0.025
"""The mean of m |Δ|, in interquartile ranges of x. Some 1 path in 70 then crosses a central jump,
and even nine standard deviations out the parabola errs by only 2% of the change."""
_MAGNIFICATIONS = (2.0, 1e4)
"""Under the first, m is not worth its second valuation. Over the last, it magnifies rounding."""
_LEAST_WITH_EXERCISE = 8.0
"""A moved path keeps its exercise date, which loses value across a jump. That bias is about 0.1%
of a cancellable range accrual's price, over m²."""


@dataclass(frozen=True, eq=False)
class Halving(OfProduct):
    """An integrand whose mean is the price of `product` less that of `coarse`.

    Its normals are those of the model's own `first_steps`, and then those that split each step in
    two, again and again. The last split is also taken mirrored, which cancels most of the noise
    (Giles and Szpruch).
    """

    coarse: Product
    product: Product
    first_steps: int
    magnification: float = 1.0
    axis: Array | None = None
    """For its `coupler`."""

    def __call__(self, normals: Array) -> Array:
        """(trades, paths)."""
        if self.magnification > 1:
            return np.atleast_2d(self.product.in_parts(self._magnified_gain, normals))
        return np.atleast_2d(self.coarse.step_gain(self.product, *self.split(normals)))

    def split(self, normals: Array) -> list[Array]:
        """The normals of `coarse`, and then those of `product` for each of the mirrored splits."""
        rows = normals.reshape(self.steps, self.factors, -1)
        path = rows[: self.first_steps]
        while len(path) < self.coarse.steps:
            path = _split(path, rows[len(path) : 2 * len(path)])
        halves = [_split(path, sign * rows[len(path) :]) for sign in (1, -1)]
        coarse, *fine = (
            np.ascontiguousarray(each.reshape(-1, normals.shape[1])) for each in (path, *halves)
        )
        if self.coupler:
            fine = [self.coupler.halves(coarse, half, self.axis) for half in fine]
        return [coarse, *fine]

    @cached_property
    def coupler(self) -> Coupler | None:
        return self.coarse.coupler(self.product)

    def aligned(self, normals: Array) -> "Halving":
        """With the `axis` that the payoff's gradients give on these trial paths, if they do.

        A trade with early exercise gets none, since its decisions must not see ahead.
        """
        if not self.coupler or self.coarse.trade.exercise:
            return self
        if (gradients := exact_gradients(self.coarse, coarse := self.split(normals)[0])) is None:
            return self
        return replace(self, axis=self.coupler.axis(coarse, gradients.values))

    def magnified(self, normals: Array) -> "Halving":
        """With the m that suits these trial paths, if the model lets what they show be moved."""
        if not isinstance(self.product.simulator, ReverseSweep):
            return self
        coarse, fine, _ = self.split(normals)
        before, after = (
            np.vstack([array.reshape(-1, normals.shape[1]) for array in observed])
            for observed in (self.coarse.sweep.observe(coarse), self.product.sweep.observe(fine))
        )
        low, high = np.quantile(before, [0.25, 0.75], axis=1)
        moves = np.abs(after - before).mean(axis=1) / np.where(high > low, high - low, np.inf)
        least, most = _MAGNIFICATIONS
        least = _LEAST_WITH_EXERCISE if self.coarse.trade.has_jumping_decisions else least
        magnification = _REACH / max(float(moves.max()), _REACH / most)
        return replace(self, magnification=magnification) if magnification > least else self

    def stencil(self, coarse: Any, fine: Any) -> Iterator[tuple[float, Sequence[Array]]]:
        """Weights w and points x′ for which Σ w (f(x′) − f(coarse)) stands for f's change."""
        if (m := self.magnification) == 1:
            yield 1.0, fine
            return
        rows = list(zip(coarse, fine, self.product.sweep.floors, strict=True))
        for reach in (m, -m):
            # A rare path's Δ is large, and must not take a rate through its floor.
            moved = [
                np.maximum(x + reach * (y - x), np.minimum(x, (x + floor) / 2))
                for x, y, floor in rows
            ]
            yield (1 + reach) / (2 * m * m), moved

    def _magnified_gain(self, normals: Array) -> Array:
        coarse, *halves = self.split(normals)
        observed = self.coarse.sweep.observe(coarse)
        value, every = self.coarse.valuation(coarse, observed), slice(None)
        gain = np.zeros(np.shape(before := value(observed, every)))
        for half in halves:
            for weight, point in self.stencil(observed, self.product.sweep.observe(half)):
                gain += weight * (value(point, every) - before)
        return gain / len(halves)


def _split(steps: Array, gaps: Array) -> Array:
    """The normals of each step's two halves, from its own and that of the gap between them."""
    halves = np.stack([steps + gaps, steps - gaps], axis=1) / math.sqrt(2)
    return halves.reshape(-1, *steps.shape[1:])
