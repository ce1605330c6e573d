"""Makes each of a config's models once, out to one horizon."""

from typing import Any

from lsis_cli.calibration.record import Calibration
from lsis_cli.config.model.lmm import LmmSettings
from lsis_cli.config.model.moves import QuoteMoves
from lsis_cli.config.settings import CaseSettings
from lsis_cli.doubts import doubt
from lsis_cli.errors import InputError, under
from lsis_cli.market.files import Files
from lsis_cli.models.model import Model

_SLACK = 0.03
"""In years. With dates, a trade's own schedule may end some days after the model's."""


class Models:
    """Show it every case with `cover`, and then ask it for each one's model."""

    def __init__(self, files: Files, may_extend: bool) -> None:
        self._files, self._may_extend = files, may_extend
        self._latest = 0.0
        self._covered: set[str] = set()
        self._built: dict[str, QuoteMoves] = {}
        self.calibrations: list[Calibration] = []

    def cover(self, case: CaseSettings) -> None:
        if not isinstance(model := case.model, LmmSettings):
            return
        self._latest = max(self._latest, _reach(case, model))
        if model.horizon is None and (key := _key(model)) not in self._covered:
            self._covered.add(key)
            with under("model"):
                self._latest = max(self._latest, model.calibration_reach(self._files))

    def resolved(self, case: CaseSettings) -> tuple[CaseSettings, Model, QuoteMoves | None]:
        """The case with its horizon written out, its model, and how that moves with its quotes."""
        if not isinstance(settings := case.model, LmmSettings):
            return case, settings.resolve(), None
        settings, horizon = self._with_horizon(settings, _reach(case, settings))
        if (key := f"{_key(settings)} {horizon}") not in self._built:
            with under("model"):
                model, fitted = settings.resolve(self._files, horizon)
            self._built[key] = QuoteMoves(settings, self._files, model, fitted)
            if fitted and fitted.record not in self.calibrations:
                self.calibrations.append(fitted.record)
        moves = self._built[key]
        return case.model_copy(update={"model": settings}), settings.stepping(moves.model), moves

    def _with_horizon(self, settings: LmmSettings, reach: float) -> tuple[LmmSettings, float]:
        horizon: Any = settings.horizon
        if horizon == "payoff":
            with under("model"):
                return settings, max(reach, settings.calibration_reach(self._files))
        if horizon is not None:
            with under("model", "horizon"):
                schedule = settings.schedule()
                horizon = schedule.through(horizon).name_of(horizon)
                if self._may_extend and self._latest > horizon + _SLACK:
                    doubt(
                        f"The result's horizon is moved from {horizon:g} to {self._latest:g} years."
                    )
                elif reach > horizon + (_SLACK if settings.index else 1e-6):
                    cause = f"is {horizon:g} years, but the payoff reaches to {reach:g}."
                    raise InputError(f"{cause} Make it later, or leave it out.")
                else:
                    return settings, horizon
        horizon = round(self._latest, 9)
        return settings.model_copy(update={"horizon": horizon}), horizon


def _reach(case: CaseSettings, model: LmmSettings) -> float:
    with under("model"):
        schedule = model.schedule()
    with under("payoff"):
        return case.payoff.scheduled(schedule)[1].reach


def _key(settings: LmmSettings) -> str:
    """What the volatilities depend on. How the model is stepped is no part of that."""
    return repr(settings.model_dump(exclude={"scheme", "steps_per_period", "horizon"}))
