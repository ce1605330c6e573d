"""Slips in what is typed: refused by their real cause, or run with a doubt."""

import json

import pytest

from lsis_cli import InputError, load
from lsis_cli.config.document import parse_yaml
from tests.helpers import ASSET, CAPLET, RATES

CALL = {"type": "call", "expiry": 1, "strike": 100}


def config(model=None, **payoff):
    return {"model": RATES | (model or {}), "payoff": CAPLET | payoff}


def caplets(values, **keys):
    return config({"volatility": {"type": "caplets", "values": values} | keys})


@pytest.mark.parametrize("text", ["[1,000,000]", "[0,5%]", "[2,5%, 3,5%]", "{strike: 0,5%}"])
def test_a_comma_inside_a_figure_is_refused(text):
    with pytest.raises(InputError, match="makes two values"):
        parse_yaml(text, "typed")


@pytest.mark.parametrize("text", ["[1,2,3]", "[1, 500, 750]", "[0,1%,2%]", "[0.5,1,100]"])
def test_a_list_without_spaces_is_a_list(text):
    assert len(parse_yaml(text, "typed").data) == 3


@pytest.mark.parametrize("tenor", ["1y1y", "6M1Y", "3m 3m"])
def test_a_forward_tenor_is_not_added_up(tenor):
    with pytest.raises(InputError, match="forward start"):
        load(config(fixing=tenor))


def test_a_unit_scales_the_values_beside_it_once():
    typed = load(caplets([None, 80, 81, "82bp", 83], unit="bp", quote="normal"))
    plain = load(caplets([None, 0.008, 0.0081, 0.0082, 0.0083], quote="normal"))
    prices = {e.cases[0].product().closed_form() for e in (typed, plain, load(typed.config))}
    assert len(prices) == 1


@pytest.mark.parametrize(
    "volatility",
    [
        "90bp",
        {"type": "linear", "level": "90bp"},
        {"type": "loadings", "rows": [["90bp"]] * 5},
        {"type": "abcd", "a": 0, "b": 0, "c": 0, "d": "90bp"},
        {"type": "caplets", "values": ["90bp"] * 5},
        {"type": "caplets", "values": [90] * 5, "unit": "bp"},
    ],
)
def test_basis_points_are_never_a_black_volatility(volatility):
    with pytest.raises(InputError, match="normal volatility"):
        load(config({"volatility": volatility}))


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        (config(strike=0.5), "A strike of 0.5 is 50%"),
        (config({"forwards": 0.4}), "A rate of 0.4 is 40%"),
        (config({"volatility": 2.7}), "270% is unusually high"),
        (config({"volatility": "270%"}), "270% is unusually high"),
        (config({"volatility": 0.009}), "0.9% is unusually low"),
        (config({"forwards": [0.03, 0.031, 0.0032, 0.033, 0.034]}), "0.0032 is far from"),
        (caplets([None, 0.2, 2.1, 0.22, 0.23]), "2.1 is far from"),
        ({"model": ASSET, "payoff": CALL | {"strike": 1.05}}, "far below the spot"),
    ],
)
def test_an_implausible_value_runs_and_its_doubt_is_kept(lsis, folder, typed, message):
    small = {"paths": {"main": 2000}, "methods": {"it": {"density": "original"}}}
    (folder / "typed.json").write_text(json.dumps(typed | small))
    done = lsis("run", "typed.json", "--workers", 1, "--format", "json")
    (warning,) = json.loads(done.stdout)["warnings"]
    assert message in warning and message in done.stderr


def test_plausible_values_draw_no_doubt():
    assert not load(config({"forwards": [0.001, 0.004, 0.01, 0.02, 0.03]}, strike="30%")).warnings


def test_too_many_methods_are_counted():
    with pytest.raises(InputError, match="methods: has 51 entries, which is past the limit of 50"):
        load(config() | {"methods": {f"m{i}": {} for i in range(51)}})


def test_a_key_of_the_model_is_pointed_to(lsis):
    done = lsis("check", "small.yaml", "--set", "volatility=30%")
    assert done.exit_code == 2 and "Did you mean 'model.volatility'?" in done.stderr


def test_a_list_in_a_case_is_told_to_nest(folder):
    (folder / "own.py").write_text("def pay(paths): ...")
    payoff = {"type": "python", "function": "own.py:pay", "end": 3}
    with pytest.raises(InputError, match=r"payoff\.curves: .* one row of each item, so nest it"):
        load({"model": RATES, "payoff": payoff, "cases": [{"curves": [2]}]})


def test_a_config_is_not_plotted(lsis):
    done = lsis("plot", "small.yaml")
    assert done.exit_code == 2 and "is a config, not a result" in done.stderr
