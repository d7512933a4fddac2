"""Which values of a table are the load: columns, registers, series, units and running readings."""

import json

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.load import read_load, read_net_load
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.files.prices import read_prices

from .writing import belgian_times, covered, plain_lines, step, write

QUARTERS = belgian_times("2019-01-20", "2019-01-21")


def table(folder, header, rows, each=1):
    """`each` rows for each quarter-hour."""
    return write(folder, plain_lines(QUARTERS.repeat(each)[: len(rows)], rows, f"time,{header}"))


@pytest.mark.parametrize(
    ("header", "rows", "each"),
    [
        ("Afname dag (kWh),Afname nacht (kWh),Injectie dag,Injectie nacht", [",1,,0", "2,,3,"], 1),
        ("Import T1 Wh,Import T2 Wh,Export K Wh,L1 max W", ["400,600,0,9", "0,2000,3,9"], 1),
        ("1.8.1 kWh,1.8.2 kWh,2.8.0 kWh", ["700,50,9", "701,50,9", "701,52,12"], 1),
        ("ImportKwh,ExportKwh,ImportCosts,GasUsageKwh", ["1,,5,5", "2,-3,5,5"], 1),
        (
            "Type,Usage (kilowatt-hours)",
            ["Levering,1", "Teruglevering,0", "Levering,2", "Teruglevering,3"],
            2,
        ),
        (
            "EAN,Register,Volume,Eenheid",
            [
                *("1,Afname Actief,1,kWh", "1,Afname Inductief,7,kVArh", "2,Injectie Actief,0,kWh"),
                *("1,Afname Actief,2,kWh", "1,Afname Inductief,7,kVArh", "2,Injectie Actief,3,kWh"),
            ],
            3,
        ),
    ],
)
def test_offtake_and_injection(tmp_path, caplog, header, rows, each):
    path = table(tmp_path, header, rows, each)
    assert covered(read_net_load(path)) == pytest.approx([4, -4])
    assert "not credited" not in caplog.text
    assert covered(read_load(path)) == pytest.approx([4, 8])
    assert "its 3 kWh of injection" in caplog.text


def test_much_injection_is_written_out(tmp_path, caplog):
    read_load(table(tmp_path, "import kWh,export kWh", ["1,6000", "1,4800"]))
    assert "10,800 kWh" in caplog.text


def test_columns_are_added_on_request(tmp_path):
    path = table(tmp_path, "house kW,car kW", ["1,2", "3,4"])
    assert covered(read_load(path, ReadOptions(load_column="house+column 3"))).tolist() == [3, 7]


@pytest.mark.parametrize("unit", [None, "kWh"])
@pytest.mark.parametrize(
    ("header", "row"),
    [("Usage,Unit", "1,m³"), ("Usage,Units", "1,pulses"), ("Usage (m3)", "1"), ("kVArh", "1")],
)
def test_other_units_are_refused_whatever_the_flag(tmp_path, header, row, unit):
    with pytest.raises(InputError, match="not electricity"):
        read_load(table(tmp_path, header, [row] * 2), ReadOptions(load_unit=unit))


@pytest.mark.parametrize("direction", [1, -1])
def test_readings_through_both_clock_changes(tmp_path, direction):
    for start, end in (("2019-03-31", "2019-04-01"), ("2019-10-27", "2019-10-28")):
        times = belgian_times(start, f"{end} 00:15")
        header, *rows = plain_lines(times, 5000 + np.arange(times.size) / 4, "time,kWh")
        assert covered(read_load(write(tmp_path, [header, *rows[::direction]]))).tolist() == [1] * 96


@pytest.mark.parametrize("glitch", [True, False])
def test_a_reading_that_falls_is_a_gap(tmp_path, glitch):
    readings_kwh = 5000 + np.arange(96) / 4
    readings_kwh[40 : 41 if glitch else None] -= 5000
    path = table(tmp_path, "kWh", readings_kwh)
    with pytest.raises(InputError, match="no value from 2019-01-20 09:45"):
        read_load(path)
    assert covered(read_load(path, ReadOptions(gaps="interpolate"))) == pytest.approx([1] * 95)


def test_rising_use_is_not_taken_for_readings(tmp_path):
    times = belgian_times("2019-01-20", "2019-01-23", "h")
    load_kw = read_load(write(tmp_path, plain_lines(times, times.hour / 10, "time,kWh")))
    assert load_kw[step(1, 21, 7)] == 0.7


def test_the_first_of_two_auctions_is_read(tmp_path, caplog):
    rows = ["Sequence 1,10", "Sequence 2,11", "Sequence 1,20", "Sequence 2,21"]
    path = table(tmp_path, "Sequence,Price (EUR/MWhe)", rows, each=2)
    assert covered(read_prices(path)).tolist() == [0.01, 0.02]
    assert "--price-series 2" in caplog.text
    assert covered(read_prices(path, ReadOptions(price_series="2"))).tolist() == [0.011, 0.021]
    with pytest.raises(InputError, match=r"Unknown series.*Sequence 1, Sequence 2"):
        read_prices(path, ReadOptions(price_series="3"))


def test_a_price_unit_in_the_title_or_in_a_second_header_row(tmp_path):
    rows = ["2019-01-20 00:00,50,60", "2019-01-20 00:15,70,80"]
    for head in (["Prices in EUR/MWh,,", "Date,NL,BE"], ["Date,NL,BE", ",Price (EUR/MWh),Price (EUR/MWh)"]):
        path = write(tmp_path, [*head, *rows])
        assert covered(read_prices(path, ReadOptions(price_column="BE"))).tolist() == [0.06, 0.08]
    with pytest.raises(InputError, match="not in euros"):
        path = write(tmp_path, ["Prices in DKK/MWh,,", "Date,NL,BE", *rows])
        read_prices(path, ReadOptions(price_column="BE", price_unit="EUR/MWh"))


def test_the_list_of_elexys(tmp_path):
    path = write(tmp_path, ["Datum;Time;Euro", "01/02/2019;0u15;€ 90,50", "01/02/2019;0u00;€ 80,25"])
    assert read_prices(path)[step(2, 1) :][:2].tolist() == [0.08025, 0.0905]


def test_a_real_household_with_solar_panels(homes_data):
    path, options = homes_data / "household_with_pv_2024.json", ReadOptions(load_unit="kWh")
    content = json.loads(path.read_text())
    total_kwh = pd.DataFrame(content["data"], columns=content["columns"]).sum()
    offtake_kwh, net_kwh = (read(path, options).sum() / 4 for read in (read_load, read_net_load))
    assert offtake_kwh == pytest.approx(total_kwh["electricity_delivered"], rel=0.03)
    assert offtake_kwh - net_kwh == pytest.approx(total_kwh["electricity_exported"], rel=0.03)
