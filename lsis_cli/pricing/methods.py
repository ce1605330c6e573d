"""What a method means for a product: the plain engine, survival, a twin, or a drift that stops."""

from dataclasses import replace

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.engine import Estimator, fit_plainly
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.drift import fit_exercise
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.product import Product
from lsis_cli.pricing.survival import Surviving, with_survival
from lsis_cli.pricing.twin.control import refusal, with_twin, with_twin_if_quicker


def product_in(problem: Problem) -> Product:
    assert isinstance(problem.integrand, Product)
    return problem.integrand


def check_control(problem: Problem, method: Method | Auto) -> None:
    is_asked = isinstance(method, Method) and method.control == "twin"
    if is_asked and (error := refusal(product_in(problem))):
        raise error


def with_policy(problem: Problem, workers: Workers, rtol: float | None = None) -> Problem:
    """With its exercise policy trained, if it needs one. Every method then shares it."""
    if not (product := product_in(problem)).trade.exercise:
        return problem
    return replace(problem, integrand=Exercisable.trained(product, problem, workers, rtol))


def fit_product(
    problem: Problem, method: Method | Auto, workers: Workers, start: Array | None = None
) -> Estimator:
    product = product_in(problem)
    if isinstance(product, Exercisable):
        return fit_exercise(product, problem, method, workers, start)
    if isinstance(method, Auto):
        plain = fit_plainly(problem, method, workers)
        surviving = with_survival(product, plain, method, workers)
        return surviving or with_twin_if_quicker(product, plain, method, workers)
    if method.control == "twin":
        return with_twin(product, problem, method, workers, start)
    return fit_plainly(problem, method, workers, start)


def form_to_halve(problem: Problem, estimator: Estimator) -> Estimator:
    """The product and plan on which to measure time steps: free of jumps, if that can be had."""
    if isinstance(estimator.problem.integrand, Surviving) and not estimator.plan.sampler.has_jumps:
        return estimator
    return Estimator(problem, estimator.plain_plan)
