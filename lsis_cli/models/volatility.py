"""Volatility structures. Each gives the loadings of the live rates 1, 2, … in every period."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, RootModel, ValidationInfo, model_validator

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.fields import (
    AS_GIVEN,
    Count,
    CountOrAll,
    Loading,
    Number,
    Settings,
    Volatility,
    by_type,
    choose,
)
from lsis_cli.market.column import BLACK_VOLATILITY, NORMAL_VOLATILITY
from lsis_cli.models.from_file import FromFile

Slope = Annotated[Number, Field(ge=-100, le=100)]


@dataclass(frozen=True, eq=False)
class Grid:
    """The periods to simulate, and today's displaced forwards from L_1 on."""

    periods: int
    accrual: float
    forwards: Array

    @property
    def rates(self) -> range:
        return range(1, self.forwards.size + 1)

    @property
    def periods_to_fixing(self) -> Array:
        """i - p for rate i in period p, as (periods, rates); 1 for a rate that has fixed."""
        return np.maximum(np.array(self.rates) - np.arange(self.periods)[:, None], 1.0)

    def require_room_for(self, factors: int) -> None:
        if self.periods * len(self.rates) * factors > limits.LOADINGS:
            raise InputError(
                f"periods × rates × factors is past the limit of {limits.LOADINGS:,}. "
                "Use fewer factors."
            )


class FlatVolatility(RootModel[Volatility]):
    def loadings(self, grid: Grid) -> Array:
        return np.full((grid.periods, len(grid.rates), 1), self.root)


class LinearVolatility(Settings):
    """The paper's: level × (1 + factor_slope × j) × (1 + maturity_slope × (i - p)), j from 1."""

    type: Literal["linear"]
    level: Volatility
    factors: Annotated[Count, Field(ge=1, le=limits.RATES)] = 1
    factor_slope: Slope = 0.0
    maturity_slope: Slope = 0.0

    def loadings(self, grid: Grid) -> Array:
        grid.require_room_for(self.factors)
        by_factor = self.level * (1 + self.factor_slope * np.arange(1, self.factors + 1))
        return np.multiply.outer(1 + self.maturity_slope * grid.periods_to_fixing, by_factor)


class LoadingsVolatility(Settings):
    """Row k holds the loadings of a rate that is k periods from its fixing."""

    type: Literal["loadings"]
    rows: Annotated[list[Annotated[list[Loading], Field(min_length=1)]], Field(min_length=1)]

    @model_validator(mode="after")
    def _require_equal_rows(self) -> Self:
        for index, row in enumerate(self.rows):
            if len(row) != len(self.rows[0]):
                cause = f"has {len(row)} loadings, but the first row has {len(self.rows[0])}."
                raise InputError(f"{cause} Give each row one a factor.", "rows", index)
        return self

    def loadings(self, grid: Grid) -> Array:
        if len(self.rows) < len(grid.rates):
            cause = f"has {len(self.rows)} rows, but the payoff needs {len(grid.rates)}."
            raise InputError(f"{cause} Add the rest.", "rows")
        grid.require_room_for(len(self.rows[0]))
        return np.array(self.rows)[grid.periods_to_fixing.astype(int) - 1]


class Correlation(Settings):
    """long_term + (1 - long_term) × exp(-decay × |T_i - T_j|)."""

    decay: Annotated[Number, Field(ge=0, le=1000)]
    long_term: Annotated[Number, Field(ge=0, le=1)] = 0.0

    def root(self, times: Array, factors: int) -> Array:
        """Unit rows whose products are near the correlations: the leading principal components."""
        decayed = np.exp(-self.decay * np.abs(times - times[:, None]))
        variances, components = np.linalg.eigh(self.long_term + (1 - self.long_term) * decayed)
        root = (components * np.sqrt(np.maximum(variances, 0)))[:, ::-1][:, :factors]
        root *= np.copysign(1, root[0])
        lengths = np.linalg.norm(root, axis=1)
        root[lengths < 1e-8, 0] = 1  # A rate that no kept factor moves still has its volatility.
        return root / np.linalg.norm(root, axis=1, keepdims=True)


