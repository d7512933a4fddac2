"""All that an episode keeps count of, as one record, and the kernel that books a step in it."""

import math
from typing import Any

import numpy as np

from ..billing.ledger import LEDGER_FIELDS, open_month, settle
from ..buildings.interface import Episode, Start
from ..buildings.twin.heat_pump import START_ABOVE, is_running
from ..core.arrays import Floats, Record, Records, new_records, record_type
from ..core.calendar import STEP_H, STEPS_PER_YEAR
from ..core.jit.compiled import inner_kernel
from ..homes.world import World
from .context import FIXED_COUNT, fixed_context
from .tables import INJECTION, MONTH_LEFT, MONTH_SHARE, OFFTAKE, Tables

_WHOLE_NUMBERS = (
    # `clock` counts steps from 1 January on and past the year's end, where `step` begins again at 0.
    "first_clock", "end_clock", "clock", "step",
    "is_day_ahead", "running",
    "walks_end_clock",  # until when the observation's random walks need not be drawn again
    "day_end_clock",  # until when the vector env's copy of the day's load and prices holds
)  # fmt: skip
_NUMBERS = (
    # Fixed for the episode
    "auxiliary_metered", "lowest_speed", "comfort_weight", "pmv_limit",
    "noise_key", "sensor_noise_k", "forecast_error_k", "forecast_error_sun",
    # The present, and the episode so far
    "temperature_c", "modulation", "starts", "outside_steps", "pmv_max",
    *LEDGER_FIELDS,
    # For the context
    "widest_pmv_limit", "allowed_outside_steps", "allowed_starts",
)  # fmt: skip
BOOKS = record_type(
    *((name, int) for name in _WHOLE_NUMBERS),
    *((name, float) for name in _NUMBERS),
    ("fixed_context", float, (FIXED_COUNT,)),
)

INFO_KEYS = (
    "temperature_c", "power_kw", "peak_kw", "pmv", "ppd", "occupied",
    "energy_cost", "capacity_cost", "fixed_cost", "cost",
)  # fmt: skip
Info = tuple[float, float, float, float, float, float, float, float, float, float]


def open_books(
    world: World, episode: Episode, start: Start, tables: Tables, rng: np.random.Generator
) -> Records:
    """The books before the episode's first step, as an array of one record."""
    settings, contract = world.settings, episode.contract
    entries: dict[str, Any] = {
        **dict.fromkeys(("first_clock", "clock", "step"), episode.first_step),
        "end_clock": episode.first_step + episode.steps,
        "is_day_ahead": contract.is_day_ahead,
        "running": start.modulation > START_ABOVE,
        "auxiliary_metered": settings.meter == "all",
        "lowest_speed": world.site.lowest_speed,
        "comfort_weight": settings.comfort_weight,
        "pmv_limit": world.limits[0].pmv if world.limits else math.inf,
        "noise_key": rng.integers(2**53),
        "sensor_noise_k": settings.sensor_noise_k,
        "forecast_error_k": settings.forecast_error_k,
        "forecast_error_sun": settings.forecast_error_sun,
        "temperature_c": start.temperature_c,
        "modulation": max(
            min(start.modulation, 1.0), world.site.lowest_speed * (start.modulation > START_ABOVE), 0.0
        ),
        "capacity_eur_per_kw": contract.capacity_eur_per_kw,
        "minimum_peak_kw": contract.minimum_peak_kw,
        "fixed_eur": contract.fixed_eur,
    }
    if settings.context:
        entries |= _context_entries(world, episode, tables)
    books = new_records(BOOKS)
    record = books[0]
    for name, value in entries.items():
        record[name] = value
    return books


def _context_entries(world: World, episode: Episode, tables: Tables) -> dict[str, Any]:
    site, steps = world.site, episode.steps_of_year()
    # A contract states both prices as formulas on the same market or hours, so this slope is on its card.
    offtake, injection = tables.prices[:, steps] - tables.prices[:, steps].mean(axis=1, keepdims=True)
    slope = round(offtake @ injection / (offtake @ offtake), 6) if np.ptp(offtake) > 0 else 0.0
    return {
        "fixed_context": fixed_context(site, slope),
        "widest_pmv_limit": max(max((limit.pmv for limit in world.limits), default=math.inf), 1e-9),
        "allowed_outside_steps": max(site.outside_share * tables.occupancy[steps].sum(), 1.0),
        "allowed_starts": (site.max_starts_per_day or math.inf) * episode.days,
    }


@inner_kernel
def book(
    books: Record,
    calendar: Floats,
    occupancy: Floats,
    load: Floats,
    prices: Floats,
    now: int,
    modulation: float,
    measured: tuple[float, float, float],
    pmv: float,
    ppd: float,
) -> tuple[float, Info]:
    """Book one step from what the building measured. Returns the reward and the values of `INFO_KEYS`.

    `now` is the step's place in `load` and `prices`, which need not begin with the year.
    """
    temperature_c, compressor_kw, auxiliary_kw = measured
    step, place = np.uintp(books.step), np.uintp(now)
    if calendar[step, MONTH_LEFT] == 1:
        open_month(books)
    heat_pump_kw, load_kw = compressor_kw + books.auxiliary_metered * auxiliary_kw, load[place]
    energy_eur, capacity_eur, fee_eur = settle(
        books,
        heat_pump_kw,
        load_kw,
        prices[OFFTAKE, place],
        prices[INJECTION, place],
        calendar[step, MONTH_SHARE],
    )

    occupied = occupancy[step]
    discomfort_h = max(abs(pmv) - books.pmv_limit, 0.0) * occupied * STEP_H
    books.outside_steps += discomfort_h > 0
    books.pmv_max = max(books.pmv_max, abs(pmv) * occupied)

    running = is_running(modulation, books.running > 0)
    books.starts += running and not books.running
    books.running, books.temperature_c = running, temperature_c
    books.modulation = max(modulation, books.lowest_speed) if running else modulation
    books.clock += 1
    books.step = 0 if books.step + 1 == STEPS_PER_YEAR else books.step + 1

    reward = -(energy_eur + capacity_eur + fee_eur) - books.comfort_weight * discomfort_h
    return reward, (
        temperature_c, heat_pump_kw + load_kw, books.peak_kw, pmv, ppd, occupied,
        energy_eur, capacity_eur, fee_eur, discomfort_h,
    )  # fmt: skip
