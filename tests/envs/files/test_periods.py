"""When rows are: zones, days that count straight through, ends, uneven rows, and months that are not used."""

import pickle

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.load import read_load
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.files.prices import read_prices

from .writing import belgian_times, covered, plain_lines, step, write


def hours_from(load_kw, *when):
    return covered(load_kw[step(*when) :: 4]).tolist()


@pytest.mark.parametrize(
    ("name", "hour"),
    [
        ("MTU (EET/EEST)", 9),
        ("time (WET/WEST)", 11),
        ("time [Europe/London]", 11),
        ("time (CET/CEST)", 10),
        ("DateTimeUTC", 12),
        ("time_utc", 12),
        ("time (UTC+01:00)", 11),
        ("time (GMT-3)", 15),
    ],
)
def test_a_zone_in_the_header(tmp_path, name, hour):
    load_kw = read_load(write(tmp_path, [f"{name},kW", "2019-07-16 10:00,1", "2019-07-16 11:00,2"]))
    assert (load_kw[step(7, 16, hour)], load_kw[step(7, 16, hour + 1)]) == (1, 2)


@pytest.mark.parametrize(
    "lines",
    [
        ["Time zone:,UTC", "time,kW", "2019-01-20 09:00,1", "2019-01-20 10:00,2"],
        ["All times are in UTC", "time,kW", "2019-01-20 09:00,1", "2019-01-20 10:00,2"],
        ["date,time (UTC),kW", "2019-01-20,09:00,1", "2019-01-20,10:00,2"],
        ["time,timezone,kW", "2019-01-20 11:00,EET,1", "2019-01-20 12:00,EET,2"],
        ["date,start,kW", "2019-01-20,2019-01-20 10:00,1", "2019-01-20,2019-01-20 11:00,2"],
        ["day,start,kW", "2019-01-20 00:00,2019-01-20 10:00,1", "2019-01-20 00:00,2019-01-20 11:00,2"],
        ["date,hours,kW", "2019-01-20,10\xa0-\xa011,1", "2019-01-20,11 - 12,2"],
        ["date,hours,kW", "2019-01-20,10:00-11:00,1", "2019-01-20,11:00-12:00,2"],
        ["period,kW", "2019-01-20 10:00 - 11:00,1", "2019-01-20 11:00 - 12:00,2"],
        ["DateTo,DateFrom,kW", "2019-01-20 11:00,2019-01-20 10:00,1", "2019-01-20 12:00,2019-01-20 11:00,2"],
        ["von,bis,kW", "20.01.2019 10:00,19.01.2019 11:00,1", "20.01.2019 11:00,20.01.2019 12:00,2"],
        ["1547974800,1 kW", "1547978400,2 kW"],
        ["time,kW", "2019-01-20 10:00,1", "2019-01-20 11:00,2", ",", ",3"],
        ["Datum_Startuur,kW", "2019-01-20T10:00:00.000Z,1", "2019-01-20T11:00:00.000Z,2"],
        ['{"columns": ["kW"], "index": ["2019-01-20T09:00Z", "2019-01-20T10:00Z"], "data": [[1], [2]]}'],
        ['[{"time": "2019-01-20 10:00", "kW": 1}, {"time": "2019-01-20 11:00", "kW": 2}]'],
        ['{"kW": {"1547974800000": 1, "1547978400000": 2}}'],
    ],
)
def test_ways_to_say_when(tmp_path, lines):
    load_kw = read_load(write(tmp_path, lines))
    assert load_kw[step(1, 20, 10) :][:8].tolist() == covered(load_kw).tolist() == [1] * 4 + [2] * 4


@pytest.mark.parametrize(
    ("named", "given", "hour"),
    [("CET/CEST", "UTC", 10), ("EET", "UTC", 9), ("CET", "UTC+1", 11), ("GMT+1", "Europe/Brussels", 10)],
)
def test_the_flag_settles_only_what_the_header_leaves_open(tmp_path, named, given, hour):
    path = write(tmp_path, [f"time ({named}),kW", "2019-07-16 10:00,1", "2019-07-16 11:00,2"])
    assert read_load(path, ReadOptions(time_zone=given))[step(7, 16, hour)] == 1


def test_an_offset_in_the_header_yields_to_clock_changes_in_the_rows(tmp_path):
    lines = plain_lines(belgian_times("2019-03-31", "2019-03-31 05:00", "h"), range(4), "Date (GMT+1),kW")
    assert hours_from(read_load(write(tmp_path, lines)), 3, 31) == [0, 1, 1, 2, 3]


