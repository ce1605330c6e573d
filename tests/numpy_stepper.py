"""The Libor Market Model in plain NumPy: the kernel's oracle, and the benchmark's baseline."""

from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.lmm import RateSimulator
from lsis_cli.models.rate_paths import RatePaths


@dataclass(frozen=True, eq=False)
class NumpyStepper(RateSimulator):
    def __call__(self, normals: Array) -> RatePaths:
        h, shift, paths = self.accrual, self.displacement, normals.shape[1]
        periods, dt = len(self.loadings), h / self.steps_per_period
        shocks = normals.reshape(periods, self.steps_per_period, self.factors, paths)
        rates = np.repeat(self.forwards[:, None] + shift, paths, axis=1)
        curves = {0: rates - shift}
        for period in range(periods):
            live, loadings = rates[period + 1 :], self.loadings[period, period + 1 :]
            covariance = loadings @ loadings.T * dt
            below, convexity = np.tril(covariance), np.diag(covariance)[:, None] / 2
            for shock in shocks[period]:
                diffusion = loadings * np.sqrt(dt) @ shock - convexity
                drift = below @ (h * live / (1 + h * (live - shift)))
                if self.corrected:
                    guess = live * np.exp(drift + diffusion)
                    drift = (drift + below @ (h * guess / (1 + h * (guess - shift)))) / 2
                live *= np.exp(drift + diffusion)
            if period + 1 in self.curve_periods:
                curves[period + 1] = rates - shift
        fixings = rates[: periods + 1] - shift
        discounts = np.cumprod(np.vstack([np.ones(paths), 1 / (1 + h * fixings)]), axis=0)
        return RatePaths(h, fixings, discounts, curves)


def stepper_for(simulator: RateSimulator) -> NumpyStepper:
    fields = RateSimulator.__dataclass_fields__
    return NumpyStepper(**{name: getattr(simulator, name) for name in fields})
