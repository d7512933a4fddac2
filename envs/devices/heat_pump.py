"""An inverter heat pump. In kernels, `pump` is a record with the fields of `HeatPump`."""

from dataclasses import dataclass

from ..core.arrays import Record
from ..core.checks import Checked, within
from ..core.jit.compiled import inner_kernel
from ..weather.sun import ZERO_C_IN_K

START_ABOVE, STOP_BELOW = 0.01, 0.005
RATED_AIR_C, RATED_FLOW_C = 7.0, 35.0
# At half speed the refrigerant condenses this far above the water and evaporates this far below the air, as
# in heatpumpmonitor.org's Carnot figure. Assumed: both gaps are a quarter wider at full speed.
CONDENSER_GAP_K, EVAPORATOR_GAP_K, GAP_PER_SPEED = 2.0, 6.0, 0.5
LEAST_LIFT_K = 15.0  # assumed: a compressor needs some pressure difference, so mild air has a limited benefit
CAPACITY_LOSS_PER_FLOW_K = 0.005  # assumed
COLDEST_AIR_C = -22.0  # assumed: below this the compressor stays off
FULL_SPEED = 0.95  # at this or more, the unit counts as flat out


@dataclass(frozen=True, kw_only=True)
class HeatPump(Checked):
    """An air-to-water heat pump with an inverter, which lets its compressor run slower than full speed.

    Its arguments are the fields below, whose names carry their units. Speeds and shares are from 0 to 1.
    """

    rated_kw: float = within(1, 60)
    """The heat at full speed, 7 C air and 35 C water."""
    carnot_share: float = within(0.2, 0.7, default=0.48)
    """The compressor's efficiency as a share of Carnot's, before starts, defrosting and the water pump."""
    lowest_speed: float = within(0.05, 1, default=0.28)
    """Asked for less than this, the unit runs at this speed."""
    capacity_loss_per_k: float = within(0, 0.035, default=0.02)
    """The share of `rated_kw` that is lost for each K that the air is below 7 C."""
    hottest_flow_c: float = within(30, 80, default=60.0)
    start_lag_s: float = within(0, 300, default=140.0)
    """After a start, the compressor draws power for this long before it gives heat."""
    defrost_share: float = within(0, 0.5, default=0.06)
    """The share of the heat that goes to defrosting in the worst weather: damp air just above freezing."""
    standby_w: float = within(0, 300, default=15.0)
    pump_w: float = within(0, 500, default=30.0)
    backup_kw: float = within(0, 30, default=3.0)
    """An electric heater, which joins in after `backup_delay_h` at full speed below `backup_below_c`."""
    backup_delay_h: float = within(0, 48, default=1.0)
    backup_below_c: float = within(-30, 20, default=0.0)
    frost_cop_loss: float = within(0, 0.5, default=0.0, is_new=True)
    """Another model of defrosting, in place of `defrost_share`: the share of the COP that is lost from -2 to
    2 C."""


@inner_kernel
def is_running(modulation: float, was_running: bool) -> bool:
    return modulation > START_ABOVE or (was_running and modulation >= STOP_BELOW)


@inner_kernel
def capacity_w(pump: Record, outdoor_c: float, flow_c: float) -> float:
    """The heat at full speed."""
    in_the_cold = 1 - pump.capacity_loss_per_k * max(RATED_AIR_C - outdoor_c, 0.0)
    with_hot_water = 1 - CAPACITY_LOSS_PER_FLOW_K * max(flow_c - RATED_FLOW_C, 0.0)
    unhindered_w = 1000 * pump.rated_kw * max(in_the_cold, 0.0) * with_hot_water
    heat_w: float = unhindered_w if outdoor_c > COLDEST_AIR_C else 0.0
    return heat_w


@inner_kernel
def frost_weight(outdoor_c: float) -> float:
    """From heatpumpmonitor.org's design model: frost ends at 6 C, and colder air than -2 C is drier."""
    return min(max((6 - outdoor_c) / 4, 0.0), 1.0, max(1 + 0.075 * (outdoor_c + 2), 0.4))


@inner_kernel
def cop(pump: Record, speed: float, outdoor_c: float, flow_c: float) -> float:
    """Heat over compressor power, in steady running."""
    widening = 1 + GAP_PER_SPEED * (speed - 0.5)
    condensing_c = flow_c + widening * CONDENSER_GAP_K
    lift_k = max(condensing_c - (outdoor_c - widening * EVAPORATOR_GAP_K), LEAST_LIFT_K)
    ratio: float = pump.carnot_share * (condensing_c + ZERO_C_IN_K) / lift_k
    if pump.frost_cop_loss > 0:
        ratio *= 1 - pump.frost_cop_loss * frost_weight(outdoor_c)
    return max(ratio, 1.0)


@inner_kernel
def delivered_w(pump: Record, made_w: float, running_s: float, frost: float) -> float:
    """What reaches the water in a sub-step, after the lag of a start and after defrosting."""
    lag_left_s = min(max(pump.start_lag_s - running_s, 0.0), pump.substep_s)
    heat_w: float = made_w * (1 - lag_left_s / pump.substep_s) * (1 - pump.defrost_share * frost)
    return heat_w


@inner_kernel
def inverter_point(
    pump: Record, state: Record, outdoor_c: float, frost: float, unheated_flow_c: float
) -> tuple[float, float]:
    """The power of compressor and backup heater in a sub-step, and the heat that the water gets, in W.

    The sub-step's mean flow temperature is `unheated_flow_c + pump.supply_k_per_w * heat`.
    """
    speed = max(state.modulation, pump.lowest_speed)
    headroom_w = max(pump.hottest_flow_c - unheated_flow_c, 0.0) / pump.supply_k_per_w
    made_w = min(speed * capacity_w(pump, outdoor_c, unheated_flow_c), headroom_w)
    heat_w, backup_w = delivered_w(pump, made_w, state.running_s, frost), 0.0
    is_overdue = speed >= FULL_SPEED and state.full_speed_s >= 3600 * pump.backup_delay_h
    if is_overdue and outdoor_c < pump.backup_below_c:
        backup_w = min(1000 * pump.backup_kw, headroom_w - made_w)
    flow_c = unheated_flow_c + pump.supply_k_per_w * (heat_w + backup_w)
    return made_w / cop(pump, speed, outdoor_c, flow_c) + backup_w, heat_w + backup_w
