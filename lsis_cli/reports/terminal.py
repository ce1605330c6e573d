"""Reports for the terminal. A figure is never cut short: a wide table is split instead."""

from collections.abc import Iterator
from dataclasses import replace

import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from lsis_cli.reports.layout import Column, Report, Table, one_line

_GAP = 2
_HEADER_WIDTH = 18
_WRAPPED_WIDTH = 28


def show(report: Report, console: Console) -> None:
    console.print(Text(one_line(report.title), style="bold"))
    for table in report.tables:
        for index, part in enumerate(_parts(table, console.width)):
            caption = one_line(table.caption) + ", continued" * bool(index)
            console.print(Text(f"\n{caption}", style="italic"))
            console.print(_drawn(part))
    for note in report.notes:
        console.print(Text(f"\n{one_line(note)}", style="dim"))


def _width(column: Column) -> int:
    """A long header may wrap; a cell may not."""
    header, cells = column
    return max(min(cell_len(header), _HEADER_WIDTH), *map(cell_len, cells))


def _parts(table: Table, width: int) -> Iterator[Table]:
    room = width - sum(min(_width(column), _WRAPPED_WIDTH) + _GAP for column in table.labels)
    figures: list[Column] = []
    for column in table.figures:
        if figures and sum(_width(other) + _GAP for other in figures) + _width(column) > room:
            yield replace(table, figures=figures)
            figures = []
        figures.append(column)
    yield replace(table, figures=figures)


def _drawn(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False, pad_edge=False
    )
    for header, _ in table.labels:
        drawn.add_column(Text(one_line(header)), overflow="fold")
    for column in table.figures:
        title = Text(one_line(column[0]))
        drawn.add_column(title, justify="right", overflow="fold", width=_width(column))
    for row in table.rows:
        drawn.add_row(*(Text(one_line(cell)) for cell in row))
    return drawn
