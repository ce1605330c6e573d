"""The model on one trade's grid: frozen arrays, and the kernel that steps them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.kernels.lmm import Dynamics, advance, evolve, pack
from lsis_cli.kernels.lmm_adjoint import sweep_back
from lsis_cli.kernels.simd import WIDTH
from lsis_cli.models.lmm.grid import Grid
from lsis_cli.models.lmm.marginals import Marginals
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.models.lmm.strip import Strip


class Observed(NamedTuple):
    """All that a payoff can depend on. Paths are the last axis."""

    fixings: Array
    """One row for each rate that has fixed by the last step."""
    discounts: Array
    """One row more: of each boundary."""
    curves: Array
    """(curves, rates, paths): every rate, as it stands on each date of `curve_periods`."""
    spreads: Array
    """The strip's, the same on every path. No rows on one curve."""


class Frozen(NamedTuple):
    """The paths at some time, as if every forward then came true."""

    strip: Strip
    curve: Array
    discounts: Array
    curves: dict[int, Array]

    def paths(self, wrap: Callable[[Array], Any] = lambda array: array) -> RatePaths:
        curves = {period: wrap(curve) for period, curve in self.curves.items()}
        return RatePaths(self.strip, wrap(self.curve), wrap(self.discounts), curves)


def in_bundles(array: Array) -> Array:
    """With zeros added to its paths, as the kernels need."""
    if spare := -array.shape[-1] % WIDTH:
        array = np.concatenate([array, np.zeros((*array.shape[:-1], spare))], axis=-1)
    return np.ascontiguousarray(array)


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

    @property
    def floors(self) -> tuple[float, ...]:
        return -self.displacement, 0.0, -self.displacement, 0.0

    @cached_property
    def cost(self) -> float:
        """About how many nanoseconds a path takes, with its Sobol normals."""
        moves = int(np.sum(self.strip.forwards.size - self.grid.first_live))
        return 6 * self.steps * self.factors + moves * (1 + self.corrected) * (1 + self.factors / 9)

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
        paths = normals.shape[1]
        assert len(normals) == self.steps * self.factors, "the kernel does not check bounds"
        arrays = evolve(self._dynamics, in_bundles(normals), self.grid.fixed, self.curve_steps)
        fixings, discounts, curves = (array[..., :paths] for array in arrays)
        self.restore_known(fixings)
        return Observed(fixings, discounts, curves, self.strip.spreads_on(paths))

    def restore_known(self, fixings: Array) -> None:
        """Adding the displacement and taking it off can tip a fixing that is at a strike."""
        fixings[self._known] = self.strip.forwards[self._known, None]

    def paths_of(self, observed: Observed) -> RatePaths:
        curves = {period: observed.curves[i] for i, period in enumerate(self.curve_periods)}
        return RatePaths(self.strip, observed.fixings, observed.discounts, curves, observed.spreads)

    def walk(self, normals: Array, remembers: bool) -> Iterator[Frozen]:
        """At each stop in turn. Each spoils the one before.

        Only if it `remembers` do the curves of earlier dates stay as they were.
        """
        strip, substeps, paths = self.strip, self.grid.substeps, normals.shape[1]
        normals = in_bundles(normals)
        curve, discounts = (
            np.repeat(today[:, None], normals.shape[1], axis=1)
            for today in (strip.forwards, strip.discounts)
        )
        curves = dict.fromkeys(self.curve_periods, curve[:, :paths])
        for step in range(0, self.steps + 1, substeps):
            if step and self.factors:
                advance(self._dynamics, normals, step - substeps, step, curve, discounts)
            for index in np.flatnonzero(self.curve_steps == step) if remembers else ():
                curves[self.curve_periods[index]] = curve[:, :paths].copy()
            yield Frozen(strip, curve[:, :paths], discounts[:, :paths], curves)

    def normal_slopes(self, normals: Array, observed: Observed, slopes: Observed) -> Array:
        by_normal = np.empty(in_bundles(normals).shape)
        self._sweep(normals, observed, slopes, 1, 3, by_normal)
        return by_normal[:, : normals.shape[1]]

    def input_slopes(
        self, normals: Array, observed: Observed, slopes: Observed, runs: int, by_step: bool
    ) -> Array:
        """Summed over each of some equal `runs` of paths: (runs, kinds, rates).

        The kinds are the slopes in the log of the first discount (for the first rate alone), in a
        forward, in the log of a spread, and in the log of a rate's loadings, perhaps `by_step`.
        """
        kinds = 2 + max(self.steps * by_step, 1)
        sums = self._sweep(normals, observed, slopes, runs, kinds, np.empty((0, 0)))
        first = np.zeros((runs, 1, sums.shape[2]))
        by_path = np.einsum("dp,dp->p", slopes.discounts, observed.discounts)
        first[:, 0, 0] = by_path.reshape(runs, -1).sum(axis=1)
        if self.strip.has_two_curves:
            by_spread = slopes.spreads.reshape(sums.shape[2], runs, -1).sum(axis=2)
            sums[:, 1] += by_spread.T * self.strip.spreads
        return np.concatenate([first, sums], axis=1)

    def marginals(self) -> Marginals:
        variances = self.grid.lengths @ np.sum(self.loadings**2, axis=2)
        return Marginals.of(self.strip, self.displacement, variances)

    def _sweep(
        self,
        normals: Array,
        observed: Observed,
        slopes: Observed,
        runs: int,
        kinds: int,
        by_normal: Array,
    ) -> Array:
        sums = np.zeros((runs, kinds, self.strip.forwards.size, WIDTH))
        normals = in_bundles(normals)
        assert normals.shape[1] % (runs * WIDTH) == 0, "the kernel does not check bounds"
        levels, seeds = (
            (in_bundles(each.fixings), in_bundles(each.discounts), in_bundles(each.curves))
            for each in (observed, slopes)
        )
        sweep_back(self._dynamics, normals, self.curve_steps, levels, seeds, sums, by_normal)
        return sums.sum(axis=3)

    @cached_property
    def _known(self) -> NDArray[np.intp]:
        return np.flatnonzero(~self.loadings[:, : self.grid.fixed].any(axis=(0, 2)))

    @cached_property
    def _dynamics(self) -> Dynamics:
        strip, accruals = self.strip, self.strip.periods.accruals
        return Dynamics(
            *pack(self.step_loadings),
            self.grid.first_live,
            strip.forwards,
            accruals,
            1 - accruals * self.displacement,
            strip.spreads,
            float(strip.first_discount),
            float(self.displacement),
            self.factors,
            self.corrected,
        )
