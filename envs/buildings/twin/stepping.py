"""The kernels that move a house on in time. `state` and `physics` are the records of the module `physics`."""

import numpy as np

from ...core.arrays import Floats, Floats32, Record, Records
from ...core.calendar import STEP_S
from ...core.jit.compiled import inner_kernel, kernel
from ...core.jit.lanes import load, plus_scaled, store
from .heat_pump import count_running, find_flows, is_running, sense
from .physics import (
    AIR,
    FIRST_NODE,
    MAX_FACES,
    NARROW,
    NARROW_NODES,
    OPERATIVE,
    SUBSTEP_S,
    TABLE_POINTS_PER_K,
    TABLE_REACH_K,
    WEATHER_INPUTS,
    WIDE,
)
from .thermostat import integral_rate_k_s, pi_modulation, set_point_c

SUBSTEPS_PER_STEP = STEP_S // SUBSTEP_S
NOT_SET = -1000.0  # for a modulation or a set point that is left to the baseline controller
ZEROS = np.zeros(WIDE)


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
    """Set the modulation of the coming sub-steps, for a caller that never returns to BOPTEST's controller."""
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
def extra_convections_w(physics: Record, temperatures_c: Floats) -> tuple[float, ...]:
    """Of all `MAX_FACES`. The table of a face that the house lacks is zero."""
    return (
        _extra_convection_w(physics, temperatures_c, 0), _extra_convection_w(physics, temperatures_c, 1),
        _extra_convection_w(physics, temperatures_c, 2), _extra_convection_w(physics, temperatures_c, 3),
        _extra_convection_w(physics, temperatures_c, 4), _extra_convection_w(physics, temperatures_c, 5),
    )  # fmt: skip


@inner_kernel
def spread_heat(state: Record, physics: Record, boundary: Floats32, occupied: float, pump_on: int) -> None:
    """One exact step of the network, as yet without the heat pump's heat.

    The same sum is written for two lengths of the row, since it stays in registers only at a fixed length.
    """
    if is_narrow(physics):
        spread_narrow(state, physics, boundary, occupied, pump_on)
    else:
        extra_w = extra_convections_w(physics, state.temperatures_c)
        spread_wide(state, physics, boundary, occupied, pump_on, extra_w)


@inner_kernel
def is_narrow(physics: Record) -> bool:
    fits: bool = physics.node_count == NARROW_NODES and physics.face_count == 0
    return fits


@inner_kernel
def spread_narrow(state: Record, physics: Record, boundary: Floats32, occupied: float, pump_on: int) -> None:
    narrow, rows = load(ZEROS, 0, NARROW), physics.narrow_weights[np.uintp(pump_on)]
    for node in range(NARROW_NODES):
        narrow = plus_scaled(narrow, state.temperatures_c[FIRST_NODE + node], load(rows[node], 0, NARROW))
    for column in range(WEATHER_INPUTS):
        if boundary[column] != 0:  # there is no sun for most of a winter's day
            narrow = plus_scaled(narrow, boundary[column], load(rows[NARROW_NODES + column], 0, NARROW))
    store(state.temperatures_c, 0, plus_scaled(narrow, occupied, load(rows[-1], 0, NARROW)))


@inner_kernel
def spread_wide(
    state: Record,
    physics: Record,
    boundary: Floats32,
    occupied: float,
    pump_on: int,
    extra_w: Floats | tuple[float, ...],
) -> None:
    before_c, on = state.temperatures_c, np.uintp(pump_on)
    nodes, weather, occupants = physics.from_nodes[on], physics.from_weather[on], physics.from_occupants[on]
    wide = load(ZEROS, 0, WIDE)
    for node in range(WIDE - FIRST_NODE):
        wide = plus_scaled(wide, before_c[FIRST_NODE + node], load(nodes[node], 0, WIDE))
    for column in range(WEATHER_INPUTS):
        if boundary[column] != 0:
            wide = plus_scaled(wide, boundary[column], load(weather[column], 0, WIDE))
    if occupied != 0:
        wide = plus_scaled(wide, occupied, load(occupants, 0, WIDE))
    for face in range(MAX_FACES):
        wide = plus_scaled(wide, extra_w[face], load(physics.from_convection[on, face], 0, WIDE))
    store(state.temperatures_c, 0, wide)


@inner_kernel
def heat_water(state: Record, physics: Record, heat_w: float, pump_on: int) -> None:
    """Add the effect of this much heat, given to the water throughout the sub-step."""
    weights, temperatures_c = physics.from_water[np.uintp(pump_on)], state.temperatures_c
    for start in range(0, FIRST_NODE + physics.node_count, NARROW):
        warmed_c = plus_scaled(load(temperatures_c, start, NARROW), heat_w, load(weights, start, NARROW))
        store(temperatures_c, start, warmed_c)


@inner_kernel
def run_heat_pump(state: Record, physics: Record, boundary: Floats32) -> None:
    """End a sub-step that `spread_heat` began."""
    if state.running:
        sense(state, boundary)
        find_flows(state, physics, physics.has_inverter)
    deliver(state, physics)


@inner_kernel
def deliver(state: Record, physics: Record) -> None:
    """Give the water the heat that `find_flows` found, and meter the power."""
    count_running(state, physics)
    if state.running:
        heat_water(state, physics, state.condenser_w + physics.pump_w, state.running)
    state.compressor_sum_w += state.compressor_w
    state.auxiliary_sum_w += state.auxiliary_w


@inner_kernel
def read_meters(state: Record) -> tuple[float, float, float]:
    """End a step. Returns the operative temperature in C, and the mean kW of the compressor and the rest."""
    to_mean_kw = 1e-3 / SUBSTEPS_PER_STEP
    compressor_kw, auxiliary_kw = state.compressor_sum_w * to_mean_kw, state.auxiliary_sum_w * to_mean_kw
    state.compressor_sum_w = state.auxiliary_sum_w = 0.0
    return state.temperatures_c[OPERATIVE], compressor_kw, auxiliary_kw


@kernel
def advance(
    states: Records, physics: Records, boundary: Floats32, step: int, occupied: float, modulation: float
) -> tuple[float, float, float]:
    """Run one step of the year, and read the meters. `NOT_SET` leaves the step to BOPTEST's controller."""
    state = states[0]
    for row in range(step * SUBSTEPS_PER_STEP, (step + 1) * SUBSTEPS_PER_STEP):
        start_c = state.temperatures_c[OPERATIVE]
        if modulation == NOT_SET:
            control(state, physics[0], occupied, NOT_SET, NOT_SET)
        else:
            hold(state, modulation)
        spread_heat(state, physics[0], boundary[row], occupied, state.running)
        run_heat_pump(state, physics[0], boundary[row])
        state.last_rise_k = state.temperatures_c[OPERATIVE] - start_c
    return read_meters(state)


@kernel
def record(
    states: Records,
    physics: Records,
    boundary: Floats32,
    occupied: Floats,
    modulation: float,
    wanted_c: float,
    history: Records,
) -> None:
    """Run one sub-step for each row of `boundary` and `occupied`, and copy the state after it into `history`.

    BOPTEST's controller is at work, and either of its overrides may be `NOT_SET`.
    """
    state = states[0]
    for row in range(len(boundary)):
        start_c = state.temperatures_c[OPERATIVE]
        control(state, physics[0], occupied[row], modulation, wanted_c)
        spread_heat(state, physics[0], boundary[row], occupied[row], state.running)
        run_heat_pump(state, physics[0], boundary[row])
        state.last_rise_k = state.temperatures_c[OPERATIVE] - start_c
        history[row] = state
    read_meters(state)
