"""The twin with its fan and pump, stepped under a client's overrides.

Long sub-steps are the twin's own. Short ones also follow the air in the evaporator and the compressor's
protection, without which a fan or a pump that is held off would have no effect.
"""

import math
from typing import NamedTuple

import numpy as np

from ...buildings.boptest_house import BOPTEST_HOUSE
from ...buildings.twin.boundary import OUTDOOR
from ...buildings.twin.physics import MEAN_SUPPLY, OPERATIVE, SUBSTEP_S, SUPPLY, cold_state, discretise
from ...buildings.twin.scroll import (
    COLDEST_EVAPORATOR_C,
    HOTTEST_SUPPLY_C,
    TOP_SPEED,
    compression_work_w,
    evaporator_heat_w,
)
from ...buildings.twin.stepping import NOT_SET, control, heat_water, run_substeps, spread_heat
from ...core.arrays import Floats, Floats32, Record, Records, new_records, record_type
from ...core.jit.compiled import inner_kernel, kernel
from ...weather.sun import ZERO_C_IN_K

ON_FROM = 0.5  # BOPTEST rounds the signals of fan and pump
EVAPORATOR_START_C = 5.0
EVAPORATOR_FLUSH_S = 60.0  # the evaporator holds as much air as the fan moves in this time
RESET_MARGIN_K = 3.0  # how far inside its limit a protection lets the compressor start again
ITERATIONS = 3  # each shrinks the error of the operating point about thirtyfold

_UNIT = record_type(("evaporator_c", float), ("too_hot", int), ("too_cold", int), ("inverted", int))


class Overrides(NamedTuple):
    """What a client has taken over, in the order of `points.OVERRIDES`. None leaves a signal to the house."""

    modulation: float | None = None
    set_point_k: float | None = None
    fan: float | None = None
    pump: float | None = None


class Plant:
    """BOPTEST's house from a cold start."""

    def __init__(self) -> None:
        self.state = cold_state(BOPTEST_HOUSE)
        self._unit = new_records(_UNIT)
        self._unit["evaporator_c"] = EVAPORATOR_START_C
        self._substep_s = float(SUBSTEP_S)

    @property
    def tripped(self) -> bool:
        """Whether the protection holds the compressor off."""
        unit = self._unit[0]
        return bool(unit["too_hot"] or unit["too_cold"] or unit["inverted"])

    def needs_short_substeps(self, overrides: Overrides) -> bool:
        return self.tripped or overrides.fan is not None or overrides.pump is not None

    def run(self, substep_s: float, boundary: Floats32, occupied: Floats, overrides: Overrides) -> Records:
        """Run one sub-step for each row of `boundary` and `occupied`, and return the state after each.

        Sub-steps of the twin's own length take no override of fan or pump. In the states, `running` says
        whether the compressor calls for fan and pump.
        """
        physics, states = discretise(BOPTEST_HOUSE, substep_s), np.empty(len(boundary), self.state.dtype)
        self.state["last_rise_k"] *= substep_s / self._substep_s
        self._substep_s = substep_s
        modulation, set_point_k, fan, pump = (NOT_SET if value is None else value for value in overrides)
        wanted_c = NOT_SET if set_point_k == NOT_SET else set_point_k - ZERO_C_IN_K
        _record(self.state, self._unit, physics, boundary, occupied, modulation, wanted_c, fan, pump, states)
        if substep_s != SUBSTEP_S:
            return states
        for last in np.flatnonzero(states["running"])[-1:]:  # the air stays as the fan last left it
            gain_w = physics["fan_w"][0] + states["compressor_w"][last] - states["condenser_w"][last]
            self._unit["evaporator_c"] = boundary[last, OUTDOOR] + gain_w / physics["evaporator_air_w_k"][0]
        return states


@inner_kernel
def _flows_w(physics: Record, modulation: float, evaporator_c: float, supply_c: float) -> tuple[float, float]:
    """The compressor's power, and the heat that it takes from the air."""
    speed = min(modulation, TOP_SPEED)
    power_w = physics.compressor_loss_w + speed * compression_work_w(evaporator_c, supply_c)
    return power_w, speed * max(evaporator_heat_w(evaporator_c, supply_c), 0.0)


