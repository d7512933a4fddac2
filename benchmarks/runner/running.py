"""Run tuners and controllers on a suite, into a folder that resumes."""

import hashlib
import inspect
import json
import logging
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ...tuners import TUNER_NAMES
from ...tuners.building import Factory, name_of, source_of
from ..cells import Cell
from ..entries import FORMAT_VERSION, Entry, Record, RunKey, as_line, differences, run_key
from ..origin import controller_record, digest, public_text, short_reference, versions
from ..protocols.base import Protocol
from ..protocols.jobs import Entrant, Job
from ..protocols.user_code import UserCode
from ..suites import Suite, find_suite
from ..task import MachineError, Task
from ..tuner_names import parse_tuner
from ..tuning import check_tuners
from .engines import DIED, alone, execute
from .journal import Journal, check_folder, open_journal
from .replay import RETRY_HINT, Check, check_saved, checks_of, has_users_code
from .results import Results, tabulate

_log = logging.getLogger(__name__)

OnProgress = Callable[[int, int], None]
"""Told how many runs are saved and how many there are: at the start, and after each run."""

AnyTuner = str | os.PathLike[str] | Factory

MAX_NAME = 100


def run_benchmark(
    suite: str | Suite,
    tuners: Sequence[AnyTuner] | Mapping[str, AnyTuner],
    out: str | os.PathLike[str],
    *,
    about: str = "",
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
    retry_lost: bool = False,
    replay: int | None = None,
    cells: int | None = None,
    seeds: int | None = None,
) -> Results:
    """Run each tuner on every cell and seed of a suite, except the runs that `out` already has.

    Args:
        suite: A suite or its name.
        tuners: Built-in names, `module:Class` or `file.py:Class`, with any settings as in `config(beta=3)`;
            or classes, or other functions that make a tuner. A mapping also gives the entries' names.
        out: The folder for the result files, one for each tuner.
        about: Free text to keep with the results.
        workers: The number of processes; all cores by default. 0 runs in this one, for a debugger.
        scheduler: The address of a Dask cluster to use instead.
        on_progress: Called with the number of saved runs and their total, at the start and after each run.
        retry_lost: Run again the saved runs that were lost to an error.
        replay: Saved runs of your own code are replayed, and the folder is refused if one differs. This
            limits how many of an entry's runs are replayed; all by default.
        cells, seeds: For a slow tuner, only so many of the suite's first cells and seeds. Such an entry is
            not ranked with those on the whole suite.

    Returns:
        The finished entries as tables.
    """
    suite, entrants = find_suite(suite).with_files_read(), []
    cells = len(suite.cells) if cells is None else check_integer("cells", cells, 1, len(suite.cells))
    seeds = suite.seeds if seeds is None else check_integer("seeds", seeds, 1, suite.seeds)
    listed = [tuners] if isinstance(tuners, str | os.PathLike) or callable(tuners) else tuners
    named = listed.items() if isinstance(listed, Mapping) else [(tuner_name(one), one) for one in listed]
    for name, tuner in named:
        checked, fingerprint = checked_tuner(suite.task(suite.cells[0]), tuner)
        entrants.append(
            Entrant(
                name=name,
                kind="tuner",
                cells=suite.cells[:cells],
                seeds=seeds,
                about=about,
                tuner=checked,
                fingerprint=fingerprint,
            )
        )
    return tabulate(run_entries(suite, entrants, out, workers, scheduler, on_progress, retry_lost, replay))


def tuner_name(tuner: AnyTuner | UserCode) -> str:
    """The tuner and its settings, without any folder."""
    if isinstance(tuner, UserCode):
        tuner = tuner.reference + tuner.settings
    if callable(tuner):
        # An object's address differs from one process to the next.
        return public_text(re.sub(r" at 0x\w+", "", name_of(tuner)))
    name = parse_tuner(text := str(tuner))[0]
    # Settings are kept whole, however long: the board reads them, and they tell one entrant from another.
    return short_reference(name) + public_text(text[len(name) :], most=2 * len(text))


def checked_tuner(task: Task, tuner: AnyTuner) -> tuple[str | Factory | UserCode, str | None]:
    """The tuner as a worker needs it, and a hash of its code if it is a user's."""
    if isinstance(tuner, str | os.PathLike):
        check_tuners(task, [text := os.fspath(tuner)])
        if (name := parse_tuner(text)[0]) in TUNER_NAMES:
            return text, None
        code = UserCode.of(name, text[len(name) :])
        return code, code.sha256
    made = source_of(tuner)
    if not callable(made) or (
        isinstance(made, type) and not (hasattr(made, "ask") and hasattr(made, "tell"))
    ):
        raise InputError(f"A tuner is a name, or a class with ask() and tell(), not {tuner!r}.")
    try:
        return tuner, hashlib.sha256(inspect.getsource(made).encode()).hexdigest()
    except (OSError, TypeError):  # typed at a prompt
        return tuner, None


