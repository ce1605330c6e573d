"""Our variance ratios beside the 148 that the paper prints. Run by `make tables`."""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.common import table
from lsis_cli.experiments.result import Result, read_result
from lsis_cli.experiments.storage import write_atomically
from lsis_cli.reports.numbers import with_error


class Cell(NamedTuple):
    case: str
    ours: str
    printed: str
    quotient: float


def columns_of(result: Result) -> dict[str, list[Cell]]:
    """The cells of one of the paper's tables, by method."""
    columns = defaultdict(list)
    for case in result.cases:
        for method, printed in case.published.items():
            estimate = case.methods[method]
            columns[method].append(
                Cell(
                    str(case.name),
                    with_error(estimate.variance_ratio, estimate.variance_ratio_error),
                    with_error(printed.variance_ratio, printed.uncertainty),
                    (estimate.variance_ratio or 0) / printed.variance_ratio,
                )
            )
    return columns


def main(folder: Path) -> None:
    summary, details = [], []
    for name in ("calls", "puts", "caplets", "caps", "swaptions", "straddles"):
        rows = []
        for method, cells in columns_of(read_result(folder / f"{name}.json")).items():
            quotients = [cell.quotient for cell in cells]
            figures = (geometric_mean(quotients), min(quotients), max(quotients))
            summary.append([name, method, *(f"{figure:.2f}" for figure in figures)])
            rows += [[c.case, method, c.ours, c.printed, f"{c.quotient:.2f}"] for c in cells]
        details += [
            f"## {name.title()}",
            table(["case", "method", "ours", "paper", "ours / paper"], rows, 2),
        ]
    blocks = [
        "# Our variance ratios over the paper's",
        "The printed figures are L. Capriotti's, from *Least Squares Importance Sampling for "
        "Libor Market Models*. `make tables` writes this page.",
        table(["table", "method", "geometric mean", "lowest", "highest"], summary, 2),
    ]
    print(blocks[-1])
    write_atomically(folder / "comparison.md", "\n\n".join(blocks + details) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
