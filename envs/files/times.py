"""When each row of a table is: which columns say so, and what their dates and clock times mean."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.calendar import DAY_S, HOUR_S
from ..core.errors import InputError
from .cells import Clock, Date, parse_clock, parse_date, split_period, split_stamp
from .clock import BELGIUM, find_zone, is_second_pass, to_belgian, to_utc
from .grid import Texts, map_distinct
from .options import FIRST_YEAR, LAST_YEAR
from .table import Table

_EPOCH = datetime.date(1970, 1, 1)
SIMULATED_YEAR_START_S = (datetime.date(2019, 1, 1) - _EPOCH).days * DAY_S
_EXCEL_DAYS_AT_EPOCH = 25_569
_END_NAME = re.compile(r"\b(end|ending|until|to|tot|einde?|fin)\b|^(end|eind)")
_TIME_NAME = re.compile(r"\b(time|timestamp|datetime|date|datum|tijd|tijdstip|seconds)\b|^t( s)?$")
_COUNT_UNITS_S = {"min": 60, "minutes": 60, "h": HOUR_S, "hours": HOUR_S}
_NO_DATE, _MIDNIGHT, _NO_CLOCK = Date(0, 0, 0, False), Clock(0.0, np.nan), Clock(np.nan, np.nan)


@dataclass(frozen=True)
class Times:
    """Each row's time as it is written, in seconds since 1970, with its offset from UTC or NaN."""

    written_s: Floats
    offset_s: Floats
    zone: datetime.tzinfo
    is_simulated: bool = False
    """The file counts seconds of the simulated year, which has no zone and no clock changes."""
    has_hour_24: bool = False

    def utc_s(self) -> Floats:
        """NaN for a time that the zone's clock skips."""
        by_zone = to_utc(self.written_s, self.zone, is_second_pass(self.written_s, self.zone))
        return np.where(np.isnan(self.offset_s), by_zone, self.written_s - self.offset_s)

    def belgian_s(self, table: Table) -> Floats:
        as_written = np.isnan(self.offset_s) & (self.is_simulated or self.zone == BELGIUM)
        if as_written.all():
            return self.written_s
        utc_s = np.where(as_written, 0.0, self.utc_s())
        if np.isnan(utc_s).any():
            raise table.error(np.argmax(np.isnan(utc_s)), f"{self.zone} has no such time. Check --time-zone.")
        return np.where(as_written, self.written_s, to_belgian(utc_s))


@dataclass(frozen=True)
class TimeColumns:
    """The column with a date, a full stamp or a count, and the one with the clock time if that is apart."""

    date: int
    clock: int | None = None


def find_time_columns(table: Table) -> tuple[TimeColumns | None, TimeColumns | None]:
    """The columns for the start of each row and for its end. At least one of the two is found."""
    found = []
    for is_end in (False, True):
        columns = [c for c, key in enumerate(table.keys) if bool(_END_NAME.search(key)) == is_end]
        date = next((c for c in columns if table.kinds[c] in ("stamp", "date")), None)
        clock = next((c for c in columns if table.kinds[c] == "clock"), None)
        found.append(None if date is None else TimeColumns(date, clock))
    if any(found):
        return found[0], found[1]
    counts = [c for c, key in enumerate(table.keys) if table.kinds[c] == "number" and _TIME_NAME.search(key)]
    if not counts:
        raise table.error(
            0,
            f"no column holds dates ({', '.join(map(repr, table.names))}). Write times as 2024-01-31 18:00, "
            "or name a column of seconds 'time'.",
        )
    clock = table.kinds.index("clock") if "clock" in table.kinds else None
    return TimeColumns(counts[0], clock), None


def read_times(
    table: Table, columns: TimeColumns, usual_order: str | None = None
) -> tuple[Times, Times | None]:
    """The rows' times, and their ends where the cells are periods. `usual_order` is the layout's own."""
    says_utc = re.search(r"\b(utc|gmt)\b(?! \d)", table.keys[columns.date])
    zone = BELGIUM if table.options.time_zone is None else find_zone(table.options.time_zone)
    zone = datetime.UTC if says_utc else zone
    cells, ends = table.text(columns.date), None
    if table.kinds[columns.date] == "number":
        start = _from_counts(table, columns.date, zone, has_clock=columns.clock is not None)
    else:
        if " - " in cells[0]:
            cells, end_cells = np.array([split_period(cell) for cell in cells], dtype=object).T
            ends = _from_stamps(table, columns.date, end_cells, zone, usual_order)
        start = _from_stamps(table, columns.date, cells, zone, usual_order)
    if columns.clock is not None and not (start.written_s % DAY_S).any():
        clocks = map_distinct(table.text(columns.clock), lambda cell: split_period(cell)[0] or "?")
        time_s, offset_s = _clocks(table, columns.clock, clocks)
        start = Times(start.written_s + time_s, offset_s, zone, has_hour_24=bool((time_s == DAY_S).any()))
    return start, ends


