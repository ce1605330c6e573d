"""Finished cases, kept on disk until the whole result is."""

import logging
import shutil
from pathlib import Path

from lsis_cli.config.loading import load, read_json
from lsis_cli.errors import InputError
from lsis_cli.experiments.job import Job
from lsis_cli.experiments.result import CaseResult, Result, read_result
from lsis_cli.experiments.storage import write_atomically

_log = logging.getLogger(__name__)


class Checkpoint:
    """A folder with the job, as a result without cases, and one file for each finished case."""

    def __init__(self, out: Path, job: Job) -> None:
        self._job = job
        self._folder = out / f"{job.name}.checkpoint"
        self._header = self._folder / "job.json"
        self._result = out / f"{job.name}.json"
        self._is_started = self._has_warned = False

    def finished_cases(self) -> dict[int, CaseResult]:
        """What an earlier run of this job finished. Refuses the checkpoint of another job."""
        finished = {}
        if self._holds_this_job(self._result):
            cases = read_result(self._result).cases
            finished = {index: case for index, case in enumerate(cases) if not case.error}
        if self._header.exists() and not self._holds_this_job(self._header):
            raise InputError(
                f"{self._folder} comes from a different config or tolerance, or is damaged. "
                "Resume with the same config, files and --set, or drop --resume to start again."
            )
        for path in self._folder.glob("case-*.json") if self._header.exists() else ():
            try:
                finished[int(path.stem[5:]) - 1] = CaseResult.model_validate(read_json(path))
            except ValueError:
                _log.warning("%s is damaged, so that case is run again.", path)
        return finished

    def save(self, index: int, case: CaseResult) -> None:
        """A failure to save only warns: the run itself can still finish and be printed."""
        try:
            if not self._is_started and not self._holds_this_job(self._header):
                self.remove()
                self._folder.mkdir(exist_ok=True)
                write_atomically(self._header, self._job.result([], 0).to_json())
            self._is_started = True
            write_atomically(self._folder / f"case-{index + 1}.json", case.model_dump_json())
        except OSError as error:
            if not self._has_warned:
                _log.warning("Cannot checkpoint in %s: %s.", self._folder, error.strerror)
            self._has_warned = True

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _holds_this_job(self, path: Path) -> bool:
        try:
            return self._is_this_job(read_result(path))
        except InputError:
            return False

    def _is_this_job(self, stored: Result) -> bool:
        job = self._job
        if (stored.tolerance, stored.with_bias) != (job.tolerance, job.with_bias):
            return False
        # Loading it again fills in any key that a later release has added.
        return load(stored.config).config == job.experiment.config
