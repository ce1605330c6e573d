"""The model on one trade's grid: frozen arrays, and the kernel that steps them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.lmm import evolve, pack
from lsis_cli.kernels.simd import BUNDLE
from lsis_cli.models.lmm.grid import Grid
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.strip import Strip


class Observed(NamedTuple):
    """What the kernel gives. Paths are the last axis."""

    fixings: Array
    """One row for each rate that has fixed by the last step."""
    discounts: Array
    """One row more: of each boundary."""
    curves: Array
    """(curves, rates, paths): every rate, as it stands on each date of `curve_periods`."""


@dataclass(frozen=True, eq=False)
class RateSimulator:
    strip: Strip
    grid: Grid
    displacement: float
    corrected: bool
    loadings: Array
    """(steps, rates, factors), for a year's variance. Zero for rates that have fixed."""
    curve_periods: tuple[int, ...]

    @property
    def steps(self) -> int:
        return self.grid.steps

    @property
    def factors(self) -> int:
        return self.loadings.shape[2]

    @property
    def durations(self) -> Array:
        return self.grid.lengths / self.grid.lengths.max(initial=1e-9)

    @property
    def observations(self) -> int:
        return self.grid.fixed + 1 + len(self.curve_periods) * self.strip.forwards.size

    @property
    def order(self) -> int | None:
        return (2 if self.corrected else 1) if self.factors else None

    @cached_property
    def step_loadings(self) -> Array:
        """The loadings on each step's standard normals."""
        return self.loadings * np.sqrt(self.grid.lengths)[:, None, None]

    @cached_property
    def curve_steps(self) -> NDArray[np.int64]:
        """How many steps come before each curve is observed."""
        return self.grid.steps_before(self.grid.periods.notices[list(self.curve_periods)])

    def __call__(self, normals: Array) -> RatePaths:
        return self.paths_of(self.observe(normals))

    def observe(self, normals: Array) -> Observed:
        paths, strip = normals.shape[1], self.strip
        if paths % BUNDLE:
            normals = np.pad(normals, ((0, 0), (0, -paths % BUNDLE)))
        assert len(normals) == self.steps * self.factors, "the kernel does not check bounds"
        observed = evolve(
            normals,
            *self._packed_loadings,
            self.grid.first_live,
            strip.forwards,
            strip.periods.accruals,
            strip.spreads,
            strip.first_discount,
            self.displacement,
            self.corrected,
            self.grid.fixed,
            self.curve_steps,
        )
        return Observed(*(array[..., :paths] for array in observed))

    def paths_of(self, observed: Observed) -> RatePaths:
        curves = {period: observed.curves[i] for i, period in enumerate(self.curve_periods)}
        return RatePaths(self.strip, observed.fixings, observed.discounts, curves)

    def marginals(self) -> Marginals:
        variances = self.grid.lengths @ np.sum(self.loadings**2, axis=2)
        return Marginals.of(self.strip, self.displacement, variances)

    @cached_property
    def _packed_loadings(self) -> tuple[Array, NDArray[np.int64]]:
        return pack(self.step_loadings)
