"""What the studies share: where things are, and how their tables are written."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path

from lsis_cli.experiments.storage import write_atomically
from lsis_cli.reports.markdown import markdown_table
from lsis_cli.reports.tables import Table

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
REFERENCE = ROOT / "tests" / "reference"


def out_folder() -> Path:
    return Path(sys.argv[1] if len(sys.argv) > 1 else "results")


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    columns = [(header, [row[index] for row in rows]) for index, header in enumerate(headers)]
    return markdown_table(Table("", columns[:labels], columns[labels:]))


def publish(name: str, *blocks: str) -> None:
    """Print the study's page, and write it to the results."""
    text = "\n\n".join(blocks) + "\n"
    print(text)
    out_folder().mkdir(parents=True, exist_ok=True)
    write_atomically(out_folder() / name, text)
