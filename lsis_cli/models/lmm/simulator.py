"""The model on one trade's grid: frozen arrays, and the kernel that steps them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lsis_cli import costs
from lsis_cli.arrays import Array, Indices, running_product
from lsis_cli.kernels.elementary import logs_of
from lsis_cli.kernels.linear import weighted_sums
from lsis_cli.kernels.lmm import Dynamics, advance, evolve, pack
from lsis_cli.kernels.lmm_adjoint import sweep_back
from lsis_cli.kernels.simd import WIDTH
from lsis_cli.market.strip import Strip
from lsis_cli.models.capabilities import (
    BlackVolatilities,
    ClosedForms,
    Coupling,
    InputSweep,
    SinglePrecision,
    Survival,
    Twinning,
    VariancePath,
)
from lsis_cli.models.lmm.conditional_twin import ConditionalTwin
from lsis_cli.models.lmm.coupling import VarianceCoupler
from lsis_cli.models.lmm.fourier import FourierMarginals
from lsis_cli.models.lmm.grid import Grid
from lsis_cli.models.lmm.innovations import variance_paths
from lsis_cli.models.lmm.observed import Observed, in_bundles
from lsis_cli.models.lmm.smile_adjoints import smile_adjoints
from lsis_cli.models.lmm.survival import can_survive, surviving
from lsis_cli.models.lmm.twin import Twin
from lsis_cli.models.lmm.variance import StochasticVariance
from lsis_cli.models.rates.barriers import Barriers
from lsis_cli.models.rates.marginals import LognormalMarginals
from lsis_cli.models.rates.paths import RatePaths, Snapshot


@dataclass(frozen=True, eq=False)
class RateSimulator(
    InputSweep, Survival, Coupling, Twinning, ClosedForms, BlackVolatilities, SinglePrecision
):
    strip: Strip
    grid: Grid
    displacements: Array
    corrected: bool
    loadings: Array
    """(steps, rates, factors), for a year's variance. Zero for rates that have fixed."""
    curve_times: Mapping[int, float]
    """When the curve is observed from each of some boundaries, in order."""
    variance: StochasticVariance | None = None
    """Its normal is the last of each step's."""
    has_smile: bool = False
    """Whether the displacements, κ and η are inputs that a quote could move."""
    is_single: bool = False
    """Whether it steps in single precision. It discounts in double."""

    @property
    def steps(self) -> int:
        return self.grid.steps

    @property
    def factors(self) -> int:
        return self.loadings.shape[2] + bool(self.variance)

    @property
    def durations(self) -> Array:
        return self.grid.lengths / self.grid.lengths.max(initial=1e-9)

    @property
    def observations(self) -> int:
        return self.grid.fixed + 1 + len(self.curve_times) * self.strip.forwards.size

    @property
    def order(self) -> int | None:
        return (2 if self.corrected else 1) if self.factors else None

    @property
    def floors(self) -> tuple[float, ...]:
        lowest = -float(self.displacements.max())
        return lowest, 0.0, lowest, 0.0

    @cached_property
    def cost(self) -> float:
        moves = int(np.sum(self.strip.forwards.size - self.grid.first_live))
        stepping = costs.rate_steps(moves, self.loadings.shape[2], self.corrected)
        stepping += costs.VARIANCE_STEP * self.steps * bool(self.variance)
        return costs.NORMAL * self.steps * self.factors + stepping

    @property
    def displaced(self) -> Array:
        """Today's L + δ."""
        return self.strip.forwards + self.displacements

    @cached_property
    def step_loadings(self) -> Array:
        """The loadings on each step's standard normals."""
        return self.loadings * np.sqrt(self.grid.lengths)[:, None, None]

    @cached_property
    def curve_steps(self) -> NDArray[np.int64]:
        """How many steps come before each curve is observed."""
        return self.grid.steps_before(np.array(list(self.curve_times.values())))

    def __call__(self, normals: Array) -> RatePaths:
        return self.paths_of(self.observe(normals))

    def in_single(self) -> "RateSimulator":
        return replace(self, is_single=True)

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
        curves = {period: observed.curves[i] for i, period in enumerate(self.curve_times)}
        return RatePaths(self.strip, observed.fixings, observed.discounts, curves, observed.spreads)

    def walk(self, normals: Array, keeps_curves: bool) -> Iterator[Snapshot]:
        strip, substeps, paths = self.strip, self.grid.substeps, normals.shape[1]
        normals = in_bundles(normals)
        # Rows that are a power of two apart would all compete for a few sets of the cache.
        curve, discounts = (
            np.repeat(today[:, None], normals.shape[1] + WIDTH // 2, axis=1)
            for today in (strip.forwards, strip.discounts)
        )
        curves, variances = dict.fromkeys(self.curve_times, curve[:, :paths]), np.ones(len(curve.T))
        for step in range(0, self.steps + 1, substeps):
            if step and self.factors:
                advance(self._dynamics, normals, step - substeps, step, curve, discounts, variances)
            for index in np.flatnonzero(self.curve_steps == step) if keeps_curves else ():
                curves[list(self.curve_times)[index]] = curve[:, :paths].copy()
            yield Snapshot(strip, curve[:, :paths], discounts[:, :paths], curves)

    def can_survive(self, barriers: Barriers) -> bool:
        return can_survive(self, barriers)

    def surviving(self, normals: Array, barriers: Barriers) -> tuple[RatePaths, Array]:
        return surviving(self, normals, barriers)

    def log_means(self, weights: Array, curve: Array) -> Array:
        first = self.displacements[0]  # Measured from it, equal ones have an exact mean.
        shifts = first + weights @ (self.displacements - first)
        return logs_of(weighted_sums(weights, curve) + shifts[:, None], 1e-12)

    def shock_directions(self, stop: int, weights: Array) -> Array:
        substeps, weights = self.grid.substeps, weights * self.displaced
        loadings = self.step_loadings[stop * substeps : (stop + 1) * substeps]
        moves = (loadings.swapaxes(1, 2) @ weights.T).reshape(-1, len(weights))
        directions = np.linalg.qr(moves)[0].T
        if not self.variance:
            return directions
        by_step = directions.reshape(len(directions), substeps, -1)
        return np.pad(by_step, ((0, 0), (0, 0), (0, 1))).reshape(len(directions), -1)

    def variance_paths(self, normals: Array) -> list[VariancePath]:
        if (terms := self._dynamics.variance) is None:
            return []
        return variance_paths(terms, normals[self.factors - 1 :: self.factors], self.grid.substeps)

    def coupler(self, finer: "RateSimulator") -> VarianceCoupler | None:
        if not self.variance:
            return None
        return VarianceCoupler(*(self.variance.terms(each.grid.lengths) for each in (self, finer)))

    def snapshots(self, observed: Observed) -> Iterator[Snapshot]:
        for curve in observed.curves:
            curves = dict.fromkeys(self.curve_times, curve)
            yield Snapshot(self.strip, curve, self._discounts_on(curve, observed), curves)

    def frozen_at(self, observed: Observed, curves: Indices) -> RatePaths:
        curve = np.take_along_axis(observed.curves, curves[None, None, :], 0)[0]
        return RatePaths(
            self.strip, curve, self._discounts_on(curve, observed), {}, observed.spreads
        )

    def _discounts_on(self, curve: Array, observed: Observed) -> Array:
        spreads = observed.spreads if len(observed.spreads) else self.strip.spreads[:, None]
        factors = spreads / (1 + self.strip.periods.accruals[:, None] * curve)
        return running_product(np.concatenate([observed.discounts[:1], factors]))

    def normal_adjoints(self, normals: Array, observed: Observed, adjoints: Observed) -> Array:
        by_normal = np.empty(in_bundles(normals).shape)
        self._sweep(normals, observed, adjoints, 1, 3, by_normal)
        return by_normal[:, : normals.shape[1]]

    def input_adjoints(
        self, normals: Array, observed: Observed, adjoints: Observed, runs: int, by_step: bool
    ) -> Array:
        """(runs, kinds, rates). The kinds are the adjoints of the log of the first discount (for
        the first rate alone), of a forward, of the log of a spread, and of the log of a rate's
        loadings: for all steps together or, `by_step`, one kind for each. With a smile, `by_step`
        has three more: of a displacement, and of κ and η (for the first rate alone).
        """
        kinds = 2 + max(self.steps * by_step, 1)
        sums, by_terms = self._sweep(normals, observed, adjoints, runs, kinds, np.empty((0, 0)))
        first = np.zeros((runs, 1, sums.shape[2]))
        by_path = np.einsum("dp,dp->p", adjoints.discounts, observed.discounts)
        first[:, 0, 0] = by_path.reshape(runs, -1).sum(axis=1)
        smile = []
        if by_step and self.has_smile:
            smile.append(smile_adjoints(self, observed, adjoints, sums, by_terms))
        if self.strip.shows_spreads:
            by_spread = adjoints.spreads.reshape(sums.shape[2], runs, -1).sum(axis=2)
            sums[:, 1] += by_spread.T * self.strip.spreads
        return np.concatenate([first, sums, *smile], axis=1)

    def marginals(self) -> LognormalMarginals:
        strip, lengths, squares = self.strip, self.grid.lengths, np.sum(self.loadings**2, axis=2)
        lognormal = strip, self.displacements, self.displaced, lengths @ squares, strip.discounts
        if not self.variance:
            return LognormalMarginals(*lognormal)
        return FourierMarginals(*lognormal, self.variance, lengths, squares)

    def black_volatilities(self) -> Array:
        grid, times = self.grid, np.full(self.strip.forwards.size, np.nan)
        if grid.steps:
            times[grid.live] = grid.lengths @ grid.fading**2
        return np.sqrt(self.marginals().variances / times)

    def twin(self, centre: Array, normals: Array) -> Twin | ConditionalTwin | None:
        if (terms := self._dynamics.variance) is None:
            return Twin.fitted(self, centre, normals)
        return ConditionalTwin.fitted(self, terms, centre, normals)

    def _sweep(
        self,
        normals: Array,
        observed: Observed,
        adjoints: Observed,
        runs: int,
        kinds: int,
        by_normal: Array,
    ) -> tuple[Array, Array]:
        sums = np.zeros((runs, kinds, self.strip.forwards.size, WIDTH))
        by_terms = np.zeros((runs, 3 * self.steps * bool(self.variance), WIDTH))
        normals = in_bundles(normals)
        assert normals.shape[1] % (runs * WIDTH) == 0, "the kernel does not check bounds"
        levels, seeds = (
            (in_bundles(each.fixings), in_bundles(each.discounts), in_bundles(each.curves))
            for each in (observed, adjoints)
        )
        sweep_back(
            self._dynamics, normals, self.curve_steps, levels, seeds, sums, by_terms, by_normal
        )
        return sums.sum(axis=3), by_terms.sum(axis=2)

    @cached_property
    def _known(self) -> NDArray[np.intp]:
        return np.flatnonzero(~self.loadings[:, : self.grid.fixed].any(axis=(0, 2)))

    @cached_property
    def _dynamics(self) -> Dynamics:
        strip, accruals = self.strip, self.strip.periods.accruals
        return Dynamics(
            *pack(self.step_loadings, np.float32 if self.is_single else float),
            self.grid.first_live,
            strip.forwards,
            accruals,
            1 - accruals * self.displacements,
            strip.spreads,
            float(strip.first_discount),
            self.displacements,
            self.loadings.shape[2],
            self.corrected,
            self.variance.terms(self.grid.lengths) if self.variance else None,
        )
