"""What a report says, in no particular format."""

from collections.abc import Callable
from typing import Any

from lsis_cli.config.experiment import Experiment
from lsis_cli.config.model.catalogue import MODELS
from lsis_cli.config.published import PublishedRatio
from lsis_cli.config.spelling import parameter
from lsis_cli.errors import first_few
from lsis_cli.experiments.result import CaseResult, Result, distinct_names
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.reports.bounds import bounds_tables
from lsis_cli.reports.greeks import QUOTES_NOTE, greeks_notes, greeks_tables
from lsis_cli.reports.labels import label_columns, label_of
from lsis_cli.reports.layout import Column, Report, Table
from lsis_cli.reports.numbers import MISSING, count, plain, rough, with_error
from lsis_cli.reports.provenance import provenance_of
from lsis_cli.reports.repeats import repeats_notes, repeats_tables, repeats_warning
from lsis_cli.reports.total import total_notes, total_tables

KNOTS = "N_k"
_KNOTS_NOTE = f"{KNOTS} is the number of knots: the times at which each factor's drift is fitted."
_STEADY_SECONDS = 1.0
_SPEEDUP_NOTE = (
    "Speed-ups rest on timings, which vary from run to run. One that was timed for under a second "
    "has one digit; raise paths.main for two."
)
_CLOSED_FORM_NOTE = "A closed form has no time steps, so a price's gap to it is their bias."
_AUTO_STEPS_NOTE = "These errors leave out the bias of time steps, which `lsis price` corrects."
_RATE_NOTE = "The rate r is fitted to the standard errors along one run. Random paths have 0.5."
_DETAIL_NOTES = (_SPEEDUP_NOTE, _CLOSED_FORM_NOTE, _RATE_NOTE, QUOTES_NOTE)
_WEIGHTED_NOTE = (
    "A ratio marked w takes its crude variance from weighted paths, those of the most precise "
    "method, because the crude paths gave it too roughly. Any other takes it from the crude paths."
)
_NAMED = 3
"""Of the cases that a note is about. More would bury it."""
_PRICED_LABELS_WIDTH = 27
"""What the figures of a price leave of 80 columns."""
_MARK = " !"
"""Beside a figure that a warning puts in doubt."""


def as_set(overrides: dict[str, Any]) -> str:
    return "; ".join(f"{key}={parameter(value, None)}" for key, value in overrides.items())


def _changes(overrides: dict[str, Any]) -> list[str]:
    return [f"Changed by --set: {as_set(overrides)}"] if overrides else []


def _notes_of(cases: list[CaseResult]) -> list[str]:
    """Each once. One that is not about every case names those that it is about."""
    about: dict[str, list[str]] = {}
    for number, case in enumerate(cases, 1):
        for note in dict.fromkeys(case.notes):
            about.setdefault(note, []).append(case.name or f"Case {number}")
    return [
        note if len(names) == len(cases) else f"{first_few(names, _NAMED)}: {note}"
        for note, names in about.items()
    ]


def report_of(result: Result) -> Report:
    cases = result.cases
    rows = [(case.parameters, label_of(case)) for case in cases]
    labels = label_columns(rows, result.config, _PRICED_LABELS_WIDTH if result.tolerance else None)
    notes = _changes(result.overrides)
    notes += _notes_of(cases)
    if result.tolerance:
        tables = [_priced(result, labels)]
        notes += _time_step_notes(result)
    else:
        tables = _compared(cases, labels)
        notes += [_KNOTS_NOTE, _SPEEDUP_NOTE, _RATE_NOTE]
        sources = {e.variance_ratio_source for case in cases for e in case.methods.values()}
        notes += [_WEIGHTED_NOTE] * ("weighted" in sources)
        if any(case.published for case in cases):
            notes.append(f"Published ratios: {result.published_source}")
        if any(case.closed_form is not None and _is_stepped(result, case) for case in cases):
            notes.append(_CLOSED_FORM_NOTE)
        if any(_model_key(result, case, "steps_per_period") == "auto" for case in cases):
            notes.append(_AUTO_STEPS_NOTE)
    names = [label.name for _, label in rows]
    tables += repeats_tables(result, labels)
    notes += repeats_notes(result, lambda case: _is_stepped(result, case) and not case.time_steps)
    tables += bounds_tables(result, labels) + greeks_tables(cases, labels, names)
    tables += total_tables(result)
    notes += _twin_notes(cases) + greeks_notes(result) + total_notes(result)
    title = str(result.config.get("title", ""))
    warnings, provenance = _warnings(result), provenance_of(result)
    return Report(title, tables, notes, warnings, result.warnings, provenance, _DETAIL_NOTES)


