import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.calendar import YEAR_S
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.logs import read_log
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
    path = write(tmp_path, ["Moment;Room;Speed (%);Pel (W)", "0;293,150;50;1500", "900;294,150;100;0"])
    with pytest.raises(InputError, match=r"no column temperature_c.*'Room'"):
        read_log(path)
    names = {"time": "moment", "temperature_c": "room", "modulation": "Speed (%)", "power_kw": "Pel (W)"}
    log = read_log(path, names)
    assert np.ravel([log.temperature_c, log.modulation, log.power_kw]) == pytest.approx(
        [20, 21, 0.5, 1, 1.5, 0]
    )
    assert log.outdoor_c is log.sun_w_m2 is None
    with pytest.raises(InputError, match=r"line 2.*impossible in C"):
        read_log(path, names, temperature_unit="c")
    with pytest.raises(InputError, match="Did you mean 'temperature_c'"):
        read_log(path, {"temperature": "Room"})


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
        (["0,68,0", "900,70,0"], "line 2.*impossible in C"),
        (["0,20,0", "900,20,0", "900,21,0"], "line 4: line 3 has the same time"),
        (["0,20,0", "86400,20,0"], "at least every hour"),
        (["0,20,", "900,20,"], "too few values for modulation"),
    ],
)
def test_refusals(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_log(write(tmp_path, [HEADER, *rows]))


def test_boptest_power_lines_up_with_its_input(boptest_data):
    log = read_log(boptest_data / "runs" / "almaz_d000_jan_low_high_0.csv")
    assert ((log.power_kw > 3) == (log.modulation == 1))[:-1].all()
    assert 17 < log.temperature_c.mean() < 20
    assert log.sun_w_m2 is None
