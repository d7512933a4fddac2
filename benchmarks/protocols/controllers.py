"""The scoring rules for controllers: months within the limits first, then the cost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import ClassVar, NamedTuple, Self, cast

import numpy as np

from ...agents.episode import Outcome
from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from ...envs.env import HeatPumpTariffEnv
from ...envs.homes.drawn import FIRST_DEVELOPMENT_HOME
from ...envs.settings import Settings
from ..cells import Cell, ProblemSet
from ..entries import HINDSIGHT, Entry, Record
from ..task import Evaluation, Task, mean_outcome
from ..years import default_point
from .base import CONTROL, PLACES, Basis, Claim, Column, Protocol, Row, Score, counted, listed, percent
from .jobs import Entrant, Job, ending_record, outcome_record, stored_task
from .own_month import InOwnMonth

BASELINE, THERMOSTAT, HEATING_CURVE, PI = YARDSTICKS = "baseline", "thermostat", "heating-curve", "pi"
CONTROLS = {
    PI: "follows a PI rule with a cap on the peak, with no model and no plan",
    HEATING_CURVE: "heats by the cold outdoors, with no model and no prices",
    THERMOSTAT: "switches on and off, with no model and no prices",
    BASELINE: "is BOPTEST's own controller, not tuned",
}
ENOUGH_WITHIN = 0.9  # in unseen years chance decides a month or two, so from this share on the cost ranks
SCORING_YEARS = 3
TUNING_YEARS, TUNING_BUDGET = 3, 50  # the same for every controller
_YEARS_APART, _YEARS_KEPT = 25, 100
_FIRST_UNUSED_YEAR = 1100  # development homes are scored from here on, above all years of tuning and training
_MEANS = "bill_eur", "peak_kw", "mean_occupied_c", "starts_per_day", "decision_s"


class Month(NamedTuple):
    """One episode that scores a controller."""

    cell: Cell
    year: int | None
    """None for the cell's own."""


@dataclass(frozen=True, kw_only=True)
class ControllerScore(Row):
    """Means over the scored months: one for each cell, or three for each drawn home. Savings are shares.

    `feasible_cells`, `cells` and `lost_cells` count those months. A month in which the controller failed
    counts as outside the limits, at the baseline's cost, or in a drawn home at the thermostat's if higher.
    """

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
    saving_vs_heating_curve: float | None = None
    saving_vs_pi: float | None = None
    saving: float = 0.0
    """Against the protocol's first yardstick. The next two are the ends of its interval."""
    saving_low: float = 0.0
    saving_high: float = 0.0

    def with_score(self, score: float, low: float, high: float) -> Self:
        return replace(self, saving=1 - score, saving_low=1 - high, saving_high=1 - low)

    @property
    def marks(self) -> list[str]:
        steps = self.longer_forecast_steps
        return super().marks + [f"longer forecast: {steps} steps"] * bool(steps)

    @property
    def caveats(self) -> list[str]:
        lines = {
            f"failed in {counted(self.lost_cells, 'month')}, where it pays what a simple controller costs.":
                self.lost_cells,
            f"sees a forecast of {self.longer_forecast_steps} steps, which is longer than the suite's, so it "
            "has an advantage over the others.": self.longer_forecast_steps,
            f"is cheaper than hindsight in {counted(self.months_below_hindsight, 'month')}, where that "
            "search has missed a better schedule.": self.months_below_hindsight,
        }  # fmt: skip
        return [f"{self.name} {line}" for line, applies in lines.items() if applies]


def saving_field(yardstick: str) -> str:
    return f"saving_vs_{yardstick.replace('-', '_')}"


def _saving(heading: str, yardstick: str) -> Column:
    meaning = f"How much lower the cost is than that of {yardstick}, over all months."
    return Column(heading, saving_field(yardstick), meaning, ".1f", 100)


