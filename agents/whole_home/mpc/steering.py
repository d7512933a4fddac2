"""Each step's action. It follows the plan's first hour, and gives way when the household takes more."""

import math

from ....envs.core.arrays import Record
from ....envs.core.calendar import STEP_H
from ....envs.core.jit.compiled import shared_kernel
from ....envs.devices.car import stored_kw
from ....envs.devices.tank import COLD_C, LAYERS, USABLE_C
from ....envs.simulation import observation as part
from ....envs.simulation import step as lever
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import seen, seen_context, seen_device
from ...mpc.home_tariff.pump import draw_kw, heat_within
from ...mpc.outlook import safe_modulation
from ...reading import within
from ..devices import set_lever
from .beliefs import State, pump_in, surprise_kw, tank_contents
from .blocks import CAR, CHARGE, DISCHARGE, HEAT, METER, NEW_PEAK, WATER, hours_of
from .rooms import needs_backup
from .stores import HOTTEST_WATER_C, water_cop

LEAST_KW, RUNNING_KW = 0.02, 0.2
RUN_BLOCKS = 3  # a charge of the tank is what the plan gives it in up to this many blocks in a row
# How far its runs may be ahead or behind, and how much more for each share of the starts that is used early
CYCLE_STEPS, STARTS_GUARD_STEPS, STARTS_PACE = 0.6, 40.0, 0.97
PAUSE_MEMORY, PATIENCE_KW = 0.93, 0.15  # what is left of a pause after a step, and what each one adds
URGENT_C, URGENT_SPEED = USABLE_C + 0.3, 0.6


@shared_kernel
def plan_safely(state: State, own: Record, observation: Seen) -> None:
    """In place of a plan that rounding has spoilt: a thermostat, and the car at full power."""
    values = state.programme.values
    for variable in range(len(values)):
        values[variable] = 0.0
    values[HEAT] = safe_modulation(observation, own.top_speed, own.low_c + own.floor_margin_k, own.low_c)
    values[CAR], values[METER] = state.car[0].charger_kw, own.cap_kw


@shared_kernel
def adopt_plan(state: State, own: Record, observation: Seen) -> None:
    """Take over what holds until the next plan."""
    values, tank = state.programme.values, state.tank[0]
    own.cap_kw, own.needs_backup = own.cap_kw + values[NEW_PEAK], needs_backup(state)
    own.car_due_kwh = values[CAR] * min(own.plan_steps_left, own.car_steps) * STEP_H
    if values[WATER] > LEAST_KW:
        # Warmed water mixes with all that is colder, so only a whole charge gives the taps more.
        mean_c = goal_c = tank_contents(tank, observation)[0]
        for block in range(RUN_BLOCKS):
            if values[WATER + block] < LEAST_KW:
                break
            goal_c += values[WATER + block] * hours_of(state, block) / (LAYERS * tank.layer_kwh_k)
        goal_c = within(goal_c, own.water_c, HOTTEST_WATER_C)
        if goal_c - mean_c > own.water_step_k or own.water_goal_c > COLD_C:
            own.water_goal_c = goal_c


@shared_kernel
def _pauses(own: Record, least_kw: float, utmost_kw: float) -> bool:
    """Whether the compressor waits for the household's appliances. The longer it has, the less it will."""
    pauses: bool = least_kw > utmost_kw + PATIENCE_KW * own.paused_steps
    own.paused_steps += pauses
    return pauses


@shared_kernel
def _steer_tank(
    state: State, own: Record, observation: Seen, spare_kw: float, utmost_kw: float
) -> tuple[float, float]:
    """Returns the kW of the compressor for the tank, and those of the immersion heater."""
    tank, sensor_c = state.tank[0], seen_device(observation, part.TANK_SENSOR, 0)
    is_heating = seen_device(observation, part.TANK_IS_HEATING, 0) > 0
    is_urgent = tank.litres > 0 and seen_device(observation, part.TANK_TOP, 0) < URGENT_C
    if sensor_c > own.water_goal_c - 0.1 or (own.is_filling and not is_heating):
        own.water_goal_c = COLD_C
    if is_urgent:
        own.water_goal_c = max(own.water_goal_c, own.water_c)
    full_kw = own.rated_kw / water_cop(tank, seen(observation, part.SEEN_OUTDOOR, 0), max(sensor_c, 35.0))
    speed = min(max(own.water_speed, URGENT_SPEED * is_urgent), spare_kw / full_kw)
    speed = within(speed, state.pump.slowest, own.top_speed)
    own.is_filling = own.water_goal_c > COLD_C and not _pauses(own, speed * full_kw, utmost_kw)
    # The tank's thermostat starts only well below its set point.
    starting_c = COLD_C if is_heating else sensor_c + tank.hysteresis_k + 0.1
    set_point_c = max(own.water_goal_c, starting_c) if own.is_filling else COLD_C
    set_lever(state.action, lever.WATER_SET_POINT, set_point_c)
    state.action[lever.WATER_SPEED] = speed
    if is_heating and sensor_c > HOTTEST_WATER_C:  # its own hot cycle
        return 0.0, tank.immersion_kw
    return speed * full_kw * (is_heating or own.is_filling > 0), 0.0


