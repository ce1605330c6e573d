"""Chances of failure from the TNO reliability challenge, and Keister's (1996) integral.

The limit states follow Baudin and others' otbenchmark (github.com/mbaudin47/otbenchmark, commit
d10cb6b), with each input written as a function of a standard normal. Failure is a value below zero.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from benchmarks.problems import Expectation
from lsis_cli.arrays import Array

_ROOT_2 = math.sqrt(2)


def _lognormal(mean: float, deviation: float, z: Array) -> Array:
    spread = math.sqrt(math.log1p((deviation / mean) ** 2))
    return mean * np.exp(spread * z - spread**2 / 2)


def _rp8(z: Array) -> Array:
    strength = np.array([1, 2, 2, 1]) @ _lognormal(120, 12, z[:4])
    return strength - 5 * _lognormal(50, 10, z[4]) - 5 * _lognormal(40, 8, z[5])


def _rp14(z: Array) -> Array:
    scale = 350 * math.sqrt(6) / math.pi
    gumbel = 1500 - scale * (np.euler_gamma + np.log(np.maximum(-log_ndtr(z[2]), 1e-300)))
    load = np.hypot(gumbel * (400 + 0.1 * z[3]) / 4, 250_000 + 35_000 * z[4])
    return 70 + 10 * ndtr(z[0]) - 32 / (math.pi * (39 + 0.1 * z[1]) ** 3) * load


def _rp35(z: Array) -> Array:
    return np.minimum(2 - z[1] + np.exp(-0.1 * z[0] ** 2) + (0.2 * z[0]) ** 4, 4.5 - z[0] * z[1])


def _rp38(z: Array) -> Array:
    means = np.array([350, 50.8, 3.81, 173, 9.38, 33.1, 0.036])
    x1, x2, x3, x4, x5, x6, x7 = means[:, None] * (1 + 0.1 * z)
    top = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
    return 15.59e4 - x1 * x2**3 / (2 * x3**3) * top / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))


def _rp53(z: Array) -> Array:
    return np.sin(2.5 * (z[0] + 1.5)) + 2 - ((z[0] + 1.5) ** 2 + 4) * (z[1] + 1.5) / 20


def _rp55(z: Array) -> Array:
    gap = np.abs(2 * (ndtr(z[0]) - ndtr(z[1])))
    return np.minimum(0.2 + 0.6 * gap**4 - gap / _ROOT_2, 5 / _ROOT_2 - 2.2 - gap)


def _rp57(z: Array) -> Array:
    wedges = np.maximum(3 - z[0] ** 2 + z[1] ** 3, 2 - z[0] - 8 * z[1])
    return np.minimum(wedges, (z[0] + 3) ** 2 + (z[1] + 3) ** 2 - 4)


def _rp110(z: Array) -> Array:
    first = np.where(z[0] <= 3.5, 0.85 - 0.1 * z[0], 4 - z[0])
    return np.minimum(first, np.where(z[1] <= 2, 2.3 - z[1], 0.5 - 0.1 * z[1]))


def _four_branch(z: Array) -> Array:
    total, gap = np.abs(z[0] + z[1]), np.abs(z[0] - z[1])
    return np.minimum(3 + 0.1 * gap**2 - total / _ROOT_2, 7 / _ROOT_2 - gap)


def _keister(z: Array) -> Array:
    return math.pi ** (len(z) / 2) * np.cos(np.linalg.norm(z, axis=0) / _ROOT_2)


def _failure(limit_state: Callable[[Array], Array], dimension: int = 2) -> Expectation:
    return Expectation(lambda z: limit_state(z) < 0, dimension)


PROBLEMS = {
    "RP8": _failure(_rp8, 6),
    "RP14": _failure(_rp14, 5),
    "RP22": _failure(lambda z: 2.5 - (z[0] + z[1]) / _ROOT_2 + 0.1 * (z[0] - z[1]) ** 2),
    "RP24": _failure(lambda z: 2.5 - 0.7071 * (z[0] - z[1]) + 0.00463 * (3 * (z[0] + z[1])) ** 4),
    "RP25": _failure(lambda z: np.maximum(z[0] ** 2 - 8 * z[1] + 16, -16 * z[0] + z[1] + 32)),
    "RP28": _failure(lambda z: (78_064 + 11_710 * z[0]) * (0.0104 + 0.00156 * z[1]) - 146.14),
    "RP31": _failure(lambda z: 2 - z[1] + 256 * z[0] ** 4),
    "RP33": _failure(lambda z: np.minimum(3 * math.sqrt(3) - z.sum(axis=0), 3 - z[2]), 3),
    "RP35": _failure(_rp35),
    "RP38": _failure(_rp38, 7),
    "RP53": _failure(_rp53),
    "RP54": _failure(lambda z: -log_ndtr(-z).sum(axis=0) - 8.951, 20),
    "RP55": _failure(_rp55),
    "RP57": _failure(_rp57),
    "RP63": _failure(lambda z: 0.1 * np.sum(z[1:] ** 2, axis=0) - 4.5 - z[0], 100),
    "RP75": _failure(lambda z: 3 - z[0] * z[1]),
    "RP77": _failure(lambda z: np.where(z[2] <= 1, 6 + 0.5 * z[0] - z[2], 4 + z[2]) - z[1], 3),
    "RP89": _failure(lambda z: np.minimum(8 - z[0] ** 2 - z[1], 6 - z[0] / 5 - z[1])),
    "RP107": _failure(lambda z: 5 * math.sqrt(10) - z.sum(axis=0), 10),
    "RP110": _failure(_rp110),
    "RP111": _failure(lambda z: 12.5 - np.abs(z[0] * z[1])),
    "four-branch": _failure(_four_branch),
    "keister-9": Expectation(_keister, 9),
    "keister-25": Expectation(_keister, 25),
}
