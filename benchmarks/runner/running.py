"""Run tuners and controllers on a suite, into a folder that resumes."""

import hashlib
import inspect
import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ...tuners import TUNER_NAMES
from ..origin import controller_record, short_reference, versions
from ..suites import Cell, Suite, find_suite
from ..task import Task
from ..tuning import check_tuners
from .engines import DIED, execute
from .entries import FORMAT_VERSION, Entry, Record, as_line
from .jobs import Entrant, Job
from .journal import check_folder, open_journal
from .results import Results, tabulate
from .user_code import UserCode

OnProgress = Callable[[int, int], None]
"""Told how many runs are saved and how many there are: at the start, and after each run."""

MAX_NAME = 100


def run_benchmark(
    suite: str | Suite,
    tuners: Sequence[str | type] | Mapping[str, str | type],
    out: str | os.PathLike[str],
    *,
    about: str = "",
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> Results:
    """Run each tuner on every cell and seed, except the runs that `out` already has.

    Args:
        tuners: Built-in names, `module:Class`, `file.py:Class` or classes; as a mapping, under these names.
        workers: All cores by default. 0 runs in this process, where a debugger can follow.
        scheduler: The address of a Dask cluster to use instead.
    """
    suite, entrants = find_suite(suite), []
    listed = [tuners] if isinstance(tuners, str | type) else tuners
    named = listed.items() if isinstance(listed, Mapping) else [(tuner_name(one), one) for one in listed]
    for name, tuner in named:
        checked, fingerprint = checked_tuner(suite.task(suite.cells[0]), tuner)
        entrants.append(
            Entrant(
                name=name,
                kind="tuner",
                cells=suite.cells,
                seeds=suite.seeds,
                about=about,
                tuner=checked,
                fingerprint=fingerprint,
            )
        )
    return tabulate(run_entries(suite, entrants, out, workers, scheduler, on_progress))


def tuner_name(tuner: str | type | UserCode) -> str:
    if isinstance(tuner, UserCode):
        return short_reference(tuner.reference)
    return tuner.__name__ if isinstance(tuner, type) else short_reference(str(tuner))


def checked_tuner(task: Task, tuner: str | type) -> tuple[str | type | UserCode, str | None]:
    """The tuner as a worker needs it, and a hash of its code if it is a user's."""
    if isinstance(tuner, str):
        check_tuners(task, [tuner])
        if tuner in TUNER_NAMES:
            return tuner, None
        code = UserCode.of(tuner)
        return code, code.sha256
    if not (isinstance(tuner, type) and hasattr(tuner, "ask") and hasattr(tuner, "tell")):
        raise InputError(f"A tuner is a name, or a class with ask() and tell(), not {tuner!r}.")
    try:
        source = inspect.getsource(tuner)
    except (OSError, TypeError):  # typed at a prompt
        methods = [value.__code__ for value in vars(tuner).values() if inspect.isfunction(value)]
        constants = [
            value for code in methods for value in code.co_consts if isinstance(value, str | float | int)
        ]
        source = repr([[(code.co_code, code.co_names) for code in methods], constants])
    return tuner, hashlib.sha256(source.encode()).hexdigest()


def run_entries(
    suite: Suite,
    entrants: Sequence[Entrant],
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> list[Entry]:
    """The finished entries, in the entrants' order."""
    _check_request(entrants, workers, scheduler)
    folder, installed = Path(out).expanduser(), versions()
    headers = {entrant.name: _header(suite, entrant, installed) for entrant in entrants}
    for header in headers.values():
        check_folder(folder, header)
    with ExitStack() as stack:
        # In one order for all runners, so that two cannot wait for each other.
        journals = {
            name: stack.enter_context(open_journal(folder, headers[name])) for name in sorted(headers)
        }
        jobs = [
            Job(suite, entrant, Cell(contract, month), seed, installed)
            for entrant in entrants
            for contract, month, seed in journals[entrant.name].entry.missing
        ]
        # Fast and slow tuners take turns, which keeps the estimate of the time left steady.
        jobs.sort(key=lambda job: (job.seed, job.cell))
        total, tell = sum(len(one.cells) * one.seeds for one in entrants), on_progress or (lambda *_: None)
        tell(total - len(jobs), total)
        finished = stack.enter_context(closing(execute(jobs, workers, scheduler)))
        for done, (index, run) in enumerate(finished, start=total - len(jobs) + 1):
            job = jobs[index]
            journals[job.entrant.name].add(run or job.lost(DIED))
            tell(done, total)
        for journal in journals.values():
            journal.tidy()
    return [journals[entrant.name].entry for entrant in entrants]


def _check_request(entrants: Sequence[Entrant], workers: int | None, scheduler: str | None) -> None:
    if workers is not None:
        check_integer("workers", workers, 0)
        if scheduler is not None:
            raise InputError("Give --workers or --scheduler, not both: a Dask cluster has its own workers.")
    names = [entrant.name for entrant in entrants]
    if not names:
        raise InputError("Name at least one tuner.")
    for name in names:
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= MAX_NAME):
            raise InputError(f"An entry's name is one line of up to {MAX_NAME} characters, not {name!r}.")
        if names.count(name) > 1:
            raise InputError(f"Two entries would be named {name!r}. Rename one, as in other=mine.py:Mine.")


def _header(suite: Suite, entrant: Entrant, installed: Mapping[str, str]) -> Record:
    task = entrant.task(suite, entrant.cells[0])
    controller = controller_record(task.controller)
    if entrant.policy is not None:
        controller = {"agent": f"a Python {type(entrant.policy).__name__}", "parameters": {}, "model": None}
    header = {
        "format_version": FORMAT_VERSION,
        "name": entrant.name,
        "kind": entrant.kind,
        "about": entrant.about,
        "tuner": entrant.tuner and tuner_name(entrant.tuner),
        "controller": controller,
        "fingerprint": entrant.fingerprint,
        "forecast_steps": entrant.forecast_steps,
        "box": task.box if entrant.tuner else {},
        "constraints": len(task.limits),
        "seeds": entrant.seeds,
        "cells": entrant.cells,
        "suite": suite.record(),
        "versions": installed,
    }
    try:
        return dict(json.loads(as_line(header)))
    except (TypeError, ValueError) as error:
        raise InputError(f"A controller's parameters must be numbers, text or booleans: {error}.") from None
