"""A tuning task: one controller's parameters, judged by the bill and the comfort of one episode."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import gymnasium

from ..agents.controller import AGENT_NAMES, Controller
from ..agents.episode import Outcome, run_episode
from ..agents.mpc.simplified import HORIZON
from ..envs.boptest import BoptestError
from ..envs.core.checks import check_integer, check_number
from ..envs.core.errors import InputError, unknown_name
from ..envs.household.comfort import ComfortLimit, checked_limits
from ..envs.settings import Settings, resolve_settings
from ..tuners import Trial, TunerError
from ..tuners.randomness import seeded_globals
from ..tuners.ranges import Box, Range

ENV_ID = "HeatPumpTariff-v0"
NOISE_SEED = 0  # every evaluation meets the same noise, if the task has any
OBJECTIVES = ("bill_eur", "heating_eur")
DIGITS = 4


@dataclass(frozen=True)
class Evaluation:
    """One episode: the controller's `parameters`, and the `outcome` unless the agent failed."""

    parameters: dict[str, float]
    outcome: Outcome | None
    error: str | None = None
    """Why there is no outcome."""
    objective: str = "bill_eur"
    """The field of the outcome that is minimised."""

    @property
    def trial(self) -> Trial:
        """The evaluation as a tuner sees it: parameters, objective and constraints."""
        if self.outcome is None:
            return Trial(self.parameters, None)
        return Trial(self.parameters, getattr(self.outcome, self.objective), self.outcome.constraints)


@dataclass(frozen=True, eq=False)
class Task:
    """What to tune, and in which episode. For example `Task({"contract": "sns", "month": "november"})`.

    Args:
        env_arguments: The env's arguments. Its limits are the task's constraints.
        controller: The agent to tune. The parameters that it already has stay fixed.
        ranges: Ranges to use instead of the agent's own, written as in a tuner's box. A parameter that the
            agent's own box marks "whole", or that its constructor annotates as `int`, stays a whole number.
        objective: The report's field to minimise, in EUR: "bill_eur" or "heating_eur".
        guess: The parameters that the tuner `fixed-guess` proposes.
        digits: A run that rounds its points leaves each range at least 10 ** `digits` steps.
    """

    env_arguments: Mapping[str, Any] = field(default_factory=dict)
    controller: Controller = field(default_factory=lambda: Controller("simplified-mpc"))
    ranges: Box = field(default_factory=dict)
    objective: str = "bill_eur"
    guess: Mapping[str, float] | None = None
    digits: int = DIGITS

    def __post_init__(self) -> None:
        if self.objective not in OBJECTIVES:
            raise unknown_name("objective", self.objective, OBJECTIVES)
        check_integer("digits", self.digits, 1, 12)

    @property
    def box(self) -> dict[str, Range]:
        """The parameters to tune. Each range is a `(low, high)` with the attributes `log` and `whole`."""
        own: Box = self.controller.box
        for name, (low, high, *_) in self.ranges.items():
            if check_number(f"The low end of {name}", low) >= check_number(f"The high end of {name}", high):
                raise InputError(
                    f"The range of {name} must run from low to high, not from {low:g} to {high:g}."
                )
        free = {name: ends for name, ends in own.items() if name not in self.controller.parameters}
        annotations = {name: argument.annotation for name, argument in self.controller.arguments().items()}
        box = {}
        for name, entry in (free | dict(self.ranges)).items():
            try:
                low, high = box[name] = Range.of(name, entry)
                is_int = annotations.get(name) in (int, "int") and low.is_integer() and high.is_integer()
                if is_int or "whole" in own.get(name, ())[2:]:
                    box[name] = Range.of(name, (low, high, "whole", *["log"] * box[name].log))
            except TunerError as error:
                raise InputError(str(error)) from None
        if not box:
            raise InputError(
                f"{self.controller.agent} has no parameters left to tune. A tunable agent's class has a "
                "box = {name: (low, high)} of its constructor's arguments."
            )
        return box

    @property
    def settings(self) -> Settings:
        """The env's arguments, with the defaults and a home's parts filled in."""
        return resolve_settings(self.env_arguments)

    @property
    def limits(self) -> tuple[ComfortLimit, ...]:
        """The comfort limits. A limit on starts is one more constraint."""
        return checked_limits(self.settings.comfort_limits)

    @property
    def n_constraints(self) -> int:
        """How many constraint values an evaluation gives."""
        return self.settings.constraint_count

    @property
    def reference_controllers(self) -> tuple[Controller, Controller]:
        """The two that savings are measured against."""
        horizon = min(HORIZON, self.settings.forecast_steps)
        return Controller("baseline"), Controller("qp-mpc", {"horizon": horizon})

    def make_env(self) -> gymnasium.Env[Any, Any]:
        """The task's env. It has the context if the controller needs it, unless the arguments say."""
        needed: dict[str, Any] = {"context": True} if self.controller.needs_context else {}
        return gymnasium.make(ENV_ID, **needed | dict(self.env_arguments))

    @contextmanager
    def open(self) -> Iterator["Simulator"]:
        """A simulator of this task, whose env is closed afterwards."""
        env = self.make_env()
        try:
            yield Simulator(env, self)
        finally:
            env.close()


class Simulator:
    """A task with its env open."""

    def __init__(self, env: gymnasium.Env[Any, Any], task: Task) -> None:
        self.env, self._task = env, task
        self.meter = task.settings.meter

    def run(self, controller: Controller, year: int | None = None) -> Outcome:
        """One episode: the task's own, or the same days with the weather, prices and noise of a `year`."""
        seed, options = reset_for(year)
        # A user's agent that draws from global generators repeats itself, and leaves a tuner's draws alone.
        with nullcontext() if controller.agent in AGENT_NAMES else seeded_globals(seed):
            return run_episode(self.env, controller.build(self.meter), seed=seed, options=options)

    def evaluate(self, parameters: Mapping[str, float], year: int | None = None) -> Evaluation:
        """An agent that fails at these parameters gives a failed evaluation. A failing server is an error."""
        outcome, failure = None, None
        try:
            outcome = self.run(self._task.controller.with_parameters(parameters), year)
        except BoptestError:
            raise
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
        return Evaluation(dict(parameters), outcome, failure, self._task.objective)

    def check(self) -> None:
        """Raise now what would make every evaluation fail, such as a misspelt parameter."""
        middle = {name: ends.from_unit(0.5) for name, ends in self._task.box.items()}
        agent = self._task.controller.with_parameters(middle).build(self.meter)
        observation, _ = self.env.reset(seed=NOISE_SEED)
        agent.reset()
        agent.act(observation)

    def references(self) -> dict[str, Outcome]:
        return {controller.agent: self.run(controller) for controller in self._task.reference_controllers}


def reset_for(year: int | None) -> tuple[int, dict[str, Any] | None]:
    """The seed and the options of `env.reset` for a generated year, or for the task's own."""
    return (NOISE_SEED, None) if year is None else (NOISE_SEED + 1 + year, {"weather": f"year:{year}"})


def saving(bill_eur: float, reference_eur: float) -> float | None:
    """As a share of the reference bill. Negative prices can make that zero or less; then there is none."""
    return 1 - bill_eur / reference_eur if reference_eur > 0 else None
