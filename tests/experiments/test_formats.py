"""What a release stored must open, whole, in every later one. Never regenerate these samples."""

import json
import shutil

import pytest

from lsis_cli import run
from lsis_cli.experiments.result import read_result
from tests.helpers import ROOT, assert_agrees

FORMATS = ROOT / "tests" / "formats"


@pytest.mark.parametrize("path", sorted(FORMATS.glob("*/*.json")), ids=lambda path: path.name)
def test_a_result_opens_whole_and_reruns(path):
    stored = read_result(path)
    assert stored.model_dump(mode="json", exclude_unset=True) == json.loads(path.read_text())
    for old, new in zip(stored.cases, run(path, allow_code=True).cases, strict=True):
        (_, before), (_, after) = old.estimates[-1], new.estimates[-1]
        assert_agrees(after, before.price, before.stderr, 1e-4 * bool(old.time_steps))


@pytest.mark.parametrize("samples", sorted(FORMATS.iterdir()), ids=lambda path: path.name)
def test_a_checkpoint_resumes(lsis, folder, samples):
    shutil.copytree(samples / "checkpoint", folder / "results" / "small.checkpoint")
    assert lsis("run", samples / "small.yaml", "--resume").exit_code == 0
    kept, _ = json.loads((folder / "results" / "small.json").read_text())["cases"]
    stored = json.loads((samples / "checkpoint" / "case-1.json").read_text())
    assert kept["crude"]["seconds"] == stored["crude"]["seconds"]


@pytest.mark.parametrize("name", ["1/two_horizons.json", "2/desk.price.json"])
def test_a_result_plots(lsis, folder, name):
    assert lsis("plot", FORMATS / name, "--out", folder).exit_code == 0
    assert list(folder.glob("*-drift.png"))
