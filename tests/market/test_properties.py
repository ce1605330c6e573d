"""Rules for all files: the curve that was written or a refusal, and never a traceback."""

import contextlib
import csv
import io
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from lsis_cli import InputError, limits
from lsis_cli.market.quotes import BLACK_VOLATILITY, DISCOUNT, NORMAL_VOLATILITY, RATE
from tests.market.reading import TODAY, read
from tests.market.test_layouts import LAYOUTS

MORE = settings(max_examples=max(settings().max_examples, 400))
one_of = st.sampled_from

TENORS = ["{m}M", "{m} Mo", "{m} months", "{y:g}Y", "{y:g} Yr", "SR_{m}M", "{m}-month spot rate"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%d.%m.%Y", "%Y%m%d", "%b %d, %Y"]
UNITS = {"decimal": (0, "", ""), "percent": (2, "%", "per cent"), "bp": (4, "bp", "basis points")}


@st.composite
def axes(draw):
    """A header, its labels, and the years that they mean."""
    months = sorted(draw(st.sets(st.integers(1, 160), min_size=2, max_size=9)))
    months = [3 * count for count in months]
    years, days = [count / 12 for count in months], [count * 30 for count in months]
    match draw(one_of(["tenors", "years", "months", "days", "dates", "serials"])):
        case "tenors":
            spelling = draw(one_of(TENORS))
            labels = [spelling.format(m=count, y=count / 12) for count in months]
            return draw(one_of(["Tenor", "", "Pillar", "code"])), labels, years
        case "years":
            return (
                draw(one_of(["Years", "T (y)", "maturity_yrs"])),
                list(map(Decimal, years)),
                years,
            )
        case "months":
            return draw(one_of(["Months", "term_months", "Tenor (M)", "TermMths"])), months, years
        case "days":
            labels = [f"{count:,}" for count in days] if draw(st.booleans()) else days
            return draw(one_of(["Days", "days_to_expiry", "DTM"])), labels, [d / 365 for d in days]
        case kind:
            dates, spelling = [TODAY + timedelta(count) for count in days], draw(one_of(DATES))
            labels = [
                day.strftime(spelling) if kind == "dates" else (day - date(1899, 12, 30)).days
                for day in dates
            ]
            return draw(one_of(["Date", "Maturity"])), labels, [count / 365 for count in days]


@st.composite
def files(draw):
    """A file's content and keys, and the times and values in it. Its unit is stated somewhere."""
    time_header, labels, times = draw(axes())
    rates = [Decimal(draw(st.integers(-900, 9000))).scaleb(-5) for _ in times]
    unit = draw(one_of(list(UNITS)))
    power, sign, words = UNITS[unit]
    stated = draw(one_of(["cells", "header", "key", "title", "row"]))
    layout = draw(one_of(["down", "stacked", "filtered", "across"]))
    mark, delimiter = draw(one_of([".,", ".;", ",;", ".\t", ",\t", ".|", ",,"]))
    if mark == "," and any("," in str(label) for label in labels):
        mark = "."

    def text(cell):
        return f"{cell:f}".replace(".", mark) if isinstance(cell, Decimal) else str(cell)

    values = [text(rate.scaleb(power)) + sign * (stated == "cells") for rate in rates]
    decoy = text(Decimal("0.07").scaleb(power))
    pairs = draw(st.permutations(list(zip(labels, values, strict=True))))
    name = draw(one_of(["zero", "Rate", "EUR 6M", "Zero +50bp", "4.00%", "mid (3% shift)"]))
    header = f"{name} ({sign})" if stated == "header" and sign else name
    keys = {"unit": unit} if stated == "key" else {}
    if layout == "across" and isinstance(labels[0], str) and labels[0][-1].isalpha():
        day = draw(one_of(DATES))
        rows = [
            ["Date", *(label + f" ({sign})" * (header != name) for label, _ in pairs)],
            *[["", *[sign] * len(pairs)]] * (stated == "row"),
            [(TODAY - timedelta(1)).strftime(day), *[decoy] * len(pairs)],
            [TODAY.strftime(day), *(value for _, value in pairs)],
        ]
    else:
        keys["column"], body = name, [list(pair) for pair in pairs]
        rows = [[time_header, header], *[["", sign]] * (stated == "row")]
        if layout in ("stacked", "filtered"):
            key, own, other = ("ccy", "EUR", "USD")
            if layout == "stacked":
                key, own, other = ("as of", TODAY, TODAY - timedelta(1))
            else:
                keys["where"] = {key: own}
            rows = [[key, *rows[0]], *(["", *row] for row in rows[1:])]
            body = [[other, label, decoy] for label in labels] + [[own, *row] for row in body]
        if draw(st.booleans()):
            rows[0].append("other")
            body = [[*row, decoy] for row in body]
        if index := draw(one_of([None, ("", 0), ("", 1), ("No.", 1), ("Unnamed: 0", 0)])):
            rows = [[index[0], *rows[0]], *(["", *row] for row in rows[1:])]
            body = [[count, *row] for count, row in enumerate(body, index[1])]
        rows += body
    titles = draw(one_of([[], [["Curve"], []], [["# made on 30 June"]], [["As of", TODAY], []]]))
    titles = titles + [[f"Rates in {words}"]] * bool(stated == "title" and words)
    rows = titles + rows + draw(one_of([[], [[], ["Source: invented"]]]))
    margin = [""] * draw(st.integers(0, 1))
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, quoting=draw(one_of([0, csv.QUOTE_ALL])))
    writer.writerows([*margin, *map(text, row)] for row in rows)
    content = buffer.getvalue().encode(draw(one_of(["utf-8", "utf-8-sig", "utf-16"])))
    return content, keys, times, list(map(float, rates))


