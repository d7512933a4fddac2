"""PMV and PPD (ISO 7730) as functions of the zone temperature, from a table of pythermalcomfort's values.

`python -m heatpump_tariff.envs.pmv FILE` writes the table that ships for the default clothing and activity.
"""

import logging
import math
import os
import sys
import warnings
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from .arrays import Floats
from .comfort import DEFAULT_CLO, DEFAULT_MET
from .compiled import inner_kernel
from .weather.sources import cache_folder

HUMIDITY_PERCENT = 50.0
AIR_SPEED_M_S = 0.1  # relative to the body, as is

COLDEST_C, HOTTEST_C, CELLS_PER_K = -40.0, 80.0, 8
KNOT_C, KNOT_PMV, SLOPE_PER_K, FIRST_KNOT_OF_CELL = range(4)
_TOLERANCE_PMV, _NARROWEST_K = 3e-6, 1e-10
_DEFAULT_FILE = Path(__file__).parent / "data" / "pmv.csv"

_log = logging.getLogger(__name__)


@cache
def pmv_table(clo: float, met: float) -> Floats:
    """The knots of a piecewise linear PMV, with the columns named above."""
    knots_c, pmv = _knots(clo, met).T
    table = np.zeros((len(knots_c), 4))
    table[:, KNOT_C], table[:, KNOT_PMV] = knots_c, pmv
    table[:-1, SLOPE_PER_K] = np.diff(pmv) / np.diff(knots_c)
    cell_starts_c = _cell_edges_c()
    table[: len(cell_starts_c), FIRST_KNOT_OF_CELL] = np.searchsorted(knots_c, cell_starts_c)
    return table


def pmv_of(table: Floats, temperatures_c: Floats) -> Floats:
    return np.interp(temperatures_c, table[:, KNOT_C], table[:, KNOT_PMV])


@inner_kernel
def pmv_at(table: Floats, temperature_c: float) -> float:
    within_c = min(max(temperature_c, COLDEST_C), HOTTEST_C - 1 / CELLS_PER_K)
    knot = int(table[int((within_c - COLDEST_C) * CELLS_PER_K), FIRST_KNOT_OF_CELL])
    while table[knot + 1, KNOT_C] <= within_c:
        knot += 1
    pmv: float = table[knot, KNOT_PMV] + table[knot, SLOPE_PER_K] * (within_c - table[knot, KNOT_C])
    return pmv


@inner_kernel
def ppd_at(pmv: float) -> float:
    squared = pmv * pmv
    return 100 - 95 * math.exp(-0.03353 * squared * squared - 0.2179 * squared)


def compute_knots(clo: float, met: float) -> Floats:
    """Rows of temperature and PMV, dense enough for straight lines between them.

    The standard's iteration makes PMV jump by up to 0.003 wherever it needs one more pass. Halving the
    intervals that a line does not fit closes in on these jumps.
    """
    from pythermalcomfort.models import pmv_ppd_iso

    def exact(zone_c: Floats) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about temperatures outside the standard's range
            result = pmv_ppd_iso(
                zone_c,
                zone_c,
                AIR_SPEED_M_S,
                HUMIDITY_PERCENT,
                met,
                clo,
                limit_inputs=False,
                round_output=False,
            )
        return np.asarray(result.pmv, dtype=np.float64)

    knots_c = _cell_edges_c()
    while True:
        pmv, middles_c = exact(knots_c), (knots_c[:-1] + knots_c[1:]) / 2
        misfit = np.abs(exact(middles_c) - (pmv[:-1] + pmv[1:]) / 2)
        split = (misfit > _TOLERANCE_PMV) & (np.diff(knots_c) > _NARROWEST_K)
        if not split.any():
            return np.column_stack([knots_c, pmv])
        knots_c = np.sort(np.concatenate([knots_c, middles_c[split]]))


def write_knots(knots: Floats, path: Path) -> None:
    np.savetxt(path, knots, fmt=["%.17g", "%.9f"], delimiter=",", header="temperature_c,pmv", comments="")


def _cell_edges_c() -> Floats:
    return np.arange(COLDEST_C * CELLS_PER_K, HOTTEST_C * CELLS_PER_K + 1) / CELLS_PER_K


def _knots(clo: float, met: float) -> Floats:
    if (clo, met) == (DEFAULT_CLO, DEFAULT_MET):
        return np.loadtxt(_DEFAULT_FILE, delimiter=",", skiprows=1)
    # Importing pythermalcomfort takes seconds, which every worker would otherwise pay.
    path = cache_folder() / f"pmv-{version('pythermalcomfort')}-clo{clo!r}-met{met!r}.csv"
    if not path.is_file():
        knots = compute_knots(clo, met)
        partial = path.with_suffix(f".{os.getpid()}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_knots(knots, partial)
            partial.replace(path)
        except OSError as error:
            _log.warning("The PMV table could not be cached, so each process computes it: %s", error)
            return knots
    return np.loadtxt(path, delimiter=",", skiprows=1)


if __name__ == "__main__":
    write_knots(compute_knots(DEFAULT_CLO, DEFAULT_MET), Path(sys.argv[1]))
