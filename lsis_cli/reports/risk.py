"""The tables of early exercise and of Greeks."""

from lsis_cli.experiments.result import CaseResult, Result
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.pricing.greeks.record import Greek, Greeks
from lsis_cli.reports.layout import Column, Table
from lsis_cli.reports.numbers import MISSING, rough, with_error


def _lower_bound(case: CaseResult) -> Estimate:
    return min(case.methods.values(), key=lambda estimate: estimate.half_width)


def _gap(case: CaseResult) -> float:
    assert case.upper_bound
    return abs(case.upper_bound.price - _lower_bound(case).price)


def _rows_of(labels: list[Column], rows: list[int]) -> list[Column]:
    return [(header, [cells[row] for row in rows]) for header, cells in labels]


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
    return [Table("Early exercise", _rows_of(labels, list(bounded)), figures)] if bounded else []


def bounds_notes(result: Result, names: list[str]) -> list[str]:
    bounded = [pair for pair in enumerate(result.cases) if pair[1].upper_bound]
    notes = ["With early exercise, each price is the holder's lower bound, at one frozen policy."]
    for row, case in bounded if result.tolerance else ():
        assert result.tolerance
        if (gap := _gap(case)) > (allowed := result.tolerance.allowed(_lower_bound(case).price)):
            notes.append(
                f"The bounds of case {row + 1} ({names[row]}) are {rough(gap)} apart, more than "
                f"the tolerance of {rough(allowed)}. That tolerance is of sampling and time steps; "
                "the true price lies between the bounds.".replace(" () are", " are")
            )
    return notes if bounded else []


def _cell(greek: Greek) -> str:
    return with_error(greek.value, greek.stderr, 2)


def greeks_tables(cases: list[CaseResult], labels: list[Column], names: list[str]) -> list[Table]:
    found = {row: case.greeks for row, case in enumerate(cases) if case.greeks}
    if not found:
        return []
    totals = [
        (kind, [_cell(getattr(greeks, f"total_{kind}")) for greeks in found.values()])
        for kind in ("delta", "vega", "gamma")
    ]
    tables = [Table("Total Greeks", _rows_of(labels, list(found)), totals)]
    for row, greeks in found.items():
        tables += _ladders(greeks, f": {names[row]}" if names[row] else "")
    return tables


def _ladders(greeks: Greeks, suffix: str) -> list[Table]:
    tables = []
    if len(greeks.delta) > 1:
        starts = [("period from", [bucket.bucket for bucket in greeks.delta])]
        figures = [
            ("delta", list(map(_cell, greeks.delta))),
            ("vega", list(map(_cell, greeks.vega))),
        ]
        tables.append(Table(f"Greeks by forward{suffix}", starts, figures))
    if quotes := [quote for quote in greeks.quotes if quote.value or quote.stderr]:
        names = [("input", [q.input for q in quotes]), ("quote", [q.bucket for q in quotes])]
        tables.append(
            Table(f"Risk by quote{suffix}", names, [("change", list(map(_cell, quotes)))])
        )
    return tables


def greeks_notes(result: Result) -> list[str]:
    found = [case.greeks for case in result.cases if case.greeks]
    kinds = {greeks.delta[0].bucket == "spot" for greeks in found}
    notes = []
    if False in kinds:
        notes.append(
            "Delta is for 1 bp on a forward, vega for 0.01 on its Black volatility, and gamma for "
            "a parallel shift, per bp squared. Strikes are held."
        )
    if True in kinds:
        notes.append(
            "Under black-scholes, delta and gamma are per unit of spot, and vega per 0.01."
        )
    if any(greeks.quotes for greeks in found):
        notes.append(
            "A quote moves by 1 bp, or by 0.01 if it is a Black volatility. Those that change "
            "nothing are listed only in the JSON result."
        )
    return notes + list(dict.fromkeys(note for greeks in found for note in greeks.notes))