def _twin_notes(cases: list[CaseResult]) -> list[str]:
    shares = [
        int(estimate.density.choices["twin_paths"]) / estimate.paths
        for case in cases
        for estimate in case.methods.values()
        if "twin_paths" in estimate.density.choices
    ]
    note = (
        f"A twin's mean took up to {rough(max(shares, default=0))} cheaper paths for each of the "
        "model's. Errors and times count them; paths and variance ratios do not."
    )
    return [note] if shares else []


def _time_step_notes(result: Result) -> list[str]:
    cases, notes = result.cases, []
    if finest := sorted({case.time_steps.finest for case in cases if case.time_steps}):
        counts = " to ".join(map(str, dict.fromkeys([finest[0], finest[-1]])))
        notes.append(
            f"Prices are extrapolated to a time step of zero, from up to {counts} steps a period. "
            "The interval covers the bias that is left."
        )
    priced = [case for case in cases if "auto" in case.methods and case.methods["auto"].stderr]
    if any(_is_stepped(result, case) and not case.time_steps for case in priced):
        notes.append(
            "With a number for steps_per_period, the interval is sampling error only. "
            + ("" if result.with_bias else "--bias estimates the bias of those steps.")
        )
    if any(case.bias for case in cases):
        notes.append("The bias is the price less that of a zero time step, from halving the step.")
    return notes


def _is_stepped(result: Result, case: CaseResult) -> bool:
    kind = MODELS.get(_model_key(result, case, "type"))
    return kind is not None and "steps_per_period" in kind.model_fields


def _model_key(result: Result, case: CaseResult, key: str) -> Any:
    model = case.parameters.get("model") or result.config.get("model", {})
    return case.parameters.get(f"model.{key}", model.get(key))


def report_of_experiment(experiment: Experiment) -> Report:
    cases = experiment.cases
    problems = [case.problem() for case in cases]
    figures = [
        ("payoff", [case.settings.payoff.type for case in cases]),
        ("steps", [str(problem.integrand.steps) for problem in problems]),
        ("factors", [str(problem.integrand.factors) for problem in problems]),
        (KNOTS, [str(problem.knots) for problem in problems]),
        ("paths", [f"{problem.paths.main:,}" for problem in problems]),
    ]
    rows = [(case.parameters, label) for case, label in zip(cases, experiment.labels, strict=True)]
    table = Table("Cases", label_columns(rows, experiment.config), figures)
    methods = dict.fromkeys(label for case in cases for label in case.settings.methods)
    notes = [*_changes(experiment.overrides), _KNOTS_NOTE, f"Methods: {', '.join(methods)}."]
    return Report(experiment.config["title"], [table], notes, [])


def _compared(cases: list[CaseResult], labels: list[Column]) -> list[Table]:
    def by_method(cell: Callable[[Estimate], str]) -> list[Column]:
        return [
            (name, [_cell(case, case.methods.get(label), cell) for case in cases])
            for label, name in names.items()
        ]

    built_in = [KNOTS, "crude", "closed form", "truth", *(header for header, _ in labels)]
    built_in += [f"{label} published" for case in cases for label in case.published]
    names = distinct_names((label for case in cases for label in case.methods), built_in)
    knots = (KNOTS, [str(case.knots) for case in cases])
    crude = ("crude", [_cell(case, case.crude, _price) for case in cases])
    ours = by_method(_ratio)
    ratios, followers = [knots], []
    for label, column in zip(names, ours, strict=True):
        ratios.append(column)
        if any(label in case.published for case in cases):
            followers.append(header := f"{column[0]} published")
            ratios.append((header, [_published(case.published.get(label)) for case in cases]))
    prices = [*_closed_forms(cases), crude, *by_method(_price)]
    rates = [("crude", [_cell(case, case.crude, _rate) for case in cases]), *by_method(_rate)]
    has_ratios = any(e.variance_ratio for case in cases for e in case.methods.values())
    return [
        Table("Variance ratios against crude Monte Carlo", labels, ratios, tuple(followers)),
        Table("Prices and standard errors", labels, prices, is_detail=has_ratios),
        Table("Speed-up to equal error, fit included", labels, by_method(_speedup), is_detail=True),
        Table("Rates of convergence: the error falls as paths^-r", labels, rates, is_detail=True),
    ]


