"""The search for the cheapest plan: a dynamic programme over blocks of time, with one speed in each.

Plans that have stored about the same heat by the same time, and are both on or both off, share a bin. Only
the cheapest in each bin is continued. That makes the search approximate, but each plan carries its own
state of the house, so its cost is that of the model.
"""

import math
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats, Integers
from ....envs.core.jit.compiled import inner_kernel
from .pump import Pump, warmth_kw

OFF = 0  # the first move
WARM_SHARE = 0.1  # of the price of a breach, for one of the ceiling, which lies inside the band
# The rows of a table of plans. The estimator's states follow them.
COST, PEAK, IS_OFF, FIRST_MOVE, RECENT_HEAT, WARMTH, STATES = range(7)
COASTING_C, COASTING_STORE, TICKET, BIN = range(4)  # the rows of `Search.scratch`
# A ticket is one whole number: a score in ticks, and in its last bits the move and the plan that it is for.
# So a bin keeps its best with `min` and without a branch, which the processor would often guess wrong.
TICKS_PER_EUR, MAX_PLANS, NAMES = 2.0**20, 128, 2.0**12


class Blocks(NamedTuple):
    """What depends on the model alone. Each array but the last has a row for each block."""

    ends: Integers
    """The lead at which each block starts, and the horizon."""
    decay: Floats
    """For each state, the share of it that outlasts the block."""
    rise_k: Floats
    """For each state, what a unit of heat throughout the block adds."""
    water_decay: Floats
    store: Floats
    """For each state, how many steps of unit heat would warm the house as much over time as 1 K of it."""


class Offers(NamedTuple):
    """What the forecast makes of each block. The first four have a column for each move."""

    heat: Floats
    energy_eur: Floats
    eur_per_warmth: Floats
    """What each unit of the plan's `warmth_kw` adds to that."""
    peak_kw: Floats
    unheated_k: Floats
    """For each state, what the weather and the people add."""
    judged_steps: Floats
    """The occupied steps for which the temperature at the block's end stands."""


class Terms(NamedTuple):
    """The bounds in C, and the prices in EUR of all that is not energy."""

    floor_c: float
    wanted_c: float
    ceiling_c: float
    ramp_k: float
    """A step counts as cold in full this far below `wanted_c`. The ramp stands for the prediction's error."""
    cold_eur: float
    breach_eur_per_k: float
    """For each step below the floor."""
    start_eur: float
    peak_eur_per_kw: float
    haste_eur: float
    """For a step's squared heat, beyond its energy."""
    store_eur: float
    """The worth of a step of unit heat that is stored in the house."""
    recent_heat_eur: float
    """What a unit of recent heat will cost in efficiency."""
    beam_eur: float
    """Plans that are this much dearer than the best are dropped."""


class Search(NamedTuple):
    plans: Floats
    """Two tables, for the start and the end of a block in turn. Each has a column for each plan."""
    scratch: Floats
    winners: Floats
    """For each bin, the least of the tickets that fell into it."""


def new_search(state_count: int, bin_count: int) -> Search:
    size = 2 * bin_count
    return Search(np.zeros((2, STATES + state_count, size)), np.zeros((BIN + 1, size)), np.zeros(size))


@inner_kernel
def set_root(
    search: Search, pump: Pump, states_k: Floats, recent_heat: float, paid_kw: float, is_off: bool
) -> None:
    """The present, from which all plans start."""
    root, room_c = search.plans[0, :, 0], 0.0
    for state in range(len(states_k)):
        root[STATES + state], room_c = states_k[state], room_c + states_k[state]
    root[COST], root[PEAK], root[IS_OFF] = 0.0, paid_kw, is_off
    root[RECENT_HEAT], root[WARMTH] = recent_heat, warmth_kw(pump, room_c, recent_heat)


@inner_kernel
def _comfort_eur(terms: Terms, room_c: float) -> float:
    """For one occupied step."""
    cold = min(max((terms.wanted_c - room_c) * (1 / terms.ramp_k), 0.0), 1.0)
    too_cold_k, too_warm_k = max(terms.floor_c - room_c, 0.0), max(room_c - terms.ceiling_c, 0.0)
    return terms.cold_eur * cold + terms.breach_eur_per_k * (too_cold_k + WARM_SHARE * too_warm_k)


@inner_kernel
def _coast(scratch: Floats, plans: Floats, count: int, blocks: Blocks, offers: Offers, block: int) -> None:
    """Move the house of each plan to the block's end, as yet without heat."""
    water_decay = blocks.water_decay[block]
    for plan in range(count):
        plans[RECENT_HEAT, plan] *= water_decay
        scratch[COASTING_C, plan] = scratch[COASTING_STORE, plan] = 0.0
    for state in range(len(blocks.store)):
        decay, unheated_k, store = (
            blocks.decay[block, state],
            offers.unheated_k[block, state],
            blocks.store[state],
        )
        states_k = plans[STATES + state]
        for plan in range(count):
            states_k[plan] = state_k = states_k[plan] * decay + unheated_k
            scratch[COASTING_C, plan] += state_k
            scratch[COASTING_STORE, plan] += store * state_k


