"""`--set` wins over a case, however the case spells the key."""

import pytest

from lsis_cli import load
from tests.helpers import CAPLET, RATES

LINEAR = {"type": "linear", "level": 0.1}


def settings_of(case, changes, **config):
    config = {"model": RATES, "payoff": CAPLET, "cases": [case]} | config
    return [row.settings for row in load(config, changes).cases]


@pytest.mark.parametrize(
    "case",
    [
        {"Model.Volatility": [0.1, 0.3]},
        {"model": {"volatility": "10%"}},
        {"MODEL": {"Volatility": [0.1, 0.3], "accrual": 0.5}},
        {"model": RATES},
        {"model": [RATES, RATES | {"volatility": 0.3}]},
        {"model.volatility": LINEAR},
        {"model": {"volatility": {"level": 0.1}}},
        {"model.volatility.level": [0.1, 0.3]},
    ],
)
def test_every_spelling_loses(case):
    (row,) = settings_of(case, {"model.volatility": "40%"})
    assert row.model_dump()["model"]["volatility"] == 0.4


@pytest.mark.parametrize("key", ["parameters.K", "PAYOFF.Parameters.k"])
@pytest.mark.parametrize(
    "case",
    [
        {"parameters.K": [1, 2]},
        {"parameters": {"K": 1}},
        {"payoff": {"parameters": {"K": [1, 2]}}},
        {"parameters": [{"K": 1}, {"K": 2}]},
    ],
)
def test_a_parameter_loses(folder, case, key):
    (folder / "own.py").write_text("def own(paths, K): ...")
    payoff = {"type": "python", "function": "own.py:own", "last_fixing": 1}
    (row,) = settings_of(case, {key: 7}, payoff=payoff)
    assert row.payoff.parameters == {"K": 7}


def test_a_section_that_is_set_leaves_a_case_only_what_it_does_not_name():
    (row,) = settings_of({"paths.main": 50, "paths.presimulation": 60}, {"paths": {"main": 70}})
    assert (row.paths.main, row.paths.presimulation) == (70, 60)


def test_a_method_is_changed_only_in_the_cases_that_have_it():
    case = {"methods": [{"Mine": {"rounds": 5}}, {"Other": {}}]}
    first, second = settings_of(case, {"methods.mine.rounds": 1})
    assert first.methods["Mine"].rounds == 1 and list(second.methods) == ["Other"]


def test_a_list_is_a_grid_of_strikes_but_one_curve():
    assert len(settings_of({"strike": 0.03}, {"strike": [0.01, 0.02]})) == 2
    (row,) = settings_of({"model.forwards": [[0.03] * 5]}, {"model.forwards": [0.05] * 5})
    assert list(row.model_dump()["model"]["forwards"]) == [0.05] * 5