def _from_counts(table: Table, column: int, zone: datetime.tzinfo, has_clock: bool) -> Times:
    """Times written as numbers. The ranges of the five ways to do so do not meet."""
    counts = table.numbers(column)
    table.refuse(np.isnan(counts), column, "is not a time. Fill it in, or remove the row.")
    typical, no_offset = np.median(counts), np.full(counts.size, np.nan)
    spacing = np.median(np.diff(np.unique(counts))) if np.ptp(counts) else 0.0
    if 1.9e11 < typical < 2.2e11 or 1.9e13 < typical < 2.2e13 or (has_clock and typical > 1.9e7):
        stamps = map_distinct(table.text(column), lambda cell: f"{cell[:8]}T{cell[8:] or '0000'}")
        return _from_stamps(table, column, stamps, zone, None)
    if typical > 3e8:  # Unix time, in seconds or milliseconds
        times = Times(counts / (1000 if typical > 1e11 else 1), np.zeros(counts.size), zone)
    elif 30_000 < typical < 75_000 and (spacing < 0.5 or has_clock):  # a spreadsheet's days
        written_s = (counts - _EXCEL_DAYS_AT_EPOCH) * DAY_S
        times = Times(5 * np.round(written_s / 5), no_offset, zone)  # saved with as few as five decimals
    else:
        unit_s = _COUNT_UNITS_S.get(table.keys[column].rpartition(" ")[2], 1)
        times = Times(counts * unit_s + SIMULATED_YEAR_START_S, no_offset, zone, is_simulated=True)
    years = _EPOCH.year + times.written_s / (365.25 * DAY_S)
    table.refuse((years < FIRST_YEAR) | (years > LAST_YEAR + 1), column, "is not a time. Mend it.")
    return times


def _from_stamps(table: Table, column: int, cells: Texts, zone: datetime.tzinfo, usual: str | None) -> Times:
    codes, distinct = pd.factorize(cells)
    dates, clocks = np.array([split_stamp(cell) for cell in distinct], dtype=object)[codes].T
    day_s = _days(table, column, dates, usual) * DAY_S
    time_s, offset_s = _clocks(table, column, clocks)
    return Times(day_s + time_s, offset_s, zone, has_hour_24=bool((time_s == DAY_S).any()))


def _clocks(table: Table, column: int, cells: Texts) -> tuple[Floats, Floats]:
    codes, distinct = pd.factorize(cells)
    # Spreadsheets leave the time off at midnight.
    clocks = [(parse_clock(cell) or _NO_CLOCK) if cell else _MIDNIGHT for cell in distinct]
    time_s, offset_s = np.array(clocks)[codes].T
    table.refuse(np.isnan(time_s), column, "has no valid time of day. Write it as 18:00 or 18:00:00.")
    return time_s, offset_s


def _days(table: Table, column: int, cells: Texts, usual_order: str | None) -> Floats:
    """Days since 1970. The order of day and month is the one that all the dates allow."""
    codes, distinct = pd.factorize(cells)
    dates = [parse_date(cell) or _NO_DATE for cell in distinct]
    swapped = [date._replace(month=date.day, day=date.month) if date.either_way else date for date in dates]
    dmy, mdy = (np.array([_day_number(date) for date in reading])[codes] for reading in (dates, swapped))
    complaint = f"is not a date from {FIRST_YEAR} to {LAST_YEAR}. Write it as 2024-01-31 18:00."
    table.refuse(np.isnan(dmy) & np.isnan(mdy), column, complaint)
    readings: dict[str, Floats] = {"dmy": dmy, "mdy": mdy}
    possible = [days for days in readings.values() if not np.isnan(days).any()]
    if not possible:
        raise InputError(
            f"{table.path}: line {table.lines[np.argmax(np.isnan(mdy))]} has the day first, but line "
            f"{table.lines[np.argmax(np.isnan(dmy))]} the month. Write all dates in one way."
        )
    if len(possible) == 1 or np.array_equal(dmy, mdy):
        return possible[0]
    # A spreadsheet may have turned a known layout's dates round, which shows as days a month apart.
    if usual_order and np.ptp(readings[usual_order]) > min(np.ptp(dmy), np.ptp(mdy)):
        usual_order = None
    order = table.options.date_order or usual_order
    if order is None:
        complaint = "may have the day or the month first. Pass --date-order dmy or --date-order mdy."
        table.refuse(dmy != mdy, column, complaint)
    return mdy if order == "mdy" else dmy


def _day_number(date: Date) -> float:
    try:
        days = (datetime.date(date.year, date.month, date.day) - _EPOCH).days
    except ValueError:
        return np.nan
    return days if FIRST_YEAR <= date.year <= LAST_YEAR else np.nan
