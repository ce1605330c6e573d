"""A result keeps the figures that it used, and nothing else of their files."""

import json
from pathlib import Path

import pytest

from lsis_cli import InputError, load, run
from lsis_cli.market import files
from tests.helpers import CAPLET, RATES, figures

TEXT = (
    "Private title\ntenor,zero,vol,book\n1Y,3.1%,21%,0.7654321\n3Y,3.4%,23%,0.7654321\n# hidden\n"
)
MODEL = RATES | {
    "forwards": {"type": "file", "file": "Desk.csv", "column": "zero", "quote": "zero"},
    "volatility": {"type": "caplets", "file": "Desk.csv", "column": "vol"},
}
CONFIG = {"model": MODEL, "payoff": CAPLET, "paths": {"main": 2000}, "methods": {"it": {}}}


@pytest.fixture
def result(folder):
    """Saved as first.json. Its market file is gone."""
    (folder / "Desk.csv").write_text(TEXT)
    first = run(CONFIG, workers=1)
    (folder / "first.json").write_text(first.to_json())
    (folder / "Desk.csv").unlink()
    return first


def test_a_result_holds_only_its_columns_and_reruns_alone(result):
    assert not any(text in result.to_json() for text in ("Private", "book", "7654321", "hidden"))
    again = run("first.json", workers=1)
    assert figures(again) == figures(result)
    assert (again.config, again.warnings) == (result.config, result.warnings)


def test_other_keys_need_the_file_again(result, folder):
    other = {"model.volatility.column": "book"}
    with pytest.raises(InputError, match="holds only the quotes that it used"):
        load("first.json", other)
    (folder / "Desk.csv").write_text(TEXT)
    assert "read from the file as it now is" in " ".join(load("first.json", other).warnings)


def test_damaged_quotes_are_refused(result, folder):
    data = json.loads(result.to_json())
    next(iter(data["config"]["quotes"].values()))["series"][0]["values"].pop()
    (folder / "first.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=r"Desk\.csv is damaged"):
        load("first.json")


def test_a_file_is_opened_once_for_all_cases(folder, monkeypatch):
    (folder / "Desk.csv").write_text(TEXT)
    opened, read_bytes = [], files._read_bytes
    monkeypatch.setattr(files, "_read_bytes", lambda *a: opened.append(a) or read_bytes(*a))
    experiment = load(CONFIG | {"cases": [{"model.displacement": [0, 0.01, 0.02]}]})
    assert (len(experiment.cases), len(experiment.reads), len(opened)) == (3, 2, 1)


def test_a_result_of_format_1_reruns_from_the_files_that_it_embeds(folder):
    path = Path(__file__).parent.parent / "formats" / "1" / "market_files.json"
    (stored,), again = json.loads(path.read_text())["cases"], run(path, workers=1)
    assert again.cases[0].closed_form == pytest.approx(stored["closed_form"], rel=1e-12)
    assert again.cases[0].crude.price == pytest.approx(stored["crude"]["price"], rel=1e-7)
    assert "files" not in again.config and len(again.config["quotes"]) == 2
