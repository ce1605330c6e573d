"""A user's own payoff. Its source travels as text, so it reaches every worker and the result."""

import ast
import contextlib
import functools
import re
import sys
import types
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, model_validator

from lsis_cli.arrays import Array
from lsis_cli.errors import InputError, RunError, quoted, suggestion, under
from lsis_cli.fields import Time, number_and_unit, years
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.black_scholes import SpotObservation, SpotPaths
from lsis_cli.models.flows import CashFlows
from lsis_cli.models.lmm.model import RateObservation
from lsis_cli.models.lmm.paths import RatePaths
from lsis_cli.payoffs.equity import Fixings
from lsis_cli.payoffs.exercise import Cancellable
from lsis_cli.payoffs.terms import ON_GRID, OptionalDate, When
from lsis_cli.tracing.traced import plain
from lsis_cli.user_code import blamed_on, checked_values


def _argument(value: Any) -> Any:
    """What a config's text stands for: a number, a tenor's years, true, false, or itself."""
    if isinstance(value, list):
        return [_argument(item) for item in value]
    if isinstance(value, dict):
        return {name: _argument(item) for name, item in value.items()}
    if not isinstance(value, str):
        return value
    with contextlib.suppress(InputError):
        number = number_and_unit(value)[0]
        return int(number) if value.lstrip("+-").isdigit() else number
    with contextlib.suppress(InputError):
        return years(value)
    return {"true": True, "false": False}.get(value.lower(), value)


class PythonPayoff(Cancellable):
    """Calls `function(paths, **parameters)`, for dated cash flows or each path's value today.

    Under `lmm` it observes the fixings up to last_fixing, and at each date in curves the forwards
    out to end. Under `black-scholes` it observes evenly spaced fixings up to expiry.
    """

    type: Literal["python"]
    function: str
    parameters: Annotated[dict[str, Any], BeforeValidator(_argument)] = {}
    start: OptionalDate = None
    """Of a trade that is running: its periods since then are observed too."""
    last_fixing: OptionalDate = None
    curves: Annotated[list[When], ON_GRID] = []
    end: OptionalDate = None
    expiry: Time | None = None
    fixings: Fixings = 1
    _source: str = PrivateAttr()

    @model_validator(mode="after")
    def _read_source(self, info: ValidationInfo) -> Self:
        """Find the function without running anything."""
        file, _, name = self.function.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"write it as file.py:name, not {quoted(self.function)}.", "function")
        assert info.context
        with under("function"):
            self._source = info.context.text(file)
            names = _defined_names(self._source, file)
            if name not in names:
                hint = suggestion(name, re.findall(r"(?m)^def (\w+)", self._source) or names)
                raise InputError(f"{file} does not define {quoted(name)}. {hint}")
        return self

    def scheduled(self, schedule: Schedule | None) -> tuple[Self, Any]:
        if schedule is not None:
            return super().scheduled(schedule)
        if self.cancellable:
            raise InputError("needs a model of type lmm.", "cancellable")
        if self.expiry is None:
            raise InputError("is required: the last date that the function looks at.", "expiry")
        return self, SpotObservation(self.expiry, self.fixings)

    def observation(self, schedule: Schedule) -> RateObservation:
        if self.last_fixing is None and not self.curves:
            raise InputError(
                "is required: the last date that the function looks at.", "last_fixing"
            )
        if self.curves and (self.end or 0) <= max(self.curves):
            raise InputError("must be later than every date in `curves`. Set it.", "end")
        dates = [date for date in (self.last_fixing, *self.curves) if date is not None]
        since = min(dates) if self.start is None else self.start
        return RateObservation(
            schedule, max(dates), tuple(self.curves), self.end or 0.0, since, remembers=True
        )

    def flows(self, paths: RatePaths | SpotPaths) -> CashFlows | Array:
        file, _, name = self.function.rpartition(":")
        module = _module(self._source, file)
        with blamed_on(self.function, file):
            returned = getattr(module, name)(paths, **self.parameters)
        if not isinstance(returned, CashFlows):
            if self.cancellable:
                raise RunError(
                    f"{self.function} must return dated cash flows to be cancellable, such as "
                    "paths.coupons(dates, rates)."
                )
            values = checked_values(lambda: plain(returned), len(paths), self.function, file)
            return values if plain(returned) is returned else returned
        if (shape := returned.amounts.shape) not in (
            (n := returned.times.size, 1),
            (n, len(paths)),
        ):
            raise RunError(
                f"{self.function} returned cash flows of the shape {shape}. They need one row for "
                f"each date, and one column for each path: ({n}, {len(paths)})."
            )
        checked_values(lambda: plain(paths.value(returned)), len(paths), self.function, file)
        return returned


def _defined_names(source: str, file: str) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(source, file)))
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"{file} is not valid Python: {error}.") from None
    stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    imported = [node.asname or node.name for node in nodes if isinstance(node, ast.alias)]
    return [node.name for node in nodes if isinstance(node, ast.FunctionDef)] + imported + stored


@functools.lru_cache(maxsize=64)
def _module(source: str, file: str) -> types.ModuleType:
    module = types.ModuleType(f"lsis_payoff_{abs(hash(source))}")
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    with blamed_on(file, file):
        exec(compile(source, file, "exec"), vars(module))
    return module
