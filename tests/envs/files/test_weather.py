import subprocess
import sys
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
from heatpump_tariff.envs import InputError, load_weather
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.weather.reading import read_weather_file

from .writing import write

LOCATION = "LOCATION,Testville, Upper,-,USA,Own,000000,40.5,-74.25,-5.0,10"


def fields(outdoor_c):
    return f"{outdoor_c},-20,80,101325,0,0,250,100,200,50,0,0,0,0,350,3.5,5,4"


@cache
def epw_lines(year=2019):
    """The temperature is the day of the month, plus a hundredth of the hour."""
    hours = (datetime(year, 1, 1) + timedelta(hours=hour) for hour in range(8784))
    rows = (
        f"{year},{t.month},{t.day},{t.hour + 1},0,A7,{fields(t.day + (t.hour + 1) / 100)}"
        for t in hours
        if t.year == year
    )
    return (LOCATION, "DATA PERIODS,1,1,Data,Sunday,1/1,12/31", *rows)


def changed(folder, rows, **by_field):
    lines = list(epw_lines())
    for row in rows:
        cells = lines[row].split(",")
        for name, value in by_field.items():
            cells[{"outdoor": 6, "infrared": 12, "direction": 20, "cloud": 23}[name]] = value
        lines[row] = ",".join(cells)
    return write(folder, lines, "year.epw")


@pytest.mark.parametrize("year", [2019, 2024])
def test_epw_place_hours_and_leap_day(tmp_path, year):
    weather = read_weather_file(write(tmp_path, epw_lines(year), "year.EPW"))
    assert (weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h) == (40.5, -74.25, -5)
    assert weather.outdoor_c[[0, 1, 59 * 24, 59 * 24 + 1]] == pytest.approx([31.24, 1.01, 28.24, 1.01])
    sun = (weather.global_w_m2, weather.direct_normal_w_m2, weather.diffuse_w_m2)
    rest = (weather.dew_point_c, weather.wind_direction_deg, weather.wind_m_s, weather.opaque_cloud_tenths)
    assert [column[9] for column in (*sun, *rest)] == [100, 200, 50, -20, 350, 3.5, 4]


def test_mos_and_a_resaved_epw_agree_with_the_epw(tmp_path):
    weather = read_weather_file(write(tmp_path, epw_lines(), "year.epw"))
    rows = (
        f"{3600 * hour},{fields(value)}".replace(",", "\t") for hour, value in enumerate(weather.outdoor_c)
    )
    mos = write(tmp_path, ["#1", "double tab1(8760,30)", f"#{LOCATION}", *rows], "year.mos")
    resaved = tmp_path / "resaved.epw"
    resaved.write_text("\r\n".join(epw_lines()).replace(",", ";").replace(".", ","), encoding="utf-16")
    assert read_weather_file(mos).sha256 == read_weather_file(resaved).sha256 == weather.sha256


def test_missing_value_codes(tmp_path):
    path, interpolate = (
        changed(tmp_path, [5], outdoor="99.9", direction="999"),
        ReadOptions(gaps="interpolate"),
    )
    with pytest.raises(InputError, match=r"line 6: outdoor_c is 99\.9.*--gaps interpolate"):
        read_weather_file(path)
    weather = read_weather_file(path, interpolate)
    assert (weather.outdoor_c[4], weather.wind_direction_deg[4]) == pytest.approx((1.04, 350))
    with pytest.raises(InputError, match="25 hours is too long"):
        read_weather_file(changed(tmp_path, range(5, 30), outdoor="99.9"), interpolate)


