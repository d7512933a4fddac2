"""The rule for drawn homes: a controller is scored in years that it has never seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, cast

from ....agents.episode import Outcome
from ....envs.homes.drawn import FIRST_DEVELOPMENT_HOME
from ...cells import Cell, ProblemSet
from ...entries import Entry, Record
from ...task import mean_outcome
from ...years import default_point
from ..base import PLACES, Basis, Claim, Column, listed
from ..jobs import Entrant, Job, ending_record, outcome_record
from .months import BASELINE, HEATING_CURVE, PI, THERMOSTAT, ByMonths, Month
from .rows import HABITS, INTERVAL, ControllerScore, best_row, more_or_less, saving_column

ENOUGH_WITHIN = 0.9  # in unseen years chance decides a month or two, so from this share on the cost ranks
SCORING_YEARS = 3
TUNING_YEARS, TUNING_BUDGET = 3, 50  # the same for every controller
_YEARS_APART, _YEARS_KEPT = 25, 100
_FIRST_UNUSED_YEAR = 1100  # development homes are scored from here on, above all years of tuning and training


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
        saving_column("Saving vs\ncurve %", HEATING_CURVE),
        INTERVAL,
        saving_column("Saving\nvs pi %", PI),
        PLACES,
        Column(
            "Above\nhindsight %", "above_hindsight",
            "How much higher the cost is than that of hindsight, over the months in which both keep the "
            "limits. Hindsight is the cheapest schedule that a search found with the simulator itself and "
            "the whole month known. It is no proven bound.", ".1f", 100,
        ),
        *HABITS,
    )  # fmt: skip

    def months(self, suite: ProblemSet, cell: Cell) -> list[Month]:
        return [Month(cell, year) for year in scoring_years(cell)]

    def years(self, job: Job) -> list[int]:
        """Those that the entrant runs."""
        return [cast(int, month.year) for month in self.months(job.suite, job.cell)[: job.entrant.years]]

    def stated(self, run: Record) -> list[Record]:
        return list(run.get("years", ()))

    def header(self, entrant: Entrant) -> Record:
        return {"tuning": {"years": TUNING_YEARS, "budget": TUNING_BUDGET}} if entrant.tuner else {}

    def run(self, job: Job) -> Record:
        record, outcomes = _tuned(job) if job.entrant.tuner else {}, {}
        if record.get("error"):
            return record
        for year in self.years(job):
            outcome, summary, error = job.play(record.get("parameters"), year)
            if outcome is None:
                return record | {"error": f"{error} (year {year})"}
            outcomes[year] = outcome
        return record | years_record(outcomes, job.task.objective) | {"summary": summary}

    def claims(self, suite: ProblemSet, header: Record, run: Record) -> Iterator[Claim]:
        parameters = {name: run["parameters"].get(name) for name in header["box"]}
        for month in self.stated(run):
            yield Claim(f"year {month['year']}", parameters, month, month["year"])

    def misfit(self, suite: ProblemSet, entry: Entry) -> str | None:
        for run in entry.runs:
            due = self.months(suite, Cell(run["contract"], run["month"]))[: entry.years]
            if not run["error"] and [one["year"] for one in self.stated(run)] != [one.year for one in due]:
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
        if basis.years or not (best := best_row(rows)):
            return
        controls = [row for name in self.quoted for row in rows if row.name == name != best.name]
        costs = [
            f"{more_or_less(best, row)} than {row.name}"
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


def years_record(outcomes: Mapping[int, Outcome], objective: str) -> Record:
    """Each year's figures, and as the run's `outcome` their means with the worst of each constraint."""
    worst = [max(values) for values in zip(*(one.constraints for one in outcomes.values()), strict=True)]
    return {
        "outcome": outcome_record(mean_outcome(list(outcomes.values()), worst), objective),
        "years": [{"year": year} | outcome_record(one, objective) for year, one in outcomes.items()],
    }
