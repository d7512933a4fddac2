"""Estimates of what a weather station seldom measures, from temperature and global sun."""

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import DAYS_PER_YEAR
from .sun import SOLAR_CONSTANT_W_M2
from .year import COLUMN_RANGES

PREVAILING_WIND_DEG = 225.0  # south-west, as in Belgium
MIN_SUN_HEIGHT = 0.065
"""The sine of about 4 degrees. Below it, dividing by the sun's height would blow up small errors."""


def diffuse_sun_w_m2(global_w_m2: Floats, sun_height: Floats) -> Floats:
    """The diffuse part of a year's hourly global sun, by Erbs, Klein and Duffie (1982).

    `sun_height` is the sine of the sun's elevation in the middle of each hour.
    """
    orbit = 2 * np.pi * np.arange(global_w_m2.size) / global_w_m2.size
    above_air_w_m2 = (
        SOLAR_CONSTANT_W_M2 * (1 + 0.033 * np.cos(orbit)) * np.maximum(sun_height, MIN_SUN_HEIGHT)
    )
    clearness = global_w_m2 / above_air_w_m2
    share = np.select(
        [clearness <= 0.22, clearness <= 0.8],
        [1 - 0.09 * clearness, np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], clearness)],
        0.165,
    )
    return np.where(sun_height > MIN_SUN_HEIGHT, share * global_w_m2, global_w_m2)


def direct_normal_w_m2(global_w_m2: Floats, diffuse_w_m2: Floats, sun_height: Floats) -> Floats:
    """The beam that makes up the rest of the global sun."""
    beam_w_m2 = (global_w_m2 - diffuse_w_m2) / np.maximum(sun_height, MIN_SUN_HEIGHT)
    return np.clip(beam_w_m2, *COLUMN_RANGES["direct_normal_w_m2"])


def cloud_tenths(global_w_m2: Floats, sun_height: Floats) -> Floats:
    """The cover at which Kasten and Czeplak (1980) give each day's sun, with straight lines between noons."""
    clear_w_m2 = np.maximum(910 * sun_height - 30, 0)
    measured, clear = (each.reshape(DAYS_PER_YEAR, 24).sum(axis=1) for each in (global_w_m2, clear_w_m2))
    cover = np.clip((1 - measured / np.maximum(clear, 1.0)) / 0.75, 0, 1) ** (1 / 3.4)
    return _between_noons(10 * cover)


def dew_point_from_minimum_c(outdoor_c: Floats) -> Floats:
    """Each day's lowest temperature, as FAO paper 56 (Allen et al., 1998) advises for humid climates."""
    return np.minimum(_between_noons(outdoor_c.reshape(DAYS_PER_YEAR, 24).min(axis=1)), outdoor_c)


def dew_point_from_humidity_c(outdoor_c: Floats, humidity_percent: Floats) -> Floats:
    """By the Magnus formula, with the constants of Alduchov and Eskridge (1996)."""
    slope, offset_c = 17.625, 243.04
    vapour = np.log(np.clip(humidity_percent, 1, 100) / 100) + slope * outdoor_c / (offset_c + outdoor_c)
    return offset_c * vapour / (slope - vapour)


def _between_noons(daily: Floats) -> Floats:
    hours = np.arange(24 * daily.size)
    return np.interp(hours, hours[12::24], daily, period=hours.size)
