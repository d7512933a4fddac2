"""Many houses on the twin, stepped by one kernel."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, cast

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .adapters.flat_info import reset_info, step_keys, verdict, verdict_keys
from .adapters.specs import as_plain, from_plain, with_arguments_of
from .buildings.twin.building import start_twin
from .core.arrays import CACHE_LINE_BYTES, Flags, Floats, Floats32
from .core.checks import check_integer
from .core.errors import InputError, unknown_name
from .core.jit.compiled import entry_point, thread_count
from .env import clip_or_find_nan
from .homes.opening import open_run
from .homes.world import World
from .report import Report, closing_reward, make_report
from .settings import Settings
from .simulation.batch import Batch, step_batch
from .simulation.books import INFO_KEYS

HOUSES_PER_THREAD = 256  # fewer are done before another thread has woken
Infos = dict[str, Any]


class HeatPumpTariffVectorEnv(VectorEnv[Floats32, Any, Any]):
    """`num_envs` copies of `HeatPumpTariffEnv` on the twin. With `randomize="homes"`, each is another home.

    Seeds, observations, rewards and infos equal those of Gymnasium's `SyncVectorEnv`. Large batches are
    split over the cores; `NUMBA_NUM_THREADS` sets how many.

    Args:
        num_envs: How many houses to step side by side.
        autoreset_mode: Gymnasium's `AutoresetMode`, or its value such as `"SameStep"`.
        max_episode_steps: Truncates each episode after this many steps, as Gymnasium's `TimeLimit` does.
        **arguments: Those of `HeatPumpTariffEnv`. `home` may also be a list, with one number for each env.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    @with_arguments_of(cast(Callable[..., object], Settings))  # or type checkers would drop num_envs
    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = count = check_integer("num_envs", num_envs, 1)
        self._sources = _worlds(count, from_plain(arguments))
        self._worlds = list(self._sources)  # they differ only while each reset draws another home
        source, settings = self._sources[0], self._sources[0].settings
        if render_mode is not None or settings.backend != "twin":
            raise InputError(
                "The native vector env runs the twin and draws nothing. For render_mode or a server, "
                'call make_vec with vectorization_mode="sync" or "async".'
            )
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown_name(
                "autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode]
            ) from None
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._step_limit = None
        if max_episode_steps not in (None, -1):  # to Gymnasium, both mean no limit
            self._step_limit = check_integer("max_episode_steps", max_episode_steps, 1)
        self._is_flat = settings.flat_info
        self.layout = source.layout
        self.single_action_space = self.layout.action_space()
        self.single_observation_space = self.layout.observation_space()
        self.action_space = batch_space(self.single_action_space, count)
        self.observation_space = batch_space(self.single_observation_space, count)
        self._actions_shape = count, len(self.layout.actions)
        self._generators: list[np.random.Generator | None] = [None] * count
        self._batch = Batch(count)
        # How often `step` was called, at which such count each env's episode ends, and the soonest of those.
        self._steps, self._ends, self._next_end = 0, np.zeros(count, np.int64), 0
        self._nobody, self._everybody = np.zeros(count, bool), np.ones(count, bool)
        self._info_rows = {key: INFO_KEYS.index(key) for key in step_keys(settings)}
        self._verdict_keys = verdict_keys(settings) * self._is_flat
        keys = (*self._info_rows, *self._verdict_keys)
        self._mask_keys = [f"_{key}" for key in keys]
        self._usual_flags = np.array([self._everybody] * len(keys) + [self._nobody] * 2)
        # A ring of rows, one per call of step, as long as the longest episode.
        self._temperatures_c, self._row = np.zeros((1, count)), 0
        self._has_begun = False
        self._spec: EnvSpec | None = None
        threads = max(min(count // HOUSES_PER_THREAD, thread_count()), 1)
        self._shares = list(pairwise(count * share // threads for share in range(threads + 1)))

    @property
    def spec(self) -> EnvSpec | None:
        """As Gymnasium sets it, but with arguments that JSON can hold."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs=as_plain(spec.kwargs))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, Infos]:
        count = self.num_envs
        if seed is None or isinstance(seed, int | np.integer):
            seeds = [None if seed is None else int(seed) + index for index in range(count)]
        elif len(seeds := list(seed)) != count:
            raise InputError(f"Give one seed, or one for each of the {count} envs, not {len(seeds)}.")
        options = dict(options or {})
        chosen = options.pop("reset_mask", np.ones(count, bool))
        if not (isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.shape == (count,)):
            raise InputError(f"reset_mask must be a boolean array of shape ({count},).")
        if not self._has_begun and not chosen.all():
            raise ResetNeeded("Reset all envs once before using reset_mask.")
        self._sources[0].check_options(options)
        if seeds[0] is not None:
            super().reset(seed=seeds[0])

        infos: Infos = {}
        for index in np.flatnonzero(chosen).tolist():
            self._add_info(infos, self._start(index, seeds[index], options), index)
        self._has_begun = True
        return self._observations(), infos

    def step(self, actions: Any) -> tuple[Floats32, Floats, Flags, Flags, Infos]:
        if not self._has_begun:
            raise ResetNeeded("Call reset() before step().")
        actions, restarting, started = self._checked(actions), self._nobody, {}
        if self._steps == self._next_end:
            restarting = self._ends == self._steps
            if self.autoreset_mode is AutoresetMode.DISABLED:
                raise ResetNeeded(
                    f"Env {restarting.argmax()} has ended. Reset it with options={{'reset_mask': ...}}."
                )
            started = {index: self._start(index, None, None) for index in restarting.nonzero()[0].tolist()}
            self._ends[restarting] += 1  # their episodes begin after this step
            self._next_end = int(self._ends.min())
        self._steps, self._row = self._steps + 1, (self._row + 1) % len(self._temperatures_c)
        observations, rewards, values = self._advance(actions, restarting)
        columns: Infos = {key: values[row] for key, row in self._info_rows.items()}
        self._temperatures_c[self._row] = columns["temperature_c"]
        if self._is_flat:
            columns |= {key: np.zeros(self.num_envs) for key in self._verdict_keys}
        else:
            columns["occupied"] = columns["occupied"].astype(bool)
        if self._steps < self._next_end and not started:
            # The usual step calls NumPy as little as it can: the kernel has pushed its code out of the cache.
            flags = self._usual_flags.copy()  # the infos' masks, terminated and truncated
            columns.update(zip(self._mask_keys, flags, strict=False))
            return observations, rewards, flags[-2], flags[-1], columns

        ended = self._ends == self._steps
        endings = {index: self._ending(index, rewards) for index in ended.nonzero()[0].tolist()}
        if endings and self.autoreset_mode is AutoresetMode.SAME_STEP:
            for index, ending in endings.items():
                last_info = {key: column[index].item() for key, column in columns.items()} | ending
                endings[index] = {"final_obs": observations[index].copy(), "final_info": last_info}
                started[index] = self._start(index, None, None)
            observations, restarting = self._observations(), ended
        infos = _masked(columns, ~restarting)
        for index, info in (*endings.items(), *started.items()):
            self._add_info(infos, info, index)
        return observations, rewards, np.zeros(self.num_envs, bool), ended, infos

    def _checked(self, actions: Any) -> Floats:
        try:
            numbers = np.asarray(actions.detach() if hasattr(actions, "detach") else actions)
        except ValueError:
            numbers = np.array(None)
        shape = self._actions_shape
        fits = numbers.shape == shape or (*numbers.shape, 1) == shape
        if numbers.dtype.kind not in "fiub" or not fits:
            raise InputError(f"The actions must be numbers in the shape {shape}.")
        entries: Floats = numbers.astype(np.float64).ravel()
        if (place := entry_point(clip_or_find_nan, entries)(entries)) >= 0:
            raise InputError(f"The action of env {place // shape[1]} is NaN.")
        return entries.reshape(shape)

    def _start(self, index: int, seed: int | None, options: dict[str, Any] | None) -> Infos:
        """Begin an episode in one env, and return its reset info."""
        rng = self._generators[index]
        if rng is None or seed is not None:
            rng = self._generators[index] = np_random(seed)[0]
        world, episode = self._sources[index].draw(rng, options)
        twin, start = start_twin(episode, world.settings.forecast_steps)
        self._batch.put(index, open_run(world, episode, twin, start, rng))
        self._worlds[index] = world
        self._ends[index] = self._steps + min(episode.steps, self._step_limit or episode.steps)
        self._next_end = int(self._ends.min())
        if (missing := episode.steps - len(self._temperatures_c)) > 0:
            self._temperatures_c = np.insert(self._temperatures_c, [self._row + 1] * missing, 0.0, axis=0)
        return reset_info(world, episode, start)

    def _ending(self, index: int, rewards: Floats) -> Infos:
        """Close an episode's rewards, and return what its last info gains, unless it was cut short."""
        books = self._batch.runs.books[index, 0]
        if books["clock"] < books["end_clock"]:
            return {}
        report = self._report(index)
        rewards[index] += closing_reward(books, report)
        return verdict(report, self._worlds[index].settings) if self._is_flat else {"report": asdict(report)}

    def _observations(self) -> Floats32:
        return self._advance(np.zeros(self._actions_shape), self._everybody)[0]

    def _advance(self, actions: Floats, resting: Flags) -> tuple[Floats32, Floats, Floats]:
        """Returns the observations, the rewards, and a row for each of `INFO_KEYS`."""
        count = self.num_envs
        # Rows of 1,024 would all compete for the same few places in the processor's cache.
        infos = np.empty((len(INFO_KEYS), count + CACHE_LINE_BYTES // 8))
        observations, rewards = np.empty((count, self.layout.observation_size), np.float32), np.zeros(count)
        arguments = self._batch.runs, self._batch.slots, actions, resting, (observations, rewards, infos)
        step_share = partial(
            entry_point(step_batch, *arguments, 0, 0, variant=self.layout.devices), *arguments
        )
        own, *others = self._shares
        helping = [_threads(os.getpid()).submit(step_share, *share) for share in others]
        step_share(*own)
        for future in helping:
            future.result()
        return observations, rewards, infos[:, :count]

    def _report(self, index: int) -> Report:
        books, state = self._batch.runs.books[index, 0], self._batch.runs.state[index]
        rows = np.arange(self._row + 1 - int(books["clock"] - books["first_clock"]), self._row + 1)
        temperatures_c, devices = self._temperatures_c[rows, index], self._batch.stores_of(index)
        return make_report(books, temperatures_c, self._worlds[index], state, devices)


def _worlds(count: int, arguments: dict[str, Any]) -> list[World]:
    homes = arguments.get("home")
    if not isinstance(homes, list | tuple | range | np.ndarray):
        return [World(arguments)] * count
    if len(homes) != count:
        raise InputError(f"Give one home, or one for each of the {count} envs, not {len(homes)}.")
    return [World(arguments | {"home": check_integer("home", home, 0)}) for home in homes]


def _masked(columns: Infos, has_value: Flags) -> Infos:
    """Gymnasium's layout: beside each key, a key with an underscore says which envs have a value."""
    count = np.count_nonzero(has_value)
    if not count:
        return {}
    if count < len(has_value):
        columns = {key: np.where(has_value, column, column.dtype.type(0)) for key, column in columns.items()}
    return columns | {f"_{key}": has_value.copy() for key in columns}


@cache
def _threads(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, as a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(thread_name_prefix="heatpump-tariff")
