"""A result tells what was changed in its input, and what was doubted."""

from dataclasses import replace

from lsis_cli.cli import jobs
from lsis_cli.experiments.result import read_result


def test_what_set_changed_shows_in_every_format(lsis, folder):
    done = lsis("run", "small.yaml", "--set", "model.volatility=40%")
    texts = [(folder / f"results/small.{kind}").read_text() for kind in ("csv", "md", "tex")]
    assert all("model.volatility=40" in text for text in [done.stdout, *texts])
    assert read_result(folder / "results/small.json").overrides == {"model.volatility": "40%"}


def test_a_doubt_is_given_once_and_kept(lsis, folder, monkeypatch):
    load = jobs.load
    monkeypatch.setattr(jobs, "load", lambda *given: replace(load(*given), warnings=("Odd.",)))
    for command in ("check", "run"):
        done = lsis(command, "small.yaml")
        assert done.stderr.count("Odd.") == 1 and "Odd." not in done.stdout
    for kind in ("json", "md", "tex"):
        assert "Odd." in (folder / f"results/small.{kind}").read_text()
