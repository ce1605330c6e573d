"""What makes a config of format 1 mean today what it meant then."""

from typing import Any

from lsis_cli.config.model.lmm import LmmSettings
from lsis_cli.config.settings import CaseSettings


def with_format_1_defaults(case: CaseSettings) -> CaseSettings:
    """The correlation was reduced over each payoff's own rates, and a period was one step."""
    if not isinstance(model := case.model, LmmSettings):
        return case
    defaults = {"horizon": "payoff", "steps_per_period": 1}
    unset = {key: value for key, value in defaults.items() if key not in model.model_fields_set}
    return case.model_copy(update={"model": model.model_copy(update=unset)})


def without_idle_units(data: Any) -> Any:
    """A `unit` beside `values` was ignored, and the values were stored as they had been read."""
    if isinstance(data, list):
        return [without_idle_units(item) for item in data]
    if not isinstance(data, dict):
        return data
    is_idle = data.get("type") == "caplets" and data.get("values") is not None
    return {k: without_idle_units(v) for k, v in data.items() if not (is_idle and k == "unit")}
