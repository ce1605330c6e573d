"""What is asked of an experiment, and how one case answers it."""

import math
from dataclasses import dataclass, replace
from typing import Any

from lsis_cli.config.experiment import Case, Experiment
from lsis_cli.errors import InputError, RunError
from lsis_cli.experiments.result import CaseResult, Result, environment
from lsis_cli.montecarlo.estimate import Estimate
from lsis_cli.montecarlo.estimator import CRUDE, estimate_with
from lsis_cli.montecarlo.method import Auto
from lsis_cli.montecarlo.plan import Problem
from lsis_cli.montecarlo.sampling import Progress
from lsis_cli.montecarlo.tolerance import Tolerance, estimate_to
from lsis_cli.montecarlo.workers import Workers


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
        if self.with_bias:
            for case in self.experiment.cases:
                case.product().step_bias()

    def result(self, cases: list[CaseResult], workers: int) -> Result:
        return Result(
            command="price" if self.tolerance else "run",
            config=self.experiment.config,
            tolerance=self.tolerance,
            with_bias=self.with_bias,
            environment=environment(workers),
            cases=cases,
        )

    def run_case(
        self, case: Case, previous: CaseResult | None, workers: Workers, progress: Progress
    ) -> CaseResult:
        """A failure is recorded, not raised, so that it takes no other case with it."""
        problem = case.problem()
        found: dict[str, Any] = {"methods": {}, "notes": case.settings.payoff.notes()}
        try:
            closed_form = case.product().closed_form()
            if closed_form is not None and math.isfinite(closed_form):
                found["closed_form"] = closed_form
            if self.tolerance:
                estimate = estimate_to(problem, self.tolerance, workers)
                found["methods"]["auto"] = estimate
                found["tolerance_met"] = self.tolerance.excess(estimate) <= 1
                if self.with_bias:
                    found["bias"] = _bias(case, problem, estimate, workers)
            else:
                _compare(case, problem, previous, workers, progress, found)
        except RunError as error:
            found["error"] = str(error)
        except Exception as error:
            found["error"] = f"{type(error).__name__}: {error}"
        return CaseResult(parameters=case.parameters, knots=problem.knots, **found)


def _compare(
    case: Case,
    problem: Problem,
    previous: CaseResult | None,
    workers: Workers,
    progress: Progress,
    found: dict[str, Any],
) -> None:
    """Fill `found` column by column."""
    methods = case.settings.methods

    def share(column: int) -> Progress:
        return lambda fraction: progress((column + fraction) / (1 + len(methods)))

    crude = found["crude"] = estimate_with(problem, CRUDE, workers, share(0))
    for column, (label, method) in enumerate(methods.items(), 1):
        earlier = previous.methods.get(label) if previous else None
        density = earlier.density if earlier else None
        estimate = estimate_with(problem, method, workers, share(column), density)
        found["methods"][label] = estimate.compared_with(crude)


def _bias(case: Case, problem: Problem, price: Estimate, workers: Workers) -> Estimate | None:
    if (integrand := case.product().step_bias()) is None:
        return None
    paths = problem.paths.model_copy(update={"main": price.paths})
    problem = replace(
        problem, integrand=integrand, paths=paths, stream=problem.stream.child("bias")
    )
    return estimate_with(problem, Auto(), workers)
