"""Reports for the terminal. A figure is never cut short: a wide table is split instead."""

import itertools
from collections.abc import Callable, Iterator

import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from lsis_cli.reports.layout import Column, Report, Table, one_line

_HEADER_WIDTH = 18
_WRAPPED_WIDTH = 28
_NARROWEST_NAMES = 22


def show(report: Report, console: Console) -> None:
    console.print(Text(one_line(report.title), style="bold"))
    for table in report.tables:
        for caption, drawn in _fitted(table, console.width):
            console.print(Text(f"\n{one_line(caption)}", style="italic"))
            console.print(drawn)
    for note in report.notes:
        console.print(Text(f"\n{one_line(note)}", style="dim"))


def _width(column: Column, header_width: int = _HEADER_WIDTH) -> int:
    """A long header may wrap; a cell may not."""
    header, cells = column
    return max(min(cell_len(header), header_width), *map(cell_len, cells))


def _wrapped_width(column: Column) -> int:
    """With its header broken between words."""
    return _width(column, min(max(map(cell_len, column[0].split()), default=0), _HEADER_WIDTH))


def _fitted(table: Table, width: int) -> Iterator[tuple[str, rich.table.Table]]:
    """Columns close up, and then headers and names wrap, before a table is split."""
    labels = sum(_width(label, width) for label in table.labels)
    for measure, gap in itertools.product((_width, _wrapped_width), (2, 1)):
        if labels + sum(map(measure, table.figures)) + gap * (len(table.headers) - 1) <= width:
            yield table.caption, _drawn(table, measure, gap)
            return
    left = width - sum(_width(column) + 2 for column in table.figures)
    if len(table.labels) == 1 and left >= _NARROWEST_NAMES:
        yield table.caption, _drawn(table, _width, 2)
        return
    room = width + 2 - sum(min(_width(label), _WRAPPED_WIDTH) + 2 for label in table.labels)
    for part in table.parts(room, lambda column: _wrapped_width(column) + 2):
        yield part.caption, _drawn(part, _wrapped_width, 2)


def _drawn(table: Table, measure: Callable[[Column], int], gap: int) -> rich.table.Table:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, padding=(0, gap - 1, 0, 0), show_edge=False, pad_edge=False
    )
    for header, _ in table.labels:
        drawn.add_column(Text(one_line(header)), overflow="fold")
    for column in table.figures:
        title = Text(one_line(column[0]))
        drawn.add_column(title, justify="right", overflow="fold", width=measure(column))
    for row in table.rows:
        drawn.add_row(*(Text(one_line(cell)) for cell in row))
    return drawn
