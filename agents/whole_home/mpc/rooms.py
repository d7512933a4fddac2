"""The rooms' part of the plan. A row is the warmth that the planned heat adds."""

import math

from ....envs.core.arrays import Record
from ....envs.core.calendar import STEP_H, STEPS_PER_DAY
from ....envs.core.jit.compiled import shared_kernel
from ...mpc import estimator as kalman
from ...mpc.home_tariff.forecast import OCCUPIED, OUTDOOR, PRICE, SUN
from ...mpc.home_tariff.offers import mean
from ...mpc.home_tariff.pump import draw_kw
from ...mpc.home_tariff.terms import needed_heat
from ...reading import within
from ...solvers.simplex import begin_cost, bend_cost
from .beliefs import State, comfort_in_hand_h, pump_in
from .blocks import (
    BLOCKS,
    COMPRESSOR,
    FORBIDDEN_EUR,
    HEAT,
    LEAST_EUR_PER_KWH,
    ROOM,
    expected,
    hours_of,
    offer,
    weigh,
)  # fmt: skip

SHIFT_STEPS = 16  # heat is moved between periods of about this length
CYCLING_PIECES, HEAT_PIECES = 3, 5  # of the heat's cost, below and above the lowest speed
SHORT_RUN_BEND, LONG_RUN_BEND = 0.7, 1.2  # even short runs warm the water, and long ones add to that
FLOOR_WEIGHT, BREACH_EUR_PER_K_H, TOO_WARM_EUR_PER_K_H, TOO_HOT_EUR_PER_K_H = 2.5, 4.0, 0.3, 10.0
LIMIT_MARGIN_K, BREACH_MARGIN_K, MOST_RAISED_K = 0.35, 0.15, 0.2
AIRING_MARGIN_K = 1.0  # this near the band's upper end, people let heat out
COLD_CHANCES = (0.6, 0.25, 0.0)  # that the rooms turn out too cold, from three kinks around the aim on
BEYOND_H = 12.0  # the plan's last temperature stands for this long
BACKUP_BLOCKS = 8


@shared_kernel
def _offer_heat(state: State, own: Record, block: int, stored_eur: float) -> None:
    """The more heat, the more power each unit takes. The meter gets the usual draw, and the cost the rest."""
    programme, pump, column = state.programme, state.pump, HEAT + block
    outdoor_c, hours = expected(state, OUTDOOR, block), hours_of(state, block)
    # The water's warmth follows the heat within a shift by this share, and else stays as usual.
    follows = 1 / (1 + 1 / ((1 - pump.pole) * SHIFT_STEPS))
    full, first = pump_in(pump, own, outdoor_c, 2 * (1 - follows) * own.usual_heat)
    least, most = pump.slowest * full, own.top_speed * full
    bend = own.speed_weight * (pump.kw_per_heat + follows * pump.kw_per_recent_heat)
    running = within(own.usual_heat, least, most)
    kw = own.draw_scale * draw_kw(pump, running, pump_in(pump, own, outdoor_c, running)[1]) / running
    eur_per_kw = max(expected(state, PRICE, block), LEAST_EUR_PER_KWH) * hours
    kept = 1 - (state.ends[BLOCKS] - state.ends[block]) * (1 - state.estimator.poles[-2]) / 2
    eur = eur_per_kw * (first - kw / own.draw_scale) - stored_eur * hours * max(kept, 0.0) ** 2

    cycling_eur = eur + eur_per_kw * (pump.fixed_kw / least + SHORT_RUN_BEND * bend * least)
    offer(programme, column, 0.0, math.inf, cycling_eur, kw)
    for piece in range(1, CYCLING_PIECES):
        longer_eur = eur_per_kw * LONG_RUN_BEND * bend * least * piece / CYCLING_PIECES
        bend_cost(programme, column, least * piece / CYCLING_PIECES, cycling_eur + longer_eur)
    for piece in range(HEAT_PIECES):  # the slow ones, which run most, are the narrowest
        low = least + (most - least) * piece * (piece + 1) / (HEAT_PIECES * (HEAT_PIECES + 1))
        width = (most - least) * 2 * (piece + 1) / (HEAT_PIECES * (HEAT_PIECES + 1))
        bend_cost(programme, column, low, eur + eur_per_kw * bend * (2 * low + width))
    bend_cost(programme, column, most, math.inf)
    weigh(programme, COMPRESSOR + block, column, 1 / most)
    bend_cost(programme, COMPRESSOR + block, 1.0, FORBIDDEN_EUR)


