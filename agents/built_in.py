"""What the built-in agents share: how they learn which house they are in, and the compiled loop."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, TypeVar

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from ..envs.core.arrays import Floats, Floats32
from ..envs.core.errors import InputError
from ..envs.core.jit.compiled import kernel
from ..envs.homes.site import Site
from ..envs.simulation.layout import Context, Layout, Seen, split_context
from ..envs.simulation.step import TwinRun, step_twin
from .coasting import Coasting
from .installation import Installation, default_installation, installation_of, is_same_house, site_in
from .offsets import WRITES_PER_DAY, Offsets, check_writes

Decide = Callable[[Any, Seen], Any]
AgentClass = TypeVar("AgentClass", bound=type)

_log = logging.getLogger(__name__)
# The house of the running episode. A built-in agent looks here, so a user's wrapper around it cannot hide it.
_RUNNING: ContextVar[Installation | None] = ContextVar("running", default=None)
_KERNELS: dict[type, tuple[Decide, Callable[[Any, TwinRun, int], None]]] = {}


class BuiltInAgent:
    """An agent that is set up for the house that it runs in, and that coasts while readings are missing.

    Until it is told of a house, it goes by the observation's context. Without one, it says that it takes the
    house for BOPTEST's.
    """

    needs_context = False
    """Whether it reads what the env's `context=True` adds to the observation."""
    writes_per_day = WRITES_PER_DAY
    """In an env with `command="offset"`, the most changes of the offset in any 24 hours."""
    box: ClassVar[Mapping[str, tuple[Any, ...]]]
    """The ranges that tuners search, by parameter: `(low, high)`, perhaps followed by "log" or "whole"."""
    _horizon = 1
    _settings: Any
    _installed: Installation | None = None
    _shown: Installation | None = None  # the house in the observation's context, if that is another
    _reads_house = _has_warned = False
    _shape: tuple[int, ...] | None = None  # of the observations since the last reset
    _layout: Layout
    _coasting: Coasting
    _offsets: Offsets | None = None

    def install(self, installation: Installation) -> None:
        """Set the agent up for this house, and reset it."""
        self._installed = installation
        self.reset()

    def reset(self) -> None:
        """Forget the last episode."""
        self._installed = _RUNNING.get() or self._installed
        self._shown = self._shape = None
        self._start()

    def act(self, observation: ArrayLike) -> Floats:
        """The action for the coming step. Its first entry is the heating's command, from 0 to 1."""
        entries = self._checked(observation)
        whole = self._coasting.filled(entries)
        # It decides even while it coasts, so that its clocks and filters keep time.
        action = np.array(self._decide(whole), ndmin=1)
        if self._must_coast or math.isnan(action[0]):
            action[0] = self._coasting.speed(self._site)
        self._coasting.last_speed = action[0]
        if self._offsets:
            action[0] = self._offsets.command(self._site, whole, action[0])
        return padded(action, self._site) if self._layout.devices else action

    def _start(self) -> None:
        """Make the state for a new episode."""
        raise NotImplementedError

    def _decide(self, observation: Seen) -> Any:
        """The modulation, or an array that begins with it."""
        raise NotImplementedError

    @property
    def _must_coast(self) -> bool:
        return self._coasting.is_needed

    @property
    def _installation(self) -> Installation:
        self._reads_house = True
        return self._shown or self._installed or default_installation()

    @property
    def _site(self) -> Site:
        return self._installation.site

    def _checked(self, observation: ArrayLike) -> Floats32:
        if (running := _RUNNING.get()) is not None and running is not self._installed:
            BuiltInAgent.reset(self)
        flat = np.ascontiguousarray(observation, np.float32)
        if flat.shape != self._shape:
            self._meet(flat)
        return flat

    def _meet(self, entries: Floats32) -> None:
        """Check an episode's first observation, and what it says of the house."""
        name, layout = type(self).__name__, self._layout_of(entries)
        if layout.check(entries).forecast_steps < self._horizon:
            raise InputError(
                f"The agent's horizon is {self._horizon} steps, but the env forecasts "
                f"{layout.forecast_steps}. Raise forecast_steps or shorten the horizon."
            )
        if layout.context:
            if self._reads_house and _RUNNING.get() is None:
                self._recognise(split_context(entries, layout))
        elif self.needs_context:
            raise InputError(
                f"{name} reads the observation's context, which this one lacks. "
                "Make the env with context=True."
            )
        elif self._reads_house and not (self._installed or self._has_warned):
            self._has_warned = True
            _log.warning(
                "%s has not been told its house, and takes it for BOPTEST's. Call install(agent, env).", name
            )
        self._offsets = Offsets(check_writes(self.writes_per_day)) if layout.command == "offset" else None
        self._shape, self._layout, self._coasting = entries.shape, layout, Coasting(layout)

    def _layout_of(self, entries: Floats32) -> Layout:
        """The one that it was told. A user's own code may still leave out entries, or add the context."""
        if self._installed is None:
            return Layout.of(entries)
        told = self._installed.layout
        with_context = replace(told, context=True)
        if entries.size < told.observation_size:
            return replace(Layout.of(entries), command=told.command)
        return with_context if entries.size == with_context.observation_size and not _RUNNING.get() else told

    def _recognise(self, context: Context) -> None:
        known = self._installed or default_installation()
        site = site_in(context, known.site)
        is_same = is_same_house(site, known.site)
        if site != known.site and not (is_same and self._installed):
            self._shown = Installation(site, partial(getattr, known, "model") if is_same else None)
            self._start()


