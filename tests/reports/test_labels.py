"""A method may have any label, and is never taken for a built-in column or line."""

import csv
import io

import pytest
from matplotlib.figure import Figure

from lsis_cli import run
from lsis_cli.reports.figures import figures_of
from lsis_cli.reports.spreadsheet import to_csv
from lsis_cli.reports.tables import report_of
from tests.helpers import ASSET

LABELS = ["crude", "crude (method)", "original", "optimal", "closed form", "N_k", "strike"]


@pytest.fixture(scope="module")
def result():
    config = {"model": ASSET, "payoff": {"type": "call", "expiry": 1}, "cases": [{"strike": 100}]}
    return run(config | {"methods": {label: {} for label in LABELS}, "paths": {"main": 2000}})


def test_columns_and_rows_are_distinct(result):
    for table in report_of(result).tables:
        assert len(set(table.headers)) == len(table.headers) > len(LABELS)
    prices = {row["method"]: row["price"] for row in csv.DictReader(io.StringIO(to_csv(result)))}
    assert len(prices) == 1 + len(LABELS) and float(prices["crude"]) == result.cases[0].crude.price
    assert list(result.cases[0].methods) == LABELS


def test_every_line_is_in_the_legend(result, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    list(figures_of(result))
    sizes = [len({text.get_text() for text in figure.legends[0].get_texts()}) for figure in drawn]
    assert sizes == [2 + len(LABELS), 1 + len(LABELS)]
