"""Fits a smooth surface to quotes: least squares in normal bp, with a penalty on roughness."""

from collections.abc import Sequence
from functools import cache, cached_property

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


class Fitted:
    """A surface, with all that is needed to say how it would move with its quotes or curves."""

    def __init__(self, groups: Sequence[Instruments], file: str) -> None:
        quotes = [quote for group in groups for quote in group.quotes]
        reach = max((quote.expiry or 0) + quote.tenor for quote in quotes)
        times = _knots([quote.expiry or quote.tenor for quote in quotes])
        remaining = _knots([quote.tenor for quote in quotes if quote.expiry] + [reach])
        errors = _Errors(groups, times, remaining)
        flat = np.full(times.size * remaining.size, np.log(0.2))
        level = np.median(errors.market / errors.model(flat))
        self._logs = least_squares(
            errors,
            flat + np.log(np.clip(level, 1e-3, 10)),
            errors.jacobian,
            loss="soft_l1",
            f_scale=_OUTLIER,
            ftol=1e-9,
            xtol=1e-9,
            max_nfev=60,
        ).x
        self._errors, self.surface = errors, errors.surface(self._logs)
        models = errors.model(self._logs).tolist()
        self.record = Calibration(
            file=file,
            quotes=[q.model_copy(update={"model": v}) for q, v in zip(quotes, models, strict=True)],
            times=times.tolist(),
            times_to_fixing=remaining.tolist(),
            volatilities=self.surface.volatilities.tolist(),
        )
        _name_misfits(self.record)

    def moved(self, groups: Sequence[Instruments]) -> Surface:
        """For the same instruments in a market that is very near, one step of Newton's is exact."""
        errors = _Errors(groups, self.surface.times, self.surface.times_to_fixing)
        gradient, inverse = self._newton
        return errors.surface(self._logs - inverse @ (errors.gradient(self._logs) - gradient))

    @cached_property
    def _newton(self) -> tuple[Array, Array]:
        """The cost's gradient, and the inverse of its Hessian, which is found by differences."""
        gradient, nudges = self._errors.gradient(self._logs), 1e-6 * np.eye(self._logs.size)
        hessian = [(self._errors.gradient(self._logs + each) - gradient) / 1e-6 for each in nudges]
        return gradient, np.linalg.inv(hessian).astype(float)


class _Errors:
    """What is squared, as a function of the knots' logarithms: quotes' errors, and roughness."""

    def __init__(self, groups: Sequence[Instruments], times: Array, remaining: Array) -> None:
        self._times, self._remaining = times, remaining
        self._views = [_View(group, times, remaining) for group in groups]
        self._roughness = _STIFFNESS * _roughness(times.size, remaining.size)
        self.market = np.array([quote.market for group in groups for quote in group.quotes])

    def __call__(self, logs: Array) -> Array:
        return np.append(self.model(logs) - self.market, self._roughness @ logs)

    def surface(self, logs: Array) -> Surface:
        return Surface(self._times, self._remaining, np.exp(logs).reshape(self._times.size, -1))

    def model(self, logs: Array) -> Array:
        knots = self.surface(logs).volatilities
        return np.concatenate([view.volatilities(knots) for view in self._views])

    def jacobian(self, logs: Array) -> Array:
        knots = self.surface(logs).volatilities
        slopes = np.vstack([view.slopes(knots) for view in self._views])
        return np.vstack([slopes * np.exp(logs), self._roughness])

    def gradient(self, logs: Array) -> Array:
        """Of the cost that SciPy calls soft_l1."""
        errors = self(logs)
        return errors / np.sqrt(1 + (errors / _OUTLIER) ** 2) @ self.jacobian(logs)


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
        by_step = (by_node @ self._by_remaining).reshape(-1, by_size.shape[1] * knots.shape[1])
        slopes = self._by_time.reshape(len(by_step), -1).T @ by_step
        return (
            slopes.reshape(len(knots), by_size.shape[1], -1).swapaxes(0, 1).reshape(-1, knots.size)
        )

    def _sizes(self, knots: Array) -> tuple[Array, Array]:
        """At each node, step and rate; and their root mean square over the nodes."""
        at_nodes = (self._by_remaining @ (self._by_time @ knots)[..., None])[..., 0]
        return at_nodes, np.sqrt(np.sum(self._weights * at_nodes**2, axis=0))


def _knots(quoted: list[float]) -> Array:
    """Zero and the quoted times, thinned evenly if they are many."""
    knots = np.unique(np.round([0, *quoted], 6))
    return knots[np.unique(np.linspace(0, knots.size - 1, _MOST_KNOTS).round().astype(int))]


@cache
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
