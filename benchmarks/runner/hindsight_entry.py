"""The row `hindsight` of the controllers' table: a searched schedule for each month that scores them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from ...envs.core.arrays import Floats
from ...envs.env import HeatPumpTariffEnv
from ..hindsight import hindsight
from ..suites import Cell, Suite
from ..task import Task
from .entries import Record, entry_files, read_entry
from .jobs import Entrant, Job
from .rerun import is_built_in, month_arguments, stored_entrant
from .unseen_years import HINDSIGHT, is_within_limits, scoring_years, years_record


def with_hindsight(entrant: Entrant, suite: Suite, folder: str | os.PathLike[str] | None) -> Entrant:
    """Each month's search starts from the cheapest built-in entry in the folder that kept the limits."""
    files = entry_files(folder) if folder is not None and Path(folder).expanduser().is_dir() else []
    rivals = [entry for entry in map(read_entry, files) if is_built_in(entry)]
    months = [
        (year[suite.objective], (run["contract"], year["year"]), entry, run)
        for entry in rivals
        for run in entry.runs
        for year in run.get("years", ())
        if is_within_limits(year)
    ]
    months.sort(key=lambda month: -month[0])  # so that the cheapest is the one that stays
    starts = {key: stored_entrant(entry, run["parameters"]) for _, key, entry, run in months}
    extras: Record = {"controller": {"agent": HINDSIGHT, "parameters": {}, "model": None}}
    return replace(entrant, procedure=partial(_search, starts), extras=extras)


def _search(starts: Mapping[tuple[str, int], Entrant], job: Job, task: Task) -> Record:
    found = {}
    for year in scoring_years(job.cell):
        rival = starts.get((job.cell.contract, year))
        known: Sequence[Floats] = [_played_speeds(rival, job.suite, job.cell, year)] if rival else []
        found[year] = hindsight(month_arguments(task, year), known)
    record = years_record({year: one.outcome for year, one in found.items()}, task.objective)
    for month in record["years"]:
        month["schedule"] = found[month["year"]].text
    return record


def _played_speeds(entrant: Entrant, suite: Suite, cell: Cell, year: int) -> Floats:
    """The speed at which a built-in entrant runs the heat pump in each step of that month."""
    task = entrant.task(suite, cell)
    with task.open() as simulator:
        simulator.run(task.controller, year)
        return cast(HeatPumpTariffEnv, simulator.env.unwrapped).trace().modulation
