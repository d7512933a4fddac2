"""Simulate what result files claim again. No code that a file names is ever run."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...agents.controller import AGENT_NAMES, Controller
from ...benchmarks.runner.engines import execute
from ...benchmarks.runner.entries import OUTCOME_FIELDS, Entry, Record
from ...benchmarks.runner.jobs import Entrant, start_of
from ...benchmarks.suites import Cell, Suite
from ...benchmarks.task import Simulator, Task
from ...benchmarks.tuning import round_point
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from .board import Board

# A cent, and a hundredth in the other figures' units. The files' own rounding is far finer.
TOLERANCE, PMV_TOLERANCE = 0.01, 0.001
_REPEATABLE = tuple(name for name in OUTCOME_FIELDS if name != "decision_s")


@dataclass(frozen=True)
class Verification:
    """What `verify` found. A claim is one trial or one answer in a result file."""

    simulated: int
    """How many claims were simulated again."""
    faults: list[str]
    """A sentence for each claim that is wrong. It is empty if the results hold."""
    unverifiable: list[str]
    """The entries of policies that are not built in."""


class Claim(NamedTuple):
    run: int
    what: str
    parameters: dict[str, float]
    figures: Record
    """Empty for an evaluation that is said to have failed."""
    is_scored: bool


def verify(
    board: Board,
    sample: int | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Verification:
    """Simulate the trials and answers of the board's given entries again, and compare the figures.

    Args:
        board: From `load_board`.
        sample: How many of each entry's claims to check; all by default. Half of a sample is drawn from
            the claims that move a score.
        seed: Fixes the sample.
        workers, on_progress: As for `run_benchmark`.

    Returns:
        The faults, such as a bill that is off by more than 0.01 EUR, and the entries that cannot be checked.
    """
    for name, value, least in ("sample", sample, 1), ("workers", workers, 0):
        if value is not None:
            check_integer(name, value, least)
    jobs, faults, unverifiable, simulated = [], list[str](), [], 0
    for entry in board.given:
        if entry.header["controller"].get("agent") not in AGENT_NAMES or entry.header.get("wrappers"):
            unverifiable.append(entry.name)
            continue
        entrant = _entrant(entry)
        tasks = [entrant.task(board.suite, Cell(run["contract"], run["month"])) for run in entry.runs]
        for run, task in zip(entry.runs, tasks, strict=True):
            faults += [
                f"{_place(entry, run)}: {fault}" for fault in _rule_faults(entry, run, board.suite, task)
            ]
        claims = _drawn(list(_claims(entry, board.suite.objective)), sample, seed)
        simulated += len(claims)
        for index, own in groupby(claims, key=lambda claim: claim.run):
            jobs.append(partial(_check, tasks[index], _place(entry, entry.runs[index]), list(own)))
    tell, found = on_progress or (lambda *_: None), {}
    tell(0, len(jobs))
    for index, result in execute(jobs, workers, None):
        found[index] = [f"{jobs[index].args[1]}: its simulation died."] if result is None else result
        tell(len(found), len(jobs))
    return Verification(
        simulated, faults + [fault for at in sorted(found) for fault in found[at]], unverifiable
    )


def _entrant(entry: Entry) -> Entrant:
    record = entry.header["controller"]
    try:
        controller = Controller(record["agent"], record.get("parameters", {}), record.get("model"))
        if "model" in controller.parameters:
            raise InputError("a model must be in the file itself")
    except InputError as error:
        raise InputError(f"{entry.path}: {error}") from None
    forecast_steps = entry.header.get("forecast_steps")
    return Entrant(
        name=entry.name, kind="controller", cells=(), controller=controller, forecast_steps=forecast_steps
    )


def _place(entry: Entry, run: Record) -> str:
    return f"{entry.name}, {run['contract']} in {run['month']}, seed {run['seed']}"


def _rule_faults(entry: Entry, run: Record, suite: Suite, task: Task) -> Iterator[str]:
    """What can be seen without simulating."""
    box, trials = entry.header["box"], run["trials"]
    if not box or run["error"]:
        return
    if len(trials) < suite.budget and run["verdict"] is None and not run.get("done"):
        yield f"it has {len(trials)} of {suite.budget} trials, and no reason for that."
    start = round_point(task.box, start_of(suite, task, Cell(run["contract"], run["month"]), run["seed"]))
    if trials and dict(zip(box, trials[0], strict=False)) != start:
        yield "its first point is not the suite's."
    if run["outcome"]:
        stated = [*(run["parameters"].get(name) for name in box), run["outcome"].get(task.objective)]
        if not any(trial[: len(stated)] == stated for trial in trials):
            yield "its answer is none of its trials."


def _claims(entry: Entry, objective: str) -> Iterator[Claim]:
    box = entry.header["box"]
    for index, run in enumerate(entry.runs):
        best_eur = math.inf
        for number, trial in enumerate(run["trials"], start=1):
            bill_eur, *constraints = trial[len(box) :] or [None]
            figures = {objective: bill_eur, "constraints": constraints} if bill_eur is not None else {}
            improves = bill_eur is not None and bill_eur < best_eur and max(constraints, default=0) <= 0
            if bill_eur is not None and improves:
                best_eur = bill_eur
            yield Claim(index, f"trial {number}", dict(zip(box, trial, strict=False)), figures, improves)
        if run["outcome"]:
            parameters = {name: run["parameters"].get(name) for name in box}
            yield Claim(index, "its answer", parameters, run["outcome"], True)


def _drawn(claims: list[Claim], sample: int | None, seed: int) -> list[Claim]:
    if sample is None:
        return claims
    order = np.random.default_rng(seed).permutation(len(claims)).tolist()
    scored = [at for at in order if claims[at].is_scored][: (sample + 1) // 2]
    chosen = list(dict.fromkeys(scored + order))[:sample]
    return [claims[at] for at in sorted(chosen)]


def _check(task: Task, place: str, claims: Sequence[Claim]) -> list[str]:
    with task.open() as simulator:
        return [f"{place}, {claim.what}: {fault}" for claim in claims if (fault := _fault(simulator, claim))]


def _fault(simulator: Simulator, claim: Claim) -> str | None:
    evaluation, claimed = simulator.evaluate(claim.parameters), claim.figures
    if evaluation.outcome is None:
        return f"it fails with {evaluation.error}" if claimed else None
    if not claimed:
        return "it is said to have failed, but it runs."
    for name in (*_REPEATABLE, evaluation.objective):
        if name in claimed and abs((found := getattr(evaluation.outcome, name)) - claimed[name]) > TOLERANCE:
            return f"{name} is {found:.4f}, not {claimed[name]:.4f}."
    for found, stated in zip(evaluation.outcome.constraints, claimed["constraints"], strict=True):
        if abs(found - stated) > PMV_TOLERANCE or (stated <= 0 and found > 1e-7):
            return f"a comfort constraint is {found:.4g}, not {stated:.4g}."
    return None