def test_missing_cloud_comes_from_the_infrared(tmp_path, caplog):
    emissivity = (0.787 + 0.764 * np.log(253.15 / 273.15)) * (1 + 0.0224 * 8 - 0.0035 * 64 + 0.00028 * 512)
    infrared = f"{emissivity * 5.670374e-8 * 273.15**4}"
    weather = read_weather_file(changed(tmp_path, [5], outdoor="0", infrared=infrared, cloud="99"))
    assert weather.opaque_cloud_tenths[3:6] == pytest.approx([4, 8, 4], abs=0.01)
    assert "infrared" in caplog.text


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: lines[1:], "no LOCATION"),
        (lambda lines: ("LOCATION,Town,-,BEL,Own,064510,,4.5,1,10", *lines[1:]), "must end with latitude"),
        (lambda lines: lines[:100], "has 98 hours"),
        (lambda lines: lines[:10] + lines[11:50], "line 11: an hour is missing"),
        (lambda lines: (*lines[:10], lines[10][:30]), "line 11: this row is cut short"),
    ],
)
def test_broken_files(tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        read_weather_file(write(tmp_path, edit(epw_lines()), "year.epw"))


def mos_lines(hours, location=LOCATION):
    """The temperature is a tenth of the hour of the day."""
    rows = (f"{3600 * hour},{fields(hour % 24 / 10)}".replace(",", "\t") for hour in hours)
    return ["#1", "double tab1(8760,30)", f"#{location}", *rows]


@pytest.mark.parametrize("hours", [range(1, 8761), [0, *range(2, 8761)]])
def test_a_year_may_start_an_hour_late_or_skip_its_first_hour(tmp_path, hours):
    weather = read_weather_file(write(tmp_path, mos_lines(hours), "year.txt"))
    assert weather.outdoor_c == pytest.approx(np.arange(8760) % 24 / 10)


def test_absent_hours_are_gaps(tmp_path):
    path = write(tmp_path, epw_lines()[:10] + epw_lines()[12:], "year.csv")
    with pytest.raises(InputError, match=r"line 11.*8758 hours, from 1 January to 31 December.*--gaps"):
        read_weather_file(path)
    assert read_weather_file(path, ReadOptions(gaps="interpolate")).outdoor_c[9:11] == pytest.approx(
        [1.09, 1.1]
    )


def test_wind_directions_past_a_full_turn(tmp_path):
    lines = mos_lines(range(8760))
    for row, degrees in enumerate((360, 370, 999, -10), start=3):
        lines[row] = lines[row].replace("\t350\t", f"\t{degrees}\t")
    assert read_weather_file(write(tmp_path, lines)).wind_direction_deg[:4].tolist() == [360, 10, 279, 350]


@pytest.mark.parametrize(
    "ending",
    [
        "Town,-,BEL,Own,0,51,4.5,1,10,Cfb",
        "Town,-,BEL,Own,0,51.0,4.5,1,0,2",
        "Town,-,BEL,Own,,51.0,4.5,1.0,unknown",
        "Town,-,BEL,Own,064510,51.0,4.5,1.0",
        "Town, Upper,-,BEL,Own,000000,51.0,4.5,1.0,2",
    ],
)
def test_other_location_lines(tmp_path, ending):
    weather = read_weather_file(write(tmp_path, [f"LOCATION,{ending}", *epw_lines()[1:]]))
    assert (weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h) == (51, 4.5, 1)


def test_boptest_year(boptest_data):
    weather = read_weather_file(boptest_data / "Brussels.mos")
    assert (weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h) == (50.9, 4.53, 1)
    table = np.loadtxt(boptest_data / "Brussels.mos", skiprows=2, encoding="latin-1")
    np.testing.assert_array_equal([weather.outdoor_c, weather.global_w_m2], table[:, [1, 8]].T)


def test_weather_and_built_in_contracts_need_no_pandas():
    code = (
        "import sys, heatpump_tariff.envs.files.weather, heatpump_tariff.envs.contracts as contracts;"
        "contracts.load_contract('ddd'); assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_weather_that_stops_the_compressor_gets_a_notice(tmp_path, caplog):
    load_weather(changed(tmp_path, [50], outdoor="-15"))
    assert not caplog.text
    load_weather(changed(tmp_path, [50], outdoor="-23"))
    assert "falls to -23 C" in caplog.text
