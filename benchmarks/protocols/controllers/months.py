"""Scoring a controller by the months that it ran, and the rule for suites of one house."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import ClassVar, NamedTuple

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.settings import Settings
from ...cells import Cell, ProblemSet
from ...entries import HINDSIGHT, Entry, Record
from ..base import CONTROL, PLACES, Basis, Column, Protocol, Score
from ..own_month import InOwnMonth
from .rows import HABITS, INTERVAL, ControllerScore, best_row, more_or_less, saving_column, saving_field

AS_INSTALLED, HOME_RULES = "as-installed", "home-rules"
BASELINE, THERMOSTAT, HEATING_CURVE, PI = "baseline", "thermostat", "heating-curve", "pi"
CONTROLS = {
    PI: "follows a PI rule with a cap on the peak, with no model and no plan",
    HEATING_CURVE: "heats by the cold outdoors, with no model and no prices",
    THERMOSTAT: "switches on and off, with no model and no prices",
    BASELINE: "is BOPTEST's own controller, not tuned",
    HOME_RULES: "shares a cap on the meter and picks the cheapest hours, with no model of the house",
    AS_INSTALLED: "leaves each device to itself, with no regard for prices or the peak",
}
_MEANS = "bill_eur", "peak_kw", "mean_occupied_c", "starts_per_day", "decision_s"


class Month(NamedTuple):
    """One episode that scores a controller."""

    cell: Cell
    year: int | None
    """None for the cell's own."""


class ByMonths(Protocol):
    """The half of a controllers' protocol that scores. By default each cell has one month, its own."""

    row_type: ClassVar[type[ControllerScore]] = ControllerScore
    yardsticks: ClassVar[tuple[str, ...]] = BASELINE, THERMOSTAT, HEATING_CURVE, PI
    """The controllers against which the row has a saving."""
    quoted: ClassVar[tuple[str, ...]] = (BASELINE,)
    """Those that tables show. The first gives the interval."""
    stand_ins: ClassVar[tuple[str, ...]] = (BASELINE,)
    """Where a controller fails, it pays what the dearest of these costs."""
    enough_within: ClassVar[float] = 1.0
    """From this share of months within the limits on, only the cost ranks."""
    prices_limits: ClassVar[bool] = False
    """Whether the cost includes a price for broken limits. It then ranks alone."""
    counts: ClassVar[tuple[str, str]] = "the comfort limits", "cells"
    """What a month has to keep, and what the months are called."""

    def months(self, suite: ProblemSet, cell: Cell) -> list[Month]:
        """Those that score a controller in this cell."""
        return [Month(cell, None)]

    def most_years(self, suite: ProblemSet) -> int:
        return len(self.months(suite, suite.cells[0]))

    def stated(self, run: Record) -> list[Record]:
        """A finished run's outcomes, each with its `year` unless that is the cell's own."""
        return [run["outcome"]]

    def outcomes(self, entry: Entry | None) -> dict[Month, Record]:
        """Of each month that the controller finished."""
        return {
            Month(Cell(run["contract"], run["month"]), outcome.get("year")): outcome
            for run in (entry.runs if entry else ())
            if run["outcome"] is not None and run["error"] is None
            for outcome in self.stated(run)
        }

    def costs_eur(self, basis: Basis, yardstick: str) -> dict[Month, float]:
        """What a shipped controller costs in each month; nothing if the suite ships no such entry."""
        basis.reference(basis.cells[0])  # only a suite with references ships any
        outcomes = self.outcomes(basis.shipped(yardstick))
        return {month: outcome[basis.suite.objective] for month, outcome in outcomes.items()}

    def score(self, basis: Basis, entry: Entry) -> Score:
        """The cost over that of a yardstick. A ratio of sums ranks as the cost does."""
        objective, stored = basis.suite.objective, self.outcomes(entry)
        months = [month for cell in basis.cells for month in self.months(basis.suite, cell)[: basis.years]]
        finished = {month: stored[month] for month in months if month in stored}
        within = [month for month, outcome in finished.items() if is_within_limits(outcome)]
        others_eur = {name: self.costs_eur(basis, name) for name in self.yardsticks}
        paid_eur = {month: max(others_eur[name].get(month, 0) for name in self.stand_ins) for month in months}
        paid_eur |= {month: outcome[objective] for month, outcome in finished.items()}
        searched = self.outcomes(basis.shipped(HINDSIGHT))
        both = [month for month in finished if month in searched]
        if not self.prices_limits:
            both = [month for month in both if month in within and is_within_limits(searched[month])]
        hindsight_eur = {month: searched[month][objective] for month in both}
        ratios = {name: _ratio(paid_eur, other_eur, months) for name, other_eur in others_eur.items()}
        figures: Record = {
            **{name: fmean(one[name] for one in finished.values()) if finished else None for name in _MEANS},
            **{saving_field(name): None if ratio is None else 1 - ratio for name, ratio in ratios.items()},
            objective: fmean(paid_eur.values()),
        }
        steps, of_hindsight = entry.header.get("forecast_steps"), _ratio(paid_eur, hindsight_eur, both)
        usual_steps = basis.suite.env_arguments.get("forecast_steps", Settings.forecast_steps)
        row = self.row_type(
            feasible_cells=len(within),
            cells=len(months),
            lost_cells=len(months) - len(finished),
            longer_forecast_steps=steps if steps and steps > usual_steps else None,
            above_hindsight=None if of_hindsight is None else of_hindsight - 1,
            months_below_hindsight=sum(paid_eur[month] < hindsight_eur[month] for month in both),
            tuned_on_scored_month=entry.header["tuner"] is not None and months[0].year is None,
            **figures,
        )
        own_eur, other_eur = (
            np.reshape([costs_eur[month] for month in months], (len(basis.cells), -1))
            for costs_eur in (paid_eur, others_eur[self.quoted[0]])
        )
        tier = 0 if self.prices_limits else -min(len(within) / len(months), self.enough_within)
        return Score(own_eur, row, _ratio_of_sums, (other_eur,), tier, row.lost_cells)

    def role(self, entry: Entry) -> str:
        return CONTROL if entry.header["controller"].get("agent") in CONTROLS else ""

    def notes(self, basis: Basis, rows: Sequence[ControllerScore]) -> Iterator[str]:
        best = best_row(rows)
        for row in rows:
            if row.role == CONTROL and row.name in CONTROLS:
                said = f"{row.name} is a control that {CONTROLS[row.name]}."
                if best:
                    said += f" It costs {more_or_less(row, best)} than {best.name}"
                    said += ", which may be chance." if best.name in row.tied_with else "."
                yield said


