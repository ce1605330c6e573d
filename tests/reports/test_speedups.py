"""A speed-up counts no loading, and shows only the digits that hold."""

import subprocess
import sys

import pytest

from lsis_cli import run
from lsis_cli.reports.tables import report_of
from tests.helpers import CAPLET, RATES, ROOT

# The clock is the count of what has been loaded, so whatever loads nothing takes no time.
LOADS_AS_CLOCK = """
import sys, types
from numba.core.dispatcher import Dispatcher
from lsis_cli import load
from lsis_cli.montecarlo import engine
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.methods import fit_product

kernels, compile = [], Dispatcher.compile
Dispatcher.compile = lambda *given: kernels.append(1) or compile(*given)
loads = lambda: len(kernels) + ("scipy.special" in sys.modules)
engine.time = types.SimpleNamespace(perf_counter=loads)
case = load({config}).cases[0]
method = case.settings.methods["it"]
found = engine.estimate_with(case.problem(), method, Workers(), fit=fit_product)
print(found.fit_seconds + found.seconds)
"""


@pytest.mark.parametrize("method", ["auto", {"density": "mixture"}, {"control": "twin"}], ids=str)
def test_nothing_is_loaded_on_the_clock(method):
    config = {"model": RATES, "payoff": CAPLET, "methods": {"it": method}, "paths": {"main": 4096}}
    script = LOADS_AS_CLOCK.format(config=config)
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and float(done.stdout) == 0, done.stderr


@pytest.mark.parametrize(("seconds", "shown"), [(0.1, "200"), (2, "230")])
def test_a_short_timing_gives_one_digit(seconds, shown):
    result = run({"model": RATES, "payoff": CAPLET, "methods": {"it": {}}, "paths": {"main": 512}})
    methods = result.cases[0].methods
    timing = {"speedup": 234, "seconds": seconds, "fit_seconds": 0, "warnings": []}
    methods["it"] = methods["it"].model_copy(update=timing)
    assert report_of(result).tables[2].figures == [("it", [shown])]
