"""All that depends on time alone: weather, schedules and prices. Every test of a server shares them."""

import os

import numpy as np

from ...buildings.boptest_house import BOPTEST_HOUSE, FABRIC, OCCUPANTS
from ...buildings.twin.building import boundary_of
from ...buildings.twin.stepping import SUBSTEPS_PER_STEP
from ...core.arrays import Floats
from ...core.cache import cache_folder
from ...core.calendar import STEP_S, STEPS_PER_YEAR, hour_of, step_times_s
from ...core.errors import InputError
from ...files.downloads import DATA_VARIABLE, boptest_file
from ...household.occupancy import is_occupied
from ...weather.sources import load_weather
from ...weather.sun import ZERO_C_IN_K, sky_temperature_k, sun_direction
from ...weather.year import COLUMN_RANGES, Weather
from .points import FORECASTS, PRICES, SPOT_PRICE, WEATHER

CONSTANT_EUR_PER_KWH, DAY_EUR_PER_KWH, NIGHT_EUR_PER_KWH = 0.2535, 0.2666, 0.2383
DAY_RATE_FROM_H, DAY_RATE_UNTIL_H = 7.0, 22.25
EMISSIONS_KG_PER_KWH = 0.167
LOWER_OCCUPIED_K, UPPER_OCCUPIED_K = 294.15, 297.15
LOWER_EMPTY_K, UPPER_EMPTY_K = 288.15, 303.15


class Tables:
    """One row every 15 minutes, as in BOPTEST. Times past the year's end wrap to January."""

    def __init__(self, weather: str | os.PathLike[str] | Weather) -> None:
        year = load_weather(weather)
        self.weather_name = year.name
        self.boundary = boundary_of(BOPTEST_HOUSE, year)
        self.occupied = np.repeat(is_occupied(step_times_s()), SUBSTEPS_PER_STEP).astype(np.float32)
        self._columns = _weather_columns(year) | _schedule_columns()
        self.why_no_spot_price: str | None = None
        try:
            self._columns[SPOT_PRICE] = _spot_eur_per_kwh(may_download=weather == "boptest")
        except InputError as error:
            self.why_no_spot_price = f"This server lacks BOPTEST's spot prices. {error}"
        self.forecast_points = {name: point for name, point in FORECASTS.items() if name in self._columns}
        self.prices = [price for price, name in PRICES.items() if name in self._columns]

    def at(self, names: list[str], time_s: Floats) -> dict[str, Floats]:
        """Weather is interpolated between the rows; everything else holds until the next row."""
        whole_rows, share = np.divmod(time_s / STEP_S, 1)
        row = whole_rows.astype(np.int64) % STEPS_PER_YEAR
        next_row = (row + 1) % STEPS_PER_YEAR
        values = {}
        for name in names:
            column = self._columns[name]
            held = column[row]
            values[name] = held + share * (column[next_row] - held) if name in WEATHER else held
        return values


def _weather_columns(weather: Weather) -> dict[str, Floats]:
    time_s = step_times_s()
    now = {column: weather.at(column, time_s) for column in COLUMN_RANGES}
    sun = sun_direction(time_s, weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h)
    return {
        "HDifHor": now["diffuse_w_m2"],
        "HDirNor": now["direct_normal_w_m2"],
        "HGloHor": now["global_w_m2"],
        "lat": np.full(STEPS_PER_YEAR, np.radians(weather.latitude_deg)),
        "lon": np.full(STEPS_PER_YEAR, np.radians(weather.longitude_deg)),
        "nOpa": now["opaque_cloud_tenths"] / 10,
        "solAlt": np.arcsin(sun.up),
        "solZen": np.arccos(sun.up),
        "TBlaSky": sky_temperature_k(now["outdoor_c"], now["dew_point_c"], now["opaque_cloud_tenths"]),
        "TDewPoi": now["dew_point_c"] + ZERO_C_IN_K,
        "TDryBul": now["outdoor_c"] + ZERO_C_IN_K,
        "winDir": np.radians(now["wind_direction_deg"]),
        "winSpe": now["wind_m_s"],
    }


def _schedule_columns() -> dict[str, Floats]:
    time_s = step_times_s()
    hour = hour_of(time_s)
    by_day = (hour >= DAY_RATE_FROM_H) & (hour < DAY_RATE_UNTIL_H)
    # BOPTEST's tables see the occupants leave one row late, at 07:15, and its discomfort counts that row.
    occupied = is_occupied(time_s) | is_occupied(time_s - STEP_S)
    return {
        PRICES["constant"]: np.full(STEPS_PER_YEAR, CONSTANT_EUR_PER_KWH),
        PRICES["dynamic"]: np.where(by_day, DAY_EUR_PER_KWH, NIGHT_EUR_PER_KWH),
        "EmissionsElectricPower": np.full(STEPS_PER_YEAR, EMISSIONS_KG_PER_KWH),
        "Occupancy[1]": np.where(occupied, OCCUPANTS, 0.0),
        "LowerSetp[1]": np.where(occupied, LOWER_OCCUPIED_K, LOWER_EMPTY_K),
        "UpperSetp[1]": np.where(occupied, UPPER_OCCUPIED_K, UPPER_EMPTY_K),
        "InternalGainsCon[1]": np.where(occupied, FABRIC.occupants_convective_w, 0.0),
        "InternalGainsRad[1]": np.where(occupied, FABRIC.occupants_radiant_w, 0.0),
    }


def _spot_eur_per_kwh(may_download: bool) -> Floats:
    """BOPTEST's series. A server that was not asked for BOPTEST's data stays off the network."""
    if not (may_download or os.environ.get(DATA_VARIABLE) or (cache_folder() / "prices.csv").is_file()):
        raise InputError(
            f"Start it with --weather boptest, which fetches them, or set {DATA_VARIABLE} to a folder "
            "that holds BOPTEST's prices.csv."
        )
    with boptest_file("prices.csv").open(encoding="utf-8") as lines:
        column = next(lines).strip().split(",").index(SPOT_PRICE)
        return np.loadtxt(lines, delimiter=",", usecols=column, max_rows=STEPS_PER_YEAR)
