"""Step 3: a chain in a thin region can barely move. Find which way its wall faces, and slide."""

import numpy as np
from numpy.typing import NDArray

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.regions.chains import Chains, Cooled, cool
from lsis_cli.montecarlo.regions.clusters import Sightings
from lsis_cli.montecarlo.regions.landscape import Landscape
from lsis_cli.montecarlo.streams import Stream

_MOST_WALLS = 12
_SAME_WALL = 0.1
"""A point this near a known wall's plane is taken to lie at that wall."""
_MOST_AXES = 512
"""In more dimensions than this, a wall is measured along the coarse moves alone."""
_HALVINGS = 12
_FOOT_NOISE = 0.1


def slide(landscape: Landscape, cooled: Cooled, draws: int, stream: Stream) -> Sightings:
    """Where the chains settle, once the stuck ones have been cooled again along their walls.

    Measuring the walls takes about `draws` evaluations at most.
    """
    is_stuck, chains = cooled.is_stuck, cooled.chains
    means, noises, normals = cooled.means.copy(), cooled.noises.copy(), np.zeros_like(cooled.means)
    numbers = np.full(is_stuck.size, -1)
    if not is_stuck.any():
        return Sightings(means, noises, chains.heights, normals, numbers)
    stuck = chains.only(is_stuck)
    owners, walls, numbers[is_stuck] = _walls(landscape, stuck, draws, stream.child("walls"))
    nearest = walls[:, numbers[is_stuck]]
    slid = cool(landscape, stuck, stream.child("slide"), nearest)
    means[:, is_stuck], noises[is_stuck], normals[:, is_stuck] = slid.means, slid.noises, nearest
    # A curved wall stops even a sliding chain. Its plane's nearest point to the origin is then
    # the best guess at where the region's mass lies.
    is_curved = slid.is_stuck[owners]
    feet = walls * np.sum(walls * stuck.points[:, owners], axis=0)
    return Sightings(
        np.hstack([means, feet[:, is_curved]]),
        np.append(noises, np.full(is_curved.sum(), _FOOT_NOISE)),
        np.append(chains.heights, stuck.heights[owners][is_curved]),
        np.hstack([normals, walls[:, is_curved]]),
        np.append(numbers, np.flatnonzero(is_curved)),
    )


def _walls(
    landscape: Landscape, stuck: Chains, draws: int, stream: Stream
) -> tuple[list[int], Array, NDArray[np.int_]]:
    """The chains whose walls were measured, those walls' normals, and each chain's nearest."""
    dimension, points = landscape.dimension, stuck.points
    axes = np.eye(dimension) if dimension <= _MOST_AXES else landscape.coarse
    owners, walls = [], []
    gaps, nearest = np.full(points.shape[1], np.inf), np.zeros(points.shape[1], int)
    for wall in range(min(max(draws // (_HALVINGS * len(axes)), 4), _MOST_WALLS)):
        if not (unexplained := np.flatnonzero(gaps > _SAME_WALL)).size:
            break
        owner = int(unexplained[np.argmin(np.sum(points[:, unexplained] ** 2, axis=0))])
        point = points[:, owner, None]
        normal = wall_normal(landscape, point, stuck.heights[owner], axes, stream.child(wall))
        distances = np.abs(normal @ (points - point))
        nearest[distances < gaps] = wall
        gaps = np.minimum(gaps, distances)
        owners.append(owner)
        walls.append(normal)
    return owners, np.transpose(walls), nearest


def wall_normal(
    landscape: Landscape, point: Array, height: float, axes: Array, stream: Stream
) -> Array:
    """The unit normal n, in the span of `axes`, of the nearest surface where |G| has halved.

    From a point moved by h along axis j, a ray u meets that surface h n_j / (n · u) sooner.
    """
    level = height - np.log(2)
    rays = axes.T @ stream.normals(len(axes), 8)
    rays, reaches = np.hstack([rays, -rays]), np.full(16, -16.0)
    for halving in range(_HALVINGS):  # On a log scale, since the wall may be at any distance.
        further = reaches + 8 / 2**halving
        is_inside = landscape.heights(point + rays * np.exp(further)) > level
        reaches = np.where(is_inside, further, reaches)
    ray, reach = rays[:, reaches.argmin(), None], np.exp(reaches.min())
    starts, distances = point + reach / 2 * axes.T, np.full(len(axes), reach / 2)
    # The last column, which is not moved, is what the others are measured against.
    starts, distances = np.hstack([starts, point]), np.append(distances, reach / 2)
    for halving in range(1, _HALVINGS + 1):
        further = distances + reach / 2**halving
        is_inside = landscape.heights(starts + ray * further) > level
        distances = np.where(is_inside, further, distances)
    normal = (distances[-1] - distances[:-1]) @ axes
    return normal / (np.linalg.norm(normal) or 1)