@inner_kernel
def _fill_bins(
    search: Search, plans: Floats, count: int, blocks: Blocks, offers: Offers, terms: Terms, block: int
) -> None:
    """Try every move after every plan. They compete on their cost, less the worth of what they leave."""
    (_, scratch, winners), rise_k, stored = search, 0.0, 0.0
    for state in range(len(blocks.store)):
        rise_k += blocks.rise_k[block, state]
        stored += blocks.rise_k[block, state] * blocks.store[state]
    least, most = math.inf, -math.inf
    for plan in range(count):
        least, most = min(least, scratch[COASTING_STORE, plan]), max(most, scratch[COASTING_STORE, plan])
    bins_per_store = len(winners) / 2 / (most - least + abs(stored) * offers.heat[block, -1] + 1e-6)
    last_bin, judged_steps = len(winners) / 2 - 1, offers.judged_steps[block]
    for at in range(len(winners)):
        winners[at] = math.inf

    for move in range(offers.heat.shape[1]):
        heat, peak_kw, is_on = offers.heat[block, move], offers.peak_kw[block, move], move != OFF
        energy_eur, eur_per_warmth = offers.energy_eur[block, move], offers.eur_per_warmth[block, move]
        energy_eur += terms.haste_eur * heat * heat * (blocks.ends[block + 1] - blocks.ends[block])
        start_eur, added_recent = terms.start_eur * is_on, (1 - blocks.water_decay[block]) * heat
        for plan in range(count):
            store = scratch[COASTING_STORE, plan] + stored * heat
            score_eur = (
                plans[COST, plan]
                + (energy_eur + eur_per_warmth * plans[WARMTH, plan])
                + terms.peak_eur_per_kw * max(peak_kw - plans[PEAK, plan], 0.0)
                + start_eur * plans[IS_OFF, plan]
                + judged_steps * _comfort_eur(terms, scratch[COASTING_C, plan] + rise_k * heat)
                - _left_eur(terms, store, plans[RECENT_HEAT, plan] + added_recent)
            )
            scratch[TICKET, plan] = np.floor(score_eur * TICKS_PER_EUR) * NAMES + (move * MAX_PLANS + plan)
            scratch[BIN, plan] = min(max(0.0, (store - least) * bins_per_store), last_bin)
        for plan in range(count):
            slot = np.uintp(2 * int(scratch[BIN, plan]) + is_on)
            winners[slot] = min(winners[slot], scratch[TICKET, plan])


@inner_kernel
def _left_eur(terms: Terms, store: float, recent_heat: float) -> float:
    return terms.store_eur * store - terms.recent_heat_eur * recent_heat


@inner_kernel
def _extend(
    search: Search, blocks: Blocks, offers: Offers, terms: Terms, pump: Pump, block: int
) -> tuple[int, int]:
    """Write the winners as the next table of plans. Returns their count and the best one's column."""
    before, after = search.plans[block % 2], search.plans[1 - block % 2]
    least, count, best = math.inf, 0, 0
    for ticket in search.winners:
        least = min(least, ticket)
    for ticket in search.winners:
        if not ticket < least + terms.beam_eur * (TICKS_PER_EUR * NAMES):
            continue
        ticks = np.floor(ticket * (1 / NAMES))
        name, at = int(ticket - ticks * NAMES), np.uintp(count)
        move, plan = np.uintp(name // MAX_PLANS), np.uintp(name % MAX_PLANS)
        heat, room_c, store = offers.heat[block, move], 0.0, 0.0
        for state in range(len(blocks.store)):
            state_k = before[STATES + state, plan] + blocks.rise_k[block, state] * heat
            after[STATES + state, at] = state_k
            room_c, store = room_c + state_k, store + blocks.store[state] * state_k
        recent_heat = before[RECENT_HEAT, plan] + (1 - blocks.water_decay[block]) * heat
        after[COST, at] = ticks * (1 / TICKS_PER_EUR) + _left_eur(terms, store, recent_heat)
        after[PEAK, at] = max(before[PEAK, plan], offers.peak_kw[block, move])
        after[IS_OFF, at] = move == OFF
        after[FIRST_MOVE, at] = move if block == 0 else before[FIRST_MOVE, plan]
        after[RECENT_HEAT, at], after[WARMTH, at] = recent_heat, warmth_kw(pump, room_c, recent_heat)
        best, count = count if ticket == least else best, count + 1
    return count, best


@inner_kernel
def best_first_move(search: Search, blocks: Blocks, offers: Offers, terms: Terms, pump: Pump) -> int:
    """The first move of the best plan from the root, or -1 if no cost is a number."""
    count, best, block_count = 1, 0, len(blocks.decay)
    for block in range(block_count):
        plans = search.plans[block % 2]
        _coast(search.scratch, plans, count, blocks, offers, block)
        _fill_bins(search, plans, count, blocks, offers, terms, block)
        count, best = _extend(search, blocks, offers, terms, pump, block)
        if count == 0:
            return -1
    return int(search.plans[block_count % 2, FIRST_MOVE, best])
