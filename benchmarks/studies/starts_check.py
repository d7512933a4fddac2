"""Show what would make the limit on starts bind: `python -m heatpump_tariff.benchmarks.studies.starts_check`.

Each development home is tuned without that limit: as it is drawn, and with one thing changed.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...envs.core.calendar import STEPS_PER_DAY
from ...envs.homes.drawn import Home, draw_home
from ..runner.engines import DIED, execute
from ..suites import HOMES_DEV
from ..task import Task
from ..tuning import tune

CHANGES: dict[str, Callable[[Home], dict[str, Any]]] = {
    "As drawn": lambda home: {},
    "In April": lambda home: {"month": "april"},
    "With a heat pump that is on or off": lambda home: {
        "house": replace(home.house, heat_pump=replace(home.house.heat_pump, lowest_speed=1.0))
    },
}


def unlimited_starts_per_day(number: int, change: str, budget: int = HOMES_DEV.budget) -> float:
    """Of the cheapest comfortable setting that `trust-region` finds in this home; NaN if it finds none."""
    arguments = {"home": number, "max_starts_per_day": STEPS_PER_DAY} | CHANGES[change](draw_home(number))
    best = tune(
        Task(arguments, HOMES_DEV.controller, objective=HOMES_DEV.objective), "trust-region", budget
    ).best
    return best.outcome.starts_per_day if best and best.outcome else np.nan


def main() -> None:
    limits = np.array([draw_home(number).max_starts_per_day for number in HOMES_DEV.homes])
    print("| Development homes | Comfortable | Starts a day, median | Most | Above the home's limit |")
    print("|---|--:|--:|--:|--:|")
    for change in CHANGES:
        jobs = [partial(unlimited_starts_per_day, number, change) for number in HOMES_DEV.homes]
        found = [starts for _, starts in sorted(execute(jobs, None, None))]
        if None in found:
            raise SystemExit(DIED)
        starts = np.array(found, float)
        counts = np.isfinite(starts).sum(), (starts > limits).sum()
        print(
            f"| {change} | {counts[0]} | {np.nanmedian(starts):.1f} | {np.nanmax(starts):.1f} | {counts[1]} |"
        )


if __name__ == "__main__":
    main()
