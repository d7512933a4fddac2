"""An inverter heat pump. `pump` is a record with the fields of `HeatPump`; see docs/model.md.

The kernels also take blocks of eight houses, so they choose with `where` and not with `if`.
"""

from ...core.arrays import Record
from ...core.blocks import where
from ...core.jit.compiled import inner_kernel
from ...weather.sun import ZERO_C_IN_K

RATED_AIR_C, RATED_FLOW_C = 7.0, 35.0
# At half speed the refrigerant condenses this far above the water and evaporates this far below the air, as
# in heatpumpmonitor.org's Carnot figure. Assumed: both gaps are a quarter wider at full speed.
CONDENSER_GAP_K, EVAPORATOR_GAP_K, GAP_PER_SPEED = 2.0, 6.0, 0.5
LEAST_LIFT_K = 15.0  # assumed: a compressor needs some pressure difference, so mild air has a limited benefit
CAPACITY_LOSS_PER_FLOW_K = 0.005  # assumed
COLDEST_AIR_C = -22.0  # assumed: below this the compressor stays off
FULL_SPEED = 0.95  # at this or more, the unit counts as flat out


@inner_kernel
def capacity_w(pump: Record, outdoor_c: float, flow_c: float) -> float:
    """The heat at full speed."""
    in_the_cold = 1 - pump.capacity_loss_per_k * max(RATED_AIR_C - outdoor_c, 0.0)
    with_hot_water = 1 - CAPACITY_LOSS_PER_FLOW_K * max(flow_c - RATED_FLOW_C, 0.0)
    unhindered_w = 1000 * pump.rated_kw * max(in_the_cold, 0.0) * with_hot_water
    heat_w: float = where(outdoor_c > COLDEST_AIR_C, unhindered_w, 0.0)
    return heat_w


@inner_kernel
def cop(pump: Record, speed: float, outdoor_c: float, flow_c: float) -> float:
    """Heat over compressor power, in steady running."""
    widening = 1 + GAP_PER_SPEED * (speed - 0.5)
    condensing_c = flow_c + widening * CONDENSER_GAP_K
    lift_k = max(condensing_c - (outdoor_c - widening * EVAPORATOR_GAP_K), LEAST_LIFT_K)
    ratio: float = max(pump.carnot_share * (condensing_c + ZERO_C_IN_K) / lift_k, 1.0)
    return ratio


@inner_kernel
def inverter_point(pump: Record, state: Record) -> tuple[float, float]:
    """The power of compressor and backup heater in a sub-step, and the heat that the water gets, in W.

    The sub-step's mean flow temperature is `unheated_flow_c + flow_k_per_w * heat`.
    """
    outdoor_c, unheated_flow_c, flow_k_per_w = state.outdoor_c, state.unheated_supply_c, pump.supply_k_per_w
    speed = max(state.modulation, pump.lowest_speed)
    headroom_w = max(pump.hottest_flow_c - unheated_flow_c, 0.0) / flow_k_per_w
    made_w = min(speed * capacity_w(pump, outdoor_c, unheated_flow_c), headroom_w)
    lag_left_s = min(max(pump.start_lag_s - state.running_s, 0.0), pump.substep_s)
    heat_w = made_w * (1 - lag_left_s / pump.substep_s) * (1 - pump.defrost_share * state.frost)

    is_overdue = state.full_speed_s >= 3600 * pump.backup_delay_h
    needs_backup = (speed >= FULL_SPEED) & is_overdue & (outdoor_c < pump.backup_below_c)
    backup_w = where(needs_backup, min(1000 * pump.backup_kw, headroom_w - made_w), 0.0)
    flow_c = unheated_flow_c + flow_k_per_w * (heat_w + backup_w)
    return made_w / cop(pump, speed, outdoor_c, flow_c) + backup_w, heat_w + backup_w
