"""The board as plain tables, which the terminal, Markdown and HTML all show alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...benchmarks.runner.unseen_years import SCORING_YEARS, TUNING_BUDGET, TUNING_YEARS
from ...benchmarks.suites import Cell, Suite
from ...envs.homes.description import describe_home
from ...envs.household.comfort import limits_text
from ..scoring.board import Board, Part
from ..scoring.controllers import ENOUGH_WITHIN, Comparison
from ..scoring.scores import FALLBACK_REGRET, TunerScore
from .text import counted, listed, one_line


class Column(NamedTuple):
    heading: str
    field: str
    """What the column sorts by."""
    show: Callable[[Any], str]
    meaning: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Any]

    @property
    def texts(self) -> list[list[str]]:
        """A rank that several rows share is marked with =."""
        ranks = [row.rank for row in self.rows]
        return [
            [
                f"{row.rank}{'=' * (ranks.count(row.rank) > 1)}" if row.rank else "-",
                *(column.show(row) for column in self.columns[1:]),
            ]
            for row in self.rows
        ]


def _figure(heading: str, field: str, form: str, meaning: str, scale: float = 1) -> Column:
    def show(row: Any) -> str:
        return "-" if (value := getattr(row, field)) is None else format(scale * value, form)

    return Column(heading, field, show, meaning)


def _name(row: Any) -> str:
    steps = getattr(row, "longer_forecast_steps", None)
    return one_line(row.name, 110) + (f" (longer forecast: {steps} steps)" if steps else "")


_LEADING = _figure("Rank", "rank", "d", ""), Column("Name", "name", _name)
TUNER_COLUMNS = (
    *_LEADING,
    _figure(
        "Regret\n%", "regret", ".2f",
        "How far the best bill so far lies above the best one known, averaged over all evaluations. Lower is "
        "better. Only bills within the comfort limits count, and a run pays the baseline controller's bill "
        "until it finds a cheaper one. The figure is the mean of the middle half of the runs, and a run that "
        "was lost to an error counts in full.", 100,
    ),
    Column(
        "95 %\ninterval", "regret_low",
        lambda row: f"{100 * row.regret_low:.2f} to {100 * row.regret_high:.2f}",
        "How far the regret might move with other seeds. Tuners whose difference is within such chance share "
        "a rank, which is marked with =.",
    ),
    _figure("Final\n%", "final_regret", ".2f", "The regret after the last evaluation.", 100),
    _figure(
        "Feasible\n%", "feasible_share", ".0f",
        "The share of runs that found a setting within the comfort limits.", 100,
    ),
    _figure(
        "Saving\n%", "saving_vs_baseline", ".1f",
        "How much lower a run's final bill is than the baseline controller's, averaged over the runs.", 100,
    ),
    _figure(
        "To\n1 %", "evaluations_to_target", "d",
        "The number of evaluations until half of the runs are within 1 % of the best bill known. A dash "
        "means that they never are.",
    ),
    _figure(
        "Violation\n|PMV|", "violation_pmv", ".2f",
        "The discomfort that the search caused: how far its evaluations exceeded the comfort limits, summed "
        "over a run. PMV is a comfort scale on which 0 is neutral, -1 slightly cool and 1 slightly warm.",
    ),
    _figure(
        "Own\ntime s", "tuner_seconds", ".2f",
        "The CPU time that the tuner itself took in a run, on the machine that made the entry.",
    ),
)  # fmt: skip
CONTROLLER_COLUMNS = (
    *_LEADING,
    Column(
        "Within\nlimits", "feasible_cells", lambda row: f"{row.feasible_cells} of {row.cells}",
        "The number of cells in which the controller kept the comfort limits. Controllers are ranked by this "
        "first, and then by the bill.",
    ),
    _figure(
        "Bill\nEUR", "bill_eur", ".2f",
        "The bill for a month. This and the next columns are means over the cells.",
    ),
    _figure(
        "Saving\n%", "saving_vs_baseline", ".1f",
        "How much lower the bill is than the baseline controller's.", 100,
    ),
    Column(
        "Tuned on\nscored month", "tuned_on_scored_month",
        lambda row: "yes" if row.tuned_on_scored_month else "no",
        "Whether its parameters were tuned on the very month that scores it. That is an advantage which no "
        "real controller has.",
    ),
    _figure("Peak\nkW", "peak_kw", ".2f", "The mean power in the month's highest quarter-hour."),
    _figure(
        "Mean\n°C", "mean_occupied_c", ".1f",
        "The indoor temperature while people are at home. A colder house is always cheaper.",
    ),
    _figure("Starts\na day", "starts_per_day", ".1f", "How often the heat pump's compressor starts."),
    _figure(
        "Decision\nms", "decision_s", ".3g",
        "The time for one decision, on the machine that made the entry.", 1000,
    ),
)  # fmt: skip

_TUNER, _CONTROLLER = ({one.field: one for one in columns} for columns in (TUNER_COLUMNS, CONTROLLER_COLUMNS))
HOME_TUNER_COLUMNS = (
    *_LEADING,
    _TUNER["regret"]._replace(
        meaning="How far the lowest cost of heating so far lies above the best one known, averaged over all "
        "evaluations. Lower is better. Only settings within the limits count, and until a run has a good one "
        f"its regret is {100 * FALLBACK_REGRET:.0f} %. The figure is the mean of the middle half of the "
        "runs, and a run that was lost to an error counts in full."
    ),
    _TUNER["regret_low"],
    _TUNER["final_regret"],
    _TUNER["feasible_share"]._replace(
        meaning="The share of runs that found a setting within the limits on comfort and on starts."
    ),
    _figure(
        "Within\n1 %", "target_share", ".0f",
        "The share of runs, in %, that end within 1 % of the best cost known.", 100,
    ),
    _figure(
        "Holds\n%", "held_share", ".0f",
        "How often a run's answer also stays within the limits in five other years of weather, prices and "
        "noise. This does not count for the rank.", 100,
    ),
    _TUNER["violation_pmv"],
    _TUNER["tuner_seconds"],
)  # fmt: skip
HOME_CONTROLLER_COLUMNS = (
    *_LEADING,
    _CONTROLLER["feasible_cells"]._replace(
        heading="Months\nin limits",
        meaning="The months in which all limits on comfort and on starts were kept. Controllers that keep "
        f"them in {100 * ENOUGH_WITHIN:.0f} % of the months or more are ranked by cost, and the others after "
        "them by this column.",
    ),
    _figure(
        "Heating\nEUR", "heating_eur", ".2f",
        "A month's bill, minus what the household would pay without its heat pump; the mean of all months.",
    ),
    _figure(
        "Saving\n%", "saving_vs_thermostat", ".1f",
        "How much lower that cost is than the tuned thermostat's.", 100,
    ),
    _figure(
        "Above\nhindsight %", "above_hindsight", ".1f",
        "How much higher it is than that of hindsight, over the months in which both keep the limits. "
        "Hindsight is the cheapest schedule that a search found with the simulator itself and the whole "
        "month known. It is no proven bound.", 100,
    ),
    *(_CONTROLLER[name] for name in ("peak_kw", "mean_occupied_c", "starts_per_day", "decision_s")),
)  # fmt: skip


def title(board: Board) -> str:
    suite = board.suite
    return (
        f"Suite {suite.name}, version {suite.version}: {counted(len(suite.cells), unit(suite))}, each with "
        f"{counted(suite.seeds, 'run')} of {suite.budget} evaluations"
    )


def unit(suite: Suite) -> str:
    return "home" if suite.homes else "cell"


def introduction(suite: Suite) -> str:
    """What a tuner does in this suite."""
    if suite.homes:
        return (
            "Each home has its own house, heat pump, household, contract and winter month. A tuner sets the "
            f"{len(suite.task(suite.cells[0]).box)} parameters of {suite.controller.agent} for the lowest "
            "cost of heating within the home's limits on comfort and on starts. An evaluation simulates the "
            "month with one setting."
        )
    return (
        "A cell is one contract in one month, in BOPTEST's house. An evaluation simulates that month with "
        "one setting of the controller."
    )


def controllers_rule(suite: Suite) -> str:
    """How the controllers of drawn homes are scored."""
    return bool(suite.homes) * (
        f"Each controller runs in {SCORING_YEARS} years that it has never seen in each home, with the "
        "home's sensor noise and forecast error. The tuned ones were all tuned alike: for each home, with "
        f"{TUNING_BUDGET} evaluations over {TUNING_YEARS} development years, and a margin to the limits."
    )


def tuner_tables(suite: Suite, scores: Sequence[TunerScore], parts: Sequence[Part] = ()) -> list[Table]:
    columns = HOME_TUNER_COLUMNS if suite.homes else TUNER_COLUMNS
    whole = [Table("Tuners", columns, scores)] if scores else []
    return whole + [
        Table(f"Tuners on a part: {part_text(suite, part)}", columns, part.rows) for part in parts
    ]


def part_text(suite: Suite, part: Part) -> str:
    first = "the first " * (len(part.cells) > 1 and part.cells == suite.cells[: len(part.cells)])
    return f"{first}{counted(len(part.cells), unit(suite))} with {counted(part.seeds, 'seed')}"


def controller_tables(suite: Suite, comparisons: Sequence[Comparison], shown: Sequence[Cell]) -> list[Table]:
    columns = HOME_CONTROLLER_COLUMNS if suite.homes else CONTROLLER_COLUMNS
    return [Table("Controllers" + _only(suite, one.cells, shown), columns, one.rows) for one in comparisons]


def _only(suite: Suite, cells: Sequence[Cell], shown: Sequence[Cell]) -> str:
    if len(cells) == len(shown):
        return ""
    own, everything = (
        [list(dict.fromkeys(names)) for names in zip(*group, strict=True)] for group in (cells, shown)
    )
    named = [listed(names) for names, every in zip(own, everything, strict=True) if names != every]
    named = named[:1] if suite.homes else named  # a home has only one month
    return f" on {counted(len(cells), unit(suite))} only" + (f" ({', '.join(named)})" if named else "")


def home_lines(board: Board, cell: Cell) -> list[str]:
    """What a drawn home is: its house, its household, and its limits with the best cost known."""
    task, best_eur = board.suite.task(cell), board.references["reference_eur"].to_dict()[cell]
    return [
        *describe_home(task.settings),
        f"Comfort limits: {limits_text(task.limits)}. Best cost of heating known: {best_eur:.2f} EUR",
    ]


def descriptions(board: Board) -> list[tuple[str, str]]:
    """What each entry says of itself."""
    found = []
    for entry in sorted(board.entries, key=lambda entry: (entry.header["kind"] != "tuner", entry.name)):
        about, steps = entry.header["about"], entry.header.get("forecast_steps")
        about += " It sees the env's context." * bool(entry.header.get("context"))
        if text := about + (f" It sees a forecast of {steps} steps." if steps else ""):
            found.append((one_line(entry.name), one_line(text)))
    return found
