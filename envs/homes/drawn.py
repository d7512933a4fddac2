"""Homes drawn by number, and the settings that they fill in. The docs say which ranges have a source."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from statistics import NormalDist
from typing import Any, TypeVar

import numpy as np

from ..billing.contracts import GRID_AREAS
from ..buildings.catalogue import EMITTERS, FABRICS, TYPICAL_OVERSIZING, pump_size_kw
from ..buildings.house import Emitter, Fabric, House
from ..buildings.house_file import DEVICE_KINDS, devices_of, load_device
from ..core.calendar import WINTER_MONTHS
from ..core.checks import check_flag, check_integer
from ..core.errors import UnknownArgumentError, unknown_name
from ..devices.battery import Battery
from ..devices.car import Car
from ..devices.heat_pump import HeatPump
from ..devices.tank import Tank
from ..household.comfort import HOME_CONDITIONS, ComfortLimit
from ..household.load import GeneratedLoad
from ..household.occupancy import PATTERNS
from ..settings import Settings

Choice = TypeVar("Choice")

FIRST_DEVELOPMENT_HOME, LAST_HOME = 1000, 2**31 - 1
DEVELOPMENT_YEARS = range(1001, 1033)  # year 1000 is for the experiments that identify a house

DESIGN_FLOW_C = {"radiators": (42.0, 55.0), "floor": (32.0, 40.0)}
CONTRACTS = ("dynamic-2026", "dynamic-2026", "day-night-2026", "fixed-2026")
OCCUPANCIES = tuple(name for name in PATTERNS if name != "boptest")

DEVICE_DEFAULTS = {"context": True, "forecast_steps": 64}  # from a car's evening to its morning
WHOLE_HOME_DEFAULTS = {
    "reward": "score",
    "load_forecast": "learned",
    "airing": True,
    "flat_info": True,
}
HEATING_MONTHS = ("october", *WINTER_MONTHS, "march", "april")
MOST_OVER_BADGE = 1.33  # a unit's measured peak over its badge output: the median at heatpumpmonitor.org
CHARGERS_KW = ((3.7, 1.4), (7.4, 1.4), (7.4, 1.4), (11.0, 4.1))  # the most and the least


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


@dataclass(frozen=True, kw_only=True)
class WholeHome(Home):
    """The env arguments that `home=N` stands for in `WholeHome-v0`."""

    tank: Tank
    car: Car | None
    battery: Battery | None


class _Dice:
    """Draws from NumPy's frozen legacy stream, rounded, so that a home is the same on every machine."""

    def __init__(self, seed: int, stream: int = 0x686F6D65) -> None:
        self._state = np.random.RandomState([seed, stream])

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


def draw_whole_home(number: int) -> WholeHome:
    """The whole home with this number, which has nothing to do with the home of that number."""
    return _draw_whole_home(check_integer("home", number, 0, LAST_HOME))


@lru_cache(maxsize=256)
def _draw_home(number: int) -> Home:
    return _home_from(_Dice(number), number)


def _home_from(dice: _Dice, number: int) -> Home:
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


@lru_cache(maxsize=256)
def _draw_whole_home(number: int) -> WholeHome:
    dice = _Dice(number, stream=0x77686F6C)
    home = _home_from(dice, number)
    house, has_panels = _truer_house(dice, home.house), dice.chance(0.55)
    is_on_off = house.heat_pump.lowest_speed == 1
    changes: dict[str, Any] = {
        "house": house,
        "load": GeneratedLoad(number, home.load.annual_kwh, pv_kw=dice.between(3, 8, 1) * has_panels),
        "contract": home.contract.replace(":", "-08:"),  # with the levies of August 2026
        "month": dice.one_of(HEATING_MONTHS),
        "max_starts_per_day": dice.one_of((18.0, 24.0) if is_on_off else (8.0, 10.0, 12.0, 16.0)),
    }
    tank, car, battery = _draw_tank(dice), _draw_car(dice), _draw_battery(dice)
    return WholeHome(
        **home.arguments() | changes,
        tank=tank,
        car=car if dice.chance(0.6) else None,
        battery=battery if dice.chance(0.65 if has_panels else 0.2) else None,
    )


