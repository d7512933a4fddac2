import runpy
from pathlib import Path

import numpy as np
import pytest
from heatpump_tariff.envs.core.calendar import hour_of, month_of, step_times_s
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.load import read_load, read_net_load
from heatpump_tariff.envs.files.options import ReadOptions

from .writing import SAMPLES, belgian_times, covered, fluvius_lines, plain_lines, step, write

EXAMPLES = Path(__file__).parents[3] / "examples"
SAMPLE_KW = [0.5, 1.0, 2.0, 4.5, 0.3, 1.2, 0.2, 0.8]


def edited(tmp_path, old, new):
    text = (SAMPLES / "fluvius.csv").read_text(encoding="utf-8")
    assert old in text
    return write(tmp_path, [text.replace(old, new, 1)])


@pytest.mark.parametrize("name", ["fluvius.csv", "fluvius_older.csv", "fluvius_english.csv", "load.csv"])
def test_samples(name):
    load_kw = read_load(SAMPLES / name)
    assert load_kw.shape == (35_040,)
    assert load_kw[step(1, 15, 23) :][:8].tolist() == covered(load_kw).tolist() == SAMPLE_KW


def test_fluvius_has_the_day_first_and_no_thousands(tmp_path):
    times = belgian_times("2019-02-01", "2019-02-03")
    load_kw = read_load(write(tmp_path, fluvius_lines(times, [1.125] * times.size)))
    assert (load_kw[step(2, 1) : step(2, 3)] == 4.5).all()


def test_injection_is_reported_and_not_credited(tmp_path, caplog):
    path = edited(tmp_path, "Injectie Nacht;0,000", "Injectie Nacht;0,750")
    assert covered(read_load(path)).tolist() == SAMPLE_KW
    assert "0.75 kWh of injection" in caplog.text


def test_day_and_night_registers_of_one_quarter_add_up(tmp_path):
    assert covered(read_load(edited(tmp_path, "Injectie Nacht;0,000", "Afname Dag;0,500")))[0] == 2.5


def test_an_empty_volume_is_zero_only_where_the_status_says_so(tmp_path):
    assert covered(read_load(edited(tmp_path, "0,250;kWh;Uitgelezen", ";kWh;Geen verbruik")))[1] == 0
    with pytest.raises(InputError, match=r"line 4.*--gaps zero"):
        read_load(edited(tmp_path, "0,250;kWh", ";kWh"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Afname Nacht", "Piekvermogen", "line 2: 'Piekvermogen'.*quarter-hour values"),
        ("0,250;kWh", "0,250;m³", "line 4.*gas"),
        ('0001";', '0002";', "second connection"),
        ("16-01-2024;23:15:00;=", "17-01-2024;23:00:00;=", "line 2.*lasts 24 hours"),
    ],
)
def test_other_fluvius_exports_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_load(edited(tmp_path, old, new))


@pytest.mark.parametrize(
    ("every", "header", "values", "expected_kw"),
    [
        ("30min", "time,energy (kWh)", [1, 2], [2, 2, 4, 4]),
        ("15min", "time,Wh", [100, 200, 300, 400], [0.4, 0.8, 1.2, 1.6]),
        ("10min", "time,power_w", [300, 600, 900, 0, 0, 300], [0.4, 0.8, 0, 0.2]),
    ],
)
def test_units_and_resolutions(tmp_path, every, header, values, expected_kw):
    times = belgian_times("2024-01-16 00:00", "2024-01-16 01:00", every)
    assert covered(read_load(write(tmp_path, plain_lines(times, values, header)))) == pytest.approx(
        expected_kw
    )


def test_seconds_of_the_simulated_year(tmp_path):
    assert read_load(write(tmp_path, ["time,load_kw", "86400,1", "87300,2"]))[96:98].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (-1, {}, "line 3.*negative"),
        (2500, {}, "line 3.*--load-unit"),
        (1, {"load_unit": "kWh"}, "is in kW, but"),
    ],
)
def test_implausible_loads(tmp_path, value, options, message):
    path = write(tmp_path, ["time,load_kw", "2024-01-16 00:00,1", f"2024-01-16 00:15,{value}"])
    with pytest.raises(InputError, match=message):
        read_load(path, ReadOptions(**options))


def test_the_example_covers_the_winter_and_comes_from_its_script(tmp_path):
    example = EXAMPLES / "data" / "household_load.csv"
    runpy.run_path(str(EXAMPLES / "make_household_load.py"))["main"](tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == example.read_text()
    load_kw, time_s = read_load(example), step_times_s()
    assert (np.isfinite(load_kw) == np.isin(month_of(time_s), [10, 11, 0, 1])).all()
    assert hour_of(time_s)[load_kw > 3.7].min() >= 20


@pytest.mark.parametrize("order", [1, -1])
def test_small_meter_readings_are_not_taken_for_use(tmp_path, order):
    times = belgian_times("2024-01-15", "2024-01-18")[::order]
    readings_kwh = (np.arange(times.size) / 50)[::order]
    load_kw = read_load(write(tmp_path, plain_lines(times, readings_kwh, "time,kWh")))
    assert covered(load_kw) == pytest.approx(0.08)
    steady = plain_lines(times, np.full(times.size, 0.1), "time,kWh")
    assert covered(read_load(write(tmp_path, steady))) == pytest.approx(0.4)


def test_a_column_of_dutch_or_french_clock_times(tmp_path):
    for mark in "uh":
        lines = ["Datum;Tijd;Vermogen (kW)", *(f"16/01/2024;18{mark}{minute};0,3" for minute in ("00", "15"))]
        assert np.flatnonzero(read_load(write(tmp_path, lines)) == 0.3).tolist() == [
            step(1, 15, 18),
            step(1, 15, 18.25),
        ]


def test_net_load_is_offtake_minus_injection(tmp_path, caplog):
    path = edited(tmp_path, "Injectie Nacht;0,000", "Injectie Nacht;0,750")
    assert covered(read_net_load(path)).tolist() == [-2.5, *SAMPLE_KW[1:]]
    times = belgian_times("2024-01-16 00:00", "2024-01-16 00:30")
    for header, values in (("time,load_kw", [1, -2]), ("time,import_kw,export_kw", ["1,0", "1,3"])):
        assert covered(read_net_load(write(tmp_path, plain_lines(times, values, header)))).tolist() == [1, -2]
    assert not caplog.text
