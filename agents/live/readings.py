"""One call's readings, checked. Only a call without a usable time is refused; other faults become notes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from numbers import Real
from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.calendar import HOUR_S, STEP_S
from ...envs.core.errors import InputError, unknown_name

EARLY_S = 60  # a call this much before a quarter-hour counts for it
OLDEST_S = HOUR_S
YEARS = range(2000, 2200)
# Beyond these ends a value is absurd: a room at 0 C is a sensor that dropped out, and 3 x 63 A give 44 kW.
NUMBERS = {
    "room_c": (2.0, 45.0),
    "meter_kw": (-45.0, 45.0),
    "heat_pump_kw": (0.0, 50.0),
    "speed": (0.0, 1.0),
    "peak_kw": (0.0, 45.0),
}
SERIES = {
    "outdoor_c": (-50.0, 50.0),
    "sun_w_m2": (0.0, 1500.0),
    "price_eur_per_kwh": (-5.0, 10.0),
    "occupied": (0.0, 1.0),
}


@dataclass
class Readings:
    time: datetime
    """The start of the quarter-hour, on the household's clock."""
    numbers: dict[str, float] = field(default_factory=dict)
    series: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """Rising times in steps since 1970, and their values, which are NaN where they are unknown."""
    faults: dict[str, str] = field(default_factory=dict)
    """For a key that was given, a sentence on what is wrong with it."""

    @property
    def step(self) -> int:
        return int(self.time.timestamp()) // STEP_S


def read(given: object, zone: tzinfo | None) -> Readings:
    if not isinstance(given, Mapping):
        raise InputError(f'The readings must be one object with a "time", not a {type(given).__name__}.')
    called = _time(given.get("time"))
    start_s = (called.timestamp() + EARLY_S) // STEP_S * STEP_S
    readings = Readings(datetime.fromtimestamp(start_s, zone or called.tzinfo))
    for name, value in given.items():
        try:
            if name == "time" or value is None:
                continue
            if name in NUMBERS:
                readings.numbers[name] = _present(name, value, called)
            elif name in SERIES:
                _read_series(readings, name, value)
            else:
                raise unknown_name("reading", name, ["time", *NUMBERS, *SERIES])
        except InputError as error:
            readings.faults[str(name)] = str(error)
    return readings


def _time(value: object) -> datetime:
    try:
        time = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        time = None
    if time is None or time.tzinfo is None or time.year not in YEARS:
        raise InputError(
            f'A time needs a date and its offset from UTC, as in "2026-01-15T08:00+01:00", not {value!r:.60}.'
        )
    return time


def _number(name: str, value: Any, low: float, high: float) -> float:
    """Home automation gives numbers as text, and "unavailable" in their place."""
    try:
        number = float(value) if isinstance(value, Real | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        raise InputError(f"{name} is {value!r:.40}, which is no number from {low:g} to {high:g}.")
    return number


def _present(name: str, value: Any, now: datetime) -> float:
    if isinstance(value, list | tuple) and len(value) == 2:
        if abs(age_s := now.timestamp() - _time(value[0]).timestamp()) > OLDEST_S:
            raise InputError(f"{name} is stale: it is {age_s / HOUR_S:.1f} hours old.")
        value = value[1]
    return _number(name, value, *NUMBERS[name])


def _read_series(readings: Readings, name: str, pairs: Any) -> None:
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(p, list | tuple) and len(p) == 2 for p in pairs
    ):
        raise InputError(f"{name} must be a list of [time, value].")
    points = {}
    for time, value in pairs:
        step = _time(time).timestamp() / STEP_S
        try:
            points[step] = math.nan if value is None else _number(name, value, *SERIES[name])
        except InputError as error:
            points[step], readings.faults[name] = math.nan, str(error)
    if points:
        steps, values = np.array(sorted(points.items())).T
        readings.series[name] = steps, values
