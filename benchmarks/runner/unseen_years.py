"""A controller's run in a drawn home: tuned on development years if at all, and scored on other years."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...agents.episode import Outcome
from ...envs.homes.drawn import FIRST_DEVELOPMENT_HOME
from ..origin import public_text
from ..suites import Cell, run_seed
from ..task import Task, mean_outcome
from ..tuning import tune
from ..years import default_point
from .entries import Record
from .jobs import Entrant, Job, outcome_record, summary_of
from .user_code import UserCode

HINDSIGHT = "hindsight"
SCORING_YEARS = 3
TUNING_YEARS, TUNING_BUDGET = 3, 50  # the same for every controller
_YEARS_APART, _YEARS_KEPT = 25, 100
_FIRST_UNUSED_YEAR = 1100  # development homes are scored from here on, above all years of tuning and training


def scoring_years(cell: Cell) -> tuple[int, ...]:
    """No two of 25 homes in a row share a year, so that their months are independent."""
    home = cell.home or 0
    first = _FIRST_UNUSED_YEAR if home >= FIRST_DEVELOPMENT_HOME else 0
    return tuple(first + (home + _YEARS_APART * step) % _YEARS_KEPT for step in range(1, SCORING_YEARS + 1))


def in_unseen_years(entrant: Entrant) -> Entrant:
    """The entrant, to be run by this module's rule."""
    tuning = {"tuning": {"years": TUNING_YEARS, "budget": TUNING_BUDGET}} if entrant.tuner else {}
    return replace(entrant, procedure=_run, extras=tuning)


def years_record(outcomes: Mapping[int, Outcome], objective: str) -> Record:
    """Each year's figures, and as the run's `outcome` their means with the worst of each constraint."""
    worst = [max(values) for values in zip(*(one.constraints for one in outcomes.values()), strict=True)]
    return {
        "outcome": outcome_record(mean_outcome(list(outcomes.values()), worst), objective),
        "years": [{"year": year} | outcome_record(one, objective) for year, one in outcomes.items()],
    }


def is_within_limits(outcome: Mapping[str, Any]) -> bool:
    """Of a stored outcome, whose verdict counts only if its constraints agree."""
    return bool(outcome["feasible"] and max(outcome["constraints"], default=0) <= 0)


def _run(job: Job, task: Task) -> Record:
    record, outcomes = _tuned(job, task), {}
    if record.get("error"):
        return record
    task = replace(task, controller=task.controller.with_parameters(record.get("parameters", {})))
    for year in scoring_years(job.cell):
        try:
            outcomes[year], policy = job.entrant.play(task, year=year)
        except (Exception, SystemExit) as error:
            return record | {"error": public_text(f"{type(error).__name__}: {error} (year {year})")}
    return record | years_record(outcomes, task.objective) | {"summary": summary_of(policy)}


def _tuned(job: Job, task: Task) -> Record:
    """If no setting keeps the margin, the one that comes closest is scored."""
    if (tuner := job.entrant.tuner) is None:
        return {}
    run = tune(
        task,
        tuner.local_reference() if isinstance(tuner, UserCode) else tuner,
        TUNING_BUDGET,
        run_seed(job.cell, job.seed),
        start=default_point(task),
        rounded=True,
        years=TUNING_YEARS,
    )
    failure = next((evaluation.error for evaluation in run.evaluations if evaluation.error), None)
    answer = run.best or run.closest
    texts = {"error": run.error or (None if answer else failure), "verdict": run.verdict, "failure": failure}
    return {name: text and public_text(text) for name, text in texts.items()} | {
        "tuner_seconds": round(run.tuner_seconds, 4),
        "parameters": answer.parameters if answer else {},
        "keeps_margin": run.best is not None,
    }
