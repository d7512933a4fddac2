"""The parts of the plan for the tank, the car and the battery. `price` is the coming day's mean EUR/kWh."""

import math

from ....envs.core.arrays import Integers, Record
from ....envs.core.calendar import STEP_H, STEPS_PER_DAY
from ....envs.core.jit.compiled import shared_kernel
from ....envs.devices.car import EARLY_H, stored_kw
from ....envs.devices.tank import CUPBOARD_C, LAYERS
from ....envs.simulation import observation as part
from ....envs.simulation.layout import USUAL_HOURS, Seen
from ....envs.simulation.observation import seen_device
from ....envs.simulation.score import MISSING_CHARGE_EUR_PER_KWH
from ...mpc.home_tariff.forecast import LOAD, OCCUPIED, OUTDOOR
from ...mpc.home_tariff.offers import mean
from ...mpc.home_tariff.terms import episode_days
from ...reading import within
from ...solvers.simplex import begin_cost, bend_cost
from .beliefs import State, tank_contents
from .blocks import (
    BATTERY,
    BLOCKS,
    CAR,
    CAR_CHARGED,
    CHARGE,
    COMPRESSOR,
    DEPARTURES,
    DISCHARGE,
    FORBIDDEN_EUR,
    METER,
    RISK_GROWTH,
    TANK,
    WATER,
    expected,
    hours_of,
    offer,
    reserve_kw,
    weigh,
)  # fmt: skip
from .rooms import slowest_kw

HOTTEST_WATER_C, WATER_HASTE = 54.0, 1.4
WATER_KEEPING_PER_H = 0.01  # a share of the water's cost: a fuller tank loses more
WATER_GUARD = 4.5  # cold water costs e to this power as much when its allowance is used up
STRAY_DRAWS_KW = 0.04  # may come in hours that had none in the past weeks
# The share of the draws that finds no hot water falls at these rates, until the tank holds so many kWh.
COLD_SHARE_PER_KWH, COLD_UNTIL_KWH = (1.0, 0.45, 0.1, 0.03, 0.0), (0.0, 1.6, 3.2, 5.7)
# What the battery's charge and the tank's heat are worth after the horizon, as shares of their usual cost
BATTERY_LEFT_SHARE, WATER_LEFT_SHARE = 0.6, 0.8
SPARE_CHARGE_EUR_PER_KWH = 0.5  # within the allowance, which a later departure may need
WAITING_EUR_PER_KWH_H = 2e-5  # breaks ties
CYCLE_H = 0.5  # the battery also keeps what a run of the heat pump takes


@shared_kernel
def water_cop(tank: Record, outdoor_c: float, water_c: float) -> float:
    """A usual heat pump's share of Carnot's. It condenses 5 K above the water and boils 6 K below the air."""
    cop: float = max(0.48 * tank.cop_share * (water_c + 278) / max(water_c + 11 - outdoor_c, 15.0), 1.0)
    return cop


