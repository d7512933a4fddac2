"""The kernels that move a house on in time. `state` and `physics` are the records of the module `physics`."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Floats32, Integers, Record, Records
from ...core.calendar import STEP_S
from ...core.jit.compiled import inner_kernel, kernel
from ...core.jit.lanes import load, plus_scaled, store
from ...devices.heat_pump import FULL_SPEED, inverter_point, is_running
from ...devices.tank import COMPRESSOR, choose_source, heat_tank
from .boundary import FROST, OUTDOOR
from .network import FACADE_INPUTS
from .physics import (
    AIR,
    FIRST_NODE,
    MAX_FACES,
    MEAN_SUPPLY,
    NARROW,
    NARROW_NODES,
    OPERATIVE,
    SUBSTEP_S,
    TABLE_POINTS_PER_K,
    TABLE_REACH_K,
    WEATHER_INPUTS,
    WIDE,
)
from .scroll import scroll_point
from .thermostat import integral_rate_k_s, pi_modulation, set_point_c

SUBSTEPS_PER_STEP = STEP_S // SUBSTEP_S
NOT_SET = -1000.0  # for a modulation or a set point that is left to the baseline controller
ZEROS = np.zeros(WIDE)
FACADE_COUNT = len(FACADE_INPUTS)  # their columns follow that of the outdoor air


class Measured(NamedTuple):
    """A step as the building saw it: the operative temperature at its end, and means over it."""

    temperature_c: float
    compressor_kw: float
    """For the rooms, with the backup heater."""
    auxiliary_kw: float
    """The fan, the water pump and standby."""
    heat_kw: float
    """What the rooms' water got, from the compressor, the backup heater and the water pump."""
    water_kw: float
    """For the tank, with its immersion heater."""
    water_heat_kw: float
    water_substeps: int
    """A bit for each sub-step in which the compressor heated the tank."""


@inner_kernel
def control(state: Record, physics: Record, occupied: float, modulation: float, wanted_c: float) -> None:
    """Set the sub-step's modulation. Either override may be `NOT_SET`."""
    if wanted_c == NOT_SET:
        wanted_c = set_point_c(occupied)
    # BOPTEST's controller is continuous. Evaluated at the sub-step's start it would lag by half a sub-step,
    # so this is the midpoint rule. It goes on integrating while its output is overridden, as in BOPTEST.
    start_c, integral_k = state.temperatures_c[OPERATIVE], state.integral_k
    error_k = wanted_c - (start_c + state.last_rise_k / 2)
    middle_integral_k = integral_k + physics.substep_s / 2 * integral_rate_k_s(error_k, integral_k)
    state.integral_k = integral_k + physics.substep_s * integral_rate_k_s(error_k, middle_integral_k)
    if modulation == NOT_SET:
        modulation = pi_modulation(error_k, middle_integral_k)
    hold(state, modulation)


@inner_kernel
def hold(state: Record, modulation: float) -> None:
    """Set the modulation of the coming sub-steps."""
    state.modulation, state.running = modulation, is_running(modulation, state.running > 0)


@inner_kernel
def _extra_convection_w(physics: Record, temperatures_c: Floats, face: int) -> float:
    face_minus_air_k = temperatures_c[np.uintp(physics.face_nodes[face])] - temperatures_c[AIR]
    within_table_k = min(max(face_minus_air_k, -TABLE_REACH_K), TABLE_REACH_K - 1.0)
    position = (within_table_k + TABLE_REACH_K) * TABLE_POINTS_PER_K
    index = int(position)
    below_w: float = physics.extra_convection_w[face, np.uintp(index)]
    above_w: float = physics.extra_convection_w[face, np.uintp(index + 1)]
    return below_w + (position - index) * (above_w - below_w)


@inner_kernel
def spread_heat(state: Record, physics: Record, boundary: Floats32, occupied: float, pump_on: int) -> None:
    """One exact sub-step of the network, as yet without the heat pump's heat. With `physics`' weights:

        after = nodes @ from_nodes + weather @ from_weather + occupied * from_occupants
                + extra_convection @ from_convection

    The sum is written for two lengths of the row, since it stays in registers only at a fixed length.
    """
    if physics.node_count == NARROW_NODES and physics.face_count == 0:
        _spread_narrow(state, physics, boundary, occupied, pump_on)
    else:
        _spread_wide(state, physics, boundary, occupied, pump_on)


@inner_kernel
def _spread_narrow(state: Record, physics: Record, boundary: Floats32, occupied: float, pump_on: int) -> None:
    after, rows = load(ZEROS, 0, NARROW), physics.narrow_weights[np.uintp(pump_on)]
    for node in range(NARROW_NODES):
        after = plus_scaled(after, state.temperatures_c[FIRST_NODE + node], load(rows[node], 0, NARROW))
    for column in range(WEATHER_INPUTS):
        let_in = 1 - state.shade if OUTDOOR < column <= FACADE_COUNT else 1.0
        if boundary[column] != 0:  # there is no sun for most of a winter's day
            weights = load(rows[NARROW_NODES + column], 0, NARROW)
            after = plus_scaled(after, np.float64(boundary[column]) * let_in, weights)
    store(state.temperatures_c, 0, plus_scaled(after, occupied, load(rows[-1], 0, NARROW)))


