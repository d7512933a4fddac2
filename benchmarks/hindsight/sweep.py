"""One sweep of the search: a dynamic programme on the twin itself, in a corridor around a known schedule.

Each block of steps continues every plan with every move. Plans that have stored about the same heat, and end
in the same gear, share a bin, and only the best of each bin goes on. Speeds are in whole percent.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.billing.ledger import energy_cost_eur
from ...envs.buildings.twin.stepping import rows_of_step, run_substeps
from ...envs.core.arrays import Floats, Floats32, Integers, Records, new_records, record_type
from ...envs.core.jit.compiled import inner_kernel, kernel, shared_kernel

OFF, SLOW, FAST, GEARS = range(4)
BREACH_EUR = 100.0  # for each step, start or K beyond what is allowed
SLOPE_REACH, SLOPE_MEMORY = 3, 0.7
LONGEST_BLOCK = 4
PLAN = record_type(
    ("cost_eur", float),  # of the energy, the steps outside the band, and breaches
    ("store_k", float),
    ("score_eur", float),
    ("outside_steps", int),
    ("starts", int),
    ("parent", int),
    ("percents", int, (LONGEST_BLOCK,)),
)


class Month(NamedTuple):
    """The twin before the episode, and what happens in each of its steps."""

    state: Records
    physics: Records
    boundary: Floats32
    steps_of_year: Integers
    occupied: Floats
    load_kw: Floats
    price_eur_per_kwh: Floats
    injection_eur_per_kwh: Floats
    store_weights: Floats
    """Of the twin's temperatures. Their weighted mean stands for the heat in the house."""
    auxiliary_metered: float
    lowest_percent: int
    band_c: tuple[float, float]
    """The temperatures within the comfort limit that allows exceptions."""
    hard_band_c: tuple[float, float]


class Terms(NamedTuple):
    """What one sweep is asked for."""

    outside_eur: float
    """The price of a step outside `Month.band_c`."""
    most_outside_steps: Floats
    """For each block: how many a plan may have had by its end. The next is the same for starts."""
    most_starts: Floats
    cap_kw: Floats
    """For each step. A move slows down or stops to keep the meter below it."""
    known: Integers
    """The known schedule. Following it is one more move."""
    moves: Integers
    """A row of rising speeds for each block, of which the first is 0."""
    block_steps: int
    reach_k: float
    """How far a plan's store may lie from that of the known schedule."""


class Tables(NamedTuple):
    """The first two have a row for the start and the end of a block in turn, and a column for each bin."""

    plans: Records
    states: Records
    trial: Records
    trial_states: Records
    """The trial's, a copy from before its last step, and the known schedule's."""
    slopes: Floats
    """For each level of the store: what one more K of it has cost, in EUR."""
    parents: Integers
    percents: Integers


def sweep(month: Month, terms: Terms, level_count: int) -> Integers:
    """The best schedule, with the corridor divided into this many levels."""
    bins, blocks = GEARS * level_count, len(terms.moves)
    tables = Tables(
        new_records(PLAN, 2 * bins).reshape(2, bins),
        new_records(month.state.dtype, 2 * bins).reshape(2, bins),
        new_records(PLAN),
        new_records(month.state.dtype, 3),
        np.zeros(level_count),
        np.zeros((blocks, bins), np.int64),
        np.zeros((len(terms.known), bins), np.int64),
    )
    tables.plans["cost_eur"][0, 1:] = math.inf
    tables.states[0, 0] = tables.trial_states[2] = month.state[0]
    _sweep(month, terms, tables)

    last = tables.plans[blocks % 2]
    is_over = (last["outside_steps"] > terms.most_outside_steps[-1]) | (
        last["starts"] > terms.most_starts[-1]
    )
    path = [np.argmin(last["cost_eur"] + BREACH_EUR * is_over)]
    for parents in tables.parents[:0:-1]:
        path.append(parents[path[-1]])
    return tables.percents[np.arange(len(terms.known)), np.repeat(path[::-1], terms.block_steps)]


@shared_kernel
def _advance(month: Month, states: Records, step: int, percent: int) -> tuple[float, float]:
    """Returns the temperature in C and the heat pump's metered kW."""
    rows = month.boundary[rows_of_step(month.steps_of_year[step])]
    measured = run_substeps(states[0], month.physics[0], rows, month.occupied[step], percent / 100, None)
    return measured.temperature_c, measured.compressor_kw + month.auxiliary_metered * measured.auxiliary_kw


@inner_kernel
def _store_k(month: Month, states: Records) -> float:
    total_k = 0.0
    for node in range(len(month.store_weights)):
        total_k += month.store_weights[node] * states[0].temperatures_c[node]
    return total_k


