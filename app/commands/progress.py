"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from itertools import count
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from .terminal import printable

LINE_EVERY_S = 15.0


@contextmanager
def progress(
    title: str, out: Path | None = None, unit: str = "runs", logged: bool = True
) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with the work done and its total. Users' code prints to standard error."""
    console, title = Console(stderr=True), printable(title)
    columns = BarColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(title, total=None)
    resumed, started, printed = None, 0.0, 0.0

    def tell(done: int, total: int) -> None:
        nonlocal resumed, started, printed
        now, text = time.monotonic(), f"{title}: {done} of {total} {unit}"
        if resumed is None:
            resumed, started = done, now
            text += " were already saved" if done else ""
        elif done < total:
            text += f", {timedelta(seconds=round((now - started) / (done - resumed) * (total - done)))} left"
        bar.update(task, description=text, completed=done, total=total)
        is_due = done in (resumed, resumed + 1, total) or now - printed >= LINE_EVERY_S
        if logged and is_due and not console.is_terminal:
            printed = now
            print(text, file=sys.stderr, flush=True)

    try:
        with redirect_stdout(sys.stderr), bar:
            yield tell
    except KeyboardInterrupt:
        if out is not None and resumed is not None:
            print(printable(f"Finished runs are in {out}. Repeat the command to go on."), file=sys.stderr)
        raise


@contextmanager
def counting(title: str, total: int, unit: str) -> Iterator[Callable[[], None]]:
    """The same bar for short work, which is not logged. Yields the function that advances it by one."""
    with progress(title, unit=unit, logged=False) as tell:
        done = count(1)
        tell(0, total)
        yield lambda: tell(next(done), total)
