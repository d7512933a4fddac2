"""The kernel that steps many houses on the twin."""

from typing import NamedTuple

import numpy as np

from .books import INFO_KEYS, book
from .buildings.twin.heat_pump import find_flows, sense
from .buildings.twin.physics import NARROW_SOURCES, OPERATIVE
from .buildings.twin.stepping import SUBSTEPS_PER_STEP, deliver, hold, read_meters, spread_heat
from .core.arrays import Flags, Floats, Floats32, Integers, Record, Records
from .core.blocks import BLOCK
from .core.compiled import inner_kernel, kernel, threaded_kernel
from .core.lanes import prefetch
from .core.record_blocks import record_block
from .household.pmv import pmv_at, ppd_at
from .observation import observe, walk_place
from .tables import INJECTION, OFFTAKE, OUTDOOR_C, SUN_W_M2

SIDE_BY_SIDE = 16  # houses that take each phase together; this many stay in the fastest cache
# Cache lines of a default forecast in double and in single precision, and of a narrow house's physics.
DOUBLE_LINES, SINGLE_LINES, PHYSICS_LINES = 6, 4, NARROW_SOURCES + 3
OBSERVATION_LINES = 12  # fetched two houses ahead, so that writing them does not wait
PMV, PPD = INFO_KEYS.index("pmv"), INFO_KEYS.index("ppd")


class Stacks(NamedTuple):
    """For each kind of table, all that are in use."""

    physics: Records
    boundary: Floats32
    occupancy: Floats
    load_kw: Floats
    prices: Floats
    weather: Floats32
    pmv: Floats


class Slots(NamedTuple):
    """The number of each env's own state, and of its own table of each kind."""

    state: Integers
    physics: Integers
    boundary: Integers
    occupancy: Integers
    load_kw: Integers
    prices: Integers
    weather: Integers
    pmv: Integers


class Results(NamedTuple):
    observations: Floats32
    rewards: Floats
    infos: Floats
    """A row for each of `INFO_KEYS`, with some spare columns."""


@kernel
def clip_or_find_nan(modulations: Floats) -> int:
    """Clip each to the range from 0 to 1. Returns the index of the first NaN, or -1."""
    for env, modulation in enumerate(modulations):
        if modulation != modulation:
            return env
        modulations[env] = min(max(modulation, 0.0), 1.0)
    return -1


@inner_kernel
def _fetch_forecasts(
    books: Record, walks: Floats32, stacks: Stacks, slots: Slots, env: int, part: int
) -> None:
    """A third of what the observation will read. The tables of many homes do not fit into the cache."""
    if part == 0:
        prefetch(stacks.load_kw[np.uintp(slots.load_kw[env])], books.step, DOUBLE_LINES)
        prefetch(walks[OUTDOOR_C], walk_place(books), SINGLE_LINES)
    elif part == 1:
        prices = stacks.prices[np.uintp(slots.prices[env])]
        prefetch(prices[OFFTAKE], books.step, DOUBLE_LINES)
        prefetch(prices[INJECTION], books.step, 1)
        prefetch(walks[SUN_W_M2], walk_place(books), SINGLE_LINES)
    else:
        weather = stacks.weather[np.uintp(slots.weather[env])]
        prefetch(weather[OUTDOOR_C], books.step, SINGLE_LINES)
        prefetch(weather[SUN_W_M2], books.step, SINGLE_LINES)


@inner_kernel
def _fetch_physics(books: Record, stacks: Stacks, slots: Slots, env: np.uintp) -> None:
    physics = stacks.physics[np.uintp(slots.physics[env]), 0]
    prefetch(physics.narrow_weights[1, 0], 0, PHYSICS_LINES)
    prefetch(physics.from_water[1], 0, 1)
    prefetch(stacks.boundary[np.uintp(slots.boundary[env]), np.uintp(books.step * SUBSTEPS_PER_STEP)], 0, 2)


@threaded_kernel
def step_houses(
    states: Records,
    books: Records,
    walks: Floats32,
    stacks: Stacks,
    slots: Slots,
    calendar: Floats,
    modulations: Floats,
    resting: Flags,
    results: Results,
    first: int,
    end: int,
) -> None:
    """Of the houses from `first` up to `end`, step those that are not resting, and observe them all.

    Within a house each phase waits for the one before, so a group of houses takes each phase together and
    the processor overlaps them. The heat pumps, which are all of one kind, share the vector lanes.
    """
    has_inverter, differ = stacks.physics[slots.physics[first], 0].has_inverter, len(stacks.physics) > 1
    for start in range(first, end, SIDE_BY_SIDE):
        stop = min(start + SIDE_BY_SIDE, end)
        group = range(np.uintp(start), np.uintp(stop))
        for env in group:
            if not resting[env]:
                hold(states[env], modulations[env])

        for substep in range(SUBSTEPS_PER_STEP):
            for env in group:
                if not resting[env]:
                    state, step = states[env], books[env].step
                    physics = stacks.physics[np.uintp(slots.physics[env]), 0]
                    row = np.uintp(step * SUBSTEPS_PER_STEP + substep)
                    boundary = stacks.boundary[np.uintp(slots.boundary[env]), row]
                    occupied = stacks.occupancy[np.uintp(slots.occupancy[env]), np.uintp(step)]
                    spread_heat(state, physics, boundary, occupied, state.running)
                    sense(state, boundary)
                    if differ:
                        _fetch_forecasts(books[env], walks[env], stacks, slots, env, substep)
            for block in range(start, stop, BLOCK):
                pumps = record_block(stacks.physics, slots.physics, block, stop)
                find_flows(record_block(states, slots.state, block, stop), pumps, has_inverter)
            for env in group:
                if not resting[env]:
                    deliver(states[env], stacks.physics[np.uintp(slots.physics[env]), 0])

        pmv, ppd = results.infos[PMV], results.infos[PPD]
        for env in group:
            pmv[env] = pmv_at(stacks.pmv[np.uintp(slots.pmv[env])], states[env].temperatures_c[OPERATIVE])
        for env in group:
            ppd[env] = ppd_at(pmv[env])
        for env in group:
            if not resting[env]:
                results.rewards[env], info = book(
                    books[env],
                    calendar,
                    stacks.occupancy[np.uintp(slots.occupancy[env])],
                    stacks.load_kw[np.uintp(slots.load_kw[env])],
                    stacks.prices[np.uintp(slots.prices[env])],
                    modulations[env],
                    read_meters(states[env]),
                    pmv[env],
                    ppd[env],
                )
                for key in range(len(info)):
                    results.infos[key, env] = info[key]

        for env in group:
            later = np.intp(env) + SIDE_BY_SIDE
            if differ and later < end:
                _fetch_physics(books[np.uintp(later)], stacks, slots, np.uintp(later))
            prefetch(results.observations[env], 2 * results.observations.shape[1], OBSERVATION_LINES)
            observe(
                results.observations[env],
                books[env],
                walks[env],
                calendar,
                stacks.occupancy[np.uintp(slots.occupancy[env])],
                stacks.load_kw[np.uintp(slots.load_kw[env])],
                stacks.prices[np.uintp(slots.prices[env])],
                stacks.weather[np.uintp(slots.weather[env])],
            )
