"""From a table's rows to one value for each quarter-hour of Belgian clock time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import HOUR_S, STEP_S
from ..core.errors import InputError
from .clock import is_repeated, is_skipped, spell
from .table import Table

JITTER = 1.5
"""Rows up to this many usual spacings apart still follow each other without a gap."""

_WHOLE_SHARE = 0.999


@dataclass(frozen=True)
class Periods:
    """When each row starts, on the Belgian clock, and how long it lasts."""

    start_s: Floats
    length_s: Floats
    stamp_s: Floats
    """The row's own time: its start, or its end if the file marks that."""
    length_from: Literal["ends", "spacing", "changes"] = "ends"
    """What tells the lengths: end times, the rows' spacing, or a header that says each row is a change."""

    def rows(self, which: Flags) -> "Periods":
        return Periods(self.start_s[which], self.length_s[which], self.stamp_s[which], self.length_from)

    def steps(self) -> range:
        """The whole quarter-hours from the first row to the last, counted from 1970."""
        end_s = np.max(self.start_s + self.length_s)
        return range(int(np.ceil(self.start_s.min() / STEP_S)), int(end_s // STEP_S))


@dataclass(frozen=True)
class Quarters:
    """Quarter-hours from the first row to the last, NaN in gaps, and the line at or before each."""

    first_step: int
    values: Floats
    lines: Integers
    known_share: Floats | float = 0.0
    known_total: Floats | float = 0.0
    """Of a quarter-hour that rows cover only in part, the sum of their values times their shares."""


def step_means(start_s: Floats, end_s: Floats, values: Floats, first_step: int, steps: int) -> Floats:
    """The mean over each step of values that hold from start to end. NaN for a step not wholly covered."""
    return _whole_means(*_step_totals(start_s, end_s, values, first_step, steps))


def _whole_means(total: Floats, covered: Floats) -> Floats:
    return total / np.where(covered > _WHOLE_SHARE, covered, np.nan)


def _step_totals(
    start_s: Floats, end_s: Floats, values: Floats, first_step: int, steps: int
) -> tuple[Floats, Floats]:
    first = np.floor(start_s / STEP_S).astype(np.int64)
    counts = np.ceil(end_s / STEP_S).astype(np.int64) - first
    row = np.repeat(np.arange(values.size), counts)
    step = first[row] + np.arange(row.size) - (np.cumsum(counts) - counts)[row]
    share = (np.minimum(end_s[row], (step + 1) * STEP_S) - np.maximum(start_s[row], step * STEP_S)) / STEP_S
    inside = (step >= first_step) & (step < first_step + steps)
    covered = np.bincount(step[inside] - first_step, share[inside], steps)
    total = np.bincount(step[inside] - first_step, (share * values[row])[inside], steps)
    return total.astype(np.float64), covered.astype(np.float64)


def to_quarters(table: Table, periods: Periods, values: Floats) -> Quarters:
    """Autumn's repeated hour is the mean of its two passes; spring's absent hour repeats the one before."""
    rows = pd.DataFrame(
        {"start_s": periods.start_s, "length_s": periods.length_s, "value": values, "line": table.lines}
    )
    rows = rows.assign(is_used=table.is_used).sort_values("start_s", kind="stable")
    all_start_s, all_lines = rows["start_s"].to_numpy(), rows["line"].to_numpy()
    rows = rows.dropna().drop_duplicates(["start_s", "length_s", "value"])
    if rows.empty:
        raise table.error(0, "no row has a value. Export the data again.")
    _refuse_overlaps(table, rows[rows["is_used"]])
    merged = rows.groupby("start_s").agg({"length_s": "first", "value": "mean"})
    start_s = merged.index.to_numpy(dtype=np.float64)
    end_s = start_s + merged["length_s"].to_numpy()
    first_step, steps = periods.steps().start, len(periods.steps())
    if steps < 1:
        raise table.error(
            0, "the rows cover no whole quarter-hour. Check the times; plain numbers are seconds."
        )
    end_s = np.minimum(end_s, np.append(start_s[1:], np.inf))  # rows that are not used may overlap
    total, covered = _step_totals(start_s, end_s, merged["value"].to_numpy(), first_step, steps)
    quarters = _whole_means(total, covered)
    step_s = (first_step + np.arange(steps, dtype=np.float64)) * STEP_S
    skipped = np.flatnonzero(np.isnan(quarters) & is_skipped(step_s))
    quarters[skipped] = quarters[np.maximum(skipped - HOUR_S // STEP_S, 0)]
    before = np.searchsorted(all_start_s, step_s, side="right") - 1
    return Quarters(first_step, quarters, all_lines[before], covered, total)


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
