"""`exp` and `log` on vectors, for which numba has no library.

The coefficients are Chebyshev interpolants, lowest power first.
"""

import math

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline, kernel
from lsis_cli.kernels.simd import (
    WIDTH,
    Lanes,
    at_least,
    at_most,
    bits_of,
    by_precision,
    from_bits,
    load,
    store,
)

# (exp(r) - 1) / r for |r| <= `NEAR_ZERO`. It gives exp(r) within 3e-12.
_EXPM1 = (
    0.9999999999955096, 0.49999999999955164, 0.16666666786302664, 0.041666666786193796,
    0.008333283539935003, 0.0013888839125333406, 0.00019907568657746274, 2.486786208255446e-05,
)  # fmt: skip
# 2 atanh(s) / s as a function of s², for |s| <= 3 - 2√2.
_ATANH = (
    2.0000000000000004, 0.6666666666655292, 0.40000000061741614, 0.2857141602110767,
    0.22223434547517906, 0.18121934431215214, 0.16837659970680488,
)  # fmt: skip
# The same two for single precision, within 6e-9 and 7e-10.
_EXPM1_SINGLE = (1.00000001, 0.500000002, 0.166665052, 0.041666465, 0.00836914851, 0.0013933641)
_ATANH_SINGLE = (2.0, 0.666668153, 0.399748505, 0.299243905)

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROOT_HALF_BITS_SINGLE = int(np.float32(math.sqrt(0.5)).view(np.int32))
_ONE_BITS = int(np.float64(1.0).view(np.int64))
_LOG_2 = math.log(2.0)

NEAR_ZERO = 0.3465
"""Just under log(2) / 2, beyond which `times_exp` takes out a power of two."""


@inline
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule on the even and odd powers apart, so that the two chains overlap."""
    square = x * x
    last = len(coefficients) - 1
    high = square * coefficients[last] + coefficients[last - 2]
    low = square * coefficients[last - 1] + coefficients[last - 3]
    for power in range(last - 4, -1, -2):
        high = high * square + coefficients[power]
    for power in range(last - 5, -1, -2):
        low = low * square + coefficients[power]
    return high * x + low if last % 2 else low * x + high


@inline
def times_exp(value: Lanes, x: Lanes) -> Lanes:
    """`value` × exp(x). The factor is held within 2^±1000, or 2^±30 in singles."""
    most, digits, bias = by_precision(x, (1000 * _LOG_2, 52, 1023), (30 * _LOG_2, 23, 127))
    x = at_least(at_most(x, most), -most)
    # Adding this rounds to an integer and leaves it in the low bits.
    rounder = 1.5 * (1 << digits)
    rounded = x * (1 / _LOG_2) + rounder
    power_of_two = from_bits((bits_of(rounded) + bias) << digits)
    return times_exp_near_zero(value, x - (rounded - rounder) * _LOG_2) * power_of_two


@inline
def times_exp_near_zero(value: Lanes, x: Lanes) -> Lanes:
    """The same bits as `times_exp` for |x| <= `NEAR_ZERO`, in half of the instructions."""
    coefficients = by_precision(x, _EXPM1, _EXPM1_SINGLE)
    ratio = x * coefficients[-1] + coefficients[-2]
    for degree in range(len(coefficients) - 3, -1, -1):
        ratio = ratio * x + coefficients[degree]
    return value + (value * x) * ratio


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive, normal number x = 2^exponent · mantissa."""
    digits, bias, root_half = by_precision(
        x, (52, 1023, _ROOT_HALF_BITS), (23, 127, _ROOT_HALF_BITS_SINGLE)
    )
    bits = bits_of(x) + ((bias << digits) - root_half)
    mantissa = from_bits((bits & ((1 << digits) - 1)) + root_half)
    # Most vector units cannot convert a 64-bit integer, so plant it in the low bits of 2^digits.
    exponent = from_bits((bits >> digits) | ((bias + digits) << digits)) - ((1 << digits) + bias)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = polynomial(by_precision(x, _ATANH, _ATANH_SINGLE), ratio * ratio)
    return exponent * _LOG_2 + ratio * series


@inline
def open_unit_interval(bits: Lanes) -> Lanes:
    """The centre of the cell of width 2^-52 that the top bits name: never 0 or 1."""
    return from_bits((bits >> 12) | _ONE_BITS) - (1.0 - 2.0**-53)


@kernel
def logs_of(values: Array, least: float) -> Array:
    """Of values that are held at `least` or above. Without AVX-512, NumPy has no vector log."""
    logs = np.ones(-(-values.size // WIDTH) * WIDTH)
    for index, value in enumerate(values.ravel()):
        logs[index] = value
    for index in range(0, logs.size, WIDTH):
        lanes = at_least(load(logs, index), least)
        store(logs, index, log(lanes) + (lanes - lanes))  # NaN stays NaN.
    return logs[: values.size].reshape(values.shape)
