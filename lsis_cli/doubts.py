"""Input that is legal but implausible. It still runs, and the doubt is kept in the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_raised: ContextVar[list[str]] = ContextVar("doubts")


def doubt(message: str) -> None:
    """Tell whoever is loading a config. A doubt that is raised again is kept once."""
    raised = _raised.get(None)
    if raised is not None and message not in raised:
        raised.append(message)


@contextmanager
def collected_doubts() -> Iterator[list[str]]:
    raised: list[str] = []
    token = _raised.set(raised)
    try:
        yield raised
    finally:
        _raised.reset(token)
