"""How one case answers what is asked of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from lsis_cli.config.experiment import Case
from lsis_cli.errors import InputError, RunError
from lsis_cli.experiments.ratios import estimate_and_plan, weighted_deviation
from lsis_cli.experiments.result import CaseResult
from lsis_cli.interrupts import raise_if_interrupted
from lsis_cli.montecarlo.engine import CRUDE, estimate_with
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.simulation import Progress
from lsis_cli.montecarlo.tolerance import Tolerance
from lsis_cli.montecarlo.workers import Workers, WorkersError
from lsis_cli.pricing.exercise.bounds import bounds_of
from lsis_cli.pricing.exercise.finer import loss_of_a_coarse_policy, on_finer_steps
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.factors import reduction_warning
from lsis_cli.pricing.greeks.run import greeks_to
from lsis_cli.pricing.methods import fit_product, product_in, with_policy
from lsis_cli.pricing.price import Price, checked_against, price_to, step_bias
from lsis_cli.pricing.product import Product
from lsis_cli.pricing.progress import Report
from lsis_cli.pricing.user_payoff import payoff_warning

Findings = Iterator[dict[str, Any]]
"""A case's fields as they become known, so that a failure loses none that came before it.
Its notes are added to those so far."""
_WIDE_GAP = 0.02
"""Of the price. Swaps and ordinary range accruals stay well under it."""


class Request(NamedTuple):
    """With no tolerance, the methods are compared."""

    tolerance: Tolerance | None
    with_bias: bool
    greeks_rtol: float | None
    with_total: bool = False


class Shared(NamedTuple):
    """What a case has from the paths that it shared with others."""

    price: Price
    warning: str | None
    """About the model's factors."""


def problem_of(case: Case, product: Product, request: Request) -> Problem:
    return replace(case.problem(product), keeps_scrambles=request.with_total)


def run_case(
    case: Case,
    number: int,
    request: Request,
    previous: CaseResult | None,
    workers: Workers,
    progress: Progress,
    shared: Shared | None = None,
    product: Product | None = None,
) -> CaseResult:
    """A failure is recorded, not raised, so that it takes no other case with it."""
    problem = problem_of(case, product := product or case.product(), request)
    known = {"parameters": case.parameters, "knots": problem.knots, "truth": case.settings.truth}
    result = CaseResult(**known | _remarks(product))
    try:
        # A policy's error is of second order in a price, but of first order in a Greek.
        rtol = request.tolerance.rtol if request.tolerance and not request.greeks_rtol else None
        problem = with_policy(problem, workers, rtol)
        if request.tolerance:
            report = Report(f"Case {number}")
            tolerance = request.tolerance
            price = shared.price if shared else price_to(problem, tolerance, workers, report)
            if _has_a_coarse_policy(price, tolerance) and (
                finer := on_finer_steps(product_in(problem), problem, workers)
            ):
                problem, price = finer, price_to(finer, tolerance, workers, report)
            price = checked_against(price, result.closed_form, tolerance)
            findings = _priced(case, number, problem, request, price, workers, report)
        else:
            findings = _compare(case, problem, previous, workers, progress)
        for finding in findings:
            notes = result.notes + finding.get("notes", [])
            result = result.model_copy(update=finding | {"notes": notes})
        stream = problem.stream.child("factors")
        if warning := shared.warning if shared else reduction_warning(product, stream):
            result = _with_warning(result, warning)
        if warning := payoff_warning(product):
            result = _with_warning(result, warning)
    except WorkersError:
        raise
    except Exception as error:
        return result.model_copy(update={"error": _cause(error)})
    return result


def _has_a_coarse_policy(price: Price, tolerance: Tolerance) -> bool:
    """Whether a policy for the model's own step would lose over a third of the tolerance."""
    value, correction = price.estimate.price, price.time_steps.correction if price.time_steps else 0
    return 3 * loss_of_a_coarse_policy(value, correction) > tolerance.allowed(value)


def _with_warning(result: CaseResult, warning: str) -> CaseResult:
    methods = {
        label: estimate.model_copy(update={"warnings": [*estimate.warnings, warning]})
        for label, estimate in result.methods.items()
    }
    return result.model_copy(update={"methods": methods})


