"""One sweep: a dynamic programme for one device, on the env's own step, around a known schedule.

Each block of steps continues every plan with every move. Plans that have about the same energy in that
device's store, and end in the same gear, share a bin, and only the best of each bin goes on.
"""

import math
from typing import NamedTuple

import numpy as np

from ....envs.buildings.twin.physics import capacities_kwh_k
from ....envs.core.arrays import Flags, Floats, Integers, Records, new_records, record_type
from ....envs.core.calendar import STEP_H
from ....envs.core.jit.compiled import inner_kernel, kernel, shared_kernel
from ....envs.devices.tank import LAYERS, USABLE_C
from ....envs.env import HeatPumpTariffEnv, twin_run
from ....envs.simulation.books import COST, INFO_KEYS
from ....envs.simulation.score import house_heat_kwh, running_score_eur, settlement_eur
from ....envs.simulation.step import TwinRun, simulate_step
from ....envs.simulation.tables import Devices

ROOMS, TANK, CAR, BATTERY = range(4)
HEATING_KW, STARTS_COST, HOT_WATER_COST = map(
    INFO_KEYS.index, ("heating_kw", "cost_starts", "cost_hot_water")
)
OWN_GEARS, SLOW_BELOW = 3, 0.5
# Each gear has a second bin, for plans that took this much more from the battery than the known schedule did.
# They look as good as the others, until a peak finds the battery empty.
GEARS, SPENT_KWH = 2 * OWN_GEARS, 0.02
BREACH_EUR = 2.0  # on top of a step's penalty, so that the limits hold even where a breach would pay
BEYOND_EUR_PER_KWH = 1.0  # for a store outside the corridor
FIRST_SLOPE_EUR_PER_KWH, SLOPE_REACH, SLOPE_MEMORY = 0.1, 2, 0.7
UNUSED = np.zeros(0)
PLAN = record_type(
    ("steered_eur", float),  # what the terms add to the env's own books
    ("cost_eur", float),
    ("rank_eur", float),
    ("store_kwh", float),
)


class Terms(NamedTuple):
    """What a plan pays beside the env's own score. Arrays have a value for each step."""

    cap_kw: float
    over_cap_eur_per_kw2: float
    """In place of the capacity charge, each step pays this for the square of what it takes above the cap."""
    outside_eur: Floats
    """For a step outside the comfort band. This and the next three ration what the limits allow."""
    start_eur: float
    cold_eur_per_kwh: float
    missing_eur_per_kwh: float
    battery_eur_per_kwh: Floats
    """The worth of the battery's charge. It follows the meter, so every device draws on it."""


class Choices(NamedTuple):
    """What one sweep may choose from."""

    device: int
    moves: Floats
    """For each step and move, a whole action. Move 0 is the known schedule."""
    block_steps: int
    reach_kwh: float
    """How far a plan's store may lie from that of the known schedule."""
    level_count: int
    heat_kwh_k: Floats = UNUSED
    """For the rooms: the weight in their store of each of the twin's temperatures."""
    rooms_eur_per_kwh: Floats = UNUSED
    """For the tank: what it costs the rooms to make up for each kWh of electricity that they wait for."""


class Homes(NamedTuple):
    """All that a step changes, for each of several plans."""

    state: Records
    books: Records
    tank: Records
    car: Records
    battery: Records


class Beam(NamedTuple):
    """The first two hold the bins at a block's start and at its end. The last bin is the known schedule's."""

    plans: Records
    homes: Homes
    is_new: Flags
    """For each block and move: whether it differs from the moves before it."""
    slopes: Floats
    """For each block and level: what one more kWh in the store has cost, in EUR."""
    parents: Integers
    moves: Integers


