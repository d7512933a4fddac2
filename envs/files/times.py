"""When each row of a table is: which columns say so, and what their dates and clock times mean."""

import datetime
import logging
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..core.calendar import DAY_S, HOUR_S
from ..core.errors import InputError
from .cells import Clock, Date, Number, parse_clock, parse_date, parse_number, split_period, split_stamp
from .clock import (
    BELGIUM,
    STANDARD_OFFSET_S,
    find_zone,
    is_second_pass,
    shows_clock_change,
    to_belgian,
    to_utc,
    zone_named_in,
)
from .grid import HEAD_ROWS, Texts, map_distinct
from .options import FIRST_YEAR, LAST_YEAR
from .table import Table

_EPOCH = datetime.date(1970, 1, 1)
SIMULATED_YEAR_START_S = (datetime.date(2019, 1, 1) - _EPOCH).days * DAY_S
_EXCEL_DAYS_AT_EPOCH = 25_569
_END_NAME = re.compile(r"\b(end|ending|until|to|tot|einde?|fin|bis|ende)\b|^(end|eind)")
_TIME_NAME = re.compile(r"\b(time|timestamp|datetime|date|datum|tijd|tijdstip|seconds)\b|^t( s)?$")
_HOUR_NAME = re.compile(r"(delivery )?(hours?|hr|hh|uur|heure|stunde|hora|ora)( (ending|number|of day))?")
_ABOUT_TIMES = re.compile(r"\b(times|timestamps|tijden|zeiten|time ?zone)\b", re.IGNORECASE)
_UNIX_TIMES_S = (9e8, 4e9)
# Fluvius's open profiles put a Z, which means UTC, after Belgian clock times.
_FALSE_UTC_NAME = "datum startuur"
_COUNT_UNITS_S = {"min": 60, "minutes": 60, "h": HOUR_S, "hours": HOUR_S}
_NO_DATE, _MIDNIGHT, _NO_CLOCK = Date(0, 0, 0, False), Clock(0.0, np.nan), Clock(np.nan, np.nan)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Times:
    """Each row's time as it is written, in seconds since 1970, with its offset from UTC or NaN."""

    written_s: Floats
    offset_s: Floats
    zone: datetime.tzinfo
    is_simulated: bool = False
    """The file counts seconds of the simulated year, which has no zone and no clock changes."""
    is_hour_24: Flags | bool = False
    """Which rows write midnight as the end of the day before."""

    def utc_s(self) -> Floats:
        """NaN for a time that the zone's clock skips."""
        by_zone = to_utc(self.written_s, self.zone, is_second_pass(self.written_s, self.zone))
        return np.where(np.isnan(self.offset_s), by_zone, self.written_s - self.offset_s)

    def belgian_s(self, table: Table, column: int) -> Floats:
        as_written = np.isnan(self.offset_s) & (self.is_simulated or self.zone == BELGIUM)
        if as_written.all():
            return self.written_s
        utc_s = np.where(as_written, 0.0, self.utc_s())
        table.refuse(np.isnan(utc_s), column, f"is skipped by the clock of {self.zone}. Check the time zone.")
        clock_s = np.where(as_written, self.written_s, to_belgian(utc_s))
        # A few offsets may be wrong in a file of Belgian clock times: they then lead to another row's time.
        odd = clock_s != self.written_s
        has_offset = ~np.isnan(self.offset_s)
        collides = 0 < odd.mean() < 0.5 and np.isin(utc_s[odd & has_offset], utc_s[~odd]).any()
        if collides and not np.isin(self.written_s[odd], clock_s[~odd]).any():
            problem = table.error(np.argmax(odd), "this offset from UTC leads to another row's time.")
            _log.warning("%s Such rows (%d) are taken as Belgian clock time.", problem, odd.sum())
            return self.written_s
        return clock_s

    def standard_s(self, table: Table) -> Floats:
        """On a clock that stays at UTC+1 all year."""
        standard_s = self.utc_s() + STANDARD_OFFSET_S
        if not (skipped := np.isnan(standard_s)).any():
            return standard_s
        problem = table.error(np.argmax(skipped), f"the clock of {self.zone} skips this time.")
        if table.options.time_zone is not None or self.zone != BELGIUM:
            raise InputError(f"{problem} Check the time zone.")
        _log.warning("%s All times are taken as UTC+1; --time-zone changes that.", problem)
        return self.written_s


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
        dates = [c for c in columns if table.kinds[c] in ("stamp", "date")]
        clock = next((c for c in columns if table.kinds[c] == "clock"), None)
        if dates and clock is None:
            timed = [c for c in dates if _has_time_of_day(table, c)]
            dates, clock = timed or dates, None if timed else _hour_numbers(table)
        found.append(TimeColumns(dates[0], clock) if dates else None)
    if any(found):
        return found[0], found[1]
    counts = [c for c, key in enumerate(table.keys) if table.kinds[c] == "number" and _TIME_NAME.search(key)]
    if not counts and table.kinds[0] == "number" and not table.keys[0].startswith("ean"):
        first = (parse_number(table.text(0)[0]) or Number(0, 0, "")).with_point
        counts = [0] if any(_UNIX_TIMES_S[0] < first / unit < _UNIX_TIMES_S[1] for unit in (1, 1000)) else []
    if not counts:
        raise table.error(
            0,
            f"no column holds dates ({', '.join(map(repr, table.names))}). Write times as 2024-01-31 18:00, "
            "or name a column of seconds 'time'.",
        )
    clock = table.kinds.index("clock") if "clock" in table.kinds else None
    by_role = {bool(_END_NAME.search(table.keys[c])): TimeColumns(c, clock) for c in reversed(counts)}
    return by_role.get(False), by_role.get(True) if clock is None or False not in by_role else None