@inner_kernel
def _take_step(month: Month, terms: Terms, tables: Tables, step: int, percent: int) -> None:
    """Continue the trial by one step."""
    trial, states, spare_kw = tables.trial[0], tables.trial_states, terms.cap_kw[step] - month.load_kw[step]
    states[1] = states[0]
    room_c, pump_kw = _advance(month, states, step, percent)
    while pump_kw > spare_kw and percent > 0:
        slower = min(int(percent * spare_kw / pump_kw), percent - 1)
        percent = slower if slower >= month.lowest_percent else 0
        states[0] = states[1]
        room_c, pump_kw = _advance(month, states, step, percent)
    trial.percents[step % terms.block_steps] = percent
    prices = month.price_eur_per_kwh[step], month.injection_eur_per_kwh[step]
    trial.cost_eur += energy_cost_eur(month.load_kw[step] + pump_kw, *prices)
    trial.starts += percent > 0 and not states[1].running
    if month.occupied[step] and not month.band_c[0] <= room_c <= month.band_c[1]:
        trial.outside_steps += 1
        trial.cost_eur += terms.outside_eur
    breach_k = max(month.hard_band_c[0] - room_c, room_c - month.hard_band_c[1])
    if month.occupied[step] and breach_k > 0:
        trial.cost_eur += BREACH_EUR * (1 + breach_k)


@inner_kernel
def _update_slopes(slopes: Floats, plans: Records) -> None:
    """Plans in one bin differ a little in their store. These slopes make their costs comparable."""
    for level in range(len(slopes)):
        low = _cheapest(plans, max(level - SLOPE_REACH, 0))
        high = _cheapest(plans, min(level + SLOPE_REACH, len(slopes) - 1))
        slope = (plans[high].cost_eur - plans[low].cost_eur) / (plans[high].store_k - plans[low].store_k)
        if 0 < slope < BREACH_EUR:
            slopes[level] += (1 - SLOPE_MEMORY) * (slope - slopes[level])


@inner_kernel
def _cheapest(plans: Records, level: int) -> int:
    best = GEARS * level
    for at in range(best + 1, best + GEARS):
        best = at if plans[at].score_eur < plans[best].score_eur else best
    return best


@kernel
def _sweep(month: Month, terms: Terms, tables: Tables) -> None:
    trial, level_count, move_count = tables.trial[0], len(tables.slopes), terms.moves.shape[1]
    level_k, known_state = 2 * terms.reach_k / level_count, tables.trial_states[2:]
    for block in range(len(terms.moves)):
        first, moves = block * terms.block_steps, terms.moves[block]
        before, after = tables.plans[block % 2], tables.plans[1 - block % 2]
        for step in range(first, first + terms.block_steps):
            _advance(month, known_state, step, terms.known[step])
        lowest_k = _store_k(month, known_state) - terms.reach_k
        for at in range(len(after)):
            after[at].cost_eur = after[at].score_eur = math.inf

        for parent in range(len(before)):
            for move in range(move_count + 1 if before[parent].cost_eur < math.inf else 0):
                if 0 < move < move_count and moves[move] == moves[move - 1]:
                    continue
                tables.trial[0], tables.trial_states[0] = before[parent], tables.states[block % 2, parent]
                for step in range(first, first + terms.block_steps):
                    _take_step(
                        month, terms, tables, step, moves[move] if move < move_count else terms.known[step]
                    )
                trial.store_k, trial.parent = _store_k(month, tables.trial_states), parent
                # Plans beyond the corridor compete in its outermost bins, so that some always go on.
                level = min(max(int((trial.store_k - lowest_k) / level_k), 0), level_count - 1)
                above_k = trial.store_k - lowest_k - level * level_k
                beyond_k = max(-above_k, above_k - level_k, 0.0)
                excess = max(trial.outside_steps - terms.most_outside_steps[block], 0.0)
                excess += max(trial.starts - terms.most_starts[block], 0.0)
                trial.score_eur = (
                    trial.cost_eur - tables.slopes[level] * above_k + BREACH_EUR * (beyond_k + excess)
                )
                percent = trial.percents[terms.block_steps - 1]
                at = GEARS * level + (
                    OFF if percent == 0 else SLOW if percent <= moves[move_count // 2] else FAST
                )
                if trial.score_eur < after[at].score_eur:
                    after[at], tables.states[1 - block % 2, at] = trial, tables.trial_states[0]

        _update_slopes(tables.slopes, after)
        for at in range(len(after)):
            tables.parents[block, at] = after[at].parent
            for step in range(terms.block_steps):
                tables.percents[first + step, at] = after[at].percents[step]
