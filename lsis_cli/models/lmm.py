"""The Libor Market Model. L_i covers [T_i, T_i + h), with T_i = i h, and L_0 is fixed today."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, under
from lsis_cli.fields import Count, Rate, Settings, Time
from lsis_cli.kernels.lmm import evolve, pack
from lsis_cli.kernels.simd import BUNDLE
from lsis_cli.models.forwards import Forwards
from lsis_cli.models.rate_paths import RatePaths, periods_of
from lsis_cli.models.volatility import Grid, VolatilityStructure


class Schedule(NamedTuple):
    """What a payoff observes: fixings up to `last_fixing`, and at `curves` the rates to `end`."""

    last_fixing: float
    curves: tuple[float, ...] = ()
    end: float = 0.0


class LiborMarketModel(Settings):
    """Each L + displacement is lognormal, and is simulated under the spot measure."""

    type: Literal["lmm"]
    accrual: Annotated[Time, Field(ge=1e-3, le=10)]
    forwards: Forwards
    volatility: VolatilityStructure
    scheme: Literal["predictor-corrector", "euler"] = "predictor-corrector"
    steps_per_period: Annotated[Count, Field(ge=1, le=limits.DIMENSION)] = 1
    displacement: Rate = 0.0

    def simulator(self, schedule: Schedule) -> "RateSimulator":
        """Evolves only the rates and the periods that `schedule` needs."""
        periods, end, *curves = periods_of(
            [schedule.last_fixing, schedule.end, *schedule.curves], self.accrual
        ).tolist()
        periods = max([periods, *curves])
        rates = max(periods + 1, end)
        if rates > limits.RATES:
            cause = f"the payoff needs {rates:,} rates, past the limit of {limits.RATES}."
            raise InputError(f"{cause} Use a longer accrual or an earlier date.", "accrual")
        with under("forwards"):
            forwards = self.forwards.rates(rates, self.accrual)
        self._check_displacement(forwards)
        return RateSimulator(
            self.accrual,
            self.displacement,
            self.steps_per_period,
            self.scheme == "predictor-corrector",
            forwards,
            self._loadings(Grid(periods, self.accrual, forwards[1:] + self.displacement)),
            tuple(sorted(set(curves))),
        )

    def _loadings(self, grid: Grid) -> Array:
        shape = (grid.periods, grid.rates.stop)
        if not grid.periods:
            return np.zeros((*shape, 0))
        with under("volatility"):
            loadings = np.pad(self.volatility.loadings(grid), ((0, 0), (1, 0), (0, 0)))
        loadings[np.tri(*shape, dtype=bool)] = 0
        return loadings if loadings.any() else np.zeros((*shape, 0))

    def _check_displacement(self, forwards: Array) -> None:
        if self.accrual * self.displacement >= 1:
            cause = "would let discount factors turn negative."
            raise InputError(f"{cause} Keep it under 1 / accrual.", "displacement")
        if (displaced := forwards + self.displacement).min() <= 0:
            first = int(np.argmax(displaced <= 0))
            raise InputError(
                f"the forward L_{first}, which fixes at {first * self.accrual:g} years, is "
                f"{forwards[first]:.4%}, and a lognormal rate cannot be zero or negative. The "
                f"lowest forward needs a displacement above {-forwards.min():.4%}: set it to the "
                "shift that your volatilities are quoted with, such as 3%.",
                "displacement",
            )


@dataclass(frozen=True, eq=False)
class RateSimulator:
    accrual: float
    displacement: float
    steps_per_period: int
    corrected: bool
    forwards: Array
    loadings: Array
    """(periods, rates, factors), zero for rates that have fixed."""
    curve_periods: tuple[int, ...]

    @property
    def steps(self) -> int:
        return len(self.loadings) * self.steps_per_period

    @property
    def factors(self) -> int:
        return self.loadings.shape[2]

    @property
    def observations(self) -> int:
        """How many numbers a path shows its payoff."""
        return len(self.loadings) + 1 + len(self.curve_periods) * self.forwards.size

    def __call__(self, normals: Array) -> RatePaths:
        paths = normals.shape[1]
        if paths % BUNDLE:
            normals = np.pad(normals, ((0, 0), (0, -paths % BUNDLE)))
        assert len(normals) == self.steps * self.factors, "the kernel does not check bounds"
        fixings, discounts, curves = evolve(
            normals,
            self._packed_loadings,
            self.forwards,
            self.accrual,
            self.displacement,
            self.steps_per_period,
            self.corrected,
            np.array(self.curve_periods, np.int64),
        )
        by_period = dict(zip(self.curve_periods, curves[..., :paths], strict=True))
        return RatePaths(self.accrual, fixings[:, :paths], discounts[:, :paths], by_period)

    def with_half_the_step(self) -> "RateSimulator":
        return replace(self, steps_per_period=2 * self.steps_per_period)

    def black_inputs(self, fixing: float) -> tuple[float, float, float]:
        """A caplet's displaced forward and total variance, and accrual × its payment's discount."""
        rate = int(periods_of(fixing, self.accrual))
        variance = self.accrual * np.sum(self.loadings[:, rate] ** 2)
        annuity = self.accrual / np.prod(1 + self.accrual * self.forwards[: rate + 1])
        return float(self.forwards[rate] + self.displacement), float(variance), float(annuity)

    @cached_property
    def _packed_loadings(self) -> Array:
        return pack(self.loadings * math.sqrt(self.accrual / self.steps_per_period))
