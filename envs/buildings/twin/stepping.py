"""The kernel that moves the house on in time. A house is one flat array, laid out by the indices below."""

import math

import numpy as np

from ...core.arrays import Floats, Floats32, Integers
from ...core.calendar import STEP_S
from ...core.compiled import inner_kernel, kernel
from ...core.lanes import load, plus_scaled, store
from . import network
from .construction import COLD_START_C, FACES, GROUND_START_C
from .heat_pump import FAN_W, PUMP_W, is_running, operating_point
from .network import SUBSTEP_S
from .thermostat import integral_rate_k_s, pi_modulation, set_point_c

SUBSTEPS_PER_STEP = STEP_S // SUBSTEP_S
NOT_SET = -1000.0  # for a modulation or a set point that is left to the baseline controller

NODE_COUNT, RESULT_COUNT = len(network.NODES), len(network.RESULTS)
BOUNDARY_COUNT, FACE_COUNT = len(network.BOUNDARY), len(FACES)
AIR, SUPPLY, PIPE = (network.NODES.index(node) for node in ("air", "supply", "pipe"))
OPERATIVE, MEAN_SUPPLY = network.RESULTS.index("operative_c"), network.RESULTS.index("mean_supply_c")
OUTDOOR, OCCUPIED = network.BOUNDARY.index("outdoor_c"), network.BOUNDARY.index("occupied")
FACE_NODES = tuple(network.NODES.index(face.node) for face in FACES)
WATER_HEATING = network.SOURCES.index("water_heating_w")

# After the network's results come the plant's state, its flows in the last sub-step, their sums over the
# step so far, and working space. The size is a whole number of cache lines.
INTEGRAL_K, MODULATION, RUNNING, COMPRESSOR_W, CONDENSER_W, LAST_RISE_K = range(
    RESULT_COUNT, RESULT_COUNT + 6
)
COMPRESSOR_SUM_W, AUXILIARY_SUM_W, FIRST_SOURCE = range(LAST_RISE_K + 1, LAST_RISE_K + 4)
HOUSE_SIZE = 8 * math.ceil((FIRST_SOURCE + len(network.SOURCES)) / 8)

TRANSITIONS = np.stack([network.transition(pump_on=False), network.transition(pump_on=True)])
NO_RESULTS = np.zeros(RESULT_COUNT)

TABLE_REACH_K, TABLE_POINTS_PER_K = 32, 16
_DIFFERENCES_K = np.linspace(-TABLE_REACH_K, TABLE_REACH_K, 2 * TABLE_REACH_K * TABLE_POINTS_PER_K + 1)
EXTRA_CONVECTION_W = np.stack([network.extra_convection_w(face, _DIFFERENCES_K) for face in FACES])


def cold_house() -> Floats:
    """A house as BOPTEST starts it."""
    house = np.zeros(HOUSE_SIZE)
    house[:RESULT_COUNT] = COLD_START_C
    house[network.NODES.index(network.GROUND_NODE)] = GROUND_START_C
    return house


@inner_kernel
def _extra_convection_w(face: int, face_minus_air_k: float) -> float:
    within_table_k = min(max(face_minus_air_k, -TABLE_REACH_K), TABLE_REACH_K - 1.0)
    position = (within_table_k + TABLE_REACH_K) * TABLE_POINTS_PER_K
    index = int(position)
    below_w: float = EXTRA_CONVECTION_W[face, np.uintp(index)]
    above_w: float = EXTRA_CONVECTION_W[face, np.uintp(index + 1)]
    return below_w + (position - index) * (above_w - below_w)


@inner_kernel
def _control(house: Floats, boundary: Floats32, modulation: float, wanted_c: float) -> None:
    if wanted_c == NOT_SET:
        wanted_c = set_point_c(boundary[OCCUPIED])
    # BOPTEST's controller is continuous. Evaluated at the sub-step's start it would lag by 150 s, so this is
    # the midpoint rule. It goes on integrating while its output is overridden, as in BOPTEST.
    start_c, integral_k = house[OPERATIVE], house[INTEGRAL_K]
    error_k = wanted_c - (start_c + house[LAST_RISE_K] / 2)
    middle_integral_k = integral_k + SUBSTEP_S / 2 * integral_rate_k_s(error_k, integral_k)
    house[INTEGRAL_K] = integral_k + SUBSTEP_S * integral_rate_k_s(error_k, middle_integral_k)
    if modulation == NOT_SET:
        modulation = pi_modulation(error_k, middle_integral_k)
    house[MODULATION], house[RUNNING] = modulation, is_running(modulation, house[RUNNING] > 0)
    house[LAST_RISE_K] = -start_c  # until the heat pump's phase adds the temperature at the end