def _ratio(estimate: Estimate) -> str:
    mark = " w" * (estimate.variance_ratio_source == "weighted")
    return with_error(estimate.variance_ratio, estimate.variance_ratio_error) + mark


def _rate(estimate: Estimate) -> str:
    rate = estimate.with_convergence_rate().convergence_rate  # Formats 1 and 2 did not store it.
    return MISSING if rate is None else f"{rate:z.2f}"


def _speedup(estimate: Estimate) -> str:
    is_steady = estimate.fit_seconds + estimate.seconds >= _STEADY_SECONDS
    return rough(estimate.speedup, 2 if is_steady else 1)


def _published(ratio: PublishedRatio | None) -> str:
    if ratio and ratio.uncertainty:
        return with_error(ratio.variance_ratio, ratio.uncertainty)
    return plain(ratio.variance_ratio if ratio else None)


def _priced(result: Result, labels: list[Column]) -> Table:
    cases = result.cases

    def column(header: str, cell: Callable[[Estimate], str], mark: str = _MARK) -> Column:
        return header, [_cell(case, case.methods.get("auto"), cell, mark) for case in cases]

    figures = [
        column("price", _price),
        column("95% +/-", lambda estimate: rough(estimate.half_width)),
        *_closed_forms(cases),
        *(
            [("bias", [_cell(case, case.bias, _price) for case in cases])]
            if result.with_bias
            else []
        ),
        column("paths", lambda estimate: count(estimate.paths), ""),
        column("seconds", lambda estimate: rough(estimate.fit_seconds + estimate.seconds), ""),
    ]
    return Table("Prices, standard errors and 95% half-intervals", labels, figures)


def _cell(
    case: CaseResult, estimate: Estimate | None, cell: Callable[[Estimate], str], mark: str = _MARK
) -> str:
    if estimate is None:
        return "failed" if case.error else MISSING
    return cell(estimate) + (mark if estimate.warnings else "")


def _price(estimate: Estimate) -> str:
    return with_error(estimate.price, estimate.stderr, 2)


def _closed_forms(cases: list[CaseResult]) -> list[Column]:
    known = {
        "closed form": [case.closed_form for case in cases],
        "truth": [case.truth for case in cases],
    }
    return [(name, list(map(plain, row))) for name, row in known.items() if set(row) != {None}]


def _warnings(result: Result) -> list[str]:
    lines = []
    for number, case in enumerate(result.cases, 1):
        name = f"Case {number} ({label_of(case).name})".removesuffix(" ()")
        for label, estimate in case.estimates + ([("bias", case.bias)] if case.bias else []):
            lines += [f"{name}, {label}: {warning}" for warning in estimate.warnings]
            lines += [f"{name}, {label}: {warning}" for warning in repeats_warning(estimate)]
        if case.error:
            lines.append(f"{name} failed: {case.error}")
        if case.tolerance_met is False:
            lines.append(f"{name} missed its tolerance{_shortfall(result, case)}")
    return lines + (result.total.warnings if result.total else [])


def _shortfall(result: Result, case: CaseResult) -> str:
    """Format 1 gave no cause, since its only one was the budget."""
    if case.shortfall or not result.tolerance:
        return f". {case.shortfall or ''}".rstrip()
    return (
        f" within the budget of {result.tolerance.max_paths:,} paths. "
        "Raise --max-paths, or loosen the tolerance."
    )
