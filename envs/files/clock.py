"""Belgian clock time and its two yearly changes. Times are seconds since 1970, on the clock named."""

import datetime
import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..core.calendar import DAY_S, HOUR_S
from ..core.errors import InputError

BELGIUM = ZoneInfo("Europe/Brussels")
STANDARD_OFFSET_S = HOUR_S


def find_zone(name: str) -> datetime.tzinfo:
    """The zone for a name such as Europe/London, UTC or UTC+1."""
    text = name.strip().lower()
    if match := re.fullmatch(r"(?:utc|gmt)(?:([-+])(1[0-4]|0?\d)(?::([0-5]\d))?)?", text):
        offset = datetime.timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return datetime.timezone(-offset if match[1] == "-" else offset)
    for zone in available_timezones():
        if zone.lower() == text:
            return ZoneInfo(zone)
    raise InputError(f"Unknown time zone {name!r}. Give --time-zone one such as UTC, UTC+1 or Europe/London.")


def _index(time_s: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.floor(time_s).astype("datetime64[s]"))


def _seconds(index: pd.DatetimeIndex) -> Floats:
    naive = index.tz_localize(None).to_numpy(dtype="datetime64[s]")
    return np.where(np.isnat(naive), np.nan, naive.astype(np.int64))


def to_utc(clock_s: Floats, zone: datetime.tzinfo, second_pass: Flags) -> Floats:
    """NaN for a time that the clock skips. `second_pass` picks the later of a repeated hour's two."""
    local = _index(clock_s).tz_localize(zone, ambiguous=~second_pass, nonexistent="NaT")
    return _seconds(local.tz_convert("UTC")) + clock_s % 1


def to_belgian(utc_s: Floats) -> Floats:
    return _seconds(_index(utc_s).tz_localize("UTC").tz_convert(BELGIUM)) + utc_s % 1


def is_skipped(clock_s: Floats) -> Flags:
    """Whether each Belgian clock time lies in the hour that spring leaves out."""
    return np.isnan(to_utc(clock_s, BELGIUM, np.zeros(clock_s.size, dtype=np.bool_)))


def is_repeated(clock_s: Floats, zone: datetime.tzinfo = BELGIUM) -> Flags:
    """Whether each clock time lies in the hour that autumn has twice."""
    second = np.ones(clock_s.size, dtype=np.bool_)
    return to_utc(clock_s, zone, second) > to_utc(clock_s, zone, ~second)


def is_second_pass(clock_s: Floats, zone: datetime.tzinfo) -> Flags:
    """Which rows of a repeated hour belong to its second pass, be the two interleaved or in turn."""
    newest_first = np.sign(np.diff(clock_s)).sum() < 0
    rows = np.flatnonzero(is_repeated(clock_s, zone))[:: -1 if newest_first else 1]
    second = np.zeros(clock_s.size, dtype=np.bool_)
    for day in np.unique(clock_s[rows] // DAY_S):
        hour = rows[clock_s[rows] // DAY_S == day]
        jumped_back = np.cumsum(np.diff(clock_s[hour], prepend=0) < 0) > 0
        second[hour] = jumped_back | pd.Index(clock_s[hour]).duplicated()
    return second


def spell(clock_s: float) -> str:
    """A time as messages show it."""
    return str(np.datetime64(int(clock_s), "s").astype("datetime64[m]")).replace("T", " ")
