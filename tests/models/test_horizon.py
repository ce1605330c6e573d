"""One model for a config, whatever each payoff observes."""

import numpy as np
import pytest

from lsis_cli import InputError, load, run
from tests.helpers import ABCD, CAPLET, RATES, assert_agrees, product_of

SOURCE = """\
import numpy as np

def swaption(paths):
    rate, annuity = paths.swap(2, 7)
    return paths.payments(2, annuity * np.maximum(rate - 0.04, 0))
"""
MODEL = RATES | {"volatility": ABCD | {"factors": 2, "correlation": {"decay": 0.2}}}
SWAPTION = {"type": "swaption", "expiry": 2, "end": 7, "strike": 0.04}


def prices(model):
    own = {"type": "python", "function": "own.py:swaption", "curves": [[2]], "end": [7, 30]}
    config = {"model": model, "cases": [SWAPTION, own], "files": {"own.py": SOURCE}}
    result = run(config | {"methods": {"it": "auto"}, "paths": {"main": 8192}}, allow_code=True)
    return result, [case.methods["it"] for case in result.cases]


def test_the_same_cash_flows_have_one_price():
    result, (built_in, near, far) = prices(MODEL)
    assert result.config["model"]["horizon"] == 30
    for own in (near, far):
        assert_agrees(own, built_in.price, built_in.stderr)


def test_the_rule_of_format_1_gives_two():
    _, (_, near, far) = prices(MODEL | {"horizon": "payoff"})
    assert far.price > 1.02 * near.price


def test_a_payoff_beyond_the_horizon_is_refused():
    with pytest.raises(InputError, match="horizon: is 5 years, but the payoff reaches to 7"):
        load({"model": MODEL | {"horizon": 5}, "payoff": SWAPTION})


def test_too_few_factors_are_warned_of_with_a_number_that_does():
    (warning,) = load({"model": MODEL, "payoff": SWAPTION}).warnings
    enough = warning.partition(" factors would")[0].split()[-1]
    config = {"model": MODEL, "payoff": SWAPTION}
    assert not load(config, {"model.volatility.factors": enough}).warnings
    assert load(config, {"model.volatility.factors": int(enough) - 1}).warnings


def test_finer_steps_follow_a_volatility_that_changes_within_a_period():
    model = RATES | {"accrual": 1, "volatility": ABCD, "steps_per_period": 64}
    simulator = product_of(model, CAPLET).simulator
    left = 2 - simulator.grid.middles
    exact = (0.05 + 0.12 * left) * np.exp(-0.6 * left) + 0.15
    np.testing.assert_allclose(simulator.loadings[:, 2, 0], exact, rtol=1e-4)
