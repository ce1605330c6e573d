"""Market files as people keep them. Each gives the clean file's numbers, or a clear refusal."""

import math

import numpy as np
import openpyxl
import pytest
from scipy import stats

from lsis_cli import InputError, load, run
from tests.helpers import CAPLET, RATES, assert_agrees, figures, priced

CLEAN = "tenor,zero\n0.25,0.031\n1,0.0325\n1.5,0.034\n3,0.035\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
PERCENT = "tenor,zero\n0.25,3.1%\n1,3.25 %\n1.5,3.4%\n3,3.5%\n"
BARE = PERCENT.replace("%", "")


def curve_config(file, **keys):
    forwards = {"type": "file", "file": file, "column": "zero", "quote": "zero"} | keys
    return {"model": RATES | {"forwards": forwards}, "payoff": CAPLET, "paths": {"main": 5000}}


def forwards_in(folder, content, **keys):
    (folder / "curve.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return forwards_of(curve_config("curve.csv", **keys))


def forwards_of(config):
    return load(config).cases[0].product().simulator.strip.forwards.tolist()


def test_discounts_are_interpolated_log_linearly_from_one(folder):
    text = "t,df\n1,0.96\n3,0.85\n"
    early, late = (2 * (growth - 1) for growth in (0.96**-0.5, (0.96 / 0.85) ** 0.25))
    assert forwards_in(folder, text, column="df", quote="discount") == pytest.approx(
        [early] * 2 + [late] * 3
    )
    assert forwards_in(folder, "t,zero\n5Y,4%") == pytest.approx([2 * math.expm1(0.02)] * 5)


@pytest.mark.parametrize(("time_is", "first"), [("fixing", 0.01), ("payment", 0.015)])
def test_forwards_are_labelled_by_fixing_or_by_payment(folder, time_is, first):
    rates = forwards_in(folder, "t,f\n0,0.01\n3,0.04", column="f", quote="forward", time_is=time_is)
    assert rates == pytest.approx(first + 0.005 * np.arange(5))


FORMS = {
    "tenors": "tenor,zero\n3M,0.031\n1 Yr,0.0325\n1y6m,0.034\n36 months,0.035\n",
    "months in the header": "Months,zero\n3,0.031\n12,0.0325\n18,0.034\n36,0.035\n",
    "percent signs": PERCENT,
    "percent in the header": BARE.replace("zero", "Zero (%)"),
    "basis points in the header": "tenor,zero [bp]\n0.25,310\n1,325\n1.5,340\n3,350\n",
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "code page": ("Données €\n" + SEMICOLONS).encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "title rows": "Curve; as of today, close\nzero\n\n" + CLEAN,
    "a title that repeats the name": "Curve,zero\n" + CLEAN,
    "Excel's separator line": "sep=;\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\n", "\n,\n\n"),
    "a footer": CLEAN + "Source: made up\n",
    "comments": CLEAN.replace("\n1,", "\n# stale, was 0.03, now\n1,"),
    "extra columns": "#Tenor,Date,ZERO,x\n0.25,a,0.031,1\n1,b,0.0325\n1.5,c,0.034,\n3,d,0.035,4\n",
    "an empty first column": "," + CLEAN.replace("\n", "\n,"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "any order, and a repeat": "tenor,zero\n3,0.035\n1,0.0325\n0.25,0.031\n1.5,0.034\n12M,0.0325\n",
    "blank ends": CLEAN.replace("zero\n", "zero\nON,\n") + "5,N/A\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_files_forwards(folder, form):
    assert forwards_in(folder, FORMS[form]) == forwards_in(folder, CLEAN)


def test_the_unit_and_the_time_column_can_be_named(folder):
    clean = forwards_in(folder, CLEAN)
    assert forwards_in(folder, BARE, unit="Percent") == clean
    assert forwards_in(folder, "id," + CLEAN.replace("\n", "\n7,")[:-2], time="TENOR") == clean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BARE, "row 2: 3.1 is too large .* `unit`"),
        (PERCENT.replace("3.4%", "0.034"), "row 4: .* differ in unit"),
        (CLEAN.replace("0.034", ""), "row 4: the value is missing"),
        (CLEAN.replace("0.034", "#REF!"), "row 4: '#REF!' is a spreadsheet's error"),
        (CLEAN.replace("0.034", "0,034"), "row 4: it has more cells"),
        (CLEAN.replace("1.5", "2026-06-01"), "row 4: .* `valuation_date`"),
        (CLEAN.replace("1.5", "46174"), "row 4: the time '46174'"),
        (CLEAN.replace("1.5", "12M"), "row 4: row 3 has the same time"),
        (CLEAN.replace("3,", "2,"), "row 5: the quotes end at 2 years.* 2.5"),
        (CLEAN.replace("zero", "zero,Zero"), "row 1: 2 columns are called"),
        (CLEAN.replace("zero", "zeros"), "no column 'zero'.* Did you mean 'zeros'"),
        ("zero,x\n0.03,5", "row 1: .* Name their column with `time`"),
        (CLEAN + "Total,0.1325\n", "row 6: 'Total' is not a time"),
        ("tenor,zero\n", "no values"),
        (" \n", "is empty"),
        (b"\x89PNG\0\0\x01\x02\x03", "not a text file"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_row_and_cause(folder, text, message):
    with pytest.raises(InputError, match=f"curve.csv.*{message}"):
        forwards_in(folder, text)


def test_a_missing_or_damaged_file_is_named(folder):
    with pytest.raises(InputError, match=r"model\.forwards\.file: nowhere\.csv does not exist"):
        load(curve_config("nowhere.csv"))
    (folder / "curve.xlsx").write_text(CLEAN)
    with pytest.raises(InputError, match="not a readable workbook"):
        load(curve_config("curve.xlsx"))


def test_a_workbooks_percent_cells_and_named_sheet(folder):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Cover", "page"])
    sheet = workbook.create_sheet("Curve")
    for row in [
        ["A title"],
        [],
        ["Tenor", "Zero (%)"],
        ["3M", 0.031],
        [1, 0.0325],
        [1.5, 0.034],
        [3, 0.035],
    ]:
        sheet.append(row)
    for cell in sheet["B"]:
        cell.number_format = "0.00%"
    workbook.save("curve.xlsx")
    assert forwards_of(curve_config("curve.xlsx", sheet="curve")) == forwards_in(folder, CLEAN)
    with pytest.raises(InputError, match="name that with `sheet`"):
        load(curve_config("curve.xlsx"))
    with pytest.raises(InputError, match="no sheet 'Curv'"):
        load(curve_config("curve.xlsx", sheet="Curv"))


@pytest.mark.parametrize("rate", [1, 19, 39])
def test_a_cap_workbook_labelled_by_payment_gives_blacks_prices(folder, rate):
    forwards, volatilities = np.linspace(0.05, 0.035, 40), 0.3 + 0.1 * np.sin(np.arange(40))
    discounts = np.cumprod(1 / (1 + forwards / 4))
    workbook = openpyxl.Workbook()
    workbook.active.append(["tenor", "discounts", "fwd vols"])
    for i in range(40):
        workbook.active.append([(i + 1) / 4, discounts[i], volatilities[i] if i else None])
    workbook.save("caps.xlsx")
    model = {
        "type": "lmm",
        "accrual": "3M",
        "forwards": {
            "type": "file",
            "file": "caps.xlsx",
            "column": "discounts",
            "quote": "discount",
        },
        "volatility": {
            "type": "caplets",
            "file": "caps.xlsx",
            "column": "fwd vols",
            "time_is": "payment",
        },
    }
    found = priced(model, {"type": "caplet", "fixing": rate / 4, "strike": forwards[rate]})
    share = 2 * stats.norm.cdf(volatilities[rate] * math.sqrt(rate / 4) / 2) - 1
    assert_agrees(found, discounts[rate] / 4 * forwards[rate] * share, slack=5e-4)


def test_a_volatility_is_held_flat_before_its_first_quote(folder):
    (folder / "vols.csv").write_text("t,vol\n1Y,20%\n5Y,30%")
    volatility = {"type": "caplets", "file": "vols.csv", "column": "vol"}
    experiment = load({"model": RATES | {"volatility": volatility}, "payoff": CAPLET})
    assert "first quote is for 1Y" in experiment.warnings[0]
    assert experiment.cases[0].product().simulator.loadings[0, 1, 0] == pytest.approx(0.2)


def test_a_result_reruns_without_its_market_file(folder):
    (folder / "curve.csv").write_text(SEMICOLONS)
    first = run(curve_config("curve.csv"))
    (folder / "first.json").write_text(first.to_json())
    (folder / "curve.csv").unlink()
    assert figures(run("first.json")) == figures(first)
