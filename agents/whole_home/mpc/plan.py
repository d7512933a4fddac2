"""The plan: a linear programme over a day and a half, in which every limit is a price.

Each block of time has a column for each flow, and a row for each store and for the meter. A cost that bends
stands for what is not linear, such as the heat pump's efficiency, and for what cannot be foreseen.
"""

import math

from ....envs.core.arrays import Integers, Record
from ....envs.core.calendar import STEP_H, STEPS_PER_DAY
from ....envs.core.jit.compiled import shared_kernel
from ....envs.devices.car import EARLY_H, stored_kw
from ....envs.devices.tank import CUPBOARD_C, LAYERS
from ....envs.simulation import observation as part
from ....envs.simulation.layout import MAX_POWER_KW, USUAL_HOURS, Seen
from ....envs.simulation.observation import seen, seen_context, seen_device
from ....envs.simulation.score import MISSING_CHARGE_EUR_PER_KWH
from ...mpc import estimator as kalman
from ...mpc.home_tariff.controller import INJECTION_PER_PRICE
from ...mpc.home_tariff.forecast import LOAD, OCCUPIED, OUTDOOR, PRICE, SUN, foresee
from ...mpc.home_tariff.offers import mean
from ...mpc.home_tariff.pump import draw_kw
from ...mpc.home_tariff.terms import episode_days, needed_heat
from ...reading import within
from ...solvers.simplex import Programme, begin_cost, bend_cost, solve
from .beliefs import State, comfort_in_hand_h, pump_in, surprise_kw, tank_contents

PLAN_STEPS = 4
BLOCK_STEPS = (PLAN_STEPS,) * 6 + (8,) * 5 + (16, 16, 24, 24)
BLOCKS, DEPARTURES = len(BLOCK_STEPS), 5
# The first variable of each kind. Heat is a share of the pump's at 0 C, and the other flows are mean kW.
HEAT, WATER, CAR, CHARGE, DISCHARGE, NEW_PEAK = range(0, 6 * BLOCKS, BLOCKS)
COLUMNS = NEW_PEAK + 1
ROOM, COMPRESSOR, TANK, BATTERY, METER, PEAK, CAR_CHARGED = range(COLUMNS, COLUMNS + 7 * BLOCKS, BLOCKS)
ROWS = CAR_CHARGED + DEPARTURES - COLUMNS

FORBIDDEN_EUR = 1000.0  # for each unit beyond what a device can do
LEAST_EUR_PER_KWH = 0.05  # keeps the other prices positive when power is free
WAITING_EUR_PER_KWH_H = 2e-5  # breaks ties
CYCLING_PIECES, HEAT_PIECES, SHIFT_STEPS = 3, 5, 16  # heat is moved between periods of about that length
CYCLING_BEND = (
    0.7,
    1.2,
)  # longer runs leave the water warmer: this much at first, and this much more at last
FLOOR_WEIGHT, BREACH_EUR_PER_K_H, TOO_WARM_EUR_PER_K_H, TOO_HOT_EUR_PER_K_H = 2.5, 4.0, 0.3, 10.0
FLOOR_MARGIN_K, BREACH_MARGIN_K, CEILING_MARGIN_K, MOST_RAISED_K = 0.35, 0.15, 1.0, 0.2
COLD_CHANCES = (
    0.6,
    0.25,
    0.0,
)  # that the rooms turn out too cold, from each of three kinks around the aim on
BEYOND_H = 12.0  # the plan's last temperature stands for this long
BACKUP_BLOCKS = 8
HOTTEST_WATER_C, WATER_HASTE = 54.0, 1.4
# A share of the water's cost: a fuller tank loses more, and is heated at a worse efficiency.
WATER_KEEPING_PER_H = 0.01
WATER_GUARD = 4.5  # cold water costs e to this power as much when its allowance is used up
STRAY_DRAWS_KW = 0.04  # may come in hours that had none in the past weeks
# The share of the draws that finds no hot water falls at these rates, until the tank holds so many kWh.
COLD_SHARE_PER_KWH, COLD_UNTIL_KWH = (1.0, 0.45, 0.1, 0.03), (0.0, 1.6, 3.2, 5.7)
SPARE_CHARGE_EUR_PER_KWH = 0.5  # within the allowance, which a later departure may need
PEAK_PIECES, RISK_PIECES, RISK_GROWTH = 5, 3, 3.0
# What the battery's charge and the tank's heat are worth after the horizon, as shares of their usual cost
BATTERY_LEFT_SHARE, WATER_LEFT_SHARE = 0.6, 0.8
CYCLE_H = 0.5  # the battery also keeps what a run of the heat pump takes


