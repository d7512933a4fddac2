"""A household's electricity without its heating: appliances, cooking, a car and solar panels."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import (
    DAYS_PER_YEAR,
    HOUR_S,
    HOURS_PER_YEAR,
    STEP_H,
    STEP_S,
    STEPS_PER_DAY,
    STEPS_PER_YEAR,
    YEAR_S,
    step_times_s,
)
from ..core.checks import check_integer, check_number
from ..core.errors import InputError, unknown_name
from ..weather.generator import MAX_SEED
from ..weather.sun import GROUND_REFLECTANCE, sun_direction
from ..weather.year import Weather

__all__ = ["GeneratedLoad", "parse_generated_load"]

PREFIX = "generated:"
REFERENCE_KWH = 3500.0  # a year's use of the household that Flemish tariff cards take as their example


class Use(NamedTuple):
    """Something that is switched on at most once a day, while somebody is home."""

    chance: float  # on a day, in a household that uses REFERENCE_KWH
    hour: float  # the likeliest start
    spread_h: float
    power_kw: tuple[float, float]  # the least and the most
    steps: tuple[int, int]
    needs_somebody: bool  # it stops when the occupants leave


# All parameters are assumed. They were chosen to resemble the two households in docs/validation.md.
USES = (
    Use(0.70, 7.4, 0.6, (0.4, 1.4), (1, 2), True),  # breakfast
    Use(0.35, 12.0, 0.7, (0.6, 2.2), (1, 3), True),  # lunch
    Use(0.85, 17.9, 0.7, (0.7, 2.2), (2, 4), True),  # the hob
    Use(0.30, 17.9, 0.8, (1.0, 2.2), (2, 4), True),  # the oven
    Use(0.60, 20.0, 1.5, (0.8, 1.8), (2, 3), False),  # the dishwasher
    Use(0.55, 11.0, 3.5, (1.0, 2.0), (1, 3), False),  # the washing machine
    Use(0.35, 14.0, 3.5, (0.8, 2.2), (3, 6), False),  # the dryer
)
STANDBY_SHARE = 0.28  # of the year's energy
ACTIVITY_BY_HOUR = (2, 1, 0, 0, 0, 0, 1, 7, 8, 8, 8, 7, 7, 7, 7, 7, 8, 11, 12, 12, 12, 10, 7, 4)  # relative
MAX_ACTIVITY_KW = 3.0  # where few hours at home would need more, standby takes the energy
WINTER_EXCESS = 0.25  # of activity and of the chance of each use, in mid-January over the year's mean
CAR_CHANCE = 0.45  # of charging on a day
LARGEST_SESSION = 1.5  # times the mean one
PV_TILT_DEG = 35.0
PV_PERFORMANCE_RATIO = 0.85
PV_INVERTER_SHARE = 0.85  # of the panels' peak power

_RANGES = {
    "annual_kwh": (500, 20_000),
    "pv_kw": (0, 30),
    "car_kw": (2, 22),
    "car_kwh": (0, 6000),
    "car_hour": (0, 23.75),
}
_OPTIONS = {
    "kwh": "annual_kwh",
    "pv": "pv_kw",
    "car_kw": "car_kw",
    "car_kwh": "car_kwh",
    "car_hour": "car_hour",
}
_HOURS = np.arange(STEPS_PER_DAY) * STEP_H
_SEASON = 1 + WINTER_EXCESS * np.cos(2 * np.pi * (np.arange(DAYS_PER_YEAR) - 14) / DAYS_PER_YEAR)


@dataclass(frozen=True)
class GeneratedLoad:
    """A seeded household load, for example `GeneratedLoad(3, car=True, pv_kw=4)`.

    Adding a car or panels leaves the rest of the load as it was.

    Args:
        seed: A whole number from 0 up. It gives the same load under any NumPy.
        annual_kwh: The year's use without the heat pump, the car and the panels, from 500 to 20,000.
        car: Whether a car is charged at home, on about three days a week.
        pv_kw: The peak power of the solar panels, up to 30. They face the equator at a tilt of 35 degrees.
        car_kw: The charger's power, from 2 to 22.
        car_kwh: What the car takes in a year, up to 6,000.
        car_hour: Charging starts at this hour of the day, or as soon after it as somebody is home.
    """

    seed: int
    annual_kwh: float = REFERENCE_KWH
    car: bool = False
    pv_kw: float = 0.0
    _: KW_ONLY
    car_kw: float = 7.4
    car_kwh: float = 2500.0
    car_hour: float = 18.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", check_integer("A load's seed", self.seed, 0, MAX_SEED))
        if not isinstance(self.car, bool | np.bool_):
            raise InputError(f"car must be True or False, not {self.car!r}.")
        object.__setattr__(self, "car", bool(self.car))
        for name, (low, high) in _RANGES.items():
            object.__setattr__(self, name, check_number(name, getattr(self, name), low, high))

    def power_kw(self, weather: Weather, occupied: Flags) -> Floats:
        """The net power at each of the year's 35,040 steps, rounded to watts. Negative power is injection.

        Args:
            weather: The year whose sun shines on the panels.
            occupied: Whether somebody is home at each step.
        """
        occupied = np.asarray(occupied)
        if occupied.shape != (STEPS_PER_YEAR,) or not ((occupied == 0) | (occupied == 1)).all():
            raise InputError(f"occupied must be true or false at each of the year's {STEPS_PER_YEAR} steps.")
        occupied = occupied.astype(np.bool_)
        rng = np.random.RandomState([self.seed, 1])  # apart from the weather year of the same number
        power_kw = self._appliances_kw(rng, occupied)
        if self.car:
            power_kw += self._car_kw(rng, occupied)
        if self.pv_kw:
            power_kw -= self.pv_kw * pv_share(weather)
        return power_kw.round(3) + 0.0

    def __str__(self) -> str:
        """The text that `parse_generated_load` reads as this load."""
        usual = GeneratedLoad(self.seed)
        options = [
            f"{key}={getattr(self, name)!r}".removesuffix(".0")
            for key, name in _OPTIONS.items()
            if getattr(self, name) != getattr(usual, name) and (self.car or not key.startswith("car"))
        ]
        return ",".join([f"{PREFIX}{self.seed}", *["car"] * self.car, *options])

    def _appliances_kw(self, rng: np.random.RandomState, occupied: Flags) -> Floats:
        # A larger household switches things on more often, but its oven is no stronger.
        frequency = self.annual_kwh / REFERENCE_KWH * _SEASON
        habit_h = rng.uniform(-0.75, 0.75)
        uses_kw = np.sum([_use_kw(rng, use, frequency, habit_h, occupied) for use in USES], axis=0)
        standby = rng.uniform(0.7, 1.3, STEPS_PER_YEAR)  # the fridge and the freezer cycle
        daily = _SEASON * rng.lognormal(0, 0.35, DAYS_PER_YEAR)
        hourly = np.outer(daily, ACTIVITY_BY_HOUR).ravel() * rng.lognormal(0, 0.6, HOURS_PER_YEAR)
        # Lights and electronics take the rest. The small constant takes it in a house that stands empty.
        activity = hourly.repeat(HOUR_S // STEP_S) * rng.uniform(0.6, 1.4, STEPS_PER_YEAR) * occupied + 0.1
        rest_kwh = self.annual_kwh - uses_kw.sum() * STEP_H
        activity_kw = _with_energy(activity, rest_kwh - STANDBY_SHARE * self.annual_kwh)
        activity_kw = np.minimum(activity_kw, MAX_ACTIVITY_KW)
        power_kw: Floats = (
            uses_kw + activity_kw + _with_energy(standby, rest_kwh - activity_kw.sum() * STEP_H)
        )
        return power_kw

    def _car_kw(self, rng: np.random.RandomState, occupied: Flags) -> Floats:
        days = np.flatnonzero(rng.random_sample(DAYS_PER_YEAR) < CAR_CHANCE)
        shares = rng.uniform(2 - LARGEST_SESSION, LARGEST_SESSION, len(days))
        home_steps = np.flatnonzero(occupied)
        if not home_steps.size:
            return np.zeros(STEPS_PER_YEAR)
        wished = days * STEPS_PER_DAY + round(self.car_hour / STEP_H)
        starts = home_steps[np.searchsorted(home_steps, wished) % len(home_steps)]
        # The charger works off what is due at full power, so sessions that meet follow each other.
        due_steps = np.bincount(starts, shares, STEPS_PER_YEAR) * self.car_kwh / shares.sum()
        due_steps /= self.car_kw * STEP_H
        # A second pass through the year starts with what is left over at New Year.
        balance = np.cumsum(np.tile(due_steps, 2) - 1)
        idle = -np.minimum.accumulate(np.minimum(balance, 0))
        power_kw: Floats = self.car_kw * (1 - np.diff(idle)[-STEPS_PER_YEAR:])
        return power_kw


def parse_generated_load(text: str) -> GeneratedLoad:
    """The `GeneratedLoad` that a text such as "generated:3" or "generated:3,car,pv=4" stands for.

    The options after the seed are `car`, `kwh=` for `annual_kwh`, `pv=` for `pv_kw`, and `car_kw=`,
    `car_kwh=` and `car_hour=`, each of which also adds the car.
    """
    if not isinstance(text, str):
        raise InputError(f"A generated load is a text such as 'generated:3,pv=4', not {text!r}.")
    seed, *options = (part.strip() for part in text.removeprefix(PREFIX).split(","))
    if not text.startswith(PREFIX) or not seed.isdecimal():
        raise InputError(f"A generated load needs a whole number, as in 'generated:3,pv=4', not {text!r}.")
    arguments: dict[str, Any] = {}
    for option in options:
        key, equals, value = (part.strip() for part in option.lower().partition("="))
        if key == "car":
            if equals:
                raise InputError(f"In {text!r}, write car alone, or give the charger's power as car_kw=7.4.")
        elif key not in _OPTIONS:
            hint = " Write numbers with a decimal point." if key.isdecimal() else ""
            raise InputError(f"{unknown_name('load option', key, ('car', *_OPTIONS))}{hint}")
        elif _OPTIONS[key] in arguments:
            raise InputError(f"{text!r} gives {key} twice. Keep one.")
        else:
            try:
                arguments[_OPTIONS[key]] = float(value)
            except ValueError:
                raise InputError(f"In {text!r}, {key} needs a number after an equals sign.") from None
        if key.startswith("car"):
            arguments["car"] = True
    return GeneratedLoad(int(seed), **arguments)


def _use_kw(
    rng: np.random.RandomState, use: Use, frequency: Floats, habit_h: float, occupied: Flags
) -> Floats:
    happens, when, strength, length = rng.random_sample((4, DAYS_PER_YEAR))
    liking = np.exp(-np.abs(_HOURS - use.hour - habit_h) / use.spread_h)
    so_far = (occupied.reshape(DAYS_PER_YEAR, STEPS_PER_DAY) * liking).cumsum(axis=1)
    # Those who come home late cook late, but nobody makes up for a lunch in the evening.
    is_possible = so_far[:, -1] > 0.005 * liking.sum()
    days = np.flatnonzero(is_possible & (happens < use.chance * frequency))
    starts: Integers = days * STEPS_PER_DAY + (so_far[days] <= (when * so_far[:, -1])[days, None]).sum(axis=1)
    (least_kw, most_kw), (fewest, most) = use.power_kw, use.steps
    offsets = np.arange(most)
    is_on = offsets < fewest + np.floor(length[days, None] * (most - fewest + 1))
    drawn_kw = (least_kw + (most_kw - least_kw) * strength[days, None]) * is_on
    steps = (starts[:, None] + offsets) % STEPS_PER_YEAR
    power_kw = np.bincount(steps.ravel(), drawn_kw.ravel(), STEPS_PER_YEAR).astype(np.float64)
    return power_kw * occupied if use.needs_somebody else power_kw


def _with_energy(shape: Floats, energy_kwh: float) -> Floats:
    return shape * (energy_kwh / (float(shape.sum()) * STEP_H))


@lru_cache(maxsize=16)
def pv_share(weather: Weather) -> Floats:
    """The panels' power at each step as a share of their peak power, under a uniformly bright sky."""
    middles_s = (
        np.arange(HOURS_PER_YEAR, dtype=np.float64) - 0.5
    ) * HOUR_S  # of the hours in the sun columns
    sun = sun_direction(middles_s, weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h)
    tilt = np.radians(PV_TILT_DEG)
    to_equator = -sun.north if weather.latitude_deg >= 0 else sun.north
    on_panels_w_m2 = (
        weather.direct_normal_w_m2 * np.maximum(sun.up * np.cos(tilt) + to_equator * np.sin(tilt), 0)
        + weather.diffuse_w_m2 * (1 + np.cos(tilt)) / 2
        + weather.global_w_m2 * GROUND_REFLECTANCE * (1 - np.cos(tilt)) / 2
    )
    share = np.minimum(PV_PERFORMANCE_RATIO * on_panels_w_m2 / 1000, PV_INVERTER_SHARE)
    shares: Floats = np.interp(step_times_s() + STEP_S / 2, middles_s, share, period=YEAR_S)
    return shares
