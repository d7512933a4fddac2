"""Synthetic Brussels years from monthly statistics.

`python -m heatpump_tariff.envs.weather.generator FILE` writes the built-in year.
"""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import HOUR_S, HOURS_PER_YEAR, MONTH_DAYS, MONTH_START_DAYS, YEAR_S, hour_of, month_of
from ..core.checks import check_integer
from .sun import sun_direction
from .year import COLUMN_RANGES, Weather

BRUSSELS = (50.90, 4.53, 1.0)  # latitude, longitude, hours ahead of UTC
BUILT_IN_SEED = 0
MAX_SEED = 2**32 - 1  # the most that a RandomState takes

Random = np.random.Generator | np.random.RandomState


class Climate(NamedTuple):
    """Monthly statistics, January first."""

    mean_c: Floats
    daily_spread_k: Floats  # standard deviation of the daily means
    daily_swing_k: Floats  # range of the mean daily cycle
    dew_point_gap_k: Floats
    global_w_m2: Floats
    diffuse_w_m2: Floats
    wind_m_s: Floats
    opaque_cloud_tenths: Floats


# Summary statistics of ASHRAE's IWEC year for Brussels, the year that BOPTEST uses.
CLIMATE = Climate(*np.array([
    (3.1, 3.1, 1.6, 2.3, 27.5, 21.6, 6.4, 5.2),
    (3.2, 3.6, 3.1, 2.1, 51.7, 36.7, 4.8, 5.4),
    (6.4, 2.0, 4.6, 2.7, 80.5, 59.9, 5.2, 5.1),
    (8.9, 3.3, 5.4, 4.2, 133.0, 91.8, 5.3, 4.0),
    (12.9, 3.4, 7.5, 4.4, 180.6, 120.5, 1.9, 3.5),
    (15.6, 2.8, 6.2, 4.8, 181.0, 135.8, 3.5, 4.9),
    (18.4, 2.7, 7.4, 4.3, 196.0, 119.3, 3.2, 3.6),
    (17.4, 3.2, 8.9, 5.0, 168.2, 107.2, 3.6, 3.2),
    (14.5, 2.0, 5.1, 3.5, 108.9, 75.1, 5.1, 3.7),
    (10.9, 4.2, 5.5, 3.5, 70.3, 50.9, 5.1, 4.0),
    (6.6, 4.6, 4.9, 2.6, 37.2, 26.6, 3.7, 4.6),
    (4.9, 3.7, 2.1, 2.0, 18.9, 16.3, 4.7, 6.1),
]).T)  # fmt: skip

# How far a month of an arbitrary year strays from the statistics: round figures, not measurements.
MONTHLY_SPREAD_K = 1.5
MONTHLY_SUNSHINE_SPREAD = 0.25

_TIME_S = np.arange(HOURS_PER_YEAR, dtype=np.float64) * HOUR_S
_MONTH = month_of(_TIME_S)
_MONTH_HOURS = 24 * np.array(MONTH_DAYS)
_MONTH_MIDDLES_S = (24 * np.array(MONTH_START_DAYS) + _MONTH_HOURS / 2) * HOUR_S
_MIDDLES_AROUND_S = np.r_[_MONTH_MIDDLES_S[-1] - YEAR_S, _MONTH_MIDDLES_S, _MONTH_MIDDLES_S[0] + YEAR_S]


def generate_year(seed: int) -> Weather:
    """A year of Brussels weather. Seed 0 keeps every monthly mean; other seeds have warm and cold months."""
    rng = np.random.default_rng(check_integer("seed", seed, 0))
    return _generate(f"generated:{seed}", rng, keeps_means=seed == BUILT_IN_SEED)


def numbered_year(number: int) -> Weather:
    """A year with warm and cold months that is the same under any NumPy, which has frozen `RandomState`."""
    rng = np.random.RandomState(check_integer("A year's number", number, 0, MAX_SEED))
    return _generate(f"year:{number}", rng, keeps_means=False)


