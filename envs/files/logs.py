"""Logged operation of a house, put on the 15-minute grid that identification needs."""

import calendar
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Integers
from ..core.calendar import DAY_S, HOUR_S, STEP_S, YEAR_S
from ..core.errors import InputError, unknown_name
from ..core.text import FilePath
from .clock import STANDARD_OFFSET_S
from .options import ReadOptions
from .series import JITTER, step_means
from .table import Table, read_table
from .times import SIMULATED_YEAR_START_S, TimeColumns, find_time_columns, read_times

__all__ = ["LOG_COLUMNS", "Log", "read_log"]

ZERO_C_IN_K = 273.15

# Our name first, then others that are taken for it.
_NAMES = {
    "temperature_c": ("temperature_c", "temperature_k", "temperature", "reaTZon_y"),
    "modulation": ("modulation", "modulation %", "oveHeaPumY_u", "reaHeaPumY_y"),
    "outdoor_c": ("outdoor_c", "outdoor_k", "outdoor", "weaSta_reaWeaTDryBul_y", "TDryBul"),
    "sun_w_m2": ("sun_w_m2", "sun", "weaSta_reaWeaHGloHor_y", "HGloHor"),
    "power_kw": ("power_kw", "power_w"),
}
LOG_COLUMNS = ("time", *_NAMES)
_BOPTEST_POWERS_W = ("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y")
_TEMPERATURE_RANGES_C = {"temperature_c": (-10.0, 50.0), "outdoor_c": (-70.0, 70.0)}


@dataclass(frozen=True, eq=False)
class Log:
    """Rows 15 minutes apart, with NaN in gaps. A column that the file lacks is None.

    Temperatures and sun hold at the row's instant; modulation and power are means over the step from there.
    """

    time_s: Floats
    """Seconds since 1 January 00:00, standard time. It keeps rising past New Year."""
    temperature_c: Floats
    modulation: Floats
    outdoor_c: Floats | None = None
    sun_w_m2: Floats | None = None
    power_kw: Floats | None = None
    utc_offset_h: float | None = None
    """Of that standard time. None for seconds of the simulated year, which keep the weather's clock."""