_INTERVAL = Column(
    "95 %\ninterval", "saving_low", "How far that saving might move with other problems and months.", ".1f",
    100, to="saving_high",
)  # fmt: skip
_HABITS = (
    Column("Peak\nkW", "peak_kw", "The mean power in the month's highest quarter-hour."),
    Column(
        "Mean\n°C", "mean_occupied_c",
        "The indoor temperature while people are at home. A colder house is always cheaper.", ".1f",
    ),
    Column("Starts\na day", "starts_per_day", "How often the heat pump's compressor starts.", ".1f"),
    Column(
        "Decision\nms", "decision_s", "The time for one decision, on the machine that made the entry.",
        ".3g", 1000,
    ),
)  # fmt: skip


class ByMonths(Protocol):
    """The half of a controllers' protocol that scores. By default each cell has one month, its own."""

    quoted: ClassVar[tuple[str, ...]] = (BASELINE,)
    """The yardsticks that savings are quoted against. The first gives the interval."""
    stand_ins: ClassVar[tuple[str, ...]] = (BASELINE,)
    """Where a controller fails, it pays what the dearest of these costs."""
    enough_within: ClassVar[float] = 1.0
    """From this share of months within the limits on, only the cost ranks."""
    counts: ClassVar[tuple[str, str]] = "the comfort limits", "cells"
    """What a month has to keep, and what the months are called."""

    def months(self, cell: Cell) -> list[Month]:
        """Those that score a controller in this cell."""
        return [Month(cell, None)]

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
        outcomes = self.outcomes(basis.shipped(yardstick))
        return {month: outcome[basis.suite.objective] for month, outcome in outcomes.items()}

    def score(self, basis: Basis, entry: Entry) -> Score:
        """The cost over that of a yardstick. A ratio of sums ranks as the cost does."""
        basis.reference(basis.cells[0])  # only a suite with references has yardsticks
        objective, stored = basis.suite.objective, self.outcomes(entry)
        months = [month for cell in basis.cells for month in self.months(cell)]
        finished = {month: stored[month] for month in months if month in stored}
        within = [month for month, outcome in finished.items() if is_within_limits(outcome)]
        others_eur = {name: self.costs_eur(basis, name) for name in YARDSTICKS}
        paid_eur = {month: max(others_eur[name].get(month, 0) for name in self.stand_ins) for month in months}
        paid_eur |= {month: outcome[objective] for month, outcome in finished.items()}
        searched = self.outcomes(basis.shipped(HINDSIGHT))
        both = [month for month in within if month in searched and is_within_limits(searched[month])]
        hindsight_eur = {month: searched[month][objective] for month in both}
        ratios = {name: _ratio(paid_eur, other_eur, months) for name, other_eur in others_eur.items()}
        figures: Record = {
            **{name: fmean(one[name] for one in finished.values()) if finished else None for name in _MEANS},
            **{saving_field(name): None if ratio is None else 1 - ratio for name, ratio in ratios.items()},
            objective: fmean(paid_eur.values()),
        }
        steps, of_hindsight = entry.header.get("forecast_steps"), _ratio(paid_eur, hindsight_eur, both)
        usual_steps = basis.suite.env_arguments.get("forecast_steps", Settings.forecast_steps)
        row = ControllerScore(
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
        tier = -min(len(within) / len(months), self.enough_within)
        return Score(own_eur, row, _ratio_of_sums, (other_eur,), tier, row.lost_cells)

    def role(self, entry: Entry) -> str:
        return CONTROL if entry.header["controller"].get("agent") in CONTROLS else ""

    def notes(self, basis: Basis, rows: Sequence[ControllerScore]) -> Iterator[str]:
        best = _best(rows)
        for row in rows:
            if row.role == CONTROL and row.name in CONTROLS:
                said = f"{row.name} is a control that {CONTROLS[row.name]}."
                if best:
                    said += f" It costs {_more_or_less(row, best)} than {best.name}"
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
    return sum(own_eur[month] for month in months) / sum(other_eur[month] for month in months)


def _ratio_of_sums(own_eur: Floats, other_eur: Floats) -> Floats:
    return np.asarray(own_eur.sum(axis=-1) / other_eur.sum(axis=-1))


def _best(rows: Sequence[ControllerScore]) -> ControllerScore | None:
    return next((row for row in rows if row.rank and row.role != CONTROL), None)


def _more_or_less(row: ControllerScore, other: ControllerScore) -> str:
    excess = (1 - row.saving) / (1 - other.saving) - 1
    return f"{percent(abs(excess))} {'more' if excess > 0 else 'less'}"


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
        _saving("Saving\n%", BASELINE),
        _INTERVAL,
        PLACES,
        Column(
            "Tuned on\nscored month", "tuned_on_scored_month",
            "Whether its parameters were tuned on the very month that scores it. That is an advantage which "
            "no real controller has.",
        ),
        *_HABITS,
    )  # fmt: skip

    def costs_eur(self, basis: Basis, yardstick: str) -> dict[Month, float]:
        if yardstick != BASELINE:
            return super().costs_eur(basis, yardstick)
        return {Month(cell, None): one["baseline_eur"] for cell, one in basis.references.items()}


