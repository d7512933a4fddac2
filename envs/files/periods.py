"""When each row of a load or price table starts, how long it lasts, and whether it is used."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..core.calendar import DAY_S, HOUR_S, STEP_S
from ..core.errors import InputError
from .clock import BELGIUM, is_repeated, is_second_pass, is_skipped, spell, to_belgian, to_utc
from .dates import choose_sources
from .series import JITTER, Periods
from .table import RowError, Table
from .times import Times, find_time_columns, read_times

MAX_ROW_S = JITTER * HOUR_S
MAX_HOLD_S = DAY_S  # a sensor that is silent for longer is more likely off than steady

_STEADY_ROWS = 20  # so many equal spacings are a change of resolution, and not a run of gaps
_CHANGE_NAME = re.compile(r"\b(changed?|last ?(changed|updated))\b")

_log = logging.getLogger(__name__)


def locate_rows(
    table: Table, filled: Flags, usual_order: str | None = None, *, is_market: bool = False
) -> tuple[Table, Periods]:
    """The rows with their periods, in a table that knows which rows lie in months that are not used.

    `filled` says which rows have a value. `usual_order` is the layout's own order of day and month.
    A market's rows are taken to start at their times wherever that makes whole days in UTC.
    """
    all_lines, empty_lines = table.lines, table.lines[~filled]
    table, periods, faults = _without_bad_times(table, usual_order, is_market)
    table, periods = _without_empty_ends(table, periods, ~np.isin(table.lines, empty_lines))
    is_used = np.ones(periods.start_s.size, dtype=np.bool_)
    if steps := replace(periods, length_s=np.clip(periods.length_s, 0, MAX_ROW_S)).steps():
        used = choose_sources(steps, table.options)[1]
        is_used = used[np.clip(periods.start_s // STEP_S - steps.start, 0, len(steps) - 1).astype(np.int64)]
    # A row whose time cannot be read lies where its neighbours do.
    before = np.maximum(np.searchsorted(table.lines, all_lines, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(table.lines, all_lines), is_used.size - 1)
    unused_lines = all_lines[~(is_used[before] & is_used[after])]
    for fault in faults:
        fault.raise_unless_among(np.union1d(unused_lines, empty_lines))
    return replace(table, unused_lines=unused_lines), periods


def _without_bad_times(
    table: Table, usual_order: str | None, is_market: bool
) -> tuple[Table, Periods, list[RowError]]:
    faults: list[RowError] = []
    while True:
        try:
            return table, _read_periods(table, usual_order, is_market), faults
        except InputError as error:
            if not isinstance(error, RowError) or error.wrong.mean() >= 0.5:
                raise (faults[0] if faults else error) from None
            faults.append(error)
            table = table.rows(~error.wrong)


def _without_empty_ends(table: Table, periods: Periods, filled: Flags) -> tuple[Table, Periods]:
    """A download of a whole year has empty rows for the days before or after its data."""
    if not filled.any() or table.options.gaps == "zero":
        return table, periods
    start_s = periods.start_s
    first_s, last_s = start_s[filled].min(), start_s[filled].max()
    empty = (start_s < first_s) & (first_s - start_s.min() >= DAY_S)
    empty |= (start_s > last_s) & (start_s.max() - last_s >= DAY_S)
    if not empty.any():
        return table, periods
    _log.warning("%s has values only from %s to %s.", table.path, spell(first_s), spell(last_s))
    return table.rows(~empty), periods.rows(~empty)


def _read_periods(table: Table, usual_order: str | None, is_market: bool) -> Periods:
    starts, ends = find_time_columns(table)
    columns = starts or ends
    assert columns is not None
    times, end_times = read_times(table, columns, usual_order)
    if starts and ends:
        end_times, _ = read_times(table, ends, usual_order)
    clock_s = times.belgian_s(table, columns.date)
    stamps = "end" if starts is None else table.options.stamps
    is_change = _CHANGE_NAME.search(table.keys[columns.date])
    if stamps is None and end_times is None and not is_change and _are_ends(times, clock_s, is_market):
        stamps = "end"
        _log.warning(
            "%s: its times look like the ends of their intervals, and are read so. If they are the starts, "
            "pass --stamps start.",
            table.path,
        )
    if stamps == "end" and end_times is None and _are_last_seconds(clock_s):
        clock_s = np.ceil(clock_s / 60) * 60
    if times.zone == BELGIUM and not times.is_simulated and (end_times is not None or stamps != "end"):
        clock_s = _renumber_change_days(table, times, clock_s)
    if end_times is not None:
        length_s = _until_ends(table, times, end_times, clock_s)
        return Periods(clock_s, length_s, clock_s + length_s if stamps == "end" else clock_s)
    if stamps is None and np.any(times.is_hour_24 & (clock_s % DAY_S != DAY_S - HOUR_S)):
        raise InputError(
            f"{table.path} has times of 24:00, so they may be the ends of their intervals. "
            "Pass --stamps end or --stamps start."
        )
    if np.ptp(clock_s) == 0:
        raise table.error(0, "all rows have this one time, so their length is unknown. Give each its own.")
    if stamps == "end":
        return _ending_at(clock_s)
    return Periods(clock_s, _lengths_s(clock_s), clock_s, "changes" if is_change else "spacing")


def _are_last_seconds(clock_s: Floats) -> bool:
    return bool((clock_s % STEP_S >= STEP_S - 1).all())


def _are_ends(times: Times, clock_s: Floats, is_market: bool) -> bool:
    """Whether they run from one row after midnight to midnight, or are all like 18:14:59."""

    def fill_days(time_s: Floats) -> bool:
        distinct_s = np.unique(time_s)
        is_second = distinct_s.size > 2 and distinct_s[0] % DAY_S == distinct_s[1] - distinct_s[0] <= HOUR_S
        return bool(is_second and distinct_s[-1] % DAY_S == 0)

    first = np.argmin(clock_s)
    starts_s = times.written_s[first], times.written_s[first] - is_market * times.offset_s[first]
    if any(start_s % DAY_S == 0 for start_s in starts_s):
        return False
    return _are_last_seconds(clock_s) or fill_days(clock_s) or fill_days(times.written_s)


def _renumber_change_days(table: Table, times: Times, clock_s: Floats) -> Floats:
    """True clock times for a day of 23 or 25 hours whose rows count straight on from midnight."""
    clock_s = clock_s.copy()
    order = np.arange(clock_s.size)[:: -1 if np.sign(np.diff(clock_s)).sum() < 0 else 1]
    days_s = np.unique(clock_s // DAY_S) * DAY_S
    extra_s = HOUR_S * (is_repeated(days_s + 2 * HOUR_S).astype(np.int64) - is_skipped(days_s + 2 * HOUR_S))
    for day_s, length_s in zip(days_s[extra_s != 0], DAY_S + extra_s[extra_s != 0], strict=True):
        rest = order[np.argmax(clock_s[order] == day_s) :]
        spacing_s = clock_s[rest[1]] - day_s if rest.size > 1 else 0
        if not 0 < spacing_s <= HOUR_S or (count := int(length_s // spacing_s)) > rest.size:
            continue
        rows, elapsed_s = rest[:count], np.arange(count) * spacing_s
        # The 25th hour is written as the same day's first, as hour 24, or as the next day's first.
        is_last = count == rest.size or clock_s[rest[count]] == day_s + DAY_S
        if count == rest.size and clock_s[rows[-1]] >= day_s + DAY_S:
            is_last = bool(np.any(times.is_hour_24))
        runs_on = ((clock_s[rows] - day_s) % DAY_S == elapsed_s % DAY_S).all()
        if is_last and runs_on and np.isnan(times.offset_s[rows]).all():
            midnight_s = to_utc(np.array([day_s]), BELGIUM, np.zeros(1, dtype=np.bool_))
            clock_s[rows] = to_belgian(midnight_s + elapsed_s)
    return clock_s


def _until_ends(table: Table, starts: Times, ends: Times, clock_s: Floats) -> Floats:
    """Each row's length. An end that lies before its start is set aside, if few do."""
    length_s = ends.written_s - starts.written_s
    change_s = ends.offset_s - starts.offset_s
    known_end_s = np.where(np.isnan(length_s), starts.written_s, ends.written_s)
    is_plain = np.isnan(change_s) | (change_s == 0)
    length_s -= np.nan_to_num(change_s)
    length_s[is_plain & (length_s <= 0) & is_repeated(starts.written_s, starts.zone)] += HOUR_S
    length_s[is_plain & (length_s > HOUR_S) & is_skipped(known_end_s - 1, starts.zone)] -= HOUR_S
    # An end such as 18:14:59 or 18:14 names the row's last second or minute.
    for last_s, whole_s in (1, 60), (60, 300):
        short_s = -length_s % whole_s
        if np.mean((short_s > 0) & (short_s <= last_s) & (starts.written_s % whole_s == 0)) > 0.9:
            length_s += np.where(short_s <= last_s, short_s, 0)
    if (wrong := ~(length_s > 0)).any():
        problem = table.error(np.argmax(wrong), "this row's end is not after its start.")
        if wrong.mean() > 0.5 or np.ptp(clock_s) == 0:
            raise InputError(f"{problem} Check the names of the two columns, or remove the ends.")
        _log.warning("%s Such rows (%d) last until the next row instead.", problem, wrong.sum())
        length_s[wrong] = np.minimum(_lengths_s(clock_s), length_s[~wrong].max())[wrong]
    return length_s


