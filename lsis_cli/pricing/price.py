"""One price to a tolerance that covers its whole error: of sampling, and of time steps."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.models.capabilities import Substeps
from lsis_cli.montecarlo.auto import plan_quickly
from lsis_cli.montecarlo.engine import Estimator, exact_estimate, measure, warm_up
from lsis_cli.montecarlo.estimate import Estimate, FittedDensity, Record, added_errors
from lsis_cli.montecarlo.integrand import dimension_of, exact_gradients
from lsis_cli.montecarlo.method import Auto
from lsis_cli.montecarlo.plan import Plan
from lsis_cli.montecarlo.problem import AUTO_PARAMETERS, Problem
from lsis_cli.montecarlo.sampling.samplers import Sampler
from lsis_cli.montecarlo.tolerance import (
    EXERCISE_PACE,
    USUAL_PACE,
    Sizing,
    Tolerance,
    excess_of,
    size_together,
)
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.bias import Correction, Richardson, Target
from lsis_cli.pricing.ended import known_value
from lsis_cli.pricing.methods import fit_product, form_to_halve, product_in
from lsis_cli.pricing.precision import in_single_if_unseen
from lsis_cli.pricing.product import OfProduct, Product
from lsis_cli.pricing.progress import Report

QUICK_PATHS = 2048
"""The shortest run: 64 points in each of 32 scrambles."""
_FIRST_PATHS = 8192
"""After a full fit, whose own paths make a shorter run no saving."""
PATHS_WORTH_A_PLAN = 40_000
"""If a quick plan would need more than this, `auto`'s full fit repays its cost."""
_PATHS_TO_TELL_FROM_ZERO = 2**19
"""Some seconds' work. A price that is still within its noise is then taken for zero."""
_CANCELLING = 0.1
"""Of E|G|: the least price that the default tolerance is a share of. On a ten-year par swap, that
allows about a tenth of a basis point of the notional."""
_SIZE_PATHS = 512
"""For E|G|, which only scales a default tolerance, and so need be good only to 5% or so."""
_warm: set[type] = set()
"""Loading a model's kernels again for each small case of a book would cost a fifth of its time."""


class TimeSteps(Record):
    """How a price was taken to a time step of zero."""

    finest: int
    """Steps a period."""
    correction: float
    """Added to the price at the model's own step."""
    remainder: float
    """A bound on the bias that is left. It is part of the interval."""
    sign: float = 1.0
    """Of the change that gave that bound. In a total, those of opposite signs cancel."""


@dataclass(frozen=True)
class Price:
    estimate: Estimate
    """Its `fit_seconds` cover everything before the final run."""
    plan: Plan
    """For measuring other things on the same kind of paths."""
    tolerance_met: bool = True
    shortfall: str | None = None
    """Why not, and what would help."""
    time_steps: TimeSteps | None = None
    notes: list[str] = field(default_factory=list)
    tolerance: Tolerance | None = None
    """The one that was applied, which for flows that cancel is not the one that was given."""


