"""The kernel that steps many houses on the twin."""

from typing import NamedTuple

import numpy as np

from ..buildings.twin.heat_pump import find_flows, sense
from ..buildings.twin.physics import OPERATIVE
from ..buildings.twin.stepping import (
    SUBSTEPS_PER_STEP,
    deliver,
    extra_convections_w,
    hold,
    is_narrow,
    read_meters,
    spread_narrow,
    spread_wide,
)
from ..core.arrays import Flags, Floats, Floats32, Records
from ..core.blocks import BLOCK
from ..core.jit.compiled import kernel, threaded_kernel
from ..core.jit.lanes import prefetch
from ..core.record_blocks import record_block
from ..household.pmv import pmv_at, ppd_at
from .books import INFO_KEYS, book
from .observation import observe
from .vector_tables import (
    Copies,
    Slots,
    Stacks,
    copy_day,
    fetch_forecasts,
    fetch_physics,
    houses_differ,
    load_and_prices,
)

SIDE_BY_SIDE = 16  # houses that take each phase together; this many stay in the fastest cache
OBSERVATION_LINES = 12  # fetched two houses ahead, so that writing them does not wait
PMV, PPD = INFO_KEYS.index("pmv"), INFO_KEYS.index("ppd")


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
    walks: Floats32,
    stacks: Stacks,
    slots: Slots,
    copies: Copies,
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
    has_inverter, differ = copies.physics[slots.physics[first]].has_inverter, houses_differ(stacks)
    for start in range(first, end, SIDE_BY_SIDE):
        stop = min(start + SIDE_BY_SIDE, end)
        group = range(np.uintp(start), np.uintp(stop))
        for env in group:
            if differ and books[env].clock >= books[env].day_end_clock:
                copy_day(books[env], stacks, slots, copies, env)
            if not resting[env]:
                hold(states[env], modulations[env])

        for substep in range(SUBSTEPS_PER_STEP):
            for env in group:
                house = np.uintp(slots.physics[env])
                if not is_narrow(copies.physics[house]):
                    extra_w = extra_convections_w(stacks.physics[house, 0], states[env].temperatures_c)
                    for face in range(len(extra_w)):
                        copies.extra_w[env, face] = extra_w[face]
            for env in group:
                if not resting[env]:
                    state, step, house = states[env], books[env].step, np.uintp(slots.physics[env])
                    row = np.uintp(step * SUBSTEPS_PER_STEP + substep)
                    boundary = stacks.boundary[np.uintp(slots.boundary[env]), row]
                    occupied = stacks.occupancy[np.uintp(slots.occupancy[env]), np.uintp(step)]
                    if is_narrow(copies.physics[house]):
                        spread_narrow(state, copies.physics[house], boundary, occupied, state.running)
                    else:
                        spread_wide(
                            state,
                            stacks.physics[house, 0],
                            boundary,
                            occupied,
                            state.running,
                            copies.extra_w[env],
                        )
                    sense(state, boundary)
                    if differ:
                        fetch_forecasts(books[env], walks[env], stacks, slots, copies, env, substep)
            for block in range(start, stop, BLOCK):
                pumps = record_block(copies.physics, slots.physics, block, stop)
                find_flows(record_block(states, slots.state, block, stop), pumps, has_inverter)
            for env in group:
                if not resting[env]:
                    deliver(states[env], copies.physics[np.uintp(slots.physics[env])])

        pmv, ppd = results.infos[PMV], results.infos[PPD]
        for env in group:
            pmv[env] = pmv_at(stacks.pmv[np.uintp(slots.pmv[env])], states[env].temperatures_c[OPERATIVE])
        for env in group:
            ppd[env] = ppd_at(pmv[env])
        for env in group:
            if not resting[env]:
                load_kw, prices, now = load_and_prices(books[env], stacks, slots, copies, env)
                results.rewards[env], info = book(
                    books[env],
                    calendar,
                    stacks.occupancy[np.uintp(slots.occupancy[env])],
                    load_kw,
                    prices,
                    now,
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
                fetch_physics(books[np.uintp(later)], stacks, slots, copies, np.uintp(later))
            prefetch(results.observations[env], 2 * results.observations.shape[1], OBSERVATION_LINES)
            load_kw, prices, now = load_and_prices(books[env], stacks, slots, copies, env)
            observe(
                results.observations[env],
                books[env],
                walks[env],
                calendar,
                stacks.occupancy[np.uintp(slots.occupancy[env])],
                load_kw,
                prices,
                now,
                stacks.weather[np.uintp(slots.weather[env])],
            )
