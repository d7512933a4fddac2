"""The ranking of controllers: months within the limits first, then the cost."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from ...benchmarks.runner.entries import Entry, Record
from ...benchmarks.runner.unseen_years import HINDSIGHT, is_within_limits
from ...benchmarks.suites import Cell
from ...envs.settings import Settings
from .yardsticks import Month, Yardsticks, scored_months

ENOUGH_WITHIN = 0.9  # in unseen years chance decides a month or two, so from this share on the cost ranks
_MEANS = "peak_kw", "mean_occupied_c", "starts_per_day", "decision_s"


@dataclass(frozen=True)
class ControllerScore:
    """Means over the scored months: one for each cell, or three for each drawn home. Savings are shares.

    `feasible_cells`, `cells` and `lost_cells` count those months. A month in which the controller failed
    counts as outside the limits, at the baseline's cost, or in a drawn home at the thermostat's if higher.
    """

    rank: int
    """0 for `hindsight`, which is no controller."""
    name: str
    feasible_cells: int
    cells: int
    lost_cells: int
    bill_eur: float | None
    saving_vs_baseline: float
    peak_kw: float | None
    mean_occupied_c: float | None
    starts_per_day: float | None
    decision_s: float | None
    longer_forecast_steps: int | None = None
    """The length of its forecast, if that is longer than the suite's."""
    heating_eur: float | None = None
    """In drawn homes, where this is the cost that ranks and that savings refer to."""
    saving_vs_thermostat: float | None = None
    above_hindsight: float | None = None
    """Over the months in which both keep the limits."""
    months_below_hindsight: int = 0
    tuned_on_scored_month: bool = False


@dataclass(frozen=True)
class Comparison:
    """The controllers that cover these cells, best first."""

    cells: tuple[Cell, ...]
    rows: list[ControllerScore]


def compare_controllers(
    entries: Sequence[Entry], shown: Sequence[Cell], yardsticks: Yardsticks
) -> list[Comparison]:
    """One comparison for each set of the shown cells that some entry covers, the largest first.

    Costs differ far more between cells than between controllers, so each comparison has one set of cells.
    """
    covered = {
        one.name: tuple(cell for cell in shown if list(cell) in one.header["cells"]) for one in entries
    }
    comparisons = []
    for cells in sorted(set(covered.values()) - {()}, key=lambda cells: (-len(cells), cells)):
        months = [month for cell in cells for month in yardsticks.months(cell)]
        own = [entry for entry in entries if set(cells) <= set(covered[entry.name])]
        rows = sorted((_score(entry, months, yardsticks) for entry in own), key=_order)
        merits = [_order(row)[:-1] for row in rows if row.rank]
        ranked = [replace(row, rank=row.rank and merits.index(_order(row)[:-1]) + 1) for row in rows]
        comparisons.append(Comparison(cells, ranked))
    return comparisons


def _order(row: ControllerScore) -> tuple[bool, float, float, str]:
    if row.heating_eur is None:
        return bool(row.rank), -row.feasible_cells, round(row.bill_eur or 0, 2), row.name
    within = min(row.feasible_cells / row.cells, ENOUGH_WITHIN)
    return bool(row.rank), -within, round(row.heating_eur, 2), row.name


def _score(entry: Entry, months: Sequence[Month], yardsticks: Yardsticks) -> ControllerScore:
    header, suite, stored = entry.header, yardsticks.suite, scored_months(entry)
    finished = {month: stored[month] for month in months if month in stored}
    paid_eur = {
        month: finished[month][suite.objective] if month in finished else yardsticks.lost_eur(month)
        for month in months
    }
    within = [month for month, outcome in finished.items() if is_within_limits(outcome)]
    hindsight_eur, steps = yardsticks.hindsight_eur, header.get("forecast_steps")
    both = [month for month in within if month in hindsight_eur]
    of_thermostat = _ratio(paid_eur, yardsticks.thermostat_eur, months)
    of_hindsight = _ratio(paid_eur, hindsight_eur, both)
    usual_steps = header["suite"].get("env", {}).get("forecast_steps", Settings.forecast_steps)
    means = {name: _mean(finished.values(), name) for name in ("bill_eur", *_MEANS)}
    is_hindsight = header["controller"].get("agent") == HINDSIGHT
    if is_hindsight:
        means["decision_s"] = None
    return ControllerScore(
        rank=int(not is_hindsight),
        name=entry.name,
        feasible_cells=len(within),
        cells=len(months),
        lost_cells=len(months) - len(finished),
        saving_vs_baseline=1
        - fmean(paid_eur.values()) / fmean(map(yardsticks.baseline_eur.__getitem__, months)),
        longer_forecast_steps=steps if steps and steps > usual_steps else None,
        saving_vs_thermostat=None if of_thermostat is None else 1 - of_thermostat,
        above_hindsight=None if of_hindsight is None else of_hindsight - 1,
        months_below_hindsight=sum(paid_eur[month] < hindsight_eur[month] for month in both),
        tuned_on_scored_month=header["tuner"] is not None and not suite.homes,
        **means | {suite.objective: fmean(paid_eur.values())},
    )


def _mean(outcomes: Iterable[Record], name: str) -> float | None:
    values = [outcome[name] for outcome in outcomes]
    return fmean(values) if values else None


def _ratio(
    own_eur: Mapping[Month, float], other_eur: Mapping[Month, float], months: Sequence[Month]
) -> float | None:
    if not months or any(month not in other_eur for month in months):
        return None
    return sum(own_eur[month] for month in months) / sum(other_eur[month] for month in months)
