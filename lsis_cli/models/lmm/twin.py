"""The model's Gaussian twin: the log of all that a path shows is linear in the same normals."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.twin import lognormal_rows
from lsis_cli.models.lmm.line import Line
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.simulator import Observed, RateSimulator, in_bundles

_WIDEST = 2.5
"""A row's mean rests on draws as many standard deviations out as its log has. Where rates explode,
that is so far that a formula for the twin's mean would count what no path takes off again."""


@dataclass(frozen=True, eq=False)
class Twin:
    """Each row is `levels` × exp(`slopes` · Z): displaced fixings, discounts, displaced curves."""

    original: RateSimulator
    levels: Array
    slopes: Array
    durations: Array

    order = None

    @classmethod
    def fitted(cls, original: RateSimulator, centre: Array, normals: Array) -> "Twin | None":
        """By regression on paths at `centre` ± `normals`, whose pairs cancel the curvature.

        None if the model is too far from Gaussian there.
        """
        observed = original.observe(np.hstack([normals, -normals]) + centre[:, None])
        shift, curves = original.displacement, observed.curves.reshape(-1, 2 * normals.shape[1])
        rows = np.vstack([observed.fixings + shift, observed.discounts, curves + shift])
        is_known = np.ptp(rows, axis=1) == 0
        logs = np.log(np.maximum(rows, 1e-300)) * ~is_known[:, None]
        ups, downs = np.split(logs, 2, axis=1)
        slopes = np.linalg.solve(normals @ normals.T, normals @ (ups - downs).T / 2).T
        if np.linalg.norm(slopes, axis=1).max() > _WIDEST:
            return None
        # Discounts move only with the rates, so the twin has a dimension for each rate at most.
        discounts = slice(len(observed.fixings), 2 * len(observed.fixings) + 1)
        axes = _leading_axes(np.delete(slopes, discounts, axis=0))
        slopes = slopes @ axes.T @ axes
        levels = np.where(is_known, rows[:, 0], np.exp(logs.mean(axis=1) - slopes @ centre))
        return cls(original, levels, slopes, original.durations)

    @property
    def steps(self) -> int:
        return self.durations.size

    @property
    def factors(self) -> int:
        return self.slopes.shape[1] // self.steps

    @property
    def observations(self) -> int:
        return self.levels.size

    @property
    def floors(self) -> tuple[float, ...]:
        return self.original.floors

    @property
    def cost(self) -> float:
        """As `RateSimulator.cost`, but without its normals."""
        return self.levels.size * (1.5 + self.slopes.shape[1] / 16)

    def reduced(self) -> "Twin":
        """The same law from as few normals as can give it, the weightiest first."""
        slopes = self.slopes @ _leading_axes(self.slopes, 1e-9).T
        return replace(self, slopes=slopes, durations=np.ones(1))

    @cached_property
    def rising(self) -> Array | None:
        """A unit vector along which every fixing that moves rises, if this finds one."""
        slopes = self.slopes[: self._fixed][self.slopes[: self._fixed].any(axis=1)]
        direction = np.sum(slopes / np.linalg.norm(slopes, axis=1, keepdims=True), axis=0)
        if len(slopes) < 2 or (slopes @ direction).min() <= 0:
            return None
        return direction / np.linalg.norm(direction)

    def __call__(self, normals: Array) -> RatePaths:
        return self.paths_of(self.observe(normals))

    def observe(self, normals: Array) -> Observed:
        strip, paths = self.original.strip, normals.shape[1]
        rows = self.slopes / math.log(2) @ in_bundles(normals)
        lognormal_rows(rows, self.levels, self._row_floors)
        fixings, discounts, curves = self._parts(rows[:, :paths])
        self.original.restore_known(fixings)
        curves = curves.reshape(-1, strip.forwards.size, paths)
        return Observed(fixings, discounts, curves, strip.spreads_on(paths))

    def paths_of(self, observed: Observed) -> RatePaths:
        return self.original.paths_of(observed)

    def line(self, normals: Array) -> Line:
        """Through each path, in the `rising` direction."""
        assert self.rising is not None
        rates, discounts, _ = self._parts(self.slopes @ self.rising)
        return Line(self(normals), self.rising @ normals, self.original, rates, discounts)

    def normal_slopes(self, normals: Array, observed: Observed, slopes: Observed) -> Array:
        by_log = [
            (slope * (level - floor)).reshape(-1, normals.shape[1])
            for slope, level, floor in zip(slopes[:3], observed, self.floors, strict=False)
        ]
        return self.slopes.T @ np.vstack(by_log)

    def input_slopes(self, *_: object) -> Array:
        raise NotImplementedError("Greeks are taken on the model itself.")

    def marginals(self) -> Marginals:
        """Weighting by a lognormal discount only shifts a fixing's log, by their covariance."""
        strip, variances = self.original.strip, np.sum(self.slopes**2, axis=1)
        means, discounts, _ = self._parts(self.levels * np.exp(variances / 2))
        by_fixing, by_discount, _ = self._parts(self.slopes)
        return Marginals(
            strip.periods,
            self.original.displacement,
            means * np.exp(np.sum(by_fixing * by_discount[1:], axis=1)),
            variances[: self._fixed],
            discounts * (np.arange(discounts.size) >= strip.past),
        )

    @property
    def _fixed(self) -> int:
        return self.original.grid.fixed

    @cached_property
    def _row_floors(self) -> Array:
        return np.repeat(self.floors[:3], [part.size for part in self._parts(self.levels)])

    def _parts(self, rows: Array) -> list[Array]:
        return np.split(rows, [self._fixed, 2 * self._fixed + 1])


def _leading_axes(slopes: Array, smallest: float = 1e-4) -> Array:
    _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
    return axes[sizes >= smallest * sizes[0]]
