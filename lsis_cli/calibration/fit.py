"""Fits a smooth surface to quotes: least squares in normal bp, with a penalty on roughness."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.calibration import robust
from lsis_cli.calibration.instruments import Instruments, Origin
from lsis_cli.calibration.local import Remainders, root
from lsis_cli.calibration.record import Calibration, FittedQuote
from lsis_cli.calibration.surface import NODES, Calibrated, PatchedSurface, Surface, hats
from lsis_cli.doubts import doubt

_STIFFNESS = 1.5
"""A second difference of 1 in the knots' logarithms costs as much as an error of so many bp."""


class Fitted:
    """A surface, with all that is needed to say how it would move with its quotes or curves."""

    def __init__(self, groups: Sequence[Instruments], file: str, is_local: bool) -> None:
        """If it `is_local`, patches take up what the smooth surface leaves of each quote."""
        quotes = [quote for group in groups for quote in group.quotes]
        self._knots = times, remaining = robust.knots_for(quotes)
        self._errors = errors = _Errors(groups, times, remaining)
        flat = np.full(times.size * remaining.size, np.log(0.2))
        level = np.median(errors.market / errors.model(flat))
        self._logs = robust.minimum(
            errors, errors.jacobian, flat + np.log(np.clip(level, 1e-3, 10))
        )
        models = errors.model(self._logs)
        _name_misfits(quotes, models - errors.market, file)
        self._remainders, self._heights = None, np.zeros(len(quotes))
        if is_local:
            self._remainders, sizes = Remainders(groups), errors.sizes(self._logs)
            left = partial(self._remainders, sizes=sizes, errors=models - errors.market)
            self._heights = root(left, partial(self._remainders.jacobian, sizes=sizes), len(quotes))
            models = self._remainders.model(self._heights, sizes)
        self.model = self._model(self._logs, self._heights)
        self.record = Calibration(
            file=file,
            quotes=[
                q.model_copy(update={"model": float(v)})
                for q, v in zip(quotes, models, strict=True)
            ],
            times=times.tolist(),
            times_to_fixing=remaining.tolist(),
            volatilities=errors.surface(self._logs).volatilities.tolist(),
            patches=self._heights.tolist() if is_local else None,
        )
        origins = enumerate(origin for group in groups for origin in group.origins)
        self._requoting = {each[0]: (row, each[1]) for row, each in origins if each}

    def moved(self, groups: Sequence[Instruments]) -> Calibrated:
        """For the same instruments in a market that is very near, one step of Newton's is exact."""
        errors = _Errors(groups, *self._knots)
        change = errors.gradient(self._logs) - self._gradient
        return self._stepped(change, errors, self._remainders and Remainders(groups), errors.market)

    def requoted(self, origin: Origin, change: float) -> Calibrated | None:
        """With one cell of a file changed by very little. None if it is no quote of the fit."""
        if origin not in self._requoting:
            return None
        (row, slope), market = self._requoting[origin], self._errors.market.copy()
        market[row] += slope * change
        gradient = -slope * change * self._pulls[row]
        return self._stepped(gradient, self._errors, self._remainders, market)

    def _stepped(
        self, gradient: Array, errors: "_Errors", remainders: Remainders | None, market: Array
    ) -> Calibrated:
        logs, heights = self._logs - self._inverse_hessian @ gradient, self._heights
        if remainders:
            before, inverse = self._local_newton
            after = remainders(heights, errors.sizes(logs), errors.model(logs) - market)
            heights = heights - inverse @ (after - before)
        return self._model(logs, heights)

    def _model(self, logs: Array, heights: Array) -> Calibrated:
        surface, remainders = self._errors.surface(logs), self._remainders
        return Calibrated(
            PatchedSurface(surface, remainders.patches, heights) if remainders else surface
        )

    @cached_property
    def _gradient(self) -> Array:
        return self._errors.gradient(self._logs)

    @cached_property
    def _pulls(self) -> Array:
        """How the cost's gradient changes with each residual."""
        errors = self._errors
        return robust.curvatures(errors(self._logs))[:, None] * errors.jacobian(self._logs)

    @cached_property
    def _inverse_hessian(self) -> Array:
        """Of the cost, by differences of its gradient."""
        gradient, nudges = self._gradient, 1e-6 * np.eye(self._logs.size)
        hessian = [(self._errors.gradient(self._logs + each) - gradient) / 1e-6 for each in nudges]
        return np.linalg.inv(hessian).astype(float)

    @cached_property
    def _local_newton(self) -> tuple[Array, Array]:
        assert self._remainders
        errors = self._errors
        sizes, left = errors.sizes(self._logs), errors.model(self._logs) - errors.market
        inverse = np.linalg.inv(self._remainders.jacobian(self._heights, sizes))
        return self._remainders(self._heights, sizes, left), inverse.astype(float)


class _Errors:
    """What is squared, as a function of the knots' logarithms: quotes' errors, and roughness."""

    def __init__(self, groups: Sequence[Instruments], times: Array, remaining: Array) -> None:
        self._times, self._remaining = times, remaining
        self._views = [_View(group, times, remaining) for group in groups]
        self._roughness = _STIFFNESS * robust.roughness(times.size, remaining.size)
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
        """Of the cost."""
        return robust.slopes(self(logs)) @ self.jacobian(logs)

    def sizes(self, logs: Array) -> list[Array]:
        """For each group, by step and rate."""
        return [view.sizes(self.surface(logs).volatilities)[1] for view in self._views]


class _View:
    """One group's quotes as a function of the surface's knots."""

    def __init__(self, group: Instruments, times: Array, remaining: Array) -> None:
        self._group = group
        nodes = group.grid.nodes(NODES)
        self._weights = np.array([weight for weight, _, _ in nodes])[:, None, None]
        self._by_time = np.array([hats(at[:, 0], times) for _, at, _ in nodes])
        self._by_remaining = np.array([hats(at[:, group.rates], remaining) for _, _, at in nodes])

    def volatilities(self, knots: Array) -> Array:
        return self._group.volatilities(self.sizes(knots)[1])[0]

    def slopes(self, knots: Array) -> Array:
        at_nodes, sizes = self.sizes(knots)
        by_size = self._group.volatilities(sizes)[1]  # Step, quote, rate.
        by_node = (self._weights * at_nodes / sizes)[:, :, None, :] * by_size
        by_step = (by_node @ self._by_remaining).reshape(-1, by_size.shape[1] * knots.shape[1])
        slopes = self._by_time.reshape(len(by_step), -1).T @ by_step
        return (
            slopes.reshape(len(knots), by_size.shape[1], -1).swapaxes(0, 1).reshape(-1, knots.size)
        )

    def sizes(self, knots: Array) -> tuple[Array, Array]:
        """At each node, step and rate; and their root mean square over the nodes."""
        at_nodes = (self._by_remaining @ (self._by_time @ knots)[..., None])[..., 0]
        return at_nodes, np.sqrt(np.sum(self._weights * at_nodes**2, axis=0))


def _name_misfits(quotes: list[FittedQuote], errors: Array, file: str) -> None:
    if count := np.count_nonzero(np.abs(errors) > robust.OUTLIER):
        worst = np.argsort(-np.abs(errors))[: min(count, 5)]
        listed = ", ".join(f"{quotes[row].name} by {errors[row]:+.1f} bp" for row in worst)
        doubt(
            f"{file}: a smooth surface misses {count} of {len(quotes)} quotes by over "
            f"{robust.OUTLIER} bp: {listed}. Check them; `lsis check` lists every error."
        )
