import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.calendar import YEAR_S
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.logs import read_log
from heatpump_tariff.envs.files.options import ReadOptions
from hypothesis import given
from hypothesis import strategies as st

from .writing import SAMPLES, belgian_times, clock_texts, step, write

HEADER = "time,temperature_c,modulation"


def test_sample():
    log = read_log(SAMPLES / "log.csv")
    assert log.time_s.tolist() == [900 * (step(1, 16, 23) + row) for row in range(8)]
    first = [getattr(log, name)[1] for name in ("temperature_c", "modulation", "outdoor_c", "sun_w_m2")]
    assert (*first, log.power_kw[1]) == (20.625, 0.5, -1.25, 0, 1.25)


def test_given_names_kelvin_percent_and_watts(tmp_path):
    path = write(tmp_path, ["Moment;Zone;Speed (%);Pel (W)", "0;293,150;50;1500", "900;294,150;100;0"])
    with pytest.raises(InputError, match=r"no column temperature_c.*'Zone'"):
        read_log(path, {"time": "moment"})
    names = {"time": "moment", "temperature_c": "zone", "modulation": "Speed (%)", "power_kw": "Pel (W)"}
    log = read_log(path, names)
    assert np.ravel([log.temperature_c, log.modulation, log.power_kw]) == pytest.approx(
        [20, 21, 0.5, 1, 1.5, 0]
    )
    assert log.outdoor_c is log.sun_w_m2 is None
    with pytest.raises(InputError, match=r"line 2.*impossible in C"):
        read_log(path, names, temperature_unit="c")
    with pytest.raises(InputError, match="Did you mean 'temperature_c'"):
        read_log(path, {"temperature": "Zone"})


@given(
    spacing_s=st.sampled_from([30, 60, 300, 450, 900]),
    moves=st.lists(st.integers(0, 10), min_size=3, max_size=6),
)
def test_any_sampling_rate_gives_the_same_steps(tmp_path_factory, spacing_s, moves):
    rows = [f"{t},{20 + t / 9000},{moves[t // 900] / 10}" for t in range(0, 900 * len(moves), spacing_s)]
    log = read_log(write(tmp_path_factory.getbasetemp(), [HEADER, *rows], "rate.csv"))
    assert log.modulation == pytest.approx(np.array(moves) / 10)
    assert log.temperature_c == pytest.approx(20 + np.arange(len(moves)) / 10)


