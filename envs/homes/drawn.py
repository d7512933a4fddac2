"""Whole homes, drawn by number. docs/model.md says which ranges have a source and which are assumed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from statistics import NormalDist
from typing import Any, TypeVar

import numpy as np

from ..billing.contracts import GRID_AREAS
from ..buildings.catalogue import EMITTERS, FABRICS, TYPICAL_OVERSIZING, pump_size_kw
from ..buildings.house import HeatPump, House
from ..core.calendar import WINTER_MONTHS
from ..core.checks import check_integer
from ..household.comfort import HOME_CONDITIONS, ComfortLimit
from ..household.load import GeneratedLoad
from ..household.occupancy import PATTERNS

Choice = TypeVar("Choice")

FIRST_DEVELOPMENT_HOME, LAST_HOME = 1000, 2**31 - 1
DEVELOPMENT_YEARS = range(1001, 1033)  # year 1000 is for the experiments that identify a house

DESIGN_FLOW_C = {"radiators": (42.0, 55.0), "floor": (32.0, 40.0)}
CONTRACTS = ("dynamic-2026", "dynamic-2026", "day-night-2026", "fixed-2026")
OCCUPANCIES = tuple(name for name in PATTERNS if name != "boptest")


@dataclass(frozen=True, kw_only=True)
class Home:
    """The env arguments that `home=N` stands for."""

    house: House
    occupancy: str
    load: GeneratedLoad
    contract: str
    month: str
    weather: str
    comfort_limits: tuple[ComfortLimit, ...]
    max_starts_per_day: float
    clo: float
    met: float
    air_speed_m_s: float
    humidity_percent: float
    sensor_noise_k: float
    forecast_error_k: float
    forecast_error_sun: float

    def arguments(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}


class _Dice:
    """Draws from NumPy's frozen legacy stream, rounded, so that a home is the same on every machine."""

    def __init__(self, seed: int) -> None:
        self._state = np.random.RandomState([seed, 0x686F6D65])

    def between(self, low: float, high: float, decimals: int = 2) -> float:
        return round(low + (high - low) * self._state.random_sample(), decimals)

    def one_of(self, choices: Sequence[Choice]) -> Choice:
        return choices[int(len(choices) * self._state.random_sample())]

    def chance(self, probability: float) -> bool:
        return self._state.random_sample() < probability

    def typical(self, median: float, ninetieth: float, decimals: int = 2) -> float:
        """From the middle 80 % of the log-normal distribution with this median and 90th percentile."""
        deviations = NormalDist().inv_cdf(self.between(0.1, 0.9, 6)) / NormalDist().inv_cdf(0.9)
        return round(median * math.pow(ninetieth / median, deviations), decimals)


def draw_home(number: int) -> Home:
    """The home with this number. Homes 0 to 99 are for scoring, and those from 1000 up for development."""
    return _draw_home(check_integer("home", number, 0, LAST_HOME))


@lru_cache(maxsize=256)
def _draw_home(number: int) -> Home:
    dice = _Dice(number)
    is_development = number >= FIRST_DEVELOPMENT_HOME
    return Home(
        house=_draw_house(dice),
        occupancy=dice.one_of(OCCUPANCIES),
        load=GeneratedLoad(
            number,
            annual_kwh=dice.between(2200, 4800, -2),
            car=dice.chance(0.3),
            pv_kw=dice.between(3, 7, 1) * dice.chance(0.4),
            car_kw=dice.one_of((3.7, 7.4)),
            car_hour=dice.one_of((18.0, 22.0)),
        ),
        contract=f"{dice.one_of(CONTRACTS)}:{dice.one_of(sorted(GRID_AREAS))}",
        month=dice.one_of(WINTER_MONTHS),
        weather=f"year:{DEVELOPMENT_YEARS[number % len(DEVELOPMENT_YEARS)] if is_development else number}",
        comfort_limits=(
            ComfortLimit(dice.one_of((0.8, 0.9)), 0.5),
            ComfortLimit(1.0, dice.one_of((0.7, 1.0))),
        ),
        max_starts_per_day=dice.one_of((3.0, 4.0, 6.0, 8.0, 12.0)),
        **dice.one_of(HOME_CONDITIONS)._asdict(),
        sensor_noise_k=dice.between(0.02, 0.1),
        forecast_error_k=dice.between(0.7, 1.5),
        forecast_error_sun=dice.between(0.15, 0.35),
    )


def _draw_house(dice: _Dice) -> House:
    name, kind = dice.one_of(tuple(FABRICS)), dice.one_of(tuple(EMITTERS))
    fabric = FABRICS[name].with_heat_loss(round(FABRICS[name].heat_loss_w_k * dice.between(0.8, 1.25)))
    fabric = fabric.with_heat_capacity(round(fabric.heat_capacity_mj_k * dice.between(0.7, 1.1)))
    emitter = replace(
        EMITTERS[kind],
        design_flow_c=dice.between(*DESIGN_FLOW_C[kind], 0),
        lag_h=round(EMITTERS[kind].lag_h * dice.between(0.7, 1.3), 2),
        water_litres=dice.between(40, 150, -1),
    )
    # The smallest monitored units cannot hold the warmest households' temperature in a cold spell.
    oversizing = max(dice.typical(TYPICAL_OVERSIZING, 2.17), 1.25)
    heat_pump = HeatPump(
        rated_kw=pump_size_kw(fabric, oversizing),
        carnot_share=dice.between(0.43, 0.53),
        lowest_speed=dice.between(0.2, 0.35),
        standby_w=dice.typical(15, 33, 0),
    )
    return House(f"{name}-{kind}", fabric, emitter, heat_pump)
