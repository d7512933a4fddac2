"""What a controller's cost is compared with, month by month. These come with the package."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...benchmarks.references.stored import load_references
from ...benchmarks.runner.entries import SUFFIX, Entry, Record, read_entry
from ...benchmarks.runner.unseen_years import HINDSIGHT, is_within_limits, scoring_years
from ...benchmarks.suites import Cell, Suite

SHIPPED = Path(__file__).parents[1] / "results"
THERMOSTAT = "thermostat"


class Month(NamedTuple):
    """One episode that scores a controller."""

    cell: Cell
    year: int | None
    """None for the cell's own."""


@dataclass(frozen=True)
class Yardsticks:
    """Amounts of the suite's objective in EUR. A mapping is empty if the suite ships no such entry."""

    suite: Suite
    baseline_eur: dict[Month, float]
    thermostat_eur: dict[Month, float]
    hindsight_eur: dict[Month, float]
    """Only where the schedule keeps the limits."""

    def months(self, cell: Cell) -> list[Month]:
        return [Month(cell, year) for year in (scoring_years(cell) if self.suite.homes else [None])]

    def lost_eur(self, month: Month) -> float:
        """What a controller pays where it fails. In a drawn home, the baseline may be cheap by being cold."""
        baseline_eur = self.baseline_eur[month]
        return max(baseline_eur, self.thermostat_eur.get(month, 0)) if self.suite.homes else baseline_eur


def scored_months(entry: Entry) -> dict[Month, Record]:
    """The outcome of each month that the controller finished."""
    return {
        Month(Cell(run["contract"], run["month"]), outcome["year"] if is_home else None): outcome
        for is_home in ["homes" in entry.header["suite"]]
        for run in entry.runs
        if run["outcome"] is not None and run["error"] is None
        for outcome in (run.get("years", ()) if is_home else [run["outcome"]])
    }


def shipped_yardsticks(suite: Suite) -> Yardsticks:
    """From the suite's shipped entries, so that no newcomer moves another entry's figures."""

    def costs_eur(name: str) -> dict[Month, float]:
        path = SHIPPED / suite.name / (name + SUFFIX)
        months = scored_months(read_entry(path)) if path.is_file() else {}
        kept = {month: one for month, one in months.items() if name != HINDSIGHT or is_within_limits(one)}
        return {month: one[suite.objective] for month, one in kept.items()}

    if suite.homes:
        baseline_eur = costs_eur("baseline")
    else:
        rows = load_references(suite)[[*Cell._fields, "baseline_eur"]].to_numpy()
        baseline_eur = {Month(Cell(contract, month), None): float(eur) for contract, month, eur in rows}
    return Yardsticks(suite, baseline_eur, costs_eur(THERMOSTAT), costs_eur(HINDSIGHT))
