"""`lsis check` shows what was read."""

import json
import math

import pytest

from tests.helpers import CAPLET, RATES
from tests.market.reading import save_workbook

NAME = "[red]zero[/x]"


@pytest.fixture
def config(folder):
    rows = [[None, "Months", f"{NAME} (%)", "vol"], [None, "UFR", 33]]
    save_workbook([*rows, [0, 6, 3, 0.2], [1, 36, 3, 0.3]], folder / "[b]desk.xlsx")
    source = {"file": "[b]desk.xlsx"}
    model = RATES | {
        "forwards": source | {"type": "file", "column": NAME, "quote": "zero"},
        "volatility": source | {"type": "caplets", "column": "vol"},
    }
    (folder / "c.json").write_text(json.dumps({"model": model, "payoff": CAPLET}))
    return "c.json"


def test_json_has_the_reading_and_what_came_out(lsis, config):
    shown = json.loads(lsis("check", config, "--format", "json").stdout)
    zeros = shown["files"][0]
    keys = ("sheet", "time_column", "time_unit", "unit", "used")
    assert [zeros[key] for key in keys] == ["Sheet", "Months", "months", "percent", "rows 3-4"]
    assert zeros["skipped"][0].startswith("row 2")
    rates = shown["models"][0]["forwards"]
    assert [rate["forward"] for rate in rates] == pytest.approx([2 * math.expm1(0.015)] * 5)
    assert [rate["volatility"] for rate in rates[1:]] == pytest.approx([0.2, 0.22, 0.24, 0.26])


def test_the_tables_say_the_same_and_keep_text_as_text(lsis, config):
    shown = lsis("check", config).stdout
    expected = ("[b]desk.xlsx", NAME, "Months, in months", "rows 3-4", "3.0226%", "26.00%")
    assert [text for text in expected if text not in shown] == []


def test_a_calibration_shows_its_error_at_each_quote(lsis, folder):
    (folder / "swaptions.csv").write_text("expiry,1Y,2Y\n1Y,80,82\n2Y,84,85\n")
    volatility = {"type": "swaptions", "file": "swaptions.csv", "quote": "normal", "unit": "bp"}
    model = RATES | {"volatility": volatility}
    (folder / "c.json").write_text(json.dumps({"model": model, "payoff": CAPLET}))
    (fit,) = json.loads(lsis("check", "c.json", "--format", "json").stdout)["calibrations"]
    assert sorted(quote["market"] for quote in fit["quotes"]) == pytest.approx([80, 82, 84, 85])
    shown = lsis("check", "c.json").stdout
    for quote in fit["quotes"]:
        assert quote["error"] == quote["model"] - quote["market"]
        assert quote["name"] in shown and f"{quote['error']:.2f}" in shown
