"""Tables, progress bars and JSON. Nothing printed here is read as markup, so users' text stays text."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from ..agents.episode import Outcome
    from ..benchmarks.tuning import Run
    from ..envs.env import HeatPumpTariffEnv

OUTCOME_HEADINGS = (
    "Bill\nEUR", "Saves vs\nbaseline", "Saves vs\nQP MPC", "|PMV|\n80 %", "|PMV|\nmax", "Mean\n°C",
    "Peak\nkW", "Starts\na day",
)  # fmt: skip
UNFOLDED_NAME_WIDTH = 20


def printable(text: str) -> str:
    """Control characters are spelt out, so that they cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def say(text: str = "", style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def print_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Long names in the first column fold. Figures are never cut: those that do not fit go on below."""
    console = Console()
    columns = [list(map(printable, column)) for column in zip(headings, *rows, strict=True)]
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in columns]
    longest_word = max(map(len, " ".join(columns[0]).split()), default=0)
    room = console.width - min(widths[0], longest_word + len("1= "), UNFOLDED_NAME_WIDTH)
    parts: list[list[int]] = [[]]
    for at in range(1, len(columns)):
        if parts[-1] and sum(widths[shown] + 2 for shown in (*parts[-1], at)) > room:
            parts.append([])
        parts[-1].append(at)
    for part in parts:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        table.add_column(Text(columns[0][0]), overflow="fold")
        for at in part:
            table.add_column(Text(columns[at][0]), justify="right", no_wrap=True)
        for row in zip(*(columns[at][1:] for at in (0, *part)), strict=True):
            table.add_row(*map(Text, row))
        console.print()
        console.print(table)
    console.print()


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar with the time left, on standard error. Yields the function that advances it."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda: bar.advance(task)


def describe(env: "HeatPumpTariffEnv") -> list[str]:
    """The episode in a line, the comfort limits, and what a reader should know about the contract's rates."""
    from ..envs.boptest import redact
    from ..envs.core.calendar import day_name, month_of_day
    from ..envs.household.comfort import checked_limits, limits_text

    episode, settings = env.episode, env.settings
    first, last = episode.start_day, episode.start_day + episode.days - 1
    place = [] if settings.backend == "twin" else [f"on {redact(settings.backend)}"]
    if episode.weather or not place:
        place.append(f"weather {episode.weather.name if episode.weather else 'brussels'}")
    return [
        f"Contract {episode.contract.name}, {day_name(first)} to {day_name(last)}, {', '.join(place)}, "
        f"meter {settings.meter}",
        f"Comfort limits: {limits_text(checked_limits(settings.comfort_limits))}",
        *episode.contract.notes(range(month_of_day(first), month_of_day(last) + 1)),
    ]


def savings(outcome: "Outcome", references: Mapping[str, "Outcome"]) -> dict[str, float | None]:
    from ..benchmarks.task import saving

    return {
        f"saving_vs_{name.replace('-', '_')}": saving(outcome.bill_eur, references[name].bill_eur)
        if references
        else None
        for name in ("baseline", "qp-mpc")
    }


def outcome_row(name: str, outcome: "Outcome", references: Mapping[str, "Outcome"]) -> list[str]:
    shares = [
        "-" if share is None else f"{100 * share:.1f} %" for share in savings(outcome, references).values()
    ]
    return [
        name if outcome.feasible else f"{name} (breaks the limits)",
        f"{outcome.bill_eur:.2f}",
        *shares,
        f"{outcome.pmv_p80:.3f}",
        f"{outcome.pmv_max:.2f}",
        f"{outcome.mean_occupied_c:.1f}",
        f"{outcome.peak_kw:.2f}",
        f"{outcome.starts_per_day:.1f}",
    ]


def print_outcomes(rows: Sequence[tuple[str, "Outcome"]], references: Mapping[str, "Outcome"]) -> None:
    """Each bill beside the comfort that it buys, followed by the reference controllers."""
    shown = [*rows, *(pair for pair in references.items() if pair[0] not in dict(rows))]
    print_table(["", *OUTCOME_HEADINGS], (outcome_row(name, outcome, references) for name, outcome in shown))


def parameters_text(parameters: Mapping[str, float]) -> str:
    return " ".join(f"{name}={value:.3f}" for name, value in parameters.items())


def run_json(run: "Run", references: Mapping[str, "Outcome"]) -> dict[str, Any]:
    best = run.best
    outcome = best and best.outcome
    return {
        "tuner": run.tuner,
        "seed": run.seed,
        "feasible": outcome is not None,
        "best_bill_eur": outcome and outcome.bill_eur,
        "best_parameters": best and best.parameters,
        "best": outcome and asdict(outcome) | savings(outcome, references),
        "closest_parameters": run.closest.parameters if run.closest and not best else None,
        "tuner_seconds": run.tuner_seconds,
        "verdict": run.verdict,
        "error": run.error,
        "trials": [
            {"parameters": trial.parameters}
            | (
                asdict(trial.outcome)
                if trial.outcome
                else {"bill_eur": None, "feasible": False, "error": trial.error}
            )
            for trial in run.evaluations
        ],
    }


def run_notes(run: "Run") -> list[str]:
    """All that went wrong in a run."""
    errors = [trial.error for trial in run.evaluations if trial.error]
    failed_solves = sum(trial.outcome.failed_solves for trial in run.evaluations if trial.outcome)
    notes = [
        run.error and f"lost the run with {run.error}",
        run.verdict and f"stopped after {len(run.evaluations)} evaluations: {run.verdict}",
        errors and f"had {len(errors)} failed evaluations, the first with {errors[0]}",
        failed_solves and f"had {failed_solves} failed solves, met by a thermostat",
    ]
    return [f"{run.tuner}, seed {run.seed}, {note}" for note in notes if note]