def _truer_house(dice: _Dice, house: House) -> House:
    """Some are new builds, some cool fast, and some have an on/off pump with a buffer tank."""
    fabric, emitter, name = house.fabric, house.emitter, house.name
    assert (
        isinstance(fabric, Fabric) and isinstance(emitter, Emitter) and isinstance(house.heat_pump, HeatPump)
    )
    if "recent" in name and dice.chance(0.4):
        fabric = fabric.with_heat_loss(round(fabric.heat_loss_w_k * dice.between(0.45, 0.6)))
        name = name.replace("recent", "new")
    if dice.chance(0.35):
        fabric = fabric.with_heat_capacity(round(fabric.heat_capacity_mj_k * dice.between(0.3, 0.5)))
    badge_kw = max(pump_size_kw(fabric, dice.typical(TYPICAL_OVERSIZING, 2.17)), 3.5)
    pump = replace(house.heat_pump, defrost_share=0.0, frost_cop_loss=0.13)
    if dice.chance(0.12):
        # It is always flat out, so its backup heater waits for real cold.
        rated_kw = max(badge_kw, pump_size_kw(fabric))
        pump = replace(pump, rated_kw=rated_kw, lowest_speed=1.0, backup_below_c=-7.0)
        return House(name, fabric, replace(emitter, water_litres=emitter.water_litres + 200), pump)
    return House(name, fabric, emitter, replace(pump, rated_kw=round(MOST_OVER_BADGE * badge_kw, 1)))


def _draw_tank(dice: _Dice) -> Tank:
    litres = dice.one_of((180, 200, 250, 250, 300))
    class_b_w, class_c_w = 12 + 5.93 * litres**0.4, 16.66 + 8.33 * litres**0.4  # the label's losses at 45 K
    return Tank(
        litres=litres,
        set_point_c=dice.one_of((45, 48, 48, 50, 55)),
        hysteresis_k=dice.between(4, 8, 0),
        loss_w_k=dice.between(class_b_w / 45, class_c_w / 45),
        coil_m2=dice.typical(3.0, 5.5, 1),
        hot_cycle=dice.chance(0.35),
        daily_kwh=round(litres / 250 * dice.typical(4.5, 8.0), 1),
    )


def _draw_car(dice: _Dice) -> Car:
    charger_kw, lowest_kw = dice.one_of(CHARGERS_KW)
    return Car(
        charger_kw=charger_kw,
        lowest_kw=lowest_kw,
        weekly_kwh=dice.typical(42, 83, 0),
        weekly_sessions=dice.between(2, 5.5, 1),
    )


def _draw_battery(dice: _Dice) -> Battery:
    return Battery(
        capacity_kwh=dice.between(5, 10, 1),
        power_kw=dice.between(2.5, 5, 1),
        cell_efficiency=dice.between(0.948, 0.969, 3),
        standby_w=dice.typical(13, 30, 0),
    )


def resolve_settings(arguments: Mapping[str, Any]) -> Settings:
    """The settings of an env with these arguments. A `home` fills in the parts that they leave out."""
    is_whole, number = check_flag("whole_home", arguments.get("whole_home", False)), arguments.get("home")
    parts: dict[str, Any] = dict(WHOLE_HOME_DEFAULTS) if is_whole else {}
    arguments = devices_of(arguments.get("house")) | dict(arguments)
    drawn = {} if number is None else (draw_whole_home if is_whole else draw_home)(number).arguments()
    arguments |= {
        name: load_device(name, arguments[name], drawn.get(name))
        for name in DEVICE_KINDS
        if name in arguments
    }
    if is_whole or any(arguments.get(name) is not None for name in DEVICE_KINDS):
        parts |= DEVICE_DEFAULTS
    if number is None:
        return _checked(parts | ({"randomize": "homes"} if is_whole else {}) | arguments)
    parts |= drawn
    if arguments.get("start_day") is not None:
        del parts["month"]
    # None takes a home's load or its limit on starts away. For the other parts, it is no choice.
    given = {
        name: value
        for name, value in arguments.items()
        if value is not None or name not in ("month", "weather")
    }
    return _checked(parts | given)


def _checked(arguments: Mapping[str, Any]) -> Settings:
    names = [entry.name for entry in fields(Settings)]
    for name in arguments:
        if name not in names:
            error = unknown_name("env argument", name, names)
            if "@" in str(arguments.get("backend")):
                raise error  # Gymnasium adds all the arguments to a TypeError, and this one holds a password
            raise UnknownArgumentError(f"{error} (The env got an unexpected keyword argument {name!r}.)")
    return Settings(**arguments)