@inner_kernel
def _gather_sources(house: Floats, boundary: Floats32) -> None:
    for node in range(NODE_COUNT):
        house[FIRST_SOURCE + node] = house[node]
    for column in range(BOUNDARY_COUNT):
        house[FIRST_SOURCE + NODE_COUNT + column] = boundary[column]
    for face in range(FACE_COUNT):
        extra_w = _extra_convection_w(face, house[FACE_NODES[face]] - house[AIR])
        house[FIRST_SOURCE + NODE_COUNT + BOUNDARY_COUNT + face] = extra_w


@inner_kernel
def _spread_heat(house: Floats) -> None:
    """One exact step of the network, as yet without the heat pump's heat."""
    results, pump_on = load(NO_RESULTS, 0, RESULT_COUNT), int(house[RUNNING] > 0)
    for source in range(WATER_HEATING):
        weights = load(TRANSITIONS[pump_on, source], 0, RESULT_COUNT)
        results = plus_scaled(results, house[FIRST_SOURCE + source], weights)
    store(house, 0, results)


@inner_kernel
def _run_heat_pump(house: Floats, boundary: Floats32) -> None:
    power_w = heat_w = 0.0
    if house[RUNNING] > 0:
        supply_k_per_w = TRANSITIONS[1, WATER_HEATING, MEAN_SUPPLY]
        power_w, heat_w = operating_point(
            house[MODULATION], float(boundary[OUTDOOR]), house[MEAN_SUPPLY], supply_k_per_w
        )
        weights = load(TRANSITIONS[1, WATER_HEATING], 0, RESULT_COUNT)
        store(house, 0, plus_scaled(load(house, 0, RESULT_COUNT), heat_w + PUMP_W, weights))
    house[COMPRESSOR_W], house[CONDENSER_W] = power_w, heat_w
    house[COMPRESSOR_SUM_W] += power_w
    house[AUXILIARY_SUM_W] += house[RUNNING] * (FAN_W + PUMP_W)
    house[LAST_RISE_K] += house[OPERATIVE]


@inner_kernel
def substep(house: Floats, boundary: Floats32, modulation: float, wanted_c: float) -> None:
    """Advance 300 s under one row of boundary conditions. Either override may be `NOT_SET`."""
    _control(house, boundary, modulation, wanted_c)
    _gather_sources(house, boundary)
    _spread_heat(house)
    _run_heat_pump(house, boundary)


@inner_kernel
def substep_side_by_side(
    houses: Floats, boundary: Floats32, rows: Integers, part: int, modulations: Floats
) -> None:
    """`substep` for several houses, each under row `rows[index] + part` of the boundary.

    Within a house each phase waits for the one before. Across houses, the processor overlaps them.
    """
    for index in range(len(houses)):
        _control(houses[index], boundary[rows[index] + part], modulations[index], NOT_SET)
        _gather_sources(houses[index], boundary[rows[index] + part])
    for index in range(len(houses)):
        _spread_heat(houses[index])
    for index in range(len(houses)):
        _run_heat_pump(houses[index], boundary[rows[index] + part])


@inner_kernel
def read_meters(house: Floats) -> tuple[float, float, float]:
    """End a step. Returns the operative temperature in C, and the mean kW of the compressor and the rest."""
    to_mean_kw = 1e-3 / SUBSTEPS_PER_STEP
    measured = house[OPERATIVE], house[COMPRESSOR_SUM_W] * to_mean_kw, house[AUXILIARY_SUM_W] * to_mean_kw
    house[COMPRESSOR_SUM_W] = house[AUXILIARY_SUM_W] = 0.0
    return measured


@kernel
def advance(house: Floats, boundary: Floats32, step: int, modulation: float) -> tuple[float, float, float]:
    """Run one step of the year, and read the meters."""
    for part in range(SUBSTEPS_PER_STEP):
        substep(house, boundary[step * SUBSTEPS_PER_STEP + part], modulation, NOT_SET)
    return read_meters(house)


@kernel
def warm_up(house: Floats, boundary: Floats32, first_step: int, end_step: int) -> None:
    """Run the steps from `first_step` up to `end_step` under the baseline controller."""
    for step in range(first_step, end_step):
        advance(house, boundary, step, NOT_SET)


@kernel
def record(
    house: Floats, boundary: Floats32, first_substep: int, modulation: float, wanted_c: float, history: Floats
) -> None:
    """Run one sub-step for each row of `history`, and copy the start of `house` into the row after it."""
    for row in range(len(history)):
        substep(house, boundary[(first_substep + row) % len(boundary)], modulation, wanted_c)
        for column in range(history.shape[1]):
            history[row, column] = house[column]
