"""Following a message's advice never gives a wrong number, and never gives the same message again.

One household's day is written in every combination of layout, time spelling and damage. A user who knows
what the file holds then follows each flag that a refusal offers, until the file reads.
"""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.load import read_load
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.files.prices import read_prices

from .writing import step, write

TIMES = pd.date_range("2019-02-01", periods=96, freq="15min", tz="Europe/Brussels")
TRUTH = np.repeat([1.25, 2.5, 1.125, 3.75, 1.5, 2.25], [2, 22, 2, 30, 2, 38])
CHANGES = np.flatnonzero(np.diff(TRUTH, prepend=0, append=0))

# Each gives the header, the cells of the rows for a value, and what the user knows.
LOADS = {
    "power": ("load", lambda kw, _: [f"{kw}"], {"load_unit": "kW"}),
    "thousands": ("W", lambda kw, _: [f"{1000 * kw:,.0f}"], {"decimal": "point"}),
    "columns": ("a (kW);b (kW)", lambda kw, _: [f"9;{kw}"], {"load_column": "b (kW)"}),
    "sensors": ("entity_id;kW", lambda kw, _: ["car;9", f"house;{kw}"], {"load_series": "house"}),
    "energy": ("day;night", lambda kw, _: [f"{kw / 8};{kw / 8}"], {"load_unit": "kWh"}),
    "readings": ("meter", lambda _, kwh: [f"{4000 + kwh:.5f}"], {"load_unit": "kWh"}),
}
PRICES = {
    "price": ("price", lambda eur, _: [f"{100 * eur}"], {"price_unit": "ct/kWh"}),
    "countries": (
        "Country;EUR/kWh",
        lambda eur, _: ["France;9", f"Belgium;{eur}"],
        {"price_series": "Belgium"},
    ),
}
STAMPS = {
    "plain": ("time", lambda time: f"{time:%Y-%m-%d %H:%M}", {}),
    "day first": ("time", lambda time: f"{time:%d/%m/%Y %H:%M}", {"date_order": "dmy"}),
    "abroad": (
        "time (IST)",
        lambda time: f"{time.tz_convert('Asia/Kolkata'):%F %R}",
        {"time_zone": "Asia/Kolkata"},
    ),
}
ROWS = {
    "whole": np.arange(96),
    "changes only": np.union1d(CHANGES[:-1], [CHANGES[0] + 1, CHANGES[3] - 1, 94, 95]),
    "outage": np.delete(np.arange(96), [10, 11]),
}
# A row's energy cannot be logged by its changes.
CASES = [
    case
    for case in itertools.product(LOADS | PRICES, STAMPS, ROWS)
    if not (case[0] == "energy" and case[2] == "changes only")
]


def outcomes(read, path, knowledge, options, seen=()):
    """What each way of following the advice ends in. A condition in brackets is one that the user checks."""
    try:
        yield read(path, ReadOptions(**options))
    except InputError as error:
        message = str(error)
    else:
        return
    assert message not in seen
    offers = [("gaps", value) for value in re.findall(r"--gaps (\w+)(?! \(if nothing was used)\b", message)]
    offers += [(name, value) for name, value in knowledge.items() if f"--{name.replace('_', '-')}" in message]
    assert offers, message
    for name, value in offers:
        assert options.get(name) != value, message
        yield from outcomes(read, path, knowledge, options | {name: value}, (*seen, message))


@pytest.mark.parametrize(("layout", "stamps", "rows"), CASES)
def test_advice_leads_to_the_right_numbers(tmp_path, layout, stamps, rows):
    header, cells, knows_values = (LOADS | PRICES)[layout]
    time_name, spell, knows_times = STAMPS[stamps]
    before_kwh = (np.cumsum(TRUTH) - TRUTH) / 4
    lines = [
        f"{spell(TIMES[row])};{cell}" for row in ROWS[rows] for cell in cells(TRUTH[row], before_kwh[row])
    ]
    path = write(tmp_path, [f"{time_name};{header}", *lines])
    read = read_load if layout in LOADS else read_prices
    days = [year[step(2, 1) : step(2, 2)] for year in outcomes(read, path, knows_values | knows_times, {})]
    for day in days:
        assert day[~np.isnan(day)] == pytest.approx(TRUTH[~np.isnan(day)])
    assert max(np.isfinite(day).sum() for day in days) >= 95


def test_a_long_gap_is_not_to_be_filled(tmp_path):
    path = write(
        tmp_path, ["time,kW", *(f"2019-01-{day} 0{hour}:00,1" for day in (14, 20) for hour in range(3))]
    )
    with pytest.raises(
        InputError, match=r"runs from 2019-01-14 00:00 to 2019-01-20 03:00.*or pass --gaps skip"
    ):
        read_load(path)
