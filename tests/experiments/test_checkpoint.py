"""A resume keeps only what this job computed, and a run destroys nothing that it was given."""

import json
import shutil

import pytest
import yaml

from lsis_cli import run
from lsis_cli.experiments import runner
from lsis_cli.experiments.result import read_result
from lsis_cli.pricing.product import Product
from tests.helpers import ROOT, figures

RUN = ["run", "small.yaml", "--workers", 1]
OTHER = ["--set", "model.volatility=40%"]
FIRST = ROOT / "tests" / "formats" / "1"


def before_the_second_case(patch, action):
    run_case = runner.run_case

    def hooked(case, number, *rest):
        if number == 2:
            patch.undo()
            action()
        return run_case(case, number, *rest)

    patch.setattr(runner, "run_case", hooked)


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture
def stopped(lsis):
    """Runs the first case, and leaves its checkpoint."""

    def stop(*words):
        with pytest.MonkeyPatch.context() as patch:
            before_the_second_case(patch, interrupt)
            assert lsis(*RUN, *words).exit_code == 130

    return stop


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def is_right(folder):
    return figures(read_result(folder / "results/small.json")) == figures(run("small.yaml"))


def test_a_second_run_of_one_name_is_refused(lsis, folder):
    second = []
    with pytest.MonkeyPatch.context() as patch:
        before_the_second_case(patch, lambda: second.append(lsis(*RUN, *OTHER)))
        assert lsis(*RUN).exit_code == 0
    assert second[0].exit_code == 2 and "Another run is writing results/small" in second[0].stderr
    assert is_right(folder) and len(list((folder / "results").iterdir())) == 4


@pytest.mark.parametrize("fault", ["another job's", "moved", "edited", "unsigned"])
def test_a_saved_case_is_trusted_only_as_written(lsis, folder, stopped, fault):
    stopped()
    saved = folder / "results/small.checkpoint/case-1.json"
    if fault == "another job's":
        stopped(*OTHER, "--out", "other")
        shutil.copy(folder / "other/small.checkpoint/case-1.json", saved)
    elif fault == "moved":
        shutil.copy(saved, saved.with_name("case-2.json"))
    else:
        edit(saved, lambda case: case["crude"].update(price=1.0))
    if fault == "unsigned":
        edit(saved, lambda case: case.pop("digest", None))
    assert "run again" in lsis(*RUN, "--resume").stderr and is_right(folder)


@pytest.mark.parametrize(
    "change",
    [lambda cases: cases.pop(0), list.reverse, lambda cases: cases[0]["crude"].update(price=1.0)],
)
def test_an_edited_result_is_not_resumed(lsis, folder, change):
    lsis(*RUN)
    edit(folder / "results/small.json", lambda result: change(result["cases"]))
    assert "was changed" in lsis(*RUN, "--resume").stderr and is_right(folder)


@pytest.mark.parametrize(("change", "is_kept"), [(len, True), (list.reverse, False)])
def test_a_result_of_format_1_is_matched_by_its_parameters(lsis, folder, change, is_kept):
    (folder / "results").mkdir()
    shutil.copy(FIRST / "own_payoff.json", stored := folder / "results/own_payoff.json")
    edit(stored, lambda result: change(result["cases"]))
    done = lsis("run", FIRST / "own_payoff.json", "--resume", "--allow-code")
    assert ("Resuming" in done.stderr, "was changed" in done.stderr) == (is_kept, not is_kept)


def test_another_jobs_checkpoint_outlives_a_fresh_run(lsis, folder, stopped):
    stopped()
    stopped(*OTHER)
    assert "1 of 2 cases" in lsis(*RUN, *OTHER, "--resume").stderr
    assert "another job" in lsis(*RUN, *OTHER).stderr
    assert "1 of 2 cases" in lsis(*RUN, "--resume").stderr and is_right(folder)
    assert not list(folder.glob("results/*checkpoint*"))


@pytest.mark.parametrize("given", ["results/small.json", "link/small.json"])
def test_a_rerun_keeps_its_input_and_its_history(lsis, folder, given):
    lsis(*RUN, "--set", "seed=3")
    (folder / "link").mkdir()
    (folder / "link/small.json").symlink_to(stored := folder / "results/small.json")
    before = stored.read_text()
    done = lsis("run", given, *OTHER)
    assert done.exit_code == 0 and "small.new.json" in done.stderr and stored.read_text() == before
    assert list(read_result(folder / "results/small.new.json").overrides) == [
        "seed",
        "model.volatility",
    ]


def test_a_rerun_resumes_from_its_input(lsis):
    lsis(*RUN)
    assert "2 of 2 cases" in lsis("run", "results/small.json", "--resume").stderr


def test_no_job_replaces_the_config_of_any(lsis, folder):
    text = json.dumps(yaml.safe_load((folder / "small.yaml").read_text()))
    for name in ("a.json", "a.new.json"):
        (folder / name).write_text(text)
    assert lsis("run", "a.json", "a.new.json", "--out", ".").exit_code == 0
    assert (folder / "a.json").read_text() == (folder / "a.new.json").read_text() == text
    assert len(list(folder.glob("*.csv"))) == 2


def test_a_closed_form_that_raises_costs_no_price(folder, monkeypatch):
    monkeypatch.setattr(Product, "closed_form", lambda product: 1 / 0)
    for case in run("small.yaml").cases:
        assert case.error is None and case.closed_form is None and case.methods["LSIS"].price > 0
        assert "ZeroDivisionError" in case.notes[-1]
