"""How a file's dates, clock changes and gaps come out on the simulated year."""

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.core.calendar import STEP_S, month_of, step_times_s, weekday_of
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.files.dates import to_simulated_year
from heatpump_tariff.envs.files.load import read_load
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.files.series import Quarters
from hypothesis import given
from hypothesis import strategies as st

from .writing import belgian_times, covered, fluvius_lines, plain_lines, step, write

TIME_S = step_times_s()
MONTHS = month_of(TIME_S)
SIMULATED = pd.DatetimeIndex(pd.Timestamp(2019, 1, 1) + pd.to_timedelta(TIME_S, unit="s"))


def sources(start, end, **options):
    """The time in the file that serves each simulated step."""
    steps = np.arange(*(int(pd.Timestamp(time).timestamp()) // STEP_S for time in (start, end)))
    quarters = Quarters(int(steps[0]), steps * float(STEP_S), steps)
    seconds = to_simulated_year("file.csv", quarters, ReadOptions(**options), zero_allowed=True)
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"))


@given(year=st.integers(2010, 2040), month=st.integers(1, 12), months=st.sampled_from([1, 4, 12]))
def test_whole_months_serve_the_same_months_weekdays_and_hours(year, month, months):
    start = pd.Timestamp(year, month, 1)
    source = sources(start, start + pd.DateOffset(months=months))
    served = source.notna()
    assert (served == ((MONTHS + 1 - month) % 12 < months)).all()
    assert (source.month[served] == MONTHS[served] + 1).all()
    assert (source.day_of_week[served] == weekday_of(TIME_S)[served]).all()
    assert ((source - source.normalize())[served].total_seconds() == TIME_S[served] % 86_400).all()
    assert np.abs(source.day - SIMULATED.day)[served].max() <= 6
    alone = sources(start, start + pd.DateOffset(months=1))
    assert alone[month - 1 == MONTHS].equals(source[month - 1 == MONTHS])


@given(year=st.integers(2010, 2040), day=st.integers(0, 364), days=st.integers(1, 40))
def test_any_days_serve_something_and_two_weeks_serve_their_own_dates(year, day, days):
    start = pd.Timestamp(year, 1, 1) + pd.Timedelta(days=day)
    dates = pd.date_range(start, periods=days)
    served = sources(start, start + pd.Timedelta(days=days)).notna()
    assert served.any()
    for month in {month for month in dates.month if (dates.month == month).sum() >= 14}:
        own = (SIMULATED.month == month) & SIMULATED.day.isin(dates.day[dates.month == month])
        assert served[own].all()


def test_2019_is_left_as_it_is():
    assert (sources("2019-01-01", "2020-01-01") == SIMULATED).all()


def test_which_year_of_several(caplog):
    def years(**options):
        return list(
            sources("2021-01-01", "2024-02-10", **options)[[step(1, 9), step(2, 1), step(11, 9)]].year
        )

    assert years(year=2022) == [2022, 2022, 2022]
    assert years(winter=2021) == [2022, 2022, 2021]
    assert not caplog.text
    assert years() == [2024, 2023, 2023]
    assert "--year" in caplog.text
    with pytest.raises(InputError, match="runs from 2021-01-01"):
        years(year=2015)


def autumn():
    """A day whose values are 1, but 2 and 4 in the two passes of the repeated hour."""
    return belgian_times("2024-10-27", "2024-10-28"), np.repeat([1, 2, 4, 1], [8, 4, 4, 84])


def spring():
    return belgian_times("2024-03-31", "2024-04-01"), np.repeat([1, 3, 1], [4, 4, 84])


def stamped(stamps, values, header="time,kW"):
    return [header, *(f"{stamp},{value}" for stamp, value in zip(stamps, values, strict=True))]


def in_zone(times, zone):
    return times.tz_convert(zone).tz_localize(None)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (plain_lines, {}),
        (lambda times, values: fluvius_lines(times, values / 4), {}),
        (stamped, {}),
        (lambda times, values: stamped(in_zone(times, "UTC"), values, "time (UTC),kW"), {}),
        (lambda times, values: stamped(in_zone(times, "Etc/GMT-1"), values), {"time_zone": "UTC+1"}),
        (
            lambda times, values: stamped(in_zone(times, "Europe/London"), values),
            {"time_zone": "Europe/London"},
        ),
        (lambda times, values: plain_lines(times + pd.Timedelta(minutes=15), values), {"stamps": "end"}),
        (lambda times, values: plain_lines(times + pd.Timedelta(minutes=15), values, "period end,kW"), {}),
    ],
)
def test_both_clock_changes(tmp_path, lines, options, direction):
    for day, start, hours in ((autumn, step(10, 27), [1, 1, 3, 1]), (spring, step(3, 31), [1, 3, 3, 1])):
        header, *rows = lines(*day())
        load_kw = read_load(write(tmp_path, [header, *rows[::direction]]), ReadOptions(**options))
        assert load_kw[start : start + 96].tolist() == np.repeat(hours + [1] * 20, 4).tolist()
        assert covered(load_kw).size == 96


def test_gaps_are_refused_until_a_flag_says_what_to_do(tmp_path):
    lines = plain_lines(belgian_times("2024-01-16 00:00", "2024-01-16 01:30"), [1, 1, 0, 0, 4, 4])
    path = write(tmp_path, lines[:3] + lines[5:])
    with pytest.raises(InputError, match=r"file\.csv, line 3.*2024-01-16 00:30 to 2024-01-16 01:00.*--gaps"):
        read_load(path)
    for gaps, filled in (("interpolate", [2, 3]), ("zero", [0, 0]), ("skip", [np.nan, np.nan])):
        load_kw = read_load(path, ReadOptions(gaps=gaps))
        np.testing.assert_array_equal(load_kw[step(1, 15) :][:6], [1, 1, *filled, 4, 4])


def test_empty_values_at_the_end_are_a_gap_that_is_never_extrapolated(tmp_path):
    path = write(
        tmp_path, plain_lines(belgian_times("2024-01-16 00:00", "2024-01-16 01:00"), [1, 2, "-", ""])
    )
    with pytest.raises(InputError, match="line 4"):
        read_load(path)
    assert covered(read_load(path, ReadOptions(gaps="interpolate"))).tolist() == [1, 2]


def test_a_gap_in_a_year_that_is_not_used_does_not_matter(tmp_path):
    times = belgian_times("2022-01-16", "2022-01-17", "h").append(
        belgian_times("2024-01-01", "2024-02-01", "h")
    )
    path = write(tmp_path, plain_lines(times, [1] * times.size))
    with pytest.raises(InputError, match="--gaps"):
        read_load(path, ReadOptions(year=2023))
    assert covered(read_load(path, ReadOptions(winter=2023, gaps="skip"))).size == 31 * 96
    times = belgian_times("2022-01-16", "2022-01-17", "h").append(
        belgian_times("2023-01-01", "2024-01-01", "h")
    )
    assert (read_load(write(tmp_path, plain_lines(times, [1] * times.size))) == 1).all()


def test_hour_24_raises_the_question_of_start_or_end(tmp_path):
    path = write(tmp_path, ["date,hour,kW", "2019-01-20,23:00,1", "2019-01-20,24:00,2"])
    with pytest.raises(InputError, match="--stamps"):
        read_load(path)
    assert read_load(path, ReadOptions(stamps="end"))[step(1, 20, 23)] == 2


def test_unknown_time_zone(tmp_path):
    with pytest.raises(InputError, match="Unknown time zone 'Mars'"):
        read_load(write(tmp_path, plain_lines(*spring())), ReadOptions(time_zone="Mars"))
