"""All that depends on time alone: weather, schedules and prices. Every test of a server shares them."""

import hashlib
import os
from pathlib import Path

import numpy as np

from ...buildings.boptest_house import BOPTEST_HOUSE, FABRIC, OCCUPANTS
from ...buildings.twin.building import boundary_of
from ...buildings.twin.physics import SUBSTEP_S
from ...core.arrays import Floats, Floats32
from ...core.calendar import STEP_S, STEPS_PER_YEAR, YEAR_S, hour_of, step_times_s
from ...core.errors import InputError
from ...files.downloads import BOPTEST_FILES, DATA_VARIABLE, boptest_file, is_cached
from ...household.occupancy import is_occupied
from ...weather.sources import load_weather
from ...weather.year import Weather
from .co2 import LIMIT_PPM, Co2
from .points import FORECASTS, PRICES, SPOT_PRICE, WEATHER
from .station import CLOCK_RATES, weather_columns

CONSTANT_EUR_PER_KWH, DAY_EUR_PER_KWH, NIGHT_EUR_PER_KWH = 0.2535, 0.2666, 0.2383
DAY_RATE_FROM_H, DAY_RATE_UNTIL_H = 7.0, 22.25
EMISSIONS_KG_PER_KWH = 0.167
OCCUPANTS_LATENT_W = 225.0  # only forecast, as the twin has no humidity
LOWER_OCCUPIED_K, UPPER_OCCUPIED_K = 294.15, 297.15
LOWER_EMPTY_K, UPPER_EMPTY_K = 288.15, 303.15


class Tables:
    """One row every 15 minutes, as in BOPTEST. Times past the year's end wrap to January."""

    def __init__(self, weather: str | os.PathLike[str] | Weather) -> None:
        year = load_weather(weather)
        self.weather_name = year.name
        self.co2 = Co2(is_occupied(step_times_s()))
        self._boundary = boundary_of(BOPTEST_HOUSE, year)
        self._columns = weather_columns(year, _boptest_weather_file(weather)) | _schedule_columns()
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
            if name in CLOCK_RATES:
                values[name] += CLOCK_RATES[name] * (time_s % YEAR_S)
        return values

    def surroundings(self, ends_s: Floats, substep_s: float) -> tuple[Floats32, Floats]:
        """The twin's weather inputs, and the share of time at home, for sub-steps that end at these times."""
        # The twin's rows stand for the middles of its own sub-steps, and ours may lie between them.
        whole_rows, share = np.divmod((ends_s - (substep_s + SUBSTEP_S) / 2) / SUBSTEP_S, 1)
        row = whole_rows.astype(np.int64)
        before, after = (self._boundary[rows % len(self._boundary)] for rows in (row, row + 1))
        boundary = before + share[:, None].astype(np.float32) * (after - before)
        quarter_s = ends_s - ends_s % STEP_S  # when people may last have come or gone
        share_since = np.minimum((ends_s - quarter_s) / substep_s, 1.0)
        return boundary, share_since * is_occupied(quarter_s) + (1 - share_since) * is_occupied(
            quarter_s - STEP_S
        )


def _boptest_weather_file(weather: str | os.PathLike[str] | Weather) -> Path | None:
    """BOPTEST's own weather file, if `weather` names it or a copy of it."""
    if weather == "boptest":
        return boptest_file("Brussels.mos")
    if isinstance(weather, Weather) or not (path := Path(weather).expanduser()).is_file():
        return None
    _, sha256 = BOPTEST_FILES["Brussels.mos"]
    return path if hashlib.sha256(path.read_bytes()).hexdigest() == sha256 else None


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
        "InternalGainsLat[1]": np.where(occupied, OCCUPANTS_LATENT_W, 0.0),
        "UpperCO2[1]": np.full(STEPS_PER_YEAR, LIMIT_PPM),
    }


def _spot_eur_per_kwh(may_download: bool) -> Floats:
    """BOPTEST's series. A server that was not asked for BOPTEST's data stays off the network."""
    if not (may_download or os.environ.get(DATA_VARIABLE) or is_cached("prices.csv")):
        raise InputError(
            f"Start it with --weather boptest, which fetches them, or set {DATA_VARIABLE} to a folder "
            "that holds BOPTEST's prices.csv."
        )
    with boptest_file("prices.csv").open(encoding="utf-8") as lines:
        column = next(lines).strip().split(",").index(SPOT_PRICE)
        return np.loadtxt(lines, delimiter=",", usecols=column, max_rows=STEPS_PER_YEAR)