def test_means_and_gaps(tmp_path):
    rows = [f"{t},20,{int(t % 900 == 0)}" for t in range(0, 5400, 300) if not 1800 <= t < 3600]
    log = read_log(write(tmp_path, [HEADER, *rows]))
    np.testing.assert_allclose(log.modulation, [1 / 3, 1 / 3, np.nan, np.nan, 1 / 3, 1 / 3])
    np.testing.assert_allclose(log.temperature_c, [20, 20, np.nan, np.nan, 20, 20])


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("start", "first_step"),
    [("2024-03-31", step(3, 31)), ("2023-10-29", step(10, 28, 23)), ("2023-12-31 22:00", step(12, 31, 22))],
)
def test_time_rises_evenly_through_clock_changes_and_new_year(tmp_path, start, first_step, direction):
    times = belgian_times(start, pd.Timestamp(start) + pd.Timedelta(hours=6), "5min")
    rows = [f"{time},{15 + row / 30},0" for row, time in enumerate(clock_texts(times))]
    log = read_log(write(tmp_path, [HEADER, *rows[::direction]]))
    steps = np.arange(times.size // 3)
    assert log.time_s.tolist() == (900 * (first_step + steps)).tolist()
    assert log.temperature_c == pytest.approx(15 + steps / 10)


def test_a_clock_without_summer_time_is_noticed(tmp_path, caplog):
    log = read_log(write(tmp_path, [HEADER, *(f"2019-03-31 0{hour}:00,{20 + hour},0" for hour in range(5))]))
    assert log.temperature_c[::4].tolist() == [20, 21, 22, 23, 24]
    assert "--time-zone" in caplog.text


def test_seconds_that_start_again_at_new_year(tmp_path):
    log = read_log(write(tmp_path, [HEADER, f"{YEAR_S - 900},20,0", "0,21,0", "900,22,0"]))
    assert log.time_s.tolist() == [YEAR_S - 900, YEAR_S, YEAR_S + 900]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["0,20,0", "900,20,55"], "line 3.*percentages"),
        (["0,130,0", "900,131,0"], "line 2.*impossible in F"),
        (["0,20,0", "900,20,0", "900,21,0"], "line 4: line 3 has the same time"),
        (["0,20,0", "86400,20,0"], "at least every hour"),
        (["0,20,", "900,20,"], "too few values for modulation"),
    ],
)
def test_refusals(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_log(write(tmp_path, [HEADER, *rows]))


QUARTERS = np.arange(2 * 96)
ROOM_C = (20 + np.sin(QUARTERS / 9)).round(2)
OUTDOOR_C = (3 + 4 * np.cos(QUARTERS / 15)).round(1)
HEAT_KW = np.tile([0.0, 2.4, 3.6, 1.2], 12).repeat(4)


def saved(tmp_path, **columns):
    times = pd.date_range("2025-01-06", periods=len(QUARTERS), freq="15min")
    pd.DataFrame({"time": times, "temperature_c": ROOM_C} | columns).to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


METER_KWH = 8000 + np.append(0, np.cumsum(HEAT_KW / 4)[:-1])


@pytest.mark.parametrize("name", ["heat_kw", "power_kw"])
@pytest.mark.parametrize(
    ("header", "values", "unit"),
    [
        ("pump [kW]", HEAT_KW, None),
        ("pump (W)", 1000 * HEAT_KW, None),
        ("pump", 1000 * HEAT_KW, None),
        ("pump kWh", HEAT_KW / 4, None),
        ("pump", 250 * HEAT_KW, "wh"),
        ("pump kWh", METER_KWH, None),
        ("pump", METER_KWH, None),
        ("pump", 1000 * METER_KWH, None),
        ("pump today (kWh)", METER_KWH - METER_KWH[QUARTERS // 96 * 96], None),
    ],
)
def test_heat_and_electricity_in_any_unit(tmp_path, name, header, values, unit):
    log = read_log(saved(tmp_path, **{header: values}), {name: header}, units=unit and {name: unit})
    assert getattr(log, name)[:-1] == pytest.approx(HEAT_KW[:-1]) and log.modulation is None


def test_our_names_may_have_a_row_of_units_under_them(tmp_path):
    rows = ["time,room,outdoor_c,compressor,heat_kw", "s,°F,°C,Hz,kW", "0,68,5,30,2", "900,77,6,60,4"]
    log = read_log(write(tmp_path, rows))
    columns = [log.temperature_c, log.outdoor_c, log.modulation, log.heat_kw]
    assert np.ravel(columns) == pytest.approx([20, 25, 5, 6, 0.5, 1, 2, 4])


def test_a_small_part_of_a_sum_has_the_unit_of_the_large_one(tmp_path):
    path = saved(tmp_path, unit=1000 * HEAT_KW, fan=10 * HEAT_KW, upstairs=ROOM_C - 2)
    log = read_log(path, {"power_kw": "unit+fan", "temperature_c": "temperature_c+upstairs"})
    assert log.power_kw == pytest.approx(1.01 * HEAT_KW) and log.temperature_c == pytest.approx(ROOM_C - 1)


def test_a_frequency_is_a_share_of_the_highest_or_of_the_given_one(tmp_path):
    path = saved(tmp_path, compressor_hz=20 * HEAT_KW)
    assert read_log(path).modulation == pytest.approx(HEAT_KW / 3.6)
    assert read_log(path, units={"modulation": "100 Hz"}).modulation == pytest.approx(HEAT_KW / 5)
    with pytest.raises(InputError, match="unit of modulation"):
        read_log(path, units={"modulation": "kW"})


def test_fahrenheit_outdoors_follows_the_room_though_its_values_would_pass_for_celsius(tmp_path):
    log = read_log(
        saved(tmp_path, temperature_c=32 + 1.8 * ROOM_C, outdoor=32 + 1.8 * OUTDOOR_C, heat_kw=HEAT_KW)
    )
    assert log.temperature_c == pytest.approx(ROOM_C) and log.outdoor_c == pytest.approx(OUTDOOR_C)


@pytest.mark.parametrize(
    ("rows", "value", "notice"),
    [
        (slice(50, 53), 0, "drops to zero in 3 rows, from line 52"),
        (slice(50, 51), 85, "jumps"),
        (slice(50, 120), 20.1, "sticks"),
    ],
)
def test_a_faulty_sensor_leaves_a_gap_and_a_notice(tmp_path, caplog, rows, value, notice):
    faulty_c, expected_c = ROOM_C.copy(), ROOM_C.copy()
    faulty_c[rows], expected_c[rows] = value, np.nan
    log = read_log(saved(tmp_path, temperature_c=faulty_c, heat_kw=HEAT_KW))
    np.testing.assert_allclose(log.temperature_c, expected_c)
    assert notice in caplog.text


def test_frost_outdoors_is_no_fault(tmp_path):
    assert (OUTDOOR_C.round() == 0).any()
    log = read_log(saved(tmp_path, outdoor_c=OUTDOOR_C.round(), heat_kw=HEAT_KW))
    assert log.outdoor_c == pytest.approx(OUTDOOR_C.round())


@pytest.mark.parametrize("options", [None, ReadOptions(gaps="hold")])
def test_cells_only_where_the_value_changes(tmp_path, options):
    changes_kw = np.where(np.diff(np.sort(HEAT_KW), prepend=np.nan) != 0, np.sort(HEAT_KW), np.nan)
    if options is None:  # a few changes might as well be a few readings
        changes_kw = np.where(QUARTERS % 20 % 13 == 0, 1 + QUARTERS / 100, np.nan)
    log = read_log(saved(tmp_path, heat_kw=changes_kw), options=options)
    assert log.heat_kw == pytest.approx(pd.Series(changes_kw).ffill().to_numpy())


def test_home_assistants_states_hold_until_they_change_or_fail(tmp_path):
    times = pd.date_range("2025-01-05 23:00", periods=len(QUARTERS), freq="15min")
    states = {"sensor.living_room": ROOM_C.astype(str), "sensor.pump_power": (1000 * HEAT_KW).astype(str)}
    states["sensor.pump_power"] = np.where(QUARTERS // 8 == 5, "unavailable", states["sensor.pump_power"])
    rows = [
        f"{entity},{values[row]},{times[row]:%Y-%m-%dT%H:%M:%S}.000Z"
        for entity, values in states.items()
        for row in QUARTERS
        if not row or values[row] != values[row - 1]
    ]
    path = write(tmp_path, ["entity_id,state,last_changed", *rows])
    with pytest.raises(InputError, match=r"only 'sensor.living_room', 'sensor.pump_power'"):
        read_log(path)
    log = read_log(path, {"temperature_c": "sensor.living_room", "power_kw": "sensor.pump_power"})
    assert log.time_s[0] == 900 * step(1, 6)
    np.testing.assert_allclose(log.temperature_c, ROOM_C)
    np.testing.assert_allclose(log.power_kw, np.where(QUARTERS // 8 == 5, np.nan, HEAT_KW))


def test_boptest_power_lines_up_with_its_input(boptest_data):
    log = read_log(boptest_data / "runs" / "almaz_d000_jan_low_high_0.csv")
    assert ((log.power_kw > 3) == (log.modulation == 1))[:-1].all()
    assert 17 < log.temperature_c.mean() < 20
    assert log.sun_w_m2 is None
