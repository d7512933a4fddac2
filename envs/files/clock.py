"""Belgian clock time and its two yearly changes. Times are seconds since 1970, on the clock named."""

import datetime
import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..core.calendar import DAY_S, HOUR_S
from ..core.errors import InputError
from .cells import name_key

BELGIUM = ZoneInfo("Europe/Brussels")
STANDARD_OFFSET_S = HOUR_S

# Exports say CET or EET for the clock of that region, summer time included.
_REGIONS = {
    r"ces?t|mes?z": "Europe/Brussels",
    r"ees?t": "Europe/Helsinki",
    r"wet|west|bst": "Europe/London",
}
_FIXED_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[-+] ?\d\d?(?::?\d\d)?)?(?![a-z])")
_REGION_AND_CITY = re.compile(r"\b(?:africa|america|asia|atlantic|australia|europe|pacific|us)/[\w/-]+")
_UNCLEAR_ZONE = re.compile(r"\b(?:[ECMP][SD]T|[IJKH]ST|MSK|A[ECW][SD]T|NZ[SD]T)\b")


def find_zone(name: str) -> datetime.tzinfo:
    """The zone for a name such as Europe/London, UTC or UTC+1."""
    text = name.lower().replace(" ", "")
    if match := re.fullmatch(r"(?:utc|gmt)(?:([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?)?", text):
        offset = datetime.timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return datetime.timezone(-offset if match[1] == "-" else offset)
    for zone in available_timezones():
        if zone.lower() == text:
            return ZoneInfo(zone)
    raise InputError(f"Unknown time zone {name!r}. Give --time-zone one such as UTC, UTC+1 or Europe/London.")


def zone_named_in(text: str) -> datetime.tzinfo | str | None:
    """The zone that a header names, or the bare abbreviation if several zones share it."""
    lower = text.lower()
    if city := _REGION_AND_CITY.search(lower):
        return _zone_or_name(city[0])
    for pattern, zone in _REGIONS.items():
        if re.search(rf"\b({pattern})\b", name_key(text)):
            return ZoneInfo(zone)
    if fixed := _FIXED_ZONE.search(lower) or _FIXED_ZONE.search(name_key(text)):
        return _zone_or_name(fixed[0])
    return unclear[0] if (unclear := _UNCLEAR_ZONE.search(text.replace("_", " "))) else None


def _zone_or_name(name: str) -> datetime.tzinfo | str:
    try:
        return find_zone(name)
    except InputError:
        return name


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


def is_skipped(clock_s: Floats, zone: datetime.tzinfo = BELGIUM) -> Flags:
    """Whether each clock time lies in the hour that spring leaves out."""
    return np.isnan(to_utc(clock_s, zone, np.zeros(clock_s.size, dtype=np.bool_)))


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


def shows_clock_change(clock_s: Floats) -> bool:
    """Whether the times jump over Belgium's spring hour, or pass twice through its autumn hour."""
    distinct_s, counts = np.unique(clock_s, return_counts=True)
    jumps = is_skipped(distinct_s[1:] - 1) & ~is_skipped(distinct_s[:-1])
    jumps &= (np.diff(distinct_s) <= 2 * HOUR_S) & ~is_skipped(distinct_s[1:])
    return bool(jumps.any() or is_repeated(distinct_s[counts > counts.min()]).any())


def spell(clock_s: float) -> str:
    """A time as messages show it."""
    return str(np.datetime64(int(clock_s), "s").astype("datetime64[m]")).replace("T", " ")
