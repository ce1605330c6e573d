"""The Libor Market Model in plain NumPy: the kernel's oracle, and the benchmark's baseline."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.lmm.simulator import Observed, RateSimulator


def pade(y: Array) -> Array:
    return (12 + y * (y + 6)) / (12 + y * (y - 6))


@dataclass(frozen=True, eq=False)
class NumpyStepper(RateSimulator):
    predict: Callable[[Array], Array] = pade

    def observe(self, normals: Array) -> Observed:
        strip, shift, paths = self.strip, self.displacement, normals.shape[1]
        accruals = strip.periods.accruals[:, None]
        rates = np.repeat(strip.forwards[:, None] + shift, paths, axis=1)
        curves = [rates - shift for steps in self.curve_steps if not steps]
        for step, shock in enumerate(normals.reshape(self.steps, self.factors, paths)):
            first = self.grid.first_live[step]
            live, h, loadings = rates[first:], accruals[first:], self.step_loadings[step, first:]
            covariance = loadings @ loadings.T
            below, convexity = np.tril(covariance), np.diag(covariance)[:, None] / 2
            diffusion = loadings @ shock - convexity
            drift = below @ (h * live / (1 + h * (live - shift)))
            if self.corrected:
                guess = live * self.predict(drift + diffusion)
                drift = (drift + below @ (h * guess / (1 + h * (guess - shift)))) / 2
            live *= np.exp(drift + diffusion)
            curves += [rates - shift for steps in self.curve_steps if steps == step + 1]
        fixed = self.grid.fixed
        fixings = rates[:fixed] - shift
        factors = strip.spreads[:fixed, None] / (1 + accruals[:fixed] * fixings)
        discounts = np.cumprod(np.vstack([np.full(paths, strip.first_discount), factors]), axis=0)
        return Observed(
            fixings, discounts, np.reshape(curves, (-1, *rates.shape)), strip.spreads_on(paths)
        )


def stepper_for(simulator: RateSimulator) -> NumpyStepper:
    fields = RateSimulator.__dataclass_fields__
    return NumpyStepper(**{name: getattr(simulator, name) for name in fields})
