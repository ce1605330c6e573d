"""YAML as plain data with line numbers.

Every scalar stays text until the field that it fills reads it. So none of YAML 1.1's guesses
(`010` as octal, `no` as false, `1e6` as text) is ever made.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import yaml

from lsis_cli import limits
from lsis_cli.errors import InputError, Key, quoted

_TOO_DEEP = f"nesting is past the limit of {limits.NESTING} levels."
_NULLS = {"", "~", "null", "Null", "NULL"}
_WITH_COMMA = re.compile(r"[-+]?\d+,(\d+ ?(%|bp)?|\d{3}\.\d+)")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool"))}


@dataclass(frozen=True)
class Document:
    source: str
    data: Any
    lines: dict[tuple[str, ...], int] = field(default_factory=dict)

    def place(self, key: Key) -> str:
        """The source, and the line of `key` or of the nearest section that holds it."""
        for length in range(len(key), 0, -1):
            if line := self.lines.get(_folded(key[:length])):
                return f"{self.source}, line {line}"
        return self.source


def parse_yaml(text: str, source: str) -> Document:
    builder = _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    try:
        return Document(source, builder.document(), builder.lines)
    except InputError as error:
        raise InputError(f"{source}, line {builder.line}: {error}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else builder.line
        if "nesting" in str(error.problem):  # The scanner reads ahead, and has a limit of its own.
            raise InputError(f"{source}, line {line}: {_TOO_DEEP}") from None
        since = error.context_mark
        context = f" {error.context} from line {since.line + 1}" if since else ""
        raise InputError(
            f"{source}, line {line}: this is not valid YAML: {error.problem}{context}. "
            "Check brackets and quotes, and indent with spaces."
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source} holds characters that are not text. Remove them.") from None


def _folded(key: Key) -> tuple[str, ...]:
    return tuple(str(part).lower() for part in key)


class _Node(NamedTuple):
    """A value, with its size and depth once its aliases are expanded."""

    value: Any
    size: int
    depth: int


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, _Node] = {}
        self.lines: dict[tuple[str, ...], int] = {}
        self.line = 1

    def document(self) -> Any:
        values = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if (value := self._node(event, ()).value) is not None:
                    values.append(value)
                if len(values) > 1:
                    raise InputError("a second document follows `---`. Put it in its own file.")
        return values[0] if values else None

    def _node(self, event: Any, key: Key) -> _Node:
        self.line = event.start_mark.line + 1
        self.lines.setdefault(_folded(key), self.line)
        _require_within_limits(len(self.lines), len(key))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"*{event.anchor} names no finished anchor. Is it text? Quote it.")
            return self._anchors[event.anchor]
        if event.tag not in _TAGS:
            raise InputError(f"the tag {quoted(event.tag)} is not read. Remove it, or quote it.")
        if isinstance(event, yaml.ScalarEvent):
            is_null = event.implicit[0] and event.value in _NULLS
            node = _Node(None if is_null else event.value, 1 + len(event.value) // 100, 0)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = self._sequence(key)
        else:
            node = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _sequence(self, key: Key) -> _Node:
        events, items = [], []
        for index, event in enumerate(self._members()):
            events.append(event)
            items.append(self._node(event, (*key, index)))
        _require_whole_figures(events)
        return _collection([item.value for item in items], items)

    def _mapping(self, key: Key) -> _Node:
        nodes: dict[str, _Node] = {}
        value = None
        for event in self._members():
            self.line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a key must be a plain name. Check the brackets and colons.")
            if _may_be_one_figure(value, event):
                raise _split_figure(value, event)
            if event.value in nodes:
                raise InputError(f"the key {quoted(event.value)} is given twice. Keep one.")
            self.lines[_folded((*key, event.value))] = self.line
            value = next(self._events)
            nodes[event.value] = self._node(value, (*key, event.value))
        own = {name: node.value for name, node in nodes.items()}
        merged = own.pop("<<", [])
        mapping: dict[str, Any] = {}
        for inherited in reversed(merged) if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise InputError("`<<` must name keys and values to merge.")
            mapping |= inherited
        return _collection(mapping | own, list(nodes.values()))

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event


def _require_whole_figures(items: list[Any]) -> None:
    """In brackets a comma ends an item, so [1,000,000] and [0,5%] are not what they seem.

    [1,2,3] is a list all the same. A comma is taken to be inside a figure if a zero leads the
    digits after it, if other commas have a space after them, or if it comes before every unit.
    """
    pairs = list(pairwise(items))
    joined = [pair for pair in pairs if _may_be_one_figure(*pair)]
    has_spaces = any(_gap(*pair) > 1 for pair in pairs)
    units = [item for item in items if str(getattr(item, "value", "")).endswith(("%", "bp"))]
    before_units = [right for _, right in joined if not right.value[-1].isdigit()]
    for left, right in joined:
        if has_spaces or re.match(r"0\d", right.value) or len(before_units) == len(units) > 0:
            raise _split_figure(left, right)


def _may_be_one_figure(left: Any, right: Any) -> bool:
    return (
        all(isinstance(event, yaml.ScalarEvent) and event.implicit[0] for event in (left, right))
        and _gap(left, right) == 1
        and bool(_WITH_COMMA.fullmatch(f"{left.value},{right.value}"))
    )


def _gap(left: Any, right: Any) -> int:
    """The characters between two items of one line."""
    end, start = left.end_mark, right.start_mark
    return start.column - end.column if start.line == end.line else 0


def _split_figure(left: Any, right: Any) -> InputError:
    return InputError(
        f"the comma in {quoted(f'{left.value},{right.value}')} makes two values. For one, write "
        "it like 1_000_000 or 0.5%. For two, put a space after the comma."
    )


def _collection(value: Any, members: list[_Node]) -> _Node:
    size = 1 + sum(member.size for member in members)
    depth = 1 + max((member.depth for member in members), default=0)
    _require_within_limits(size, depth)
    return _Node(value, size, depth)


def _require_within_limits(size: int, depth: int) -> None:
    if depth > limits.NESTING:
        raise InputError(_TOO_DEEP)
    if size > limits.VALUES:
        raise InputError(
            f"with aliases expanded, it is past the limit of {limits.VALUES:,} values."
        )


def plain_data(value: Any, depth: int = 0) -> Any:
    """JSON's or Python's own data in the form that `parse_yaml` gives, numbers aside."""
    _require_within_limits(0, depth)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_data(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item, depth + 1) for item in value]
    return str(value) if isinstance(value, PurePath) else value
