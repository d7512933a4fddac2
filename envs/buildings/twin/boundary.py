"""A year of weather as the table of inputs that the stepping kernel reads, one row for each sub-step."""

import numpy as np

from ...core.arrays import Floats, Floats32
from ...core.calendar import DAY_S, HOUR_S, HOURS_PER_YEAR, YEAR_S
from ...weather import sun as solar
from ...weather.year import Weather
from ..layered import LayeredFabric
from .exterior import layered_inputs
from .network import FACADE_INPUTS, LAYERED_INPUTS, LUMPED_INPUTS
from .physics import SUBSTEP_S, WEATHER_INPUTS

OUTDOOR, FROST = 0, WEATHER_INPUTS  # the columns that the heat pump reads

# Assumed: the ground under a floor swings by this much around the air's yearly mean, and peaks in late
# August.
GROUND_SWING_K, WARMEST_GROUND_DAY = 2.5, 235
# Assumed: frost is worst at 1 C and ends 6 K from there. Colder air holds too little water.
FROSTIEST_C, FROST_REACH_K = 1.0, 6.0
COIL_BELOW_AIR_K = 6.0

_HOURS_S = np.arange(HOURS_PER_YEAR, dtype=np.float64) * HOUR_S


def boundary_conditions(fabric: LayeredFabric | None, weather: Weather) -> Floats32:
    """The inputs of this layered fabric, or for None those that all lumped ones share; and then the frost."""
    time_s = np.arange(SUBSTEP_S / 2, YEAR_S, SUBSTEP_S)
    if fabric is None:
        names, columns = LUMPED_INPUTS, _lumped_inputs(weather, time_s)
    else:
        names, columns = LAYERED_INPUTS, layered_inputs(fabric, weather, time_s)
    frost = _between_hours(frost_share(weather.outdoor_c, weather.dew_point_c), time_s)
    return np.stack([*(columns[name] for name in names), frost], axis=1, dtype=np.float32)


def frost_share(outdoor_c: Floats, dew_point_c: Floats) -> Floats:
    """How much frost forms on the outdoor coil, from 0 for none to 1 in saturated air just above freezing."""
    coldness = np.clip(1 - np.abs(outdoor_c - FROSTIEST_C) / FROST_REACH_K, 0, 1)
    dampness = np.clip(1 - (outdoor_c - dew_point_c) / COIL_BELOW_AIR_K, 0, 1)
    share: Floats = coldness * dampness
    return share


def _lumped_inputs(weather: Weather, time_s: Floats) -> dict[str, Floats]:
    # The sun's columns are means over the hour before their row.
    place = weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h
    sun = solar.sun_direction(_HOURS_S - HOUR_S / 2, *place)
    sky = solar.perez_sky(sun, weather.global_w_m2, weather.diffuse_w_m2)
    season = np.cos(2 * np.pi * (_HOURS_S / DAY_S - WARMEST_GROUND_DAY) / 365)
    columns = {
        "outdoor_c": _between_hours(weather.outdoor_c, time_s),
        "ground_c": _between_hours(weather.outdoor_c.mean() + GROUND_SWING_K * season, time_s),
        "always": np.ones_like(time_s),
    }
    for name, azimuth_deg in zip(FACADE_INPUTS, (0, 90, 180, 270), strict=True):
        facing = solar.cos_incidence(sun, azimuth_deg)
        diffuse_w_m2 = np.maximum(solar.diffuse_on_wall_w_m2(sky, facing, weather.global_w_m2), 0)
        columns[name] = _between_hours(
            facing * weather.direct_normal_w_m2 + diffuse_w_m2, time_s + HOUR_S / 2
        )
    return columns


def _between_hours(hourly: Floats, time_s: Floats) -> Floats:
    return np.interp(time_s / HOUR_S, np.arange(HOURS_PER_YEAR + 2), np.append(hourly, hourly[:2]))
