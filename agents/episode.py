"""Run any policy for one episode."""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Protocol, cast, runtime_checkable

import gymnasium

from ..envs.core.arrays import Floats32
from ..envs.core.errors import InputError
from ..envs.env import HeatPumpTariffEnv, twin_run
from ..envs.report import Report
from .built_in import BuiltInAgent, CompiledAgent, hand_over, may_compile, padded, running_in
from .installation import installation_of

_log = logging.getLogger(__name__)

# What `gym.make` adds. They only watch, so a compiled loop may pass them by.
_WATCHING_WRAPPERS = (gymnasium.wrappers.OrderEnforcing, gymnasium.wrappers.PassiveEnvChecker)
_PLAIN_STEP, _PACKAGE = HeatPumpTariffEnv.step, f"{__package__}."
_SPACES = ("action_space", "observation_space")


@runtime_checkable
class Agent(Protocol):
    """Anything that decides the heat pump's modulation from an observation.

    It is tunable if its class has a `box`, which maps arguments of its constructor to `(low, high)`. If
    it has a method `install(installation)`, that gets the house's `Installation` before each episode.
    """

    def reset(self) -> None:
        """Forget the last episode."""

    def act(self, observation: Floats32) -> Any:
        """The modulation for the coming step, from 0 to 1."""


@dataclass(frozen=True)
class Outcome(Report):
    """The env's `Report` of an episode, with how long the agent took and how often its solver failed."""

    seconds: float
    """The loop alone, without the warm-up or compiling."""
    decision_s: float
    """The mean time for one decision. In a compiled loop this includes the twin's microsecond."""
    failed_solves: int
    """The steps that a plain thermostat took because the MPC found no plan."""


class _Function:
    def __init__(self, function: Callable[[Floats32], Any]) -> None:
        self.act = function
        _copy_extras(function, self)

    def reset(self) -> None:
        """A function has nothing to forget."""


class _Learned:
    """Stable-Baselines3's `predict`, with the state that recurrent policies carry."""

    def __init__(self, policy: Any) -> None:
        self._policy = policy
        _copy_extras(policy, self)
        self.reset()

    def reset(self) -> None:
        self._memory: dict[str, Any] = {}

    def act(self, observation: Floats32) -> Any:
        action, state = self._policy.predict(observation, deterministic=True, **self._memory)
        self._memory = {} if state is None else {"state": state}
        return action


def _copy_extras(policy: Any, agent: Any) -> None:
    for name in (*_SPACES, "install"):
        setattr(agent, name, getattr(policy, name, None))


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
    """Reset an env and run a policy to the end of the episode.

    Args:
        env: A `HeatPumpTariff-v0` env, with the wrappers that the policy was trained behind.
        policy: An `Agent`, a function of the observation, or anything with Stable-Baselines3's `predict`.
            It is refused if it has an `action_space` or an `observation_space` that is not the env's.
            It is set up for the env's house, as by `install`.
        seed, options: For `env.reset`.
        compiled: Whether a built-in agent on the unwrapped twin runs in one compiled loop, which gives the
            same result faster.
        on_step: Called after every step, except in the compiled loop.

    Returns:
        The bill in EUR, the comfort, and the time taken in seconds.
    """
    agent, house = as_agent(policy), env.unwrapped
    if not isinstance(house, HeatPumpTariffEnv):
        raise InputError(f"run_episode needs HeatPumpTariff-v0, not {house}.")
    _check_spaces(agent, env)
    observation, _ = env.reset(seed=seed, options=options)
    with running_in(installation := installation_of(house)):
        hand_over(agent, installation)
        if compiled and may_compile(agent) and _is_only_watched(env) and (run := twin_run(house)) is not None:
            # Not the agent's own method, which a subclass could replace: `run` holds the year's weather.
            CompiledAgent.run_compiled(cast(CompiledAgent, agent), run, 0)  # loads the machine code
            started = time.perf_counter()
            CompiledAgent.run_compiled(cast(CompiledAgent, agent), run, house.episode.steps)
            seconds = deciding_s = time.perf_counter() - started
        else:
            _load_kernels(agent, observation)
            seconds, deciding_s = _step_to_the_end(env, agent, observation, on_step)

    report, failed_solves = house.report(), int(getattr(agent, "failed_solves", 0))
    if failed_solves:
        _log.warning("%d of %d solves failed; a thermostat took those steps.", failed_solves, report.steps)
    return Outcome(
        **asdict(report), seconds=seconds, decision_s=deciding_s / report.steps, failed_solves=failed_solves
    )


def _step_to_the_end(
    env: gymnasium.Env[Any, Any], agent: Agent, observation: Floats32, on_step: Callable[[], None] | None
) -> tuple[float, float]:
    """Returns the seconds in all, and those that the agent took."""
    started, deciding_s, over = time.perf_counter(), 0.0, False
    house = cast(HeatPumpTariffEnv, env.unwrapped)
    # Behind a wrapper that changes the actions, one number may mean something else.
    site = house.site if house.layout.devices and env.action_space == house.action_space else None
    while not over:
        asked = time.perf_counter()
        action = agent.act(observation)
        deciding_s += time.perf_counter() - asked
        if site is not None:
            action = padded(action, site)
        observation, _, terminated, truncated, _ = env.step(action)
        over = terminated or truncated
        if on_step:
            on_step()
    return time.perf_counter() - started, deciding_s


def _check_spaces(agent: Agent, env: gymnasium.Env[Any, Any]) -> None:
    for name in _SPACES:
        own, envs = getattr(agent, name, None), getattr(env, name)
        if isinstance(own, gymnasium.Space) and own != envs:
            raise InputError(
                f"The policy's {name} is {_short(own)}, which differs from the env's, {_short(envs)}. "
                "Run it with the wrappers and the env arguments that it was trained with."
            )


def _short(space: gymnasium.Space[Any]) -> str:
    if isinstance(space, gymnasium.spaces.Box):
        return f"a {space.dtype} Box of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"
    return str(space)


def _is_only_watched(env: Any) -> bool:
    while type(env) in _WATCHING_WRAPPERS and "step" not in vars(env):
        env = env.env
    return type(env) is HeatPumpTariffEnv and env.step == _PLAIN_STEP.__get__(env)


def _load_kernels(agent: Agent, observation: Floats32) -> None:
    """Keep compiling out of the timings. Users' agents get no extra call, as their reset may not undo it."""
    _step_a_spare_env()
    is_built_in = isinstance(agent, BuiltInAgent) and type(agent).__module__.startswith(_PACKAGE)
    if is_built_in and not {"act", "reset"} & set(vars(agent)):
        agent.act(observation)
        agent.reset()


@cache
def _step_a_spare_env() -> None:
    env = HeatPumpTariffEnv(days=1)
    env.reset(seed=0)
    env.step(0.0)
