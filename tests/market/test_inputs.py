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
