"""A mean of few points in many dimensions is mostly noise, and a drift off by e costs exp(e²)."""

import math

import numpy as np

from lsis_cli.arrays import Array


def denoised(vector: Array, noise: float, coarse: Array) -> Array:
    """The signal in `vector`, each of whose coordinates has an error of variance `noise`.

    What stands out is kept, among the coordinates or else among the rows of `coarse`, whichever
    promises less error. The rest is shrunk by James and Stein's rule.
    """
    threshold = (2 * math.log(vector.size) + 2) * noise
    amounts = coarse @ vector
    guesses = []
    for kept, count in (
        (vector * (vector**2 > threshold), np.sum(vector**2 > threshold)),
        ((amounts * (amounts**2 > threshold)) @ coarse, np.sum(amounts**2 > threshold)),
    ):
        rest, expected = vector - kept, (vector.size - count) * noise
        # The noise's own length varies too, and in many dimensions that alone is a long drift.
        explained = expected + math.sqrt(2 * expected * noise)
        share = 1 - explained / (rest @ rest) if rest @ rest > explained else 0.0
        guesses.append((count * threshold + share * expected, kept + share * rest))
    return min(guesses, key=lambda guess: guess[0])[1]
