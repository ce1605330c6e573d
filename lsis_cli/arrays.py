"""The array type that every layer passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def power_of_two_below(count: int) -> int:
    """The largest power of two that is at most `count`."""
    return 1 << (count.bit_length() - 1)
