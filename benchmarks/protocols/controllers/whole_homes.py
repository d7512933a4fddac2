"""The rule for whole homes: the mean score in years that nobody may tune or train on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar, cast

from ....agents.controller import Controller
from ...cells import Cell, ProblemSet
from ...entries import Entry
from ..base import PLACES, Basis, Column, Score, counted
from ..jobs import outcome_record
from .months import AS_INSTALLED, HOME_RULES, Month
from .rows import HABITS, INTERVAL, ControllerScore, best_row, first_years, more_or_less, saving_column
from .unseen_years import UnseenYears


@dataclass(frozen=True, kw_only=True)
class WholeHomeScore(ControllerScore):
    """A controller in whole homes. `score_eur` ranks, and the savings are shares of it."""

    score_eur: float
    saving_vs_home_rules: float
    saving_vs_as_installed: float
    is_built_in: bool = True

    @property
    def caveats(self) -> list[str]:
        line = f"{self.name} is not built in, so its figures can be checked only by running its own code."
        return super().caveats + [line] * (not self.is_built_in)


@dataclass(frozen=True)
class WholeHomeMonths(UnseenYears):
    """A controller's run in a whole home: one month in each of the years that score the tuners too."""

    row_type: ClassVar[type[ControllerScore]] = WholeHomeScore
    yardsticks: ClassVar[tuple[str, ...]] = HOME_RULES, AS_INSTALLED
    quoted: ClassVar[tuple[str, ...]] = yardsticks
    stand_ins: ClassVar[tuple[str, ...]] = yardsticks
    prices_limits: ClassVar[bool] = True
    columns: ClassVar[tuple[Column, ...]] = (
        Column(
            "Score\nEUR", "score_eur",
            "A month's score, as a mean: what the devices add to the bill, the energy that was put off, and "
            "the price of broken limits. It alone ranks.",
        ),
        saving_column("Saving vs\nrules %", HOME_RULES),
        INTERVAL,
        saving_column("Vs as\ninstalled %", AS_INSTALLED),
        PLACES,
        Column("Months\nin limits", "feasible_cells", "The months that kept all limits.", "d", of="cells"),
        Column(
            "Above\nhindsight %", "above_hindsight",
            "How much higher the score is than that of hindsight, over the months that both ran. Hindsight "
            "is the best schedule that was found with the whole month known. It is no proven bound.",
            ".1f", 100,
        ),
        *(column for column in HABITS if column.field != "starts_per_day"),  # the table has no room
    )  # fmt: skip

    def months(self, suite: ProblemSet, cell: Cell) -> list[Month]:
        return [Month(cell, year) for year in suite.other_years]

    def costs_eur(self, basis: Basis, yardstick: str) -> dict[Month, float]:
        """What is not shipped, as in a fresh draw, is simulated."""
        suite, stored = basis.suite, self.outcomes(basis.shipped(yardstick))
        return {
            month: stored[month][suite.objective] if month in stored else _cost_eur(suite, yardstick, month)
            for cell in basis.cells
            for month in self.months(suite, cell)[: basis.years]
        }

    def score(self, basis: Basis, entry: Entry) -> Score:
        score = super().score(basis, entry)
        return replace(score, row=replace(cast(WholeHomeScore, score.row), is_built_in=entry.is_built_in))

    def introduction(self, suite: ProblemSet) -> str:
        return (
            f"Each controller runs each home's month in {counted(len(suite.other_years), 'year')} that it "
            "has never seen, the same that score the tuners. A saving is a ratio of sums over those months."
        )

    def headlines(self, basis: Basis, rows: Sequence[Any]) -> Iterator[str]:
        yield from super().headlines(basis, rows)
        best = best_row([row for row in rows if row.is_built_in])
        for row in rows:
            if basis.years and best and not row.is_built_in:
                yield (
                    f"In the {row.cells} months of {first_years(basis.years)}, {best.name} costs "
                    f"{more_or_less(best, row)} than {row.name}"
                    + (", which may be chance." if row.name in best.tied_with else ".")
                )


@cache
def _cost_eur(suite: ProblemSet, agent: str, month: Month) -> float:
    task = suite.task(month.cell, Controller(agent))
    with task.open() as simulator:
        outcome = simulator.run(task.controller, month.year)
    return float(outcome_record(outcome, suite.objective)[suite.objective])
