"""Result files as pandas tables."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from ...envs.core.errors import InputError
from ..entries import OUTCOME_FIELDS, Entry, Record, check_same_suite, entry_files, objective_of, read_entry
from ..protocols.own_month import held_share

_KEY = ["entry", "contract", "month", "seed"]
_RUN_FIELDS = (
    "error", "verdict", "failure", "tuner_seconds", "cpu_seconds", "seconds", "parameters", "summary",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Results:
    """The entries of one suite as pandas tables. The manual lists the columns and units."""

    suite: Record
    """The suite's name, version and settings."""
    entries: pd.DataFrame
    """A row for each tuner or controller."""
    runs: pd.DataFrame
    """A row for each cell and seed, with its answer."""
    trials: pd.DataFrame
    """A row for each evaluation."""


def load_results(*places: str | os.PathLike[str]) -> Results:
    """Read result files into tables.

    Args:
        places: Folders that `benchmark` or `evaluate` wrote, or single files, all of one suite and version.

    Returns:
        Their entries, runs and trials. Unfinished entries are included.
    """
    return tabulate(read_entries(places))


def read_entries(places: Sequence[str | os.PathLike[str]]) -> list[Entry]:
    files = {path.resolve(): path for place in places for path in entry_files(place)}
    if not files:
        named = ", ".join(map(str, places))
        raise InputError(f"There are no result files in {named}. Give the --out of benchmark or evaluate.")
    entries = [read_entry(path) for path in files.values()]
    check_together(entries)
    return entries


def check_together(entries: Sequence[Entry]) -> None:
    suite, seen = entries[0].header["suite"], dict[str, Entry]()
    for entry in entries:
        check_same_suite(suite, entry, f"It cannot be compared with {entries[0].path}: load them apart.")
        if seen.setdefault(entry.name, entry) is not entry:
            raise InputError(
                f"{seen[entry.name].path} and {entry.path} are both named {entry.name!r}. Leave one out."
            )


def tabulate(entries: Sequence[Entry]) -> Results:
    runs = pd.DataFrame(
        [_run_row(entry, run) for entry in entries for run in entry.runs],
        columns=[*_KEY, "kind", "feasible", *OUTCOME_FIELDS, "evaluations", *_RUN_FIELDS],
    ).astype({"feasible": bool} | dict.fromkeys(OUTCOME_FIELDS, float))
    trials = pd.DataFrame(
        [row for entry in entries for run in entry.runs for row in _trial_rows(entry, run)],
        columns=[*_KEY, "evaluation", "bill_eur", "feasible", "violation", "constraints", "parameters"],
    ).astype({"bill_eur": float, "violation": float})
    trials = trials.astype({"feasible": "boolean" if trials["feasible"].hasnans else bool})
    suite, records = entries[0].header["suite"], [run for entry in entries for run in entry.runs]
    runs["years"] = [run.get("years", []) for run in records]
    if (objective := objective_of(entries[0].header)) != "bill_eur":
        trials = trials.rename(columns={"bill_eur": objective})
        runs[objective] = [(run["outcome"] or {}).get(objective, math.nan) for run in records]
    if "other_years" in suite:
        runs["held_share"] = [held_share(_last_answer(run) or run) for run in records]
    if any(answers := list(map(_last_answer, records))):
        has_answer = np.array(list(map(bool, answers)))
        runs.loc[has_answer, objective] = [_mean_score(answer) for answer in answers if answer]
        runs.loc[has_answer, "feasible"] = runs["held_share"] == 1
    if "training_years" in suite:
        trials["year"] = [year for run in records for year in _training_years(run)]
    return Results(suite, pd.DataFrame(map(_entry_row, entries)), runs, trials)


def _last_answer(run: Record) -> Record | None:
    return run["answers"][-1] if run.get("answers") else None


def _mean_score(answer: Record) -> float:
    return fmean([year[0] if year else math.nan for year in answer["other_years"]] or [math.nan])


def _training_years(run: Record) -> list[int]:
    return [0] * len(run["trials"]) + [month[0] for month in run.get("training", ())]


def _entry_row(entry: Entry) -> Record:
    kept = "kind", "about", "tuner", "controller", "box", "cells", "seeds", "versions"
    return {"entry": entry.name, **{key: entry.header[key] for key in kept}} | {
        "runs": len(entry.runs),
        "lost_runs": sum(run["error"] is not None for run in entry.runs),
        "complete": not entry.missing,
        "path": entry.path,
    }


def _run_row(entry: Entry, run: Record) -> list[Any]:
    outcome = run["outcome"] or {}
    return [
        *(entry.name, run["contract"], run["month"], run["seed"], entry.header["kind"]),
        outcome.get("feasible", False),
        *(outcome.get(name, math.nan) for name in OUTCOME_FIELDS),
        len(run["trials"] or run.get("training", ())),
        *(run[name] for name in _RUN_FIELDS),
    ]


def _trial_rows(entry: Entry, run: Record) -> Iterator[list[Any]]:
    key, box = (entry.name, run["contract"], run["month"], run["seed"]), entry.header["box"]
    for number, trial in enumerate(run["trials"], start=1):
        bill_eur, *constraints = trial[len(box) :] or [math.nan]
        violation = sum(max(value, 0.0) for value in constraints)
        feasible = not math.isnan(bill_eur) and violation == 0
        yield [*key, number, bill_eur, feasible, violation, constraints, dict(zip(box, trial, strict=False))]
    for number, (_, *month) in enumerate(run.get("training", ()), start=1):
        yield [*key, number, month[0] if month else math.nan, pd.NA, math.nan, [], {}]