def _has_time_of_day(table: Table, column: int) -> bool:
    clocks = (split_stamp(split_period(cell)[0])[1] for cell in pd.unique(table.text(column))[:HEAD_ROWS])
    return len({(parse_clock(clock) or _MIDNIGHT).time_s for clock in clocks}) > 1


def _hour_numbers(table: Table) -> int | None:
    """A column that numbers each day's hours, if it shows whether from 0 or from 1."""
    named = (column for column, key in enumerate(table.keys) if _HOUR_NAME.fullmatch(key))
    return next(
        (c for c in named if table.kinds[c] == "number" and {"0", "00", "24"} & set(table.text(c))), None
    )


def read_times(
    table: Table, columns: TimeColumns, usual_order: str | None = None
) -> tuple[Times, Times | None]:
    """The rows' times, and their ends where the cells are periods. `usual_order` is the layout's own."""
    zone = _zone(table, columns)
    cells, ends = table.text(columns.date), None
    if table.kinds[columns.date] == "number":
        start = _from_counts(table, columns.date, zone, has_clock=columns.clock is not None)
    elif split_period(cells[0])[1]:
        cells, end_cells = _split_periods(cells)
        start = _from_stamps(table, columns.date, cells, zone, usual_order)
        if parse_clock(end_cells[0]):
            ends = _ends_at(start, end_cells)
        else:
            ends = _from_stamps(table, columns.date, end_cells, zone, usual_order)
    else:
        start = _from_stamps(table, columns.date, cells, zone, usual_order)
    if columns.clock is not None and not (start.written_s % DAY_S).any():
        start, ends = _with_clock(table, columns.clock, start)
    if table.keys[columns.date] == _FALSE_UTC_NAME and not start.offset_s.any():
        start = replace(start, offset_s=np.full(cells.size, np.nan))
        if table.options.time_zone is None:
            _log.warning(
                "%s: its times end in Z, but users of Fluvius's open profiles report that they are Belgian "
                "clock time, so they are read as such. --time-zone UTC takes them as UTC.",
                table.path,
            )
    # Some exports name the offset on the day of the download, though their times follow the Belgian clock.
    if _is_belgian_offset(zone) and table.options.time_zone is None and shows_clock_change(start.written_s):
        return replace(start, zone=BELGIUM), ends and replace(ends, zone=BELGIUM)
    return start, ends


