"""Rules for the tank, the car and the battery: the cheapest hours, under one cap on the meter."""

import math

from ...envs.core.arrays import Floats, Record
from ...envs.core.calendar import STEP_H
from ...envs.core.jit.compiled import inner_kernel
from ...envs.devices.battery import THRESHOLD_REACH_KW
from ...envs.devices.tank import COLD_C, USABLE_C, WATER_KWH_PER_LITRE_K
from ...envs.simulation import observation as part
from ...envs.simulation import step as lever
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import seen, seen_context, seen_device
from ..parameters import number
from ..reading import KW_PER_HEAT_KW, RATED_KW, mean_ahead, within

HORIZON, STEPS_PER_HOUR = 64, 4
HEAT_PUMP_LAG_STEPS = 24
AWAKE_H = (6.5, 23.0)
WATER_GAIN_PER_K = 0.025  # air that is 1 K milder makes hot water about this much cheaper
WATER_KW_PER_HEAT_KW = 0.33
DRAWS_AHEAD_H = 3
WATER_GUARD_K, CAR_GUARD_H = 35.0, 4.0  # more caution, in proportion to the allowance that is used
CHARGING_EFFICIENCY, ROUND_TRIP = 0.87, 0.85
LEVEL_STEP_KW = 0.25
TIE_EUR_PER_KWH = 1e-4


class DeviceRules:
    """The settings of these rules. An agent that has them names this class among its bases."""

    # fmt: off
    cap_kw: float = number(2.7, 0, box=(2.5, 8.0, "log"),
        help="The devices keep the meter below this, or below the month's peak so far if that is more.")
    reserve_kw: float = number(2.18, 0, box=(0.0, 3.5),
        help="While people are home and awake, the tank and the car leave this much for their appliances.")
    water_c: float = number(46.4, 10, 60, box=(42.0, 56.0),
        help="The tank's set point in its cheapest hours.")
    water_share: float = number(0.41, 0, 1, box=(0.05, 0.8),
        help="Those are this share of the next 16 hours.")
    water_floor_c: float = number(26.8, 0, 60, box=(12.0, 44.0),
        help="At other times, the tank is heated only if the usual draws of three hours would cool its "
             "sensor below this.")
    water_speed: float = number(0.469, 0, 1, box=(0.2, 1.0),
        help="The compressor's speed for the tank.")
    car_early_h: float = number(2.06, 0, box=(0.0, 4.0),
        help="The car is to be full this long before a stated departure that is twelve hours away.")
    battery_reserve_kwh: float = number(3.08, 0, box=(0.0, 5.0),
        help="The battery keeps this much to shave peaks, and buys it from the grid if it must.")
    battery_spread_eur: float = number(0.0876, box=(0.0, 0.2),
        help="It buys more if each kWh will be worth this much more, after losses, in the next 16 hours.")
    # fmt: on


RULE_FIELDS = (
    *DeviceRules.__annotations__,
    "lowest_speed", "tank_hysteresis_k",
    "heat_pump_kw", "stay_h",  # remembered: the heat pump's usual draw, and the car's whole stated stay
)  # fmt: skip


@inner_kernel
def _cap_kw(rule: Record, observation: Seen) -> float:
    return max(
        seen(observation, part.SEEN_PEAK, 0), seen(observation, part.SEEN_MINIMUM_PEAK, 0), float(rule.cap_kw)
    )


@inner_kernel
def _taken_kw(rule: Record, observation: Seen, hour: float, lead: int) -> float:
    """The household's expected load, with a reserve for what the forecast misses and no battery can shave."""
    is_awake = AWAKE_H[0] <= (hour + lead * STEP_H) % 24 < AWAKE_H[1]
    shaved_kw = min(
        seen_device(observation, part.BATTERY_POWER, 0), seen_device(observation, part.BATTERY_STORED, 0)
    )
    reserve_kw: float = (
        max(rule.reserve_kw - shaved_kw, 0.0) * is_awake * seen(observation, part.SEEN_OCCUPIED, lead)
    )
    return seen(observation, part.SEEN_LOAD, lead) + reserve_kw


@inner_kernel
def _price(observation: Seen, lead: int, power_kw: float) -> float:
    """The EUR/kWh for drawing this much. Spare sun costs only what it would have earned."""
    solar_share = within(-seen(observation, part.SEEN_LOAD, lead) / power_kw, 0.0, 1.0)
    price = seen(observation, part.SEEN_PRICE, lead)
    return price + solar_share * (seen_context(observation, part.INJECTION_PRICE) - price)


