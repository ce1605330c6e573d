"""Joins the steps: from a sheet's cells to quotes at rising times."""

from dataclasses import replace

import numpy as np

from lsis_cli.errors import quoted
from lsis_cli.market.quotes import Quotes, Reading
from lsis_cli.market.readers.across import series_across
from lsis_cli.market.readers.axis import read_axis
from lsis_cli.market.readers.cells import Sheet, error_cause, is_absent, is_error
from lsis_cli.market.readers.down import series_down
from lsis_cli.market.readers.plausibility import check_plausibility
from lsis_cli.market.readers.request import Request
from lsis_cli.market.readers.series import Series, listed
from lsis_cli.market.readers.strikes import needed_for
from lsis_cli.market.readers.table import find_table
from lsis_cli.market.readers.unit import read_values


def read_quotes(sheet: Sheet, request: Request) -> list[Quotes]:
    """One `Quotes` for a curve or a history, and one for each column of a matrix."""
    table = find_table(sheet, request)
    if request.shape == "curve" and table.column is None and table.has_times_across:
        found = [series_across(table, request)]
    else:
        found = series_down(table, request)
    if request.strike is not None:
        found = needed_for(request.strike, found)
    return [_quotes(_without_absent(series, request), sheet, request) for series in found]


def _without_absent(series: Series, request: Request) -> Series:
    """Blanks before the first quote and after the last only shorten a curve."""
    present = [index for index, entry in enumerate(series.entries) if not is_absent(entry.value)]
    if not present:
        request.refuse("", f"has no values under {quoted(series.header)}.", "column")
    absent, doubted = [], {}
    for index, (place, label, value) in enumerate(series.entries):
        if is_absent(value):
            is_inside = present[0] < index < present[-1]
            if is_inside and not series.has_gaps:
                missing = "the value is missing. Fill it in, or delete the row."
                request.refuse(place, error_cause(value) if is_error(value) else missing)
            absent.append(place)
            if (
                is_error(value)
                or is_error(label)
                or (request.shape == "curve" and (is_inside or len(value) > 1))
            ):
                doubted[place] = quoted(label)
    if doubted:
        labels = ", ".join(list(doubted.values())[:5]) + " and more" * (len(doubted) > 5)
        cause = f"{quoted(series.header)} has no quote for {labels}, and is read without."
        request.doubt(listed(list(doubted)), cause)
    skipped = (*series.skipped, f"{listed(absent)}: no quote") if absent else series.skipped
    return replace(series, entries=[series.entries[index] for index in present], skipped=skipped)


def _quotes(series: Series, sheet: Sheet, request: Request) -> Quotes:
    axis, values = read_axis(series, request), read_values(series, request)
    first_at: dict[float, int] = {}
    for index, (entry, point) in enumerate(zip(series.entries, axis.points, strict=True)):
        first = first_at.setdefault(round(point.time, 12), index)
        if values.decimals[first] != values.decimals[index]:
            request.refuse(
                entry.place,
                f"{series.entries[first].place} has the same time and another value. "
                "Keep one, or pick among them with `where` or `cells`.",
            )
    times = sorted(first_at)
    kept = [first_at[time] for time in times]
    used = listed([series.entries[index].place for index in sorted(kept)])
    quotes = Quotes(
        request.file,
        series.header,
        tuple(series.entries[index].label for index in kept),
        tuple(series.entries[index].place for index in kept),
        np.array(times),
        np.array([values.decimals[index] for index in kept]),
        tuple(axis.points[index].day for index in kept),
        tuple(axis.points[index].tenor for index in kept),
        Reading(
            sheet.name,
            series.time_header,
            axis.unit,
            values.unit,
            values.unit_from,
            series.day,
            used,
            series.skipped,
        ),
    )
    check_plausibility(quotes, request)
    return quotes