def _priced(
    case: Case,
    number: int,
    problem: Problem,
    request: Request,
    price: Price,
    workers: Workers,
    report: Report,
) -> Findings:
    product, tolerance = product_in(problem), request.tolerance
    assert tolerance
    yield {
        "methods": {"auto": _with_training(price.estimate, product).with_convergence_rate()},
        "tolerance_met": price.tolerance_met,
        "shortfall": price.shortfall,
        "time_steps": price.time_steps,
        "notes": price.notes,
    }
    yield from _bounds(problem, price.estimate, workers, price.tolerance or tolerance)
    if request.with_bias:
        yield {"bias": step_bias(problem, price, tolerance, workers)}
    if request.greeks_rtol:
        report.doing = "a run for Greeks"
        quotes, budget = case.moves.all if case.moves else [], tolerance.max_paths
        if request.with_total:  # So that the variances of the cases' Greeks add up.
            problem = replace(problem, stream=problem.stream.child(number))
        greeks = greeks_to(
            product, problem, price.plan, quotes, request.greeks_rtol, budget, workers, report
        )
        yield {"greeks": greeks}
        if price.tolerance_met and not greeks.tolerance_met:
            shortfall = (
                f"Its Greeks need more than the budget of {budget:,} paths. "
                "Raise --max-paths, or loosen --greeks-rtol."
            )
            yield {"tolerance_met": False, "shortfall": shortfall}


def _compare(
    case: Case, problem: Problem, previous: CaseResult | None, workers: Workers, progress: Progress
) -> Findings:
    def share(column: int) -> Progress:
        return lambda fraction: progress((column + fraction) / (1 + len(case.settings.methods)))

    crude = estimate_with(problem, CRUDE, workers, share(0)).with_convergence_rate()
    yield {"crude": crude}
    estimates, plans = {}, {}
    for column, (label, method) in enumerate(case.settings.methods.items(), 1):
        earlier = previous.methods.get(label) if previous else None
        density = earlier.density if earlier else None
        estimate, plans[label] = estimate_and_plan(
            problem, method, workers, share(column), density, fit_product
        )
        estimates[label] = _with_training(estimate, product_in(problem)).with_convergence_rate()
        yield {"methods": {name: e.compared_with(crude) for name, e in estimates.items()}}
    # One crude variance serves the whole row, so that its ratios compare as their errors do.
    best = min(estimates, key=lambda name: _doubts_and_error(estimates[name]))
    if weighted := weighted_deviation(problem, crude, estimates[best], plans[best], workers):
        yield {"methods": {name: e.compared_with(crude, weighted) for name, e in estimates.items()}}
    yield from _bounds(problem, min(estimates.values(), key=lambda e: e.half_width), workers)


def _doubts_and_error(estimate: Estimate) -> tuple[bool, float]:
    """A method that met few paying paths may state the least error of all, but it has a warning."""
    return bool(estimate.warnings), estimate.half_width


def _with_training(estimate: Estimate, product: Product) -> Estimate:
    if not isinstance(product, Exercisable):
        return estimate
    return estimate.model_copy(
        update={"fit_seconds": estimate.fit_seconds + product.training_seconds}
    )


def _bounds(
    problem: Problem, lower: Estimate, workers: Workers, tolerance: Tolerance | None = None
) -> Findings:
    if not isinstance(product := product_in(problem), Exercisable):
        return
    upper, chances = bounds_of(product, problem, lower, workers, tolerance)
    notes = ["With early exercise, each price is the holder's lower bound, at one frozen policy."]
    gap = abs(upper.price - lower.price)
    if tolerance and gap > (allowed := tolerance.allowed(lower.price)):
        notes.append(
            f"For the price of {lower.price:.6g}, the bounds are {gap:.3g} apart, more than the "
            f"tolerance of {allowed:.3g}. That tolerance is of sampling and time steps; the true "
            "price lies between the bounds."
        )
    if gap > _WIDE_GAP * abs(lower.price) > 0:
        notes.append(
            f"The duality gap is wide: for the price of {lower.price:.6g}, the bounds are "
            f"{gap / abs(lower.price):.1%} of it apart. The true price may lie anywhere between "
            "them, and the standard error does not count that."
        )
    yield {"upper_bound": upper, "exercise": chances, "notes": notes}


def _remarks(product: Product) -> dict[str, Any]:
    """The closed form and the notes, neither of which is worth a simulated price."""
    remarks: dict[str, Any] = {"notes": []}
    try:
        remarks["notes"] = product.notes()
        remarks["closed_form"] = product.closed_form()
    except Exception as error:
        remarks["notes"] = [*remarks["notes"], f"A closed form failed: {_cause(error)}"]
    return remarks


def _cause(error: Exception) -> str:
    raise_if_interrupted()
    is_ours = isinstance(error, RunError | InputError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"
