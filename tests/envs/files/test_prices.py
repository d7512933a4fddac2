import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.files.prices import read_prices

from .writing import SAMPLES, belgian_times, covered, plain_lines, step, write

HOURS = belgian_times("2024-01-16 00:00", "2024-01-16 03:00", "h")


@pytest.mark.parametrize("name", ["entsoe.csv", "entsoe_older.csv", "belpex.csv", "prices.csv"])
def test_samples(name):
    prices = read_prices(SAMPLES / name)
    assert covered(prices) == pytest.approx(np.repeat([0.0855, 0.10225, -0.0041, 1.25075], 4))
    assert prices[step(1, 15, 23)] == pytest.approx(0.0855)


@pytest.mark.parametrize(("day", "hours"), [("2019-03-31", [0, 1, 1, 2]), ("2019-10-27", [0, 1, 2.5, 4])])
def test_entsoe_labels_around_a_clock_change(tmp_path, day, hours):
    lines = ['"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"']
    for row, start in enumerate(belgian_times(day, f"{day} 05:00")):
        ends = (start, start + pd.Timedelta(minutes=15))
        stamps = (f"{t:%d/%m/%Y %H:%M:%S}" + (f" ({t:%Z})" if t.hour in (2, 3) else "") for t in ends)
        lines.append(f'"{" - ".join(stamps)}","BZN|BE","{row // 4}"')
    assert 1000 * covered(read_prices(write(tmp_path, lines)))[:16] == pytest.approx(np.repeat(hours, 4))


@pytest.mark.parametrize(
    ("day", "rows", "expected"),
    [
        ("31.03.2019", [(1, 10), (2, 20), (3, 30)], 20),
        ("31.03.2019", [(1, 10), (2, ""), (3, 30)], 10),
        ("31.03.2019", [(1, 10), (3, 30)], 10),
        ("27.10.2019", [(1, 10), (2, 20), (2, 24), (3, 30)], 22),
        ("27.10.2019", [(1, 10), (2, 20), (3, 30)], 20),
    ],
)
def test_every_known_form_of_the_older_entsoe_clock_changes(tmp_path, day, rows, expected):
    lines = [f"{day} 0{hour}:00 - {day} 0{hour + 1}:00,{price},EUR" for hour, price in rows]
    path = write(tmp_path, ["MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|BE", *lines])
    assert 1000 * covered(read_prices(path)) == pytest.approx(np.repeat([10, expected, 30], 4))


def test_hours_that_turn_into_quarter_hours(tmp_path):
    times = belgian_times("2019-01-14", "2019-01-15", "h").append(belgian_times("2019-01-15", "2019-01-16"))
    prices = read_prices(write(tmp_path, plain_lines(times, range(120), "time,EUR/MWh")))
    assert 1000 * covered(prices) == pytest.approx([*np.repeat(range(24), 4), *range(24, 120)])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("price_eur_per_kwh", 5),
        ("Prijs (€/kWh)", 5),
        ("c€/kWh", 0.05),
        ("eurocent per kWh", 0.05),
        ("€/MWh", 0.005),
    ],
)
def test_units_in_the_header(tmp_path, name, expected):
    assert covered(read_prices(write(tmp_path, plain_lines(HOURS, [5] * 3, f"time,{name}"))))[0] == expected


@pytest.mark.parametrize("header", ["time,price", "Date,Euro"])
def test_a_unit_is_never_guessed(tmp_path, header):
    path = write(tmp_path, plain_lines(HOURS, [0.25] * 3, header))
    with pytest.raises(InputError, match=r"line 2.*--price-unit"):
        read_prices(path)
    assert covered(read_prices(path, ReadOptions(price_unit="eur/kwh")))[0] == 0.25


@pytest.mark.parametrize(
    ("header", "values", "options", "message"),
    [
        ("time,price", [80, 90, 70], {"price_unit": "EUR/kWh"}, "more than 10 EUR/kWh"),
        ("time,EUR/m3", [1, 2, 1], {"price_unit": "EUR/kWh"}, "not a price of electricity"),
        ("time,GBP/MWh", [80, 90, 70], {}, "not in euros"),
        ("time,EUR/MWh", [80, "n/e", 70], {"gaps": "zero"}, "line 3.*interpolate or --gaps skip"),
    ],
)
def test_refusals(tmp_path, header, values, options, message):
    with pytest.raises(InputError, match=message):
        read_prices(write(tmp_path, plain_lines(HOURS, values, header)), ReadOptions(**options))