def _ending_at(stamp_s: Floats) -> Periods:
    # An interval that ends as the clock changes carries the new time, but belongs to the old.
    end_s = stamp_s if is_skipped(stamp_s).any() else stamp_s - HOUR_S * is_skipped(stamp_s - 1)
    end_s = end_s + HOUR_S * (is_second_pass(end_s, BELGIUM) & ~is_repeated(end_s - 1))
    length_s = _lengths_s(-end_s)
    return Periods(end_s - length_s, length_s, stamp_s)


def _lengths_s(start_s: Floats) -> Floats:
    """Each row lasts until the next, unless that is much further off than is usual around it."""
    distinct_s, rows = np.unique(start_s, return_inverse=True)
    spacing_s = np.diff(distinct_s)
    run = np.cumsum(np.diff(spacing_s, prepend=0) != 0)
    is_steady = (np.bincount(run)[run] >= _STEADY_ROWS) & (spacing_s <= HOUR_S)
    short_s = np.quantile(spacing_s, 0.25, method="lower")  # gaps only ever lengthen a spacing
    usual_s = pd.Series(np.where(is_steady, spacing_s, np.nan)).ffill().bfill().fillna(short_s).to_numpy()
    lengths_s: Floats = np.append(np.where(spacing_s <= JITTER * usual_s, spacing_s, usual_s), usual_s[-1])
    return lengths_s[rows]


