"""Which column holds the times, and which the days on which they were quoted."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NoReturn

from lsis_cli.errors import InputError, quoted
from lsis_cli.fields import years
from lsis_cli.market.readers.axis import units_named, words
from lsis_cli.market.readers.cells import Row, letters
from lsis_cli.market.readers.header import Header
from lsis_cli.market.readers.numbers import bare
from lsis_cli.market.readers.request import Request
from lsis_cli.market.readers.selection import holds_dates, names_a_day
from lsis_cli.market.readers.tenors import is_time, tenors_in

_TIME_NAMES = re.compile(
    r"\b(tenor|maturit|expir|pillar|horizon|laufzeit|[ée]ch[ée]ance|plazo|prazo|scadenza|looptijd)"
    r"|\b(t|ttm|tau|terms?|times?|mat|start|end|fixing|reset|payment|yf)\b"
)
_VALUE_NAMES = re.compile(r"\b(rates?|vols?|volatility|yields?|zeros?|premium|spread|df|factor)\b")
_INDEX_NAMES = {"unnamed", "index", "idx", "no", "nr", "num", "number", "id", "row", "rowid", "i"}


@dataclass(frozen=True)
class Column:
    """A column's cells, in the rows that hold quotes."""

    index: int
    name: str
    cells: list[str]

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {letters(self.index)}"

    def mostly(self, flags: list[bool]) -> bool:
        return 2 * sum(flags) > len(flags)

    @cached_property
    def is_empty(self) -> bool:
        return not self.name and not any(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        return holds_dates(self.cells, self.name)

    @cached_property
    def holds_times(self) -> bool:
        """Whether it could be the times, as any column of bare numbers could."""
        varies = len(set(self.cells)) > 1 or len(self.cells) == 1
        return varies and any(map(is_time, self.cells))

    @property
    def holds_periods(self) -> bool:
        """Whether it gives each row's time a unit, as Bloomberg's WK, MO and YR do."""
        is_unit = [cell.isalpha() and bool(tenors_in(f"1{cell}")) for cell in self.cells]
        is_frequency = "freq" in self.name.lower()
        return self.mostly(is_unit) and not is_frequency and self._may_name_periods

    @property
    def _may_name_periods(self) -> bool:
        """A lone D or M all the way down could be any code."""
        return len(set(self.cells)) > 1 or len(self.cells[0]) > 1 or "unit" in self.name.lower()

    @cached_property
    def says_times(self) -> bool:
        """Whether its header or its cells say that it holds times."""
        name = words(self.name)
        names_time = bool(_TIME_NAMES.search(name) or units_named(self.name))
        is_named = names_time and not _VALUE_NAMES.search(name)
        has_tenors = self.mostly([bool(tenors_in(cell)) for cell in self.cells])
        return self.holds_times and (is_named or has_tenors or self.holds_dates)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it could be the row numbers that pandas, R or a typist adds."""
        if self.says_times or not all(re.fullmatch(r"[0-9]{1,9}\.?", cell) for cell in self.cells):
            return False
        steps = {(bare(b) or 0) - (bare(a) or 0) for a, b in pairwise(self.cells)}
        return self.is_named_index or not self.name or steps <= {1}

    @property
    def is_named_index(self) -> bool:
        return bool(self.name) and words(self.name) in {"", *_INDEX_NAMES}

    @property
    def may_be_days(self) -> bool:
        repeats = 3 * len(set(self.cells)) <= 2 * len(self.cells)
        return self.holds_dates and (repeats or names_a_day(self.name))


def columns_of(header: Header, rows: list[Row]) -> list[Column]:
    width = len(header.row.cells)
    return [Column(i, header.name(i), [row[i] for row in rows]) for i in range(width)]


def time_column(columns: list[Column], values: int | None, place: str, request: Request) -> Column:
    """The first column, unless it is a row number or a day, or the values have their own."""
    others = [column for column in columns if column.index != values and not column.is_empty]
    said = [column for column in others if column.says_times]
    if request.shape == "history":
        said = [column for column in others if column.holds_dates][:1]
    elif len(timed := [column for column in said if not column.may_be_days]):
        said = timed
    elif len(said) > 1:
        said = [column for column in said if not names_a_day(column.name)] or said
    if values is not None:
        said = _beside(said, columns, values)
    if not said:
        return _unnamed(others, values, place, request)
    first = next(
        (c for c in others if c.holds_times and not c.counts_rows and not c.may_be_days), None
    )
    undated = [column for column in said if not column.holds_dates]
    if (
        first
        and first.index == others[0].index
        and not first.says_times
        and first.index < (values or 0)
    ):
        if all(_agree(first, other) for other in undated) and (undated or not request.today):
            return first
        _refuse_choice([first, *said], place, request)
    if len(said) > 1 and not undated:
        _refuse_choice(said, place, request)
    chosen, *rivals = undated or said
    if rivals := [rival for rival in rivals if not _agree(chosen, rival)]:
        if chosen.index != others[0].index:
            _refuse_choice([chosen, *rivals], place, request)
        request.doubt(
            place, f"times are read from {chosen}, not {rivals[0]}. `time` would settle it."
        )
    return chosen


def day_column(columns: list[Column], times: Column, request: Request) -> Column | None:
    """The column of dates that tells stacked days apart, or that names the only day."""
    dated = [column for column in columns if column.holds_dates and column is not times]
    repeats = len(set(times.cells)) < len(times.cells)
    stacking = [
        column
        for column in dated
        if len(set(column.cells)) > 1
        and (
            names_a_day(column.name)
            or (
                column.may_be_days
                and (repeats or (times.holds_dates and words(column.name) == "date"))
            )
            or (repeats and words(column.name) == "date")
        )
    ]
    constant = [
        column
        for column in dated
        if len(set(column.cells)) == 1
        and (names_a_day(column.name) or (words(column.name) == "date" and len(column.cells) > 1))
    ]
    wanted = str(request.as_of or request.today)
    return min(
        stacking or constant,
        key=lambda column: (
            not any(wanted in c for c in column.cells),
            not names_a_day(column.name),
        ),
        default=None,
    )


def _beside(said: list[Column], columns: list[Column], values: int) -> list[Column]:
    """Tables may stand side by side, so times count from the nearest group on the values' left."""
    left = [column for column in said if column.index < values]
    if not left:
        return said
    start = left[-1].index
    while start and not columns[start - 1].is_empty:
        before = columns[start - 1]
        if before.holds_times and not before.says_times and not before.counts_rows:
            break
        start -= 1
    return [column for column in left if column.index >= start]


def _unnamed(others: list[Column], values: int | None, place: str, request: Request) -> Column:
    """With nothing to say which column holds times, only the first can."""
    first = others[0] if others else None
    if first and first.is_named_index and others[1:] and others[1].index != values:
        first = None
    if not first or (values is not None and first.index > values):
        request.refuse(
            place, "it is not clear where the times are. Name their column with `time`.", "time"
        )
    if first.counts_rows and not request.time_unit:
        is_consecutive = all(
            int(b.strip(".")) - int(a.strip(".")) == 1 for a, b in pairwise(first.cells)
        )
        has_rival = any(c.holds_times and c.index < (values or 0) for c in others[1:])
        cause = f"{first} looks like row numbers, not times."
        remedy = "Name the times with `time`, or if these are they, give their `time_unit`."
        is_index = is_consecutive and (first.cells[0] == "0" or has_rival)
        if first.is_named_index or (is_index and not first.name):
            request.refuse(place, f"{cause} {remedy}", "time")
        if has_rival or (is_consecutive and not first.name):
            request.doubt(place, f"{cause} It is read as years. {remedy}")
    return first


def _agree(one: Column, other: Column) -> bool:
    """Whether two columns give the same times, as a tenor and its days or its years do."""

    def times(column: Column) -> Iterator[list[float]]:
        unit = (units_named(column.name) or ["years"])[0][0]
        for cell in column.cells:
            found = []
            for text in tenors_in(cell) or [f"{bare(cell)}{unit}"]:
                with suppress(InputError):
                    found.append(years(text))
            yield found

    return all(
        not ones or not others or any(abs(a - b) <= 0.02 * (1 + a) for a in ones for b in others)
        for ones, others in zip(times(one), times(other), strict=True)
    )


def _refuse_choice(columns: list[Column], place: str, request: Request) -> NoReturn:
    names = " or ".join(map(str, columns[:5]))
    request.refuse(place, f"the times could be in {names}. Name their column with `time`.", "time")
