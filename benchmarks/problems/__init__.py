"""Expectations over standard normals that others posed, or that have several or thin regions.

Their true values, and how each was computed, are in tests/reference/regions.csv.
"""

from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from lsis_cli.arrays import Array


class Expectation(NamedTuple):
    function: Callable[[Array], ArrayLike]
    dimension: int
