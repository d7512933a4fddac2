"""What the commands on the benchmark runner share: their flags and their progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from . import output
from .flags import split_names

if TYPE_CHECKING:
    from pandas import DataFrame

Scheduler = Annotated[str | None, Parameter(help="The address of a Dask cluster to run on instead.")]
Contracts = Annotated[
    str | None,
    Parameter(name=["--contracts", "--contract"], help="Only these contracts, with commas between them."),
]
Months = Annotated[str | None, Parameter(name=["--months", "--month"], help="Only these months.")]

LINE_EVERY_S = 15.0


def chosen_cells(contracts: str | None, months: str | None) -> tuple[list[str], list[str]]:
    """A suite's contracts and months by their own names. An empty list means all."""
    from ..envs.core.calendar import MONTH_NAMES, month_index

    return (
        [] if contracts is None else split_names("--contracts", contracts.lower()),
        [] if months is None else [MONTH_NAMES[month_index(one)] for one in split_names("--months", months)],
    )


@contextmanager
def run_progress(title: str, out: Path | None) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line now and then in a log. Users' code prints to standard error."""
    console, title = Console(stderr=True), output.printable(title)
    bar = Progress(
        BarColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task(f"{title}: preparing", total=None)
    resumed, started, printed = None, 0.0, 0.0

    def tell(done: int, total: int) -> None:
        nonlocal resumed, started, printed
        now, text = time.monotonic(), f"{title}: {done} of {total} runs"
        if resumed is None:
            resumed, started = done, now
            text += " were already saved" if done else ""
        elif done < total:
            text += f", {timedelta(seconds=round((now - started) / (done - resumed) * (total - done)))} left"
        bar.update(task, description=text, completed=done, total=total)
        if not console.is_terminal and (
            done in (resumed, resumed + 1, total) or now - printed >= LINE_EVERY_S
        ):
            printed = now
            print(text, file=sys.stderr, flush=True)

    try:
        with redirect_stdout(sys.stderr), bar:
            yield tell
    except KeyboardInterrupt:
        if out is not None and resumed is not None:
            print(output.printable(f"Finished runs are in {out}. The same command resumes."), file=sys.stderr)
        raise


def plain_rows(table: "DataFrame") -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{str(name): value for name, value in row.items()} for row in rows]


def trouble(runs: "DataFrame") -> list[str]:
    """A line for each kind of thing that went wrong in an entry's runs."""
    lines = []
    kinds = {"error": "were lost", "failure": "had failed evaluations", "verdict": "stopped early"}
    for name, own in runs.groupby("entry", sort=False):
        for column, what in kinds.items():
            if len(hit := own[own[column].notna()]):
                first = hit.iloc[0]
                lines.append(
                    f"{name}: {len(hit)} of {len(own)} runs {what}. The first, {first['contract']} in "
                    f"{first['month']} with seed {first['seed']}: {first[column]}"
                )
        if failed_solves := int(own["failed_solves"].sum()):
            lines.append(f"{name}: {failed_solves} solves failed; a thermostat took those steps.")
    return lines
