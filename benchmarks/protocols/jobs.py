"""One run of one entry: what a protocol is given, and the parts of the record that it gives back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from pickle import UnpicklingError
from typing import Any, NamedTuple, cast

from ...agents.controller import AGENT_NAMES, Controller
from ...agents.episode import Outcome, run_episode
from ...agents.loading import load_object
from ...envs.core.errors import InputError
from ...envs.env import HeatPumpTariffEnv
from ...tuners.building import Factory
from ...tuners.randomness import seeded_globals
from ..cells import Cell, ProblemSet, run_seed
from ..entries import HINDSIGHT, OUTCOME_FIELDS, Entry, Record
from ..origin import public_text
from ..task import MachineError, Simulator, Task, reset_for
from ..tuning import Run, tune
from .user_code import Snapshot, UserCode


@dataclass(frozen=True, kw_only=True, eq=False)
class Entrant:
    """What makes an entry: a tuner on the suite's controller, or a controller, which may be tuned."""

    name: str
    kind: str
    """Which of the suite's protocols runs it."""
    cells: tuple[Cell, ...]
    seeds: int = 1
    years: int | None = None
    """If it runs only so many of the first scored years."""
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
    rivals: tuple[Entry, ...] = ()
    """The built-in controllers' entries beside it, from which a search may start."""

    def has_users_agent(self, suite: ProblemSet) -> bool:
        return (
            bool(self.policy or self.wrappers)
            or (self.controller or suite.controller).agent not in AGENT_NAMES
        )

    @property
    def has_users_tuner(self) -> bool:
        return not isinstance(self.tuner, str | None)

    def play(
        self, simulator: Simulator, task: Task, year: int | None, on_step: Callable[[], Any] | None = None
    ) -> tuple[Outcome, Any]:
        """Run a fresh copy of the policy behind its wrappers. Returns the outcome and that copy."""
        seed, options = reset_for(year)
        with seeded_globals(seed):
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

    def task(self, suite: ProblemSet, cell: Cell) -> Task:
        controller = self.controller
        if controller and self.agent_code:
            controller = replace(controller, agent=self.agent_code.local_reference())
        task = suite.task(cell, controller)
        own = {"forecast_steps": self.forecast_steps, "context": self.context or None}
        own = {name: value for name, value in own.items() if value is not None}
        return replace(task, env_arguments={**task.env_arguments, **own}) if own else task


def stored_task(suite: ProblemSet, entry: Entry, run: Record) -> Task:
    """The task in which a built-in entry made a run. No code that a file names is ever run."""
    header, controller = entry.header, None
    if entry.kind != HINDSIGHT:
        record = header["controller"]
        try:
            controller = Controller(record["agent"], record.get("parameters", {}), record.get("model"))
            if "model" in {**controller.parameters, **header["box"], **run["parameters"]}:
                raise InputError("a model must be in the file itself")
        except InputError as error:
            raise InputError(f"{entry.path}: {error}") from None
    options: Record = {"forecast_steps": header.get("forecast_steps"), "context": bool(header.get("context"))}
    entrant = Entrant(name=entry.name, kind=entry.kind, cells=(), controller=controller, **options)
    return entrant.task(suite, Cell(run["contract"], run["month"]))


class Played(NamedTuple):
    """One episode of an entrant: its `outcome` and the agent's own `summary`, or else the `error`."""

    outcome: Outcome | None
    summary: Record
    error: str | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """An `entrant` in one `cell` of a `suite`, with one `seed`. It is what a protocol's `run` gets."""

    suite: ProblemSet
    entrant: Entrant
    cell: Cell
    seed: int

    @cached_property
    def task(self) -> Task:
        """The cell's task, with the entrant's controller if it brings one."""
        return self.entrant.task(self.suite, self.cell)

    @property
    def tuner(self) -> str | Factory:
        """The entrant's tuner, as `tune` takes it."""
        tuner = self.entrant.tuner
        if tuner is None:
            raise InputError(f"{self.entrant.name} has no tuner, and the suite's protocol needs one.")
        return tuner.local_reference() if isinstance(tuner, UserCode) else tuner

    def tune(self, budget: int | None = None, **options: Any) -> Run:
        """Let the entrant's tuner search, with the run's seed and by default the suite's budget and start.

        `options` are those of `tune`. Points are rounded, so that a record holds them exactly.
        """
        options = {"start": self.suite.start(self.task, self.cell, self.seed), "rounded": True, **options}
        seed = run_seed(self.cell, self.seed)
        return tune(self.task, self.tuner, budget or self.suite.budget, seed, **options)

    def play(self, parameters: Mapping[str, float] | None = None, year: int | None = None) -> Played:
        """One episode of the entrant's agent, in the cell's own year or another.

        A fault of the agent is the answer's `error`. A fault of the machine or of the task is raised.
        """
        task = replace(self.task, controller=self.task.controller.with_parameters(parameters or {}))
        with task.open() as simulator:
            try:
                outcome, policy = self.entrant.play(simulator, task, year)
                return Played(outcome, _summary_of(policy))
            except (Exception, SystemExit) as error:
                text = simulator.agents_failure(error, year)
                reads_only_caches = not self.entrant.has_users_agent(self.suite)
                if reads_only_caches and isinstance(error, OSError | EOFError | UnpicklingError):
                    raise MachineError(text) from error
                return Played(None, {}, public_text(text))


def ending_record(run: Run) -> Record:
    """How a tuning run ended, and the tuner's own time."""
    failure = next((evaluation.error for evaluation in run.evaluations if evaluation.error), None)
    texts = {"error": run.error, "verdict": run.verdict, "failure": failure}
    record: Record = {name: text and public_text(text) for name, text in texts.items()}
    return record | {"tuner_seconds": round(run.tuner_seconds, 4)}


def outcome_record(outcome: Outcome, objective: str = "bill_eur") -> Record:
    """An episode's outcome as a run's record holds it, with the suite's `objective`."""
    figures = {name: round(getattr(outcome, name), 4) for name in (*OUTCOME_FIELDS, objective)}
    return figures | {
        "decision_s": four_digits(outcome.decision_s),
        "constraints": list(map(four_digits, outcome.constraints)),
        "feasible": outcome.feasible,
    }


def four_digits(value: float) -> float:
    """Unlike a fixed number of decimals, this never turns a tiny violation into none."""
    return float(f"{value:.4g}")


def _summary_of(agent: Any) -> Record:
    # A Keras model has a summary() too, which prints and returns nothing.
    found = agent.summary() if hasattr(agent, "act") and callable(getattr(agent, "summary", None)) else None
    return {str(name): _plain(value) for name, value in found.items()} if isinstance(found, Mapping) else {}


def _plain(value: object) -> object:
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return None if value is None else public_text(str(value))
