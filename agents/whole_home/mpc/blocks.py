"""The plan's blocks of time, and where each of their flows and stores lies in its linear programme."""

import math

from ....envs.core.calendar import STEP_H
from ....envs.core.jit.compiled import shared_kernel
from ...mpc.home_tariff.forecast import LOAD, OCCUPIED, SUN
from ...mpc.home_tariff.offers import mean
from ...solvers.simplex import Programme, begin_cost, bend_cost
from .beliefs import State, surprise_kw

PLAN_STEPS = 4
BLOCK_STEPS = (PLAN_STEPS,) * 6 + (8,) * 5 + (16, 16, 24, 24)  # the first one ends on the full hour
BLOCKS, DEPARTURES = len(BLOCK_STEPS), 5
# The first variable of each kind. Heat is a share of the pump's at 0 C, and the other flows are mean kW.
HEAT, WATER, CAR, CHARGE, DISCHARGE, NEW_PEAK = range(0, 6 * BLOCKS, BLOCKS)
COLUMNS = NEW_PEAK + 1
ROOM, COMPRESSOR, TANK, BATTERY, METER, PEAK, CAR_CHARGED = range(COLUMNS, COLUMNS + 7 * BLOCKS, BLOCKS)
ROWS = CAR_CHARGED + DEPARTURES - COLUMNS

FORBIDDEN_EUR = 1000.0  # for each unit beyond what a device can do
LEAST_EUR_PER_KWH = 0.05  # keeps the other prices positive when power is free
RISK_GROWTH = 3.0  # each further part of a reserve is this much likelier to be needed


@shared_kernel
def hours_of(state: State, block: int) -> float:
    hours: float = (state.ends[block + 1] - state.ends[block]) * STEP_H
    return hours


@shared_kernel
def expected(state: State, series: int, block: int) -> float:
    return mean(state.forecast.ahead[series], state.ends[block], state.ends[block + 1])


@shared_kernel
def reserve_kw(state: State, block: int) -> float:
    load_kw, sun_w_m2 = expected(state, LOAD, block), expected(state, SUN, block)
    return surprise_kw(state.own[0], load_kw, sun_w_m2, expected(state, OCCUPIED, block))


@shared_kernel
def weigh(programme: Programme, row: int, column: int, weight: float) -> None:
    programme.matrix[row - COLUMNS, column] = weight


@shared_kernel
def offer(programme: Programme, column: int, least: float, most: float, eur: float, kw: float) -> None:
    """A flow between these bounds. Each unit costs `eur`, besides the `kw` that it puts on the meter."""
    begin_cost(programme, column, -math.inf)
    bend_cost(programme, column, least, eur)
    if most < math.inf:
        bend_cost(programme, column, most, math.inf)
    weigh(programme, METER + column % BLOCKS, column, kw)
    weigh(programme, PEAK + column % BLOCKS, column, kw)
