"""Trades on shared paths, and their total."""

import math
import statistics

import cloudpickle
import pytest

import lsis_cli
from lsis_cli.experiments import book
from lsis_cli.experiments.job import Job
from lsis_cli.experiments.runner import run_job
from lsis_cli.montecarlo.tolerance import Tolerance
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.payoffs.swaptions import SwaptionTrade
from lsis_cli.pricing.price import price_to
from tests.helpers import TWO_FACTORS

MODEL = {"type": "lmm", "accrual": 0.5, "forwards": 0.05, "volatility": 0.25}
CAPLETS = {"type": ["caplet", "floorlet"], "fixing": 2, "strike": [0.02, 0.04, 0.05, 0.07, 0.2]}
SWAPTIONS = {"type": "swaption", "expiry": [1, 2], "tenor": 2, "strike": [0.04, 0.05, 0.06, 0.07]}


def priced(cases, seed=1, workers=1, **options):
    config = {"model": MODEL, "cases": cases, "seed": seed}
    return lsis_cli.price(config, workers=workers, **options)


def figures(result):
    return [(case.methods["auto"].price, case.methods["auto"].ci95) for case in result.cases]


def test_each_trade_meets_its_own_tolerance_and_blacks_price():
    cases = priced([CAPLETS]).cases
    for case in cases:
        found = case.methods["auto"]
        assert case.tolerance_met and not found.warnings and found.half_width <= 1e-3 * found.price
        assert abs(found.price - case.closed_form) < 2.5 * found.half_width
    plans = {repr(case.methods["auto"].density) for case in cases}
    assert 1 < len(plans) < len(cases)  # Some share a plan, and those far out have their own.
    assert len({case.methods["auto"].paths for case in cases}) > 1


def test_threads_and_a_resume_give_the_same_bits():
    whole = priced([SWAPTIONS], total=True)
    assert figures(priced([SWAPTIONS], workers=2)) == figures(whole)
    experiment = lsis_cli.load({"model": MODEL, "cases": [SWAPTIONS]})
    job = Job(experiment, whole.tolerance, with_total=True)
    assert not whole.total.warnings
    resumed = run_job(job, Workers(), finished=dict(enumerate(whole.cases[:6])))
    assert figures(resumed) == figures(whole) and resumed.total == whole.total


def test_chunks_are_even_and_keep_seeds_and_models_apart(monkeypatch):
    monkeypatch.setattr(book, "_MOST_TRADES", 6)
    caplets = {"type": "caplet", "fixing": 2, "strike": [0.04 + i / 1000 for i in range(4)]}
    cases = [caplets, caplets | {"seed": 2}, caplets | {"model.volatility": 0.3}, caplets]
    chunks = book.chunks_of(lsis_cli.load({"model": MODEL, "cases": cases}).cases)
    assert chunks == [[*range(start, start + 4)] for start in (0, 12, 4, 8)]


def test_a_trade_that_fails_takes_no_other_with_it(monkeypatch):
    flows = SwaptionTrade.flows
    monkeypatch.setattr(
        SwaptionTrade,
        "flows",
        lambda trade, paths: flows(trade, paths) * (math.nan if trade.notional == 7 else 1),
    )
    good = SWAPTIONS | {"expiry": 1}
    result = priced([good, good | {"strike": 0.05, "notional": 7}, good], total=True, rtol=0.01)
    assert [bool(case.error) for case in result.cases] == [i == 4 for i in range(9)]
    assert (result.total.count, result.total.left_out) == (8, [5])
    assert "leaves out what failed: case 5" in result.total.warnings[0]


@pytest.mark.parametrize("strikes", [[0.05], [0.048, 0.05]], ids=["apart", "shared"])
def test_a_totals_error_bar_matches_its_spread_for_trades_that_offset(strikes):
    bought = {"type": "caplet", "fixing": 2, "strike": strikes}
    sold = bought | {"strike": [strike + 0.0002 for strike in strikes], "notional": -1}
    results = [priced([bought, sold], seed, total=True, rtol=0.01) for seed in range(24)]
    truth = sum(case.closed_form for case in results[0].cases)
    scores = [(each.total.price - truth) / each.total.stderr for each in results]
    assert 0.55 < math.sqrt(statistics.fmean(score**2 for score in scores)) < 1.7
    apart = math.hypot(*(case.methods["auto"].stderr for case in results[0].cases))
    assert results[0].total.stderr < apart / 2


def test_a_trade_and_its_opposite_leave_no_error():
    total = priced([SWAPTIONS | {"notional": [1, -1]}], total=True, rtol=0.01).total
    assert abs(total.price) < 1e-15 and total.ci95[1] - total.ci95[0] < 1e-12
    assert not total.warnings


def test_the_total_and_its_risk_by_quote_are_in_every_output(lsis, folder):
    (folder / "curve.csv").write_text("tenor,rate\n1Y,4%\n2Y,4.5%\n5Y,5%\n")
    (folder / "book.csv").write_text("strike,notional\n4%,1\n5%,-2\n5.5%,1\n6%,1\n")
    (folder / "desk.yaml").write_text(
        "model: {type: lmm, accrual: 6M, volatility: 20%,\n"
        "  forwards: {type: file, file: curve.csv, column: rate, quote: zero}}\n"
        "payoff: {type: caplet, fixing: 18M}\ncases: {file: book.csv}"
    )
    done = lsis("price", "desk.yaml", "--total", "--greeks", "--greeks-rtol", 0.05, "--workers", 1)
    assert done.exit_code == 0 and "Total: Risk by quote" in done.stdout
    result = lsis_cli.read(folder / "results" / "desk.price.json")
    for place, quote in enumerate(result.total.quotes):
        parts = [case.greeks.quotes[place] for case in result.cases]
        assert quote.value == pytest.approx(sum(part.value for part in parts))
        assert quote.stderr <= sum(part.stderr for part in parts)
    assert f"total,{result.total.price}" in (folder / "results" / "desk.price.csv").read_text()


class Copying(Workers):
    """Like a cluster's, its workers have only a copy of their task."""

    def map(self, function, items, one_by_one=False):
        return super().map(cloudpickle.loads(cloudpickle.dumps(function)), items)


def test_a_copy_of_a_widened_plan_gives_the_same_bits():
    payoff = {"type": "cap", "maturity": 3, "strike": 0.04}
    model = TWO_FACTORS | {"steps_per_period": "auto"}
    problem = lsis_cli.load({"model": model, "payoff": payoff}).cases[0].problem()
    own, copied = (price_to(problem, Tolerance(), each) for each in (Workers(), Copying()))
    assert (own.estimate.ci95, own.time_steps) == (copied.estimate.ci95, copied.time_steps)
