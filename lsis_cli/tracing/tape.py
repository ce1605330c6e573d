"""The record of a computation, which is played backwards for its slopes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsis_cli.arrays import Array

Pull = Callable[[Array], None]
"""Hands the slope in a result on to what the result was made from."""


class UntraceableError(Exception):
    """The code did something whose effect on a derivative cannot be followed."""


class Node:
    """One array of the computation, and the slope of the final value in it."""

    __slots__ = ("_is_own", "pull", "shape", "slope")

    def __init__(self, shape: tuple[int, ...], pull: Pull | None) -> None:
        self.shape, self.pull = shape, pull
        self.slope: Array | None = None
        self._is_own = False

    def add(self, slope: Array) -> None:
        """Where the array was broadcast, the slope is summed."""
        if slope.shape != self.shape:
            slope = np.broadcast_to(slope, np.broadcast_shapes(slope.shape, self.shape))
            extra = slope.ndim - len(self.shape)
            sizes = enumerate((1,) * extra + self.shape)
            axes = tuple(axis for axis, size in sizes if size != slope.shape[axis])
            slope = (slope.sum(axis=axes) if axes else slope).reshape(self.shape)
        self._is_own = self.slope is not None
        self.slope = slope if self.slope is None else self.slope + slope

    def add_at(self, index: Any, slope: Array) -> None:
        if self.slope is None or not self._is_own:
            self.slope = np.zeros(self.shape) if self.slope is None else np.array(self.slope)
            self._is_own = True
        parts = index if isinstance(index, tuple) else (index,)
        if not any(isinstance(part, np.ndarray | list) and np.ndim(part) for part in parts):
            self.slope[index] += slope
        elif isinstance(index, np.ndarray) and index.ndim == 1 and index.dtype.kind in "iu":
            for row, part in zip(index.tolist(), slope, strict=True):  # Quicker than `add.at`.
                self.slope[row] += part
        else:
            np.add.at(self.slope, index, slope)


class Tape:
    """A comparison gives plain booleans. The gap between its two sides is kept, to find jumps by.

    With `flips`, a comparison comes out the other way wherever its gap has that path's size.
    """

    def __init__(self, paths: int, flips: Array | None = None) -> None:
        self.paths, self.flips = paths, flips
        self._nodes: list[Node] = []
        self.gaps: list[tuple[Array, Node]] = []
        self.flipped = np.zeros(paths)
        """How many comparisons were flipped on each path."""

    def node(self, shape: tuple[int, ...], pull: Pull | None = None) -> Node:
        self._nodes.append(node := Node(shape, pull))
        return node

    def compare(self, gap: Array, node: Node, outcome: Any) -> Any:
        if gap.shape[-1:] != (self.paths,):
            raise UntraceableError("a comparison whose last axis is not the paths")
        self.gaps.append((gap, node))
        if self.flips is None:
            return outcome
        is_flipped = np.abs(np.abs(gap) - self.flips) <= 1e-8 * self.flips
        self.flipped += is_flipped.reshape(-1, self.paths).sum(axis=0)
        return outcome ^ is_flipped

    def play_back(self) -> None:
        while self._nodes:
            if (node := self._nodes.pop()).pull and node.slope is not None:
                node.pull(node.slope)
                node.pull = node.slope = None
