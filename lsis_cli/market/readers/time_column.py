"""Which column holds the times, and which the days on which they were quoted."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NoReturn

from lsis_cli.errors import InputError
from lsis_cli.fields import years
from lsis_cli.market.readers.axis import units_named, words
from lsis_cli.market.readers.column import Column
from lsis_cli.market.readers.numbers import bare, is_number
from lsis_cli.market.readers.request import Request
from lsis_cli.market.readers.selection import names_a_day
from lsis_cli.market.readers.tenors import tenors_in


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
    if others and others[0].is_axis and request.shape != "history":
        said = [column for column in said if not column.has_repeats]  # Such as a frequency.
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
    numbers = others[0]
    is_behind = values is not None and chosen.index > values > numbers.index
    if is_behind and numbers.counts_rows and numbers.name and not numbers.is_named_index:
        cause = f"{numbers} is taken for row numbers, and times are read from {chosen}."
        request.doubt(place, f"{cause} `time` would settle it.")
    return chosen


def day_column(columns: list[Column], times: Column, request: Request) -> Column | None:
    """The column of dates that tells stacked days apart, or that names the only day."""
    dated = [column for column in columns if column.holds_dates and column is not times]
    repeats = times.has_repeats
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
        if any(map(is_number, before.cells)) and not before.says_times and not before.counts_rows:
            break
        start -= 1
    nearest = [column for column in left if column.index >= start]
    is_apart = any(column.is_empty for column in columns[left[0].index : start])
    is_repeated = set(words(left[0].name).split()) & set(words(nearest[0].name).split())
    return nearest if is_apart or is_repeated or left[0].holds_dates else left


def _unnamed(others: list[Column], values: int | None, place: str, request: Request) -> Column:
    """With nothing to say which column holds times, only the first can."""
    first = others[0] if others else None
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
        if (first.is_named_index and (is_consecutive or has_rival)) or (
            is_index and not first.name
        ):
            request.refuse(place, f"{cause} {remedy}", "time")
        if has_rival or first.is_named_index or (is_consecutive and not first.name):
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
