"""The board as plain tables and sentences, which the terminal, Markdown and HTML all show alike."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...benchmarks.suites import Cell
from ..scoring.board import Board
from ..scoring.controllers import Comparison
from ..scoring.scores import TunerScore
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
                f"{row.rank}{'=' * (ranks.count(row.rank) > 1)}",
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


def title(board: Board) -> str:
    suite = board.suite
    return (
        f"Suite {suite.name}, version {suite.version}: {counted(len(suite.cells), 'cell')}, each with "
        f"{counted(suite.seeds, 'run')} of {suite.budget} evaluations"
    )


def tuner_table(scores: Sequence[TunerScore]) -> list[Table]:
    return [Table("Tuners", TUNER_COLUMNS, scores)] if scores else []


def controller_tables(comparisons: Sequence[Comparison], shown: Sequence[Cell]) -> list[Table]:
    return [
        Table("Controllers" + _only(one.cells, shown), CONTROLLER_COLUMNS, one.rows) for one in comparisons
    ]


def _only(cells: Sequence[Cell], shown: Sequence[Cell]) -> str:
    if len(cells) == len(shown):
        return ""
    own, everything = (
        [list(dict.fromkeys(names)) for names in zip(*group, strict=True)] for group in (cells, shown)
    )
    named = [listed(names) for names, every in zip(own, everything, strict=True) if names != every]
    return f" on {counted(len(cells), 'cell')} only" + (f" ({', '.join(named)})" if named else "")


def findings(scores: Sequence[TunerScore]) -> list[str]:
    """Who leads, where CONFIG stands, and what the table's figures leave out."""
    if not scores:
        return []
    leaders = [score.name for score in scores if score.rank == 1]
    lines = [f"{listed(leaders)} {'are tied for first' if len(leaders) > 1 else 'ranks first'}."]
    for score in scores:
        if score.name == "config" and score.rank > 1:
            ahead = [other.name for other in scores if other.rank < score.rank]
            lines.append(f"CONFIG (config) loses to {listed(ahead)}.")
    for score in scores:
        ties = [other.name for other in scores if other.rank > score.rank and other.name in score.tied_with]
        if ties:
            lines.append(f"{score.name} ranks above {listed(ties)}, but that may be chance.")
        if score.lost_runs:
            lines.append(f"{score.name} lost {score.lost_runs} of its {score.runs} runs to errors.")
    if below := sum(score.runs_below_reference for score in scores):
        runs = sum(score.runs for score in scores)
        lines.append(
            f"{below:,} of {runs:,} runs beat the best bill known, so their final regret is negative."
        )
    return list(map(one_line, lines))


def caveats(board: Board, comparisons: Iterable[Comparison]) -> list[str]:
    lines = [
        f"{entry.name} is not ranked, as it lacks {counted(len(entry.missing), 'run')}. "
        "To finish it, repeat the command that made it."
        for entry in board.given
        if entry.missing
    ]
    for row in {row.name: row for one in reversed(list(comparisons)) for row in one.rows}.values():
        if row.lost_cells:
            lines.append(
                f"{row.name} failed in {counted(row.lost_cells, 'cell')}, and pays the baseline's bill there."
            )
        if row.longer_forecast_steps:
            lines.append(
                f"{row.name} sees a forecast of {row.longer_forecast_steps} steps, which is longer than the "
                "suite's, so it has an advantage over the others."
            )
    return list(map(one_line, lines))


def descriptions(board: Board) -> list[tuple[str, str]]:
    """What each entry says of itself."""
    found = []
    for entry in sorted(board.entries, key=lambda entry: (entry.header["kind"] != "tuner", entry.name)):
        about, steps = entry.header["about"], entry.header.get("forecast_steps")
        if text := about + (f" It sees a forecast of {steps} steps." if steps else ""):
            found.append((one_line(entry.name), one_line(text)))
    return found