@shared_kernel
def _draws_kwh(state: State, observation: Seen, block: int) -> float:
    hours = hours_of(state, block)
    draws_kwh = STRAY_DRAWS_KW * hours * expected(state, OCCUPIED, block)
    for hour in range((state.ends[block] + 3) // 4, (state.ends[block + 1] + 3) // 4):
        draws_kwh += seen_device(observation, part.USUAL_DRAWS, hour % USUAL_HOURS) * min(hours, 1.0)
    return draws_kwh


@shared_kernel
def plan_tank(state: State, own: Record, observation: Seen, price: float) -> None:
    """A row is the heat added so far. What the taps could draw then sets the risk of cold water."""
    programme, tank, used = state.programme, state.tank[0], seen_device(observation, part.COLD_WATER_USED, 0)
    mean_c, usable_kwh = tank_contents(tank, observation)
    # Slow is efficient, but the rooms and the taps wait meanwhile.
    speed = max(own.water_kw * (1 + used) / own.rated_kw, WATER_HASTE * own.usual_heat)
    own.water_speed = within(speed, state.pump.slowest, own.top_speed)
    kwh_k, heat_kw = LAYERS * tank.layer_kwh_k, own.rated_kw * own.water_speed
    cold_eur = own.cold_water_eur * math.exp(WATER_GUARD * min(used, 1.0))
    due_kwh = max(min(own.water_goal_c, own.water_c) - mean_c, 0.0) * kwh_k  # of a charge that has begun
    usual_cop = water_cop(tank, mean(state.forecast.ahead[OUTDOOR], 0, STEPS_PER_DAY), own.water_c - 10)
    left_eur = WATER_LEFT_SHARE * price / usual_cop
    for block in range(BLOCKS):
        row, hours, draws_kwh = TANK + block, hours_of(state, block), _draws_kwh(state, observation, block)
        coil_c = own.water_c - 0.6 * (own.water_c - max(mean_c, 30.0))  # the emptier the tank, the colder
        cop = water_cop(tank, expected(state, OUTDOOR, block), coil_c)
        least_kw = min(due_kwh / hours, 0.8 * heat_kw)
        offer(programme, WATER + block, least_kw, heat_kw, -left_eur * hours, 1 / cop)
        weigh(programme, COMPRESSOR + block, WATER + block, 1 / heat_kw)
        for earlier in range(block + 1):
            weigh(programme, row, WATER + earlier, hours_of(state, earlier))
        lost_kwh = draws_kwh + tank.loss_w_k * (own.water_c - 5 - CUPBOARD_C) * hours / 1000
        due_kwh -= least_kw * hours
        usable_kwh, mean_c = usable_kwh - lost_kwh, mean_c - lost_kwh / kwh_k

        keeping_eur, full_kwh = left_eur * WATER_KEEPING_PER_H * hours, max(own.water_c - mean_c, 0.0) * kwh_k
        risk_eur = cold_eur * (draws_kwh + STRAY_DRAWS_KW * hours)
        begin_cost(programme, row, keeping_eur - risk_eur * COLD_SHARE_PER_KWH[0])
        for piece in range(len(COLD_UNTIL_KWH)):
            at_kwh = min(COLD_UNTIL_KWH[piece] - usable_kwh, full_kwh)
            bend_cost(programme, row, at_kwh, keeping_eur - risk_eur * COLD_SHARE_PER_KWH[piece + 1])
        bend_cost(programme, row, full_kwh, keeping_eur + left_eur * own.overheating_per_h * hours)
        bend_cost(programme, row, max(HOTTEST_WATER_C - mean_c, 0.0) * kwh_k, FORBIDDEN_EUR)


@shared_kernel
def _hours_before(ends: Integers, block: int, step: float) -> float:
    hours: float = within(step - ends[block], 0.0, ends[block + 1] - ends[block]) * STEP_H
    return hours


@shared_kernel
def _departure(stated_steps: float, case: int) -> float:
    early_h = EARLY_H[0] + (EARLY_H[1] - EARLY_H[0]) * (case - 0.5) / (DEPARTURES - 1) if case else 0.0
    return max(stated_steps - early_h / STEP_H, 1.0)


@shared_kernel
def plan_car(state: State, own: Record, observation: Seen, price: float, pump_kw: float) -> None:
    """A row is the charge at the stated departure, or at a time when the driver may leave early."""
    programme, car, ends = state.programme, state.car[0], state.ends
    need_kwh, steps = seen_device(observation, part.CAR_NEED, 0), min(own.car_steps, ends[BLOCKS])
    allowed_kwh = car.weekly_missing_kwh * episode_days(int(own.step), observation) / 7
    unused = max(1 - seen_device(observation, part.MISSING_CHARGE_USED, 0), 0.0)
    for block in range(BLOCKS):
        stay_h = _hours_before(ends, block, steps)
        if stay_h == 0:
            break
        # It charges as fast as the cap allows, since the car's own use makes slow charging wasteful.
        power_kw = within(own.cap_kw - expected(state, LOAD, block) - pump_kw, car.lowest_kw, car.charger_kw)
        if need_kwh > stored_kw(car, power_kw) * steps * STEP_H:
            power_kw = within(need_kwh / (steps * STEP_H), power_kw, car.charger_kw)
        eur = WAITING_EUR_PER_KWH_H * ends[block] * STEP_H * stay_h
        offer(programme, CAR + block, 0.0, car.charger_kw, eur, 1.0)
        weigh(programme, METER + block, CAR + block, stay_h / hours_of(state, block))
        for case in range(DEPARTURES):
            hours = _hours_before(ends, block, _departure(steps, case))
            weigh(programme, CAR_CHARGED + case, CAR + block, hours * stored_kw(car, power_kw) / power_kw)
    for case in range(DEPARTURES):
        row, chance = CAR_CHARGED + case, car.early_share / (DEPARTURES - 1) if case else 1.0
        excused_kwh = own.out_of_reach_kwh - stored_kw(car, car.charger_kw) * _departure(steps, case) * STEP_H
        due_kwh = need_kwh - max(excused_kwh, 0.0)
        staked_kwh = own.car_daring * allowed_kwh * unused if case else 0.0
        begin_cost(programme, row, -chance * (MISSING_CHARGE_EUR_PER_KWH + 2 * price))
        bend_cost(programme, row, due_kwh - staked_kwh, -chance * (2 * price + SPARE_CHARGE_EUR_PER_KWH))
        bend_cost(programme, row, due_kwh, 0.0)
    bend_cost(programme, CAR_CHARGED, need_kwh, FORBIDDEN_EUR)


@shared_kernel
def plan_battery(state: State, own: Record, observation: Seen, price: float, pump_kw: float) -> None:
    """A row is the charge gained so far. Some is kept for the household's surprises in the next block."""
    programme, battery = state.programme, state.battery[0]
    stored_kwh, power_kw = seen_device(observation, part.BATTERY_STORED, 0), battery.power_kw
    left_eur = BATTERY_LEFT_SHARE * price - battery.wear_eur_per_kwh
    # It is taken to charge at 60 % of its power, and to discharge at the home's use.
    gained = battery.cell_efficiency * (
        1 - 0.6 * battery.full_power_loss - battery.running_w / 600 / power_kw
    )
    cycle_kwh = CYCLE_H * slowest_kw(state, own) if pump_kw > 0 else 0.0
    for block in range(BLOCKS):
        hours, use_kw = hours_of(state, block), within(expected(state, LOAD, block) + pump_kw, 0.15, power_kw)
        spent = 1 + battery.running_w / 1000 / use_kw + battery.full_power_loss * use_kw / power_kw
        waiting_eur = WAITING_EUR_PER_KWH_H * state.ends[block] * STEP_H
        offer(programme, CHARGE + block, 0.0, power_kw, hours * (waiting_eur - left_eur * gained), 1.0)
        eur = hours * (waiting_eur + spent * (left_eur + battery.wear_eur_per_kwh))
        offer(programme, DISCHARGE + block, 0.0, power_kw, eur, -1.0)
        for later in range(block, BLOCKS):
            weigh(programme, BATTERY + later, CHARGE + block, hours * gained)
            weigh(programme, BATTERY + later, DISCHARGE + block, -hours * spent)
        row, coming_kw = BATTERY + block, reserve_kw(state, min(block + 1, BLOCKS - 1))
        kept_kwh = min(own.battery_reserve_h * coming_kw + cycle_kwh, 0.8 * battery.capacity_kwh)
        begin_cost(programme, row, -FORBIDDEN_EUR)
        bend_cost(programme, row, -stored_kwh, -RISK_GROWTH * own.battery_reserve_eur * hours)
        bend_cost(programme, row, kept_kwh / 2 - stored_kwh, -own.battery_reserve_eur * hours)
        bend_cost(programme, row, kept_kwh - stored_kwh, 0.0)
        bend_cost(programme, row, battery.capacity_kwh - stored_kwh, FORBIDDEN_EUR)