def _generate(name: str, rng: Random, keeps_means: bool) -> Weather:
    strays = rng.standard_normal((2, 12)) * (not keeps_means)
    winter = np.cos(2 * np.pi * (_TIME_S / _TIME_S[-1] - 0.03))  # 1 in January, -1 in July

    # One slow process is the air mass. In winter mild air comes with wind and cloud, in summer with sun.
    warmth = _standardise(wander(rng, hours=40) + 0.25 * wander(rng, hours=4))
    overcast = _standardise(0.4 * winter * warmth + 0.75 * wander(rng, hours=9) + 0.5 * wander(rng, hours=1))
    windiness = _standardise((0.25 + 0.4 * winter) * warmth + 0.7 * wander(rng, hours=6))

    sun_height = _sun_height()
    air_mass = 1 / np.maximum(sun_height, 0.02)
    clear_normal_w_m2 = 950 * np.exp(-0.17 * air_mass) * (sun_height > 0.02)
    beam_w_m2 = (CLIMATE.global_w_m2 - CLIMATE.diffuse_w_m2) * np.exp(MONTHLY_SUNSHINE_SPREAD * strays[0])

    def sunshine(shift: Floats) -> Floats:
        return np.clip((shift - overcast) / 1.6, 0, 1)

    sunny = sunshine(
        _shift_to_means(lambda shift: sunshine(shift) * clear_normal_w_m2 * sun_height, beam_w_m2)
    )
    direct_normal_w_m2 = sunny * clear_normal_w_m2
    # Thin cloud scatters the most light downwards; clear skies and thick cloud give less.
    scattering = sun_height**1.15 * (1 - 0.45 * sunny) / (1 + 0.6 * np.maximum(overcast, 0))
    diffuse_w_m2 = scattering * (CLIMATE.diffuse_w_m2 / _monthly_means(scattering))[_MONTH]

    def cloud(shift: Floats) -> Floats:
        return np.clip(shift + 4 * overcast, 0, 10)

    cloud_tenths = cloud(_shift_to_means(cloud, CLIMATE.opaque_cloud_tenths))

    cycle = np.cos(2 * np.pi * (hour_of(_TIME_S) - 15) / 24) / 2
    daily_k = _blend(CLIMATE.daily_swing_k) * cycle * np.clip(1 - 0.4 * smooth(overcast, hours=4), 0.2, 2)
    outdoor_c = _with_means(
        daily_k + _blend(CLIMATE.daily_spread_k) * warmth, CLIMATE.mean_c + MONTHLY_SPREAD_K * strays[1]
    )
    dew_point_gap_k = _with_means(0.7 * daily_k + 0.8 * wander(rng, hours=6), CLIMATE.dew_point_gap_k)
    gusts = np.maximum(1 + 0.5 * windiness + 0.2 * cycle, 0.05)
    columns = {
        "outdoor_c": outdoor_c,
        "dew_point_c": outdoor_c - np.maximum(dew_point_gap_k, 0),
        "global_w_m2": diffuse_w_m2 + direct_normal_w_m2 * sun_height,
        "direct_normal_w_m2": direct_normal_w_m2,
        "diffuse_w_m2": diffuse_w_m2,
        "wind_direction_deg": (215 + 75 * wander(rng, hours=14)) % 360,
        "wind_m_s": gusts * (CLIMATE.wind_m_s / _monthly_means(gusts))[_MONTH],
        "opaque_cloud_tenths": cloud_tenths,
    }
    rounded = {column: values.round(1) + 0.0 for column, values in columns.items()}
    return Weather(name, *BRUSSELS, **rounded)


@cache
def _sun_height() -> Floats:
    return np.maximum(sun_direction(_TIME_S - HOUR_S / 2, *BRUSSELS).up, 0.0)


def smooth(values: Floats, hours: float) -> Floats:
    """A low-pass filter around the year, so that December runs into January."""
    cycles_per_hour = np.fft.rfftfreq(HOURS_PER_YEAR)
    response = 1 / (1 + (2 * np.pi * cycles_per_hour * hours / 2) ** 2)
    return np.fft.irfft(np.fft.rfft(values) * response, HOURS_PER_YEAR)


def wander(rng: Random, hours: float) -> Floats:
    """Noise of unit size that keeps its sign for about twice `hours`."""
    noise = smooth(rng.standard_normal(HOURS_PER_YEAR), hours)
    return noise / float(noise.std())


def _monthly_means(values: Floats) -> Floats:
    means: Floats = np.bincount(_MONTH, values) / _MONTH_HOURS
    return means


def _blend(monthly: Floats) -> Floats:
    """Hourly values that pass through monthly ones without a jump between months."""
    hourly: Floats = np.interp(_TIME_S, _MIDDLES_AROUND_S, np.r_[monthly[-1], monthly, monthly[0]])
    return hourly


@cache
def _blend_effects() -> Floats:
    """How each month's mean (a row) moves with each month's value (a column) in a blend."""
    return np.stack([_monthly_means(_blend(unit)) for unit in np.eye(12)], axis=1)


def _with_means(values: Floats, means: Floats) -> Floats:
    """`values` plus the blended offset that gives it these monthly means."""
    offsets = np.linalg.solve(_blend_effects(), means - _monthly_means(values)).astype(np.float64)
    return values + _blend(offsets)


def _standardise(values: Floats) -> Floats:
    centred = _with_means(values, np.zeros(12))
    return centred / _blend(np.sqrt(_monthly_means(centred**2)))


def _shift_to_means(rising: Callable[[Floats], Floats], means: Floats) -> Floats:
    """The shift, one for each month, at which a rising function of it has these monthly means."""
    low, high = np.full(12, -20.0), np.full(12, 20.0)
    for _ in range(24):
        middle = (low + high) / 2
        too_low = _monthly_means(rising(middle.repeat(_MONTH_HOURS))) < means
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return low[_MONTH]


def write_year(weather: Weather, path: Path) -> None:
    """Write the hourly columns in the layout of the built-in year."""
    table = np.stack([getattr(weather, column) for column in COLUMN_RANGES], axis=1)
    np.savetxt(path, table, fmt="%g", delimiter=",", header=",".join(COLUMN_RANGES), comments="")


if __name__ == "__main__":
    write_year(generate_year(BUILT_IN_SEED), Path(sys.argv[1]))
