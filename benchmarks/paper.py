"""Our variance ratios beside the 148 that the paper prints. Run by `make tables`."""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.common import REFERENCE, read_rows, table
from lsis_cli.experiments.result import Result, read_result
from lsis_cli.experiments.storage import write_atomically
from lsis_cli.reports.numbers import with_error


class Cell(NamedTuple):
    case: str
    ours: str
    printed: str
    quotient: float


def columns_of(name: str, result: Result) -> dict[str, list[Cell]]:
    """The cells of the paper's table `name`, by method."""
    columns = defaultdict(list)
    for row in read_rows(REFERENCE / "paper_variance_ratios.csv"):
        if row["table"] != name:
            continue
        wanted = {key: float(text) for key, text in (w.split("=") for w in row["case"].split())}
        case = next(case for case in result.cases if wanted.items() <= case.parameters.items())
        estimate, printed = case.methods[row["method"]], float(row["variance_ratio"])
        columns[row["method"]].append(
            Cell(
                row["case"],
                with_error(estimate.variance_ratio, estimate.variance_ratio_error),
                with_error(printed, float(row["uncertainty"])),
                (estimate.variance_ratio or 0) / printed,
            )
        )
    return columns


def main(folder: Path) -> None:
    summary, details = [], []
    for name in ("calls", "puts", "caplets", "caps", "swaptions", "straddles"):
        rows = []
        for method, cells in columns_of(name, read_result(folder / f"{name}.json")).items():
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
