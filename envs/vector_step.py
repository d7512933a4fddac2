"""The kernel that steps many houses on the twin."""

from typing import NamedTuple

import numpy as np

from .books import book
from .buildings.twin.stepping import SUBSTEPS_PER_STEP, hold, read_meters, run_heat_pump, spread_heat
from .core.arrays import Flags, Floats, Floats32, Integers, Records
from .core.compiled import kernel, threaded_kernel
from .observation import observe
from .tables import OCCUPANCY

SIDE_BY_SIDE = 16  # houses that take each phase together; this many stay in the fastest cache


class Stacks(NamedTuple):
    """For each kind of table, all that are in use."""

    physics: Records
    boundary: Floats32
    household: Floats
    prices: Floats
    weather: Floats32
    pmv: Floats


class Slots(NamedTuple):
    """For each kind of table, the number of each env's own."""

    physics: Integers
    boundary: Integers
    household: Integers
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


@threaded_kernel
def step_houses(
    states: Records,
    books: Records,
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

    Within a house each phase waits for the one before. Across houses, the processor overlaps them.
    """
    for start in range(first, end, SIDE_BY_SIDE):
        group = range(np.uintp(start), np.uintp(min(start + SIDE_BY_SIDE, end)))
        for env in group:
            if not resting[env]:
                hold(states[env], modulations[env])
        for phase in range(2 * SUBSTEPS_PER_STEP):
            for env in group:
                if resting[env]:
                    continue
                state, step = states[env], np.uintp(books[env].step)
                physics = stacks.physics[np.uintp(slots.physics[env]), 0]
                row = np.uintp(books[env].step * SUBSTEPS_PER_STEP + phase // 2)
                boundary = stacks.boundary[np.uintp(slots.boundary[env]), row]
                if phase % 2 == 0:
                    occupied = stacks.household[np.uintp(slots.household[env]), OCCUPANCY, step]
                    spread_heat(state, physics, boundary, occupied, state.running)
                else:
                    run_heat_pump(state, physics, boundary)
        for env in group:
            household, prices = stacks.household[slots.household[env]], stacks.prices[slots.prices[env]]
            if not resting[env]:
                measured, pmv_table = read_meters(states[env]), stacks.pmv[slots.pmv[env]]
                results.rewards[env], info = book(
                    books[env], calendar, household, prices, pmv_table, modulations[env], measured
                )
                for key in range(len(info)):
                    results.infos[key, env] = info[key]
            weather = stacks.weather[slots.weather[env]]
            observe(results.observations[env], books[env], calendar, household, prices, weather)