@shared_kernel
def _heating_speed(state: State, own: Record, observation: Seen, spare_kw: float, utmost_kw: float) -> float:
    """It slows down to stay within `spare_kw`, and pauses to stay within `utmost_kw`."""
    pump, outdoor_c = state.pump, seen(observation, part.SEEN_OUTDOOR, 0)
    full, first = pump_in(pump, own, outdoor_c, own.recent_heat)
    values, was_on = state.programme.values, seen_device(observation, part.LAST_HEAT_PUMP, 0) > RUNNING_KW
    speed = values[HEAT] / full
    if own.needs_backup and outdoor_c < 0:
        return 1.0
    # Below the lowest speed, it runs for that share of the time.
    used, left = seen_context(observation, part.STARTS_USED), seen_context(observation, part.EPISODE_LEFT)
    early = max(used + left - STARTS_PACE, 0.0)
    most_steps, duty = CYCLE_STEPS + STARTS_GUARD_STEPS * early, min(speed / pump.slowest, 1.0)
    own.owed_steps = within(own.owed_steps + duty - (own.asked_speed > 0), -most_steps, most_steps)
    if early == 0 and (duty < 0.01 or duty > 0.99):
        own.owed_steps = most_steps * (2 * duty - 1) * (1 if was_on == (duty > 0.5) else 0)
        runs = duty > 0.5
    else:
        runs = own.owed_steps > -most_steps if was_on else own.owed_steps >= most_steps or duty > 0.99
    if not runs or _pauses(own, own.draw_scale * draw_kw(pump, pump.slowest * full, first), utmost_kw):
        return 0.0
    return max(min(speed, heat_within(pump, spare_kw / own.draw_scale, first) / full), pump.slowest)


@shared_kernel
def _car_kw(state: State, own: Record, observation: Seen, spare_kw: float, is_solar: bool) -> float:
    """The hour's charge comes as fast as the meter allows, but spare sun is taken as it comes."""
    car, steps = state.car[0], min(own.plan_steps_left, own.car_steps)
    if own.car_due_kwh < LEAST_KW * STEP_H or steps == 0:
        return 0.0
    even_kw = own.car_due_kwh / (steps * STEP_H)
    power_kw = min(even_kw if is_solar else spare_kw, car.charger_kw)
    need_kwh = seen_device(observation, part.CAR_NEED, 0)
    if own.car_steps <= own.plan_steps_left:  # no later plan can make up for it
        power_kw = max(power_kw, even_kw)
    elif not is_solar and power_kw >= car.lowest_kw:
        cheaper_steps, price = 0, seen(observation, part.SEEN_PRICE, 0)
        for lead in range(1, min(int(steps), observation.forecast_steps)):
            cheaper_steps += seen(observation, part.SEEN_PRICE, lead) < price - 1e-4
        if cheaper_steps * power_kw * STEP_H >= own.car_due_kwh:
            return 0.0
    if power_kw < car.lowest_kw:
        # The charger cannot go so low, but the last of a charge takes only part of a step.
        is_last = need_kwh < stored_kw(car, car.lowest_kw) * STEP_H * spare_kw / car.lowest_kw
        is_due = own.car_due_kwh > (steps - 0.5) * STEP_H * car.lowest_kw
        power_kw = car.lowest_kw * (is_last or is_due)
    own.car_due_kwh -= power_kw * STEP_H
    return power_kw


@shared_kernel
def steer(state: State, own: Record, observation: Seen) -> float:
    """Fill in the action, and return the heating's speed."""
    values, battery, load_kw = state.programme.values, state.battery[0], seen(observation, part.SEEN_LOAD, 0)
    planned_kw = own.planned_load_kw + values[METER]
    shaved_kw = min(battery.power_kw, seen_device(observation, part.BATTERY_STORED, 0) / (2 * STEP_H))
    sun_w_m2, occupied = seen(observation, part.SEEN_SUN, 0), seen(observation, part.SEEN_OCCUPIED, 0)
    reserve_kw = surprise_kw(own, load_kw, sun_w_m2, occupied)
    cap_kw = max(own.cap_kw, seen(observation, part.SEEN_PEAK, 0))
    # The devices may enter the reserve only as far as the plan does.
    limit_kw = max(cap_kw - max(reserve_kw - shaved_kw, 0.0) - 0.05, min(planned_kw, cap_kw))
    spare_kw = limit_kw - load_kw + min(values[DISCHARGE], shaved_kw)
    utmost_kw = max(cap_kw + shaved_kw - load_kw - own.pause_share * reserve_kw, spare_kw)

    own.paused_steps *= PAUSE_MEMORY
    water_kw, immersion_kw = _steer_tank(state, own, observation, spare_kw, utmost_kw)
    speed, pump_kw = math.nan, 0.0
    if not math.isnan(own.room_c):
        speed = _heating_speed(state, own, observation, spare_kw - immersion_kw, utmost_kw - immersion_kw)
        outdoor_c = seen(observation, part.SEEN_OUTDOOR, 0)
        full, first = pump_in(state.pump, own, outdoor_c, own.recent_heat)
        pump_kw = own.draw_scale * draw_kw(state.pump, speed * full, first) * (speed > 0)
        own.asked_speed = speed
    left_kw = spare_kw - max(pump_kw, water_kw) - immersion_kw
    car_kw = _car_kw(state, own, observation, left_kw, planned_kw < LEAST_KW)
    state.action[0], state.action[lever.CAR_SHARE] = speed, car_kw and car_kw / state.car[0].charger_kw

    # The battery holds the meter where the plan has it, and else only takes spare sun and shaves peaks.
    held_kw = within(planned_kw, 0.0, cap_kw)
    net_kw = values[CHARGE] - values[DISCHARGE]
    wanted_kw = cap_kw if seen(observation, part.SEEN_PRICE, 0) < 0 else held_kw  # then all the more pays
    set_lever(state.action, lever.CHARGE_BELOW, wanted_kw if net_kw > LEAST_KW else 0.0)
    discharges = net_kw < -LEAST_KW or held_kw < LEAST_KW
    set_lever(state.action, lever.DISCHARGE_ABOVE, held_kw if discharges else cap_kw)
    return speed
