"""Published ratios stand beside ours, and bear on nothing."""

import csv
import io
import json

import pytest

from lsis_cli import load, run
from lsis_cli.reports.files import FORMATS
from lsis_cli.reports.tables import report_of
from tests.helpers import CONFIGS, SMALL_YAML, figures
from tests.reports.test_reports import on_screen

HEADER = "strike,method,variance_ratio,uncertainty\n"
ROWS = HEADER + "4%,LSIS,123.4,0.5\n0.06,LSIS,77\n"


@pytest.fixture
def config(folder):
    (folder / "theirs.csv").write_text("# A. Author, 2008\n" + ROWS)
    (folder / "mine.yaml").write_text(SMALL_YAML + "published: theirs.csv\n")
    return folder / "mine.yaml"


def test_they_are_in_every_format_and_change_no_figure(config):
    result = run(config, workers=1)
    assert report_of(result).tables[0].figures[-1] == ("LSIS published", ["123.4(5)", "77"])
    assert all("123.4" in render(result) for _, render in FORMATS.values())
    rows = csv.DictReader(io.StringIO(FORMATS["csv"][1](result)))
    assert [row["published_ratio"] for row in rows] == ["", "123.4", "", "77.0"]
    assert "A. Author, 2008" in on_screen(result) and not result.warnings
    assert figures(result) == figures(run("small.yaml", workers=1))


def test_a_result_reruns_without_the_file(lsis, config, folder):
    lsis("run", config, "--set", "strike=4%")
    (folder / "theirs.csv").unlink()
    done = lsis("run", "results/mine.json", "--out", "again")
    assert "123.4(5)" in done.stdout and "Warning" not in done.stderr


def test_a_changed_file_does_not_stop_a_resume(lsis, config, folder):
    before = json.loads(lsis("run", config, "--format", "json").stdout)["cases"][1]
    (folder / "theirs.csv").write_text(ROWS.replace("77", "88"))
    after = json.loads(lsis("run", config, "--resume", "--format", "json").stdout)["cases"][1]
    assert after["crude"] == before["crude"] and after["published"]["LSIS"]["variance_ratio"] == 88


def test_idle_rows_draw_one_doubt_unless_set_changed_the_cases(config, folder):
    (folder / "theirs.csv").write_text(ROWS + "9%,LSIS,5\n4%,Other,5\n")
    for overrides in ({}, {"seed": 2}):
        (doubt,) = load(config, overrides).warnings
        assert "theirs.csv, lines 4, 5: no case" in doubt
    assert not load(config, {"strike": 0.05}).warnings


def test_a_row_that_fits_several_cases_is_doubted(config, folder):
    (folder / "theirs.csv").write_text("fixing,method,variance_ratio\n18M,LSIS,5\n")
    assert "several cases match" in load(config).warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "does not exist"),
        (HEADER, "at least one row"),
        ("strike,method\n1,LSIS", "no column variance_ratio"),
        (ROWS.replace("strike", "strik"), "Did you mean 'strike'"),
        (ROWS.replace("uncertainty", "strike"), "given twice"),
        (ROWS.replace("77", "nan"), "line 3: variance_ratio should be"),
        (ROWS.replace("0.5", "-1"), "line 2: uncertainty should be"),
        (ROWS + "0.04,LSIS,1", "of line 2"),
        (ROWS + "0.05,LSIS,1,349,1", "5 cells under 4"),
        (ROWS + "0.05,,1", "method is empty"),
    ],
)
def test_a_bad_file_is_refused(lsis, config, folder, text, cause):
    (folder / "theirs.csv").write_text(text) if text else (folder / "theirs.csv").unlink()
    done = lsis("check", config)
    assert done.exit_code == 2 and "line 14: published" in done.stderr and cause in done.stderr


def test_the_papers_148_figures_all_find_their_case():
    experiments = [load(CONFIGS / f"{file.stem}.yaml") for file in CONFIGS.glob("published/*.csv")]
    assert not any(experiment.warnings for experiment in experiments)
    assert sum(len(case) for each in experiments for case in each.published.ratios) == 148


@pytest.mark.parametrize(("name", "parts"), [("caplets", 1), ("calls", 2)])
def test_each_stays_beside_ours_at_eighty_columns(name, parts):
    result = run(load(CONFIGS / f"{name}.yaml", {"paths.main": 4096}), workers=1)
    blocks = [block for block in on_screen(result).split("\n\n") if block.startswith("Variance")]
    assert len(blocks) == parts
    assert all(" ".join(block.split("─")[0].split()).endswith("published") for block in blocks)
