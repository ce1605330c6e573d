"""One column of quotes against time. Where a file is ambiguous it is refused, never guessed at."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, quoted
from lsis_cli.fields import number_and_unit, years
from lsis_cli.market.table import Row, Table

Unit = Literal["decimal", "percent", "bp"]

_SIGNS = {"decimal": "", "percent": "%", "bp": "bp"}
_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_OVERNIGHT = {"on": "1D", "o/n": "1D", "tn": "2D", "t/n": "2D", "sn": "3D", "s/n": "3D"}
_TOLERANCE = 5e-4
"""In years: times written to three decimals still reach the date that they mean."""


class Quantity(NamedTuple):
    """What a column holds: its bounds, and the largest value that is surely not in percent."""

    name: str
    lowest: float
    highest: float
    surely_decimal: float


DISCOUNT = Quantity("discount factor", 1e-12, 3, 3)
RATE = Quantity("rate", -1, 1, 0.25)
BLACK_VOLATILITY = Quantity("Black volatility", 0, 5, 3)
NORMAL_VOLATILITY = Quantity("normal volatility", 0, 0.5, 0.05)


@dataclass(frozen=True, eq=False)
class Column:
    """Quotes at rising times, with the rows of `file` that they came from."""

    file: str
    rows: list[int]
    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        """Interpolate linearly, and refuse to extrapolate."""
        for end, excess in ((0, self.times[0] - times), (-1, times - self.times[-1])):
            if np.any(excess > _TOLERANCE):
                raise InputError(
                    f"{self.file}, row {self.rows[end]}: the quotes {'end' if end else 'start'} at "
                    f"{self.times[end]:g} years, but the payoff needs one at {times[end]:g}, and "
                    "nothing is extrapolated. Add a row, or check `time_is`.",
                    "file",
                )
        return np.interp(times, self.times, self.values)


def read_column(table: Table, file: str, quantity: Quantity, unit: Unit | None) -> Column:
    filled = [index for index, row in enumerate(table.rows) if not _is_blank(row.value)]
    if not filled:
        raise InputError(f"{file} has no values under {quoted(table.value_header)}.", "column")
    # Blanks before the first quote and after the last only shorten the column.
    rows = [row for row in table.rows[filled[0] : filled[-1] + 1] if not _is_remark(row)]
    reader = _Reader(file, table, quantity, unit or _header_unit(table.value_header), rows[0])
    quotes: dict[float, tuple[int, float]] = {}
    for row in rows:
        time, value = reader.time(row), reader.value(row)
        earlier, earlier_value = quotes.setdefault(round(time, 12), (row.number, value))
        if earlier_value != value:
            reader.refuse(row, f"row {earlier} has the same time and another value. Keep one.")
    numbers, values = zip(*(quotes[time] for time in sorted(quotes)), strict=True)
    return Column(file, list(numbers), np.array(sorted(quotes)), np.array(values))


@dataclass(frozen=True)
class _Reader:
    file: str
    table: Table
    quantity: Quantity
    unit: Unit | None
    first: Row

    def refuse(self, row: Row, cause: str) -> NoReturn:
        raise InputError(f"{self.file}, row {row.number}: {cause}", "file")

    def time(self, row: Row) -> float:
        text = _OVERNIGHT.get(row.time.lower(), _with_decimal_point(row.time))
        period = re.search(r"\b(month|week|day)s?\b", self.table.time_header.lower())
        if period and text[-1:].isdigit():
            text += period[1]
        try:
            time = years(text)
        except InputError as error:
            self.refuse(row, f"{error} Dates are not read; `time` can name another column.")
        if not 0 <= time <= 200:
            self.refuse(row, f"the time {quoted(row.time)} is not between 0 and 200 years.")
        return time

    def value(self, row: Row) -> float:
        if _is_blank(row.value):
            self.refuse(row, "the value is missing. Fill it in, or delete the row.")
        text = _with_decimal_point(row.value)
        try:
            value, sign = number_and_unit(text)
        except InputError as error:
            self.refuse(row, str(error))
        remedy = "Set `unit` to percent, bp or decimal, or write the sign in every cell."
        if self.unit and not sign:
            value = number_and_unit(text + _SIGNS[self.unit])[0]
        elif not self.unit and bool(sign) != self.first.value.lower().endswith(("%", "bp", "bps")):
            self.refuse(
                row, f"{quoted(row.value)} and row {self.first.number} differ in unit. {remedy}"
            )
        elif not sign and abs(value) > self.quantity.surely_decimal:
            self.refuse(
                row, f"{value:g} is too large for a {self.quantity.name} as a decimal. {remedy}"
            )
        if not self.quantity.lowest <= value <= self.quantity.highest:
            self.refuse(row, f"{quoted(row.value)} is not a possible {self.quantity.name}.")
        return value


def _is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def _is_remark(row: Row) -> bool:
    return not row.value and not row.time[:1].isdigit()


def _with_decimal_point(cell: str) -> str:
    return cell if "." in cell else cell.replace(",", ".", 1)


def _header_unit(header: str) -> Unit | None:
    if re.search(r"%|(?<![a-z])(percent|pct)(?![a-z])", header.lower()):
        return "percent"
    return "bp" if re.search(r"(?<![a-z])bps?(?![a-z])", header.lower()) else None
