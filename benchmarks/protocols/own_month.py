"""A run in the cell's own month: one episode, or a search whose every trial is stored."""

import math
from collections.abc import Iterator, Sequence

from ...tuners import Trial
from ..cells import Cell, ProblemSet, run_seed
from ..entries import Entry, Record
from ..tuning import round_point, search
from .base import Claim, Protocol
from .jobs import Job, ending_record, four_digits, outcome_record, stored_task


class InOwnMonth(Protocol):
    """The half of a protocol that runs and claims. A subclass scores."""

    def run(self, job: Job) -> Record:
        objective = job.task.objective
        if job.entrant.tuner is None:
            outcome, summary, error = job.play()
            return {
                "outcome": outcome and outcome_record(outcome, objective),
                "summary": summary,
                "error": error,
            }
        run, is_controller = job.tune(), job.entrant.kind == "controller"
        record = ending_record(run) | {"trials": [_row(one.trial) for one in run.evaluations]}
        if run.done:
            record["done"] = True
        answer = run.best or (run.closest if is_controller and not run.error else None)
        if not (answer and answer.outcome):
            return record
        record |= {"parameters": answer.parameters, "outcome": outcome_record(answer.outcome, objective)}
        if job.suite.other_years:
            with job.task.open() as simulator:
                trials = (simulator.evaluate(answer.parameters, year).trial for year in job.suite.other_years)
                record["other_years"] = list(map(_numbers, trials))
        if is_controller:
            record["summary"] = job.play(answer.parameters).summary
        return record

    def replay(self, job: Job, saved: Record) -> Record | None:
        """Most tuners ask for the same points when they are told the stored, rounded figures."""
        if job.entrant.kind != "tuner":
            return None
        task, suite, size = job.task, job.suite, len(job.task.box)
        stored = {tuple(row[:size]): row[size:] for row in saved["trials"]}

        def look_up(point: dict[str, float]) -> Trial:
            if not (numbers := stored.get(tuple(point.values()))):
                raise _OtherPoint
            return Trial(point, numbers[0], tuple(numbers[1:]))

        try:
            found = search(
                *(
                    look_up,
                    task.box,
                    task.n_constraints,
                    job.tuner,
                    suite.budget,
                    run_seed(job.cell, job.seed),
                ),
                start=suite.start(task, job.cell, job.seed),
                digits=task.digits,
                guess=task.guess,
            )
        except _OtherPoint:
            return None
        return {"error": found.error, "verdict": found.verdict, "trials": list(map(_row, found.trials))}

    def claims(self, suite: ProblemSet, header: Record, run: Record) -> Iterator[Claim]:
        box, best_eur = header["box"], math.inf
        for number, row in enumerate(run["trials"], start=1):
            if improves := (cost_eur := feasible_eur(row[len(box) :])) < best_eur:
                best_eur = cost_eur
            figures = figures_of(row[len(box) :], suite.objective)
            yield Claim(f"trial {number}", dict(zip(box, row, strict=False)), figures, is_scored=improves)
        if run["outcome"]:
            parameters = {name: run["parameters"].get(name) for name in box}
            yield Claim("its answer", parameters, run["outcome"])
            for year, numbers in zip(suite.other_years, run.get("other_years", ()), strict=False):
                yield Claim(f"year {year}", parameters, figures_of(numbers, suite.objective), year)

    def faults(self, suite: ProblemSet, entry: Entry, run: Record) -> Iterator[str]:
        box, trials, answer = entry.header["box"], run["trials"], run["outcome"]
        if not box or run["error"]:
            return
        if len(trials) < suite.budget and run["verdict"] is None and not run.get("done"):
            yield f"it has {len(trials)} of {suite.budget} trials, and no reason for that."
        task = stored_task(suite, entry, run)
        start = suite.start(task, Cell(run["contract"], run["month"]), run["seed"])
        if trials and dict(zip(box, trials[0], strict=False)) != round_point(task.box, start, task.digits):
            yield "its first point is not the suite's."
        answer_eur = answer[suite.objective] if answer else math.inf
        stated = [*map(run["parameters"].get, box), answer_eur]
        if answer and not any(row[: len(stated)] == stated for row in trials):
            yield "its answer is none of its trials."
        if suite.other_years:
            if answer_eur != min((feasible_eur(row[len(box) :]) for row in trials), default=math.inf):
                yield "its answer is not its best trial."
            elif len(run.get("other_years", ())) != len(suite.other_years) * bool(answer):
                yield "it lacks some of the other years."


class _OtherPoint(Exception):
    """The tuner asked for a point that the saved run does not have."""


def feasible_eur(numbers: Sequence[float]) -> float:
    """The cost in a stored cost and constraints; infinite unless the episode ran and kept the limits."""
    return numbers[0] if numbers and max(numbers[1:], default=0) <= 0 else math.inf


def held_share(run: Record) -> float:
    """The share of the other years in which the run's answer met the limits; NaN if it has none."""
    held = [feasible_eur(year) < math.inf for year in run.get("other_years", ())]
    return sum(held) / len(held) if held else math.nan


def _row(trial: Trial) -> list[float]:
    return [*trial.parameters.values(), *_numbers(trial)]


def _numbers(trial: Trial) -> list[float]:
    """The objective and then the constraints; nothing if the agent failed."""
    return (
        [] if trial.objective is None else [round(trial.objective, 4), *map(four_digits, trial.constraints)]
    )


def figures_of(numbers: Sequence[float], objective: str) -> Record:
    return {objective: numbers[0], "constraints": numbers[1:]} if numbers else {}
