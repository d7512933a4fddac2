"""The weather that a logged house met, in the form that the env gives it to a simulated one."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...envs.core.arrays import Floats
from ...envs.core.calendar import DAY_S, HOUR_S, HOURS_PER_YEAR
from ...envs.core.errors import InputError
from ...envs.files.logs import Log
from ...envs.weather import derived
from ...envs.weather.sources import load_weather
from ...envs.weather.sun import SOLAR_CONSTANT_W_M2, sun_direction
from ...envs.weather.year import Weather

MOST_WEATHER_GAP_K = 2.0
CLEAREST_SKY = 0.85  # of the sun above the air


def with_weather(log: Log, weather: Weather | None, notes: list[str]) -> Log:
    """The log with an outdoor temperature, and with the sun if it or the weather has that."""
    if log.sun_w_m2 is not None and np.nanmin(log.sun_w_m2) == np.nanmax(log.sun_w_m2):
        log = replace(log, sun_w_m2=None)
    missing = [name for name in ("outdoor_c", "sun_w_m2") if getattr(log, name) is None]
    if weather is None:
        if log.outdoor_c is None:
            raise InputError(
                "The log has no outdoor_c. Name it with --column outdoor_c=NAME, "
                "or give the weather of those days with --weather."
            )
        if missing:
            notes.append("The log has no sun, so sunny days are predicted worse. --weather can supply it.")
        return log
    if not missing:
        notes.append(f"The log has its own outdoor temperature and sun, so {weather.name} was not used.")
        return log
    ahead_h = 0.0 if log.utc_offset_h is None else weather.utc_offset_h - log.utc_offset_h
    time_s = log.time_s + ahead_h * HOUR_S
    given: dict[str, Any] = {
        "outdoor_c": weather.at("outdoor_c", time_s),
        "sun_w_m2": weather.at("global_w_m2", time_s),
    }
    if (
        log.outdoor_c is not None
        and (gap_k := np.nanmean(np.abs(log.outdoor_c - given["outdoor_c"]))) > MOST_WEATHER_GAP_K
    ):
        raise InputError(
            f"{weather.name} is not the weather of this log: their outdoor temperatures differ by "
            f"{gap_k:.1f} K on average. Give the weather of the logged days, or log the sun."
        )
    notes.append(f"From the weather {weather.name}: {' and '.join(missing)}.")
    return replace(log, **{name: given[name] for name in missing})


def filled(values: Floats) -> Floats:
    """With straight lines through the gaps."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


def weather_of(log: Log, weather: Weather | None) -> Weather:
    """A year on the log's clock with the logged days in it. Sun that the log lacks is the season's mean."""
    year = weather or load_weather("brussels")
    if log.utc_offset_h is not None and weather:
        year = replace(year, utc_offset_h=log.utc_offset_h)
    assert log.outdoor_c is not None
    rows = np.flatnonzero(log.time_s % HOUR_S == 0)
    hours = (log.time_s[rows] // HOUR_S).astype(np.int64) % HOURS_PER_YEAR
    outdoor_c = year.outdoor_c.copy()
    outdoor_c[hours] = filled(log.outdoor_c)[rows]
    days = pd.DataFrame(year.global_w_m2.reshape(-1, 24))
    global_w_m2 = days.rolling(31, center=True, min_periods=1).mean().to_numpy().flatten()
    if log.sun_w_m2 is not None:
        year = year if weather else _placed(year, log.time_s, log.sun_w_m2)
        last_hour = np.convolve(log.sun_w_m2, [1 / 8, 1 / 4, 1 / 4, 1 / 4, 1 / 8])[rows]
        global_w_m2[hours] = np.where(
            np.isnan(last_hour), global_w_m2[hours], last_hour.clip(0, SOLAR_CONSTANT_W_M2)
        )
    middles_s = HOUR_S * (np.arange(HOURS_PER_YEAR, dtype=np.float64) - 0.5)
    height = sun_direction(middles_s, year.latitude_deg, year.longitude_deg, year.utc_offset_h).up
    diffuse_w_m2 = derived.diffuse_sun_w_m2(global_w_m2, height)
    return replace(
        year,
        name="the log's",
        outdoor_c=outdoor_c,
        dew_point_c=derived.dew_point_from_minimum_c(outdoor_c),
        global_w_m2=global_w_m2,
        diffuse_w_m2=diffuse_w_m2,
        direct_normal_w_m2=derived.direct_normal_w_m2(global_w_m2, diffuse_w_m2, height),
    )


def _placed(year: Weather, time_s: Floats, sun_w_m2: Floats) -> Weather:
    """The year moved to where the sun peaks when the logged one does, and stands high enough to give it."""
    noon = np.angle(np.nansum(sun_w_m2 * np.exp(2j * np.pi * (time_s / DAY_S - 0.5))), deg=True)
    longitude_deg = (15 * year.utc_offset_h - noon + 180) % 360 - 180
    if abs(longitude_deg - year.longitude_deg) < 10:  # no more than the season and the clouds explain
        longitude_deg = year.longitude_deg
    for latitude_deg in np.arange(year.latitude_deg, 0, -5):
        height = sun_direction(time_s, latitude_deg, longitude_deg, year.utc_offset_h).up
        if not np.mean((height > 0.2) & (sun_w_m2 > CLEAREST_SKY * SOLAR_CONSTANT_W_M2 * height)) > 0.002:
            break
    return replace(year, latitude_deg=float(latitude_deg), longitude_deg=float(longitude_deg))