@shared_kernel
def _hours(state: State, block: int) -> float:
    hours: float = (state.ends[block + 1] - state.ends[block]) * STEP_H
    return hours


@shared_kernel
def _ahead(state: State, series: int, block: int) -> float:
    return mean(state.forecast.ahead[series], state.ends[block], state.ends[block + 1])


@shared_kernel
def _weigh(programme: Programme, row: int, column: int, weight: float) -> None:
    programme.matrix[row - COLUMNS, column] = weight


@shared_kernel
def _offer(programme: Programme, column: int, least: float, most: float, eur: float, kw: float) -> None:
    """A flow between these bounds. Each unit costs `eur`, besides the `kw` that it puts on the meter."""
    begin_cost(programme, column, -math.inf)
    bend_cost(programme, column, least, eur)
    if most < math.inf:
        bend_cost(programme, column, most, math.inf)
    _weigh(programme, METER + column % BLOCKS, column, kw)
    _weigh(programme, PEAK + column % BLOCKS, column, kw)


@shared_kernel
def _offer_heat(state: State, own: Record, block: int, usual_heat: float, stored_eur: float) -> None:
    """Below its lowest speed the pump cycles, at one efficiency. Above it, each unit of heat takes more."""
    programme, pump, outdoor_c = state.programme, state.pump, _ahead(state, OUTDOOR, block)
    # The water's warmth follows the heat within a shift by this share, and else stays as usual.
    follows = 1 / (1 + 1 / ((1 - pump.pole) * SHIFT_STEPS))
    full, first = pump_in(pump, own, outdoor_c, 2 * (1 - follows) * usual_heat)
    least, most = pump.slowest * full, own.top_speed * full
    bend = own.speed_weight * (pump.kw_per_heat + follows * pump.kw_per_recent_heat)
    running = within(usual_heat, least, most)
    kw = own.draw_scale * draw_kw(pump, running, pump_in(pump, own, outdoor_c, running)[1]) / running
    eur_per_kw = max(_ahead(state, PRICE, block), LEAST_EUR_PER_KWH) * _hours(state, block)
    kept = 1 - (state.ends[BLOCKS] - state.ends[block]) * (1 - state.estimator.poles[-2]) / 2
    eur = eur_per_kw * (first - kw / own.draw_scale) - stored_eur * _hours(state, block) * max(kept, 0.0) ** 2
    cycling_eur = eur + eur_per_kw * (pump.fixed_kw / least + CYCLING_BEND[0] * bend * least)
    _offer(programme, HEAT + block, 0.0, math.inf, cycling_eur, kw)
    for piece in range(1, CYCLING_PIECES):
        bend_cost(
            programme,
            HEAT + block,
            least * piece / CYCLING_PIECES,
            cycling_eur + eur_per_kw * CYCLING_BEND[1] * bend * least * piece / CYCLING_PIECES,
        )
    for piece in range(HEAT_PIECES):
        low = least + (most - least) * piece * (piece + 1) / (HEAT_PIECES * (HEAT_PIECES + 1))
        width = (most - least) * 2 * (piece + 1) / (HEAT_PIECES * (HEAT_PIECES + 1))
        bend_cost(programme, HEAT + block, low, eur + eur_per_kw * bend * (2 * low + width))
    bend_cost(programme, HEAT + block, most, math.inf)
    _weigh(programme, COMPRESSOR + block, HEAT + block, 1 / most)
    bend_cost(programme, COMPRESSOR + block, 1.0, FORBIDDEN_EUR)


