"""Moves the jumps of a coupon twin to where the model has them, and keeps the twin's mean.

A coupon on A - B jumps at a level K. The twin errs by q = (model's A - B, less its own) / A, so on
a thin slab of paths the two take different sides, and that is nearly all of the variance that it
leaves. q is close to a quadratic form in the few normals that shape the coupon's curve.

Let u be the normal that moves log A, by its deviation s, and leaves B alone. The twin jumps at
some u = r, and the model near r - q / s. For any r that the other normals fix, 1{u > r} - Φ(-r) has
a mean of zero. So adding it at the one place and taking it off at the other biases nothing,
however well q was fitted.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.rates.loglinear import slopes_of
from lsis_cli.models.rates.paths import RatePaths
from lsis_cli.payoffs.coupons import StripTrade

_RANK = 6
"""The normals of a form. On `configs/cms.yaml`, more take nothing further from the variance."""
_REACH = 3.0
"""Of u. A form is not trusted further out, where it has few draws."""


@dataclass(frozen=True, eq=False)
class Slabs:
    """Arrays have a row for each coupon."""

    axes: Array
    """(coupons, rank, dimension): orthonormal, with u's first. All zero if the coupon has no u."""
    forms: Array
    """(coupons, rank + 1, rank + 1): q's, symmetric, in the normals along `axes` and then 1."""
    deviations: Array
    by_discount: Array
    """The loading on u of the log of each payment's discount."""
    jumps: list[tuple[Array, Array]]
    """Each level K, and how much the coupon's rate rises across it."""

    @classmethod
    def fitted(
        cls, trade: StripTrade, paths: RatePaths, draws: Array, errors: Array, loadings: Any
    ) -> "Slabs":
        """The model's `paths` are of `mirrored` draws, on which `errors` are each coupon's q."""
        assert trade.swap_rates and trade.coupon.band
        leg, rank = trade.leg, min(_RANK, len(draws))
        axes = np.zeros((leg.starts.size, rank, len(draws)))
        forms = np.zeros((leg.starts.size, rank + 1, rank + 1))
        ups, downs = np.split(draws, 2, axis=1)
        for coupon, swaps in enumerate(trade.swap_rates.fixings):
            long, short = loadings.long[coupon], loadings.short[coupon]
            across = long - short * (long @ short) / (short @ short or 1)
            if not isinstance(swaps, tuple) or across @ across <= 1e-12 * (long @ long):
                continue
            moves = slopes_of(np.vstack(list(map(paths.forwards_of, swaps))), (ups - downs) / 2)
            own = _axes(across / np.linalg.norm(across), moves, rank)
            axes[coupon], forms[coupon] = own, _form(own @ draws, errors[coupon])
        deviations, by_discount = (
            np.einsum("cd,cd->c", axes[:, 0], each)[:, None]
            for each in (loadings.long, loadings.discounts[leg.payments.boundaries])
        )
        jumps = [(level, _rise(trade, level) * (deviations > 0)) for level in trade.coupon.band]
        return cls(axes, forms, np.where(deviations > 0, deviations, 1), by_discount, jumps)

    @np.errstate(all="ignore")
    def rates(self, normals: Array, long: Array, short: Array, floors: Array) -> Array:
        """What to add to each coupon's rate, from the twin's A and B. A is above its `floors`."""
        from scipy.special import ndtr  # Slow to import.

        coupons, rank, _ = self.axes.shape
        along = (self.axes.reshape(coupons * rank, -1) @ normals).reshape(coupons, rank, -1)
        u, others = along[:, 0], along[:, 1:]
        pulls = self.forms[:, :, 1:-1] @ others + self.forms[:, :, -1:]
        at_zero = np.einsum("crp,crp->cp", others, pulls[:, 1:-1]) + pulls[:, -1]
        total = np.zeros(u.shape)
        for level, rise in self.jumps:
            ratios = np.maximum(level + short - floors, 0) / (long - floors)
            root = np.where(ratios > 0, u + np.log(ratios) / self.deviations, -np.inf)
            near = np.clip(root, -_REACH, _REACH)
            error = at_zero + near * (2 * pulls[:, 0] + near * self.forms[:, :1, 0])
            moved = root - error / self.deviations
            total += rise * (1.0 * (u > moved) - (u > root) - ndtr(-moved) + ndtr(-root))
        # The payment's discount moves with u, and what multiplies the control must not.
        return total * np.exp(-self.by_discount * u)


def _axes(first: Array, moves: Array, rank: int) -> Array:
    """The unit vector `first`, and then the leading directions of what the rows of `moves` have
    beside it. Those that are too few are zero."""
    _, sizes, others = np.linalg.svd(moves - np.outer(moves @ first, first), full_matrices=False)
    others = others[sizes > 1e-6 * np.linalg.norm(moves)][: rank - 1]
    return np.vstack([first, others, np.zeros((rank - 1 - len(others), first.size))])


def _form(points: Array, targets: Array) -> Array:
    """Least squares. Its solution of least length gives the two halves of a cross term alike."""
    points = np.vstack([points, np.ones(targets.size)])
    products = (points[:, None] * points).reshape(-1, targets.size)
    solution = np.linalg.lstsq(products @ products.T, products @ targets, rcond=1e-12)[0]
    return np.asarray(solution, float).reshape(len(points), -1)


def _rise(trade: StripTrade, level: Array) -> Array:
    above, below = (trade.coupon.rates(level + by, trade.leg.accruals) for by in (1e-12, -1e-12))
    return above - below
