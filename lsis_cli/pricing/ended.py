"""Tells a trade whose value is known from one whose spread is too rare to have been seen."""

from collections.abc import Iterator

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.capabilities import ReverseSweep
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.product import Product

_PATHS = 512
"""At each width. They miss a payoff on 2% of paths once in 30,000 times."""
_WIDTHS = 2.0 ** np.arange(-1, 5, 0.75)
"""Of the normals. The widest paths go beyond 30 standard deviations, where no price is left."""
_OFTEN = 0.02
"""Of paths: ten of them. A thin range that no path hit is no easier to hit with another past."""
_ENDED = (
    "Its known fixings, or a decision that is due today, have ended this trade: it pays on no "
    "path, however far rates move."
)
_EXERCISED = "The policy exercises today, which leaves only amounts that are known."


def known_value(product: Product, has_paid: bool, stream: Stream) -> tuple[float, list[str]] | None:
    """Its exact value and the notes that explain it, if no path can change that."""
    if isinstance(product, Exercisable) and product.ends_today:
        values = np.hstack(list(_wild_values(product, stream)))
        if np.allclose(values, values[0], rtol=1e-12, atol=0):
            return float(values[0]) + 0.0, [_EXERCISED if values[0] else _ENDED]
    if has_paid:
        return None
    if not product.trade.notional:
        return 0.0, []
    return (0.0, [_ENDED]) if _has_ended(product, stream) else None


def _wild_values(product: Product, stream: Stream) -> Iterator[Array]:
    normals = stream.normals(dimension_of(product), _PATHS)
    for width in _WIDTHS:
        with np.errstate(all="ignore"):
            values = product(width * normals)
        yield values[~np.isnan(values)]


def _has_ended(product: Product, stream: Stream) -> bool:
    """Whether it pays on no path however wild, yet often would if what is known were otherwise."""
    simulator = product.simulator
    if not isinstance(simulator, ReverseSweep) or any(map(np.any, _wild_values(product, stream))):
        return False
    normals = stream.normals(dimension_of(product), _PATHS)
    with np.errstate(all="ignore"):
        observed, others = simulator.observe(normals), []
        for index, array in enumerate(observed):
            is_known = np.ptp(array, axis=-1, keepdims=True) == 0
            # Each path scales all its known numbers alike, since a trade's past often adds them up.
            factors = np.exp(stream.child(index).normals(1, _PATHS)[0])
            others.append(np.where(is_known, array * factors, array))
        values = product.valuation(normals, observed)(others, slice(None))
    return bool(np.mean(np.nan_to_num(values) != 0) >= _OFTEN)
