"""Check that saved runs are what the entrant gives now. Only running its code can show that."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from types import SimpleNamespace
from typing import Any

from ...envs.core.errors import InputError
from ..suites import Suite
from ..task import Evaluation, Task
from .engines import DIED, execute
from .entries import OUTCOME_FIELDS, Record
from .jobs import Entrant, Job
from .journal import REMEDY, Journal

_log = logging.getLogger(__name__)

RETRY_HINT = "To try the lost runs again, add --retry-lost (retry_lost=True in Python)."
_QUICK_S = 5.0  # a built-in controller whose episode took longer, as the MIQP's does, is not replayed
# Stored figures have four decimals, and another processor may round the last one the other way.
_TOLERANCE = 2e-4
_FIGURES = tuple(name for name in OUTCOME_FIELDS if name != "decision_s")


def runs_to_replay(
    suite: Suite, entrant: Entrant, journal: Journal, retry_lost: bool, limit: int | None
) -> list[Record]:
    """All the saved runs of a user's code, up to `limit`; one of an entrant that is built in."""
    runs = [run for run in journal.entry.runs if run["error"] != DIED and not (retry_lost and run["error"])]
    if not (journal.has_same_code and journal.has_same_files):
        return runs
    if not (entrant.has_users_tuner or entrant.has_users_agent(suite)):
        return [run for run in runs if run["trials"] or run["cpu_seconds"] < _QUICK_S][
            : 1 if limit != 0 else 0
        ]
    count = len(runs) if limit is None else min(limit, len(runs))
    return [runs[step * len(runs) // count] for step in range(count)]


def check_saved(
    saved: Sequence[tuple[Job, Journal, Record]], workers: int | None, scheduler: str | None
) -> None:
    """Replay these runs, and refuse the folder at the first one that differs."""
    if len(saved) > len({journal for _, journal, _ in saved}):
        _log.warning("Replaying %d saved runs, to check that they are this entrant's results.", len(saved))
    elif not any(job.entrant.has_users_tuner or job.entrant.has_users_agent(job.suite) for job, *_ in saved):
        workers, scheduler = 0, None  # an episode for each entry takes less time than starting a process
    checks = [partial(_repeats, job, run, journal.has_same_files) for job, journal, run in saved]
    with closing(execute(checks, workers, scheduler)) as finished:
        for job, journal, run in (saved[index] for index, is_same in finished if not is_same):
            entry, place = journal.entry, f"{run['contract']} in {run['month']} with seed {run['seed']}"
            if not entry.runs:
                continue
            if run["error"]:
                raise InputError(
                    f"{entry.path} has a lost run ({place}) that ends differently now. {RETRY_HINT}"
                )
            if "box_order" in entry.header or not (job.entrant.has_users_tuner and journal.has_same_code):
                raise InputError(
                    f"{entry.name} has changed since it made {entry.path}, or it does not repeat itself: "
                    f"replaying {place} gives another result. {REMEDY}"
                )
            # Release 0.1.0 gave users' tuners other seeds, so an unchanged one may well differ.
            kept = journal.start_again()
            _log.warning(
                "%s gives other results now, so it starts again. The old ones are in %s.", entry.name, kept
            )


def _repeats(job: Job, saved: Record, trusts_bills: bool) -> bool:
    """Whether the job gives the saved run. `trusts_bills` says that its files are known to be unchanged."""
    entrant = job.entrant
    task, is_users_agent = entrant.task(job.suite, job.cell), entrant.has_users_agent(job.suite)
    if saved["trials"] and not (is_users_agent or entrant.has_users_tuner):
        return _simulates_alike(task, saved)
    if saved["trials"] and trusts_bills and not is_users_agent and entrant.kind == "tuner":
        # Most tuners ask for the same points when they are told the stored figures, which saves simulating.
        # One that is sensitive to their rounding does not, and is run in full.
        try:
            if _is_same(job(_SavedTask(**vars(task), trials=saved["trials"])), saved, ()):
                return True
        except _OtherPoint:
            pass
    return _is_same(job(), saved, _FIGURES)


def _simulates_alike(task: Task, saved: Record) -> bool:
    """A built-in tuner is known by its name and version, so only the first trial is simulated again."""
    stored = saved["trials"][0]
    with task.open() as simulator:
        trial = simulator.evaluate(dict(zip(task.box, stored, strict=False))).trial
    found = [] if trial.objective is None else [trial.objective, *trial.constraints]
    return _are_close(found, stored[len(task.box) :], 1e-3)


def _is_same(run: Record, saved: Record, figures: tuple[str, ...]) -> bool:
    def numbers(one: Record) -> list[float]:
        ends = one["error"] is None, one["verdict"] is None, one["outcome"] is None
        outcome = [one["outcome"][name] for name in figures] if one["outcome"] else []
        return [*ends, *outcome, *(number for trial in one["trials"] for number in trial)]

    return _are_close(numbers(run), numbers(saved), _TOLERANCE)


def _are_close(found: list[float], stored: list[float], tolerance: float) -> bool:
    pairs = zip(found, stored, strict=False)
    return len(found) == len(stored) and all(abs(one - other) <= tolerance for one, other in pairs)


class _OtherPoint(Exception):
    """The tuner asked for a point that the saved run does not have."""


@dataclass(frozen=True, eq=False)
class _SavedTask(Task):
    """Answers from a saved run in place of simulating."""

    trials: list[list[float]] = field(default_factory=list)

    @contextmanager
    def open(self) -> Iterator[Any]:
        size = len(self.box)
        stored = {tuple(trial[:size]): trial[size:] for trial in self.trials}

        def evaluate(parameters: Mapping[str, float], year: int | None = None) -> Evaluation:
            if not (figures := stored.get(tuple(parameters.values()))):
                raise _OtherPoint
            known = {self.objective: figures[0], "constraints": tuple(figures[1:]), "feasible": None}
            outcome: Any = SimpleNamespace(**dict.fromkeys(OUTCOME_FIELDS, 0.0) | known)
            return Evaluation(dict(parameters), outcome, None, self.objective)

        yield SimpleNamespace(evaluate=evaluate)
