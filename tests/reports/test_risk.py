"""Bounds and Greeks, in tables and in figures."""

import csv
import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from lsis_cli import load, price, run
from lsis_cli.experiments.result import read_result
from lsis_cli.pricing.greeks.record import QuoteBucket
from lsis_cli.reports.figures import figures_of, sampling
from lsis_cli.reports.files import FORMATS
from lsis_cli.reports.greeks import matrix_axes
from lsis_cli.reports.tables import report_of
from tests.helpers import CAPLET, CONFIGS, RATES, ROOT
from tests.reports.test_reports import on_screen
from tests.test_docs import figures_in

BERMUDAN = {"type": "bermudan-swaption", "first_exercise": 1, "end": 3, "strike": "4%"}


@pytest.fixture(scope="module")
def desk():
    experiment = load(CONFIGS / "desk.yaml", {"cases": [BERMUDAN]})
    return price(experiment, rtol=0.05, greeks=True, greeks_rtol=0.2, workers=1)


@pytest.fixture
def drawn(monkeypatch):
    """A result's figures by name, as Matplotlib holds them."""
    pages = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: pages.append(figure))
    return lambda result: {name: pages[-1] for name, _ in figures_of(result)}


def test_every_format_holds_the_ladders_and_a_matrix_is_one(desk):
    greeks, (*_, ladder, _, matrix) = desk.cases[0].greeks, report_of(desk).tables
    for bucket, cell in zip(greeks.delta, ladder.figures[0][1], strict=True):
        ((value, error),) = figures_in(cell)
        assert abs(value - bucket.value) <= error
        assert all(cell in FORMATS[kind][1](desk) for kind in ("markdown", "latex"))
    assert matrix.headers == ["quote", "1Y", "2Y", "5Y", "10Y"]
    (quote,) = (quote for quote in greeks.quotes if quote.bucket == "2Y×1Y")
    assert float(matrix.rows[1][1]) == pytest.approx(quote.value, abs=0.5)
    assert "continued" not in on_screen(desk)


def test_small_greeks_share_a_unit():
    result = price({"model": RATES, "payoff": CAPLET}, rtol=0.05, greeks=True, greeks_rtol=0.2)
    header, cells = report_of(result).tables[-1].figures[0]
    assert header == "delta, in 1e-6"
    assert figures_in(cells[-1])[0][0] * 1e-6 == pytest.approx(
        result.cases[0].greeks.delta[-1].value, rel=1e-2
    )


def test_a_matrix_with_gaps_keeps_its_order():
    buckets = ["1Y×1Y", "5Y×1Y", "1Y×2Y", "2Y×2Y", "5Y×2Y"]
    quotes = [QuoteBucket(input="v", bucket=bucket, value=1, stderr=0) for bucket in buckets]
    assert matrix_axes(quotes) == (["1Y", "2Y", "5Y"], ["1Y", "2Y"])


def test_csv_has_the_bound_the_totals_and_a_line_for_each_bucket(desk):
    case, (first, *rest) = desk.cases[0], csv.DictReader(io.StringIO(FORMATS["csv"][1](desk)))
    assert float(first["upper_bound"]) == case.upper_bound.price and not first["greek"]
    assert float(first["total_gamma_stderr"]) == case.greeks.total_gamma.stderr
    buckets = case.greeks.delta + case.greeks.vega + case.greeks.quotes
    assert [(row["bucket"], float(row["value"])) for row in rest] == [
        (bucket.bucket, bucket.value) for bucket in buckets
    ]
    assert (rest[-1]["greek"], rest[-1]["input"]) == ("quote", "model.volatility")
    assert "greek" not in FORMATS["csv"][1](read_result(ROOT / "tests/formats/1/small.price.json"))


def test_risk_and_market_are_drawn_without_calibrating_again(desk, drawn, monkeypatch):
    monkeypatch.setattr(sampling, "load_stored", pytest.fail)
    figures, case = drawn(desk), desk.cases[0]
    assert {"curves", "calibration", "greeks", "quotes", "exercise"} <= figures.keys()
    for name, buckets in (("greeks", case.greeks.delta), ("exercise", case.exercise)):
        axes = figures[name].axes[0]
        assert [bar.get_height() for bar in axes.patches] == [bucket.value for bucket in buckets]
        assert axes.get_title().startswith("1Y×2Y Bermudan payer 4%")


def test_curves_are_the_models():
    (curves,) = load({"model": RATES | {"discount": 0.03}, "payoff": CAPLET}).curves
    assert curves.fixings == [0.5, 1, 1.5, 2] and np.allclose(curves.volatilities, 0.2)
    assert curves.forwards == pytest.approx([0.04] * 5)
    assert curves.discount_forwards == pytest.approx([0.03] * 5)


def test_a_product_with_exercise_has_no_density(drawn):
    payoff = BERMUDAN | {"first_exercise": 0.5, "end": 1}
    result = run({"model": RATES, "payoff": payoff, "methods": {"it": {}}, "paths": {"main": 2048}})
    assert result.cases[0].knots == 1 and "densities" not in drawn(result)


def test_a_result_of_format_1_is_drawn(drawn):
    assert "convergence" in drawn(read_result(ROOT / "tests/formats/1/small.price.json"))