def is_within_limits(outcome: Record) -> bool:
    """Of a stored outcome, whose verdict counts only if its constraints agree."""
    return bool(outcome["feasible"] and max(outcome["constraints"], default=0) <= 0)


def _ratio(
    own_eur: Mapping[Month, float], other_eur: Mapping[Month, float], months: Sequence[Month]
) -> float | None:
    if not months or any(month not in other_eur for month in months):
        return None
    return float(
        _ratio_of_sums(*(np.array([costs[one] for one in months]) for costs in (own_eur, other_eur)))
    )


def _ratio_of_sums(own_eur: Floats, other_eur: Floats) -> Floats:
    """A sunny home's sum can be negative. A lower cost then still gives a lower ratio."""
    own_eur, other_eur = own_eur.sum(axis=-1), other_eur.sum(axis=-1)
    return np.asarray(1 + (own_eur - other_eur) / np.abs(other_eur))


@dataclass(frozen=True)
class Bills(InOwnMonth, ByMonths):
    """Each controller runs once in each cell. Some were first tuned on that very month."""

    columns: ClassVar[tuple[Column, ...]] = (
        Column(
            "Within\nlimits", "feasible_cells",
            "The number of cells in which the controller kept the comfort limits. Controllers are ranked by "
            "this first, and then by the bill.", "d", of="cells",
        ),
        Column("Bill\nEUR", "bill_eur", "The bill for a month: the mean over the cells."),
        saving_column("Saving\n%", BASELINE),
        INTERVAL,
        PLACES,
        Column(
            "Tuned on\nscored month", "tuned_on_scored_month",
            "Whether its parameters were tuned on the very month that scores it. That is an advantage which "
            "no real controller has.",
        ),
        *HABITS,
    )  # fmt: skip

    def costs_eur(self, basis: Basis, yardstick: str) -> dict[Month, float]:
        if yardstick != BASELINE:
            return super().costs_eur(basis, yardstick)
        return {Month(cell, None): one["baseline_eur"] for cell, one in basis.references.items()}