@inner_kernel
def _evaporator_after_c(
    physics: Record, start_c: float, outdoor_c: float, fan_on: bool, taken_w: float, duration_s: float
) -> float:
    flushes = duration_s / EVAPORATOR_FLUSH_S
    if not fan_on:
        return float(start_c - flushes * taken_w / physics.evaporator_air_w_k)
    settled_c: float = outdoor_c + (physics.fan_w - taken_w) / physics.evaporator_air_w_k
    return settled_c + (start_c - settled_c) * math.exp(-flushes)


@inner_kernel
def _may_run(state: Record, unit: Record) -> bool:
    return bool(state.running > 0 and unit.too_hot + unit.too_cold + unit.inverted == 0)


@inner_kernel
def _is_on(override: float, state: Record, unit: Record) -> bool:
    return _may_run(state, unit) if override == NOT_SET else override >= ON_FROM


@inner_kernel
def _compress(
    state: Record, unit: Record, physics: Record, outdoor_c: float, fan_on: bool, pump_on: int
) -> float:
    """Heat the water, at the flows of the sub-step's middle. Returns the mean W taken from the air."""
    temperatures_c, k_per_w = state.temperatures_c, physics.from_water[pump_on]
    heat_w = taken_w = 0.0
    for _ in range(ITERATIONS):
        air_c = _evaporator_after_c(
            physics, unit.evaporator_c, outdoor_c, fan_on, taken_w, physics.substep_s / 2
        )
        supply_c = temperatures_c[MEAN_SUPPLY] + k_per_w[MEAN_SUPPLY] * heat_w
        power_w, taken_w = _flows_w(physics, state.modulation, air_c, supply_c)
        heat_w = power_w + taken_w
    # The compressor stops at the instant when the water reaches its limit.
    running_share: float = min(
        max(HOTTEST_SUPPLY_C - temperatures_c[SUPPLY], 0.0) / (k_per_w[SUPPLY] * heat_w), 1.0
    )
    unit.too_hot = running_share < 1
    heat_water(state, physics, running_share * heat_w, pump_on)
    return running_share * taken_w


@inner_kernel
def _short_substep(
    state: Record, unit: Record, physics: Record, boundary: Floats32, occupied: float, fan: float, pump: float
) -> None:
    temperatures_c, outdoor_c = state.temperatures_c, float(boundary[OUTDOOR])
    pump_on = int(_is_on(pump, state, unit))
    spread_heat(state, physics, boundary, occupied, pump_on)
    heat_water(state, physics, pump_on * physics.pump_w, pump_on)
    if temperatures_c[MEAN_SUPPLY] < HOTTEST_SUPPLY_C - RESET_MARGIN_K:  # a pump cools it within seconds
        unit.too_hot = False
    fan_on = _is_on(fan, state, unit)
    taken_w = _compress(state, unit, physics, outdoor_c, fan_on, pump_on) if _may_run(state, unit) else 0.0
    unit.evaporator_c = _evaporator_after_c(
        physics, unit.evaporator_c, outdoor_c, fan_on, taken_w, physics.substep_s
    )
    unit.too_cold = unit.evaporator_c < COLDEST_EVAPORATOR_C + unit.too_cold * RESET_MARGIN_K
    unit.inverted = temperatures_c[SUPPLY] < unit.evaporator_c + unit.inverted * RESET_MARGIN_K

    # BOPTEST's samples are of the instant at which the sub-step ends.
    state.compressor_w = state.condenser_w = 0.0
    if _may_run(state, unit):
        state.compressor_w, taken_w = _flows_w(
            physics, state.modulation, unit.evaporator_c, temperatures_c[SUPPLY]
        )
        state.condenser_w = state.compressor_w + taken_w


@kernel
def _record(
    states: Records,
    units: Records,
    physics: Records,
    boundary: Floats32,
    occupied: Floats,
    modulation: float,
    wanted_c: float,
    fan: float,
    pump: float,
    history: Records,
) -> None:
    """Copy the state after each sub-step into `history`. Each of the four overrides may be `NOT_SET`."""
    state, unit = states[0], units[0]
    for row in range(len(boundary)):
        start_c = state.temperatures_c[OPERATIVE]
        control(state, physics[0], occupied[row], modulation, wanted_c)
        if physics[0].substep_s == SUBSTEP_S:
            run_substeps(state, physics[0], boundary[row : row + 1], occupied[row], state.modulation, None)
        else:
            _short_substep(state, unit, physics[0], boundary[row], occupied[row], fan, pump)
        state.last_rise_k = state.temperatures_c[OPERATIVE] - start_c
        history[row] = state
        history[row].running = _may_run(state, unit)
