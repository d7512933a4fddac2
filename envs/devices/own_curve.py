"""A heat pump's own weather compensation, for the env in which the action is an offset to its curve.

The unit steers its flow temperature, and knows nothing of the room. All constants are assumed.
"""

from ..core.arrays import Record
from ..core.calendar import STEP_H
from ..core.jit.compiled import inner_kernel

OFFSET_REACH_K = 10.0
ROOM_MARGIN_K = 1.0  # the installer aims this far above the comfort band's lower end
FREE_HEAT_K = 3.0  # people, appliances and the sun warm a house by about this much
OUTDOOR_LAG_H = 6.0
START_DEBT_K_H = 1.0  # the usual 60 degree-minutes
CURVE_FIELDS = (
    "curve_room_c", "curve_slope",  # the flow rises by the slope for each K of cold
    "speed_per_flow_k",  # the speed that one more K of flow needs; 0 where the action is the speed itself
    "smooth_outdoor_c", "flow_debt_k_h", "curve_speed",
)  # fmt: skip


@inner_kernel
def own_speed(unit: Record, offset_k: float, outdoor_c: float, flow_c: float) -> float:
    """The speed for the coming step. `unit` has the `CURVE_FIELDS` and a `lowest_speed`.

    Where the lowest speed gives too much, the unit stops and starts so that the mean flow is right.
    """
    unit.smooth_outdoor_c += (outdoor_c - unit.smooth_outdoor_c) * (STEP_H / OUTDOOR_LAG_H)
    lift_k = unit.curve_slope * (unit.curve_room_c - FREE_HEAT_K - unit.smooth_outdoor_c) + offset_k
    error_k = unit.curve_room_c + lift_k - flow_c
    unit.flow_debt_k_h = min(max(unit.flow_debt_k_h + error_k * STEP_H, -START_DEBT_K_H), 2 * START_DEBT_K_H)
    speed = unit.curve_speed + unit.speed_per_flow_k * error_k
    if unit.curve_speed > 0:
        runs = speed > unit.lowest_speed or unit.flow_debt_k_h > -START_DEBT_K_H
    else:
        runs = unit.flow_debt_k_h >= START_DEBT_K_H
    unit.curve_speed = min(max(speed, unit.lowest_speed), 1.0) if runs and lift_k > 0 else 0.0
    return float(unit.curve_speed)
