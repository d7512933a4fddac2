"""Files in other shapes than a row for each time, and files that hold something else than they seem to."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pvlib
import pytest
from heatpump_tariff.envs import Contract, InputError, ReadOptions, load_weather
from heatpump_tariff.envs.files.dates import choose_sources
from heatpump_tariff.envs.files.load import read_load, read_net_load
from heatpump_tariff.envs.files.prices import read_prices

from .writing import covered, plain_lines, step, write

EVENING = step(1, 15, 18)  # Tuesday 16 January 2024 serves 15 January
HOURS = pd.date_range("2024-01-16 18:00", periods=3, freq="h", tz="Europe/Brussels")
ROWS = [{"start": time.isoformat(), "price": price} for time, price in zip(HOURS, (80, 90, 100), strict=True)]
IN_MWH = ReadOptions(price_unit="EUR/MWh")


def in_ms(time):
    return int(1000 * time.timestamp())


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, ROWS)),
        json.dumps({"links": [{"self": "x"}], "result": {"rows": ROWS}}),
        json.dumps([{"deliveryStart": row["start"], "perArea": {"BE": row["price"]}} for row in ROWS]),
        json.dumps({"hourly": {"time": [row["start"] for row in ROWS], "price": [80, 90, 100]}}),
        json.dumps({"today": ROWS[:2], "tomorrow": ROWS[2:]}),
        json.dumps({"series": [[in_ms(time), row["price"]] for time, row in zip(HOURS, ROWS, strict=True)]}),
        json.dumps(
            {
                "data": [
                    {"end_timestamp": in_ms(t) + 3_600_000, "start_timestamp": in_ms(t), "marketprice": price}
                    for t, price in zip(HOURS, (80, 90, 100), strict=True)
                ]
            }
        ),
    ],
)
def test_rows_are_found_at_any_depth_of_json(tmp_path, text):
    prices = read_prices(write(tmp_path, [text], "prices.json"), IN_MWH)
    assert prices[EVENING : EVENING + 12 : 4] == pytest.approx([0.08, 0.09, 0.1])


@pytest.mark.parametrize(
    "slots",
    [
        [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"Hour {hour}" for hour in range(1, 25)],
    ],
)
def test_a_day_in_each_row(tmp_path, slots):
    days = [f"2024-01-{day};{';'.join(str(day * 10 + hour) for hour in range(24))};999" for day in (16, 17)]
    prices = read_prices(write(tmp_path, [f"Date;{';'.join(slots)};Mean", *days]), IN_MWH)
    assert prices[[step(1, 15), EVENING, step(1, 16)]] == pytest.approx([0.160, 0.178, 0.170])
    assert covered(prices).size == 192
    if ":" in slots[0]:
        lines = [";".join(line.split(";")[::-1]) for line in (f"Date;{';'.join(slots)};Mean", *days)]
        path = write(tmp_path, [lines[0], lines[1].removeprefix("999"), lines[2]])
        assert read_prices(path, IN_MWH) == pytest.approx(prices, nan_ok=True)


@pytest.mark.parametrize(("end", "remark"), [("14:59", ""), ("14", ""), ("15:00", ";estimated")])
def test_an_end_may_name_the_last_second_and_a_row_may_have_a_remark(tmp_path, end, remark):
    minute, rest = int(end[:2]), end[2:]
    rows = [f"16.01.2024 18:{15 * n:02};16.01.2024 18:{15 * n + minute}{rest};0,{n + 1}" for n in range(3)]
    load_kw = read_load(write(tmp_path, ["from;to;use (kWh)", *rows[:2], rows[2] + remark]))
    assert load_kw[EVENING : EVENING + 3] == pytest.approx([0.4, 0.8, 1.2])


def test_a_second_table_is_named(tmp_path):
    title = ["Meter;From;To;Code", "X1;16.01.2024;17.01.2024;1"]
    rows = ["time;load_kw", *(f"2024-01-16 {hour:02}:00;0,4" for hour in range(9))]
    with pytest.raises(InputError, match="line 13: a second table"):
        read_load(write(tmp_path, [*title, *rows, *title, *rows]))


@pytest.mark.parametrize("name", ["sensor.house_energy_today", "sensor.house"])
def test_a_counter_that_starts_again_each_day_is_no_use(tmp_path, name):
    times = pd.date_range("2024-01-15", periods=72, freq="h", tz="Europe/Brussels")
    rows = [f"{name},{0.4 * time.hour:.1f},{time.tz_convert('UTC').isoformat()}" for time in times]
    load_kw = read_load(
        write(tmp_path, ["entity_id,state,last_changed", *rows]), ReadOptions(load_unit="kWh")
    )
    assert covered(load_kw).size > 280 and covered(load_kw) == pytest.approx(0.4)


@pytest.mark.parametrize("names", ["Import cost,Export price", "unit_load_cost,unit_prod_price"])
def test_the_selling_price_is_not_the_buying_price(tmp_path, names):
    path = write(tmp_path, [f"time,{names}", *(f"{row['start']},0.30,0.04" for row in ROWS)])
    if "Import" in names:
        path.write_text(path.read_text().replace("cost", "cost (EUR/kWh)"))
    options = ReadOptions(price_unit="EUR/kWh")
    assert read_prices(path, options)[EVENING] == 0.3
    assert read_prices(path, options, selling=True)[EVENING] == 0.04


@pytest.mark.parametrize("read", [read_load, read_net_load])
@pytest.mark.parametrize(
    ("name", "kind"),
    [("Solar energy produced", "production"), ("Opbrengst", "production"), ("Einspeiser", "injection")],
)
def test_what_a_home_makes_is_not_what_it_uses(tmp_path, read, name, kind):
    with pytest.raises(InputError, match=f"only {kind}"):
        read(write(tmp_path, plain_lines(HOURS, [500, 900, 800], f"time,{name} (Wh)")))


def test_times_from_just_after_midnight_to_midnight_are_ends(tmp_path, caplog):
    times = pd.date_range("2024-01-16 00:30", periods=48, freq="30min")
    rows = plain_lines(times, np.where(times == "2024-01-16 18:30", 3000, 300), "Horodate,Valeur")
    path = write(tmp_path, ["Compteur,Type,Unite", "0,Courbe de charge,W", *rows])
    assert read_load(path)[EVENING - 1 : EVENING + 3] == pytest.approx([0.3, 3, 3, 0.3])
    assert "--stamps start" in caplog.text
    assert read_load(path, ReadOptions(stamps="start"))[EVENING + 2] == 3


def test_prices_in_a_wrong_unit_or_currency_do_not_pass_in_silence(tmp_path, caplog):
    read_prices(write(tmp_path, plain_lines(HOURS, [0.08, 0.09, 0.1], "time,price")), IN_MWH)
    assert "Check their unit" in caplog.text
    rows = ["entity_id,state,last_changed", *(f"sensor.spot_sek,1.2,{row['start']}" for row in ROWS)]
    with pytest.raises(InputError, match="not in euros"):
        read_prices(write(tmp_path, rows), ReadOptions(price_unit="EUR/kWh"))


def test_twelve_gapless_months_cover_every_day_on_its_weekday():
    weekdays = pd.date_range("2019-01-01", periods=365).day_of_week
    for start in pd.date_range("2024-03-01", "2025-02-28", freq="5D"):
        first, end = (int(day.timestamp()) // 900 for day in (start, start + pd.DateOffset(years=1)))
        sources = choose_sources(range(first, end), ReadOptions())[0]
        assert sources.min() >= 0, start
        assert ((start.weekday() + sources[::96] // 96) % 7 == weekdays).all()


def test_tmy3_reads_as_in_pvlib():
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    weather, (table, place) = load_weather(path), pvlib.iotools.read_tmy3(path)
    assert (weather.latitude_deg, weather.utc_offset_h) == (place["latitude"], place["TZ"])
    for ours, theirs in ("outdoor_c", "temp_air"), ("global_w_m2", "ghi"), ("wind_m_s", "wind_speed"):
        assert np.roll(getattr(weather, ours), -1) == pytest.approx(table[theirs].to_numpy())


YEAR = pd.date_range("2019-01-01", periods=8760, freq="h")


def test_a_typical_year_takes_each_month_from_another_year(tmp_path):
    rows = [f"{2005 + t.month * 7 % 12}{t:%m%d:%H%M},{t.month},{200 * (t.hour == 12)},3" for t in YEAR]
    title = ["Latitude (decimal degrees): 50.8", "Longitude (decimal degrees): 4.4"]
    weather = load_weather(write(tmp_path, [*title, "time(UTC),T2m,G(h),WS10m", *rows]))
    assert weather.latitude_deg == 50.8 and list(weather.outdoor_c[360::730]) == list(range(1, 13))
    assert weather.global_w_m2[13] == 200


def test_a_table_with_spaces_and_symbols(tmp_path):
    rows = [
        f"{t.month:2} {t.day:2} {t.hour + 1:2} {t.month:5.1f} 2.0 4 {90 * (t.hour == 12):3} 0" for t in YEAR
    ]
    weather = load_weather(write(tmp_path, ["Ein Jahr", "MM DD HH     t  WG N   B D", "***", *rows], "a.dat"))
    assert list(weather.outdoor_c[360::730]) == list(range(1, 13))
    assert weather.global_w_m2[13] == 90 and weather.opaque_cloud_tenths[0] == 5


def test_real_weather_meets_the_prices_of_its_own_days(tmp_path):
    times = pd.date_range("2022-01-01", periods=8761, freq="h")
    rows = plain_lines(times, [f"{t.day},3,0" for t in times], "time,temperature_c,wind_m_s,global_w_m2")
    weather = load_weather(write(tmp_path, rows, "weather.csv"))
    prices = read_prices(write(tmp_path, plain_lines(times[:-1], times.day[:-1], "time,price")), IN_MWH)
    assert weather.outdoor_c[12] == 1 != 1000 * prices[48]
    env = gym.make("HeatPumpTariff-v0", weather=weather, contract=Contract("own", series_eur_per_kwh=prices))
    env.reset()
    assert env.unwrapped.episode.weather.outdoor_c[12::24] == pytest.approx(1000 * prices[48::96])
