"""One env step as kernels: for a building that is called from Python, and for the twin in a compiled loop."""

from typing import NamedTuple

from ..buildings.twin.stepping import advance
from ..core.arrays import Floats, Floats32, Records
from ..core.jit.compiled import inner_kernel, kernel
from ..household.pmv import pmv_at, ppd_at
from .books import Info, book
from .observation import observe
from .tables import Tables

TRACE_TEMPERATURE, TRACE_MODULATION, TRACE_POWER, TRACE_COLUMNS = range(4)
LOOK_ONLY = -1.0  # as a modulation, it books no step. A kernel of its own would take a second to compile.
NO_INFO: Info = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class TwinRun(NamedTuple):
    """The arrays of an env on the twin. A kernel that steps them is stepping that env."""

    state: Records
    physics: Records
    boundary: Floats32
    books: Records
    trace: Floats
    observation: Floats32
    walks: Floats32
    tables: Tables


@kernel
def book_step(
    observation: Floats32,
    books: Records,
    trace: Floats,
    walks: Floats32,
    modulation: float,
    measured: tuple[float, float, float],
    calendar: Floats,
    occupancy: Floats,
    load_kw: Floats,
    prices: Floats,
    weather: Floats32,
    pmv_table: Floats,
) -> tuple[float, bool, Info]:
    """Book and trace a step, and write the next observation. Returns reward, truncated and info."""
    now = books[0]
    reward, info = 0.0, NO_INFO
    if modulation != LOOK_ONLY:
        row = now.clock - now.first_clock
        pmv = pmv_at(pmv_table, measured[0])
        reward, info = book(
            now, calendar, occupancy, load_kw, prices, now.step, modulation, measured, pmv, ppd_at(pmv)
        )
        trace[row, TRACE_TEMPERATURE], trace[row, TRACE_POWER] = info[0], info[1]
        trace[row, TRACE_MODULATION] = now.modulation
    observe(observation, now, walks, calendar, occupancy, load_kw, prices, now.step, weather)
    return reward, now.clock == now.end_clock, info


@inner_kernel
def step_twin(run: TwinRun, modulation: float) -> None:
    """Apply a modulation from 0 to 1 for one step. The caller stops at the episode's end."""
    calendar, occupancy, load_kw, prices, weather, pmv_table = run.tables
    step = run.books[0].step
    measured = advance(run.state, run.physics, run.boundary, step, occupancy[step], modulation)
    book_step(
        run.observation,
        run.books,
        run.trace,
        run.walks,
        modulation,
        measured,
        calendar,
        occupancy,
        load_kw,
        prices,
        weather,
        pmv_table,
    )
