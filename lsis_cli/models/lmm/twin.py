"""The model's Gaussian twin: the log of all that a path shows is linear in the same normals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lsis_cli import costs
from lsis_cli.arrays import Array
from lsis_cli.kernels.twin import lognormal_rows
from lsis_cli.models.capabilities import ClosedForms, ReverseSweep
from lsis_cli.models.lmm.observed import Observed, in_bundles
from lsis_cli.models.rates.loglinear import loadings_of, mirrored
from lsis_cli.models.rates.marginals import LognormalMarginals
from lsis_cli.models.rates.paths import RatePaths
from lsis_cli.models.rates.preintegration import Preintegration

if TYPE_CHECKING:
    from lsis_cli.models.lmm.simulator import RateSimulator


@dataclass(frozen=True, eq=False)
class Twin(ReverseSweep, ClosedForms):
    """Each row is `levels` × exp(`loadings` · Z): fixings + δ, discounts, then curves + δ."""

    original: "RateSimulator"
    levels: Array
    loadings: Array
    durations: Array

    order = None

    @classmethod
    def fitted(cls, original: "RateSimulator", centre: Array, normals: Array) -> "Twin | None":
        """By regression around `centre`. None if the model is too far from Gaussian there."""
        observed = original.observe(mirrored(centre, normals))
        rows = positive_rows(original, observed)
        is_known = np.ptp(rows, axis=1) == 0
        logs = np.log(np.maximum(rows, 1e-300)) * ~is_known[:, None]
        if (loadings := loadings_of(logs, normals)) is None:
            return None
        # Discounts move only with the rates, so the twin has a dimension for each rate at most.
        discounts = slice(len(observed.fixings), 2 * len(observed.fixings) + 1)
        axes = _leading_axes(np.delete(loadings, discounts, axis=0))
        loadings = loadings @ axes.T @ axes
        levels = np.where(is_known, rows[:, 0], np.exp(logs.mean(axis=1) - loadings @ centre))
        return cls(original, levels, loadings, original.durations)

    @property
    def factors(self) -> int:
        return self.loadings.shape[1] // self.durations.size

    @property
    def observations(self) -> int:
        return self.levels.size

    @property
    def floors(self) -> tuple[float, ...]:
        return self.original.floors

    @property
    def cost(self) -> float:
        return costs.lognormals(self.levels.size, self.loadings.shape[1])

    def reduced(self) -> "Twin":
        loadings = self.loadings @ _leading_axes(self.loadings, 1e-9).T
        return replace(self, loadings=loadings, durations=np.ones(1))

    @cached_property
    def _rising(self) -> Array | None:
        """A unit vector along which every fixing that moves rises, if this finds one."""
        loadings = self.loadings[: self._fixed][self.loadings[: self._fixed].any(axis=1)]
        direction = np.sum(loadings / np.linalg.norm(loadings, axis=1, keepdims=True), axis=0)
        if len(loadings) < 2 or (loadings @ direction).min() <= 0:
            return None
        return direction / np.linalg.norm(direction)

    def __call__(self, normals: Array) -> RatePaths:
        return self.paths_of(self.observe(normals))

    def observe(self, normals: Array) -> Observed:
        strip, paths = self.original.strip, normals.shape[1]
        rows = self.loadings @ in_bundles(normals)
        lognormal_rows(rows, self.levels, self._row_floors)
        fixings, discounts, curves = self.parts(rows[:, :paths])
        self.original.restore_known(fixings)
        curves = curves.reshape(-1, strip.forwards.size, paths)
        return Observed(fixings, discounts, curves, strip.spreads_on(paths))

    def paths_of(self, observed: Observed) -> RatePaths:
        return self.original.paths_of(observed)

    @property
    def can_preintegrate(self) -> bool:
        return self._rising is not None

    def preintegration(self, normals: Array) -> Preintegration:
        assert self._rising is not None
        rates, discounts, _ = self.parts(self.loadings @ self._rising)
        shift = self.original.displacements
        return Preintegration(self(normals), self._rising @ normals, shift, rates, discounts)

    def normal_adjoints(self, normals: Array, observed: Observed, adjoints: Observed) -> Array:
        return self.loadings.T @ (_rows(adjoints) * positive_rows(self.original, observed))

    def marginals(self) -> LognormalMarginals:
        """Weighting by a lognormal discount only shifts a fixing's log, by their covariance."""
        strip, variances = self.original.strip, np.sum(self.loadings**2, axis=1)
        means, discounts, _ = self.parts(self.levels * np.exp(variances / 2))
        by_fixing, by_discount, _ = self.parts(self.loadings)
        means = means * np.exp(np.sum(by_fixing * by_discount[1:], axis=1))
        shift = self.original.displacements
        return LognormalMarginals(strip, shift, means, variances[: self._fixed], discounts)

    @property
    def _fixed(self) -> int:
        return self.original.grid.fixed

    @cached_property
    def _row_floors(self) -> Array:
        return -_row_shifts(self.original)

    def parts(self, rows: Array) -> list[Array]:
        """Those of fixings, of discounts and of curves."""
        return np.split(rows, [self._fixed, 2 * self._fixed + 1])


def positive_rows(original: "RateSimulator", observed: Observed) -> Array:
    """Fixings + δ, discounts, then curves + δ: (rows, paths)."""
    return _rows(observed) + _row_shifts(original)[:, None]


def _rows(observed: Observed) -> Array:
    return np.vstack([part.reshape(-1, part.shape[-1]) for part in observed[:3]])


def _row_shifts(original: "RateSimulator") -> Array:
    shifts, fixed = original.displacements, original.grid.fixed
    curves = np.tile(shifts, len(original.curve_times))
    return np.concatenate([shifts[:fixed], np.zeros(fixed + 1), curves])


def _leading_axes(loadings: Array, smallest: float = 1e-4) -> Array:
    _, sizes, axes = np.linalg.svd(loadings, full_matrices=False)
    return axes[sizes >= smallest * sizes[0]]