class _Correlated(Settings):
    """A volatility for each rate, shared out among factors by a correlation."""

    factors: CountOrAll = 1
    correlation: Correlation | None = None

    @model_validator(mode="after")
    def _require_correlation(self) -> Self:
        if self.factors != 1 and self.correlation is None:
            cause = "is required with more than one factor."
            raise InputError(f"{cause} Add it, as in {{decay: 0.1}}.", "correlation")
        return self

    def volatilities(self, grid: Grid) -> Array:
        raise NotImplementedError

    def loadings(self, grid: Grid) -> Array:
        factors = len(grid.rates) if self.factors == "all" else min(self.factors, len(grid.rates))
        grid.require_room_for(factors)
        times = np.array(grid.rates) * grid.accrual
        root = self.correlation.root(times, factors) if self.correlation else np.ones(1)
        return self.volatilities(grid)[:, :, None] * root


class AbcdVolatility(_Correlated):
    """(a + b τ) exp(-c τ) + d at a time τ before the fixing; its root mean square each period."""

    type: Literal["abcd"]
    a: Loading
    b: Loading
    c: Annotated[Number, Field(ge=0, le=100)]
    d: Loading

    def volatilities(self, grid: Grid) -> Array:
        nodes, weights = np.polynomial.legendre.leggauss(32)
        times = (np.array(grid.rates)[:, None] - (1 + nodes) / 2) * grid.accrual
        curve = (self.a + self.b * times) * np.exp(-self.c * times) + self.d
        if curve.min() < 0:
            time = times.flat[curve.argmin()]
            raise InputError(f"is negative {time:.2g} years before a fixing. Check a, b and d.")
        return np.sqrt(curve**2 @ weights / 2)[grid.periods_to_fixing.astype(int) - 1]


class CapletVolatility(_Correlated, FromFile):
    """A constant volatility for each forward, so that each quoted caplet reprices.

    `values` lines up with the forwards: its first entry is L_0's, and is not used.
    """

    type: Literal["caplets"]
    values: list[Volatility | None] | None = None
    quote: Literal["black", "normal"] = "black"

    @model_validator(mode="after")
    def _read_file(self, info: ValidationInfo) -> Self:
        if (self.values is None) == (self.file is None):
            raise InputError("needs either `values`, or `file` and `column`. Give one of them.")
        if self.file is not None:
            self._read(BLACK_VOLATILITY if self.quote == "black" else NORMAL_VOLATILITY, info)
        return self

    def volatilities(self, grid: Grid) -> Array:
        quotes = self._quoted(grid)
        if self.quote == "normal":
            quotes = _black_from_normal(quotes, grid)
        return np.tile(quotes, (grid.periods, 1))

    def _quoted(self, grid: Grid) -> Array:
        if self.values is None:
            return self._quotes.at(self._labels(grid.rates, grid.accrual))
        values = self.values[1 : grid.rates.stop]
        if len(values) < len(grid.rates) or None in values:
            raise InputError(
                f"needs {grid.rates.stop} entries for this payoff, one for each forward from L_0 "
                "on. Only the first, which is not used, may be null.",
                "values",
            )
        return np.array(values)


def _black_from_normal(normal: Array, grid: Grid) -> Array:
    """Equate at-the-money prices: F erf(σ √(T/8)) = σ_normal √(T/2π)."""
    from scipy.special import erfinv  # Slow to import, and seldom needed.

    times = np.array(grid.rates) * grid.accrual
    prices = normal * np.sqrt(times / (2 * math.pi))
    if (shortfall := np.max(prices - grid.forwards)) >= 0:
        time = times[np.argmax(prices - grid.forwards)]
        raise InputError(
            f"no lognormal rate matches the normal quote at {time:g} years. "
            f"Raise model.displacement by well over {shortfall:.2%}, or check the quotes' unit."
        )
    return erfinv(prices / grid.forwards) * np.sqrt(8 / times)


def _read_volatility(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return FlatVolatility(value)
    kinds = by_type(LinearVolatility, LoadingsVolatility, AbcdVolatility, CapletVolatility)
    return choose(kinds, value, info)


_Any = FlatVolatility | LinearVolatility | LoadingsVolatility | AbcdVolatility | CapletVolatility
VolatilityStructure = Annotated[
    _Any, PlainValidator(_read_volatility, json_schema_input_type=_Any), AS_GIVEN
]
