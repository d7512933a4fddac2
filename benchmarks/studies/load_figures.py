"""Generated loads beside two metered Belgian ones."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...envs import load_weather
from ...envs.core.arrays import Floats
from ...envs.core.calendar import month_of, step_times_s
from ...envs.household.load import GeneratedLoad
from .tables import markdown_table, publish, real_data, study_parser

MONTH = month_of(step_times_s())
AT_HOME = np.ones(35_040, dtype=bool)  # both meters show use all day
PV_KW = 3.0  # gives about the metered panels' yearly energy; their size is not published


def by_clock(power_kw: "pd.Series[float]") -> Floats:
    """The year's 35,040 steps in Belgian clock time, without 29 February."""
    power_kw = power_kw.tz_convert("Europe/Brussels").tz_localize(None)
    power_kw = power_kw.resample("15min").mean().ffill()
    return np.asarray(power_kw.loc[pd.DatetimeIndex(power_kw.index).strftime("%m-%d") != "02-29"], float)


def metered_kw(folder: Path) -> tuple[Floats, Floats, Floats]:
    """The net power of the household without panels, and of the one with them, and the latter's own use."""
    plain = pd.Series(json.loads((folder / "household_2023.json").read_text()))
    plain.index = pd.to_datetime(plain.index.astype("int64"), unit="ms", utc=True)
    solar = json.loads((folder / "household_with_pv_2024.json").read_text())
    solar = pd.DataFrame(solar["data"], pd.to_datetime(solar["index"], utc=True), solar["columns"])
    net = solar.electricity_delivered - solar.electricity_exported
    return by_clock(4 * plain), by_clock(4 * net), by_clock(4 * (net + solar.electricity_produced))


def figures(power_kw: Floats) -> dict[str, Any]:
    offtake_kw = np.maximum(power_kw, 0)
    by_hour_kw = offtake_kw.reshape(365, 24, 4).mean(axis=(0, 2))
    return {
        "Offtake, kWh": offtake_kw.sum() / 4,
        "Injection, kWh": (offtake_kw - power_kw).sum() / 4,
        "Mean of the monthly peaks, kW": np.mean([offtake_kw[month == MONTH].max() for month in range(12)]),
        "Median offtake, kW": np.median(offtake_kw),
        "99th percentile, kW": np.percentile(offtake_kw, 99),
        "Mean from 01:00 to 06:00, kW": by_hour_kw[1:6].mean(),
        "Mean from 17:00 to 20:00, kW": by_hour_kw[17:20].mean(),
        "Mean from November to February, kW": offtake_kw[(MONTH >= 10) | (MONTH < 2)].mean(),
        "Correlation with the step before": np.corrcoef(offtake_kw[1:], offtake_kw[:-1])[0, 1],
    }


def comparison(folder: Path) -> pd.DataFrame:
    """A column for each meter, and beside it the median of ten generated loads with the same yearly use."""
    plain_kw, net_kw, use_kw = metered_kw(folder)
    columns: dict[str, Any] = {}
    for name, real_kw, own_kw, pv_kw in ("2023", plain_kw, plain_kw, 0), ("2024, PV", net_kw, use_kw, PV_KW):
        loads = [GeneratedLoad(seed, own_kw.sum() / 4, pv_kw=pv_kw) for seed in range(1000, 1010)]
        ours = [figures(load.power_kw(load_weather(f"year:{load.seed}"), AT_HOME)) for load in loads]
        columns |= {f"Metered {name}": figures(real_kw), f"Generated {name}": pd.DataFrame(ours).median()}
    return pd.DataFrame(columns)


def main() -> None:
    docs, table = study_parser(__doc__).parse_args().write, comparison(real_data("homes"))
    rows = [
        [name, *(f"{value:,.{0 if 'kWh' in name else 2}f}" for value in table.loc[name])]
        for name in table.index
    ]
    publish("load-figures", markdown_table(["", *table.columns], rows), docs)


if __name__ == "__main__":
    main()
