"""All that an episode keeps count of, as one record, and the kernel that books a step in it."""

from typing import NamedTuple

import numpy as np

from ..billing.ledger import LEDGER_FIELDS, open_month, settle
from ..buildings.twin.stepping import SUBSTEPS_PER_STEP, Measured
from ..core.arrays import Floats, Record, record_type
from ..core.calendar import STEP_H, STEPS_PER_YEAR
from ..core.jit.compiled import inner_kernel
from ..devices.heat_pump import is_running
from ..devices.own_curve import CURVE_FIELDS
from ..household.pmv import pmv_at, ppd_at
from .observation import FIXED_COUNT
from .score import COST_KEYS, SCORE_FIELDS, WEEK_WORDS, charge_limits, running_score_eur
from .tables import INJECTION, MONTH_LEFT, MONTH_SHARE, OFFTAKE, Tables

_WHOLE_NUMBERS = (
    # `clock` counts steps from 1 January on and past the year's end, where `step` begins again at 0.
    "first_clock", "end_clock", "clock", "step",
    "is_day_ahead", "has_context", "has_totals", "learns_load", "is_weekly", "rewards_score",
    "running", "compressor_running",  # for the rooms, and for the rooms or the tank
    "walks_end_clock",  # until when the observation's random walks need not be drawn again
)  # fmt: skip
_NUMBERS = (
    # Fixed for the episode
    "auxiliary_metered", "lowest_speed", "comfort_weight", "pmv_limit",
    "noise_key", "sensor_noise_k", "forecast_error_k", "forecast_error_sun",
    "airing_above_c", "airing_share",
    # The present, and the episode so far
    "temperature_c", "modulation", "starts", "outside_steps", "pmv_max",
    *LEDGER_FIELDS,
    *SCORE_FIELDS,
    # For the context
    "widest_pmv_limit", "allowed_outside_steps",
    # The last step's powers
    "meter_kw", "heat_pump_kw", "car_kw", "battery_kw",
    "recent_c", "recent_speed",  # running means, for a whole home's observation
    *CURVE_FIELDS,
)  # fmt: skip
BOOKS = record_type(
    *((name, int) for name in _WHOLE_NUMBERS),
    *((name, float) for name in _NUMBERS),
    ("week_outside", np.int64, (WEEK_WORDS,)),
    ("fixed_context", float, (FIXED_COUNT,)),
)

STEP_KEYS = (
    "temperature_c", "power_kw", "peak_kw", "pmv", "ppd", "occupied",
    "energy_cost", "capacity_cost", "fixed_cost", "cost",
)  # fmt: skip
TOTAL_KEYS = ("bill_eur", "heating_eur", "energy_kwh", "starts", "pmv_max")
DEVICE_KEYS = ("heating_kw", "hot_water_kw", "car_kw", "battery_kw")
INFO_KEYS = (*STEP_KEYS, *TOTAL_KEYS, *COST_KEYS, *DEVICE_KEYS)
"""What each entry of a kernel's `info` is. Those that the env does not show are not written."""
COST, FIRST_TOTAL, FIRST_COST, FIRST_DEVICE = (
    INFO_KEYS.index(key) for key in ("cost", TOTAL_KEYS[0], COST_KEYS[0], DEVICE_KEYS[0])
)


class Flows(NamedTuple):
    """What the taps, the car and the battery did in a step."""

    car_kw: float
    battery_kw: float
    wear_eur: float
    cold_kwh: float
    missing_kwh: float


NO_FLOWS = Flows(0.0, 0.0, 0.0, 0.0, 0.0)


@inner_kernel
def write_info(info: Floats, first: int, values: tuple[float, ...]) -> None:
    for place in range(len(values)):
        info[first + place] = values[place]


@inner_kernel
def heating_kw(books: Record, measured: Measured) -> float:
    """What the meter counts for the rooms."""
    power_kw: float = measured.compressor_kw + books.auxiliary_metered * measured.auxiliary_kw
    return power_kw


@inner_kernel
def _book_compressor(books: Record, modulation: float, water_substeps: int) -> int:
    """Returns the step's starts. Changing between the rooms and the tank is no start."""
    running, starts, rooms_substeps = is_running(modulation, books.running > 0), 0, SUBSTEPS_PER_STEP
    for substep in range(SUBSTEPS_PER_STEP):
        heats_tank = water_substeps >> substep & 1
        starts += (running | heats_tank) > books.compressor_running
        books.compressor_running, rooms_substeps = running | heats_tank, rooms_substeps - heats_tank
    speed = max(modulation, books.lowest_speed) if running else modulation
    books.running, books.modulation = running, speed * (rooms_substeps / SUBSTEPS_PER_STEP)
    books.starts += starts
    return starts


@inner_kernel
def book(
    books: Record, tables: Tables, info: Floats, modulation: float, measured: Measured, flows: Flows
) -> float:
    """Book one step from what the building measured, and write its `info`. Returns the reward."""
    step, prices = np.uintp(books.step), tables.prices
    if tables.calendar[step, MONTH_LEFT] == 1:
        open_month(books)
    heat_pump_kw, load_kw = heating_kw(books, measured) + measured.water_kw, tables.load_kw[step]
    devices_kw, month_share = (
        heat_pump_kw + flows.car_kw + flows.battery_kw,
        tables.calendar[step, MONTH_SHARE],
    )
    energy_eur, capacity_eur, fee_eur = settle(
        books, devices_kw, load_kw, prices[OFFTAKE, step], prices[INJECTION, step], month_share
    )
    books.meter_kw, books.heat_pump_kw = devices_kw + load_kw, heat_pump_kw
    books.car_kw, books.battery_kw = flows.car_kw, flows.battery_kw

    pmv, occupied = pmv_at(tables.pmv, measured.temperature_c), tables.occupancy[step]
    discomfort_h = max(abs(pmv) - books.pmv_limit, 0.0) * occupied * STEP_H
    books.outside_steps += discomfort_h > 0
    books.pmv_max, books.temperature_c = max(books.pmv_max, abs(pmv) * occupied), measured.temperature_c
    starts = _book_compressor(books, modulation, measured.water_substeps)
    books.wear_eur += flows.wear_eur
    costs_eur = charge_limits(books, abs(pmv) * occupied, starts, flows.cold_kwh, flows.missing_kwh)
    books.clock += 1
    books.step = 0 if books.step + 1 == STEPS_PER_YEAR else books.step + 1

    write_info(info, 0, (
        measured.temperature_c, books.meter_kw, books.peak_kw, pmv, ppd_at(pmv), occupied,
        energy_eur, capacity_eur, fee_eur, discomfort_h,
    ))  # fmt: skip
    if books.has_totals:
        charges_eur = books.energy_eur + books.capacity_eur
        bill_eur, heating_eur = charges_eur + books.fees_eur, charges_eur - books.unheated_eur
        write_info(info, FIRST_TOTAL, (bill_eur, heating_eur, books.energy_kwh, books.starts, books.pmv_max))
    if not books.rewards_score:
        return float(-(energy_eur + capacity_eur + fee_eur) - books.comfort_weight * discomfort_h)
    write_info(info, FIRST_COST, costs_eur)
    info[COST] = costs_eur[0] + costs_eur[1] + costs_eur[2] + costs_eur[3] + costs_eur[4]
    before_eur, books.rewarded_eur = books.rewarded_eur, running_score_eur(books)
    return float(before_eur - books.rewarded_eur)
