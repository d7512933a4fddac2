"""From a table's rows to one value for each quarter-hour of Belgian clock time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Integers
from ..core.calendar import HOUR_S, STEP_S
from ..core.errors import InputError
from .clock import BELGIUM, is_repeated, is_second_pass, is_skipped, spell
from .table import Table
from .times import Times, find_time_columns, read_times

JITTER = 1.5
"""Rows up to this many usual spacings apart still follow each other without a gap."""

_STEADY_ROWS = 20  # so many equal spacings are a change of resolution, and not a run of gaps
_ROW_NUMBER = re.compile(r"|id|index|row|nr|no|unnamed 0|ean.*|sequence")


@dataclass(frozen=True)
class Periods:
    """When each row starts, on the Belgian clock, and how long it lasts."""

    start_s: Floats
    length_s: Floats


@dataclass(frozen=True)
class Quarters:
    """Quarter-hours from the first row to the last, NaN in gaps, and the line at or before each."""

    first_step: int
    values: Floats
    lines: Integers


def value_column(table: Table, chosen: str | None, flag: str, likely_name: str) -> int:
    """The column that was chosen, or the only one with numbers, or the only such with a likely name."""
    if chosen is not None:
        return table.require(chosen)
    times = [c for columns in find_time_columns(table) if columns for c in (columns.date, columns.clock)]
    others = [column for column in range(len(table.names)) if column not in times]
    numeric = [column for column in others if table.kinds[column] == "number"]
    for candidates in (
        [column for column in numeric if re.search(likely_name, table.keys[column])],
        [column for column in numeric if not _ROW_NUMBER.fullmatch(table.keys[column])],
        others,
    ):
        if len(candidates) == 1:
            return candidates[0]
    names = ", ".join(repr(table.names[column]) for column in numeric or others)
    if not names:
        raise table.error(0, "there are times, but no values. Add a column with them.")
    raise InputError(f"{table.path}: the values may be in any of {names}. Choose one with {flag}.")


def settle_unit(table: Table, column: int, patterns: Mapping[str, str], given: str | None, flag: str) -> str:
    """The unit that the file states or the user gave. The two may not differ."""
    stated = table.stated_unit(column, patterns)
    name = repr(table.names[column])
    if stated and given and stated != given:
        raise table.error(
            0, f"{name} is in {stated}, but {flag} says {given}. Drop it, or rename the column."
        )
    if unit := stated or given:
        return unit
    raise table.error(0, f"{name} names no unit. Pass {flag} with one of {', '.join(patterns)}.")


def read_periods(table: Table, usual_order: str | None = None) -> Periods:
    starts, ends = find_time_columns(table)
    columns = starts or ends
    assert columns is not None
    times, end_times = read_times(table, columns, usual_order)
    if starts and ends:
        end_times, _ = read_times(table, ends, usual_order)
    if end_times is not None:
        periods = _between(times.belgian_s(table), end_times.belgian_s(table))
    else:
        stamps = "end" if starts is None else table.options.stamps
        periods = _from_spacing(table, times, stamps)
    if (wrong := (periods.length_s <= 0) | (periods.length_s > JITTER * HOUR_S)).any():
        row = np.argmax(wrong)
        raise table.error(
            row,
            f"this row lasts {periods.length_s[row] / HOUR_S:g} hours. "
            "Export the data by the quarter-hour or by the hour, with a time of day in each row.",
        )
    return periods


def _between(start_s: Floats, end_s: Floats) -> Periods:
    length_s = end_s - start_s
    length_s[(length_s <= 0) & is_repeated(start_s)] += HOUR_S
    length_s[is_skipped(end_s - 1) & (length_s > HOUR_S)] -= HOUR_S
    return Periods(start_s, length_s)


def _from_spacing(table: Table, times: Times, stamps: str | None) -> Periods:
    clock_s = times.belgian_s(table)
    if stamps is None and times.has_hour_24:
        raise InputError(
            f"{table.path} has times of 24:00, so they may be the ends of their intervals. "
            "Pass --stamps end or --stamps start."
        )
    if np.ptp(clock_s) == 0:
        raise table.error(0, "all rows have this one time, so their length is unknown. Give each its own.")
    if stamps != "end":
        return Periods(clock_s, _lengths_s(clock_s))
    # An interval that ends as the clock changes carries the new time, but belongs to the old.
    if not is_skipped(clock_s).any():
        clock_s = clock_s - HOUR_S * is_skipped(clock_s - 1)
    clock_s = clock_s + HOUR_S * (is_second_pass(clock_s, BELGIUM) & ~is_repeated(clock_s - 1))
    length_s = _lengths_s(-clock_s)
    return Periods(clock_s - length_s, length_s)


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


def step_means(start_s: Floats, end_s: Floats, values: Floats, first_step: int, steps: int) -> Floats:
    """The mean over each step of values that hold from start to end. NaN for a step not wholly covered."""
    first = np.floor(start_s / STEP_S).astype(np.int64)
    counts = np.ceil(end_s / STEP_S).astype(np.int64) - first
    row = np.repeat(np.arange(values.size), counts)
    step = first[row] + np.arange(row.size) - (np.cumsum(counts) - counts)[row]
    share = (np.minimum(end_s[row], (step + 1) * STEP_S) - np.maximum(start_s[row], step * STEP_S)) / STEP_S
    inside = (step >= first_step) & (step < first_step + steps)
    covered = np.bincount(step[inside] - first_step, share[inside], steps)
    total = np.bincount(step[inside] - first_step, (share * values[row])[inside], steps)
    return total / np.where(covered > 0.999, covered, np.nan)


def to_quarters(table: Table, periods: Periods, values: Floats) -> Quarters:
    """Autumn's repeated hour is the mean of its two passes; spring's absent hour repeats the one before."""
    rows = pd.DataFrame(
        {"start_s": periods.start_s, "length_s": periods.length_s, "value": values, "line": table.lines}
    )
    rows = rows.sort_values("start_s", kind="stable")
    all_start_s, all_lines = rows["start_s"].to_numpy(), rows["line"].to_numpy()
    rows = rows.dropna().drop_duplicates(["start_s", "length_s", "value"])
    if rows.empty:
        raise table.error(0, "no row has a value. Export the data again.")
    _refuse_overlaps(table, rows)
    merged = rows.groupby("start_s").agg({"length_s": "first", "value": "mean"})
    start_s = merged.index.to_numpy(dtype=np.float64)
    end_s = start_s + merged["length_s"].to_numpy()
    first_step = int(np.ceil(all_start_s[0] / STEP_S))
    steps = int(np.max(periods.start_s + periods.length_s) // STEP_S) - first_step
    if steps < 1:
        raise table.error(
            0, "the rows cover no whole quarter-hour. Check the times; plain numbers are seconds."
        )
    quarters = step_means(start_s, end_s, merged["value"].to_numpy(), first_step, steps)
    step_s = (first_step + np.arange(steps, dtype=np.float64)) * STEP_S
    skipped = np.flatnonzero(np.isnan(quarters) & is_skipped(step_s))
    quarters[skipped] = quarters[np.maximum(skipped - HOUR_S // STEP_S, 0)]
    before = np.searchsorted(all_start_s, step_s, side="right") - 1
    return Quarters(first_step, quarters, all_lines[before])


def _refuse_overlaps(table: Table, rows: pd.DataFrame) -> None:
    start_s, length_s, lines = (rows[name].to_numpy() for name in ("start_s", "length_s", "line"))
    is_second = (rows.groupby(["start_s", "length_s"]).cumcount().to_numpy() == 1) & is_repeated(start_s)
    overlaps = (np.diff(start_s) < length_s[:-1] - 1e-3) & ~is_second[1:]
    if overlaps.any():
        row = np.argmax(overlaps)
        raise InputError(
            f"{table.path}: lines {lines[row]} and {lines[row + 1]} both give a value for "
            f"{spell(start_s[row + 1])}. Keep one series in the file, and one row for each time."
        )