@inner_kernel
def _water_cost(observation: Seen, lead: int, power_kw: float) -> float:
    return _price(observation, lead, power_kw) * (
        1 - WATER_GAIN_PER_K * seen(observation, part.SEEN_OUTDOOR, lead)
    )


@inner_kernel
def _water_set_point_c(rule: Record, observation: Seen, power_kw: float, spare_kw: float) -> float:
    cost, cheaper_hours, draws_kwh = _water_cost(observation, 0, power_kw), 0, 0.0
    for lead in range(STEPS_PER_HOUR, HORIZON, STEPS_PER_HOUR):
        cheaper_hours += _water_cost(observation, lead, power_kw) < cost
    for hour in range(DRAWS_AHEAD_H):
        draws_kwh += seen_device(observation, part.USUAL_DRAWS, hour)
    half_kwh_k = seen_device(observation, part.TANK_LITRES, 0) / 2 * WATER_KWH_PER_LITRE_K
    floor_c = rule.water_floor_c + WATER_GUARD_K * seen_device(observation, part.COLD_WATER_USED, 0)
    is_low = seen_device(observation, part.TANK_SENSOR, 0) - draws_kwh / half_kwh_k < floor_c
    is_wanted = (
        is_low
        or seen_device(observation, part.TANK_IS_HEATING, 0) > 0
        or cheaper_hours < rule.water_share * HORIZON / STEPS_PER_HOUR
    )
    is_urgent = seen_device(observation, part.TANK_TOP, 0) < USABLE_C + 1
    set_point_c: float = rule.water_c if is_urgent or (is_wanted and spare_kw >= power_kw) else COLD_C
    return set_point_c


@inner_kernel
def _car_room_kw(observation: Seen, spare_kw: float) -> float:
    """What the charger can take of this."""
    fits = spare_kw >= seen_device(observation, part.CHARGER_LOWEST, 0)
    return min(spare_kw, seen_device(observation, part.CHARGER_POWER, 0)) * fits


@inner_kernel
def _car_kw(rule: Record, observation: Seen, hour: float, spare_now_kw: float, scratch: Floats) -> float:
    """Charge now unless cheaper steps suffice. The cap is lifted just as far as the car's need asks."""
    leaves_h, need_kwh = (
        seen_device(observation, part.CAR_LEAVES_IN, 0),
        seen_device(observation, part.CAR_NEED, 0),
    )
    rule.stay_h = max(rule.stay_h, leaves_h) * (leaves_h > 0)
    if leaves_h == 0 or need_kwh == 0:
        return 0.0
    charger_kw, wanted_kw_steps = (
        seen_device(observation, part.CHARGER_POWER, 0),
        need_kwh / CHARGING_EFFICIENCY / STEP_H,
    )
    early_h = rule.car_early_h + CAR_GUARD_H * seen_device(observation, part.MISSING_CHARGE_USED, 0)
    steps = int(within((leaves_h - early_h * min(rule.stay_h / 12, 1.0)) / STEP_H, 1.0, HORIZON))
    if wanted_kw_steps >= steps * charger_kw:
        return charger_kw
    spare_kw, free_kw = scratch[:steps], _cap_kw(rule, observation) - rule.heat_pump_kw
    for lead in range(steps):
        spare_kw[lead] = free_kw - _taken_kw(rule, observation, hour, lead)
    spare_kw[0] = spare_now_kw

    lift_kw, total = -LEVEL_STEP_KW, 0.0
    while total < wanted_kw_steps:
        lift_kw, total = lift_kw + LEVEL_STEP_KW, 0.0
        for lead in range(steps):
            total += _car_room_kw(observation, spare_kw[lead] + lift_kw)
    now_kw, cheaper = _car_room_kw(observation, spare_now_kw + lift_kw), 0.0
    price = _price(observation, 0, max(now_kw, 1.0))
    for lead in range(1, steps):
        room_kw = _car_room_kw(observation, spare_kw[lead] + lift_kw)
        cheaper += room_kw * (_price(observation, lead, max(room_kw, 1.0)) < price - TIE_EUR_PER_KWH)
    return now_kw if cheaper < wanted_kw_steps else 0.0