def read_log(
    path: FilePath,
    columns: Mapping[str, str] | None = None,
    temperature_unit: str | None = None,
    options: ReadOptions | None = None,
) -> Log:
    """Read a log. `columns` maps our names (`LOG_COLUMNS`) to the file's, where those are not BOPTEST's.

    `temperature_unit` is "C" or "K". Without it the values decide, as the two ranges do not meet.
    """
    columns = dict(columns or {})
    for name in columns:
        if name not in LOG_COLUMNS:
            raise unknown_name("log column", name, LOG_COLUMNS)
    unit = None if temperature_unit is None else temperature_unit.strip().upper()
    if unit not in (None, "C", "K"):
        raise unknown_name("temperature unit", temperature_unit, ("C", "K"))
    table = read_table(path, options or ReadOptions())
    found = {name: _find(table, name, columns.get(name)) for name in _NAMES}
    values = {name: _read(table, name, column, unit) for name, column in found.items() if column is not None}
    boptest_powers = [column for name in _BOPTEST_POWERS_W if (column := table.find(name)) is not None]
    if "power_kw" not in values and table.find(_BOPTEST_POWERS_W[0]) is not None:
        values["power_kw"] = np.sum([table.numbers(column) for column in boptest_powers], axis=0) / 1000
    # BOPTEST reads power before the row's input acts, so it tells of the step that ends there.
    power_lags = found["power_kw"] is None or found["power_kw"] in boptest_powers

    time_s, utc_offset_h = _time_s(table, columns.get("time"))
    rows = _distinct_rows(table, time_s, values)
    time_s = time_s[rows]
    steps = np.arange(np.ceil(time_s[0] / STEP_S), time_s[-1] // STEP_S + 1, dtype=np.float64)
    if steps.size < 2 or np.median(np.diff(time_s)) > JITTER * HOUR_S:
        raise InputError(
            f"{path} needs a row at least every hour, for more than a quarter of an hour. "
            "Check its times; plain numbers are read as seconds."
        )
    grid_s = steps * STEP_S
    on_grid = {
        name: _resample(name, time_s, column[rows], grid_s, power_lags) for name, column in values.items()
    }
    present = {name: column for name, column in on_grid.items() if not np.isnan(column).all()}
    for name in ("temperature_c", "modulation"):
        if name not in present:
            raise InputError(f"{path} has too few values for {name}. Log it at least every hour.")
    return Log(grid_s, **present, utc_offset_h=utc_offset_h)


def _find(table: Table, name: str, given: str | None) -> int | None:
    column = table.find(*_NAMES[name]) if given is None else table.require(given)
    if column is None and name in ("temperature_c", "modulation"):
        raise InputError(
            f"{table.path} has no column {name}, only {', '.join(map(repr, table.names))}. "
            f"Rename the right one, or pass --column {name}=NAME."
        )
    return column


def _read(table: Table, name: str, column: int, temperature_unit: str | None) -> Floats:
    """One column in our unit."""
    values = table.numbers(column, below_thousand=name not in ("sun_w_m2", "power_kw"))
    if name in _TEMPERATURE_RANGES_C:
        unit = temperature_unit or ("K" if (values > 150).sum() > (values <= 150).sum() else "C")
        values = values - (ZERO_C_IN_K if unit == "K" else 0.0)
        low, high = _TEMPERATURE_RANGES_C[name]
        remedy = "Check --temperature-unit" if temperature_unit else "Give temperatures in C or K"
        complaint = f"is impossible in {unit}. {remedy}, or empty the cell."
        table.refuse((values < low) | (values > high), column, complaint)
        return values
    if name == "modulation":
        values = values / (100 if table.stated_unit(column, {"%": r"%|\b(percent|pct)\b"}) else 1)
        high, noise, complaint = 1.0, 1e-3, "is not from 0 to 1. For percentages, put % in the column's name."
    elif name == "sun_w_m2":
        high, noise, complaint = 1600.0, 20.0, "is not an irradiance in W/m2. Convert or empty it."
    else:
        in_w = table.stated_unit(column, {"W": r"\bw\b|^rea ?p"})
        values = values / (1000 if in_w else 1)
        high, noise, complaint = 100.0, 0.05, "is not a power in kW. For watts, put (W) in the column's name."
    table.refuse((values < -noise) | (values > high + noise), column, complaint)
    return np.clip(values, 0.0, high)


def _time_s(table: Table, given: str | None) -> tuple[Floats, float | None]:
    if given is None:
        starts, ends = find_time_columns(table)
        columns = starts or ends
        assert columns is not None
    else:
        date = table.require(given)
        has_clock = table.kinds[date] in ("date", "stamp") and "clock" in table.kinds
        columns = TimeColumns(date, table.kinds.index("clock") if has_clock else None)
    times, _ = read_times(table, columns)
    if times.is_simulated:
        time_s = times.written_s - SIMULATED_YEAR_START_S
        # Seconds of the year may start again at New Year.
        jumps = np.diff(time_s, prepend=time_s[0])
        turns = np.cumsum(np.where(np.abs(jumps) > 0.9 * YEAR_S, -np.sign(jumps), 0))
        return time_s + (turns - turns.min()) * YEAR_S, None
    standard_s = times.standard_s(table)
    start = time.gmtime(standard_s.min())
    past_leap_day = calendar.isleap(start.tm_year) and start.tm_mon > 2
    year_start_s = calendar.timegm((start.tm_year, 1, 1, 0, 0, 0)) + DAY_S * past_leap_day
    return standard_s - year_start_s, STANDARD_OFFSET_S / HOUR_S


def _distinct_rows(table: Table, time_s: Floats, values: Mapping[str, Floats]) -> Integers:
    """The rows in order of time, without exact repeats."""
    frame = pd.DataFrame({"time_s": time_s, **values}).drop_duplicates().sort_values("time_s", kind="stable")
    rows = frame.index.to_numpy(dtype=np.int64)
    if (same := np.flatnonzero(np.diff(time_s[rows]) == 0)).size:
        other = table.lines[rows[same[0]]]
        raise table.error(rows[same[0] + 1], f"line {other} has the same time, with other values. Keep one.")
    return rows


def _resample(name: str, time_s: Floats, values: Floats, grid_s: Floats, power_lags: bool) -> Floats:
    known = ~np.isnan(values)
    time_s, values = time_s[known], values[known]
    if time_s.size < 2:
        return np.full(grid_s.size, np.nan)
    # Each column has a spacing of its own: weather is often logged less often than the house.
    spacing_s = np.diff(time_s)
    usual_s = min(float(np.quantile(spacing_s, 0.5, method="lower")), HOUR_S)
    joined = spacing_s <= max(JITTER * usual_s, STEP_S)
    if name not in ("modulation", "power_kw"):
        before = np.searchsorted(time_s, grid_s, side="right") - 1
        is_inside = (before >= 0) & (np.append(joined, False)[before] | (time_s[before] == grid_s))
        return np.where(is_inside, np.interp(grid_s, time_s, values), np.nan)
    held_s = np.where(joined, spacing_s, usual_s)
    if name == "power_kw" and power_lags:
        start_s, end_s = time_s - np.append(usual_s, held_s), time_s
    else:
        start_s, end_s = time_s, time_s + np.append(held_s, usual_s)
    return step_means(start_s, end_s, values, int(grid_s[0] // STEP_S), grid_s.size)
