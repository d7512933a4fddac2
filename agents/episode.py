"""Run any policy for one episode."""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Protocol, runtime_checkable

import gymnasium

from ..envs.core.arrays import Floats32
from ..envs.core.errors import InputError
from ..envs.env import HeatPumpTariffEnv, twin_run
from ..envs.report import Report

_log = logging.getLogger(__name__)

# What `gym.make` adds. They only watch, so a compiled loop may pass them by.
_WATCHING_WRAPPERS = (gymnasium.wrappers.OrderEnforcing, gymnasium.wrappers.PassiveEnvChecker)


@runtime_checkable
class Agent(Protocol):
    """A controller. It is tunable if its class has a `box`: (low, high) by constructor argument."""

    def reset(self) -> None:
        """Forget the last episode."""

    def act(self, observation: Floats32) -> Any:
        """The modulation for the coming step."""


@dataclass(frozen=True)
class Outcome(Report):
    seconds: float
    """The loop alone, without the warm-up or compiling."""
    decision_s: float
    """The mean time for one decision. In a compiled loop this includes the twin's microsecond."""
    failed_solves: int


class _Function:
    def __init__(self, function: Callable[[Floats32], Any]) -> None:
        self.act = function

    def reset(self) -> None:
        """A function has nothing to forget."""


class _Learned:
    """Stable-Baselines3's `predict`, with the state that recurrent policies carry."""

    def __init__(self, policy: Any) -> None:
        self._policy = policy
        self.reset()

    def reset(self) -> None:
        self._memory: dict[str, Any] = {}

    def act(self, observation: Floats32) -> Any:
        action, state = self._policy.predict(observation, deterministic=True, **self._memory)
        self._memory = {} if state is None else {"state": state}
        return action


def as_agent(policy: Any) -> Agent:
    """An agent from an agent, from anything with Stable-Baselines3's `predict`, or from a plain callable."""
    if isinstance(policy, type):
        raise InputError(f"{policy.__name__} is a class. Give an instance of it: {policy.__name__}().")
    if isinstance(policy, Agent):
        return policy
    if hasattr(policy, "predict"):
        return _Learned(policy)
    if callable(policy):
        return _Function(policy)
    raise InputError(
        f"A policy needs reset() and act(observation), or predict(observation), or to be callable; "
        f"a {type(policy).__name__} is none of these."
    )


def run_episode(
    env: gymnasium.Env[Any, Any],
    policy: Any,
    *,
    seed: int | None = 0,
    options: dict[str, Any] | None = None,
    compiled: bool = True,
    on_step: Callable[[], None] | None = None,
) -> Outcome:
    """Reset `env` with `seed` and `options`, and run `policy` to the episode's end.

    Built-in MPCs on the unwrapped twin run in one compiled loop, with the same result, unless `compiled` is
    False. Otherwise `on_step` is called after every step.
    """
    agent, house = as_agent(policy), env.unwrapped
    if not isinstance(house, HeatPumpTariffEnv):
        raise InputError(f"run_episode needs HeatPumpTariff-v0, not {house}.")
    observation, _ = env.reset(seed=seed, options=options)
    agent.reset()
    may_compile = compiled and getattr(agent, "is_compiled", False) and _is_only_watched(env)
    if may_compile and (run := twin_run(house)) is not None:
        run_compiled = agent.run_compiled  # type: ignore[attr-defined]
        run_compiled(run, 0)  # loads the machine code
        started = time.perf_counter()
        run_compiled(run, house.episode.steps)
        seconds = deciding_s = time.perf_counter() - started
    else:
        _load_kernels(agent, observation)
        started, deciding_s, over = time.perf_counter(), 0.0, False
        while not over:
            asked = time.perf_counter()
            action = agent.act(observation)
            deciding_s += time.perf_counter() - asked
            observation, _, terminated, truncated, _ = env.step(action)
            over = terminated or truncated
            if on_step:
                on_step()
        seconds = time.perf_counter() - started

    report, failed_solves = house.report(), int(getattr(agent, "failed_solves", 0))
    if failed_solves:
        _log.warning("%d of %d solves failed; a thermostat took those steps.", failed_solves, report.steps)
    return Outcome(
        **asdict(report), seconds=seconds, decision_s=deciding_s / report.steps, failed_solves=failed_solves
    )


def _is_only_watched(env: gymnasium.Env[Any, Any]) -> bool:
    while isinstance(env, _WATCHING_WRAPPERS):
        env = env.env
    return type(env) is HeatPumpTariffEnv


def _load_kernels(agent: Agent, observation: Floats32) -> None:
    """Keep compiling out of the timings. Users' agents get no extra call, as their reset may not undo it."""
    _step_a_spare_env()
    if type(agent).__module__.startswith(f"{__package__}.") and not isinstance(agent, _Function | _Learned):
        agent.act(observation)
        agent.reset()


@cache
def _step_a_spare_env() -> None:
    env = HeatPumpTariffEnv(days=1)
    env.reset(seed=0)
    env.step(0.0)
