"""`heatpump-tariff evaluate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, cast

from . import terminal
from .flags import AgentFlags, Json, Workers, split_names
from .progress import progress
from .running import (
    Contracts,
    Homes,
    Months,
    Replay,
    RetryLost,
    Scheduler,
    chosen_cells,
    plain_rows,
    suite_or_default,
    trouble,
)

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from ..benchmarks.protocols.controllers import ByMonths
    from ..benchmarks.suites import Suite

_HABITS = {
    "pmv_p80": ("|PMV|\n80 %", ".3f"),
    "mean_occupied_c": ("Mean\n°C", ".1f"),
    "peak_kw": ("Peak\nkW", ".2f"),
    "starts_per_day": ("Starts\na day", ".1f"),
}


def evaluate(
    *,
    out: Path | None = None,
    name: str | None = None,
    about: str = "",
    suite: str | None = None,
    contracts: Contracts = None,
    months: Months = None,
    homes: Homes = None,
    years: int | None = None,
    tuner: str | None = None,
    forecast_steps: int | None = None,
    context: bool = False,
    wrappers: str | None = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_lost: RetryLost = False,
    replay: Replay = None,
    as_json: Json = False,
    agent: AgentFlags | None = None,
) -> int:
    """Score a controller or a trained policy on a suite's cells. The exit status is 1 if it fails in one.

    Parameters
    ----------
    out
        Keep the entry in this folder, for leaderboard. Repeating the command then goes on where it stopped.
    name
        The entry's name; the agent's by default.
    about
        A description to keep with it, such as how it was trained.
    suite
        whole-homes or homes for a figure to publish, each also with -dev or -quick; or standard (the
        default), quick or paper. A drawn home scores unseen years, and there --agent hindsight searches for
        the cheapest schedule.
    years
        For a slow controller, only so many of each home's first scored years. The board then adds a table
        with all controllers on just those months.
    tuner
        First tune the agent in each cell with this tuner and the suite's budget; in a drawn home, over
        development years.
    forecast_steps
        For a policy that was trained with another forecast length than 36.
    context
        For a policy that was trained with the env's context=True.
    wrappers
        The wrappers that the policy was trained behind, as file.py:name with commas between them. Each is
        a function from an env to the wrapped env.
    """
    from ..benchmarks.entries import HINDSIGHT
    from ..benchmarks.runner import evaluation
    from ..benchmarks.runner.running import tuner_name
    from ..benchmarks.suites import find_suite

    agent = agent or AgentFlags()
    found = find_suite(suite := suite_or_default(suite))
    protocol = cast("ByMonths", found.protocol("controller"))
    chosen_contracts, chosen_months = chosen_cells(found, contracts, months, homes)
    is_hindsight = agent == AgentFlags(agent=HINDSIGHT)
    if name is None and Path(agent.agent).is_file():
        name = Path(agent.agent).stem + (f" tuned by {tuner_name(tuner)}" if tuner else "")
    with progress(suite, out) as tell:
        results = evaluation.evaluate(
            HINDSIGHT if is_hindsight else agent.task({}).controller if tuner else agent.controller(),
            out,
            name=name,
            about=about,
            suite=suite,
            contracts=chosen_contracts,
            months=chosen_months,
            years=years,
            tuner=tuner,
            forecast_steps=forecast_steps,
            wrappers=() if wrappers is None else split_names("--wrappers", wrappers),
            context=context,
            workers=workers,
            scheduler=scheduler,
            retry_lost=retry_lost,
            replay=replay,
            on_progress=tell,
        )
    runs = _scored_months(results.runs, found, protocol, years)
    finished = runs[runs["bill_eur"].notna()]
    entry, status = results.entries.iloc[0], int(runs["bill_eur"].isna().any())
    if as_json:
        means = _means(finished, found.objective).to_frame().T
        terminal.print_json(
            {
                "name": entry["entry"],
                "suite": suite,
                "suite_version": results.suite["version"],
                "file": out and str(entry["path"]),
                "feasible_cells": int(runs["feasible"].sum()),
                "mean": plain_rows(means)[0],
                "cells": plain_rows(runs.drop(columns=["entry", "kind", "seed"])),
                "notes": trouble(results.runs, out is not None),
            }
        )
        return status
    terminal.say(f"{entry['entry']} on suite {suite}, version {results.suite['version']}")
    _print_months(finished, protocol.quoted, found.objective)
    limits, unit = protocol.counts
    terminal.say(f"Within {limits} in {runs['feasible'].sum()} of {len(runs)} {unit}.")
    if runs["decision_s"].notna().any() and not is_hindsight:
        terminal.say(f"A decision takes {1000 * runs['decision_s'].mean():.3g} ms.")
    for line in trouble(results.runs, out is not None):
        terminal.say(line, "red")
    terminal.say(
        f"Saved to {entry['path']}" if out else "To keep this for the leaderboard, add --out FOLDER."
    )
    return status


def _scored_months(runs: "DataFrame", suite: "Suite", protocol: "ByMonths", count: int | None) -> "DataFrame":
    """A row for each month, with what each yardstick costs in it."""
    import pandas as pd

    from ..benchmarks.cells import Cell
    from ..leaderboard import Board

    cells = list(map(Cell, runs["contract"], runs["month"]))
    basis, rows = Board(suite, ()).basis(cells, years=count), []
    others_eur = {name.replace("-", "_"): protocol.costs_eur(basis, name) for name in protocol.yardsticks}
    for cell, run in zip(cells, runs.to_dict("records"), strict=True):
        years = {one["year"]: one for one in run.pop("years")}
        for month in protocol.months(suite, cell)[:count]:
            row = run | {key: value for key, value in years.get(month.year, {}).items() if key in run}
            row |= {} if month.year is None else {"year": month.year}
            for name, costs_eur in others_eur.items():
                row[f"{name}_eur"] = costs_eur.get(month, math.nan)
                row[f"saving_vs_{name}"] = _saving(row[suite.objective], row[f"{name}_eur"])
            rows.append(row)
    return pd.DataFrame(rows)


def _saving(own_eur: float, other_eur: float) -> float:
    """A sunny month's score can be zero or negative."""
    return (other_eur - own_eur) / (abs(other_eur) or math.nan)


def _means(runs: "DataFrame", objective: str) -> "Series[float]":
    """A saving is that of the mean cost, as on the leaderboard."""
    means = runs[list(dict.fromkeys([objective, "bill_eur", *_HABITS, "decision_s"]))].mean()
    for column in runs.filter(like="saving_vs_").columns:
        means[column] = _saving(means[objective], runs[f"{column.removeprefix('saving_vs_')}_eur"].mean())
    return means


def _print_months(runs: "DataFrame", yardsticks: tuple[str, ...], objective: str) -> None:
    if runs.empty:
        return
    columns = {
        objective: (f"{objective.removesuffix('_eur').title()}\nEUR", ".2f"),
        **{f"saving_vs_{name.replace('-', '_')}": (f"Saves vs\n{name}", ".1%") for name in yardsticks},
        **_HABITS,
    }
    if objective == "score_eur":
        del columns["pmv_p80"]  # each home's limit judges its own percentile, in its worst week
    rows = []
    for month, own in [*runs.groupby("month", sort=False), ("all", runs)]:
        means = _means(own, objective)
        figures = (
            format(means[column], form).replace("%", " %").replace("nan %", "-")
            for column, (_, form) in columns.items()
        )
        rows.append([str(month), f"{own['feasible'].sum()} of {len(own)}", *figures])
    terminal.print_table(["Mean of", "Within\nlimits", *(heading for heading, _ in columns.values())], rows)