@shared_kernel
def _foresee_rooms(state: State, own: Record) -> None:
    estimator, ahead, unheated_c = state.estimator, state.forecast.ahead, state.unheated_c
    steady_k, states_k = estimator.steady_k, estimator.scratch
    for mode in range(len(states_k)):
        states_k[mode] = estimator.state_k[mode]
    for lead in range(ahead.shape[1]):
        unheated_c[lead + 1] = 0.0
        for mode in range(len(states_k)):
            settled_k = (
                steady_k[kalman.OUTDOOR, mode] * ahead[OUTDOOR, lead]
                + steady_k[kalman.SUN, mode] * ahead[SUN, lead]
            )
            settled_k += (
                steady_k[kalman.OCCUPIED, mode] * ahead[OCCUPIED, lead]
                + steady_k[kalman.HEAT, mode] * own.stray_heat
            )
            states_k[mode] += (1 - estimator.poles[mode]) * (settled_k - states_k[mode])
            unheated_c[lead + 1] += states_k[mode]


@shared_kernel
def _judged_lead(state: State, block: int) -> int:
    """When the rooms are likeliest to be too cold: as people come home, or else at their last step in it."""
    occupied, judged = state.forecast.ahead[OCCUPIED], state.ends[block + 1]
    for lead in range(state.ends[block], state.ends[block + 1]):
        if occupied[lead] > 0.5:
            judged = lead + 1
            if lead > 0 and occupied[lead - 1] <= 0.5:
                break
    return int(judged)


@shared_kernel
def _plan_rooms(state: State, own: Record, price: float) -> float:
    """Returns the heat pump's mean kW in the coming day."""
    programme, pump, ahead, ends = state.programme, state.pump, state.forecast.ahead, state.ends
    _foresee_rooms(state, own)
    heat, rise_k = needed_heat(state.estimator, ahead, own.low_c)
    own.usual_heat = heat = within(heat - own.stray_heat, 0.0, 1.0)
    first = pump_in(pump, own, mean(ahead[OUTDOOR], 0, STEPS_PER_DAY), heat)[1]
    heat_eur_per_h = price * (first + (2 * pump.kw_per_heat + pump.kw_per_recent_heat) * heat)
    stored_eur = own.storage_value * heat_eur_per_h * min(3 * heat / pump.slowest, 1.0)

    # A straight price on cold leaves the rooms below the aim for a share of the time that it sets.
    cold_eur = own.cold_price * heat_eur_per_h / rise_k / max(own.outside_share, 0.02)
    cold_eur /= max(mean(state.forecast.usual[OCCUPIED], 0, STEPS_PER_DAY), 0.2)
    # The rooms may be only as cold as they can recover from within the allowance.
    depth_k = max(own.depth_k_per_h * comfort_in_hand_h(state, own), -MOST_RAISED_K)
    floor_c = max(own.low_c + own.floor_margin_k - depth_k, own.lowest_c + FLOOR_MARGIN_K)
    breach_c = max(own.low_c + BREACH_MARGIN_K - depth_k - max(depth_k, 0.0), own.lowest_c + BREACH_MARGIN_K)
    aim_c, breach_c = max(own.low_c + own.margin_k, floor_c), min(breach_c, floor_c - 0.01)
    for block in range(BLOCKS):
        _offer_heat(state, own, block, heat, stored_eur)
        row, lead = ROOM + block, _judged_lead(state, block)
        for earlier in range(block + 1):
            warming_k = (
                state.warming_k[lead - ends[earlier]] - state.warming_k[max(lead - ends[earlier + 1], 0)]
            )
            _weigh(programme, row, HEAT + earlier, warming_k)
        unheated_c = state.unheated_c[lead]
        hours = _ahead(state, OCCUPIED, block) * _hours(state, block) + BEYOND_H * (block == BLOCKS - 1)
        warm_eur = price * pump.kw_per_room_k * heat * _hours(state, block)  # warmer rooms need hotter water
        floor_eur = FLOOR_WEIGHT * cold_eur
        begin_cost(programme, row, warm_eur - hours * (floor_eur + BREACH_EUR_PER_K_H))
        bend_cost(programme, row, breach_c - unheated_c, warm_eur - hours * floor_eur)
        bend_cost(programme, row, floor_c - unheated_c, warm_eur - hours * cold_eur)
        for piece in range(len(COLD_CHANCES)):
            at_c = aim_c + own.spread_k * (piece - 1)
            bend_cost(programme, row, at_c - unheated_c, warm_eur - hours * cold_eur * COLD_CHANCES[piece])
        bend_cost(
            programme,
            row,
            own.high_c - CEILING_MARGIN_K - unheated_c,
            warm_eur + _hours(state, block) * TOO_WARM_EUR_PER_K_H,
        )
        bend_cost(
            programme,
            row,
            own.high_c - FLOOR_MARGIN_K - unheated_c,
            _hours(state, block) * TOO_HOT_EUR_PER_K_H,
        )
    return draw_kw(pump, heat, first) * (heat > 0)


