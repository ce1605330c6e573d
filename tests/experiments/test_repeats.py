"""Repeats: their figures against outside truths, and the same bits however they are run."""

import math
import statistics

import numpy as np
import pytest
from scipy import stats

from lsis_cli import InputError, load, price, read, run
from lsis_cli.experiments import repeats
from lsis_cli.reports.tables import report_of
from tests.helpers import ASSET, CAPLET, RATES, figures
from tests.loopback_cluster import loopback_cluster

CALL = {
    "model": ASSET,
    "payoff": {"type": "call", "expiry": 1, "strike": 110},
    "paths": {"presimulation": 500, "main": 8192},
    "methods": {"LSIS": {}},
}
D1 = (math.log(100 / 110) + 0.07) / 0.2
BLACK_SCHOLES = 100 * stats.norm.cdf(D1) - 110 * math.exp(-0.05) * stats.norm.cdf(D1 - 0.2)
RUN = ["run", "small.yaml", "--set", "repeats=6", "--set", "paths.main=4096", "--workers", 1]


def lsis_of(config, workers=1):
    return run(config, workers=workers).cases[0].methods["LSIS"]


def test_the_spread_matches_the_stated_errors_and_intervals_cover():
    found = lsis_of(CALL | {"repeats": 60}).repeats
    prices, errors = np.array(found.prices), np.array(found.stderrs)
    assert found.count == len(set(found.prices)) == len(errors) == 60
    assert found.spread == pytest.approx(prices.std(ddof=1))
    assert found.spread == pytest.approx(errors.mean(), rel=4 / math.sqrt(2 * 59))
    assert found.rmse == pytest.approx(np.sqrt(np.mean((prices - BLACK_SCHOLES) ** 2)))
    assert found.coverage == np.mean(abs(prices - BLACK_SCHOLES) <= found.half_widths) >= 0.83


def test_the_first_repeat_is_the_plain_run_and_other_seeds_share_none():
    plain, repeated = lsis_of(CALL), lsis_of(CALL | {"repeats": 4})
    varying = {"repeats", "variance_ratio_error", "seconds", "fit_seconds", "speedup"}
    assert repeated.model_dump(exclude=varying) == plain.model_dump(exclude=varying)
    assert (repeated.repeats.prices[0], repeated.repeats.stderrs[0]) == (plain.price, plain.stderr)
    other = lsis_of(CALL | {"repeats": 4, "seed": 2})
    assert not set(other.repeats.prices) & set(repeated.repeats.prices)
    assert lsis_of(CALL | {"repeats": 1}).repeats.spread is None


def test_a_ratios_error_counts_the_noise_of_the_fit():
    config = {
        "model": RATES,
        "payoff": CAPLET,
        "paths": {"presimulation": 200, "main": 8192},
        "methods": {"LSIS": {"sampling": "stratified", "strata": 200}},
    }
    alone = [lsis_of(config | {"seed": seed}) for seed in range(100, 140)]
    real = statistics.stdev(each.variance_ratio for each in alone)
    assert statistics.fmean(each.variance_ratio_error for each in alone) < real / 2
    assert real / 2 < lsis_of(config | {"repeats": 40}).variance_ratio_error < 2 * real


def test_a_truth_takes_the_place_of_the_closed_form():
    result = run(CALL | {"repeats": 3, "cases": [{"truth": BLACK_SCHOLES + 1}, {}]}, workers=1)
    given, closed = (case.methods["LSIS"].repeats for case in result.cases)
    assert given.coverage == 0 and given.rmse == pytest.approx(1, abs=0.1) and closed.rmse < 0.1
    assert "Time-step bias" not in " ".join(report_of(result).notes)


def test_the_table_tells_of_time_step_bias_and_of_a_missing_truth():
    cases = [CAPLET, {"type": "swaption", "expiry": 1, "end": 3, "strike": 0.04}]
    config = {key: CALL[key] for key in ("paths", "methods")} | {"model": RATES, "repeats": 2}
    result = run(config | {"cases": cases}, workers=1)
    swaption, notes = result.cases[1].crude.repeats, " ".join(report_of(result).in_brief().notes)
    assert swaption.rmse is swaption.coverage is None and swaption.spread > 0
    assert "Time-step bias lies between" in notes and "needs the key truth" in notes


def test_a_run_in_which_no_path_paid_does_not_cover():
    config = CALL | {"repeats": 3, "cases": [{"strike": 400}]}
    crude = run(config, workers=1).cases[0].crude.repeats
    assert (crude.stderrs, crude.coverage, crude.doubtful) == ([None] * 3, 0, [0, 1, 2])


def test_price_repeats_a_bermudan_with_its_bound():
    payoff = {"type": "bermudan-swaption", "first_exercise": 0.5, "end": 1.5, "strike": 0.04}
    result = price({"model": RATES, "payoff": payoff, "repeats": 2}, rtol=0.02, workers=1)
    (case,) = result.cases
    assert len({*case.methods["auto"].repeats.prices}) == case.upper_bound.repeats.count == 2
    assert "Repeats: 2 runs" in [table.caption for table in report_of(result).in_brief().tables]


@pytest.mark.long
def test_threads_and_a_cluster_give_the_same_bits():
    methods = {"LSIS": {"warm_start": True}}
    config = CALL | {"repeats": 5, "methods": methods, "cases": [{"strike": [100, 110]}]}
    alone = figures(run(config, workers=1))
    assert figures(run(config, workers=2)) == figures(run(config, workers=8)) == alone
    with loopback_cluster(1) as (address, _):
        assert figures(run(config, scheduler=address)) == alone


@pytest.fixture
def repeats_run(monkeypatch):
    """The repeats that were begun. Put an exception at a place in `faults` to raise it there."""
    calls, faults, run_case = [], {}, repeats.run_case

    def counted(*arguments):
        calls.append(1)
        if fault := faults.get(len(calls)):
            raise fault
        return run_case(*arguments)

    monkeypatch.setattr(repeats, "run_case", counted)
    return calls, faults


def test_a_resume_goes_on_inside_a_case(lsis, folder, repeats_run):
    calls, faults = repeats_run
    faults[8] = KeyboardInterrupt  # The third further repeat of the second case.
    assert lsis(*RUN).exit_code == 130
    done = lsis(*RUN, "--resume")
    assert "1 of 2 cases are finished, and 1 has some" in done.stderr and len(calls) == 8 + 3
    undisturbed = run(load("small.yaml", {"repeats": 6, "paths.main": 4096}), workers=1)
    assert figures(read(folder / "results/small.json")) == figures(undisturbed)


def test_a_failed_repeat_fails_its_case_and_loses_none_before_it(monkeypatch):
    outcomes = iter([None, "It broke."])
    run_case = repeats.run_case
    monkeypatch.setattr(
        repeats, "run_case", lambda *a: run_case(*a).model_copy(update={"error": next(outcomes)})
    )
    (case,) = run(CALL | {"repeats": 5}, workers=1).cases
    assert case.error == "In repeat 3: It broke." and case.methods["LSIS"].repeats.count == 2


@pytest.mark.parametrize("count", [0, 2.5, 10**6, "many"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match="repeats"):
        load(CALL | {"repeats": count})