def run_entries(
    suite: Suite,
    entrants: Sequence[Entrant],
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
    retry_lost: bool = False,
    replay: int | None = None,
) -> list[Entry]:
    """The finished entries, in the entrants' order."""
    _check_request(entrants, workers, scheduler)
    if replay is not None:
        check_integer("replay", replay, 0)
    folder, installed = Path(out).expanduser(), versions()
    headers = {entrant.name: _header(suite, entrant, installed) for entrant in entrants}
    for header in headers.values():
        check_folder(folder, header)

    with ExitStack() as stack:
        # In one order for all runners, so that two cannot wait for each other.
        journals = {
            name: stack.enter_context(open_journal(folder, headers[name])) for name in sorted(headers)
        }
        checks, jobs = list[Check](), list[Job]()
        for entrant in entrants:
            journal = journals[entrant.name]
            saved = [
                (_job(suite, entrant, run_key(run)), run)
                for run in _kept(suite, entrant, journal, retry_lost)
            ]
            checks += checks_of(suite.protocol(entrant.kind), journal, saved, replay)
        check_saved(checks, workers, scheduler)
        for entrant in entrants:
            journal = journals[entrant.name]
            journal.keep(_kept(suite, entrant, journal, retry_lost))
            if lost := sum(run["error"] is not None for run in journal.entry.runs):
                _log.warning("%s has %d saved runs that were lost. %s", entrant.name, lost, RETRY_HINT)
            jobs += [_job(suite, entrant, key) for key in journal.entry.missing]
        # Fast and slow tuners take turns, which keeps the estimate of the time left steady.
        jobs.sort(key=lambda job: (job.seed, job.cell))
        total, tell = sum(len(one.cells) * one.seeds for one in entrants), on_progress or (lambda *_: None)
        tell(total - len(jobs), total)
        work = [partial(_run, suite.protocol(job.entrant.kind), job, installed) for job in jobs]
        finished = stack.enter_context(closing(execute(work, workers, scheduler)))
        for done, (index, run) in enumerate(finished, start=total - len(jobs) + 1):
            job = jobs[index]
            if run is None and not has_users_code(suite.protocol(job.entrant.kind), job):
                raise MachineError(
                    f"the workers died twice in {job.cell.contract}, where no user's code runs"
                )
            journals[job.entrant.name].add(_record(job, run or {"error": DIED}))
            tell(done, total)
        for journal in journals.values():
            journal.tidy()
    return [journals[entrant.name].entry for entrant in entrants]


def _job(suite: Suite, entrant: Entrant, key: RunKey) -> Job:
    return Job(suite, entrant, Cell(*key[:2]), key[2])


def _kept(suite: Suite, entrant: Entrant, journal: Journal, retry_lost: bool) -> list[Record]:
    """The runs that are not made again. In an older file, a built-in part's fault may be the machine's."""
    doubts_agent = journal.entry.gaps.hides_machine_faults and not entrant.has_users_agent(suite)
    drops_lost = retry_lost or (doubts_agent and not entrant.has_users_tuner)
    return [
        run
        for run in journal.entry.runs
        if not ((drops_lost and run["error"]) or (doubts_agent and run["failure"]))
    ]


def _run(protocol: Protocol, job: Job, runners_versions: Mapping[str, str]) -> Record:
    """What a worker does. A fault of the tuner or the agent is in the record, and any other is raised."""
    here = {name: version for name, version in versions().items() if name in runners_versions}
    if unlike := differences({name: runners_versions[name] for name in here}, here):
        raise InputError(f"A worker has other versions than this machine: {unlike}. Install the same ones.")
    with alone():
        started, cpu_started = time.perf_counter(), time.process_time()
        found = protocol.run(job)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    if not isinstance(found, dict):
        raise InputError(f"{type(protocol).__name__}.run must return a dict, not {found!r}.")
    return found | {"seconds": round(seconds, 3), "cpu_seconds": round(cpu_seconds, 3)}


def _record(job: Job, found: Record) -> Record:
    """With every key that a run has, and under the job's own cell and seed."""
    key = {**job.cell._asdict(), "seed": job.seed}
    empty = dict.fromkeys(("error", "verdict", "failure")) | {"tuner_seconds": 0.0, "cpu_seconds": 0.0}
    empty |= {"seconds": 0.0, "parameters": {}, "outcome": None, "summary": {}, "trials": []}
    return key | empty | found | key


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
        agent = f"a Python {type(entrant.policy.fresh()).__name__}"
        controller = {"agent": agent, "parameters": {}, "model": None}
    box = task.box if entrant.tuner else {}
    header = {
        "format_version": FORMAT_VERSION,
        "name": entrant.name,
        "kind": entrant.kind,
        "about": entrant.about,
        "tuner": entrant.tuner and tuner_name(entrant.tuner),
        "controller": controller,
        "fingerprint": entrant.fingerprint,
        "forecast_steps": entrant.forecast_steps,
        "context": entrant.context or None,
        "box": box,
        "box_order": list(box),
        "wrappers": len(entrant.wrappers) or None,
        "constraints": task.n_constraints,
        "seeds": entrant.seeds,
        **({"first_years": entrant.years} if entrant.years else {}),
        "cells": entrant.cells,
        "suite": suite.record(),
        "depends_on": suite.digests() | {"controller": digest(task.controller)[:12]},
        "versions": installed,
        **suite.protocol(entrant.kind).header(entrant),
    }
    try:
        return dict(json.loads(as_line(header)))
    except (TypeError, ValueError) as error:
        raise InputError(f"A controller's parameters must be numbers, text or booleans: {error}.") from None
