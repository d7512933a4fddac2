"""Simulate what result files claim again. No code that a file names is ever run."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...benchmarks.hindsight import replay
from ...benchmarks.runner.engines import execute
from ...benchmarks.runner.entries import OUTCOME_FIELDS, Entry, Record
from ...benchmarks.runner.jobs import start_of
from ...benchmarks.runner.rerun import is_built_in, month_arguments, stored_entrant
from ...benchmarks.runner.unseen_years import HINDSIGHT
from ...benchmarks.suites import Cell, Suite
from ...benchmarks.task import Evaluation, Task
from ...benchmarks.tuning import round_point
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from .board import Board

# A cent, and a hundredth in the other figures' units. The files' own rounding is far finer.
TOLERANCE, PMV_TOLERANCE = 0.01, 0.001
_REPEATABLE = tuple(name for name in OUTCOME_FIELDS if name != "decision_s")


@dataclass(frozen=True)
class Verification:
    """What `verify` found. A claim is one simulated month in a result file, such as a trial."""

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
    year: int | None = None
    """If it is not the cell's own."""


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
    suite = board.suite
    for entry in board.given:
        is_hindsight = bool(suite.homes) and entry.header["controller"].get("agent") == HINDSIGHT
        if not (is_hindsight or is_built_in(entry)):
            unverifiable.append(entry.name)
            continue
        task_of = suite.task if is_hindsight else partial(stored_entrant(entry).task, suite)
        tasks = [task_of(Cell(run["contract"], run["month"])) for run in entry.runs]
        for run, task in zip(entry.runs, tasks, strict=True):
            faults += [f"{_place(entry, run)}: {fault}" for fault in _rule_faults(entry, run, suite, task)]
        claims = _drawn(list(_claims(entry, suite)), sample, seed)
        simulated += len(claims)
        check = _check_schedules if is_hindsight else _check
        for index, own in groupby(claims, key=lambda claim: claim.run):
            jobs.append(partial(check, tasks[index], _place(entry, entry.runs[index]), list(own)))
    tell, found = on_progress or (lambda *_: None), {}
    tell(0, len(jobs))
    for index, result in execute(jobs, workers, None):
        found[index] = [f"{jobs[index].args[1]}: its simulation died."] if result is None else result
        tell(len(found), len(jobs))
    return Verification(
        simulated, faults + [fault for at in sorted(found) for fault in found[at]], unverifiable
    )


def _place(entry: Entry, run: Record) -> str:
    return f"{entry.name}, {run['contract']} in {run['month']}, seed {run['seed']}"


def _rule_faults(entry: Entry, run: Record, suite: Suite, task: Task) -> Iterator[str]:
    """What can be seen without simulating."""
    box, trials = entry.header["box"], run["trials"]
    if not box or run["error"] or _is_in_unseen_years(entry, suite):
        return
    if len(trials) < suite.budget and run["verdict"] is None and not run.get("done"):
        yield f"it has {len(trials)} of {suite.budget} trials, and no reason for that."
    start = start_of(suite, task, Cell(run["contract"], run["month"]), run["seed"])
    if trials and dict(zip(box, trials[0], strict=False)) != round_point(task.box, start, task.digits):
        yield "its first point is not the suite's."
    if run["outcome"]:
        stated = [*(run["parameters"].get(name) for name in box), run["outcome"].get(task.objective)]
        if not any(trial[: len(stated)] == stated for trial in trials):
            yield "its answer is none of its trials."
    if suite.other_years:
        figures = [trial[len(box) :] for trial in trials if trial[len(box) :]]
        best_eur = min(
            (cost_eur for cost_eur, *constraints in figures if max(constraints) <= 0), default=None
        )
        if best_eur != (run["outcome"] and run["outcome"][task.objective]):
            yield "its answer is not its best trial."
        elif len(run.get("other_years", ())) != len(suite.other_years) * bool(run["outcome"]):
            yield "it lacks some of the other years."


def _is_in_unseen_years(entry: Entry, suite: Suite) -> bool:
    return bool(suite.homes) and entry.header["kind"] == "controller"


def _figures(numbers: Sequence[float], objective: str) -> Record:
    return {objective: numbers[0], "constraints": numbers[1:]} if numbers else {}


def _claims(entry: Entry, suite: Suite) -> Iterator[Claim]:
    box, objective = entry.header["box"], suite.objective
    for index, run in enumerate(entry.runs):
        best_eur = math.inf
        for number, trial in enumerate(run["trials"], start=1):
            cost_eur, *constraints = trial[len(box) :] or [math.inf]
            if improves := cost_eur < best_eur and max(constraints, default=0) <= 0:
                best_eur = cost_eur
            figures = _figures(trial[len(box) :], objective)
            yield Claim(index, f"trial {number}", dict(zip(box, trial, strict=False)), figures, improves)
        parameters = {name: run["parameters"].get(name) for name in box}
        if _is_in_unseen_years(entry, suite):
            for month in run.get("years", ()):
                yield Claim(index, f"year {month['year']}", parameters, month, True, month["year"])
        elif run["outcome"]:
            yield Claim(index, "its answer", parameters, run["outcome"], True)
            for year, numbers in zip(suite.other_years, run.get("other_years", ()), strict=False):
                yield Claim(index, f"year {year}", parameters, _figures(numbers, objective), True, year)


def _drawn(claims: list[Claim], sample: int | None, seed: int) -> list[Claim]:
    if sample is None:
        return claims
    order = np.random.default_rng(seed).permutation(len(claims)).tolist()
    scored = [at for at in order if claims[at].is_scored][: (sample + 1) // 2]
    chosen = list(dict.fromkeys(scored + order))[:sample]
    return [claims[at] for at in sorted(chosen)]


def _check(task: Task, place: str, claims: Sequence[Claim]) -> list[str]:
    with task.open() as simulator:
        return _faults(place, claims, lambda claim: simulator.evaluate(claim.parameters, claim.year))


def _check_schedules(task: Task, place: str, claims: Sequence[Claim]) -> list[str]:
    def replayed(claim: Claim) -> Evaluation:
        try:
            outcome = replay(month_arguments(task, claim.year), str(claim.figures.get("schedule")))
        except InputError as error:
            return Evaluation({}, None, f"its schedule: {error}")
        return Evaluation({}, outcome, None, task.objective)

    return _faults(place, claims, replayed)


def _faults(place: str, claims: Sequence[Claim], simulate: Callable[[Claim], Evaluation]) -> list[str]:
    return [
        f"{place}, {one.what}: {fault}" for one in claims if (fault := _fault(simulate(one), one.figures))
    ]


def _fault(evaluation: Evaluation, claimed: Record) -> str | None:
    if evaluation.outcome is None:
        return f"it fails with {evaluation.error}" if claimed else None
    if not claimed:
        return "it is said to have failed, but it runs."
    for name in (*_REPEATABLE, evaluation.objective):
        if name in claimed and abs((found := getattr(evaluation.outcome, name)) - claimed[name]) > TOLERANCE:
            return f"{name} is {found:.4f}, not {claimed[name]:.4f}."
    for found, stated in zip(evaluation.outcome.constraints, claimed["constraints"], strict=True):
        # Files keep four digits, which for many starts a day is coarser than the tolerance.
        if abs(found - stated) > PMV_TOLERANCE * max(abs(stated), 1) or (stated <= 0 and found > 1e-7):
            return f"a constraint is {found:.4g}, not {stated:.4g}."
    return None