def sweep(env: HeatPumpTariffEnv, choices: Choices, terms: Terms) -> tuple[Floats, Floats]:
    """The best actions for an env that was just reset, and the EUR/kWh of the store along their way."""
    run = twin_run(env)
    assert run is not None and run.devices is not None
    devices = run.devices
    run.books["capacity_eur_per_kw"] = run.books["penalty_weight"] = 0.0  # `steered_eur` stands for both
    steps, move_count, _ = choices.moves.shape
    blocks, bins = steps // choices.block_steps, GEARS * choices.level_count + 1
    in_blocks = choices.moves.reshape(blocks, choices.block_steps, move_count, -1)
    is_new = [(in_blocks[:, :, :at] != in_blocks[:, :, [at]]).any((1, 3)).all(1) for at in range(move_count)]
    live = Homes(run.state, run.books, devices.tank, devices.car, devices.battery)
    beam = Beam(
        new_records(PLAN, 2 * bins),
        Homes(*(np.repeat(records, 2 * bins) for records in live)),
        np.column_stack(is_new),
        np.full((blocks + 1, choices.level_count), FIRST_SLOPE_EUR_PER_KWH),
        *np.zeros((2, blocks, bins), np.int64),
    )
    beam.plans["rank_eur"][: bins - 1] = math.inf
    _sweep(run, devices, live, choices, terms, beam)

    def closing_eur(at: int) -> float:
        _copy_home(beam.homes, at, live, 0)
        books = run.books[0]
        too_warm_k = books["temperature_c"] - env.site.comfort_band_c[1]
        heat_kwh = house_heat_kwh(run.state, capacities_kwh_k(env.episode.house), too_warm_k)
        gain_kwh = 0.0 if choices.device == TANK else heat_kwh - books["start_heat_kwh"]
        paid_eur = beam.plans[at]["steered_eur"] + books["energy_eur"] + books["wear_eur"]
        return float(paid_eur + settlement_eur(books, gain_kwh, devices))

    last = blocks % 2 * bins
    alive = np.flatnonzero(beam.plans["rank_eur"][last : last + bins] < math.inf)
    path = [min(alive, key=lambda at: closing_eur(last + at))]
    for parents in beam.parents[:0:-1]:
        path.append(parents[path[-1]])
    block, chosen = np.arange(steps) // choices.block_steps, np.repeat(path[::-1], choices.block_steps)
    levels = np.where(chosen == bins - 1, choices.level_count // 2, chosen // GEARS)
    return choices.moves[np.arange(steps), beam.moves[block, chosen]], beam.slopes[block + 1, levels]


@kernel
def _copy_home(source: Homes, at: int, target: Homes, to: int) -> None:
    target.state[to], target.books[to], target.tank[to] = source.state[at], source.books[at], source.tank[at]
    target.car[to], target.battery[to] = source.car[at], source.battery[at]


@inner_kernel
def _store_and_gear(live: Homes, device: int, heat_kwh_k: Floats) -> tuple[float, int]:
    """The gear keeps apart the plans that the kWh in their stores alone would confuse."""
    total = 0.0
    if device == ROOMS:
        for node in range(len(heat_kwh_k)):
            total += heat_kwh_k[node] * live.state[0].temperatures_c[node]
        speed = live.books[0].modulation
        return total, 0 if speed == 0 else 1 if speed < SLOW_BELOW else 2
    if device == TANK:
        usable_layers = 0
        for layer_c in live.tank[0].layers_c:
            total, usable_layers = total + layer_c, usable_layers + (layer_c >= USABLE_C)
        return total * live.tank[0].layer_kwh_k, min(usable_layers * OWN_GEARS // LAYERS, OWN_GEARS - 1)
    if device == CAR:
        return -live.car[0].need_kwh, 0 if live.car[0].need_kwh > 0 else 1
    return live.battery[0].stored_kwh, 0


@shared_kernel
def _take_step(run: TwinRun, devices: Devices, choices: Choices, terms: Terms, step: int) -> float:
    """Returns what the step adds to a plan's `steered_eur`."""
    books, info = run.books[0], run.info
    before = books.outside_steps, books.starts, books.cold_kwh, books.missing_kwh
    simulate_step(run, devices, devices.action[0])
    steered_eur: float = (
        terms.start_eur * (books.starts - before[1])
        + terms.cold_eur_per_kwh * (books.cold_kwh - before[2])
        + terms.missing_eur_per_kwh * (books.missing_kwh - before[3])
    )
    meter_kw, penalty_eur = books.meter_kw, info[COST]
    if choices.device == TANK:  # the rooms give way to it, and their own sweep then mends their comfort
        meter_kw -= info[HEATING_KW]
        penalty_eur = info[STARTS_COST] + info[HOT_WATER_COST]
        steered_eur -= choices.rooms_eur_per_kwh[step] * info[HEATING_KW] * STEP_H
    else:
        steered_eur += terms.outside_eur[step] * (books.outside_steps - before[0])
    steered_eur += terms.over_cap_eur_per_kw2 * max(meter_kw - terms.cap_kw, 0.0) ** 2
    steered_eur += penalty_eur + BREACH_EUR if penalty_eur > 0 else 0.0
    return float(steered_eur)


@inner_kernel
def _best_of_level(plans: Records, level: int) -> int:
    best = GEARS * level
    for at in range(best + 1, best + GEARS):
        best = at if plans[at].rank_eur < plans[best].rank_eur else best
    return best


@inner_kernel
def _update_slopes(before: Floats, after: Floats, plans: Records) -> None:
    """From the farthest levels within reach that have a plan."""
    for level in range(len(before)):
        low = high = -1
        for near in range(max(level - SLOPE_REACH, 0), min(level + SLOPE_REACH + 1, len(before))):
            best = _best_of_level(plans, near)
            if plans[best].rank_eur < math.inf:
                high = best
                low = high if low < 0 else low
        after[level] = before[level]
        if low < high:
            slope = (plans[high].cost_eur - plans[low].cost_eur) / (
                plans[high].store_kwh - plans[low].store_kwh
            )
            if 0 < slope < BEYOND_EUR_PER_KWH:
                after[level] += (1 - SLOPE_MEMORY) * (slope - before[level])


@kernel
def _sweep(run: TwinRun, devices: Devices, live: Homes, choices: Choices, terms: Terms, beam: Beam) -> None:
    books, plans, known = run.books[0], beam.plans, GEARS * choices.level_count
    level_kwh, lowest_kwh = 2 * choices.reach_kwh / choices.level_count, 0.0
    for block in range(len(beam.is_new)):
        before, after = block % 2 * (known + 1), (1 - block % 2) * (known + 1)
        first, last = block * choices.block_steps, (block + 1) * choices.block_steps - 1
        for at in range(after, after + known + 1):
            plans[at].rank_eur = math.inf

        for parent in range(known, -1, -1):  # the known schedule goes first, and places the corridor
            for move in range(beam.is_new.shape[1] if plans[before + parent].rank_eur < math.inf else 0):
                if not beam.is_new[block, move]:
                    continue
                _copy_home(beam.homes, before + parent, live, 0)
                steered_eur = plans[before + parent].steered_eur
                for step in range(first, last + 1):
                    for entry in range(len(devices.action)):
                        devices.action[entry] = choices.moves[step, move, entry]
                    steered_eur += _take_step(run, devices, choices, terms, step)
                cost_eur = steered_eur + running_score_eur(books)
                if choices.device != BATTERY:
                    cost_eur -= terms.battery_eur_per_kwh[last] * live.battery[0].stored_kwh
                store_kwh, gear = _store_and_gear(live, choices.device, choices.heat_kwh_k)

                if parent == known and move == 0:
                    at, rank_eur, lowest_kwh = known, cost_eur, store_kwh - choices.reach_kwh
                else:  # plans beyond the corridor compete in its outermost bins, so that some always go on
                    level = min(max(int((store_kwh - lowest_kwh) / level_kwh), 0), choices.level_count - 1)
                    spent_kwh = beam.homes.battery[after + known].stored_kwh - live.battery[0].stored_kwh
                    if choices.device != BATTERY and spent_kwh > SPENT_KWH:
                        gear += OWN_GEARS
                    at, above_kwh = GEARS * level + gear, store_kwh - lowest_kwh - level * level_kwh
                    rank_eur = (
                        cost_eur
                        - beam.slopes[block, level] * above_kwh
                        + BEYOND_EUR_PER_KWH * max(-above_kwh, above_kwh - level_kwh, 0.0)
                    )
                plan = plans[after + at]
                if rank_eur < plan.rank_eur:
                    plan.steered_eur, plan.cost_eur = steered_eur, cost_eur
                    plan.rank_eur, plan.store_kwh = rank_eur, store_kwh
                    beam.parents[block, at], beam.moves[block, at] = parent, move
                    _copy_home(live, 0, beam.homes, after + at)
        _update_slopes(beam.slopes[block], beam.slopes[block + 1], plans[after:])
