"""The plan: a linear programme over a day and a half, in which every limit is a price.

Each block of time has a column for each flow, and a row for each store and for the meter. A cost that bends
stands for what is not linear, such as the heat pump's efficiency, and for what cannot be foreseen.
"""

import math

from ....envs.core.arrays import Record
from ....envs.core.calendar import STEPS_PER_DAY
from ....envs.core.jit.compiled import shared_kernel
from ....envs.simulation import observation as part
from ....envs.simulation.layout import MAX_POWER_KW, Seen
from ....envs.simulation.observation import seen, seen_context, seen_device
from ...mpc.home_tariff.controller import INJECTION_PER_PRICE
from ...mpc.home_tariff.forecast import LOAD, PRICE, foresee
from ...mpc.home_tariff.offers import mean
from ...solvers.simplex import begin_cost, bend_cost, clear, solve
from .beliefs import State
from .blocks import (
    BLOCK_STEPS,
    BLOCKS,
    FORBIDDEN_EUR,
    LEAST_EUR_PER_KWH,
    METER,
    NEW_PEAK,
    PEAK,
    RISK_GROWTH,
    expected,
    hours_of,
    offer,
    reserve_kw,
    weigh,
)  # fmt: skip
from .rooms import plan_rooms, slowest_kw
from .stores import plan_battery, plan_car, plan_tank

PEAK_PIECES, RISK_PIECES = 5, 3
BESIDE_CAR_KW, BESIDE_PUMP_KW = 1.0, 1.5  # what the household adds to a device that cannot run slower
SURE_PEAKS = 2.5  # a level that the rest of the month is expected to pass this often counts as paid for


@shared_kernel
def _price_peak(state: State, own: Record, observation: Seen, pump_kw: float) -> None:
    """A new peak costs the capacity rate, times the chance that the rest of the month would stay below it.

    That chance follows Gumbel's law for extremes. The cap is what is paid for, or nearly sure to come.
    """
    programme, car, rate = state.programme, state.car[0], seen(observation, part.SEEN_CAPACITY_RATE, 0)
    if rate == 0:
        own.cap_kw = MAX_POWER_KW
        return
    usual_kw = own.free_peak_kw + pump_kw
    if car.charger_kw > 0:
        session_kw = min(own.car_peak_per_h * car.weekly_kwh / car.weekly_sessions, car.charger_kw)
        usual_kw = max(usual_kw + own.car_peak_kw, max(session_kw, car.lowest_kw) + BESIDE_CAR_KW + pump_kw)
    if pump_kw > 0:
        usual_kw = max(usual_kw, slowest_kw(state, own) + BESIDE_PUMP_KW)
    usual_kw -= own.battery_share * state.battery[0].power_kw
    left = max(seen(observation, part.SEEN_MONTH_LEFT, 0), 1e-3)
    spread_kw = own.peak_spread * max(usual_kw, 1.0)
    paid_kw = max(seen(observation, part.SEEN_PEAK, 0), seen(observation, part.SEEN_MINIMUM_PEAK, 0))
    own.cap_kw = max(paid_kw, usual_kw + spread_kw * math.log(left / SURE_PEAKS))
    for piece in range(PEAK_PIECES):
        middle_kw = own.cap_kw + (piece + 0.5) * spread_kw
        chance = math.exp(-left * math.exp((usual_kw - middle_kw) / spread_kw))
        if piece == 0:
            offer(programme, NEW_PEAK, 0.0, math.inf, rate * chance + 1e-6, 0.0)
        bend_cost(programme, NEW_PEAK, piece * spread_kw, rate * chance)
    bend_cost(programme, NEW_PEAK, MAX_POWER_KW, math.inf)


@shared_kernel
def _plan_meter(state: State, own: Record, observation: Seen) -> None:
    """The rows hold the devices' power. The nearer the cap, the likelier a surprise passes it."""
    programme, rate = state.programme, seen(observation, part.SEEN_CAPACITY_RATE, 0)
    for block in range(BLOCKS):
        hours, load_kw, price = (
            hours_of(state, block),
            expected(state, LOAD, block),
            expected(state, PRICE, block),
        )
        injection = seen_context(observation, part.INJECTION_PRICE)
        injection += seen_context(observation, INJECTION_PER_PRICE) * (price - state.forecast.ahead[PRICE, 0])
        begin_cost(programme, METER + block, -FORBIDDEN_EUR)  # the battery never feeds the grid
        bend_cost(programme, METER + block, min(-load_kw, 0.0), hours * min(injection, price))
        bend_cost(programme, METER + block, -load_kw, hours * price)

        unshaved_kw = max(reserve_kw(state, block) - state.battery[0].power_kw, 0.0)
        risk_eur, spare_kw = rate * own.peak_risk * hours, own.cap_kw - load_kw
        weigh(programme, PEAK + block, NEW_PEAK, -1.0)
        for piece in range(RISK_PIECES):
            at_kw = spare_kw - unshaved_kw * (1 - piece / RISK_PIECES)
            bend_cost(programme, PEAK + block, at_kw, min(risk_eur, rate))
            risk_eur *= RISK_GROWTH
        bend_cost(programme, PEAK + block, spare_kw, 2 * rate)


@shared_kernel
def make_plan(state: State, own: Record, observation: Seen) -> bool:
    """Pose the programme and solve it. Returns whether that worked."""
    foresee(state.forecast, observation, int(own.step), observation.forecast_steps)
    state.ends[1] = own.plan_steps_left
    for block in range(1, BLOCKS):
        state.ends[block + 1] = state.ends[block] + BLOCK_STEPS[block]
    clear(state.programme)
    price = max(mean(state.forecast.ahead[PRICE], 0, STEPS_PER_DAY), LEAST_EUR_PER_KWH)
    pump_kw = 0.0 if math.isnan(own.room_c) else plan_rooms(state, own, price)
    _price_peak(state, own, observation, pump_kw)
    if state.tank[0].litres > 0:
        plan_tank(state, own, observation, price)
    if own.car_steps > 0 and seen_device(observation, part.CAR_NEED, 0) > 0:
        plan_car(state, own, observation, price, pump_kw)
    if state.battery[0].capacity_kwh > 0:
        plan_battery(state, own, observation, price, pump_kw)
    _plan_meter(state, own, observation)
    return solve(state.programme)
