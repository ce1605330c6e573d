"""Results as CSV: one line for each case and method, with every digit."""

import csv
import io
from typing import Any

from lsis_cli.experiments.result import Result
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.reports.layout import one_line
from lsis_cli.reports.numbers import parameter
from lsis_cli.reports.tables import as_set

_FIGURES = (
    "price", "stderr", "ci95_low", "ci95_high", "paths", "variance_ratio", "variance_ratio_error",
    "speedup", "fit_seconds", "seconds", "closed_form", "tolerance_met", "bias", "bias_stderr",
)  # fmt: skip


def to_csv(result: Result) -> str:
    names = dict.fromkeys(name for case in result.cases for name in case.parameters)
    changes = {"overrides": as_set(result.overrides)} if result.overrides else {}
    remarks = ["warnings", "notes", "error", *changes]
    header = list(dict.fromkeys([*names, "knots", "method", *_FIGURES, *remarks]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    for case in result.cases:
        shared = {**case.parameters, **dict(case), "notes": " ".join(case.notes), "bias": None}
        if case.bias:
            shared |= {"bias": case.bias.price, "bias_stderr": case.bias.stderr}
        for line in [_line(*labelled) for labelled in case.estimates] or [{}]:
            writer.writerow(_cell({**shared, **line, **changes}.get(name)) for name in header)
    return text.getvalue()


def _line(label: str, estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.ci95 or (None, None)
    warnings = " ".join(estimate.warnings)
    return {
        **dict(estimate),
        "method": label,
        "ci95_low": low,
        "ci95_high": high,
        "warnings": warnings,
    }


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    text = one_line(parameter(value))
    # A spreadsheet would run text that starts like a formula.
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
