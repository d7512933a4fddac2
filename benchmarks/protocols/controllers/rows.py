"""A controller's line in a table, and the columns that its protocols share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ..base import CONTROL, Column, Row, counted, percent


@dataclass(frozen=True, kw_only=True)
class ControllerScore(Row):
    """Means over the scored months: one for each cell, or several for each home. Savings are shares.

    `feasible_cells`, `cells` and `lost_cells` count those months. A month in which the controller failed
    counts as outside the limits, at the cost of the dearest of the protocol's `stand_ins`.
    """

    feasible_cells: int
    cells: int
    lost_cells: int
    bill_eur: float | None
    saving_vs_baseline: float | None = None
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


def saving_column(heading: str, yardstick: str) -> Column:
    meaning = f"How much lower the cost is than that of {yardstick}, over all months."
    return Column(heading, saving_field(yardstick), meaning, ".1f", 100)


INTERVAL = Column(
    "95 %\ninterval", "saving_low", "How far that saving might move with other problems and months.", ".1f",
    100, to="saving_high",
)  # fmt: skip
HABITS = (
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


def best_row(rows: Sequence[ControllerScore]) -> ControllerScore | None:
    return next((row for row in rows if row.rank and row.role != CONTROL), None)


def more_or_less(row: ControllerScore, other: ControllerScore) -> str:
    excess = (other.saving - row.saving) / abs(1 - other.saving)
    return f"{percent(abs(excess))} {'more' if excess > 0 else 'less'}"


def first_years(count: int) -> str:
    return "the first scored year" if count == 1 else f"the first {count} scored years"
