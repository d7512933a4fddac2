"""`heatpump-tariff evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING

from . import terminal
from .flags import AgentFlags, Json, Workers, split_names
from .progress import progress
from .running import Contracts, Months, Replay, RetryLost, Scheduler, chosen_cells, plain_rows, trouble

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_COLUMNS = {
    "bill_eur": ("Bill\nEUR", ".2f"),
    "saving_vs_baseline": ("Saves vs\nbaseline", ".1%"),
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
    suite: str = "standard",
    contracts: Contracts = None,
    months: Months = None,
    tuner: str | None = None,
    forecast_steps: int | None = None,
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
        standard, paper or quick.
    tuner
        First tune the agent in each cell with this tuner and the suite's budget.
    forecast_steps
        For a policy that was trained with another forecast length than 36.
    wrappers
        The wrappers that the policy was trained behind, as file.py:name with commas between them. Each is
        a function from an env to the wrapped env.
    """
    from ..benchmarks.references.stored import load_references
    from ..benchmarks.runner import evaluation
    from ..benchmarks.runner.running import tuner_name

    agent = agent or AgentFlags()
    chosen_contracts, chosen_months = chosen_cells(contracts, months)
    if name is None and Path(agent.agent).is_file():
        name = Path(agent.agent).stem + (f" tuned by {tuner_name(tuner)}" if tuner else "")
    with progress(suite, out) as tell:
        results = evaluation.evaluate(
            agent.task({}).controller if tuner else agent.controller(),
            out,
            name=name,
            about=about,
            suite=suite,
            contracts=chosen_contracts,
            months=chosen_months,
            tuner=tuner,
            forecast_steps=forecast_steps,
            wrappers=() if wrappers is None else split_names("--wrappers", wrappers),
            workers=workers,
            scheduler=scheduler,
            retry_lost=retry_lost,
            replay=replay,
            on_progress=tell,
        )
    runs = results.runs.merge(load_references(suite)[["contract", "month", "baseline_eur"]])
    runs["saving_vs_baseline"] = 1 - runs["bill_eur"] / runs["baseline_eur"]
    finished = runs[runs["bill_eur"].notna()]
    entry, status = results.entries.iloc[0], int(runs["bill_eur"].isna().any())
    if as_json:
        means = _means(finished).to_frame().T
        terminal.print_json(
            {
                "name": entry["entry"],
                "suite": suite,
                "suite_version": results.suite["version"],
                "file": out and str(entry["path"]),
                "feasible_cells": int(runs["feasible"].sum()),
                "mean": plain_rows(means)[0],
                "cells": plain_rows(runs.drop(columns=["entry", "kind", "seed"])),
                "notes": trouble(runs, out is not None),
            }
        )
        return status
    terminal.say(f"{entry['entry']} on suite {suite}, version {results.suite['version']}")
    _print_months(finished)
    terminal.say(f"Within the comfort limits in {runs['feasible'].sum()} of {len(runs)} cells.")
    if runs["decision_s"].notna().any():
        terminal.say(f"A decision takes {1000 * runs['decision_s'].mean():.3g} ms.")
    for line in trouble(runs, out is not None):
        terminal.say(line, "red")
    terminal.say(
        f"Saved to {entry['path']}" if out else "To keep this for the leaderboard, add --out FOLDER."
    )
    return status


def _means(runs: "DataFrame") -> "Series[float]":
    """The saving is that of the mean bill, as on the leaderboard."""
    means = runs[[*_COLUMNS, "decision_s"]].mean()
    means["saving_vs_baseline"] = 1 - means["bill_eur"] / runs["baseline_eur"].mean()
    return means


def _print_months(runs: "DataFrame") -> None:
    if runs.empty:
        return
    groups = [*runs.groupby("month", sort=False), ("all", runs)]
    terminal.print_table(
        ["Mean of", "Within\nlimits", *(heading for heading, _ in _COLUMNS.values())],
        (
            [
                str(month),
                f"{own['feasible'].sum()} of {len(own)}",
                *(
                    format(_means(own)[column], form).replace("%", " %")
                    for column, (_, form) in _COLUMNS.items()
                ),
            ]
            for month, own in groups
        ),
    )
