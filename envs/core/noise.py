"""Noise as a pure function of a key and a counter, so that it needs no generator and replays exactly."""

import math

import numpy as np

from .compiled import inner_kernel

SENSOR, OUTDOOR, SUN = range(3)  # independent streams

# The constants of the SplitMix64 mixer (Steele, Lea and Flood, 2014).
_STRIDE, _FIRST_FACTOR = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)
_QUARTER_MAX = 0xFFFF
_TO_UNIT_VARIANCE = math.sqrt(3) / _QUARTER_MAX


@inner_kernel
def bell_noise(key: float, stream: int, step: int) -> float:
    """Mean 0 and variance 1: the sum of four uniform numbers, so bell-shaped and within 3.5 of zero."""
    bits = np.uint64(key) + np.uint64(4 * step + stream) * _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_FACTOR
    bits ^= bits >> np.uint64(31)
    total = 0.0
    for quarter in range(4):
        total += float((bits >> np.uint64(16 * quarter)) & np.uint64(_QUARTER_MAX))
    return (total - 2 * _QUARTER_MAX) * _TO_UNIT_VARIANCE
