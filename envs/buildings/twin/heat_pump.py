"""What both kinds of heat pump share: when they run, and what they draw and deliver in a sub-step."""

from ...core.arrays import Floats32, Record
from ...core.blocks import where
from ...core.jit.compiled import inner_kernel
from .boundary import FROST, OUTDOOR
from .inverter import FULL_SPEED, inverter_point
from .physics import MEAN_SUPPLY
from .scroll import scroll_point

START_ABOVE, STOP_BELOW = 0.01, 0.005


@inner_kernel
def is_running(modulation: float, was_running: bool) -> bool:
    return modulation > START_ABOVE or (was_running and modulation >= STOP_BELOW)


@inner_kernel
def sense(state: Record, boundary: Floats32) -> None:
    """Note what the heat pump meets in a sub-step whose temperatures do not include its heat yet."""
    state.outdoor_c, state.frost = boundary[OUTDOOR], boundary[FROST]
    state.unheated_supply_c = state.temperatures_c[MEAN_SUPPLY]


@inner_kernel
def find_flows(state: Record, physics: Record, has_inverter: int) -> None:
    """Set the power and the heat of a running heat pump, for one house or for a `record_block` of them."""
    if has_inverter:
        flows_w = inverter_point(physics, state)
    else:
        flows_w = scroll_point(
            physics, state.modulation, state.outdoor_c, state.unheated_supply_c, physics.supply_k_per_w
        )
    state.compressor_w, state.condenser_w = flows_w


@inner_kernel
def count_running(state: Record, physics: Record) -> None:
    """Set the auxiliary power, and how long the heat pump has run. One that is off has no flows."""
    if not state.running:
        state.compressor_w = state.condenser_w = state.running_s = state.full_speed_s = 0.0
        state.auxiliary_w = physics.standby_w
        return
    state.auxiliary_w = physics.fan_w + physics.pump_w
    state.running_s += physics.substep_s
    state.full_speed_s = where(state.modulation >= FULL_SPEED, state.full_speed_s + physics.substep_s, 0.0)