def _zone(table: Table, columns: TimeColumns) -> datetime.tzinfo:
    """The zone that the file names, or else the one given, or else Belgium's."""
    given = None if table.options.time_zone is None else find_zone(table.options.time_zone)
    texts = [table.names[column] for column in (columns.clock, columns.date) if column is not None]
    # Open-Meteo keeps one offset for the whole file, whatever zone it names beside it.
    if (offset := table.about("utc offset seconds")) and re.fullmatch(r"-?\d{1,5}", offset):
        hours, seconds = divmod(abs(int(offset)), HOUR_S)
        texts.append(f"UTC{'-' if offset[0] == '-' else '+'}{hours}:{seconds // 60:02}")
    texts.append(table.about("time zone", "timezone", "tz", "tijdzone", "zeitzone") or "")
    texts += [cell for row in table.title for cell in row if _ABOUT_TIMES.search(cell)]
    text = next((text for text in texts if zone_named_in(text)), "")
    named = zone_named_in(text)
    if isinstance(named, str) and given is None:
        raise InputError(
            f"{table.path} gives its times in {named}, which does not name one known zone. "
            "Pass --time-zone with its region and city, or its offset from UTC."
        )
    if named is None or isinstance(named, str):
        return given or BELGIUM
    # The flag may be meant for another file, so it settles only what the name leaves open:
    # whether CET, UTC+1 or UTC+2 holds all year.
    is_open = _is_belgian_offset(named) or (named == BELGIUM and not re.search("(?i)cest|mesz|/", text))
    return given if given and is_open and (given == BELGIUM or _is_belgian_offset(given)) else named


def _is_belgian_offset(zone: datetime.tzinfo) -> bool:
    return zone.utcoffset(None) in (datetime.timedelta(hours=1), datetime.timedelta(hours=2))


def _split_periods(cells: Texts) -> Texts:
    codes, distinct = pd.factorize(cells)
    return np.array([split_period(cell) for cell in distinct], dtype=object)[codes].T


def _with_clock(table: Table, column: int, days: Times) -> tuple[Times, Times | None]:
    if table.kinds[column] == "number":
        hours = table.numbers(column)
        table.refuse(~np.isin(hours, range(26)), column, "is not the number of an hour. Mend it.")
        time_s = (hours - (hours.min() > 0)) * HOUR_S
        start = replace(days, written_s=days.written_s + time_s, is_hour_24=time_s == DAY_S)
        return start, replace(start, written_s=start.written_s + HOUR_S)
    clocks, end_clocks = _split_periods(table.text(column))
    time_s, offset_s = _clocks(table, column, np.where(clocks == "", "?", clocks))
    start = Times(days.written_s + time_s, offset_s, days.zone, is_hour_24=time_s == DAY_S)
    return start, _ends_at(start, end_clocks) if end_clocks[0] else None


def _ends_at(start: Times, clocks: Texts) -> Times:
    """The moments nearest to the starts that have these clock times; NaN for what is no clock time."""
    time_s = map_distinct(clocks, lambda cell: (parse_clock(cell) or _NO_CLOCK).time_s).astype(np.float64)
    length_s = (time_s - start.written_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return replace(start, written_s=start.written_s + length_s)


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
    return Times(day_s + time_s, offset_s, zone, is_hour_24=time_s == DAY_S)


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
        row = np.argmax(dmy != mdy)
        raise table.error(
            row,
            f"{cells[row]!r} may have the day or the month first. Pass --date-order dmy or --date-order mdy.",
        )
    return mdy if order == "mdy" else dmy


def _day_number(date: Date) -> float:
    try:
        days = (datetime.date(date.year, date.month, date.day) - _EPOCH).days
    except ValueError:
        return np.nan
    return days if FIRST_YEAR <= date.year <= LAST_YEAR else np.nan
