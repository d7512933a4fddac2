"""The ranking of controllers: cells within the comfort limits first, then the bill."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from ...benchmarks.runner.entries import Entry
from ...benchmarks.suites import Cell
from ...envs.settings import Settings

_MEANS = "peak_kw", "mean_occupied_c", "starts_per_day", "decision_s"


@dataclass(frozen=True)
class ControllerScore:
    """Means over the cells. A failed cell counts as outside the limits, at the baseline's bill."""

    rank: int
    name: str
    feasible_cells: int
    cells: int
    lost_cells: int
    bill_eur: float
    saving_vs_baseline: float
    peak_kw: float | None
    mean_occupied_c: float | None
    starts_per_day: float | None
    decision_s: float | None
    longer_forecast_steps: int | None = None
    """The length of its forecast, if that is longer than the suite's."""


@dataclass(frozen=True)
class Comparison:
    """The controllers that cover these cells, best first."""

    cells: tuple[Cell, ...]
    rows: list[ControllerScore]


def compare_controllers(entries: Sequence[Entry], baseline_eur: Mapping[Cell, float]) -> list[Comparison]:
    """One comparison for each set of these cells that some entry covers, the largest first.

    Bills differ far more between cells than between controllers, so each comparison has one set of cells.
    """
    covered = {
        entry.name: tuple(cell for cell in baseline_eur if list(cell) in entry.header["cells"])
        for entry in entries
    }
    comparisons = []
    for cells in sorted(set(covered.values()) - {()}, key=lambda cells: (-len(cells), cells)):
        own_eur = {cell: baseline_eur[cell] for cell in cells}
        rows = [_score(entry, own_eur) for entry in entries if set(cells) <= set(covered[entry.name])]
        rows.sort(key=lambda row: (_merit(row), row.name))
        merits = list(map(_merit, rows))
        comparisons.append(
            Comparison(cells, [replace(row, rank=merits.index(_merit(row)) + 1) for row in rows])
        )
    return comparisons


def _merit(row: ControllerScore) -> tuple[int, float]:
    return -row.feasible_cells, round(row.bill_eur, 2)


def _score(entry: Entry, baseline_eur: Mapping[Cell, float]) -> ControllerScore:
    finished = {
        cell: run["outcome"]
        for run in entry.runs
        if (cell := Cell(run["contract"], run["month"])) in baseline_eur
        and run["outcome"] is not None
        and run["error"] is None
    }
    outcomes, steps = finished.values(), entry.header.get("forecast_steps")
    usual_steps = entry.header["suite"].get("env", {}).get("forecast_steps", Settings.forecast_steps)
    bill_eur = fmean(
        finished[cell]["bill_eur"] if cell in finished else eur for cell, eur in baseline_eur.items()
    )
    return ControllerScore(
        rank=0,
        longer_forecast_steps=steps if steps and steps > usual_steps else None,
        name=entry.name,
        feasible_cells=sum(one["feasible"] and max(one["constraints"], default=0) <= 0 for one in outcomes),
        cells=len(baseline_eur),
        lost_cells=len(baseline_eur) - len(finished),
        bill_eur=bill_eur,
        saving_vs_baseline=1 - bill_eur / fmean(baseline_eur.values()),
        **{name: fmean(one[name] for one in outcomes) if outcomes else None for name in _MEANS},
    )
