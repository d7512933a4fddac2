"""Where the vector env keeps its houses' tables, and how its kernel fetches from them."""

from typing import NamedTuple

import numpy as np

from ..buildings.twin.physics import COMPACT_PHYSICS, MAX_FACES, NARROW_SOURCES
from ..buildings.twin.stepping import SUBSTEPS_PER_STEP
from ..core.arrays import Floats, Floats32, Integers, Record, Records, aligned_zeros, new_records
from ..core.calendar import STEPS_PER_DAY
from ..core.jit.compiled import inner_kernel
from ..core.jit.lanes import prefetch
from .observation import walk_place
from .tables import INJECTION, OFFTAKE, OUTDOOR_C, SUN_W_M2

# Cache lines of a default forecast in double and in single precision, and of a narrow house's physics.
DOUBLE_LINES, SINGLE_LINES, PHYSICS_LINES = 6, 4, NARROW_SOURCES + 3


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


class Copies(NamedTuple):
    """The parts of the stacks that a step reads, side by side.

    In the stacks they lie on thousands of memory pages, which slows a step of many homes.
    """

    physics: Records
    """The `COMPACT_PHYSICS` of each slot."""
    load_kw: Floats
    prices: Floats
    """For each env, the present day and the forecast from its end."""
    extra_w: Floats
    """For each env, its `extra_convections_w` in the present sub-step."""


def new_copies(env_count: int, forecast_steps: int) -> Copies:
    steps = STEPS_PER_DAY + forecast_steps
    shapes = (env_count, steps), (env_count, 2, steps), (env_count, MAX_FACES)
    return Copies(new_records(COMPACT_PHYSICS, env_count), *map(aligned_zeros, shapes))


def copy_physics(copies: Copies, slot: int, physics: Records) -> None:
    copies.physics[slot] = physics[list(COMPACT_PHYSICS.names or ())][0]


@inner_kernel
def houses_differ(stacks: Stacks) -> bool:
    """Envs of one house share their tables, which stay in the cache and need no copies."""
    return len(stacks.physics) > 1


@inner_kernel
def copy_day(books: Record, stacks: Stacks, slots: Slots, copies: Copies, env: int) -> None:
    of_day = books.step % STEPS_PER_DAY
    books.day_end_clock = books.clock - of_day + STEPS_PER_DAY
    load_kw, prices = stacks.load_kw[np.uintp(slots.load_kw[env])], stacks.prices[np.uintp(slots.prices[env])]
    midnight = np.uintp(books.step - of_day)
    for place in range(np.uintp(copies.load_kw.shape[1])):
        copies.load_kw[env, place] = load_kw[midnight + place]
        copies.prices[env, OFFTAKE, place] = prices[OFFTAKE, midnight + place]
        copies.prices[env, INJECTION, place] = prices[INJECTION, midnight + place]


@inner_kernel
def day_place(books: Record) -> int:
    """Where the present lies in the copy of its day."""
    place: int = books.clock - books.day_end_clock + STEPS_PER_DAY
    return place


@inner_kernel
def load_and_prices(
    books: Record, stacks: Stacks, slots: Slots, copies: Copies, env: int
) -> tuple[Floats, Floats, int]:
    """The env's load and prices, and the present step's place in them."""
    if houses_differ(stacks):
        return copies.load_kw[env], copies.prices[env], day_place(books)
    load_kw, prices = stacks.load_kw[np.uintp(slots.load_kw[env])], stacks.prices[np.uintp(slots.prices[env])]
    return load_kw, prices, books.step


@inner_kernel
def fetch_forecasts(
    books: Record, walks: Floats32, stacks: Stacks, slots: Slots, copies: Copies, env: int, part: int
) -> None:
    """A third of what the observation will read. The tables of many homes do not fit into the cache."""
    if part == 0:
        prefetch(copies.load_kw[env], day_place(books), DOUBLE_LINES)
        prefetch(walks[OUTDOOR_C], walk_place(books), SINGLE_LINES)
    elif part == 1:
        prefetch(copies.prices[env, OFFTAKE], day_place(books), DOUBLE_LINES)
        prefetch(copies.prices[env, INJECTION], day_place(books), 1)
        prefetch(walks[SUN_W_M2], walk_place(books), SINGLE_LINES)
    else:
        weather = stacks.weather[np.uintp(slots.weather[env])]
        prefetch(weather[OUTDOOR_C], books.step, SINGLE_LINES)
        prefetch(weather[SUN_W_M2], books.step, SINGLE_LINES)


@inner_kernel
def fetch_physics(books: Record, stacks: Stacks, slots: Slots, copies: Copies, env: np.uintp) -> None:
    physics = copies.physics[np.uintp(slots.physics[env])]
    prefetch(physics.narrow_weights[1, 0], 0, PHYSICS_LINES)
    prefetch(physics.from_water[1], 0, 1)
    prefetch(stacks.boundary[np.uintp(slots.boundary[env]), np.uintp(books.step * SUBSTEPS_PER_STEP)], 0, 2)
