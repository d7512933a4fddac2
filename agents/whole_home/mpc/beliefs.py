"""What the planner holds, and what it makes of each observation."""

import math
from typing import NamedTuple

from ....envs.core.arrays import Floats, Integers, Record, Records
from ....envs.core.calendar import STEP_H, STEPS_PER_DAY
from ....envs.core.jit.compiled import shared_kernel
from ....envs.devices.car import stored_kw
from ....envs.devices.heat_pump import RATED_AIR_C
from ....envs.devices.tank import LAYERS, draw_water, lose_heat
from ....envs.simulation import observation as part
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import seen, seen_context, seen_device
from ...mpc import estimator as kalman
from ...mpc.home_tariff.forecast import OCCUPIED, STEPS_PER_WEEK, Forecast, remember
from ...mpc.home_tariff.pump import Pump, draw_kw, first_kw, full_heat, warmth_kw
from ...reading import within
from ...solvers.simplex import Programme

STRAY_GAIN, SETTLING_STEPS, MOST_STRAY_HEAT = 0.02, 24, 0.5
DRAW_GAIN = 0.05
STANDBY_KW, DAYTIME_KW = 0.15, 0.3  # assumed: what a household always draws, and what people add by day
BETWEEN_SENSORS = (0.5, 0.85)  # where the two layers above the tank's sensor lie between it and the top
TRIAL_DRAW_KWH, TRIAL_WAIT_S = 0.25, 3 * 3600.0
MEMORY_FIELDS = (
    "step", "plan_steps_left", "failed_solves",
    # The rooms and their heat pump, whose draw is `draw_scale` times the model's
    "room_c", "recent_heat", "stray_heat", "draw_scale", "asked_speed", "owed_steps", "outside_used",
    # The car: the steps until it leaves, and what it would need had it charged at full power since it came
    "car_steps", "out_of_reach_kwh",
    # The plan, and how far it has been carried out
    "cap_kw", "planned_load_kw", "needs_backup", "usual_heat", "water_speed", "water_goal_c",
    "is_filling", "paused_steps", "car_due_kwh",
)  # fmt: skip


class State(NamedTuple):
    own: Records
    """The agent's parameters, the site's limits, and the `MEMORY_FIELDS`."""
    pump: Pump
    tank: Records
    car: Records
    battery: Records
    estimator: kalman.Estimator
    forecast: Forecast
    was_outside: Floats
    """For each step of the last week, 1 if it counted against the comfort allowance."""
    ends: Integers
    """The lead at which each block of the plan begins, and then that at which the last one ends."""
    warming_k: Floats
    """How far a unit of heat has warmed the rooms after each number of steps."""
    unheated_c: Floats
    """The rooms after each number of steps, were the heat pump to stay off."""
    programme: Programme
    action: Floats


@shared_kernel
def pump_in(pump: Pump, own: Record, outdoor_c: float, recent_heat: float) -> tuple[float, float]:
    """`full_heat` and `first_kw`. The model is from a winter, and its line overrates the heat in mild air."""
    first = first_kw(pump, outdoor_c, warmth_kw(pump, own.room_c, recent_heat))
    return full_heat(pump, min(outdoor_c, RATED_AIR_C)), first


@shared_kernel
def surprise_kw(own: Record, load_kw: float, sun_w_m2: float, occupied: float) -> float:
    """How far the household may exceed this forecast. By day, the panels may hide what it usually uses."""
    active_kw = max(load_kw - STANDBY_KW, DAYTIME_KW * occupied * (sun_w_m2 > 0))
    reserve_kw: float = own.reserve_kw * math.sqrt(min(active_kw, 1.5))
    return reserve_kw


@shared_kernel
def _take_in_rooms(state: State, own: Record, observation: Seen) -> None:
    pump, estimator, ran_at = state.pump, state.estimator, seen(observation, part.SEEN_ACTION, 0)
    outdoor_c, offset_k = estimator.inputs[kalman.OUTDOOR], estimator.state_k[-1]
    full, first = pump_in(pump, own, outdoor_c, own.recent_heat)
    heat = ran_at * full
    if 0 < ran_at < 1 and abs(ran_at - own.asked_speed) < 1e-3:  # the tank took no part of the step
        expected_kw = draw_kw(pump, heat, first)
        scale = within(seen_device(observation, part.LAST_HEAT_PUMP, 0) / expected_kw, 0.6, 1.6)
        own.draw_scale += DRAW_GAIN * (scale - own.draw_scale)
    kalman.estimate(estimator, observation, heat + own.stray_heat)
    if own.step > SETTLING_STEPS and not math.isnan(offset_k):
        # An offset that keeps moving one way is heat that the model lacks, and that will last.
        slow_k_per_step = max((1 - estimator.poles[-2]) * estimator.steady_k[kalman.HEAT, -2], 0.01)
        stray_heat = own.stray_heat + STRAY_GAIN * (estimator.state_k[-1] - offset_k) / slow_k_per_step
        own.stray_heat = within(stray_heat, -MOST_STRAY_HEAT, MOST_STRAY_HEAT)
    own.room_c = 0.0
    for state_k in estimator.state_k:
        own.room_c += state_k
    own.recent_heat += (1 - pump.pole) * (heat - own.recent_heat)


