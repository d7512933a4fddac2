"""`heatpump-tariff benchmark`."""

import shlex
from pathlib import Path

from . import terminal
from .flags import Json, Workers, named_tuners
from .progress import progress
from .running import Replay, RetryLost, Scheduler, plain_rows, suite_or_default, trouble


def benchmark(
    *,
    out: Path,
    suite: str | None = None,
    tuners: str = "config,penalty-bo,random",
    draw: int | None = None,
    about: str = "",
    cells: int | None = None,
    seeds: int | None = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_lost: RetryLost = False,
    replay: Replay = None,
    as_json: Json = False,
) -> int:
    """Run tuners on a whole suite.

    Repeating the command goes on where it stopped. The exit status is 1 if a tuner lost all its runs.

    Parameters
    ----------
    out
        The folder for the results, a file for each tuner.
    suite
        whole-homes for a figure to publish, whole-homes-dev or whole-homes-quick to develop on. Likewise
        homes, for the heating alone. The publication's task is standard (the default), with paper and quick.
    tuners
        Built-in names, module:Class or file.py:Class, with commas between them. Settings go in brackets, as
        in "config(beta=3),random". NAME=file.py:Class names the entry.
    draw
        Run on fresh homes and years, which this number fixes. The suite is then whole-homes by default.
    about
        A description to keep with the results.
    cells
        For a slow tuner, only so many of the suite's first cells. The entry then gets a table of its own.
    seeds
        Likewise, only so many seeds. In whole homes, the entry is still ranked with the others.
    """
    from ..benchmarks.runner.running import run_benchmark
    from ..benchmarks.suites import find_suite

    if draw is not None:
        suite = find_suite(suite or "whole-homes").drawn(draw).name
    named, suite = named_tuners(tuners), suite_or_default(suite)
    with progress(suite, out) as tell:
        results = run_benchmark(
            suite,
            named,
            out,
            about=about,
            workers=workers,
            scheduler=scheduler,
            retry_lost=retry_lost,
            replay=replay,
            cells=cells,
            seeds=seeds,
            on_progress=tell,
        )
    runs = results.runs.assign(lost=results.runs["error"].notna())
    table = runs.groupby("entry", sort=False).agg(
        runs=("seed", "size"),
        feasible_runs=("feasible", "sum"),
        lost_runs=("lost", "sum"),
        tuner_seconds=("tuner_seconds", "sum"),
        cpu_seconds=("cpu_seconds", "sum"),
    )
    rows = plain_rows(table.rename_axis("name").reset_index())
    status = int(any(row["lost_runs"] == row["runs"] for row in rows))
    version = results.suite["version"]
    if as_json:
        about_run = {"suite": suite, "suite_version": version, "out": str(out), "notes": trouble(runs)}
        terminal.print_json(about_run | {"tuners": rows})
        return status
    terminal.say(f"Suite {suite}, version {version}, {results.suite['budget']} evaluations a run")
    feasible = "Feasible in\nevery year" if "training_years" in results.suite else "Feasible\nruns"
    terminal.print_table(
        ["", "Runs", feasible, "Lost\nruns", "Tuner's own\nCPU s", "All\nCPU s"],
        ([name, *(f"{figure:.0f}" for figure in figures)] for name, *figures in map(dict.values, rows)),
    )
    for line in trouble(runs):
        terminal.say(line, "red")
    if status == 0:
        terminal.say(f"To rank them: heatpump-tariff leaderboard {shlex.quote(str(out))}")
    return status
