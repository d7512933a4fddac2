"""What the built-in agents share: how they learn which house they are in, and the compiled loop."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from ..envs.core.arrays import Floats
from ..envs.core.errors import InputError
from ..envs.core.jit.compiled import kernel
from ..envs.simulation.layout import Layout, Seen
from ..envs.simulation.step import TwinRun, step_twin
from .identification.model import Model, load_model
from .installation import Installation, default_installation, installation_of

Box = Mapping[str, tuple[Any, ...]]
"""By parameter: `(low, high)`, perhaps followed by "log" or "whole"."""
Decide = Callable[[Any, Seen], float]
AgentClass = TypeVar("AgentClass", bound=type)

_log = logging.getLogger(__name__)
# The house of the running episode. A built-in agent looks here, so a user's wrapper around it cannot hide it.
_RUNNING: ContextVar[Installation | None] = ContextVar("running", default=None)
_KERNELS: dict[type, tuple[Decide, Callable[[Any, TwinRun, int], None]]] = {}


def checked_observation(observation: ArrayLike, horizon: int) -> Seen:
    checked = Layout.of(observation).check(observation)
    if checked.forecast_steps < horizon:
        raise InputError(
            f"The agent's horizon is {horizon} steps, but the env forecasts {checked.forecast_steps}. "
            "Raise forecast_steps or shorten the horizon."
        )
    return checked


class BuiltInAgent:
    """An agent that is set up for the house that it runs in. Until it is told of one, that is BOPTEST's."""

    _installed: Installation | None = None
    _own_model: Model | None = None

    def reset(self) -> None:
        """Forget the last episode."""
        self._installed = _RUNNING.get() or self._installed
        self._start()

    def _start(self) -> None:
        raise NotImplementedError

    def _follow_episode(self) -> None:
        if (running := _RUNNING.get()) is not None and running is not self._installed:
            BuiltInAgent.reset(self)

    @property
    def _installation(self) -> Installation:
        return self._installed or default_installation()

    def _choose_model(self) -> Model:
        """The model that the agent was given, or else that of its house."""
        if self._own_model is None:
            return self._installed.model if self._installed else load_model()
        if self._installed and not self._installed.is_boptest and self._own_model == load_model():
            _log.warning(
                "%s holds the model of BOPTEST's house, but runs in another house. Without a model of its "
                "own, it would get that house's.",
                type(self).__name__,
            )
        return self._own_model


class CompiledAgent(BuiltInAgent):
    """An agent whose `act` is one kernel, named by `decides_with`, on the state that `_start` makes."""

    _state: Any
    _horizon = 1
    needs_context = False
    """Whether it reads what the env's `context=True` adds to the observation."""

    def act(self, observation: ArrayLike) -> Floats:
        """The modulation for the coming step, from 0 to 1, as an array of one number."""
        self._follow_episode()
        checked = self._checked(observation)
        if self._state is None:
            return np.array([self._decide_in_python(checked)])
        return np.array([_kernels_of(self)[0](self._state, checked)])

    def _checked(self, observation: ArrayLike) -> Seen:
        checked = checked_observation(observation, self._horizon)
        if self.needs_context and not Layout.of(observation).context:
            raise InputError(
                f"{type(self).__name__} reads the observation's context, which this one lacks. "
                "Make the env with context=True."
            )
        return checked

    def _decide_in_python(self, observation: Seen) -> float:
        """For an agent whose state is None, because its solver is no kernel."""
        raise NotImplementedError

    @property
    def is_compiled(self) -> bool:
        """Whether the compiled loop would do just what `act` does."""
        return may_compile(self)

    def run_compiled(self, run: TwinRun, steps: int) -> None:
        """Do what `act` and the env's `step` would, without returning to Python in between."""
        self._follow_episode()
        self._checked(run.observation.entries)
        _kernels_of(self)[1](self._state, run, steps)


_PLAIN_ACT = CompiledAgent.act


def decides_with(decide: Decide) -> Callable[[AgentClass], AgentClass]:
    """Name the kernel `decide(state, observation)` of a `CompiledAgent`, and give it a compiled loop."""

    def closed_loop(state: Any, run: TwinRun, steps: int) -> None:
        for _ in range(steps):
            step_twin(run, decide(state, run.observation))

    def register(agent_class: AgentClass) -> AgentClass:
        _KERNELS[agent_class] = decide, kernel(closed_loop)
        return agent_class

    return register


def _kernels_of(agent: CompiledAgent) -> tuple[Decide, Callable[[Any, TwinRun, int], None]]:
    return next(_KERNELS[base] for base in type(agent).__mro__ if base in _KERNELS)


def may_compile(agent: Any) -> bool:
    """True for a built-in agent whose `act` nobody has replaced, in a subclass or on the instance.

    What an object says of itself does not count, since a wrapper may forward any attribute.
    """
    is_plain = issubclass(type(agent), CompiledAgent) and agent.act == _PLAIN_ACT.__get__(agent)
    return is_plain and agent._state is not None


@contextmanager
def running_in(env: gymnasium.Env[Any, Any]) -> Iterator[None]:
    """Within this, every built-in agent that is reset or asked to act is set up for the env's house."""
    token = _RUNNING.set(installation_of(env))
    try:
        yield
    finally:
        _RUNNING.reset(token)


def install(agent: Any, env: gymnasium.Env[Any, Any]) -> None:
    """Set an agent up for an env's house and reset it, for a loop of your own. `run_episode` does this too.

    The agent gets the env's `site`, and the model of that house unless it was built with a `model`. It keeps
    both until it is installed or run elsewhere.

    Args:
        agent: A built-in agent, or one of yours whose `reset` resets the built-in agents inside it.
        env: The env, with or without wrappers. If each reset draws a new home, call this after each reset.
    """
    if isinstance(agent, type) or not hasattr(agent, "reset"):
        raise InputError(f"install needs an agent with reset(), such as SimplifiedMPC(), not {agent!r}.")
    with running_in(env):
        agent.reset()
