"""The slopes of each path's value in what that path shows, with the part that its jumps add.

A value that jumps by J where a gap x crosses zero has the further slope δ(x) J ∇x, which no single
path shows. A narrow kernel stands in for Dirac's δ, and J comes from valuing the path again with
that comparison flipped. Code that cannot be traced is differenced instead, over steps that are wide
enough to see its jumps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import lsis_cli.tracing.functions  # noqa: F401  # It fills in the rules.
from lsis_cli.arrays import Array
from lsis_cli.interrupts import raise_if_interrupted
from lsis_cli.tracing.tape import Tape, UntraceableError
from lsis_cli.tracing.traced import Traced, plain

Columns = slice | NDArray[np.intp]
Valuation = Callable[[Sequence[Any], Columns], Any]
"""From arrays whose last axis is some columns of a block of paths, to a value for each."""

WINDOW = 0.1
"""How far a jump is smoothed to either side, in standard deviations."""
FIVE_POINTS = ((1, 8 / 12), (-1, -8 / 12), (2, -1 / 12), (-2, 1 / 12))
"""The steps and weights of a derivative that errs with the fourth power of its step."""
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Tracing:
    """One pass forwards and one back, and a further valuation for each gap that is near zero."""

    windows: tuple[Array, ...] = ()
    """For each comparison in turn, by row. With none, jumps are not looked for."""

    def __call__(self, value: Valuation, arrays: Sequence[Array], weights: Array) -> list[Array]:
        return self.on(Tape(weights.size), value, arrays, weights)

    def on(
        self, tape: Tape, value: Valuation, arrays: Sequence[Array], weights: Array
    ) -> list[Array]:
        inputs = [Traced(array, tape) for array in arrays]
        values = value(inputs, _ALL)
        if isinstance(values, Traced):
            values.node.add(weights)
        if self.windows:
            self._add_jumps(value, arrays, tape, plain(values), weights)
        tape.play_back()
        return [np.zeros(x.shape) if x.node.slope is None else x.node.slope for x in inputs]

    def _add_jumps(
        self, value: Valuation, arrays: Sequence[Array], tape: Tape, values: Array, weights: Array
    ) -> None:
        events = []
        for index, (gap, node) in enumerate(tape.gaps):
            known = self.windows[index] if index < len(self.windows) else None
            windows = known if known is not None and known.shape[:-1] == gap.shape[:-1] else None
            windows = WINDOW * _deviations(gap) if windows is None else windows
            places = np.nonzero(np.abs(gap) < windows)
            events.append((node, places, gap[places], windows[..., 0][places[:-1]]))
        if not events:
            return
        columns = np.concatenate([places[-1] for _, places, _, _ in events])
        gaps = np.concatenate([near for _, _, near, _ in events])
        sizes = np.empty(gaps.size)
        for start in range(0, gaps.size, weights.size):
            part = slice(start, start + weights.size)
            own, again = columns[part], Tape(gaps[part].size, np.abs(gaps[part]))
            flipped = plain(value([Traced(array[..., own], again) for array in arrays], own))
            # Comparisons with the same gap flip together, and share the jump.
            sizes[part] = (values[own] - flipped) * weights[own] / np.maximum(again.flipped, 1)
        start = 0
        for node, places, near, windows in events:
            slope, start = np.zeros(node.shape), start + near.size
            heights = np.sign(near) * _kernel(near / windows) / windows
            slope[places] = sizes[start - near.size : start] * heights
            node.add(slope)


def _kernel(distances: Array) -> Array:
    """It has no second moment, so its bias goes with the fourth power of the window."""
    squares = distances**2
    return 105 / 64 * (1 - squares) ** 2 * (1 - 3 * squares)


@dataclass(frozen=True, eq=False)
class Differencing:
    """Four more valuations for each row: a five-point rule in the log of its height."""

    cause: str
    """What could not be traced."""
    floors: tuple[float, ...]
    steps: tuple[Array, ...]

    def __call__(self, value: Valuation, arrays: Sequence[Array], weights: Array) -> list[Array]:
        arrays = [np.array(array) for array in arrays]
        slopes = [np.zeros(array.shape) for array in arrays]
        for array, slope, floor, steps in zip(arrays, slopes, self.floors, self.steps, strict=True):
            for row in np.ndindex(array.shape[:-1]):
                kept, step = array[row].copy(), steps[row]
                heights = np.where(kept > floor, kept - floor, 1e-2)
                for count, factor in FIVE_POINTS:
                    array[row] = kept + heights * np.expm1(count * step)
                    slope[row] += factor * value(arrays, _ALL)
                slope[row] *= weights / (step * heights)
                array[row] = kept
        return slopes


Slopes = Tracing | Differencing


def way_to_slopes(value: Valuation, arrays: Sequence[Array], floors: Sequence[float]) -> Slopes:
    """Tries tracing on these paths, which also say how wide a window is."""
    try:
        with np.errstate(all="ignore"):
            return _checked_tracing(value, arrays)
    except Exception as error:
        raise_if_interrupted()
        cause = error.__cause__ or error
        steps = (
            np.maximum(WINDOW / 2 * _deviations(np.log(np.maximum(array - floor, 1e-300))), 1e-6)
            for array, floor in zip(arrays, floors, strict=True)
        )
        named = str(cause) if isinstance(cause, UntraceableError) else "a call that needs an array"
        return Differencing(named, tuple(floors), tuple(steps))


def _checked_tracing(value: Valuation, arrays: Sequence[Array]) -> Tracing:
    tape = Tape(paths := arrays[0].shape[-1])
    traced = plain(value([Traced(array, tape) for array in arrays], _ALL))
    expected = value([np.array(array) for array in arrays], _ALL)
    if not np.allclose(traced, expected, 1e-9, 1e-12 * np.abs(expected).max()):
        raise UntraceableError("an array that is changed through a view of it")
    for gap, _ in tape.gaps:
        # The kernel would see such a gap from one side only.
        if ((gap == 0).any(axis=-1) & gap.any(axis=-1)).any():
            raise UntraceableError("a comparison whose two sides are often equal")
    tracing = Tracing(tuple(WINDOW * _deviations(gap) for gap, _ in tape.gaps))
    if not all(np.isfinite(slope).all() for slope in tracing(value, arrays, np.ones(paths))):
        raise UntraceableError("a function with an infinite slope")
    return tracing


def _deviations(array: Array) -> Array:
    """Of each row, as a column. From its quartiles where they differ, since tails mislead."""
    low, high = np.quantile(array, [0.25, 0.75], axis=-1, keepdims=True)
    spread = np.ptp(array, axis=-1, keepdims=True) / 6
    return np.where(high > low, (high - low) / 1.349, spread)
