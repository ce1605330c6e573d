"""Tables and figures say what applies, and keep a user's characters."""

import shutil
import subprocess

import pytest

from lsis_cli import price
from lsis_cli.reports.latex import to_latex
from lsis_cli.reports.layout import Report
from lsis_cli.reports.tables import report_of
from tests.helpers import ASSET, CAPLET, RATES

CALL = {"type": "call", "expiry": 1, "strike": 100}


@pytest.mark.parametrize("command", ["run", "price", "check", "plot", "init"])
def test_help_shows_no_python_type(lsis, command):
    text = lsis(command, "--help").stdout
    assert "Usage" in text and not any(word in text for word in ("Path", "<path>", "list[", "<str"))


@pytest.mark.parametrize("command", ["run", "check"])
def test_the_knots_column_is_explained(lsis, command):
    assert "N_k is the number of knots" in lsis(command, "small.yaml").stdout


@pytest.mark.parametrize(
    ("config", "is_stepped"),
    [
        ({"model": ASSET, "payoff": CALL}, False),
        ({"model": ASSET, "payoff": CALL, "cases": [{}, {"model": RATES, **CAPLET}]}, True),
    ],
)
def test_only_a_stepped_model_has_a_note_on_its_step(config, is_stepped):
    assert ("time step" in " ".join(report_of(price(config, rtol=0.1)).notes)) == is_stepped


def test_a_warning_marks_the_price_but_not_its_cost():
    result = price({"model": ASSET, "payoff": CALL}, rtol=0.1)
    result.cases[0].methods["auto"].warnings.append("Doubtful.")
    marked = [header for header, (cell,) in report_of(result).tables[0].figures if "!" in cell]
    assert marked == ["price", "95% +/-"]


def test_latex_keeps_powers_and_accents():
    text = to_latex(Report("5² Łódź 10⁴ σ₁", [], [], []))
    assert r"5² Łódź 10\textsuperscript{4} \ensuremath{\sigma}\textsubscript{1}" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_any_character(folder):
    characters = " ".join(map(chr, [*range(0x20, 0x400), *range(0x2000, 0x2220)]))
    (folder / "all.tex").write_text(to_latex(Report("Łódź ą", [], [characters], [])), "utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plot_writes_other_formats_and_warns_of_a_missing_glyph(lsis, folder, kind, start):
    lsis("run", "small.yaml", "--set", "title=Łódź 中")
    done = lsis("plot", "results/small.json", "--format", kind)
    assert done.stderr.count("font lacks 中,") == 1
    assert (folder / f"results/small-drift.{kind}").read_bytes().startswith(start)
