"""A report's parts, in no particular format."""

from dataclasses import dataclass, field

Column = tuple[str, list[str]]
"""A header, and a cell for each case."""


@dataclass(frozen=True)
class Table:
    caption: str
    labels: list[Column]
    """The columns that say which case a row is."""
    figures: list[Column]

    @property
    def headers(self) -> list[str]:
        return [header for header, _ in self.labels + self.figures]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(cells for _, cells in self.labels + self.figures), strict=True))


@dataclass(frozen=True)
class Report:
    title: str
    tables: list[Table]
    notes: list[str]
    warnings: list[str]
    doubts: list[str] = field(default_factory=list)
    """Warnings about the input, which a command gives before it simulates."""


def one_line(text: str) -> str:
    """A user's text without line breaks, or control characters that a terminal would obey."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
