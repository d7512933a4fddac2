"""Each cell's frozen reference, beside the outcomes of the baseline and the QP MPC."""

import math
from pathlib import Path

import pandas as pd

from ...envs.core.errors import InputError
from ...envs.core.stored import read_stored
from ..entries import Record
from ..suites import (
    HOMES_DEV,
    HOMES_QUICK,
    QUICK,
    STANDARD,
    SUITES,
    WHOLE_HOMES_DEV,
    WHOLE_HOMES_QUICK,
    Cell,
    Suite,
    find_suite,
)

FOLDER = Path(__file__).parents[1] / "data"
_PART_OF = {QUICK: STANDARD, HOMES_QUICK: HOMES_DEV, WHOLE_HOMES_QUICK: WHOLE_HOMES_DEV}


def reference_file(suite: Suite) -> Path:
    source = _PART_OF.get(suite, suite)
    return FOLDER / f"references-{source.name}-{source.version}.json"


def has_references(suite: Suite) -> bool:
    """No rank in whole homes depends on references, so those suites may lack them."""
    return suite in SUITES.values() and reference_file(suite).is_file()


def frozen_record(suite: Suite) -> Record:
    """The suite's settings when its references were made. Unlike `suite.record()`, this needs no weather."""
    if suite in _PART_OF or suite.has_whole_homes:
        return suite.record()
    return dict(read_stored(reference_file(suite), "references")["suite"])


def load_references(suite: str | Suite = "standard") -> pd.DataFrame:
    """The best objective known in each cell, against which regret is measured.

    Args:
        suite: A built-in suite or its name.

    Returns:
        A row for each `contract` and `month`, with amounts of the suite's objective in EUR: `reference_eur`
        with its `parameters`, and `baseline_eur` and `qp_eur` of the untuned controllers, with
        `baseline_feasible` and `qp_feasible`. Drawn homes also have `home`, and the tuned `thermostat_eur`
        with its `thermostat_parameters`, which are missing where no thermostat met the limits. Whole homes
        have only `home`, `reference_eur` and `parameters`.
    """
    suite = find_suite(suite)
    if suite not in SUITES.values():
        raise InputError(f"Only {', '.join(SUITES)} have reference bills, not your own suite {suite.name}.")
    if not has_references(suite):
        raise InputError(f"No best known scores come with {suite.name}.")
    stored, cells = read_stored(reference_file(suite), "references")["cells"], suite.cells
    return pd.DataFrame(_row(cell, suite) for cell in stored if (cell["contract"], cell["month"]) in cells)


def _row(cell: Record, suite: Suite) -> Record:
    row = {
        "contract": cell["contract"],
        "month": cell["month"],
        "reference_eur": cell["reference"][suite.objective],
        "parameters": cell["parameters"],
    }
    home = Cell(cell["contract"], cell["month"]).home
    if suite.has_whole_homes:
        return row | {"home": home}
    row |= {
        "baseline_eur": cell["baseline"][suite.objective],
        "baseline_feasible": cell["baseline"]["feasible"],
        "qp_eur": cell["qp-mpc"][suite.objective],
        "qp_feasible": cell["qp-mpc"]["feasible"],
    }
    if home is not None:
        thermostat = cell.get("thermostat", {})
        row["home"] = home
        row["thermostat_eur"] = thermostat.get(suite.objective, math.nan)
        row["thermostat_parameters"] = thermostat.get("parameters")
    return row
