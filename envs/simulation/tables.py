"""The arrays that kernels index by step. They never change, so envs and their copies share them."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..billing.contracts import Contract
from ..core import calendar as clock
from ..core.arrays import Floats, Floats32, Records
from ..household.occupancy import Occupancy

DAY_SIN, DAY_COS, WEEK_SIN, WEEK_COS, MONTH_LEFT, MONTH_SHARE = range(6)  # columns of the calendar
OFFTAKE, INJECTION = range(2)  # rows of the prices
OUTDOOR_C, SUN_W_M2 = range(2)  # rows of the weather
USUAL_KW, SURPRISE_KW, PANELS_KW_PER_W_M2 = range(3)  # rows of the learned load
DRAW_KWH, HOT_CYCLE, STATED_STEPS, TRIP_KWH, EVENT_KINDS = range(5)  # columns of the devices' events
NOTHING_LEARNED = np.zeros((3, 1), np.float32)


class Tables(NamedTuple):
    """Those over time begin with the year, but `learned` begins with the episode."""

    calendar: Floats
    occupancy: Floats
    load_kw: Floats
    prices: Floats
    weather: Floats32
    pmv: Floats
    learned: Floats32

    def __deepcopy__(self, memo: object) -> "Tables":
        return self


class Devices(NamedTuple):
    """A home's tank, car and battery, each as an array of one record, and what the episode holds for them."""

    tank: Records
    car: Records
    battery: Records
    action: Floats
    """The whole action of the coming step. It stays until somebody writes another."""
    events: Floats
    usual: Floats32
    """The usual draws and the usual trips in kWh, for each hour of the episode and a day more."""


@cache
def calendar_table() -> Floats:
    """One row for each step."""
    time_s = clock.step_times_s()
    day_share = clock.hour_of(time_s) / 24
    day_angle, week_angle = 2 * np.pi * day_share, 2 * np.pi * (clock.weekday_of(time_s) + day_share) / 7
    month = clock.month_of(time_s)
    month_steps = np.array(clock.MONTH_DAYS)[month] * clock.STEPS_PER_DAY
    steps_gone = time_s / clock.STEP_S - np.array(clock.MONTH_START_DAYS)[month] * clock.STEPS_PER_DAY
    waves = [wave(angle) for angle in (day_angle, week_angle) for wave in (np.sin, np.cos)]
    return np.column_stack([*waves, 1 - steps_gone / month_steps, 1 / month_steps])


@lru_cache(maxsize=32)
def occupancy_table(occupancy: Occupancy, forecast_steps: int) -> Floats:
    return clock.look_ahead(occupancy.steps().astype(np.float64), forecast_steps)


def load_table(load_kw: Floats, forecast_steps: int) -> Floats:
    return clock.look_ahead(_hold_last(load_kw), forecast_steps)


@lru_cache(maxsize=128)
def price_table(contract: Contract, forecast_steps: int) -> Floats:
    """A contract with no price for injection pays nothing for it."""
    injection = contract.injection_prices_eur_per_kwh()
    rows = contract.prices_eur_per_kwh(), np.zeros(clock.STEPS_PER_YEAR) if injection is None else injection
    return clock.look_ahead(np.stack([_hold_last(row) for row in rows]), forecast_steps)


def _hold_last(values: Floats) -> Floats:
    """Episodes lie within a series, but their last forecasts reach past it and repeat its last value."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) == len(values):
        return values
    return values[known[np.searchsorted(known, np.arange(len(values)), side="right") - 1]]