@shared_kernel
def water_cop(tank: Record, outdoor_c: float, water_c: float) -> float:
    """That of a usual heat pump, as a share of Carnot's across the coil and both heat exchangers."""
    cop: float = max(0.48 * tank.cop_share * (water_c + 278) / max(water_c + 11 - outdoor_c, 15.0), 1.0)
    return cop


@shared_kernel
def _plan_tank(state: State, own: Record, observation: Seen, price: float) -> None:
    """A row is the heat added so far. What the taps could draw then sets the risk of cold water."""
    programme, tank = state.programme, state.tank[0]
    mean_c, usable_kwh = tank_contents(tank, observation)
    used = seen_device(observation, part.COLD_WATER_USED, 0)
    # Slow is efficient, but the rooms and the taps wait meanwhile.
    speed = max(own.water_kw * (1 + used) / own.rated_kw, WATER_HASTE * own.usual_heat)
    own.water_speed = within(speed, state.pump.slowest, own.top_speed)
    kwh_k, heat_kw = LAYERS * tank.layer_kwh_k, own.rated_kw * own.water_speed
    cold_eur = own.cold_water_eur * math.exp(WATER_GUARD * min(used, 1.0))
    due_kwh = max(min(own.water_goal_c, own.water_c) - mean_c, 0.0) * kwh_k
    left_eur = (
        WATER_LEFT_SHARE
        * price
        / water_cop(tank, mean(state.forecast.ahead[OUTDOOR], 0, STEPS_PER_DAY), own.water_c - 10)
    )
    for block in range(BLOCKS):
        hours, draws_kwh = (
            _hours(state, block),
            STRAY_DRAWS_KW * _hours(state, block) * _ahead(state, OCCUPIED, block),
        )
        for hour in range((state.ends[block] + 3) // 4, (state.ends[block + 1] + 3) // 4):
            draws_kwh += seen_device(observation, part.USUAL_DRAWS, hour % USUAL_HOURS) * min(hours, 1.0)
        # The emptier the tank, the colder the water at the coil.
        coil_c = own.water_c - 0.6 * (own.water_c - max(mean_c, 30.0))
        cop = water_cop(tank, _ahead(state, OUTDOOR, block), coil_c)
        least_kw = min(due_kwh / hours, 0.8 * heat_kw)
        _offer(programme, WATER + block, least_kw, heat_kw, -left_eur * hours, 1 / cop)
        _weigh(programme, COMPRESSOR + block, WATER + block, 1 / heat_kw)
        for earlier in range(block + 1):
            _weigh(programme, TANK + block, WATER + earlier, _hours(state, earlier))
        lost_kwh = draws_kwh + tank.loss_w_k * (own.water_c - 5 - CUPBOARD_C) * hours / 1000
        due_kwh, usable_kwh, mean_c = (
            due_kwh - least_kw * hours,
            usable_kwh - lost_kwh,
            mean_c - lost_kwh / kwh_k,
        )

        row, keeping_eur = TANK + block, left_eur * WATER_KEEPING_PER_H * hours
        risk_eur = cold_eur * (draws_kwh + STRAY_DRAWS_KW * hours)
        begin_cost(programme, row, keeping_eur - risk_eur * COLD_SHARE_PER_KWH[0])
        full_kwh = max(own.water_c - mean_c, 0.0) * kwh_k
        for piece in range(len(COLD_UNTIL_KWH)):
            rate = COLD_SHARE_PER_KWH[piece + 1] if piece + 1 < len(COLD_UNTIL_KWH) else 0.0
            bend_cost(
                programme,
                row,
                min(COLD_UNTIL_KWH[piece] - usable_kwh, full_kwh),
                keeping_eur - risk_eur * rate,
            )
        bend_cost(programme, row, full_kwh, keeping_eur + left_eur * own.overheating_per_h * hours)
        bend_cost(programme, row, max(HOTTEST_WATER_C - mean_c, 0.0) * kwh_k, FORBIDDEN_EUR)


@shared_kernel
def _hours_before(ends: Integers, block: int, step: float) -> float:
    hours: float = within(step - ends[block], 0.0, ends[block + 1] - ends[block]) * STEP_H
    return hours


@shared_kernel
def _plan_car(state: State, own: Record, observation: Seen, price: float, pump_kw: float) -> None:
    """A row is the charge at the stated departure, or at a time when the driver may leave early."""
    programme, car, ends = state.programme, state.car[0], state.ends
    need_kwh, steps = seen_device(observation, part.CAR_NEED, 0), min(own.car_steps, ends[BLOCKS])
    allowed_kwh = car.weekly_missing_kwh * episode_days(int(own.step), observation) / 7
    spare_kwh = (
        own.car_daring * allowed_kwh * max(1 - seen_device(observation, part.MISSING_CHARGE_USED, 0), 0.0)
    )
    for block in range(BLOCKS):
        stay_h = _hours_before(ends, block, steps)
        if stay_h == 0:
            break
        # It charges as fast as the cap allows, since the car's own use makes slow charging wasteful.
        power_kw = within(own.cap_kw - _ahead(state, LOAD, block) - pump_kw, car.lowest_kw, car.charger_kw)
        if need_kwh > stored_kw(car, power_kw) * steps * STEP_H:
            power_kw = within(need_kwh / (steps * STEP_H), power_kw, car.charger_kw)
        eur = WAITING_EUR_PER_KWH_H * ends[block] * STEP_H * stay_h
        _offer(programme, CAR + block, 0.0, car.charger_kw, eur, 1.0)
        _weigh(programme, METER + block, CAR + block, stay_h / _hours(state, block))
        for case in range(DEPARTURES):
            hours = _hours_before(ends, block, _departure(steps, case))
            _weigh(programme, CAR_CHARGED + case, CAR + block, hours * stored_kw(car, power_kw) / power_kw)
    for case in range(DEPARTURES):
        row, chance = CAR_CHARGED + case, car.early_share / (DEPARTURES - 1) if case else 1.0
        excused_kwh = own.out_of_reach_kwh - stored_kw(car, car.charger_kw) * _departure(steps, case) * STEP_H
        due_kwh = need_kwh - max(excused_kwh, 0.0)
        begin_cost(programme, row, -chance * (MISSING_CHARGE_EUR_PER_KWH + 2 * price))
        bend_cost(
            programme, row, due_kwh - spare_kwh * (case > 0), -chance * (2 * price + SPARE_CHARGE_EUR_PER_KWH)
        )
        bend_cost(programme, row, due_kwh, 0.0)
    bend_cost(programme, CAR_CHARGED, need_kwh, FORBIDDEN_EUR)


@shared_kernel
def _departure(stated_steps: float, case: int) -> float:
    early_h = EARLY_H[0] + (EARLY_H[1] - EARLY_H[0]) * (case - 0.5) / (DEPARTURES - 1) if case else 0.0
    return max(stated_steps - early_h / STEP_H, 1.0)


@shared_kernel
def _block_surprise_kw(state: State, own: Record, block: int) -> float:
    return surprise_kw(
        own, _ahead(state, LOAD, block), _ahead(state, SUN, block), _ahead(state, OCCUPIED, block)
    )


@shared_kernel
def _plan_battery(state: State, own: Record, observation: Seen, price: float, pump_kw: float) -> None:
    """A row is the charge gained so far. Some is kept for the household's surprises in the next block."""
    programme, battery = state.programme, state.battery[0]
    stored_kwh = seen_device(observation, part.BATTERY_STORED, 0)
    left_eur = BATTERY_LEFT_SHARE * price - battery.wear_eur_per_kwh
    gained = battery.cell_efficiency * (
        1 - 0.6 * battery.full_power_loss - battery.running_w / 600 / battery.power_kw
    )
    for block in range(BLOCKS):
        hours, use_kw = (
            _hours(state, block),
            within(_ahead(state, LOAD, block) + pump_kw, 0.15, battery.power_kw),
        )
        spent = 1 + battery.running_w / 1000 / use_kw + battery.full_power_loss * use_kw / battery.power_kw
        waiting_eur = WAITING_EUR_PER_KWH_H * state.ends[block] * STEP_H
        _offer(
            programme, CHARGE + block, 0.0, battery.power_kw, hours * (waiting_eur - left_eur * gained), 1.0
        )
        eur = hours * (waiting_eur + spent * (left_eur + battery.wear_eur_per_kwh))
        _offer(programme, DISCHARGE + block, 0.0, battery.power_kw, eur, -1.0)
        for later in range(block, BLOCKS):
            _weigh(programme, BATTERY + later, CHARGE + block, hours * gained)
            _weigh(programme, BATTERY + later, DISCHARGE + block, -hours * spent)
        row, coming_kw = BATTERY + block, _block_surprise_kw(state, own, min(block + 1, BLOCKS - 1))
        kept_kwh = min(
            own.battery_reserve_h * coming_kw + CYCLE_H * _slowest_kw(state, own, 0.0) * (pump_kw > 0),
            0.8 * battery.capacity_kwh,
        )
        begin_cost(programme, row, -FORBIDDEN_EUR)
        bend_cost(programme, row, -stored_kwh, -RISK_GROWTH * own.battery_reserve_eur * hours)
        bend_cost(programme, row, kept_kwh / 2 - stored_kwh, -own.battery_reserve_eur * hours)
        bend_cost(programme, row, kept_kwh - stored_kwh, 0.0)
        bend_cost(programme, row, battery.capacity_kwh - stored_kwh, FORBIDDEN_EUR)


@shared_kernel
def _plan_meter(state: State, own: Record, observation: Seen) -> None:
    """The rows hold the devices' power. The nearer the cap, the likelier a surprise passes it."""
    programme, rate = state.programme, seen(observation, part.SEEN_CAPACITY_RATE, 0)
    for block in range(BLOCKS):
        hours, load_kw, price = _hours(state, block), _ahead(state, LOAD, block), _ahead(state, PRICE, block)
        dearer = price - state.forecast.ahead[PRICE, 0]
        injection = (
            seen_context(observation, part.INJECTION_PRICE)
            + seen_context(observation, INJECTION_PER_PRICE) * dearer
        )
        begin_cost(programme, METER + block, -FORBIDDEN_EUR)  # the battery never feeds the grid
        bend_cost(programme, METER + block, min(-load_kw, 0.0), hours * min(injection, price))
        bend_cost(programme, METER + block, -load_kw, hours * price)

        reserve_kw = max(_block_surprise_kw(state, own, block) - state.battery[0].power_kw, 0.0)
        risk_eur, spare_kw = rate * own.peak_risk * hours, own.cap_kw - load_kw
        _weigh(programme, PEAK + block, NEW_PEAK, -1.0)
        for piece in range(RISK_PIECES):
            bend_cost(
                programme,
                PEAK + block,
                spare_kw - reserve_kw * (1 - piece / RISK_PIECES),
                min(risk_eur, rate),
            )
            risk_eur *= RISK_GROWTH
        bend_cost(programme, PEAK + block, spare_kw, 2 * rate)


@shared_kernel
def _slowest_kw(state: State, own: Record, outdoor_c: float) -> float:
    full, first = pump_in(state.pump, own, outdoor_c, state.pump.slowest)
    return draw_kw(state.pump, state.pump.slowest * full, first)


@shared_kernel
def _price_peak(state: State, own: Record, observation: Seen, pump_kw: float) -> None:
    """A new peak costs the capacity rate, times the chance that the rest of the month would stay below it.

    That chance follows Gumbel's law for extremes. The cap is what is paid for, or nearly sure to come.
    """
    programme, car, rate = state.programme, state.car[0], seen(observation, part.SEEN_CAPACITY_RATE, 0)
    usual_kw = own.free_peak_kw + pump_kw
    if car.charger_kw > 0:
        session_kw = min(own.car_peak_per_h * car.weekly_kwh / car.weekly_sessions, car.charger_kw)
        usual_kw = max(usual_kw + own.car_peak_kw, max(session_kw, car.lowest_kw) + 1.0 + pump_kw)
    if pump_kw > 0:
        usual_kw = max(usual_kw, _slowest_kw(state, own, 0.0) + 1.5)
    usual_kw -= own.battery_share * state.battery[0].power_kw
    left, spread_kw = (
        max(seen(observation, part.SEEN_MONTH_LEFT, 0), 1e-3),
        own.peak_spread * max(usual_kw, 1.0),
    )
    paid_kw = max(seen(observation, part.SEEN_PEAK, 0), seen(observation, part.SEEN_MINIMUM_PEAK, 0))
    own.cap_kw = max(paid_kw, usual_kw + spread_kw * math.log(left / 2.5))
    for piece in range(PEAK_PIECES):
        middle_kw = own.cap_kw + (piece + 0.5) * spread_kw
        chance = math.exp(-left * math.exp((usual_kw - middle_kw) / spread_kw))
        if piece == 0:
            _offer(programme, NEW_PEAK, 0.0, math.inf, rate * chance + 1e-6, 0.0)
        bend_cost(programme, NEW_PEAK, piece * spread_kw, rate * chance)
    bend_cost(programme, NEW_PEAK, MAX_POWER_KW, math.inf)


@shared_kernel
def make_plan(state: State, observation: Seen) -> bool:
    """Pose the programme and solve it. Returns whether that worked."""
    programme, own = state.programme, state.own[0]
    foresee(state.forecast, observation, int(own.step), observation.forecast_steps)
    state.ends[1] = own.plan_steps_left
    for block in range(1, BLOCKS):
        state.ends[block + 1] = state.ends[block] + BLOCK_STEPS[block]
    for at in range(programme.matrix.size):
        programme.matrix.flat[at] = 0.0
    for variable in range(COLUMNS + ROWS):
        begin_cost(programme, variable, -math.inf if variable < COLUMNS else 0.0)
        if variable < COLUMNS:
            bend_cost(programme, variable, 0.0, math.inf)
    pump_kw = 0.0
    price = max(mean(state.forecast.ahead[PRICE], 0, STEPS_PER_DAY), LEAST_EUR_PER_KWH)
    if not math.isnan(own.room_c):
        pump_kw = _plan_rooms(state, own, price)
    _price_peak(state, own, observation, pump_kw)
    if state.tank[0].litres > 0:
        _plan_tank(state, own, observation, price)
    if own.car_steps > 0 and seen_device(observation, part.CAR_NEED, 0) > 0:
        _plan_car(state, own, observation, price, pump_kw)
    if state.battery[0].capacity_kwh > 0:
        _plan_battery(state, own, observation, price, pump_kw)
    _plan_meter(state, own, observation)
    return solve(programme)


@shared_kernel
def needs_backup(state: State) -> bool:
    """Whether the compressor is flat out, and the plan's rooms will still break a limit in the next hours."""
    programme, breaks = state.programme, False
    for row in range(ROOM, ROOM + BACKUP_BLOCKS):
        is_judged = programme.slopes[row, 0] < -BREACH_EUR_PER_K_H * STEP_H / 2
        breaks |= is_judged and programme.values[row] < programme.kinks[row, 1] - BREACH_MARGIN_K
    return breaks and programme.values[COMPRESSOR] > 0.999
