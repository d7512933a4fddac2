"""PMV and PPD (ISO 7730) as functions of the zone temperature, read from the table of `pmv_table`."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.jit.compiled import inner_kernel

COLDEST_C, HOTTEST_C, CELLS_PER_K = -40.0, 80.0, 8
KNOT_C, KNOT_PMV, SLOPE_PER_K, FIRST_KNOT_OF_CELL = range(4)


def pmv_of(table: Floats, temperatures_c: Floats) -> Floats:
    return np.interp(temperatures_c, table[:, KNOT_C], table[:, KNOT_PMV])


def comfort_band_c(table: Floats, pmv_limit: float) -> tuple[float, float]:
    """The temperatures at which PMV is minus and plus the limit."""
    rising_pmv = np.maximum.accumulate(table[:, KNOT_PMV])
    low_c, high_c = np.interp([-pmv_limit, pmv_limit], rising_pmv, table[:, KNOT_C]).tolist()
    return low_c, high_c


@inner_kernel
def pmv_at(table: Floats, temperature_c: float) -> float:
    within_c = min(max(temperature_c, COLDEST_C), HOTTEST_C - 1 / CELLS_PER_K)
    knot = int(table[np.uintp(int((within_c - COLDEST_C) * CELLS_PER_K)), FIRST_KNOT_OF_CELL])
    knot += table[np.uintp(knot + 1), KNOT_C] <= within_c  # most cells have one or two knots: no branch
    while table[np.uintp(knot + 1), KNOT_C] <= within_c:
        knot += 1
    row = table[np.uintp(knot)]
    pmv: float = row[KNOT_PMV] + row[SLOPE_PER_K] * (within_c - row[KNOT_C])
    return pmv


@inner_kernel
def ppd_at(pmv: float) -> float:
    squared = pmv * pmv
    return 100 - 95 * math.exp(-0.03353 * squared * squared - 0.2179 * squared)