@shared_kernel
def _allowed_steps(state: State, own: Record) -> float:
    """Outside the comfort band, in a week. At first, the occupancy so far stands for the week's."""
    known, occupied = min(int(own.step) + 1, STEPS_PER_WEEK), 0.0
    for step in range(known):
        occupied += state.forecast.last_week[step]
    unknown = STEPS_PER_WEEK - known
    steps: float = own.outside_share * (occupied + unknown * (occupied + 24) / (known + 48))
    return steps


@shared_kernel
def comfort_in_hand_h(state: State, own: Record) -> float:
    """How many occupied hours in a row could now lie outside the band. Below 0, the reserve is in use."""
    left: float
    left, steps = (1 - own.reserve_share - own.outside_used) * _allowed_steps(state, own), 0.0
    for lead in range(STEPS_PER_DAY):
        occupied = state.forecast.ahead[OCCUPIED, lead]
        left += state.was_outside[(int(own.step) + lead) % STEPS_PER_WEEK] - occupied
        if left < 0:
            return (steps + min(left + 1, 0.0)) * STEP_H
        steps += occupied
    return float(steps + left) * STEP_H


@shared_kernel
def take_in(state: State, own: Record, observation: Seen) -> bool:
    """Returns whether the plan is out of date: the car has come or gone, or the peak has passed the cap."""
    _take_in_rooms(state, own, observation)
    remember(state.forecast, observation, int(own.step), observation.forecast_steps)
    # The allowance's use changes by the last step's, less that of the step a week before it.
    used, last = seen_context(observation, part.OUTSIDE_USED), (int(own.step) - 1) % STEPS_PER_WEEK
    if used != own.outside_used:
        state.was_outside[last], own.outside_used = used > own.outside_used, used

    car, car_steps = state.car[0], seen_device(observation, part.CAR_LEAVES_IN, 0) / STEP_H
    has_moved = car_steps != max(own.car_steps - 1, 0.0)
    own.out_of_reach_kwh = max(own.out_of_reach_kwh - stored_kw(car, car.charger_kw) * STEP_H, 0.0)
    if has_moved:
        own.out_of_reach_kwh = seen_device(observation, part.CAR_NEED, 0)
    own.car_steps = car_steps
    is_stale: bool = has_moved or seen(observation, part.SEEN_PEAK, 0) > own.cap_kw + 0.1
    return is_stale


@shared_kernel
def tank_contents(tank: Record, observation: Seen) -> tuple[float, float]:
    """The water's mean temperature, and the kWh that could be drawn before it comes cold."""
    bottom_c, top_c = (
        seen_device(observation, part.TANK_BOTTOM, 0),
        seen_device(observation, part.TANK_TOP, 0),
    )
    sensor_c, (lower, upper) = seen_device(observation, part.TANK_SENSOR, 0), BETWEEN_SENSORS
    lower_c, upper_c = sensor_c + lower * (top_c - sensor_c), sensor_c + upper * (top_c - sensor_c)
    layers_c = bottom_c, (bottom_c + sensor_c) / 2, sensor_c, lower_c, upper_c, top_c
    mean_c = usable_kwh = 0.0
    for layer in range(LAYERS):
        tank.layers_c[layer], mean_c = layers_c[layer], mean_c + layers_c[layer] / LAYERS
    lose_heat(tank, TRIAL_WAIT_S)
    warm_kwh = TRIAL_DRAW_KWH
    while warm_kwh > 0.1 * TRIAL_DRAW_KWH:
        warm_kwh = TRIAL_DRAW_KWH - draw_water(tank, TRIAL_DRAW_KWH)[1]
        usable_kwh += warm_kwh
    return mean_c, usable_kwh
