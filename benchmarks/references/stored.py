"""Each cell's frozen reference bill, beside the outcomes of the baseline and the QP MPC."""

from pathlib import Path

import pandas as pd

from ...envs.core.errors import InputError
from ...envs.core.stored import read_stored
from ..runner.entries import Record
from ..suites import QUICK, STANDARD, SUITES, Suite, find_suite

FOLDER = Path(__file__).parents[1] / "data"


def reference_file(suite: Suite) -> Path:
    source = STANDARD if suite is QUICK else suite
    return FOLDER / f"references-{source.name}-{source.version}.json"


def frozen_record(suite: Suite) -> Record:
    """The suite's settings when its references were made. Unlike `suite.record()`, this needs no weather."""
    return QUICK.record() if suite is QUICK else read_stored(reference_file(suite), "references")["suite"]


def load_references(suite: str | Suite = "standard") -> pd.DataFrame:
    """The best bill known in each cell, against which regret is measured.

    Args:
        suite: A built-in suite or its name.

    Returns:
        A row for each `contract` and `month`: `reference_eur` with its `parameters`, and the bills
        `baseline_eur` and `qp_eur` of the untuned controllers, with `baseline_feasible` and `qp_feasible`.
    """
    suite = find_suite(suite)
    if suite not in SUITES.values():
        raise InputError(f"Only {', '.join(SUITES)} have reference bills, not your own suite {suite.name}.")
    stored = read_stored(reference_file(suite), "references")["cells"]
    return pd.DataFrame(
        {
            "contract": cell["contract"],
            "month": cell["month"],
            "reference_eur": cell["reference"]["bill_eur"],
            "parameters": cell["parameters"],
            "baseline_eur": cell["baseline"]["bill_eur"],
            "baseline_feasible": cell["baseline"]["feasible"],
            "qp_eur": cell["qp-mpc"]["bill_eur"],
            "qp_feasible": cell["qp-mpc"]["feasible"],
        }
        for cell in stored
        if (cell["contract"], cell["month"]) in suite.cells
    )
