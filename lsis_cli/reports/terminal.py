"""Reports for the terminal. A figure is never cut short: a wide table is split instead."""

from collections.abc import Iterator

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


def _fitted(table: Table, width: int) -> Iterator[tuple[str, rich.table.Table]]:
    """Columns close up before a label is wrapped or a table is split."""
    widths = [*(_width(label, width) for label in table.labels), *map(_width, table.figures)]
    for gap in (2, 1):
        if sum(widths) + gap * (len(widths) - 1) <= width:
            yield table.caption, _drawn(table, gap)
            return
    # A few long names may wrap, to keep the table whole.
    left = width - sum(_width(column) + 2 for column in table.figures)
    if len(table.labels) == 1 and left >= _NARROWEST_NAMES:
        yield table.caption, _drawn(table, 2)
        return
    room = width + 2 - sum(min(_width(label), _WRAPPED_WIDTH) + 2 for label in table.labels)
    for part in table.parts(room, lambda column: _width(column) + 2):
        yield part.caption, _drawn(part, 2)


def _drawn(table: Table, gap: int) -> rich.table.Table:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, padding=(0, gap - 1, 0, 0), show_edge=False, pad_edge=False
    )
    for header, _ in table.labels:
        drawn.add_column(Text(one_line(header)), overflow="fold")
    for column in table.figures:
        title = Text(one_line(column[0]))
        drawn.add_column(title, justify="right", overflow="fold", width=_width(column))
    for row in table.rows:
        drawn.add_row(*(Text(one_line(cell)) for cell in row))
    return drawn
