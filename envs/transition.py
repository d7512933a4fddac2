"""One env step as kernels: for a building that is called from Python, and for the twin in a compiled loop."""

from typing import NamedTuple

from .billing.ledger import END_STEP, FIRST_STEP, STEP, Info, settle
from .billing.tables import Tables
from .buildings.twin.stepping import advance
from .core.arrays import Floats, Floats32
from .core.compiled import inner_kernel, kernel
from .observation import observe

TRACE_TEMPERATURE, TRACE_MODULATION, TRACE_POWER, TRACE_COLUMNS = range(4)


class TwinRun(NamedTuple):
    """The arrays of an env on the twin. A kernel that steps them is stepping that env."""

    house: Floats
    boundary: Floats32
    ledger: Floats
    trace: Floats
    observation: Floats32
    tables: Tables


@kernel
def look(
    observation: Floats32,
    ledger: Floats,
    calendar: Floats,
    household: Floats,
    prices: Floats,
    weather: Floats32,
) -> None:
    observe(observation, ledger, calendar, household, prices, weather)


@kernel
def book_step(
    observation: Floats32,
    ledger: Floats,
    trace: Floats,
    modulation: float,
    measured: tuple[float, float, float],
    calendar: Floats,
    household: Floats,
    prices: Floats,
    weather: Floats32,
    pmv_table: Floats,
) -> tuple[float, bool, Info]:
    """Settle and trace a step, and write the next observation. Returns reward, truncated and info."""
    row = int(ledger[STEP] - ledger[FIRST_STEP])
    reward, info = settle(ledger, calendar, household, prices, pmv_table, modulation, measured)
    trace[row, TRACE_TEMPERATURE], trace[row, TRACE_POWER] = info[0], info[1]
    trace[row, TRACE_MODULATION] = modulation
    observe(observation, ledger, calendar, household, prices, weather)
    return reward, ledger[STEP] == ledger[END_STEP], info


@inner_kernel
def step_twin(run: TwinRun, modulation: float) -> None:
    """Apply a modulation from 0 to 1 for one step. The caller stops at the episode's end."""
    house, boundary, ledger, trace, observation, (calendar, household, prices, weather, pmv_table) = run
    measured = advance(house, boundary, int(ledger[STEP]), modulation)
    book_step(
        observation, ledger, trace, modulation, measured, calendar, household, prices, weather, pmv_table
    )