def settle_lengths(table: Table, periods: Periods, *, is_state: bool) -> Periods:
    """Hold the values of a log of changes, and refuse rows that last too long.

    A state, such as a power or a price, holds for a while. An amount, such as a row's kWh, does not.
    """
    if periods.length_from != "ends":
        distinct_s, first, rows = np.unique(periods.start_s, return_index=True, return_inverse=True)
        spacing_s, own_s = np.diff(distinct_s), periods.length_s[first[:-1]]
        late = (spacing_s > own_s) & (spacing_s <= MAX_HOLD_S)
        is_often = late.mean() > 0.05 or (late.sum() > 2 and spacing_s[late].sum() > spacing_s.sum() / 3)
        is_off_beat = np.abs(spacing_s / own_s - np.round(spacing_s / own_s)) > 0.2
        is_uneven = is_often and (late & is_off_beat).any()
        is_bursty = is_often and (late & (own_s < STEP_S)).sum() > 1
        is_told = table.options.gaps == "hold"
        if (
            is_state
            and spacing_s.size
            and (is_told or is_uneven or is_bursty or periods.length_from == "changes")
        ):
            if late.any() and not is_told:
                _log.warning("%s has uneven rows, so each value holds until the next row.", table.path)
            held_s = np.where(late | is_told, spacing_s, own_s)
            return replace(periods, length_s=np.append(held_s, min(own_s[-1], HOUR_S))[rows])
        if is_uneven:
            raise table.error(
                first[np.argmax(late & is_off_beat)],
                "the rows are unevenly spaced, so it is unknown how long this one's energy took. "
                "Give each row's end time, or give the power or the meter's readings.",
            )
    refuse_long_rows(table, periods.length_s)
    return replace(periods, length_s=np.minimum(periods.length_s, MAX_ROW_S))


def refuse_long_rows(table: Table, length_s: Floats) -> None:
    if (wrong := (length_s > MAX_ROW_S) & table.is_used).any():
        row = np.argmax(wrong)
        raise table.error(
            row,
            f"this row lasts {length_s[row] / HOUR_S:g} hours, and the limit is one. "
            "Export the data by the quarter-hour or by the hour, with a time of day in each row.",
        )
