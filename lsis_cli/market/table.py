"""Finds two columns in a delimited text, whatever its delimiter and whatever lies above them."""

import csv
import io
import re
from typing import NamedTuple

from lsis_cli import limits
from lsis_cli.errors import InputError, quoted, suggestion
from lsis_cli.market.files import WORKBOOKS

_DELIMITERS = "\t;|,"
_HEADER_ROWS = 100
_UNIT_SUFFIX = re.compile(r" ?(\([^()]*\)|\[[^\[\]]*\]|%)$")


class Row(NamedTuple):
    number: int
    time: str
    value: str


class Table(NamedTuple):
    time_header: str
    value_header: str
    rows: list[Row]


def read_table(text: str, file: str, column: str, time: str | None) -> Table:
    """The rows below the header that names `column`. Times are in `time`, or the first column."""
    if not text.strip():
        raise InputError(f"{file} is empty.", "file")
    if text.count("\n") > limits.ROWS:
        raise InputError(f"{file} has more than the limit of {limits.ROWS:,} rows.", "file")
    grids = [_split(text, file, delimiter) for delimiter in _DELIMITERS if delimiter in text]
    for grid in grids:
        # A title may repeat the column's name, so the header is the last row to have it.
        for place in reversed(range(min(len(grid), _HEADER_ROWS))):
            header = grid[place]
            if sum(map(bool, header)) > 1 and _matches(header[min(place, 1) :], column):
                first = _first_column(grid[place:])
                time_index = _index(header, time, file, place, "time") if time else first
                value_index = _index(header, column, file, place, "column")
                if time_index == value_index:
                    cause = f"{quoted(column)} is where the times are looked for"
                    remedy = "Name their column with `time`."
                    raise InputError(f"{file}, row {place + 1}: {cause}. {remedy}", "time")
                return _columns(grid, place, time_index, value_index, file)
    rows = [row for grid in grids for row in grid[:_HEADER_ROWS]]
    names = max(rows, key=lambda row: sum(cell[:1].isalpha() for cell in row), default=[])
    hint = suggestion(column, filter(None, names)) if any(names) else "It needs a header row."
    if file.lower().endswith(WORKBOOKS):
        hint += " If it is on another sheet, name that with `sheet`."
    raise InputError(f"{file} has no column {quoted(column)} beside its times. {hint}", "column")


def _split(text: str, file: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [[cell.strip() for cell in row[: limits.COLUMNS]] for row in reader]
    except csv.Error as error:
        raise InputError(f"{file}, row {reader.line_num}: {error}.", "file") from None


def _matches(header: list[str], name: str) -> list[int]:
    """The places of `name`, ignoring letter case, spacing, a leading # and a unit in brackets."""
    wanted, *cells = (
        " ".join(cell[:200].casefold().lstrip("#").split()) for cell in (name, *header)
    )
    exact = [index for index, cell in enumerate(cells) if cell == wanted]
    return exact or [i for i, cell in enumerate(cells) if _UNIT_SUFFIX.sub("", cell) == wanted]


def _index(header: list[str], name: str, file: str, place: int, key: str) -> int:
    matches = _matches(header, name)
    if len(matches) == 1:
        return matches[0]
    if matches:
        fault = f"{len(matches)} columns are called {quoted(name)}. Rename all but one."
    else:
        fault = f"no column is called {quoted(name)}. {suggestion(name, filter(None, header))}"
    raise InputError(f"{file}, row {place + 1}: {fault}", key)


def _first_column(rows: list[list[str]]) -> int:
    return min(next(i for i, cell in enumerate(row) if cell) for row in rows if any(row))


def _columns(grid: list[list[str]], place: int, time: int, value: int, file: str) -> Table:
    header, rows = grid[place], []
    for number, row in enumerate(grid[place + 1 :], place + 2):
        if not any(row) or row[0].startswith("#"):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"{file}, row {number}: it has more cells than the header. "
                "With decimal commas, separate the cells with semicolons.",
                "file",
            )
        cells = row + [""] * (len(header) - len(row))
        rows.append(Row(number, cells[time], cells[value]))
    return Table(header[time], header[value], rows)
