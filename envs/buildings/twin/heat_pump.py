"""What both kinds of heat pump share: when they run, and what they draw and deliver in a sub-step."""

from ...core.arrays import Floats32, Record
from ...core.compiled import inner_kernel
from .boundary import FROST, OUTDOOR
from .inverter import FULL_SPEED, inverter_point
from .physics import MEAN_SUPPLY
from .scroll import scroll_point

START_ABOVE, STOP_BELOW = 0.01, 0.005


@inner_kernel
def is_running(modulation: float, was_running: bool) -> bool:
    return modulation > START_ABOVE or (was_running and modulation >= STOP_BELOW)


@inner_kernel
def operate(state: Record, physics: Record, boundary: Floats32) -> None:
    """Set the state's flows for a sub-step whose temperatures do not include the heat pump's heat yet."""
    if not state.running:
        state.compressor_w = state.condenser_w = state.running_s = state.full_speed_s = 0.0
        state.auxiliary_w = physics.standby_w
        return
    outdoor_c, unheated_c = float(boundary[OUTDOOR]), state.temperatures_c[MEAN_SUPPLY]
    supply_k_per_w = physics.from_water[1, MEAN_SUPPLY]
    if physics.has_inverter:
        flows_w = inverter_point(
            physics, state, outdoor_c, float(boundary[FROST]), unheated_c, supply_k_per_w
        )
    else:
        flows_w = scroll_point(physics, state.modulation, outdoor_c, unheated_c, supply_k_per_w)
    state.compressor_w, state.condenser_w = flows_w
    state.auxiliary_w = physics.fan_w + physics.pump_w
    state.running_s += physics.substep_s
    state.full_speed_s = state.full_speed_s + physics.substep_s if state.modulation >= FULL_SPEED else 0.0
