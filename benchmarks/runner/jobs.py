"""One run of one entry: what a worker is sent, and the line that it sends back."""

import math
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from threadpoolctl import threadpool_limits

from ...agents.controller import Controller
from ...agents.episode import Outcome, run_episode
from ...envs.core.errors import InputError
from ..origin import public_text, versions
from ..suites import Cell, Suite, run_seed
from ..task import NOISE_SEED, Evaluation, Task
from ..tuning import first_point, tune
from .entries import OUTCOME_FIELDS, Record, differences
from .user_code import UserCode

# Timers, BLAS limits and users' modules belong to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, kw_only=True, eq=False)
class Entrant:
    """Who makes an entry: a tuner on the suite's controller, or a controller with or without a tuner."""

    name: str
    kind: str
    cells: tuple[Cell, ...]
    seeds: int = 1
    about: str = ""
    tuner: str | type | UserCode | None = None
    controller: Controller | None = None
    agent_code: UserCode | None = None
    policy: Any = None
    """An object to run in place of a controller."""
    fingerprint: str | None = None
    """A hash of the user's code or conduct, which tells a changed entrant from the one on file."""
    forecast_steps: int | None = None

    def task(self, suite: Suite, cell: Cell) -> Task:
        controller = self.controller
        if controller and self.agent_code:
            controller = replace(controller, agent=self.agent_code.local_reference())
        task = suite.task(cell, controller)
        if self.forecast_steps is None:
            return task
        return replace(task, env_arguments={**task.env_arguments, "forecast_steps": self.forecast_steps})


@dataclass(frozen=True, eq=False)
class Job:
    suite: Suite
    entrant: Entrant
    cell: Cell
    seed: int
    versions: Mapping[str, str]

    def __call__(self) -> Record:
        """A fault of the tuner or the agent is part of the record. One of the machine is raised."""
        self._check_versions()
        with _ONE_AT_A_TIME, redirect_stdout(sys.stderr), threadpool_limits(1):
            started, cpu_started = time.perf_counter(), time.process_time()
            task = self.entrant.task(self.suite, self.cell)
            found = (
                self._episode(task) if self.entrant.tuner is None else self._tuning(task, self.entrant.tuner)
            )
            seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
        return self.lost(None) | found | {"seconds": round(seconds, 3), "cpu_seconds": round(cpu_seconds, 3)}

    def lost(self, error: str | None) -> Record:
        """The record of a run that left nothing."""
        return {
            **self.cell._asdict(),
            "seed": self.seed,
            "error": error,
            **dict.fromkeys(("verdict", "failure")),
            **dict.fromkeys(("tuner_seconds", "cpu_seconds", "seconds"), 0.0),
            "parameters": {},
            "outcome": None,
            "summary": {},
            "trials": [],
        }

    def _check_versions(self) -> None:
        here = {name: version for name, version in versions().items() if name in self.versions}
        if unlike := differences({name: self.versions[name] for name in here}, here):
            raise InputError(
                f"A worker has other versions than this machine: {unlike}. Install the same ones."
            )

    def _episode(self, task: Task) -> Record:
        with task.open() as simulator:
            policy = self.entrant.policy
            if policy is None:
                policy = task.controller.build(simulator.meter)
            try:
                outcome = run_episode(simulator.env, policy, seed=NOISE_SEED)
                return {"outcome": outcome_record(outcome), "summary": _summary(policy)}
            except (Exception, SystemExit) as error:
                return {"error": public_text(f"{type(error).__name__}: {error}")}

    def _tuning(self, task: Task, tuner: str | type | UserCode) -> Record:
        suite = self.suite
        run = tune(
            task,
            tuner.local_reference() if isinstance(tuner, UserCode) else tuner,
            suite.budget,
            run_seed(self.cell, self.seed),
            start=start_of(suite, task, self.cell, self.seed),
            rounded=True,
        )
        failure = next((evaluation.error for evaluation in run.evaluations if evaluation.error), None)
        texts = {"error": run.error, "verdict": run.verdict, "failure": failure}
        record: Record = {name: text and public_text(text) for name, text in texts.items()}
        record |= {"tuner_seconds": round(run.tuner_seconds, 4), "trials": list(map(_trial, run.evaluations))}
        is_controller = self.entrant.kind == "controller"
        answer = run.best or (run.closest if is_controller and not run.error else None)
        if answer and answer.outcome:
            record |= {"parameters": answer.parameters, "outcome": outcome_record(answer.outcome)}
            if is_controller:
                record["summary"] = _tuned_summary(task, answer.parameters)
        return record


def start_of(suite: Suite, task: Task, cell: Cell, seed: int) -> Mapping[str, float]:
    """The first point of a run, which no tuner chooses."""
    has_starts = suite.starts and task.controller == suite.controller
    return suite.starts[seed] if has_starts else first_point(task.box, run_seed(cell, seed))


def outcome_record(outcome: Outcome) -> Record:
    figures = {name: round(getattr(outcome, name), 4) for name in OUTCOME_FIELDS}
    return figures | {
        "decision_s": _four_digits(outcome.decision_s),
        "constraints": list(map(_four_digits, outcome.constraints)),
        "feasible": outcome.feasible,
    }


def _trial(evaluation: Evaluation) -> list[float]:
    outcome, point = evaluation.outcome, list(evaluation.parameters.values())
    return [*point, round(outcome.bill_eur, 4), *map(_four_digits, outcome.constraints)] if outcome else point


def _four_digits(value: float) -> float:
    """Unlike a fixed number of decimals, this never turns a tiny violation into none."""
    return float(f"{value:.4g}")


def _tuned_summary(task: Task, parameters: Mapping[str, float]) -> Record:
    with task.open() as simulator:
        agent = task.controller.with_parameters(parameters).build(simulator.meter)
        if hasattr(agent, "summary"):
            run_episode(simulator.env, agent, seed=NOISE_SEED)
        return _summary(agent)


def _summary(agent: Any) -> Record:
    # A Keras model has a summary() too, which prints and returns nothing.
    found = agent.summary() if hasattr(agent, "act") and callable(getattr(agent, "summary", None)) else None
    return {str(name): _plain(value) for name, value in found.items()} if isinstance(found, Mapping) else {}


def _plain(value: object) -> object:
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return None if value is None else public_text(str(value))
