"""Each case has a short name of its own, and its values are shown as they were typed."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsis_cli import load, price
from lsis_cli.errors import InputError
from lsis_cli.experiments.result import read_result
from lsis_cli.reports.files import FORMATS
from lsis_cli.reports.numbers import count
from lsis_cli.reports.tables import report_of
from tests.helpers import CAPLET, CONFIGS, RATES, ROOT
from tests.reports.test_reports import on_screen

SWAPTION = {"type": "swaption", "expiry": "2Y", "end": "7Y", "strike": "3.5%"}
BERMUDAN = {"type": "bermudan-swaption", "first_exercise": 1, "end": 10, "strike": "5%"}
SWAP = {"type": "swap", "tenor": "3Y", "strike": "ATM"}
CAP = {"type": "cap", "maturity": "5Y", "strike": "4%"}


def names(*cases, **overrides):
    return [label.name for label in load({"model": RATES, "cases": cases}, overrides).labels]


@pytest.mark.parametrize(
    ("case", "name"),
    [
        (CAP | {"knock_out": {"above": "6%"}}, "5Y knock-out cap 4%"),
        (SWAP | {"cancellable": {"first": 1}}, "3Y cancellable payer swap ATM"),
        (CAP | {"underlying": "2Y"}, "5Y cap 4% on 2Y"),
        (CAP | {"knock_out": None, "underlying": None}, "5Y cap 4%"),
        (SWAPTION, "2Y×5Y payer 3.5%"),
        (SWAPTION | {"end": 2.5, "side": "receiver"}, "2Y×6M receiver 3.5%"),
        (BERMUDAN, "1Y×9Y Bermudan payer 5%"),
        (CAP, "5Y cap 4%"),
        (CAP | {"model.volatility": "30%"}, "5Y cap 4% volatility=30%"),
        (SWAP, "3Y payer swap ATM"),
        (CAPLET | {"fixing": "18M", "strike": "ATM+50bp"}, "18M caplet ATM+50bp"),
    ],
)
def test_a_trade_is_named_as_a_desk_would(case, name):
    assert names(case) == [name]


def test_a_python_payoff_is_named_by_its_function():
    assert load(CONFIGS / "own_payoff.yaml").labels[0].name == "knock_out_cap barrier=5%"


def test_an_own_name_gets_the_keys_that_vary_and_survives_set():
    case = CAP | {"Name": "Hedge", "strike": ["4%", "450bp"]}
    assert names(case) == ["Hedge strike=4%", "Hedge strike=450bp"]
    assert names(case, strike="5%") == ["Hedge"]


@pytest.mark.parametrize("name", [["a", "b"], {"a": 1}, "x" * 201])
def test_a_bad_name_is_refused(name):
    with pytest.raises(InputError, match=r"cases\.0\.name"):
        names(CAP | {"name": name})


@given(
    st.lists(
        st.fixed_dictionaries(
            {"strike": st.sampled_from(["4%", "5%"])},
            optional={"name": st.sampled_from(["a", "a #1", "a #2"]), "seed": st.integers(1, 2)},
        ),
        min_size=1,
        max_size=5,
    )
)
def test_no_two_rows_share_a_name(cases):
    assert len(set(names(*(CAPLET | case for case in cases)))) == len(cases)


def test_labels_are_as_typed_in_a_rerun_too_and_data_keeps_numbers(folder):
    cases = [{"fixing": "18M", "strike": "3.5%"}]
    (folder / "a.json").write_text(
        price({"model": RATES, "payoff": CAPLET, "cases": cases}, rtol=0.1).to_json()
    )
    result = price(folder / "a.json", rtol=0.1)
    assert report_of(result).tables[0].labels == [("fixing", ["18M"]), ("strike", ["3.5%"])]
    assert result.cases[0].parameters == {"fixing": 1.5, "strike": 0.035}
    (row,) = csv.DictReader(io.StringIO(FORMATS["csv"][1](result)))
    assert (row["strike"], row["name"]) == ("0.035", "18M caplet 3.5%")
    assert load(folder / "a.json", {"strike": 0.04}).labels[0].name == "18M caplet 0.04"


def test_an_own_name_stays_text_in_every_format_and_in_warnings():
    config = {"model": RATES, "cases": [CAPLET | {"name": "=[red]a|b 5%"}]}
    result = price(config, rtol=1e-12, max_paths=4096)
    assert "=[red]a|b 5%" in on_screen(result)
    assert "Case 1 (=[red]a|b 5%) missed" in " ".join(report_of(result).warnings)
    assert "'=[red]a|b 5%" in FORMATS["csv"][1](result)
    assert r"| =\[red\]a\|b 5% |" in FORMATS["markdown"][1](result)
    assert r"a\textbar{}b 5\% &" in FORMATS["latex"][1](result)
    assert load(result.config).labels[0].name == "=[red]a|b 5%"


@pytest.mark.parametrize("config", ["own_market", "desk", "path_dependent"])
def test_mixed_payoffs_take_a_line_each_at_eighty_columns(config):
    result = price(CONFIGS / f"{config}.yaml", rtol=0.05, workers=1)
    text = on_screen(result)
    lines = text.split("\n\n")[1].splitlines()[3:]
    assert "continued" not in text and len(lines) == len(result.cases)
    for line, case in zip(lines, result.cases, strict=True):
        assert line.startswith(case.name) and count(case.methods["auto"].paths) in line


def test_counts_are_short():
    assert list(map(count, [1, 999, 524_288, 999_999, 2**26])) == [
        "1",
        "999",
        "524k",
        "1M",
        "67.1M",
    ]


def test_a_result_of_format_1_shows_and_keeps_its_advice():
    result = read_result(ROOT / "tests/formats/1/small.price.json")
    missed = [case.model_copy(update={"tolerance_met": False}) for case in result.cases]
    warning = report_of(result.model_copy(update={"cases": missed})).warnings[0]
    assert "(strike=0.04)" in warning and "Raise --max-paths" in warning