def test_a_wrong_offset_among_right_ones(tmp_path, caplog):
    rows = [f"2019-01-20T0{hour}:00+0{int(hour != 2)}:00,{hour}" for hour in range(5)]
    assert hours_from(read_load(write(tmp_path, ["time,kW", *rows])), 1, 20) == [0, 1, 2, 3, 4]
    assert "line 4: this offset" in caplog.text


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("time", lambda day, hour: f"{day} {hour % 24}:00"),
        ("time", lambda day, hour: f"{day} {hour}:00"),
        ("time", lambda day, hour: pd.Timestamp(day) + pd.Timedelta(hours=hour)),
        ("date,hours", lambda day, hour: f"{day},{hour:02} - {hour + 1:02}"),
        ("date,hour", lambda day, hour: f"{day},{hour + 1}"),
    ],
)
def test_a_clock_change_day_that_counts_straight_through(tmp_path, header, label, direction):
    for month, day, hours, expected in (
        (10, 27, 25, [0, 1, 2.5, *range(4, 25)]),
        (3, 31, 23, [0, 1, 1, *range(2, 23)]),
    ):
        date = pd.Timestamp(2019, month, day)
        rows = [f"{label(date.date(), hour)},{hour}" for hour in range(hours)]
        rows += [f"{label((date + pd.Timedelta(days=1)).date(), hour)},50" for hour in range(24)]
        load_kw = read_load(write(tmp_path, [f"{header},kW", *rows[::direction]]))
        assert hours_from(load_kw, month, day) == expected + [50] * 24


def test_ends_that_all_lie_before_their_starts(tmp_path):
    lines = ["from,to,kW", "2019-01-20 11:00,2019-01-20 10:00,1", "2019-01-20 12:00,2019-01-20 11:00,2"]
    with pytest.raises(InputError, match="line 2: this row's end is not after its start"):
        read_load(write(tmp_path, lines))


@pytest.mark.parametrize("gaps", [None, "zero", "interpolate"])
def test_a_log_of_changes_holds_each_value(tmp_path, gaps):
    changes = {"00:00": 6, "00:10": 6, "00:20": 3, "20:00": 0, "20:10": 0, "20:20": 0, "30:00": 1, "45:00": 1}
    path = write(tmp_path, ["time,kW", *(f"2019-01-20 10:{time},{kw}" for time, kw in changes.items())])
    assert covered(read_load(path, ReadOptions(gaps=gaps))) == pytest.approx([3 + 3 * 20 / 900, 1, 1])


def test_zero_fills_only_the_part_of_a_quarter_that_is_missing(tmp_path):
    lines = plain_lines(
        belgian_times("2019-01-20", "2019-01-20 00:30", "5min"), [3, "unavailable", 3, 3, 3, 3]
    )
    assert covered(read_load(write(tmp_path, lines), ReadOptions(gaps="zero"))) == pytest.approx([2, 3])


@pytest.mark.parametrize("reader", [read_load, read_prices])
@pytest.mark.parametrize(
    "fault",
    ["2018-12-31 10:00,lots", "2018-12-31 10:00,1e9", "2018-12-31 09:00,2", "2018-12-32 10:00,1", "later,1"],
)
def test_a_fault_stops_the_read_only_where_it_is_used(tmp_path, reader, fault):
    lines = plain_lines(belgian_times("2018-12-31", "2019-01-03", "h"), [1] * 72, "time,value")
    lines[11] = fault
    path, units = write(tmp_path, lines), {"load_unit": "kW", "price_unit": "EUR/kWh"}
    assert covered(reader(path, ReadOptions(year=2019, **units))).tolist() == [1] * 192
    with pytest.raises(InputError, match=r"(line|and) 12\b") as raised:
        reader(path, ReadOptions(year=2018, **units))
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_empty_days_after_the_data_are_not_part_of_the_file(tmp_path, caplog):
    lines = plain_lines(belgian_times("2019-01-20", "2019-01-23", "h"), [5] * 24 + [""] * 48, "time,ct/kWh")
    assert np.flatnonzero(read_prices(write(tmp_path, lines)) == 0.05).tolist() == [
        *range(step(1, 20), step(1, 21))
    ]
    assert "only from 2019-01-20 00:00 to 2019-01-20 23:00" in caplog.text


def test_real_prices_with_wrong_offsets_and_an_empty_end(homes_data):
    for year, days in ((2022, 365), (2023, 315)):
        path = homes_data / f"day_ahead_{year}.csv"
        prices = read_prices(path)
        assert covered(prices).size == 96 * days
        assert np.nanmean(prices) == pytest.approx(
            pd.read_csv(path, skiprows=1).iloc[:, 1].mean() / 1000, rel=0.02
        )