class CompiledAgent(BuiltInAgent):
    """An agent that decides in one kernel, named by `decides_with`, on the state that `_start` makes."""

    _state: Any = None
    _action: Floats | None = None  # where the kernel writes a whole home's action, if it steers the devices

    def _decide(self, observation: Seen) -> Any:
        if self._state is None:
            return self._decide_in_python(observation)
        return _kernels_of(self)[0](self._state, observation)

    def _decide_in_python(self, observation: Seen) -> float:
        """For an agent whose state is None, because its solver is no kernel."""
        raise NotImplementedError

    @property
    def is_compiled(self) -> bool:
        """Whether the compiled loop would do just what `act` does."""
        return may_compile(self)

    def run_compiled(self, run: TwinRun, steps: int) -> None:
        """Do what `act` and the env's `step` would, without returning to Python in between."""
        self._checked(run.observation.entries)
        if run.devices is not None and self._action is not None:
            run = run._replace(devices=run.devices._replace(action=self._action))
        _kernels_of(self)[1](self._state, run, steps)


def padded(action: Any, site: Site) -> Any:
    """For a whole home: an answer for the heating alone leaves each device as installed."""
    return np.append(action, site.as_installed()[1:]) if np.size(action) == 1 else action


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
    takes_speed = is_plain and (agent._installed is None or agent._installed.layout.command == "speed")
    return takes_speed and agent._state is not None


@contextmanager
def running_in(installation: Installation) -> Iterator[None]:
    """Within this, every built-in agent that is reset or asked to act is set up for this house."""
    token = _RUNNING.set(installation)
    try:
        yield
    finally:
        _RUNNING.reset(token)


def hand_over(agent: Any, installation: Installation) -> None:
    """Within `running_in`: tell an agent its house, and reset it."""
    own = getattr(agent, "install", None)
    if callable(own) and getattr(own, "__func__", None) is not BuiltInAgent.install:
        own(replace(installation))  # a copy holds the model itself, and no way back to the simulator's house
    agent.reset()


def install(agent: Any, env: gymnasium.Env[Any, Any] | Installation) -> None:
    """Set an agent up for a house and reset it, for a loop of your own. `run_episode` does this too.

    An agent with a method `install(installation)` gets the `Installation`. A built-in agent keeps it until it
    is installed or run elsewhere, and uses its model unless it was built with one.

    Args:
        agent: Any agent. One of yours that holds built-in agents need only reset them in its `reset`.
        env: The env, with or without wrappers, or an `Installation`. If each reset draws a new home, call
            this after each reset.
    """
    if isinstance(agent, type) or not hasattr(agent, "reset"):
        raise InputError(f"install needs an agent with reset(), such as SimplifiedMPC(), not {agent!r}.")
    installation = env if isinstance(env, Installation) else installation_of(env)
    with running_in(installation):
        hand_over(agent, installation)
