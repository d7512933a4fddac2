"""What it costs in the bill to know only temperature, wind and global sun.

    python examples/weather_table_cost.py [WEATHER]

WEATHER is an .epw or .mos file, or `boptest` (the default). Its year is cut down to a plain table and read
again. The baseline controller then heats the house in the full year and in the table's.
"""

import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from heatpump_tariff.agents import Baseline, run_episode
from heatpump_tariff.envs import load_weather
from heatpump_tariff.envs.core.calendar import WINTER_MONTHS

ESTIMATED = {
    "sun": ("direct_normal_w_m2", "diffuse_w_m2"),
    "cloud": ("opaque_cloud_tenths",),
    "dew point": ("dew_point_c",),
    "direction": ("wind_direction_deg",),
}


def main(source="boptest"):
    logging.disable(logging.WARNING)
    full = load_weather(source)
    table = as_table(full)
    no_estimates = replace(
        table,
        dew_point_c=full.outdoor_c,
        direct_normal_w_m2=np.zeros_like(full.global_w_m2),
        diffuse_w_m2=full.global_w_m2,
        opaque_cloud_tenths=np.full_like(full.global_w_m2, 5),
    )
    others = {"Table": table, "No estimates": no_estimates}
    for part, names in ESTIMATED.items():
        others[f"Only {part} estimated"] = replace(full, **{name: getattr(table, name) for name in names})
    print("| Month | Full year, EUR |", " | ".join(others), "|")
    for month in (*WINTER_MONTHS, "march", "april"):
        bill = bill_eur(full, month)
        errors = (f"{100 * (bill_eur(weather, month) / bill - 1):+.1f} %" for weather in others.values())
        print(f"| {month.title()} | {bill:.2f} |", " | ".join(errors), "|")


def as_table(weather):
    """The year as it reads from a table with only the three columns and the place."""
    start = pd.Timestamp("2019-01-01", tz="UTC") - pd.Timedelta(hours=weather.utc_offset_h)
    columns = {name: getattr(weather, name) for name in ("outdoor_c", "wind_m_s", "global_w_m2")}
    frame = pd.DataFrame(columns, pd.date_range(start, periods=weather.outdoor_c.size, freq="h", name="time"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        frame.assign(latitude=weather.latitude_deg, longitude=weather.longitude_deg).to_csv(path)
        return load_weather(path)


def bill_eur(weather, month):
    return run_episode(gym.make("HeatPumpTariff-v0", weather=weather, month=month), Baseline()).bill_eur


if __name__ == "__main__":
    main(*sys.argv[1:])
