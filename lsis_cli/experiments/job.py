"""What is asked of an experiment, and how one case answers it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from lsis_cli.config.experiment import Case, Experiment
from lsis_cli.errors import InputError, RunError
from lsis_cli.experiments.result import CaseResult, Result, environment
from lsis_cli.interrupts import raise_if_interrupted
from lsis_cli.montecarlo.engine import CRUDE, estimate_with
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.simulation import Progress
from lsis_cli.montecarlo.tolerance import Tolerance
from lsis_cli.montecarlo.workers import Workers, WorkersError
from lsis_cli.pricing.price import checked_against, price_to, step_bias
from lsis_cli.pricing.product import Product

Findings = Iterator[dict[str, Any]]
"""A case's fields as they become known, so that a failure loses none that came before it."""


@dataclass(frozen=True)
class Job:
    """Compare the experiment's methods or, given a `tolerance`, price it with `auto`."""

    experiment: Experiment
    tolerance: Tolerance | None = None
    with_bias: bool = False

    @property
    def name(self) -> str:
        return self.experiment.name + (".price" if self.tolerance else "")

    def check(self, allow_code: bool) -> None:
        if self.experiment.runs_code and not allow_code:
            raise InputError(
                f"{self.experiment.name} has a python payoff, which can do anything that you can. "
                "Read its function, then pass --allow-code (in Python, allow_code=True)."
            )
        for case in self.experiment.cases if self.tolerance else ():
            case.problem(product := case.product()).check(Auto())
            if self.with_bias:
                product.refined(2)

    def result(self, cases: list[CaseResult], workers: int) -> Result:
        return Result(
            command="price" if self.tolerance else "run",
            config=self.experiment.config,
            overrides=self.experiment.overrides,
            warnings=list(self.experiment.warnings),
            calibrations=list(self.experiment.calibrations),
            tolerance=self.tolerance,
            with_bias=self.with_bias,
            environment=environment(workers),
            cases=cases,
        ).with_digest()

    def run_case(
        self, case: Case, previous: CaseResult | None, workers: Workers, progress: Progress
    ) -> CaseResult:
        """A failure is recorded, not raised, so that it takes no other case with it."""
        problem = case.problem(product := case.product())
        result = CaseResult(parameters=case.parameters, knots=problem.knots, **_remarks(product))
        if self.tolerance:
            findings = self._price(case, problem, product, result.closed_form, workers)
        else:
            findings = _compare(problem, case.settings.methods, previous, workers, progress)
        try:
            for finding in findings:
                result = result.model_copy(update=finding)
        except WorkersError:
            raise
        except Exception as error:
            return result.model_copy(update={"error": _cause(error)})
        return result

    def _price(
        self,
        case: Case,
        problem: Problem,
        product: Product,
        closed_form: float | None,
        workers: Workers,
    ) -> Findings:
        tolerance = self.tolerance
        assert tolerance
        name = f"Case {self.experiment.cases.index(case) + 1}"
        price = price_to(product, problem, tolerance, workers, name)
        price = checked_against(price, closed_form, tolerance)
        yield {
            "methods": {"auto": price.estimate},
            "tolerance_met": price.tolerance_met,
            "shortfall": price.shortfall,
            "time_steps": price.time_steps,
        }
        if self.with_bias:
            yield {"bias": step_bias(product, problem, price, tolerance, workers)}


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
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"


def _compare(
    problem: Problem,
    methods: dict[str, Method | Auto],
    previous: CaseResult | None,
    workers: Workers,
    progress: Progress,
) -> Findings:
    def share(column: int) -> Progress:
        return lambda fraction: progress((column + fraction) / (1 + len(methods)))

    crude, estimates = estimate_with(problem, CRUDE, workers, share(0)), {}
    yield {"crude": crude}
    for column, (label, method) in enumerate(methods.items(), 1):
        earlier = previous.methods.get(label) if previous else None
        density = earlier.density if earlier else None
        estimate = estimate_with(problem, method, workers, share(column), density)
        estimates[label] = estimate.compared_with(crude)
        yield {"methods": estimates}
