"""Tabulates pythermalcomfort's PMV against the zone temperature, so that kernels can look it up.

`python -m heatpump_tariff.envs.household.pmv_table FILE` writes the table that ships for the defaults.
Given a folder, it writes the tables of the drawn homes' conditions too.
"""

import sys
import warnings
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.cache import cached_text
from .comfort import HOME_CONDITIONS, STANDARD_CONDITIONS, ComfortConditions
from .pmv import CELLS_PER_K, COLDEST_C, FIRST_KNOT_OF_CELL, HOTTEST_C, KNOT_C, KNOT_PMV, SLOPE_PER_K

_TOLERANCE_PMV, _NARROWEST_K = 3e-6, 1e-10
_DATA_FOLDER = Path(__file__).parents[1] / "data"
_SHIPPED = {STANDARD_CONDITIONS: "pmv.csv"} | {one: f"pmv-home-clo{one.clo}.csv" for one in HOME_CONDITIONS}


@cache
def pmv_table(clo: float, met: float, air_speed_m_s: float = 0.1, humidity_percent: float = 50.0) -> Floats:
    """The knots of a piecewise linear PMV, with the columns named above."""
    knots_c, pmv = _knots(ComfortConditions(*map(float, (clo, met, air_speed_m_s, humidity_percent)))).T
    table = np.zeros((len(knots_c), 4))
    table[:, KNOT_C], table[:, KNOT_PMV] = knots_c, pmv
    table[:-1, SLOPE_PER_K] = np.diff(pmv) / np.diff(knots_c)
    cell_starts_c = _cell_edges_c()
    table[: len(cell_starts_c), FIRST_KNOT_OF_CELL] = np.searchsorted(knots_c, cell_starts_c)
    return table


def compute_knots(
    clo: float, met: float, air_speed_m_s: float = 0.1, humidity_percent: float = 50.0
) -> Floats:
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
                air_speed_m_s,
                humidity_percent,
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


def _as_csv(knots: Floats) -> str:
    return "temperature_c,pmv\n" + "".join(f"{zone_c:.17g},{pmv:.9f}\n" for zone_c, pmv in knots)


def _cell_edges_c() -> Floats:
    return np.arange(COLDEST_C * CELLS_PER_K, HOTTEST_C * CELLS_PER_K + 1) / CELLS_PER_K


def write_knots(knots: Floats, path: Path) -> None:
    path.write_text(_as_csv(knots), encoding="utf-8")


def _knots(conditions: ComfortConditions) -> Floats:
    # Importing pythermalcomfort takes seconds, which every worker would otherwise pay.
    if conditions in _SHIPPED:
        text = (_DATA_FOLDER / _SHIPPED[conditions]).read_text(encoding="utf-8")
    else:
        name = "-".join(["pmv", version("pythermalcomfort"), *map(repr, conditions)])
        text = cached_text(f"{name}.csv", lambda: _as_csv(compute_knots(*conditions)))
    return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1)


if __name__ == "__main__":
    target = Path(sys.argv[1])
    files = (
        {one: target / name for one, name in _SHIPPED.items()}
        if target.is_dir()
        else {STANDARD_CONDITIONS: target}
    )
    for one, path in files.items():
        write_knots(compute_knots(*one), path)
