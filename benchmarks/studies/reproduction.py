"""Our figures beside the publication's: `python -m heatpump_tariff.benchmarks.studies.reproduction docs`.

It runs whatever the results folder lacks of the `paper` suite, then writes the page, its CSV and its chart.
"""

import argparse
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...agents.controller import Controller
from ...envs.billing.contracts import load_contract
from ...envs.core.calendar import month_index
from ...envs.core.errors import InputError
from ...leaderboard.rendering.page import render
from ...leaderboard.rendering.plots import COLOURS
from ...leaderboard.scoring.board import SHIPPED
from .. import evaluate, load_results, run_benchmark, tune
from ..suites import PAPER, STANDARD, Cell
from ..task import Task

PUBLISHED = SHIPPED / "reproduction" / "published.toml"
TUNER, RANDOM_POINTS = "config-published", 300
CONTROLLERS = {"baseline": "Baseline", "qp-mpc": "QP MPC", "miqp-mpc": "MIQP MPC", "tuned-mpc": "Tuned MPC"}


def run_what_is_missing(folder: Path) -> None:
    entries = load_results(folder).entries if any(folder.glob("*.jsonl")) else None
    finished = set() if entries is None else set(entries.query("complete")["entry"])
    if TUNER not in finished:
        run_benchmark(PAPER, [TUNER], folder)
    for agent in ("baseline", "qp-mpc", "miqp-mpc"):
        if agent not in finished:
            evaluate(agent, folder, suite=PAPER, contracts=["ddd"] if agent == "miqp-mpc" else [])


def compared_bills(folder: Path, published: dict[str, Any]) -> pd.DataFrame:
    """A row for each published bill, with ours: the mean of the runs, and their standard deviation."""
    runs = load_results(folder).runs.replace({"entry": {TUNER: "tuned-mpc"}})
    ours = runs.groupby(["entry", "contract", "month"])["bill_eur"].agg(ours="mean", deviation="std")
    table = pd.DataFrame(
        [
            (name, contract, month, bill_eur, [name, contract, month] in published["misprints"])
            for name, by_contract in published["bills_eur"].items()
            for contract, bills_eur in by_contract.items()
            for month, bill_eur in zip(published["months"], bills_eur, strict=True)
        ],
        columns=["entry", "contract", "month", "theirs", "is_misprint"],
    ).join(ours, on=["entry", "contract", "month"])
    table["is_inferred"] = [
        any("inferred" in note for note in load_contract(contract).notes([month_index(month)]))
        for contract, month in zip(table["contract"], table["month"], strict=True)
    ]
    table["percent"] = (100 * (table["ours"] / table["theirs"] - 1)).mask(table["is_misprint"])
    return table


def measure_findings(published: dict[str, Any]) -> dict[str, Any]:
    """What the meter does to the baseline's bill, and what the ranges do to the comfort constraint."""

    def bill_eur(task: Task, controller: Controller) -> float:
        with task.open() as simulator:
            return simulator.run(controller).bill_eur

    def with_all_metered(task: Task) -> Task:
        return replace(task, env_arguments={**task.env_arguments, "meter": "all"})

    def random_points(task: Task) -> dict[str, Any]:
        run = tune(task, "random", RANDOM_POINTS)
        outcomes = [one.outcome for one in run.evaluations if one.outcome]
        return {
            "feasible_percent": 100 * np.mean([one.feasible for one in outcomes]),
            "worst_pmv": max(one.pmv_p80 for one in outcomes),
            "best": tune(task, "config").best,
        }

    months = [PAPER.task(Cell("ddd", month)) for month in published["months"]]
    january, baseline = PAPER.task(Cell("ddd", "january")), Controller("baseline")
    return {
        "compressor_eur": [bill_eur(task, baseline) for task in months],
        "all_eur": [bill_eur(with_all_metered(task), baseline) for task in months],
        "optimum_eur": bill_eur(january, PAPER.controller.with_parameters(published["january_optimum"])),
        "ranges": {
            "Published": random_points(january),
            "Standard": random_points(replace(january, ranges=STANDARD.ranges)),
        },
    }


def bills_figure(bills: pd.DataFrame, months: list[str]) -> Figure:
    figure, width = Figure(figsize=(8, 4), layout="constrained"), 0.2
    axes, ddd = figure.subplots(), bills.query("contract == 'ddd'")
    for position, (name, label) in enumerate(CONTROLLERS.items()):
        rows, places = ddd[ddd["entry"] == name], np.arange(len(months)) + (position - 1.5) * width
        axes.bar(places, rows["ours"], 0.92 * width, color=COLOURS[position], label=label)
        (marks,) = axes.plot(places, rows["theirs"], "_", color="black", markersize=22, markeredgewidth=2)
    marks.set_label("Published")
    axes.set_xticks(range(len(months)), [month.title() for month in months])
    axes.set(ylabel="Bill under ddd, EUR")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure


def write_page(docs: Path, folder: Path = SHIPPED / PAPER.name) -> None:
    if (old := docs / "reproduction.md").exists() and b"<!-- Made by" not in old.read_bytes()[:20]:
        raise InputError(f"{old} was not made by this command. Choose another folder.")
    published = tomllib.loads(PUBLISHED.read_text(encoding="utf-8"))
    run_what_is_missing(folder)
    bills, months = compared_bills(folder, published), published["months"]
    tuned = bills.query("entry == 'tuned-mpc'")
    by_source = {
        source: tuned.pivot_table(source, "contract", "month", sort=False) for source in ("ours", "theirs")
    }
    ddd = bills.query("contract == 'ddd'").pivot_table("ours", "month", "entry")
    page = render(
        "reproduction.md",
        published=published,
        months=months,
        controllers=CONTROLLERS,
        bills={(row["entry"], row["contract"], row["month"]): row for row in bills.to_dict("records")},
        errors=bills.dropna(subset="percent"),
        tuned=by_source,
        most_below={name: 100 * (1 - ddd["tuned-mpc"] / ddd[name]).max() for name in ("baseline", "qp-mpc")},
        findings=measure_findings(published),
        random_points=RANDOM_POINTS,
    )
    (docs / "images").mkdir(parents=True, exist_ok=True)
    (docs / "reproduction.md").write_text(page, encoding="utf-8")
    table = bills.rename(columns={"ours": "ours_eur", "theirs": "published_eur", "percent": "error_percent"})
    table.drop(columns="deviation").to_csv(docs / "reproduction.csv", index=False, float_format="%.2f")
    bills_figure(bills, months).savefig(docs / "images" / "reproduction.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("docs", type=Path, help="the folder to write the page in")
    parser.add_argument(
        "--results", type=Path, default=SHIPPED / PAPER.name, help="an empty one runs it all anew"
    )
    given = parser.parse_args()
    write_page(given.docs, given.results)