def scoring_years(cell: Cell) -> tuple[int, ...]:
    """No two of 25 homes in a row share a year, so that their months are independent."""
    home = cell.home or 0
    first = _FIRST_UNUSED_YEAR if home >= FIRST_DEVELOPMENT_HOME else 0
    return tuple(first + (home + _YEARS_APART * step) % _YEARS_KEPT for step in range(1, SCORING_YEARS + 1))


@dataclass(frozen=True)
class UnseenYears(ByMonths):
    """A controller's run in a drawn home: tuned on development years if at all, and scored on other years."""

    quoted: ClassVar[tuple[str, ...]] = HEATING_CURVE, PI
    stand_ins: ClassVar[tuple[str, ...]] = BASELINE, THERMOSTAT  # the baseline may be cheap by being cold
    enough_within: ClassVar[float] = ENOUGH_WITHIN
    counts: ClassVar[tuple[str, str]] = "all limits", "months of unseen years"
    columns: ClassVar[tuple[Column, ...]] = (
        Column(
            "Months\nin limits", "feasible_cells",
            "The months in which all limits on comfort and on starts were kept. Controllers that keep them "
            f"in {100 * ENOUGH_WITHIN:.0f} % of the months or more are ranked by cost, and the others after "
            "them by this column.", "d", of="cells",
        ),
        Column(
            "Heating\nEUR", "heating_eur",
            "A month's bill, minus what the household would pay without its heat pump, as a mean.",
        ),
        _saving("Saving vs\ncurve %", HEATING_CURVE),
        _INTERVAL,
        _saving("Saving\nvs pi %", PI),
        PLACES,
        Column(
            "Above\nhindsight %", "above_hindsight",
            "How much higher the cost is than that of hindsight, over the months in which both keep the "
            "limits. Hindsight is the cheapest schedule that a search found with the simulator itself and "
            "the whole month known. It is no proven bound.", ".1f", 100,
        ),
        *_HABITS,
    )  # fmt: skip

    def months(self, cell: Cell) -> list[Month]:
        return [Month(cell, year) for year in scoring_years(cell)]

    def stated(self, run: Record) -> list[Record]:
        return list(run.get("years", ()))

    def header(self, entrant: Entrant) -> Record:
        return {"tuning": {"years": TUNING_YEARS, "budget": TUNING_BUDGET}} if entrant.tuner else {}

    def run(self, job: Job) -> Record:
        record, outcomes = _tuned(job) if job.entrant.tuner else {}, {}
        if record.get("error"):
            return record
        for year in scoring_years(job.cell):
            outcome, summary, error = job.play(record.get("parameters"), year)
            if outcome is None:
                return record | {"error": f"{error} (year {year})"}
            outcomes[year] = outcome
        return record | _years_record(outcomes, job.task.objective) | {"summary": summary}

    def claims(self, suite: ProblemSet, header: Record, run: Record) -> Iterator[Claim]:
        parameters = {name: run["parameters"].get(name) for name in header["box"]}
        for month in self.stated(run):
            yield Claim(f"year {month['year']}", parameters, month, month["year"])

    def misfit(self, entry: Entry) -> str | None:
        for run in entry.runs:
            years = tuple(month["year"] for month in self.stated(run))
            if not run["error"] and years != scoring_years(Cell(run["contract"], run["month"])):
                return f"the years that score {run['contract']}"
        return None

    def introduction(self, suite: ProblemSet) -> str:
        return (
            f"Each controller runs in {SCORING_YEARS} years that it has never seen in each home, with the "
            "home's sensor noise and forecast error. The tuned ones were all tuned alike: for each home, "
            f"with {TUNING_BUDGET} evaluations over {TUNING_YEARS} development years, and a margin to the "
            "limits."
        )

    def headlines(self, basis: Basis, rows: Sequence[ControllerScore]) -> Iterator[str]:
        if not (best := _best(rows)):
            return
        controls = [row for name in self.quoted for row in rows if row.name == name]
        costs = [
            f"{_more_or_less(best, row)} than {row.name}"
            + " (which may be chance)" * (row.name in best.tied_with)
            for row in controls
        ]
        is_matched = any(row.rank <= best.rank or row.name in best.tied_with for row in controls)
        yield (
            f"Controls aside, the best controller is {best.name}, within all limits in {best.feasible_cells} "
            f"of {best.cells} unseen months."
            + f" It costs {listed(costs)}." * bool(costs)
            + " So these runs do not show that it beats a simple rule." * is_matched
        )


