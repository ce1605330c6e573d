"""Today's forward rates L_0, L_1, …"""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    PlainValidator,
    RootModel,
    ValidationInfo,
    model_validator,
)

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError
from lsis_cli.fields import AS_GIVEN, Rate, Settings, by_type, choose
from lsis_cli.market.column import DISCOUNT, RATE, Column
from lsis_cli.models.from_file import FromFile


class FlatForwards(RootModel[Rate]):
    def rates(self, count: int, accrual: float) -> Array:
        return np.full(count, self.root)


class ListedForwards(RootModel[list[Rate]]):
    def rates(self, count: int, accrual: float) -> Array:
        if len(self.root) < count:
            raise InputError(
                f"lists {len(self.root)} rates, but the payoff needs {count}, "
                f"out to {count * accrual:g} years. Add the rest."
            )
        return np.array(self.root[:count])


class LinearForwards(Settings):
    """L_i = level × (1 + slope × i)."""

    type: Literal["linear"]
    level: Rate
    slope: Rate = 0.0

    def rates(self, count: int, accrual: float) -> Array:
        return self.level * (1 + self.slope * np.arange(count))


class FileForwards(FromFile):
    """A column of discount factors, continuous zero rates or forward rates."""

    type: Literal["file"]
    quote: Literal["discount", "zero", "forward"]

    @model_validator(mode="after")
    def _read_file(self, info: ValidationInfo) -> Self:
        self._read(DISCOUNT if self.quote == "discount" else RATE, info)
        return self

    def rates(self, count: int, accrual: float) -> Array:
        if self.quote == "forward":
            return self._quotes.at(self._labels(range(count), accrual))
        log_discounts = self._log_discounts().at(np.arange(count + 1.0) * accrual)
        return np.expm1(-np.diff(log_discounts)) / accrual

    def _log_discounts(self) -> Column:
        quotes = self._quotes
        logs = np.log(quotes.values) if self.quote == "discount" else -quotes.values * quotes.times
        if quotes.times[0] > 0:
            rows, times = [quotes.rows[0], *quotes.rows], np.append(0, quotes.times)
            return Column(quotes.file, rows, times, np.append(0, logs))
        if abs(logs[0]) > 1e-9:
            cause = "the discount factor at time 0 must be 1. Check the column and `quote`."
            raise InputError(f"{quotes.file}, row {quotes.rows[0]}: {cause}", "file")
        return replace(quotes, values=logs)


def _read_forwards(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, dict):
        return choose(by_type(LinearForwards, FileForwards), value, info)
    return ListedForwards(value) if isinstance(value, list) else FlatForwards(value)


_Forwards = FlatForwards | ListedForwards | LinearForwards | FileForwards
Forwards = Annotated[
    _Forwards, PlainValidator(_read_forwards, json_schema_input_type=_Forwards), AS_GIVEN
]
