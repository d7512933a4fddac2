"""What it costs in the bill to know only temperature, wind and global sun.

A full year is cut down to a plain table and read again. The baseline controller then heats the house in the
full year and in the table's.
"""

import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...agents import Baseline, run_episode
from ...envs import Weather, load_weather
from ...envs.core.calendar import WINTER_MONTHS
from ...envs.env import HeatPumpTariffEnv
from .tables import markdown_table, publish, study_parser

ESTIMATED = {
    "sun": ("direct_normal_w_m2", "diffuse_w_m2"),
    "cloud": ("opaque_cloud_tenths",),
    "dew point": ("dew_point_c",),
    "direction": ("wind_direction_deg",),
}


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("weather", nargs="?", default="boptest", help="an .epw or .mos file")
    given = parser.parse_args()
    logging.disable(logging.WARNING)  # the reader's notices of what it estimates
    full = load_weather(given.weather)
    table = as_table(full)
    no_estimates = replace(
        table,
        dew_point_c=full.outdoor_c,
        direct_normal_w_m2=np.zeros_like(full.global_w_m2),
        diffuse_w_m2=full.global_w_m2,
        opaque_cloud_tenths=np.full_like(full.global_w_m2, 5),
    )
    others = {"All four estimated": table, "With constants for them": no_estimates}
    for part, names in ESTIMATED.items():
        others[f"Only {part} estimated"] = replace(full, **{name: getattr(table, name) for name in names})
    bills_eur = {month: bill_eur(full, month) for month in (*WINTER_MONTHS, "march", "april")}
    rows = []
    for name, weather in others.items():
        errors = [100 * (bill_eur(weather, month) / full_eur - 1) for month, full_eur in bills_eur.items()]
        rows.append([name, f"{min(errors):+z.1f} to {max(errors):+z.1f}"])
    publish("weather-table-cost", markdown_table(["", "Error in a month's bill, %"], rows), given.write)


def as_table(weather: Weather) -> Weather:
    """The year as it reads from a table with only the three columns and the place."""
    start = pd.Timestamp("2019-01-01", tz="UTC") - pd.Timedelta(hours=weather.utc_offset_h)
    columns = {name: getattr(weather, name) for name in ("outdoor_c", "wind_m_s", "global_w_m2")}
    frame = pd.DataFrame(columns, pd.date_range(start, periods=weather.outdoor_c.size, freq="h", name="time"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        frame.assign(latitude=weather.latitude_deg, longitude=weather.longitude_deg).to_csv(path)
        return load_weather(path)


def bill_eur(weather: Weather, month: str) -> float:
    return run_episode(HeatPumpTariffEnv(weather=weather, month=month), Baseline()).bill_eur


if __name__ == "__main__":
    main()
