"""The two ways in which a job can fail, and help with wording them."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

Key = tuple[str | int, ...]
"""A place in a config, such as ("model", "forwards", 3)."""


class InputError(ValueError):
    """The user's input is at fault. `key` says where, relative to whatever was being read."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key: Key = key


class NotAListError(InputError):
    """A key that takes a list has one value."""


class RunError(RuntimeError):
    """Valid input could not be simulated, or its result could not be kept."""


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Place any `InputError` from the body under `key`."""
    try:
        yield
    except InputError as error:
        error.key = (*key, *error.key)
        raise


def dotted(key: Key) -> str:
    return ".".join(str(part)[:60] for part in key)


def quoted(value: object) -> str:
    """A user's value, short enough for a message and free of control characters."""
    text = "an empty value" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def first_few(items: Sequence[object], most: int) -> str:
    """As in "a, b and 12 more"."""
    more = f" and {len(items) - most:,} more" * (len(items) > most)
    return ", ".join(map(str, items[:most])) + more


def suggestion(name: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name)[:100].lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {quoted(by_lower_case[nearest[0]])}?"
    return f"Choose from: {', '.join(list(by_lower_case.values())[:60])}."


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs the '{extra}' extra, lsis-cli[{extra}]. "
        f'In a clone of the project, run: pip install ".[{extra}]"'
    )
