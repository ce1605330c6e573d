"""Tells how a long case is getting on."""

import logging
import time

from lsis_cli.montecarlo.estimate import Estimate

_SECONDS_BETWEEN_REPORTS = 5


class Report:
    """A `Progress` that logs the latest price, every few seconds."""

    def __init__(self, name: str) -> None:
        self._name, self._last = name, time.perf_counter()
        self.latest: Estimate | None = None
        self.doing = ""

    def __call__(self, done: float) -> None:
        if time.perf_counter() - self._last < _SECONDS_BETWEEN_REPORTS or not self.latest:
            return
        self._last = time.perf_counter()
        so_far = f"{self.latest.price:.7g} +/- {self.latest.half_width:.2g} so far, "
        so_far += "before any correction for time steps"
        logging.getLogger(__name__).info(
            "%s: %s; %d%% of %s.", self._name, so_far, 100 * done, self.doing
        )
