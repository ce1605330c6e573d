"""Fits a smooth surface to quotes: least squares in normal bp, with a penalty on roughness."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from lsis_cli.arrays import Array
from lsis_cli.calibration.instruments import Instruments
from lsis_cli.calibration.record import Calibration
from lsis_cli.calibration.surface import NODES, Surface, hats
from lsis_cli.doubts import doubt

_MOST_KNOTS = 16
"""Along either side."""
_STIFFNESS = 1.5
"""A second difference of 1 in the knots' logarithms costs as much as an error of so many bp."""
_OUTLIER = 2.5
"""In bp. Beyond this an error counts less than its square, and its quote is named."""


def calibrate(groups: Sequence[Instruments], file: str) -> tuple[Surface, Calibration]:
    quotes = [quote for group in groups for quote in group.quotes]
    times = _knots([quote.expiry or quote.tenor for quote in quotes])
    reach = max((quote.expiry or 0) + quote.tenor for quote in quotes)
    remaining = _knots([quote.tenor for quote in quotes if quote.expiry] + [reach])
    views = [_View(group, times, remaining) for group in groups]
    market, shape = np.array([quote.market for quote in quotes]), (times.size, remaining.size)
    roughness = _STIFFNESS * _roughness(*shape)

    def model(logs: Array) -> Array:
        return np.concatenate([view.volatilities(np.exp(logs).reshape(shape)) for view in views])

    def jacobian(logs: Array) -> Array:
        slopes = np.vstack([view.slopes(np.exp(logs).reshape(shape)) for view in views])
        return np.vstack([slopes * np.exp(logs), roughness])

    flat = np.full(times.size * remaining.size, np.log(0.2))
    logs = least_squares(
        lambda logs: np.append(model(logs) - market, roughness @ logs),
        flat + np.log(np.clip(np.median(market / model(flat)), 1e-3, 10)),
        jacobian,
        loss="soft_l1",
        f_scale=_OUTLIER,
        ftol=1e-9,
        xtol=1e-9,
        max_nfev=60,
    ).x
    surface = Surface(times, remaining, np.exp(logs).reshape(shape))
    fitted = [
        q.model_copy(update={"model": v}) for q, v in zip(quotes, model(logs).tolist(), strict=True)
    ]
    record = Calibration(
        file=file,
        quotes=fitted,
        times=times.tolist(),
        times_to_fixing=remaining.tolist(),
        volatilities=surface.volatilities.tolist(),
    )
    _name_misfits(record)
    return surface, record


class _View:
    """One group's quotes as a function of the surface's knots."""

    def __init__(self, group: Instruments, times: Array, remaining: Array) -> None:
        self._group = group
        nodes = group.grid.nodes(NODES)
        self._weights = np.array([weight for weight, _, _ in nodes])[:, None, None]
        self._by_time = np.array([hats(at[:, 0], times) for _, at, _ in nodes])
        self._by_remaining = np.array([hats(at[:, group.rates], remaining) for _, _, at in nodes])

    def volatilities(self, knots: Array) -> Array:
        return self._group.volatilities(self._sizes(knots)[1])[0]

    def slopes(self, knots: Array) -> Array:
        at_nodes, sizes = self._sizes(knots)
        by_size = self._group.volatilities(sizes)[1]  # Step, quote, rate.
        by_node = (self._weights * at_nodes / sizes)[:, :, None, :] * by_size
        slopes = np.einsum(
            "nsa,nsqb->qab", self._by_time, by_node @ self._by_remaining, optimize=True
        )
        return slopes.reshape(len(slopes), -1)

    def _sizes(self, knots: Array) -> tuple[Array, Array]:
        """At each node, step and rate; and their root mean square over the nodes."""
        at_nodes = (self._by_remaining @ (self._by_time @ knots)[..., None])[..., 0]
        return at_nodes, np.sqrt(np.sum(self._weights * at_nodes**2, axis=0))


def _knots(quoted: list[float]) -> Array:
    """Zero and the quoted times, thinned evenly if they are many."""
    knots = np.unique(np.round([0, *quoted], 6))
    return knots[np.unique(np.linspace(0, knots.size - 1, _MOST_KNOTS).round().astype(int))]


def _roughness(rows: int, columns: int) -> Array:
    """Second differences along each side, and a little of the first, to keep unseen parts flat."""

    def along(count: int) -> Array:
        return np.vstack([np.diff(np.eye(count), 2, axis=0), 0.3 * np.diff(np.eye(count), axis=0)])

    return np.vstack([np.kron(along(rows), np.eye(columns)), np.kron(np.eye(rows), along(columns))])


def _name_misfits(record: Calibration) -> None:
    misfits = [quote for quote in record.quotes if abs(quote.error) > _OUTLIER]
    if misfits:
        worst = sorted(misfits, key=lambda quote: -abs(quote.error))[:5]
        listed = ", ".join(f"{quote.name} by {quote.error:+.1f} bp" for quote in worst)
        doubt(
            f"{record.file}: the fit misses {len(misfits)} of {len(record.quotes)} quotes by over "
            f"{_OUTLIER} bp: {listed}. Check them; `lsis check` lists every error."
        )