def _tuned(job: Job) -> Record:
    """If no setting keeps the margin, the one that comes closest is scored."""
    run = job.tune(TUNING_BUDGET, start=default_point(job.task), years=TUNING_YEARS)
    record, answer = ending_record(run), run.best or run.closest
    return record | {
        "error": record["error"] or (None if answer else record["failure"]),
        "parameters": answer.parameters if answer else {},
        "keeps_margin": run.best is not None,
    }


def _years_record(outcomes: Mapping[int, Outcome], objective: str) -> Record:
    """Each year's figures, and as the run's `outcome` their means with the worst of each constraint."""
    worst = [max(values) for values in zip(*(one.constraints for one in outcomes.values()), strict=True)]
    return {
        "outcome": outcome_record(mean_outcome(list(outcomes.values()), worst), objective),
        "years": [{"year": year} | outcome_record(one, objective) for year, one in outcomes.items()],
    }


@dataclass(frozen=True)
class HindsightSearch(UnseenYears):
    """The yardstick `hindsight`: a searched schedule for each month that scores the controllers."""

    def header(self, entrant: Entrant) -> Record:
        return {"kind": "controller", "controller": {"agent": HINDSIGHT, "parameters": {}, "model": None}}

    def run(self, job: Job) -> Record:
        from ..hindsight import hindsight

        found = {
            year: hindsight(_in_year(job.task, year), self._cheapest_speeds(job, year))
            for year in scoring_years(job.cell)
        }
        record = _years_record({year: one.outcome for year, one in found.items()}, job.task.objective)
        return record | {"years": [one | {"schedule": found[one["year"]].text} for one in record["years"]]}

    def simulate(self, task: Task, claims: Sequence[Claim]) -> list[Evaluation]:
        from ..hindsight import replay

        def replayed(claim: Claim) -> Evaluation:
            try:
                outcome = replay(_in_year(task, claim.year), str(claim.figures.get("schedule")))
            except InputError as error:
                return Evaluation({}, None, f"its schedule: {error}")
            return Evaluation({}, outcome, None, task.objective)

        return list(map(replayed, claims))

    def score(self, basis: Basis, entry: Entry) -> Score:
        score = super().score(basis, entry)
        return replace(score, row=replace(cast(ControllerScore, score.row), decision_s=None), is_ranked=False)

    def _cheapest_speeds(self, job: Job, year: int) -> list[Floats]:
        """The schedule of the cheapest rival that keeps the limits in that month, if there is one."""
        kept = [
            (month[job.suite.objective], entry, run)
            for entry in job.entrant.rivals
            for run in entry.runs
            for month in self.stated(run)
            if (run["contract"], month["year"]) == (job.cell.contract, year) and is_within_limits(month)
        ]
        if not kept:
            return []
        _, entry, run = min(kept, key=lambda rival: rival[0])
        task = stored_task(job.suite, entry, run)
        with task.open() as simulator:
            simulator.run(task.controller.with_parameters(run["parameters"]), year)
            return [cast(HeatPumpTariffEnv, simulator.env.unwrapped).trace().modulation]


def _in_year(task: Task, year: int | None) -> Record:
    return {**task.env_arguments, "weather": f"year:{year}"}
