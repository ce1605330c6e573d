"""The variance of a main run, from short ones."""

import math
from dataclasses import dataclass
from functools import cached_property

from lsis_cli.montecarlo.engine import Estimator
from lsis_cli.montecarlo.workers import Workers

_PILOT_PATHS = (4096, 32_768)
_FASTEST_DECAY = 1.25


@dataclass(frozen=True, eq=False)
class Forecast:
    """A variance here is that of a run's mean, times its paths."""

    estimator: Estimator
    workers: Workers

    @property
    def seen(self) -> float:
        """As a pilot saw it, but no less than slabs may give the main run."""
        main = self.estimator.problem.paths.main
        return max(self._pilot[0], main * self.estimator.plan.least_stderr(main) ** 2)

    @cached_property
    def at_length(self) -> float:
        """Under Sobol sampling it falls as a power of the paths, which a shorter pilot measures.

        What slabs add does not fall.
        """
        (variance, paths), main = self._pilot, self.estimator.problem.paths.main
        if self.estimator.plan.rare_jump or main <= paths or not 0 < variance < math.inf:
            return self.seen
        earlier, fewer = self._run("short twin pilot", paths // 8)
        if fewer >= paths or earlier <= variance:
            return variance
        decay = min(math.log(earlier / variance) / math.log(paths / fewer), _FASTEST_DECAY)
        return variance * (paths / main) ** decay

    @cached_property
    def _pilot(self) -> tuple[float, int]:
        main = self.estimator.problem.paths.main
        return self._run("twin pilot", min(max(main // 32, _PILOT_PATHS[0]), _PILOT_PATHS[1]))

    def _run(self, stage: str, paths: int) -> tuple[float, int]:
        found = self.estimator.run(stage, paths, self.workers)
        return math.inf if found.stderr is None else found.stderr**2 * found.paths, found.paths
