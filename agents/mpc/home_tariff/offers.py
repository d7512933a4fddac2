"""What each speed would give and cost in each block of the horizon."""

import math
from functools import lru_cache

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.calendar import STEP_H
from ....envs.core.jit.compiled import inner_kernel
from ...identification.model import Modes
from .. import estimator as kalman
from .forecast import LOAD, OCCUPIED, OUTDOOR, PRICE, SUN
from .pump import Pump, draw_kw, first_kw, full_heat, heat_within, warmth_kw
from .search import OFF, Blocks, Offers


@lru_cache(maxsize=64)
def blocks_of(modes: Modes, water_pole: float, block_steps: tuple[int, ...]) -> Blocks:
    poles, steady_k = kalman.steady_gains(modes)
    # Products in a fixed order, unlike powers, are the same on every machine.
    decay = np.array([[math.prod([pole] * steps) for pole in (*poles, water_pole)] for steps in block_steps])
    store = np.append(1 / (1 - poles[:-1]), 0.0) / math.fsum(modes.heat)
    rise_k = (1 - decay[:, :-1]) * steady_k[kalman.HEAT]
    return Blocks(np.cumsum([0, *block_steps]), decay[:, :-1].copy(), rise_k, decay[:, -1].copy(), store)


def new_offers(blocks: Blocks, move_count: int) -> Offers:
    count = len(blocks.decay)
    return Offers._make([*np.zeros((4, count, move_count)), np.zeros_like(blocks.decay), np.zeros(count)])


@inner_kernel
def mean(values: Floats, start: int, end: int) -> float:
    total = 0.0
    for lead in range(start, end):
        total += values[np.uintp(lead)]
    return total / (end - start)


@inner_kernel
def set_weather(offers: Offers, blocks: Blocks, steady_k: Floats, ahead: Floats, stray_heat: float) -> None:
    """Write `unheated_k` and `judged_steps`. `stray_heat` is what the house gets unknown to the model."""
    ends, last = blocks.ends, len(blocks.decay) - 1
    for block in range(last + 1):
        start, end = ends[block], ends[block + 1]
        outdoor_c, sun_w_m2 = mean(ahead[OUTDOOR], start, end), mean(ahead[SUN], start, end)
        occupied = mean(ahead[OCCUPIED], start, end)
        for state in range(len(blocks.store)):
            settled_k = steady_k[kalman.OUTDOOR, state] * outdoor_c + steady_k[kalman.SUN, state] * sun_w_m2
            settled_k += (
                steady_k[kalman.OCCUPIED, state] * occupied + steady_k[kalman.HEAT, state] * stray_heat
            )
            offers.unheated_k[block, state] = (1 - blocks.decay[block, state]) * settled_k
        # Comfort is judged at each step's end, and the nearest end of a block stands for that.
        first = 0 if block == 0 else (start + end) // 2
        until = end if block == last else (end + ends[block + 2]) // 2
        offers.judged_steps[block] = mean(ahead[OCCUPIED], first, until) * (until - first)


@inner_kernel
def set_moves(
    offers: Offers,
    blocks: Blocks,
    pump: Pump,
    speeds: Floats,
    ahead: Floats,
    injection: tuple[float, float],
    paid_kw: float,
    room_c: float,
    recent_heat: float,
) -> None:
    """Write the other offers. The price of injection is `injection[0] + injection[1] x` that of offtake.

    A move slows down for the household's own peaks. It raises the peak above `paid_kw` only where the lowest
    speed would, or where it would otherwise be no faster than the move before it.
    """
    for block in range(len(blocks.decay)):
        start, end = blocks.ends[block], blocks.ends[block + 1]
        outdoor_c, least_kw, most_kw = mean(ahead[OUTDOOR], start, end), math.inf, -math.inf
        for lead in range(start, end):
            least_kw, most_kw = min(least_kw, ahead[LOAD, lead]), max(most_kw, ahead[LOAD, lead])
        full = full_heat(pump, outdoor_c)
        # The share of the water's warmth at the block's start that is left in its mean step.
        lasting = (1 - blocks.water_decay[block]) / ((1 - pump.pole) * (end - start))
        cap_kw, slower_kw = paid_kw, -math.inf
        for move in range(OFF + 1, len(speeds)):
            wanted = speeds[move] * full
            # Only in the first block is the water's warmth the same for all plans.
            recent = recent_heat * lasting + wanted * (1 - lasting) if block == 0 else wanted
            warmth = warmth_kw(pump, room_c, recent)
            first = first_kw(pump, outdoor_c, warmth)
            wanted_kw = draw_kw(pump, wanted, first)
            if move == OFF + 1:
                cap_kw = max(cap_kw, most_kw + wanted_kw)
            elif least_kw + slower_kw > cap_kw:
                cap_kw = least_kw + wanted_kw
            slower_kw = wanted_kw
            heat_sum = energy_eur = eur_per_warmth = 0.0
            for lead in range(start, end):
                load_kw, price, heat, pump_kw = ahead[LOAD, lead], ahead[PRICE, lead], wanted, wanted_kw
                if load_kw + pump_kw > cap_kw:
                    heat, pump_kw = heat_within(pump, cap_kw - load_kw, first), cap_kw - load_kw
                solar_kw, solar_price = min(max(-load_kw, 0.0), pump_kw), injection[0] + injection[1] * price
                energy_eur += price * (pump_kw - solar_kw) + solar_price * solar_kw
                eur_per_warmth += heat * (price if solar_kw < pump_kw else solar_price)
                heat_sum += heat
            offers.heat[block, move], offers.peak_kw[block, move] = heat_sum / (end - start), cap_kw
            # The search puts each plan's own warmth in the place of the one assumed here.
            assumed = warmth_kw(pump, room_c, recent_heat if block == 0 else wanted)
            offers.eur_per_warmth[block, move] = STEP_H * eur_per_warmth * lasting
            offers.energy_eur[block, move] = STEP_H * (energy_eur - eur_per_warmth * lasting * assumed)