def test_a_curve_is_read_as_written_or_refused_and_mostly_read():
    outcomes = []

    @MORE
    @given(files())
    def check(file):
        content, keys, times, values = file
        try:
            quotes, _ = read(content, **keys)
        except InputError as error:
            event(str(error)[-60:])
            outcomes.append(False)
            return
        outcomes.append(True)
        assert list(quotes.times) == pytest.approx(times)
        assert list(quotes.values) == pytest.approx(values)

    check()
    assert sum(outcomes) > 0.75 * len(outcomes)


AWKWARD = (
    "|||zero|tenor|Date|unit|as of|months|days|%|bp|1|2|0|-1|3.|0.03|1,095|1e99|1e-99|3%|1Y|6M|1y1y"
    "|0D|999999Y|MO|ON|#N/A|#REF!|#|2026-06-30|2027-06-30|31/02/27|01/02/03|0000-00-00|46203|X1"
    '|"|30 Feb 2027|9999-12-31|²|٣|nan|a / zero'
)
CELLS = st.text(max_size=5) | one_of(AWKWARD.split("|"))
KEYS = st.fixed_dictionaries(
    {},
    optional={
        "column": st.just("zero") | CELLS,
        "time": CELLS,
        "unit": one_of(list(UNITS)),
        "as_of": st.just(TODAY),
        "today": st.none(),
        "where": st.dictionaries(CELLS, CELLS, max_size=1),
        "cells": one_of(["B2:D9", "A:B", "C9:A1", "x"]),
        "time_unit": one_of(["years", "months", "days"]),
        "date_order": one_of(["dmy", "mdy"]),
    },
)
SHAPES = one_of(["quotes", "matrix", "history"])
QUANTITIES = one_of([RATE, DISCOUNT, BLACK_VOLATILITY, NORMAL_VOLATILITY])


def assert_read_or_refused(content, shape, keys):
    with contextlib.suppress(InputError):
        found, _ = read(content, shape, **keys)
        for quotes in {"quotes": [found], "matrix": found, "history": []}[shape]:
            assert len(quotes.times) and list(quotes.times) == sorted(set(quotes.times))
            assert all(abs(quotes.values) <= 5)


@MORE
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), SHAPES, QUANTITIES, KEYS)
def test_any_cells_are_read_or_refused(rows, shape, quantity, keys):
    text = "\n".join(map(";".join, rows)).encode(errors="replace")
    assert_read_or_refused(text, shape, keys | {"quantity": quantity})


@MORE
@given(one_of([v for v in LAYOUTS.values() if isinstance(v[0], str)]), SHAPES, st.data())
def test_a_layout_with_cells_changed_is_read_or_refused(layout, shape, data):
    rows = [line.split(",") for line in layout[0].splitlines()]
    for _ in range(data.draw(st.integers(1, 4))):
        row = rows[data.draw(st.integers(0, len(rows) - 1))]
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(CELLS)
    keys = layout[1] | data.draw(st.just({}) | KEYS)
    assert_read_or_refused("\n".join(map(",".join, rows)).encode(errors="replace"), shape, keys)


@given(one_of(["old_excel.xls", "side_notes.xlsx", "par_swaps.csv"]), st.data())
def test_damaged_bytes_are_read_or_refused(name, data):
    content = (Path(__file__).parent / "inputs" / name).read_bytes()
    start = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.binary(max_size=8))
    end = start + data.draw(one_of([len(patch), 0, len(content)]))
    assert_read_or_refused(content[:start] + patch + content[end:], "matrix", {})


@pytest.mark.parametrize(
    "content",
    [
        "t,zero\n" + "1,0.03\n" * limits.ROWS,
        "t,zero\n" + " " * limits.FILE_BYTES,
        "t," + "1Y," * limits.COLUMNS + "\n1," + "3," * limits.COLUMNS,
    ],
    ids=["rows", "bytes", "columns"],
)
def test_a_file_past_a_limit_is_refused(content):
    with pytest.raises(InputError, match="limit of"):
        read(content)
