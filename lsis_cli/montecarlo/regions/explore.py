"""Step 1: draw at several widths, and keep a varied handful of the points that pay."""

import functools
from typing import NamedTuple

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.regions.chains import Chains
from lsis_cli.montecarlo.regions.landscape import Landscape
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers

_MOST_ROUNDS = 4


class _Spread(NamedTuple):
    """Standard deviations: of every direction, and of a path's broadest moves on top of that."""

    overall: float
    coarse: float = 1.0


# In many dimensions, no overall width reaches a path that must end far out but stay calm.
_SPREADS = (*map(_Spread, (0.75, 1, 1.5, 2.5, 4, 8)), _Spread(1, 3), _Spread(1, 10))


def explore(
    landscape: Landscape, draws: int, count: int, stream: Stream, workers: Workers
) -> Chains | None:
    """Up to `count` chains, as evenly from each spread as may be, or None if nothing paid."""
    gather = functools.partial(_gather, landscape, draws, count, stream)
    found = list(workers.map(gather, range(len(_SPREADS))))
    sizes = [heights.size for _, heights in found]
    if not any(sizes):
        return None
    kept = np.argsort(np.concatenate([np.arange(size) for size in sizes]), kind="stable")[:count]
    points, heights = (np.hstack(parts)[..., kept] for parts in zip(*found, strict=True))
    overall, coarse = np.repeat(_SPREADS, sizes, axis=0)[kept].T
    return Chains(points, heights, overall**2, np.maximum(overall, np.sqrt(coarse)))


def _gather(
    landscape: Landscape, draws: int, count: int, stream: Stream, index: int
) -> tuple[Array, Array]:
    """Paying points and their heights, the most wanted first. Where few pay, it draws more."""
    spread, broadest = _SPREADS[index], landscape.coarse[: 2 * landscape.integrand.factors]
    points, heights = np.empty((landscape.dimension, 0)), np.empty(0)
    for attempt in range(_MOST_ROUNDS):
        fresh = spread.overall * stream.child(index).child(attempt).normals(len(points), draws)
        if spread.coarse != 1:
            fresh += broadest.T @ ((spread.coarse - 1) * (broadest @ fresh))
        reached = landscape.heights(fresh)
        kept = _varied(reached)[: count // 2]
        points, heights = np.hstack([points, fresh[:, kept]]), np.append(heights, reached[kept])
        if heights.size >= count // len(_SPREADS):
            break
    return points, heights


def _varied(heights: Array) -> list[int]:
    """The paying draws as they came, but every fourth is the highest left: a region that is
    seldom reached may pay enough to matter."""
    paying = np.flatnonzero(np.isfinite(heights))
    ranks = np.argsort(np.argsort(-heights[paying], kind="stable"))
    return list(paying[np.argsort(np.minimum(np.arange(paying.size), 3 * ranks), kind="stable")])
