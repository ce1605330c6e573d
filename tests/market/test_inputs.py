"""Small configs on awkward input. `inputs/expected.csv` has the outcomes that each may have."""

import csv
import re
from pathlib import Path

import pytest

from lsis_cli import InputError, load

INPUTS = Path(__file__).parent / "inputs"
EXPECTED = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))
CAUSES = {
    "normal_quotes_unnamed": "`quote: normal`",
    "volatility_in_bp": "is a normal volatility",
    "mistyped_cell": "row 3: .* mistyped",
    "error_as_time": "row 4: '#N/A'",
    "unsaved_formulas": "no saved value",
    "two_tables": "second table.*`cells`",
    "forward_tenor": "'1y1y' names a forward start",
    "thousands_in_a_list": "the comma in '1,000'",
    "strike_of_fifty_percent": "strike of 0.5 is 50%",
}


def test_every_config_has_an_outcome():
    assert {path.stem for path in INPUTS.glob("*.yaml")} == {row["config"] for row in EXPECTED}


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["config"])
def test_an_input_has_an_allowed_outcome(row):
    name, allowed = row["config"], row["outcome"].split(" or ")
    try:
        experiment = load(INPUTS / f"{name}.yaml")
    except InputError as error:
        assert "refusal" in allowed and re.search(CAUSES[name], str(error))
        return
    if "price" in allowed:
        price = experiment.cases[0].product().closed_form()
        assert price == pytest.approx(float(row["price"]), rel=float(row["relative_tolerance"]))
    else:
        assert "warning" in allowed and re.search(CAUSES[name], " ".join(experiment.warnings))


def test_a_refusal_tells_of_the_mistyped_cell_behind_it(folder):
    (folder / "vols.csv").write_text("Tenor,ATM\n1Y,0.0091\n2Y,0.099\n3Y,0.0089\n")
    overrides = {"model.volatility.file": str(folder / "vols.csv")}
    with pytest.raises(InputError, match=r"no lognormal rate .* row 3: .* mistyped"):
        load(INPUTS / "mistyped_cell.yaml", overrides)


@pytest.mark.parametrize("header", ["6.00%", "K = 6%", "600bp strike", "6,0% (decimal)"])
def test_normal_quotes_are_read_at_the_strike_in_their_header(folder, header):
    (folder / "vols.csv").write_text(f"Tenor;{header}\n1Y;0.0104\n2Y;0.0112\n")
    volatility = {"type": "caplets", "file": str(folder / "vols.csv"), "quote": "normal"}
    name = "normal_quote_at_its_strike"
    (case,) = load(INPUTS / f"{name}.yaml", {"model.volatility": volatility}).cases
    (price,) = (float(row["price"]) for row in EXPECTED if row["config"] == name)
    assert case.product().closed_form() == pytest.approx(price, rel=1e-6)


def test_a_shift_in_a_header_is_held_against_the_displacement():
    path = INPUTS / "shift_in_header.yaml"
    assert "names a shift" in load(path).warnings[0]
    assert not load(path, {"model.displacement": "3%"}).warnings
