"""Users' files are read as they were."""

from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from heatpump_tariff.envs import InputError, ReadOptions, load_weather
from heatpump_tariff.envs.files.load import read_load
from heatpump_tariff.envs.files.logs import read_log
from heatpump_tariff.envs.files.prices import read_prices
from heatpump_tariff.envs.files.weather import read_weather_file

from .answers import SAMPLES, assert_as_released

READERS = {
    read_load: ["load", "fluvius", "fluvius_english", "fluvius_older"],
    read_prices: ["prices", "belpex", "entsoe", "entsoe_older"],
    read_log: ["log"],
}


@pytest.mark.parametrize("read", READERS)
def test_each_layout(read):
    assert_as_released(
        read.__name__, {name: read(SAMPLES / "files" / f"{name}.csv") for name in READERS[read]}
    )


def test_a_workbook_that_needs_every_option():
    book = openpyxl.Workbook()
    book.active.append(["Nothing here"])
    sheet = book.create_sheet("Meter")
    sheet.append(["time", "house", "market"])
    for hour in (1, 2, 3, 5, 6, 7):
        sheet.append([f"02/01/2024 {hour:02}:00", f"{hour},250", f"8{hour},125"])
    book.save("meter.xlsx")
    shared = {"date_order": "mdy", "decimal": "comma", "time_zone": "UTC", "stamps": "end", "sheet": "Meter"}
    for_load = ReadOptions(**shared, load_column="house", load_unit="kWh", gaps="zero", year=2024)
    for_prices = ReadOptions(**shared, price_column="market", price_unit="EUR/MWh", gaps="skip", winter=2023)
    answers = {"load": read_load("meter.xlsx", for_load), "prices": read_prices("meter.xlsx", for_prices)}
    assert_as_released("workbook", answers)


def test_weather_files():
    place = "LOCATION,Testville,-,BEL,Own,000000,50.9,4.5,1.0,58"
    epw, mos = [place], ["#1", "double tab1(8760,30)", f"#{place}"]
    for hour in range(8760):
        time, sun_w_m2 = datetime(2019, 1, 1) + timedelta(hours=hour), 100 * (10 < hour % 24 < 15)
        sun = [sun_w_m2, sun_w_m2 / 2, sun_w_m2 * 0.75]
        cells = [time.day / 2, -5, 80, 101325, 0, 0, 250, *sun, 0, 0, 0, 0, 200, 3.5, 5, 4]
        epw.append(",".join(map(str, [2019, time.month, time.day, time.hour + 1, 0, "A7", *cells])))
        mos.append("\t".join(map(str, [3600.0 * hour, *cells])))
    Path("year.epw").write_text("\n".join(epw))
    Path("year.mos").write_text("\n".join(mos))
    years = [read_weather_file("year.epw"), load_weather("year.mos"), load_weather("brussels")]
    assert_as_released("weather", {year.name: [year, year.sha256] for year in years})


@pytest.mark.parametrize("read", [*READERS, read_weather_file])
def test_a_missing_file_raises_the_exported_error(read):
    with pytest.raises(InputError, match="absent"):
        read("absent.epw" if read is read_weather_file else "absent.csv")
