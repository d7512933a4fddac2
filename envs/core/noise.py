"""Noise as a pure function of a key and a counter, so that it needs no generator and replays exactly."""

import math

import numpy as np

from .jit.compiled import inner_kernel

SENSOR, OUTDOOR, SUN = range(3)  # independent streams

# The constants of the SplitMix64 mixer (Steele, Lea and Flood, 2014).
_STRIDE, _FIRST_FACTOR = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)
_QUARTER_MAX = 0xFFFF
_EVEN_QUARTERS, _LOWER_HALF = np.uint64(0x0000FFFF0000FFFF), np.uint64(0xFFFFFFFF)
NOISE_PER_COUNT = math.sqrt(3) / _QUARTER_MAX


@inner_kernel
def bell_noise(key: float, stream: int, step: int) -> float:
    """Mean 0 and variance 1: the sum of four uniform numbers, so bell-shaped and within 3.5 of zero."""
    return bell_count(key, stream, step) * NOISE_PER_COUNT


@inner_kernel
def bell_count(key: float, stream: int, step: int) -> float:
    """`bell_noise` as a whole multiple of `NOISE_PER_COUNT`."""
    bits = np.uint64(key) + np.uint64(4 * step + stream) * _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_FACTOR
    bits = bits ^ (bits >> np.uint64(31))
    # The four quarters are added in pairs, two of which fit side by side.
    pairs = (bits & _EVEN_QUARTERS) + ((bits >> np.uint64(16)) & _EVEN_QUARTERS)
    total = (pairs & _LOWER_HALF) + (pairs >> np.uint64(32))
    return float(np.int64(total) - 2 * _QUARTER_MAX)
