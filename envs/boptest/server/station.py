"""The 23 weather points of BOPTEST's forecasts and weather station, for each quarter-hour of a year."""

from pathlib import Path

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.optimize import newton

from ...core.arrays import Floats
from ...core.calendar import DAY_S, HOUR_S, HOURS_PER_YEAR, STEPS_PER_YEAR, step_times_s
from ...weather.sun import ZERO_C_IN_K, sky_temperature_k, sun_direction
from ...weather.year import COLUMN_RANGES, Weather

PRESSURE_PA = 101_325.0  # BOPTEST ignores the file's pressure too
NO_CEILING_M = 20_000.0
STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
AIR_J_KGK, VAPOUR_J_KGK, WATER_J_KGK, EVAPORATION_J_KG = 1006.0, 1860.0, 4184.0, 2_501_014.5
WATER_OVER_AIR_MOLAR_MASS = 0.621964713

# Points that grow all year, and by how much each second. Their columns hold only the rest of their value.
CLOCK_RATES = {"cloTim": 1.0, "solTim": 1.0, "solHouAng": 2 * np.pi / DAY_S}
# Points that a `Weather` lacks: their column in BOPTEST's file, the factor to their unit, and their ceiling.
_FILE_COLUMNS = {
    "relHum": (3, 0.01, 1.0),
    "HHorIR": (7, 1.0, np.inf),
    "nTot": (17, 0.1, 1.0),
    "ceiHei": (20, 1.0, np.inf),
}


def weather_columns(weather: Weather, boptest_file: Path | None) -> dict[str, Floats]:
    """Every point in BOPTEST's unit.

    Four points play no part in the twin. They are read from `boptest_file` when that is where the weather
    came from, and are otherwise derived from the rest.
    """
    time_s = step_times_s()
    now = {column: weather.at(column, time_s) for column in COLUMN_RANGES}
    outdoor_k, dew_point_k = now["outdoor_c"] + ZERO_C_IN_K, now["dew_point_c"] + ZERO_C_IN_K
    sky_k = sky_temperature_k(now["outdoor_c"], now["dew_point_c"], now["opaque_cloud_tenths"])
    columns = {
        "HDifHor": now["diffuse_w_m2"],
        "HDirNor": now["direct_normal_w_m2"],
        "HGloHor": now["global_w_m2"],
        "nOpa": now["opaque_cloud_tenths"] / 10,
        "pAtm": np.full(STEPS_PER_YEAR, PRESSURE_PA),
        "TBlaSky": sky_k,
        "TDewPoi": dew_point_k,
        "TDryBul": outdoor_k,
        "winDir": np.radians(now["wind_direction_deg"]),
        "winSpe": now["wind_m_s"],
        **_sun_columns(weather, time_s),
    }
    if boptest_file:
        columns |= _file_columns(boptest_file, time_s)
    else:
        columns |= {
            "relHum": np.minimum(_saturation_pa(dew_point_k) / _saturation_pa(outdoor_k), 1.0),
            "HHorIR": STEFAN_BOLTZMANN_W_M2K4 * sky_k**4,
            "nTot": columns["nOpa"],
            "ceiHei": np.full(STEPS_PER_YEAR, NO_CEILING_M),
        }
    return columns | {"TWetBul": wet_bulb_k(outdoor_k, columns["relHum"])}


def wet_bulb_k(dry_bulb_k: Floats, relative_humidity: Floats) -> Floats:
    """The temperature at which evaporating water saturates this air, with no heat from outside."""
    water_kg_kg = _water_per_dry_air(relative_humidity * _saturation_pa(dry_bulb_k))

    def heat_left_j_kg(wet_k: Floats) -> Floats:
        evaporated_kg_kg = _water_per_dry_air(_saturation_pa(wet_k)) - water_kg_kg
        latent_j_kg = EVAPORATION_J_KG + (VAPOUR_J_KGK - WATER_J_KGK) * (wet_k - ZERO_C_IN_K)
        cooling_j_kg = (AIR_J_KGK + VAPOUR_J_KGK * water_kg_kg) * (dry_bulb_k - wet_k)
        return cooling_j_kg - evaporated_kg_kg * latent_j_kg

    return np.asarray(newton(heat_left_j_kg, dry_bulb_k))


def _saturation_pa(temperature_k: Floats) -> Floats:
    """The vapour pressure over liquid water, by the fit in BOPTEST's Modelica library."""
    return 611.657 * np.exp(17.2799 - 4102.99 / (temperature_k - 35.719))


def _water_per_dry_air(vapour_pa: Floats) -> Floats:
    return WATER_OVER_AIR_MOLAR_MASS * vapour_pa / (PRESSURE_PA - vapour_pa)


def _sun_columns(weather: Weather, time_s: Floats) -> dict[str, Floats]:
    sun = sun_direction(time_s, weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h)
    latitude = np.radians(weather.latitude_deg)
    hour_angle = np.arctan2(-sun.east, np.cos(latitude) * sun.up - np.sin(latitude) * sun.north)
    # How far the sun is ahead of the clock, whose own hour angle is -pi at midnight.
    lead = np.unwrap(np.angle(np.exp(1j * (hour_angle + np.pi - CLOCK_RATES["solHouAng"] * time_s))))
    return {
        "lat": np.full(STEPS_PER_YEAR, latitude),
        "lon": np.full(STEPS_PER_YEAR, np.radians(weather.longitude_deg)),
        "solAlt": np.arcsin(sun.up),
        "solZen": np.arccos(sun.up),
        "solDec": np.arcsin(np.sin(latitude) * sun.up + np.cos(latitude) * sun.north),
        "cloTim": np.zeros(STEPS_PER_YEAR),
        "solTim": lead / CLOCK_RATES["solHouAng"],
        "solHouAng": lead - np.pi,
    }


def _file_columns(path: Path, time_s: Floats) -> dict[str, Floats]:
    """The file's checksum is known, and so is its layout."""
    rows = np.loadtxt(path, comments=("#", "double"), encoding="latin-1")
    hours = np.arange(HOURS_PER_YEAR + 3)
    columns = {}
    for name, (column, factor, most) in _FILE_COLUMNS.items():
        spline = Akima1DInterpolator(hours * HOUR_S, factor * rows[hours % HOURS_PER_YEAR, column])
        columns[name] = np.clip(spline(time_s), 0, most)
    return columns