@shared_kernel
def _foresee_rooms(state: State, own: Record) -> None:
    estimator, ahead, unheated_c = state.estimator, state.forecast.ahead, state.unheated_c
    states_k = estimator.scratch
    for mode in range(len(states_k)):
        states_k[mode] = estimator.state_k[mode]
    for lead in range(ahead.shape[1]):
        unheated_c[lead + 1] = 0.0
        for mode in range(len(states_k)):
            steady_k, now = estimator.steady_k[:, mode], ahead[:, lead]
            settled_k = steady_k[kalman.OUTDOOR] * now[OUTDOOR] + steady_k[kalman.SUN] * now[SUN]
            settled_k += steady_k[kalman.OCCUPIED] * now[OCCUPIED] + steady_k[kalman.HEAT] * own.stray_heat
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
def _levels_c(state: State, own: Record) -> tuple[float, float, float]:
    """Where a limit breaks, the floor, and the aim. The rooms must recover within the allowance."""
    depth_k = max(own.depth_k_per_h * comfort_in_hand_h(state, own), -MOST_RAISED_K)
    floor_c = max(own.low_c + own.floor_margin_k - depth_k, own.lowest_c + LIMIT_MARGIN_K)
    breach_c = max(own.low_c + BREACH_MARGIN_K - depth_k - max(depth_k, 0.0), own.lowest_c + BREACH_MARGIN_K)
    return min(breach_c, floor_c - 0.01), floor_c, max(own.low_c + own.margin_k, floor_c)


@shared_kernel
def plan_rooms(state: State, own: Record, price: float) -> float:
    """Returns the heat pump's mean kW in the coming day. `price` is that day's mean EUR/kWh."""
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
    floor_eur, (breach_c, floor_c, aim_c) = FLOOR_WEIGHT * cold_eur, _levels_c(state, own)
    for block in range(BLOCKS):
        _offer_heat(state, own, block, stored_eur)
        row, lead, hours = ROOM + block, _judged_lead(state, block), hours_of(state, block)
        for earlier in range(block + 1):
            began, ended = lead - ends[earlier], max(lead - ends[earlier + 1], 0)
            weigh(programme, row, HEAT + earlier, state.warming_k[began] - state.warming_k[ended])
        home_h = expected(state, OCCUPIED, block) * hours + BEYOND_H * (block == BLOCKS - 1)
        warm_eur = price * pump.kw_per_room_k * heat * hours  # warmer rooms need hotter water
        unheated_c = state.unheated_c[lead]
        begin_cost(programme, row, warm_eur - home_h * (floor_eur + BREACH_EUR_PER_K_H))
        bend_cost(programme, row, breach_c - unheated_c, warm_eur - home_h * floor_eur)
        bend_cost(programme, row, floor_c - unheated_c, warm_eur - home_h * cold_eur)
        for piece in range(len(COLD_CHANCES)):
            at_c = aim_c + own.spread_k * (piece - 1)
            bend_cost(programme, row, at_c - unheated_c, warm_eur - home_h * cold_eur * COLD_CHANCES[piece])
        airing_eur = warm_eur + hours * TOO_WARM_EUR_PER_K_H
        bend_cost(programme, row, own.high_c - AIRING_MARGIN_K - unheated_c, airing_eur)
        bend_cost(programme, row, own.high_c - LIMIT_MARGIN_K - unheated_c, hours * TOO_HOT_EUR_PER_K_H)
    return draw_kw(pump, heat, first) * (heat > 0)


@shared_kernel
def slowest_kw(state: State, own: Record) -> float:
    """The heat pump's least draw in freezing weather."""
    full, first = pump_in(state.pump, own, 0.0, state.pump.slowest)
    return draw_kw(state.pump, state.pump.slowest * full, first)


@shared_kernel
def needs_backup(state: State) -> bool:
    """Whether the compressor is flat out, and the plan's rooms will still break a limit in the next hours."""
    programme, breaks = state.programme, False
    for row in range(ROOM, ROOM + BACKUP_BLOCKS):
        is_judged = programme.slopes[row, 0] < -BREACH_EUR_PER_K_H * STEP_H / 2
        breaks |= is_judged and programme.values[row] < programme.kinks[row, 1] - BREACH_MARGIN_K
    return breaks and programme.values[COMPRESSOR] > 0.999