@inner_kernel
def _battery_thresholds_kw(rule: Record, observation: Seen, car_kw: float) -> tuple[float, float]:
    """Below the first on the meter the battery charges, and above the second it discharges."""
    cap_kw, stored_kwh = _cap_kw(rule, observation), seen_device(observation, part.BATTERY_STORED, 0)
    room_kwh = seen_device(observation, part.BATTERY_CAPACITY, 0) - stored_kwh
    price, dear_kwh, cheaper_hours = seen(observation, part.SEEN_PRICE, 0), 0.0, 0
    for lead in range(STEPS_PER_HOUR, HORIZON, STEPS_PER_HOUR):
        later, use_kw = (
            seen(observation, part.SEEN_PRICE, lead),
            seen(observation, part.SEEN_LOAD, lead) + rule.heat_pump_kw,
        )
        room_kwh += min(use_kw, 0.0)  # the sun will fill that much
        dear_kwh += max(use_kw, 0.0) * (later * ROUND_TRIP - price > rule.battery_spread_eur)
        cheaper_hours += later < price - TIE_EUR_PER_KWH and dear_kwh == 0
    spare_kwh = stored_kwh - rule.battery_reserve_kwh
    refills = spare_kwh < -rule.battery_reserve_kwh / 4
    if room_kwh > 0 and (refills or (dear_kwh > max(spare_kwh, 0.0) and cheaper_hours < 2)):
        return min(cap_kw, THRESHOLD_REACH_KW), cap_kw
    waits = (
        room_kwh > 0
        and price < mean_ahead(observation, part.SEEN_PRICE, HORIZON, STEPS_PER_HOUR) - TIE_EUR_PER_KWH
    )
    return 0.0, cap_kw if spare_kwh <= 0 or waits else min(car_kw * (room_kwh > 0), cap_kw)


@inner_kernel
def set_lever(action: Floats, entry: int, value: float) -> None:
    action[entry] = within((value - lever.ACTION_CENTRES[entry]) / lever.ACTION_SCALES[entry], 0.0, 1.0)


@inner_kernel
def steer_devices(rule: Record, observation: Seen, speed: float, action: Floats, scratch: Floats) -> None:
    """Fill in the action for this speed of the heating. `rule` has the `RULE_FIELDS`."""
    angle = math.atan2(seen(observation, part.SEEN_DAY_SIN, 0), seen(observation, part.SEEN_DAY_COS, 0))
    hour, rated_kw = angle * 12 / math.pi + STEP_H / 2, seen_context(observation, RATED_KW)
    last_kw = seen_device(observation, part.LAST_HEAT_PUMP, 0)
    rule.heat_pump_kw += (last_kw - rule.heat_pump_kw) / HEAT_PUMP_LAG_STEPS
    spare_kw = _cap_kw(rule, observation) - _taken_kw(rule, observation, hour, 0)
    heat_pump_kw = KW_PER_HEAT_KW * rated_kw * max(speed, rule.lowest_speed) * (speed > 0)

    action[0], action[lever.WATER_SPEED] = speed, rule.water_speed
    if seen_device(observation, part.TANK_LITRES, 0) > 0:
        water_kw = WATER_KW_PER_HEAT_KW * rated_kw * max(rule.water_speed, rule.lowest_speed)
        water_c = _water_set_point_c(rule, observation, water_kw, spare_kw)
        set_lever(action, lever.WATER_SET_POINT, water_c)
        if water_c > seen_device(observation, part.TANK_SENSOR, 0) + rule.tank_hysteresis_k * (
            1 - seen_device(observation, part.TANK_IS_HEATING, 0)
        ):
            heat_pump_kw = max(heat_pump_kw, water_kw)
    car_kw = _car_kw(rule, observation, hour, spare_kw - heat_pump_kw, scratch)
    action[lever.CAR_SHARE] = car_kw and car_kw / seen_device(observation, part.CHARGER_POWER, 0)
    if seen_device(observation, part.BATTERY_CAPACITY, 0) > 0:
        charge_below_kw, discharge_above_kw = _battery_thresholds_kw(rule, observation, car_kw)
        set_lever(action, lever.CHARGE_BELOW, charge_below_kw)
        set_lever(action, lever.DISCHARGE_ABOVE, discharge_above_kw)
