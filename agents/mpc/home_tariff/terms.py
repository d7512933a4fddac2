"""What comfort, starts, the peak and stored heat cost in a plan, by how the month is going.

Prices are multiples of what a step of unit heat usually costs, so the same constants suit every home. They
were chosen on development homes and years.
"""

import math
from typing import NamedTuple

from ....envs.core.arrays import Floats, Record
from ....envs.core.calendar import STEP_H, STEPS_PER_DAY
from ....envs.core.jit.compiled import inner_kernel
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import (
    EPISODE_LEFT,
    OUTSIDE_USED,
    SEEN_CAPACITY_RATE,
    SEEN_MONTH_LEFT,
    STARTS_USED,
    seen,
    seen_context,
)
from .. import estimator as kalman
from .forecast import OUTDOOR, PRICE, SUN
from .offers import mean
from .pump import Pump, draw_kw, first_kw, full_heat, warmth_kw
from .search import Terms

USUAL_DAYS, PRICE_REVERSION = (
    10,
    0.3,
)  # beyond the horizon, heat's cost is this far back to that of these days
LEAST_EUR_PER_KWH = 0.02  # keeps the other prices positive when power is free
HASTE = 0.15  # hot water also lowers the heat pump's output, which the model's heat leaves out
RAMP_K, SPENT_MARGIN_K, CEILING_MARGIN_K = 0.25, 0.2, 0.5
# The house may be only as cold as it can recover from within the allowance, even in weather this much colder.
COLD_SNAP_K, SLOWEST_RECOVERY_K_PER_H, FASTEST_RECOVERY_K_PER_H = 6.0, 0.005, 0.06
BREACH_PER_K, DEAREST_COLD_STEP = 30.0, 3.0
START_LOSS, START_SCARCITY, DEAREST_START, SPARE_STARTS = 0.05, 3.0, 30.0, 1.5
PEAK_SHARING = 3.0  # at the month's start, this many later plans are taken to gain from a higher peak too
BEAM_DAYS = 0.3
LAST_SHARE = 0.02  # counts as left of the episode at its very end, so that no pace is infinite
MONTH_DAYS = 30.0


class Wishes(NamedTuple):
    """The parameters of `HomeTariffMPC`, and then the site's limits."""

    margin_k: float
    floor_margin_k: float
    cold_price: float
    reserve_share: float
    storage_value: float
    free_peak_kw: float
    top_speed: float
    low_c: float
    high_c: float
    lowest_c: float
    outside_share: float
    max_starts_per_day: float
    """0 for no limit."""


@inner_kernel
def episode_days(step: int, observation: Seen) -> float:
    """The episode's length, from the share of it that this many steps have taken."""
    gone = 1 - seen_context(observation, EPISODE_LEFT)
    return step / STEPS_PER_DAY / gone if step > 0 and gone > 0 else MONTH_DAYS


@inner_kernel
def needed_heat(estimator: kalman.Estimator, ahead: Floats, wanted_c: float) -> tuple[float, float]:
    """The heat that holds `wanted_c` for good in the coming day's weather, and the K that a unit gives."""
    outdoor_c, sun_w_m2 = mean(ahead[OUTDOOR], 0, STEPS_PER_DAY), mean(ahead[SUN], 0, STEPS_PER_DAY)
    lacking_k, rise_k, steady_k = wanted_c - estimator.state_k[-1], 0.0, estimator.steady_k
    for state in range(len(estimator.poles)):
        lacking_k -= steady_k[kalman.OUTDOOR, state] * outdoor_c + steady_k[kalman.SUN, state] * sun_w_m2
        lacking_k -= steady_k[kalman.OCCUPIED, state]
        rise_k += steady_k[kalman.HEAT, state]
    return lacking_k / rise_k, rise_k


@inner_kernel
def _marginal_kw(pump: Pump, heat: float, running: float, first: float) -> float:
    """What a little more heat draws for each unit. Below the lowest speed, it only makes the runs longer."""
    longer_kw = draw_kw(pump, running, first) / running * (1 + HASTE * running)
    faster_kw = (first + (2 * pump.kw_per_heat + pump.kw_per_recent_heat) * running) * (
        1 + 2 * HASTE * running
    )
    duty = min(heat / running, 1.0)
    return longer_kw + (faster_kw - longer_kw) * duty * duty


@inner_kernel
def _recovery_k_per_h(
    wishes: Wishes, pump: Pump, estimator: kalman.Estimator, heat: float, outdoor_c: float
) -> float:
    """How fast the heat pump could warm the house's mass in a cold snap, if `heat` is what it needs now."""
    slowest, steady_k = len(estimator.poles) - 2, estimator.steady_k
    spare = wishes.top_speed * full_heat(pump, outdoor_c - COLD_SNAP_K) - heat
    headroom_k = steady_k[kalman.HEAT, slowest] * spare - steady_k[kalman.OUTDOOR, slowest] * COLD_SNAP_K
    rate: float = headroom_k * (1 - estimator.poles[slowest]) / STEP_H
    return min(max(rate, SLOWEST_RECOVERY_K_PER_H), FASTEST_RECOVERY_K_PER_H)