def price_to(
    problem: Problem, tolerance: Tolerance, workers: Workers, report: Report | None = None
) -> Price:
    """The problem is a product's, with any policy trained."""
    product = product_in(problem)
    if not dimension_of(product):
        return Price(exact_estimate(product), Plan.unweighted(0, Sampler()))
    load_kernels(product)
    started, budget, report = time.perf_counter(), tolerance.max_paths, report or Report("Price")

    def run(stage: str, paths: int) -> Estimate:
        report.doing = f"a run of {paths:,} paths"
        report.latest = estimator.run(stage, paths, workers, report)
        return report.latest

    first, effort = None, min(problem.paths.main, budget)
    if can_plan_quickly(product):
        estimator = Estimator(problem, plan_quickly(problem, Auto().scrambles, workers))
        first = run("quick attempt", min(QUICK_PATHS, budget // 2))
    if first is None or paths_needed(first, tolerance) > PATHS_WORTH_A_PLAN:
        paths = problem.paths.model_copy(update={"main": effort})
        estimator = fit_product(replace(problem, paths=paths), Auto(), workers)
        # What a martingale leaves of a jump is rare and large, and the shortest run misses it.
        is_quiet = product.trade.exercise and not product.trade.bands
        first_paths = QUICK_PATHS if is_quiet else _FIRST_PATHS
        first = run("attempt 0", min(first_paths, budget // 2))
    plan = estimator.plain_plan
    if known := known_value(product, first.stderr is not None, problem.stream.child("ended")):
        value, notes = known
        exact = Estimate(
            price=value, stderr=0, ci95=(value, value), paths=first.paths, seconds=first.seconds
        )
        return Price(exact, plan, notes=notes)
    size, notes = max(abs(first.price), first.half_width), list[str]()
    is_plainly_met = first.half_width < tolerance.allowed(size) / 2
    may_lose = not (product.trade.exercise and product.trade.exercise.enters)
    if tolerance.is_default and first.stderr and may_lose and not is_plainly_met:
        tolerance, notes = _for_flows_that_cancel(problem, plan, first.price, tolerance, workers)
    report.doing, halved = "a run on finer time steps", form_to_halve(problem, estimator)
    richardson = Richardson(
        product_in(halved.problem), halved.problem, halved.plan, workers, report
    )
    if product.trade.exercise:
        # Its halves keep their exercise date, and have little noise.
        richardson.first_paths, richardson.good_enough = 512, 0.75
    estimator = in_single_if_unseen(estimator, first, tolerance)
    (price,) = prices_after([first], lambda _, *size: [run(*size)], richardson, tolerance, started)
    return replace(price, plan=plan, notes=notes, tolerance=tolerance)


def prices_after(
    firsts: list[Estimate],
    run: Callable[[list[int], str, int], list[Estimate]],
    richardson: Richardson,
    tolerance: Tolerance,
    started: float,
) -> list[Price]:
    """From the first runs of some trades on one plan: their halvings, and then their final runs.

    `run` takes the places of some of them, a stage and a number of paths.
    """
    product, plan, spent = richardson.product, richardson.plan, firsts[0].paths
    refines = product.model.may_refine and product.simulator.order and firsts[0].stderr is not None
    if refines:
        sizes, jumps = (max(abs(f.price), f.half_width) for f in firsts), _may_jump(product, plan)
        targets = [Target(tolerance.allowed(size), size * jumps) for size in sizes]
        richardson.extrapolate(targets, (tolerance.max_paths - spent) * 3 // 4)
    corrections = richardson.corrections or [Correction()] * len(firsts)
    left = max(tolerance.max_paths - spent - richardson.spent, spent)
    pace = EXERCISE_PACE if product.trade.exercise else USUAL_PACE
    sizings = [
        Sizing(functools.partial(_excess, correction, tolerance), first, left, pace)
        for first, correction in zip(firsts, corrections, strict=True)
    ]
    size_together(sizings, run)
    finals, prices = [sizing.latest for sizing in sizings], []
    before = (time.perf_counter() - started - sum(final.seconds for final in finals)) / len(finals)
    simulator = product.simulator
    coarsest = simulator.steps_per_period if isinstance(simulator, Substeps) else product.refinement
    for place, (final, correction) in enumerate(zip(finals, corrections, strict=True)):
        update: dict[str, object] = {"fit_seconds": before}
        if final.scramble_errors and final.stderr is not None:
            of_steps = richardson.scramble_errors(place)
            update["scramble_errors"] = added_errors(final.scramble_errors, of_steps)
        estimate = _corrected(final, correction).model_copy(update=update)
        steps = TimeSteps(
            finest=coarsest * 2 ** len(richardson.gains),
            correction=correction.value,
            remainder=correction.remainder,
            sign=correction.sign,
        )
        shortfall = _shortfall(estimate, tolerance, steps if refines else None, correction)
        time_steps = steps if richardson.gains else None
        prices.append(Price(estimate, plan, shortfall is None, shortfall, time_steps))
    return prices


def _excess(correction: Correction, tolerance: Tolerance, found: Estimate) -> float | None:
    allowed = tolerance.allowed(found.price + correction.value)
    if found.stderr is None or _is_lost_in_noise(found, correction, tolerance):
        return None
    room = max(allowed - correction.remainder, 0) ** 2 - correction.half_width**2
    # Where the time steps take it all, the rest need be no better than they are.
    spent = correction.remainder + correction.half_width
    return excess_of(found.half_width, math.sqrt(room) if room > 0 else spent / 2)


def load_kernels(product: Product) -> None:
    if type(product.simulator) not in _warm:
        warm_up(product, uses_sobol=True)
        _warm.add(type(product.simulator))


def can_plan_quickly(product: Product) -> bool:
    trade = product.trade
    return trade.has_one_region and not trade.exercise and product.factors <= AUTO_PARAMETERS


@dataclass(frozen=True, eq=False)
class _Size(OfProduct):
    product: Product

    def __call__(self, normals: Array) -> Array:
        return np.abs(self.product(normals))[None, :]


def _for_flows_that_cancel(
    problem: Problem, plan: Plan, price: float, tolerance: Tolerance, workers: Workers
) -> tuple[Tolerance, list[str]]:
    """The default tolerance, with an `atol` and a note if the price is small beside E|G|."""
    (size,) = measure(problem, plan, _Size(product_in(problem)), "size", _SIZE_PATHS, workers)
    if (atol := tolerance.allowed(_CANCELLING * size.value)) <= tolerance.allowed(price):
        return tolerance, []
    note = (
        f"Gains and losses cancel: the price is under {_CANCELLING:.0%} of the mean absolute value "
        f"of its paths, {size.value:.2g}. So the default tolerance is measured against that, and "
        f"allows a half-interval of {atol:.3g}. To ask for another, give --atol or --rtol."
    )
    return tolerance.model_copy(update={"atol": atol}), [note]


def _may_jump(product: Product, plan: Plan) -> bool:
    """A halving keeps each path's exercise date, so then only a comparison can make a jump."""
    if not product.trade.exercise:
        return plan.sampler.has_jumps
    plain = Product(product.model, replace(product.trade, exercise=None), product.simulator)
    found = exact_gradients(plain, np.zeros((dimension_of(product), 1)))
    return found.may_jump if found else bool(product.observation.fixings)


def paths_needed(quick: Estimate, tolerance: Tolerance) -> float:
    """On its plan, if the error falls as 1 / √paths. No number mends a run that has a warning."""
    over = min(excess_of(quick.half_width, tolerance.allowed(quick.price)), 1e100)
    return math.inf if quick.warnings else quick.paths * over**2


def step_bias(
    problem: Problem, price: Price, tolerance: Tolerance, workers: Workers
) -> Estimate | None:
    """The price less that of a zero time step. None where the model is stepped exactly."""
    if not (product := product_in(problem)).simulator.order or price.estimate.stderr is None:
        return None
    started = time.perf_counter()
    if steps := price.time_steps:
        found = Correction(0.0, steps.remainder / 2, steps.remainder, price.estimate.paths)
    else:
        richardson, size = (
            Richardson(product, problem, price.plan, workers),
            abs(price.estimate.price),
        )
        allowed = max(tolerance.allowed(size), price.estimate.half_width)
        richardson.halve(
            [Target(allowed, size * _may_jump(product, price.plan))], tolerance.max_paths
        )
        (found,) = richardson.corrections
    return Estimate(
        price=0.0 - found.value,
        stderr=found.stderr,
        ci95=(-found.value - found.half_width, -found.value + found.half_width),
        paths=found.paths,
        seconds=time.perf_counter() - started,
        density=_on_half_steps(price.plan, product.factors),
        convergence=[(found.paths, found.stderr)],
    )


def _on_half_steps(plan: Plan, factors: int) -> FittedDensity:
    """The density of a halving's paths. A step's drift is shared by its two halves."""
    density = FittedDensity(**plan.fit.density.record(factors), choices=plan.choices.shown())
    halved = [
        part.model_copy(update={"drift": (np.repeat(part.drift, 2, 1) / math.sqrt(2)).tolist()})
        for part in density.components
    ]
    return density.model_copy(update={"components": halved})


def checked_against(price: Price, closed_form: float | None, tolerance: Tolerance) -> Price:
    """With a warning if a closed form, which has no time-step bias, lies outside the tolerance."""
    estimate = price.estimate
    if closed_form is None or not estimate.stderr:
        return price
    gap, allowed = abs(estimate.price - closed_form), tolerance.allowed(estimate.price)
    if gap <= max(allowed, 2 * estimate.half_width):
        return price
    cause = f"The closed form is {gap / allowed:.2g} tolerances away"
    if price.time_steps:
        shortfall = f"{cause}, more than the error bar allows. Use the closed form."
        return replace(price, tolerance_met=False, shortfall=price.shortfall or shortfall)
    warning = (
        f"{cause}: that is the bias of this many time steps. "
        "With steps_per_period: auto, the tolerance covers it."
    )
    warnings = [*estimate.warnings, warning]
    return replace(price, estimate=estimate.model_copy(update={"warnings": warnings}))


def _corrected(estimate: Estimate, correction: Correction) -> Estimate:
    if estimate.stderr is None or not correction.paths:
        return estimate
    price = estimate.price + correction.value
    half_width = math.hypot(estimate.half_width, correction.half_width) + correction.remainder
    return estimate.model_copy(
        update={
            "price": price,
            "stderr": math.hypot(estimate.stderr, correction.stderr),
            "ci95": (price - half_width, price + half_width),
        }
    )


def _is_lost_in_noise(found: Estimate, correction: Correction, tolerance: Tolerance) -> bool:
    """No number of paths gives a price of zero, such as a par swap's, to a relative tolerance."""
    noise = 3 * (found.half_width + correction.half_width)
    is_zero = abs(found.price + correction.value) < noise
    return is_zero and not tolerance.atol and found.paths >= _PATHS_TO_TELL_FROM_ZERO


def _shortfall(
    estimate: Estimate, tolerance: Tolerance, steps: TimeSteps | None, correction: Correction
) -> str | None:
    allowed = tolerance.allowed(estimate.price)
    if estimate.misses_a_region:
        return "It left out a region where the payoff pays, so its interval cannot be trusted."
    if estimate.stderr is None:
        return "No path paid, so there is no error bar to meet it with."
    if steps and not correction.paths:
        return "Its time step cannot be halved within the limit on dimensions. Use fewer factors."
    if excess_of(estimate.half_width, allowed) <= 1:
        return None
    if not tolerance.atol and abs(estimate.price) < 3 * estimate.half_width < math.inf:
        return "Its price is too near zero, beside its error bar, to meet an rtol. Give --atol."
    remedy = "Raise --max-paths, or loosen the tolerance."
    budget = f"the budget of {tolerance.max_paths:,} paths"
    if steps and steps.remainder + correction.half_width > allowed / 2:
        left = (steps.remainder + correction.half_width) / allowed
        cause = f"At {steps.finest} steps a period, the time-step bias is known only to {left:.2g}"
        return f"{cause} tolerances, within {budget}. {remedy}"
    return f"It needs more than {budget}. {remedy}"
