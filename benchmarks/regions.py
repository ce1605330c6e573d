"""`make region-study`: how often `auto` is right on problems with several regions, or thin ones."""

import math
from collections import Counter
from statistics import median
from typing import NamedTuple

from benchmarks.common import REFERENCE, publish, read_rows, table
from benchmarks.problems import finance, reliability
from lsis_cli import estimate

PROBLEMS = reliability.PROBLEMS | finance.PROBLEMS
TRUTHS = {row["problem"]: row for row in read_rows(REFERENCE / "regions.csv")}
SEEDS = range(1, 11)


class Run(NamedTuple):
    problem: str
    errors_off: float
    """In standard errors, which count the truth's own uncertainty."""
    is_held: bool
    has_warned: bool
    relative_error: float


def run_once(problem: str, seed: int) -> Run:
    found, truth = estimate(*PROBLEMS[problem], seed=seed), float(TRUTHS[problem]["truth"])
    doubt = abs(truth) * float(TRUTHS[problem]["relative uncertainty"])
    gap, error = abs(found.price - truth), math.hypot(found.stderr or 0, doubt)
    is_held = found.ci95 is not None and gap <= found.half_width + doubt
    return Run(problem, gap / error, is_held, bool(found.warnings), error / abs(truth))


def study() -> list[str]:
    runs = [run_once(problem, seed) for problem in PROBLEMS for seed in SEEDS]
    wrong = Counter(run.has_warned for run in runs if run.errors_off > 5)
    sound = [run for run in runs if run.errors_off <= 5]
    warned = Counter(run.problem for run in sound if run.has_warned)
    rows = [
        ["Over five standard errors off, with no warning", str(wrong[False])],
        ["The same, with a warning", str(wrong[True])],
        ["The 95% interval holds the truth", f"{sum(run.is_held for run in runs) / len(runs):.1%}"],
        ["Sound runs that warn", f"{warned.total() / len(sound):.1%}"],
        ["Median relative error", f"{median(run.relative_error for run in runs):.2%}"],
    ]
    culprits = ", ".join(f"{problem} ({count})" for problem, count in warned.most_common())
    return [
        table([f"{len(PROBLEMS)} problems, {len(SEEDS)} seeds each", "auto"], rows),
        f"The sound runs that warn are of: {culprits or 'none'}.",
    ]


if __name__ == "__main__":
    publish("choosing.md", "region-study", *study())
