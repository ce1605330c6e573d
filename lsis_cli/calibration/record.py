"""What a result keeps of a calibration."""

import math

from pydantic import BaseModel, ConfigDict


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class FittedQuote(_Frozen):
    """Volatilities are normal ones, in basis points, however they were quoted."""

    name: str
    expiry: float | None
    """None for a cap."""
    tenor: float
    market: float
    model: float

    @property
    def error(self) -> float:
        return self.model - self.market


class Calibration(_Frozen):
    file: str
    quotes: list[FittedQuote]
    times: list[float]
    times_to_fixing: list[float]
    volatilities: list[list[float]]
    """Of the displaced forwards: a row for each time, and a column for each time to fixing."""

    @property
    def root_mean_square(self) -> float:
        return math.sqrt(sum(quote.error**2 for quote in self.quotes) / len(self.quotes))

    @property
    def worst(self) -> FittedQuote:
        return max(self.quotes, key=lambda quote: abs(quote.error))
