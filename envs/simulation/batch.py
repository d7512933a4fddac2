"""Many runs in shared arrays, and the plain loop that steps them."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Flags, Floats, Floats32, Integers, aligned_zeros
from ..core.jit.compiled import inner_kernel, threaded_kernel
from .layout import Seen
from .observation import observe
from .step import TwinRun, simulate_step
from .tables import Devices, Tables

PHYSICS, BOUNDARY, OCCUPANCY, LOAD, PRICES, WEATHER, PMV, LEARNED, EVENTS, USUAL, TABLE_KINDS = range(11)


class Stack:
    """Tables of one kind in one array. Envs that use the same table share its slot."""

    array: NDArray[Any]

    def __init__(self) -> None:
        self._sources: list[weakref.ref[Any] | None] = []

    def assign(self, slots: Integers, env: int, table: NDArray[Any]) -> None:
        """Give an env a slot with this table. A slot that no env uses goes to the next new table."""
        slot = next((at for at, source in enumerate(self._sources) if source and source() is table), None)
        if slot is None:
            slots[env] = -1
            slot = self._free_slot(slots, table)
            self.array[slot][tuple(map(slice, table.shape))], self._sources[slot] = table, weakref.ref(table)
        slots[env] = slot

    def _free_slot(self, slots: Integers, table: NDArray[Any]) -> int:
        """Grows the array where there is none, or where the table is larger than those before it."""
        count = len(self._sources)
        old = self.array if count else np.empty((0, *table.shape), table.dtype)
        free = np.flatnonzero(np.bincount(slots + 1, minlength=count + 1)[1:] == 0)
        size = count if len(free) else min(max(2 * count, 1), len(slots))
        if (shape := (size, *map(max, table.shape, old.shape[1:]))) != old.shape:
            self.array = aligned_zeros(shape, table.dtype)
            self.array[tuple(map(slice, old.shape))] = old
            self._sources += [None] * (size - count)
        return int(free[0]) if len(free) else count

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sources": [None] * len(self._sources)}


class Batch:
    """The runs of `count` envs, as one `TwinRun` whose arrays have a first axis more."""

    runs: TwinRun

    def __init__(self, count: int) -> None:
        self.slots = np.full((count, TABLE_KINDS), -1)
        self._stacks = [Stack() for _ in range(TABLE_KINDS)]
        self._own: list[NDArray[Any]] = []

    def put(self, env: int, run: TwinRun) -> None:
        """Copy a run into an env's place."""
        devices = run.devices or ()
        own, shared = [run.state, run.books, run.walks, *devices[:4]], [run.physics, run.boundary]
        shared += [*run.tables[1:], *devices[4:]]
        self._own = self._own or [aligned_zeros((len(self.slots), *one.shape), one.dtype) for one in own]
        for array, values in zip(self._own, own, strict=True):
            array[env] = values
        for kind, table in enumerate(shared):
            self._stacks[kind].assign(self.slots[:, kind], env, table)
        state, books, walks, *stores = self._own
        stacks = [stack.array for stack in self._stacks[: len(shared)]]
        self.runs = run._replace(
            state=state,
            physics=stacks[PHYSICS],
            boundary=stacks[BOUNDARY],
            books=books,
            trace=np.empty((0, 0)),
            walks=walks,
            tables=Tables(run.tables.calendar, *stacks[OCCUPANCY:EVENTS]),
            devices=run.devices and Devices(*stores, *stacks[EVENTS:]),
        )

    def stores_of(self, env: int) -> Devices | None:
        """An env's tank, car and battery."""
        devices = self.runs.devices
        return devices and devices._replace(
            tank=devices.tank[env], car=devices.car[env], battery=devices.battery[env]
        )


@inner_kernel
def _devices_of(devices: Devices | None, env: int, slots: Integers, action: Floats) -> Devices | None:
    if devices is None:
        return None
    events, usual = devices.events[np.uintp(slots[EVENTS])], devices.usual[np.uintp(slots[USUAL])]
    return Devices(devices.tank[env], devices.car[env], devices.battery[env], action, events, usual)


@inner_kernel
def _tables_of(tables: Tables, slots: Integers) -> Tables:
    return Tables(
        tables.calendar,
        tables.occupancy[np.uintp(slots[OCCUPANCY])],
        tables.load_kw[np.uintp(slots[LOAD])],
        tables.prices[np.uintp(slots[PRICES])],
        tables.weather[np.uintp(slots[WEATHER])],
        tables.pmv[np.uintp(slots[PMV])],
        tables.learned[np.uintp(slots[LEARNED])],
    )


@threaded_kernel
def step_batch(
    runs: TwinRun,
    slots: Integers,
    actions: Floats,
    resting: Flags,
    results: tuple[Floats32, Floats, Floats],
    first: int,
    end: int,
) -> None:
    """Of the envs from `first` up to `end`, step those that are not resting, and observe them all.

    `results` gets the observations, the rewards, and a row for each of `INFO_KEYS`.
    """
    observations, rewards, infos = results
    for env in range(np.uintp(first), np.uintp(end)):
        run = TwinRun(
            runs.state[env],
            runs.physics[np.uintp(slots[env, PHYSICS])],
            runs.boundary[np.uintp(slots[env, BOUNDARY])],
            runs.books[env],
            runs.trace,
            infos[:, env],
            Seen(observations[env], runs.observation.forecast_steps),
            runs.walks[env],
            _tables_of(runs.tables, slots[env]),
            _devices_of(runs.devices, env, slots[env], actions[env]),
        )
        if not resting[env]:
            rewards[env] = simulate_step(run, run.devices, actions[env, 0])[0]
        observe(run.observation, run.books[0], run.walks, run.tables, run.devices)
