"""A tuning task: one controller's parameters, judged by the bill and the comfort of one episode."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import gymnasium

from ..agents.controller import Controller
from ..agents.episode import Outcome, run_episode
from ..agents.mpc.simplified import HORIZON
from ..envs.boptest import BoptestError
from ..envs.core.checks import check_number
from ..envs.core.errors import InputError
from ..envs.household.comfort import STANDARD_LIMITS, ComfortLimit, checked_limits
from ..tuners import Trial

ENV_ID = "HeatPumpTariff-v0"
NOISE_SEED = 0  # every evaluation meets the same noise, if the task has any


@dataclass(frozen=True)
class Evaluation:
    parameters: dict[str, float]
    outcome: Outcome | None
    error: str | None = None
    """Why there is no outcome."""

    @property
    def trial(self) -> Trial:
        if self.outcome is None:
            return Trial(self.parameters, None)
        return Trial(self.parameters, self.outcome.bill_eur, self.outcome.constraints)


@dataclass(frozen=True, eq=False)
class Task:
    """For example `Task({"contract": "sns", "month": "november"})`."""

    env_arguments: Mapping[str, Any] = field(default_factory=dict)
    controller: Controller = field(default_factory=lambda: Controller("simplified-mpc"))
    """The parameters that it already has stay fixed."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """To use instead of the agent's own."""

    @property
    def box(self) -> dict[str, tuple[float, float]]:
        """The parameters to tune."""
        free = {
            name: ends for name, ends in self.controller.box.items() if name not in self.controller.parameters
        }
        for name, (low, high) in self.ranges.items():
            if check_number(f"The low end of {name}", low) >= check_number(f"The high end of {name}", high):
                raise InputError(
                    f"The range of {name} must run from low to high, not from {low:g} to {high:g}."
                )
        box = free | dict(self.ranges)
        if not box:
            raise InputError(
                f"{self.controller.agent} has no parameters left to tune. A tunable agent's class has a "
                "box = {name: (low, high)} of its constructor's arguments."
            )
        return box

    @property
    def limits(self) -> tuple[ComfortLimit, ...]:
        return checked_limits(self.env_arguments.get("comfort_limits", STANDARD_LIMITS))

    @property
    def reference_controllers(self) -> tuple[Controller, Controller]:
        """The two that savings are measured against."""
        horizon = min(HORIZON, self.env_arguments.get("forecast_steps", HORIZON))
        return Controller("baseline"), Controller("qp-mpc", {"horizon": horizon})

    @contextmanager
    def open(self) -> Iterator["Simulator"]:
        env = gymnasium.make(ENV_ID, **self.env_arguments)
        try:
            yield Simulator(env, self)
        finally:
            env.close()


class Simulator:
    """A task with its env open."""

    def __init__(self, env: gymnasium.Env[Any, Any], task: Task) -> None:
        self.env, self._task = env, task
        self.meter: str = task.env_arguments.get("meter", "all")

    def run(self, controller: Controller) -> Outcome:
        return run_episode(self.env, controller.build(self.meter), seed=NOISE_SEED)

    def evaluate(self, parameters: Mapping[str, float]) -> Evaluation:
        """An agent that fails at these parameters gives a failed evaluation. A failing server is an error."""
        try:
            return Evaluation(dict(parameters), self.run(self._task.controller.with_parameters(parameters)))
        except BoptestError:
            raise
        except Exception as error:
            return Evaluation(dict(parameters), None, f"{type(error).__name__}: {error}")

    def check(self) -> None:
        """Raise now what would make every evaluation fail, such as a misspelt parameter."""
        middle = {name: (low + high) / 2 for name, (low, high) in self._task.box.items()}
        agent = self._task.controller.with_parameters(middle).build(self.meter)
        observation, _ = self.env.reset(seed=NOISE_SEED)
        agent.reset()
        agent.act(observation)

    def references(self) -> dict[str, Outcome]:
        return {controller.agent: self.run(controller) for controller in self._task.reference_controllers}


def saving(bill_eur: float, reference_eur: float) -> float | None:
    """As a share of the reference bill. Negative prices can make that zero or less; then there is none."""
    return 1 - bill_eur / reference_eur if reference_eur > 0 else None