@inner_kernel
def _comfort_terms(
    wishes: Wishes, observation: Seen, days: float, recovery_k_per_h: float
) -> tuple[float, float, float]:
    """The floor and the wanted temperature in C, and the price of a cold step in K-steps of warmth."""
    left, unused = seen_context(observation, EPISODE_LEFT), 1 - seen_context(observation, OUTSIDE_USED)
    pace = max(unused, 1e-3) / (left + LAST_SHARE)  # 1 while the allowance is spent evenly
    wanted_c = wishes.low_c + wishes.margin_k + SPENT_MARGIN_K * max(1 - pace, 0.0)
    reserve = wishes.reserve_share * min(0.3 + 5 * left, 1.0)  # less can go wrong in the last days
    in_hand_h = (unused - reserve) * wishes.outside_share * 24 * days
    lowest_c = wishes.lowest_c + wishes.floor_margin_k
    if wishes.outside_share == 0:  # the band itself allows no exception
        wanted_c = max(wanted_c, lowest_c)
    floor_c = max(lowest_c, wishes.low_c + wishes.margin_k - recovery_k_per_h * in_hand_h)
    cold_k = wishes.cold_price * max(wishes.low_c - lowest_c, RAMP_K) / (pace * math.sqrt(pace))
    return min(floor_c, wanted_c), wanted_c, cold_k


@inner_kernel
def _start_price(wishes: Wishes, observation: Seen, days: float) -> float:
    """Cycles cost in proportion to their length, so a start's worth falls with their number squared."""
    if wishes.max_starts_per_day == 0:
        return START_LOSS
    unused = 1 - seen_context(observation, STARTS_USED) - SPARE_STARTS / (wishes.max_starts_per_day * days)
    pace = max(unused, 1e-3) / (seen_context(observation, EPISODE_LEFT) + LAST_SHARE)
    per_day = wishes.max_starts_per_day * pace * pace  # the second factor pulls the pace back to 1
    return START_LOSS + min(START_SCARCITY / (per_day * per_day), DEAREST_START)


@inner_kernel
def make_terms(
    wishes: Wishes,
    pump: Pump,
    estimator: kalman.Estimator,
    ahead: Floats,
    memory: Record,
    observation: Seen,
) -> Terms:
    """The terms of the next plan. This also moves `memory.usual_eur` on."""
    heat, rise_k = needed_heat(estimator, ahead, wishes.low_c)
    heat, outdoor_c = max(heat - memory.stray_heat, 0.0), mean(ahead[OUTDOOR], 0, STEPS_PER_DAY)
    least = pump.slowest * full_heat(pump, outdoor_c)
    running = min(max(heat, least), 1.0)
    first = first_kw(pump, outdoor_c, warmth_kw(pump, wishes.low_c, running))
    eur_per_kw = STEP_H * max(mean(ahead[PRICE], 0, STEPS_PER_DAY), LEAST_EUR_PER_KWH)
    heat_eur = eur_per_kw * _marginal_kw(pump, heat, running, first)
    memory.plan_count += 1
    memory.usual_eur += (heat_eur - memory.usual_eur) / min(memory.plan_count, 24 * USUAL_DAYS)
    usual_eur = memory.usual_eur

    # Stored heat saves making it later, if it is needed. Until then it keeps the water warmer.
    store_eur = wishes.storage_value * (heat_eur + PRICE_REVERSION * (usual_eur - heat_eur))
    store_eur = store_eur * min(3 * heat / least, 1.0) - eur_per_kw * pump.kw_per_room_k * heat * rise_k

    left = seen_context(observation, EPISODE_LEFT)
    days = episode_days(memory.step, observation)
    recovery_k_per_h = _recovery_k_per_h(wishes, pump, estimator, heat, outdoor_c)
    floor_c, wanted_c, cold_k = _comfort_terms(wishes, observation, days, recovery_k_per_h)
    start_eur = usual_eur * _start_price(wishes, observation, days)
    sharing = 1 + PEAK_SHARING * min(left, seen(observation, SEEN_MONTH_LEFT, 0))
    return Terms(
        floor_c,
        wanted_c,
        max(wishes.high_c - CEILING_MARGIN_K, wanted_c + CEILING_MARGIN_K),
        RAMP_K,
        usual_eur * min(cold_k / rise_k, DEAREST_COLD_STEP),
        usual_eur * BREACH_PER_K,
        start_eur,
        seen(observation, SEEN_CAPACITY_RATE, 0) / sharing,
        HASTE * eur_per_kw * draw_kw(pump, running, first) / running,
        store_eur,
        eur_per_kw * pump.kw_per_recent_heat * heat / (1 - pump.pole),
        BEAM_DAYS * STEPS_PER_DAY * usual_eur * running + start_eur,
    )
