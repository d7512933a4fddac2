"""One run of one entry: what a worker is sent, and the line that it sends back."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, cast

from threadpoolctl import threadpool_limits

from ...agents.controller import AGENT_NAMES, Controller
from ...agents.episode import Outcome, run_episode
from ...agents.loading import load_object
from ...envs.core.errors import InputError
from ...envs.env import HeatPumpTariffEnv
from ...tuners import Trial
from ...tuners.building import Factory
from ...tuners.randomness import seeded_globals
from ..origin import public_text, versions
from ..suites import Cell, Suite, run_seed
from ..task import NOISE_SEED, Evaluation, Task, reset_for
from ..tuning import first_point, tune
from .entries import OUTCOME_FIELDS, Record, differences
from .snapshot import Snapshot
from .user_code import UserCode

# Timers, BLAS limits and users' modules belong to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, kw_only=True, eq=False)
class Entrant:
    """What makes an entry: a tuner on the suite's controller, or a controller, which may be tuned."""

    name: str
    kind: str
    cells: tuple[Cell, ...]
    seeds: int = 1
    about: str = ""
    tuner: str | Factory | UserCode | None = None
    controller: Controller | None = None
    agent_code: UserCode | None = None
    policy: Snapshot | None = None
    """An object to run in place of a controller."""
    wrappers: tuple[Snapshot | UserCode, ...] = ()
    """Functions that wrap the env for the policy, the innermost first."""
    fingerprint: str | None = None
    """A hash of the user's code. It can show that an entrant has changed, but never that it has not."""
    forecast_steps: int | None = None
    context: bool = False
    procedure: Callable[["Job", Task], Record] | None = None
    """Makes a run's record, in place of one episode or one tuning run."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What the procedure adds to the entry's header."""

    def has_users_agent(self, suite: Suite) -> bool:
        return (
            bool(self.policy or self.wrappers)
            or (self.controller or suite.controller).agent not in AGENT_NAMES
        )

    @property
    def has_users_tuner(self) -> bool:
        return not isinstance(self.tuner, str | None)

    def play(
        self, task: Task, on_step: Callable[[], Any] | None = None, year: int | None = None
    ) -> tuple[Outcome, Any]:
        """Run a fresh copy of the policy behind its wrappers. Returns the outcome and that copy."""
        seed, options = reset_for(year)
        with task.open() as simulator, seeded_globals(seed):
            policy = self.policy.fresh() if self.policy else task.controller.build(simulator.meter)
            if self.agent_code:
                policy = Snapshot(policy).fresh()
            env, house = simulator.env, cast(HeatPumpTariffEnv, simulator.env.unwrapped)
            for wrapper in self.wrappers:
                if isinstance(wrapper, UserCode):
                    wrapper = Snapshot(load_object(wrapper.local_reference()))
                env = wrapper.fresh()(env)
                if getattr(env, "unwrapped", None) is not house:
                    raise InputError("A wrapper must return the env that it is given, wrapped.")
            outcome = run_episode(env, policy, seed=seed, options=options, on_step=on_step)
            if self.wrappers:
                played = house.episode
                house.reset(seed=seed, options=options)
                if played != house.episode or outcome.steps != played.steps:
                    raise InputError(
                        "A wrapper changed the episode or cut it short, so its bill is not the cell's."
                    )
            return outcome, policy

    def task(self, suite: Suite, cell: Cell) -> Task:
        controller = self.controller
        if controller and self.agent_code:
            controller = replace(controller, agent=self.agent_code.local_reference())
        task = suite.task(cell, controller)
        own = {"forecast_steps": self.forecast_steps, "context": self.context or None}
        own = {name: value for name, value in own.items() if value is not None}
        return replace(task, env_arguments={**task.env_arguments, **own}) if own else task


@dataclass(frozen=True, eq=False)
class Job:
    suite: Suite
    entrant: Entrant
    cell: Cell
    seed: int
    versions: Mapping[str, str]

    def __call__(self, task: Task | None = None) -> Record:
        """A fault of the tuner or the agent goes into the record. A fault of the machine is raised."""
        self._check_versions()
        with _ONE_AT_A_TIME, redirect_stdout(sys.stderr), threadpool_limits(1):
            started, cpu_started = time.perf_counter(), time.process_time()
            task = task or self.entrant.task(self.suite, self.cell)
            if self.entrant.procedure:
                found = self.entrant.procedure(self, task)
            elif self.entrant.tuner:
                found = self._tuning(task, self.entrant.tuner)
            else:
                found = self._episode(task)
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
        try:
            outcome, policy = self.entrant.play(task)
            return {"outcome": outcome_record(outcome, task.objective), "summary": summary_of(policy)}
        except (Exception, SystemExit) as error:
            return {"error": public_text(f"{type(error).__name__}: {error}")}

    def _tuning(self, task: Task, tuner: str | Factory | UserCode) -> Record:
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
        if run.done:
            record["done"] = True
        is_controller = self.entrant.kind == "controller"
        answer = run.best or (run.closest if is_controller and not run.error else None)
        if answer and answer.outcome:
            record |= {
                "parameters": answer.parameters,
                "outcome": outcome_record(answer.outcome, task.objective),
            }
            if suite.other_years:
                record["other_years"] = other_years_record(task, answer.parameters, suite.other_years)
            if is_controller:
                record["summary"] = _tuned_summary(task, answer.parameters)
        return record


def start_of(suite: Suite, task: Task, cell: Cell, seed: int) -> Mapping[str, float]:
    """The first point of a run, which no tuner chooses."""
    has_starts = suite.starts and task.controller == suite.controller
    return suite.starts[seed] if has_starts else first_point(task.box, run_seed(cell, seed))


def outcome_record(outcome: Outcome, objective: str = "bill_eur") -> Record:
    figures = {name: round(getattr(outcome, name), 4) for name in (*OUTCOME_FIELDS, objective)}
    return figures | {
        "decision_s": _four_digits(outcome.decision_s),
        "constraints": list(map(_four_digits, outcome.constraints)),
        "feasible": outcome.feasible,
    }


def other_years_record(
    task: Task, parameters: Mapping[str, float], years: Iterable[int]
) -> list[list[float]]:
    """For each year, the objective and then the constraints; nothing if the agent fails."""
    with task.open() as simulator:
        return [_figures(simulator.evaluate(parameters, year).trial) for year in years]


def _trial(evaluation: Evaluation) -> list[float]:
    return [*evaluation.parameters.values(), *_figures(evaluation.trial)]


def _figures(trial: Trial) -> list[float]:
    return (
        [] if trial.objective is None else [round(trial.objective, 4), *map(_four_digits, trial.constraints)]
    )


def _four_digits(value: float) -> float:
    """Unlike a fixed number of decimals, this never turns a tiny violation into none."""
    return float(f"{value:.4g}")


def _tuned_summary(task: Task, parameters: Mapping[str, float]) -> Record:
    with task.open() as simulator:
        agent = task.controller.with_parameters(parameters).build(simulator.meter)
        if hasattr(agent, "summary"):
            run_episode(simulator.env, agent, seed=NOISE_SEED)
        return summary_of(agent)


def summary_of(agent: Any) -> Record:
    # A Keras model has a summary() too, which prints and returns nothing.
    found = agent.summary() if hasattr(agent, "act") and callable(getattr(agent, "summary", None)) else None
    return {str(name): _plain(value) for name, value in found.items()} if isinstance(found, Mapping) else {}


def _plain(value: object) -> object:
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return None if value is None else public_text(str(value))
