"""What a release stored must open, whole, in every later one. Never regenerate these samples."""

import json
import shutil

import pytest

from lsis_cli import run
from lsis_cli.experiments.result import read_result
from tests.helpers import ROOT, assert_agrees

FIRST = ROOT / "tests" / "formats" / "1"


@pytest.mark.parametrize("name", ["own_payoff.json", "small.price.json", "two_horizons.json"])
def test_a_result_opens_whole_and_reruns(name):
    stored = read_result(FIRST / name)
    assert stored.model_dump(mode="json", exclude_unset=True) == json.loads(
        (FIRST / name).read_text()
    )
    for old, new in zip(stored.cases, run(FIRST / name, allow_code=True).cases, strict=True):
        (_, before), (_, after) = old.estimates[-1], new.estimates[-1]
        assert_agrees(after, before.price, before.stderr)


def test_a_checkpoint_resumes(lsis, folder):
    shutil.copytree(FIRST / "checkpoint", folder / "results" / "small.checkpoint")
    assert lsis("run", FIRST / "small.yaml", "--resume").exit_code == 0
    kept, _ = json.loads((folder / "results" / "small.json").read_text())["cases"]
    stored = json.loads((FIRST / "checkpoint" / "case-1.json").read_text())
    assert kept["crude"]["seconds"] == stored["crude"]["seconds"]


def test_a_result_plots(lsis, folder):
    done = lsis("plot", FIRST / "two_horizons.json", "--out", folder)
    assert done.exit_code == 0 and (folder / "two_horizons-drift.png").exists()
