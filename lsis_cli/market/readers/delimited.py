"""Splits a text into cells, whatever its delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from lsis_cli import limits
from lsis_cli.errors import InputError
from lsis_cli.market.readers.cells import Sheet, is_error
from lsis_cli.market.readers.numbers import is_number

_DELIMITERS = "\t;|,"
"""The likelier that one is to stand inside a cell, the later it comes."""
_SAMPLE_ROWS = 1000


def read_delimited(text: str, file: str, delimiter: str | None = None) -> Sheet:
    if text.count("\n") > limits.ROWS:
        raise InputError(f"{file} has more than the limit of {limits.ROWS:,} rows.")
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text[:1000], re.IGNORECASE):
        raise InputError(f"{file} is a web page or XML, not a table. Save it as CSV or .xlsx.")
    try:
        delimiter = delimiter or _delimiter(text)
        grid = list(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{file} cannot be split into cells: {error}.") from None
    swallowed_row = re.compile(rf"\n[-\d].{{0,40}}{re.escape(delimiter)} *[-.\d]")
    for number, cells in enumerate(grid, 1):
        if any("\n" in cell and swallowed_row.search(cell) for cell in cells):
            raise InputError(f"{file}, row {number}: a quotation mark is not closed on its line.")
    # R's write.table quotes its row numbers, and gives them no place in the header.
    if text.partition("\n")[2].startswith('"1"') and {len(row) for row in grid[1:] if row} == {
        len(grid[0]) + 1
    }:
        grid[0].insert(0, "")
    return replace(Sheet.of(grid), delimiter=delimiter)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """The first that sets figures apart in about as many rows as any does, or else spaces."""
    counts = {
        delimiter: sum(map(_has_figures, islice(_split(text, delimiter), _SAMPLE_ROWS)))
        for delimiter in _DELIMITERS
        if delimiter in text
    }
    if not any(counts.values()):
        is_spaced = any(map(_has_figures, islice(_split(text, " "), _SAMPLE_ROWS)))
        return " " if is_spaced and not counts else [*counts, ","][0]
    return next(
        mark for mark, count in counts.items() if count and 2 * count >= max(counts.values())
    )


def _has_figures(cells: list[str]) -> bool:
    filled = [text for cell in cells[: limits.COLUMNS] if (text := cell.strip())]
    return len(filled) > 1 and any(is_number(cell) or is_error(cell) for cell in filled)
