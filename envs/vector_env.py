"""Many houses on the twin, stepped by one kernel."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from .billing.ledger import END_STEP, FIRST_STEP, INFO_KEYS, LEDGER_SIZE, STEP, settle
from .billing.tables import calendar_table
from .buildings.interface import Episode
from .buildings.twin.building import TwinBuilding
from .buildings.twin.stepping import (
    BOUNDARY_COUNT,
    HOUSE_SIZE,
    SUBSTEPS_PER_STEP,
    read_meters,
    substep_side_by_side,
)
from .core.arrays import Flags, Floats, Floats32, Integers
from .core.checks import check_integer
from .core.compiled import thread_count, threaded_kernel
from .core.errors import InputError
from .core.lanes import aligned
from .env import reset_info
from .observation import observation_space, observe
from .report import make_report
from .world import World

WEATHER_YEAR, CONTRACT, BOUNDARY_ROW = range(3)
SIDE_BY_SIDE = 16  # houses that take each phase together; this many stay in the fastest cache
HOUSES_PER_THREAD = 256  # fewer are done before another thread has woken


class Stack:
    """Equally shaped tables in one array, so that a kernel can pick one by number."""

    array: NDArray[Any]

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}

    def number(self, key: object, table: NDArray[Any]) -> int:
        if key not in self._numbers:
            self.array = np.concatenate([self.array, table[None]]) if self._numbers else table[None].copy()
            self._numbers[key] = len(self._numbers)
        return self._numbers[key]


class HeatPumpTariffVectorEnv(VectorEnv[Floats32, Any, Any]):
    """`num_envs` copies of `HeatPumpTariffEnv`, with its arguments and with next-step autoreset.

    Seeds, observations, rewards and infos equal those of Gymnasium's `SyncVectorEnv`. Large batches are
    split over the cores; `NUMBA_NUM_THREADS` sets how many.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, render_mode: str | None = None, **arguments: Any) -> None:
        self.num_envs = count = check_integer("num_envs", num_envs, 1)
        self._world = World(arguments)
        if render_mode is not None or self._world.settings.backend != "twin":
            raise InputError(
                "The native vector env runs the twin and draws nothing. For render_mode or a server, "
                'call make_vec with vectorization_mode="sync" or "async".'
            )
        self.single_action_space = Box(0.0, 1.0, (1,), np.float32)
        self.single_observation_space = space = observation_space(self._world.settings.forecast_steps)
        self.action_space = batch_space(self.single_action_space, count)
        self.observation_space = batch_space(space, count)
        self._observations_shape = (count, *space.shape)
        self._generators: list[np.random.Generator | None] = [None] * count
        self._houses, self._ledgers = aligned(np.zeros((count, HOUSE_SIZE))), np.zeros((count, LEDGER_SIZE))
        self._places = np.zeros((3, count), np.int64)  # where each house is in the stacked tables
        self._boundaries, self._weathers, self._prices = Stack(), Stack(), Stack()
        # A ring of rows, one per call of step, as long as the longest episode.
        self._temperatures_c, self._row = np.zeros((1, count)), 0
        self._ended: Flags | None = None
        threads = max(min(count // HOUSES_PER_THREAD, thread_count()), 1)
        self._shares = list(pairwise(count * share // threads for share in range(threads + 1)))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        count = self.num_envs
        if seed is None or isinstance(seed, int | np.integer):
            seeds = [None if seed is None else int(seed) + index for index in range(count)]
        elif len(seeds := list(seed)) != count:
            raise InputError(f"Give one seed, or one for each of the {count} envs, not {len(seeds)}.")
        options = dict(options or {})
        chosen = options.pop("reset_mask", np.ones(count, bool))
        if not (isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.shape == (count,)):
            raise InputError(f"reset_mask must be a boolean array of shape ({count},).")
        if self._ended is None and not chosen.all():
            raise ResetNeeded("Reset all envs once before using reset_mask.")
        self._world.check_options(options)
        if seeds[0] is not None:
            super().reset(seed=seeds[0])

        infos: dict[str, Any] = {}
        for index in np.flatnonzero(chosen).tolist():
            self._add_info(infos, reset_info(self._start(index, seeds[index], options)), index)
        self._ended = np.zeros(count, bool) if self._ended is None else self._ended & ~chosen
        return self._advance(np.zeros(count), np.ones(count, bool))[0], infos

    def step(self, actions: Any) -> tuple[Floats32, Floats, Flags, Flags, dict[str, Any]]:
        if self._ended is None:
            raise ResetNeeded("Call reset() before step().")
        modulations = self._modulations(actions)
        restarting, infos = self._ended, dict[str, Any]()
        for index in np.flatnonzero(restarting).tolist():
            self._add_info(infos, reset_info(self._start(index, None, None)), index)
        self._row = (self._row + 1) % len(self._temperatures_c)
        observations, rewards, self._ended, values = self._advance(modulations, restarting)
        self._temperatures_c[self._row] = values[INFO_KEYS.index("temperature_c")]

        if not restarting.all():
            masks = np.tile(~restarting, (len(INFO_KEYS), 1))
            for key, row, mask in zip(INFO_KEYS, values, masks, strict=True):
                infos[key], infos["_" + key] = row, mask
            infos["occupied"] = infos["occupied"] > 0
        for index in np.flatnonzero(self._ended).tolist():
            self._add_info(infos, {"report": self._report(index)}, index)
        return observations, rewards, np.zeros(self.num_envs, bool), self._ended.copy(), infos

    def _modulations(self, actions: Any) -> Floats:
        try:
            numbers = np.asarray(actions)
        except ValueError:
            numbers = np.array(None)
        if numbers.dtype.kind not in "fiub" or numbers.shape not in ((self.num_envs, 1), (self.num_envs,)):
            raise InputError(f"The actions must be numbers in the shape ({self.num_envs}, 1).")
        modulations: Floats = numbers.astype(np.float64).ravel()
        if np.isnan(modulations).any():
            raise InputError(f"The action of env {np.argmax(np.isnan(modulations))} is NaN.")
        return modulations.clip(0.0, 1.0, out=modulations)

    def _start(self, index: int, seed: int | None, options: dict[str, Any] | None) -> Episode:
        rng = self._generators[index]
        if rng is None or seed is not None:
            rng = self._generators[index] = np_random(seed)[0]
        episode, twin = self._world.draw_episode(rng, options), TwinBuilding()
        start = twin.start(episode, self._world.settings.forecast_steps)
        self._houses[index], self._ledgers[index] = twin.house, self._world.open_ledger(episode, start, rng)
        self._boundaries.number(episode.weather, twin.boundary)
        self._places[[WEATHER_YEAR, CONTRACT], index] = (
            self._weathers.number(episode.weather, start.weather),
            self._prices.number(episode.contract, self._world.tables(episode, start).prices),
        )
        if (missing := episode.steps - len(self._temperatures_c)) > 0:
            self._temperatures_c = np.insert(self._temperatures_c, [self._row + 1] * missing, 0.0, axis=0)
        return episode

    def _advance(self, modulations: Floats, resting: Flags) -> tuple[Floats32, Floats, Flags, Floats]:
        observations = np.empty(self._observations_shape, np.float32)
        rewards, ended = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        values = np.zeros((len(INFO_KEYS), self.num_envs))
        by_choice = (
            self._boundaries.array.reshape(-1, BOUNDARY_COUNT),
            self._weathers.array,
            self._prices.array,
        )
        step_share = partial(
            _step_houses,
            (self._houses, self._ledgers, self._places),
            (*by_choice, calendar_table(), self._world.household, self._world.pmv),
            modulations,
            resting,
            (observations, rewards, ended, values),
        )
        own, *others = self._shares
        helping = [_threads(os.getpid()).submit(step_share, *share) for share in others]
        step_share(*own)
        for future in helping:
            future.result()
        return observations, rewards, ended, values

    def _report(self, index: int) -> dict[str, Any]:
        ledger, world = self._ledgers[index], self._world
        rows = np.arange(self._row + 1 - int(ledger[STEP] - ledger[FIRST_STEP]), self._row + 1)
        temperatures_c = self._temperatures_c[rows, index]
        return asdict(make_report(ledger, temperatures_c, world.household, world.pmv, world.limits))


@cache
def _threads(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, as a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(thread_name_prefix="heatpump-tariff")


@threaded_kernel
def _step_houses(
    state: tuple[Floats, Floats, Integers],
    tables: tuple[Floats32, Floats32, Floats, Floats, Floats, Floats],
    modulations: Floats,
    resting: Flags,
    results: tuple[Floats32, Floats, Flags, Floats],
    first: int,
    end: int,
) -> None:
    """Of the houses from `first` up to `end`, step those that are not resting, and observe them all."""
    houses, ledgers, places = state
    years, contracts, rows = places[WEATHER_YEAR], places[CONTRACT], places[BOUNDARY_ROW]
    boundary, weathers, prices_by_contract, calendar, household, pmv_table = tables
    observations, rewards, ended, values = results
    rows_per_year = len(boundary) // len(weathers)
    while first < end:
        stop = first + 1
        if not resting[first]:
            while stop < min(first + SIDE_BY_SIDE, end) and not resting[stop]:
                stop += 1
            for index in range(first, stop):
                rows[index] = years[index] * rows_per_year + int(ledgers[index, STEP]) * SUBSTEPS_PER_STEP
            for part in range(SUBSTEPS_PER_STEP):
                substep_side_by_side(
                    houses[first:stop], boundary, rows[first:stop], part, modulations[first:stop]
                )
        for index in range(first, stop):
            ledger, prices = ledgers[index], prices_by_contract[contracts[index]]
            if not resting[index]:
                measured = read_meters(houses[index])
                rewards[index], info = settle(
                    ledger, calendar, household, prices, pmv_table, modulations[index], measured
                )
                ended[index] = ledger[STEP] == ledger[END_STEP]
                for key in range(len(info)):
                    values[key, index] = info[key]
            observe(observations[index], ledger, calendar, household, prices, weathers[years[index]])
        first = stop