@inner_kernel
def _spread_wide(state: Record, physics: Record, boundary: Floats32, occupied: float, pump_on: int) -> None:
    before_c, on = state.temperatures_c, np.uintp(pump_on)
    after = load(ZEROS, 0, WIDE)
    for node in range(WIDE - FIRST_NODE):
        after = plus_scaled(after, before_c[FIRST_NODE + node], load(physics.from_nodes[on, node], 0, WIDE))
    for column in range(WEATHER_INPUTS):
        if boundary[column] != 0:
            after = plus_scaled(after, boundary[column], load(physics.from_weather[on, column], 0, WIDE))
    if occupied != 0:
        after = plus_scaled(after, occupied, load(physics.from_occupants[on], 0, WIDE))
    for face in range(MAX_FACES):  # the table of a face that the house lacks is zero
        extra_w = _extra_convection_w(physics, before_c, face)
        after = plus_scaled(after, extra_w, load(physics.from_convection[on, face], 0, WIDE))
    store(state.temperatures_c, 0, after)


@inner_kernel
def heat_water(state: Record, physics: Record, heat_w: float, pump_on: int) -> None:
    """Heat the water throughout the sub-step: `temperatures += heat_w * from_water`."""
    weights, temperatures_c = physics.from_water[np.uintp(pump_on)], state.temperatures_c
    for start in range(0, FIRST_NODE + physics.node_count, NARROW):
        warmed_c = plus_scaled(load(temperatures_c, start, NARROW), heat_w, load(weights, start, NARROW))
        store(temperatures_c, start, warmed_c)


@inner_kernel
def run_heat_pump(state: Record, physics: Record, boundary: Floats32) -> None:
    """End a sub-step that `spread_heat` began: set the flows of power and heat, and warm the rooms' water."""
    if not state.running:
        state.compressor_w = state.condenser_w = state.running_s = state.full_speed_s = 0.0
        state.auxiliary_w = physics.standby_w
        return
    outdoor_c, frost = np.float64(boundary[OUTDOOR]), np.float64(boundary[FROST])
    unheated_c = state.temperatures_c[MEAN_SUPPLY]
    if physics.has_inverter:
        flows_w = inverter_point(physics, state, outdoor_c, frost, unheated_c)
    else:
        flows_w = scroll_point(physics, state.modulation, outdoor_c, unheated_c, physics.supply_k_per_w)
    state.compressor_w, state.condenser_w = flows_w
    state.auxiliary_w = physics.fan_w + physics.pump_w
    state.running_s += physics.substep_s
    state.full_speed_s = state.full_speed_s + physics.substep_s if state.modulation >= FULL_SPEED else 0.0
    heat_water(state, physics, state.condenser_w + physics.pump_w, state.running)


@inner_kernel
def run_substeps(
    state: Record,
    physics: Record,
    boundary: Floats32,
    occupied: float,
    modulation: float,
    tank: Record | None,
) -> Measured:
    """Run a sub-step for each row of `boundary`. `NOT_SET` leaves the rooms to BOPTEST's controller.

    The tank comes first: while the compressor heats it, the rooms wait.
    """
    compressor_w = auxiliary_w = heat_w = water_w = water_heat_w = 0.0
    water_substeps = 0
    for row in range(len(boundary)):
        start_c, running_s, heats_tank = state.temperatures_c[OPERATIVE], state.running_s, False
        if tank is not None:
            outdoor_c, frost = np.float64(boundary[row, OUTDOOR]), np.float64(boundary[row, FROST])
            source = choose_source(tank, physics, outdoor_c)
            power_w, given_w = heat_tank(tank, physics, source, outdoor_c, frost, running_s)
            water_w, water_heat_w = water_w + power_w, water_heat_w + given_w
            heats_tank = source == COMPRESSOR
        if modulation == NOT_SET:
            control(state, physics, occupied, NOT_SET, NOT_SET)
        else:
            hold(state, 0.0 if heats_tank else modulation)
        spread_heat(state, physics, boundary[row], occupied, state.running)
        run_heat_pump(state, physics, boundary[row])
        if heats_tank:  # the compressor did not stop, though the rooms' water did
            state.running_s, state.auxiliary_w = running_s + physics.substep_s, 0.0
            water_substeps |= 1 << row
        state.last_rise_k = state.temperatures_c[OPERATIVE] - start_c
        compressor_w, auxiliary_w = compressor_w + state.compressor_w, auxiliary_w + state.auxiliary_w
        heat_w += state.condenser_w + state.running * physics.pump_w
    to_mean_kw = 1e-3 / len(boundary)
    return Measured(
        state.temperatures_c[OPERATIVE], compressor_w * to_mean_kw, auxiliary_w * to_mean_kw,
        heat_w * to_mean_kw, water_w * to_mean_kw, water_heat_w * to_mean_kw, water_substeps,
    )  # fmt: skip


@inner_kernel
def rows_of_step(step: int) -> slice:
    """Its sub-steps in a year's boundary."""
    return slice(step * SUBSTEPS_PER_STEP, (step + 1) * SUBSTEPS_PER_STEP)


@kernel
def warm_up(states: Records, physics: Records, boundary: Floats32, steps: Integers, occupied: Floats) -> None:
    """Run these steps of the year under BOPTEST's controller."""
    for at, step in enumerate(steps):
        run_substeps(states[0], physics[0], boundary[rows_of_step(step)], occupied[at], NOT_SET, None)


@kernel
def record(
    states: Records,
    physics: Records,
    boundary: Floats32,
    occupied: Floats,
    modulation: float,
    history: Records,
) -> None:
    """Run one sub-step for each row of `boundary` and `occupied`, and copy each state into `history`."""
    for row in range(len(boundary)):
        run_substeps(states[0], physics[0], boundary[row : row + 1], occupied[row], modulation, None)
        history[row] = states[0]
