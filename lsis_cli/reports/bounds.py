"""The table of early exercise."""

from lsis_cli.experiments.result import CaseResult, Result
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.reports.labels import rows_of
from lsis_cli.reports.layout import Column, Table
from lsis_cli.reports.numbers import MISSING, rough, with_error


def _lower_bound(case: CaseResult) -> Estimate:
    return min(case.methods.values(), key=lambda estimate: estimate.half_width)


def _gap(case: CaseResult) -> float:
    assert case.upper_bound
    return abs(case.upper_bound.price - _lower_bound(case).price)


def bounds_tables(result: Result, labels: list[Column]) -> list[Table]:
    bounded = {row: case for row, case in enumerate(result.cases) if case.upper_bound}
    lowers = [_lower_bound(case) for case in bounded.values()]
    uppers = [case.upper_bound for case in bounded.values() if case.upper_bound]
    gaps = [
        f"{rough(100 * _gap(case) / abs(lower.price))}%" if lower.price else MISSING
        for case, lower in zip(bounded.values(), lowers, strict=True)
    ]
    figures = [
        ("lower bound", [with_error(lower.price, lower.stderr, 2) for lower in lowers]),
        ("upper bound", [with_error(upper.price, upper.stderr, 2) for upper in uppers]),
        ("gap", gaps),
        ("exercised", [f"{sum(c.value for c in case.exercise):.0%}" for case in bounded.values()]),
    ]
    return [Table("Early exercise", rows_of(labels, list(bounded)), figures)] if bounded else []
