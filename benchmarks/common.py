"""What the studies share: where things are, and how their tables are written."""

import csv
from collections.abc import Sequence
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

from lsis_cli.experiments.storage import write_atomically
from lsis_cli.reports.layout import Table
from lsis_cli.reports.markdown import markdown_table

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
DOCS = ROOT / "docs"
REFERENCE = ROOT / "tests" / "reference"
HAS_AVX512 = bool(get_host_cpu_features().get("avx512f"))


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    columns = [(header, [row[index] for row in rows]) for index, header in enumerate(headers)]
    return markdown_table(Table("", columns[:labels], columns[labels:]))


def publish(page: str, target: str, *blocks: str) -> None:
    """Print what `make target` measured, and put it between its two marks in a page of the docs."""
    text, mark = "\n\n".join(blocks), f"<!-- make {target} -->"
    print(text)
    before, _, after = (DOCS / page).read_text("utf-8").split(mark)
    write_atomically(DOCS / page, f"{before}{mark}\n\n{text}\n\n{mark}{after}")
