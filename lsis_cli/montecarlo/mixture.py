"""The paper's trial densities: a mixture of Gaussians, each shifted, and scaled along one axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.linear import add_outer, shift
from lsis_cli.kernels.normals import inverse_normal
from lsis_cli.montecarlo.density import TrialDensity


@dataclass(frozen=True, eq=False)
class GaussianMixture(TrialDensity):
    """Component c has probability `shares[c]`, mean `drifts[c]`, and standard deviation
    `widths[c]` along the unit vector `axis` and 1 across it.

    `shares` and `widths` are (components,), and `drifts` is (components, dimension).
    """

    shares: Array
    drifts: Array
    widths: Array
    shared_axis: Array
    own_axes: Array | None = None
    """A row for each component, if each is scaled along an axis of its own."""

    def __post_init__(self) -> None:
        # A strided view would sum in another order than the copy that a cluster is sent.
        for name, array in vars(self).items():
            if array is not None:
                object.__setattr__(self, name, np.ascontiguousarray(array))

    @classmethod
    def of(cls, shares: Array, drifts: Array) -> "GaussianMixture":
        """Unit-width components, whose axis is the line that their drifts lie closest to."""
        axis = np.linalg.svd(np.sqrt(shares)[:, None] * drifts, full_matrices=False)[2][0]
        return cls(shares, drifts, np.ones(len(shares)), axis * np.copysign(1, axis @ drifts[0]))

    @classmethod
    def shifted(cls, drift: Array) -> "GaussianMixture":
        return cls.of(np.ones(1), drift[None, :])

    @classmethod
    def original(cls, dimension: int) -> "GaussianMixture":
        axis = np.eye(1, dimension)[0]
        return cls(np.ones(1), np.zeros((1, dimension)), np.ones(1), axis)

    @property
    def mean(self) -> Array:
        return self.shares @ self.drifts

    @property
    def axis(self) -> Array:
        return self.shared_axis

    @property
    def dimension(self) -> int:
        return self.axis.size

    @property
    def selectors(self) -> int:
        return int(self.is_mixture)

    @property
    def axes(self) -> Array:
        """Each component's axis, or the one row that they share."""
        return self.axis[None, :] if self.own_axes is None else self.own_axes

    @property
    def is_mixture(self) -> bool:
        return len(self.shares) > 1

    @property
    def is_shift(self) -> bool:
        return not (self.is_mixture or self._is_scaled)

    @cached_property
    def is_original(self) -> bool:
        return not (self.drifts.any() or self._is_scaled)

    @cached_property
    def on_axis(self) -> "GaussianMixture | None":
        """This density along its axis, if it differs from the original in no other direction."""
        if self.own_axes is not None:
            return None
        line = self.lifted(self.axis[:, None])
        return line if np.allclose(line.drifts * self.axis, self.drifts, 0, 1e-13) else None

    def component(self, index: int) -> "GaussianMixture":
        axis = self.axis if self.own_axes is None else self.own_axes[index]
        return GaussianMixture(np.ones(1), self.drifts[[index]], self.widths[[index]], axis)

    def lifted(self, basis: Array) -> "GaussianMixture":
        """The same density, where its coordinates are the orthonormal rows of `basis`."""
        return replace(self, drifts=self.drifts @ basis, shared_axis=self.axis @ basis)

    def draw(self, normals: Array, selectors: Array) -> Array:
        """Turn standard normals into draws from this density, in place, and return log W.

        A mixture picks each path's component by one more standard normal, in `selectors`.
        """
        if self.is_original:
            return np.zeros(normals.shape[1])
        picked = np.searchsorted(self._thresholds, selectors[0]) if self.is_mixture else 0
        if self.own_axes is not None and self.is_mixture:
            members = np.arange(len(self.shares))[:, None] == picked
            if self._is_scaled:
                stretches = (self.widths[:, None] - 1) * (self.own_axes @ normals)
                normals += self.own_axes.T @ (members * stretches)
            normals += self.drifts.T @ members
            return self.log_weights(normals)
        log_stretch = 0.0
        if self._is_scaled:
            along, widths = self.axis @ normals, self.widths[picked]
            add_outer(normals, np.ascontiguousarray(self.axis), (widths - 1) * along)
            log_stretch = np.log(widths) - 0.5 * (widths**2 - 1) * along**2
        if not self.is_mixture:
            return log_stretch + shift(normals, self.drifts[0])
        for component, drift in enumerate(self.drifts):
            add_outer(normals, drift, np.where(picked == component, 1.0, 0.0))
        return self.log_weights(normals)

    def log_weights(self, points: Array) -> Array:
        return -np.logaddexp.reduce(self.log_ratios(points))

    def record(self, factors: int) -> dict[str, Any]:
        components = [
            {"share": share, "width": width, "drift": drift.reshape(-1, factors).T.tolist()}
            for share, width, drift in zip(self.shares, self.widths, self.drifts, strict=True)
        ]
        return {} if self.is_original else {"components": components}

    def log_ratios(self, draws: Array) -> Array:
        """log(share × component's density / standard normal density): (components, paths)."""
        constants = np.log(self.shares / self.widths) - 0.5 * np.sum(self.drifts**2, axis=1)
        ratios = self.drifts @ draws + constants[:, None]
        if self._is_scaled:
            ratios += 0.5 * (1 - self.widths[:, None] ** -2) * self.offsets(draws) ** 2
        return ratios

    def offsets(self, draws: Array) -> Array:
        """Each draw's distance along the axis from each component's mean."""
        if self.own_axes is not None:
            return self.own_axes @ draws - np.sum(self.drifts * self.own_axes, axis=1)[:, None]
        return self.axis @ draws - (self.drifts @ self.axis)[:, None]

    @cached_property
    def _is_scaled(self) -> bool:
        return bool(np.any(self.widths != 1))

    @cached_property
    def _thresholds(self) -> Array:
        return inverse_normal(np.cumsum(self.shares[:-1]))
