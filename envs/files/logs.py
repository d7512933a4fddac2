"""Logged operation of a house, put on the 15-minute grid that identification and calibration need."""

import calendar
import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.calendar import DAY_S, HOUR_S, STEP_S, YEAR_S
from ..core.errors import InputError, unknown_name
from ..core.text import FilePath
from .clock import STANDARD_OFFSET_S
from .options import ReadOptions
from .sensors import (
    BOPTEST_POWERS_W,
    FLOWS,
    HEATING,
    UNITS,
    Sensor,
    are_watts,
    checked_unit,
    on_grid,
    read_sensor,
)
from .series import JITTER
from .table import Table, read_table
from .times import SIMULATED_YEAR_START_S, TimeColumns, find_time_columns, read_times

__all__ = ["LOG_COLUMNS", "Log", "read_log"]

# Our name first, then others that are taken for it.
_NAMES = {
    "temperature_c": ("temperature_c", "temperature_k", "temperature_f", "temperature", "reaTZon_y", "room"),
    "modulation": (
        "modulation", "modulation %", "oveHeaPumY_u", "reaHeaPumY_y", "compressor_hz", "compressor",
    ),
    "outdoor_c": (
        "outdoor_c", "outdoor_k", "outdoor_f", "outdoor", "weaSta_reaWeaTDryBul_y", "TDryBul", "outside",
    ),
    "sun_w_m2": ("sun_w_m2", "sun", "weaSta_reaWeaHGloHor_y", "HGloHor"),
    "power_kw": ("power_kw", "power_w", "power_kwh", "power_wh"),
    "heat_kw": ("heat_kw", "heat_w", "heat_kwh", "heat_wh"),
}  # fmt: skip
_LOOSE_NAMES = ("room", "compressor", "outside")
LOG_COLUMNS = ("time", *_NAMES)

MOST_SILENCE_S = 6 * HOUR_S  # if no sensor changes for longer, the logger was off

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Log:
    """Rows 15 minutes apart, with NaN in gaps. A column that the file lacks is None.

    Temperatures and sun hold at the row's instant. Modulation, power and heat are means over the step from
    there, and a log has at least one of the three.
    """

    time_s: Floats
    """Seconds since 1 January 00:00, standard time. It keeps rising past New Year."""
    temperature_c: Floats
    modulation: Floats | None
    outdoor_c: Floats | None = None
    sun_w_m2: Floats | None = None
    power_kw: Floats | None = None
    utc_offset_h: float | None = None
    """Of that standard time. None for seconds of the simulated year, which keep the weather's clock."""
    heat_kw: Floats | None = None


def read_log(
    path: FilePath,
    columns: Mapping[str, str] | None = None,
    temperature_unit: str | None = None,
    options: ReadOptions | None = None,
    *,
    units: Mapping[str, str] | None = None,
) -> Log:
    """Read the log of a house: a table with a column for each sensor, or Home Assistant's history.

    Readings of a sensor that drops to zero, jumps or sticks are left out, with a notice.

    Args:
        path: A CSV, JSON or xlsx table.
        columns: From our names (`LOG_COLUMNS`) to the file's columns or entity ids. `A+B` is the sum of two
            powers, or the mean of two temperatures.
        temperature_unit: "C", "F" or "K". Without it the room's values decide, as the ranges do not meet.
        options: How to read the file, where it leaves something open.
        units: From our names to a unit that the file does not state: "kW", "W", "kWh" or "Wh" for heat and
            power, and for the modulation "%", "Hz" or the frequency at full speed, such as "90Hz".
    """
    columns, options = dict(columns or {}), options or ReadOptions()
    for name in columns:
        if name not in LOG_COLUMNS:
            raise unknown_name("log column", name, LOG_COLUMNS)
    given = dict.fromkeys(("temperature_c", "outdoor_c"), temperature_unit) | dict(units or {})
    units = {name: checked_unit(name, unit) for name, unit in given.items() if unit is not None}
    table = read_table(path, options)
    time_s, utc_offset_h = _time_s(table, columns.get("time"))
    sensors = {name: _sensors(table, time_s, name, columns.get(name)) for name in _NAMES}
    for needed in ("temperature_c",), HEATING:
        if not any(sensors[name] for name in needed):
            offered = ", ".join(map(repr, _offered(table).names))
            raise InputError(
                f"{path} has no column {' or '.join(needed)}, only {offered}. "
                f"Rename the right one, or pass --column {needed[-1]}=NAME."
            )

    time_s = np.unique(time_s)
    grid_s = STEP_S * np.arange(np.ceil(time_s[0] / STEP_S), time_s[-1] // STEP_S + 1, dtype=np.float64)
    if grid_s.size < 2 or np.median(np.diff(time_s)) > JITTER * HOUR_S:
        raise InputError(
            f"{path} needs a row at least every hour, for more than a quarter of an hour. "
            "Check its times; plain numbers are read as seconds."
        )
    holds = options.gaps in ("hold", "interpolate") or _entity_columns(table) is not None
    if not holds and any(one.shows_changes_only(time_s.size) for parts in sensors.values() for one in parts):
        holds = True
        _log.warning("%s has values only where they change, so each holds until the next.", path)
    is_silent = np.append(np.diff(time_s), 0)[np.searchsorted(time_s, grid_s, "right") - 1] > MOST_SILENCE_S
    is_silent &= holds and options.gaps not in ("hold", "interpolate")

    present = {}
    for name, parts in sensors.items():
        if name in FLOWS and name not in units and are_watts(parts):
            _log.warning("%s: %s is read as W. If that is wrong, pass --unit %s=UNIT.", path, name, name)
            units[name] = "W"
        series = [on_grid(name, one, units, sensors["temperature_c"][0], grid_s, holds) for one in parts]
        if series and not np.isnan(total := np.where(is_silent, np.nan, np.sum(series, axis=0))).all():
            present[name] = total if name in FLOWS else total / len(series)
    for names in ["temperature_c"], [name for name in HEATING if sensors[name]]:
        if not present.keys() & names:
            raise InputError(f"{path} has too few values for {names[0]}. Log it at least every hour.")
    return Log(grid_s, modulation=present.pop("modulation", None), **present, utc_offset_h=utc_offset_h)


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


def _entity_columns(table: Table) -> tuple[int, int] | None:
    """The columns of the name and of the value, where each row belongs to one of several sensors."""
    label, value = (
        table.find("entity_id", "statistic_id", "entity", "sensor"),
        table.find("state", "value", "mean"),
    )
    return None if label is None or value is None else (label, value)


def _offered(table: Table) -> Table:
    """A table in which to look sensors up by name."""
    entities = _entity_columns(table)
    return table if entities is None else replace(table, names=list(pd.unique(table.text(entities[0]))))


def _spellings(name: str) -> list[str]:
    """Each name may be an entity's, and have its unit after it."""
    ends = "", *(f" {unit}" for unit in UNITS[name])
    return [start + one + end for end in ends for one in _NAMES[name] for start in ("", "sensor.")]


def _sensors(table: Table, time_s: Floats, name: str, given: str | None) -> list[Sensor]:
    offered, entities = _offered(table), _entity_columns(table)
    if given is not None:
        wanted = [given] if "+" not in given or given in offered.names else given.split("+")
    elif (found := offered.find(*_spellings(name))) is not None:
        # A column such as "room" or "compressor" may hold a label, and not be ours.
        is_label = entities is None and table.kinds[found] == "text" and table.keys[found] in _LOOSE_NAMES
        wanted = [] if is_label else [offered.label(found)]
    else:
        wanted = [one for one in BOPTEST_POWERS_W if name == "power_kw" and offered.find(one) is not None]
    sensors = []
    for one in wanted:
        if entities is None or table.find(one) is not None:
            own, column, rows = table, table.require(one), np.ones(time_s.size, dtype=np.bool_)
        else:
            entity, (label, column) = offered.names[offered.require(one)], entities
            own = replace(table, names=[*table.names[:column], entity, *table.names[column + 1 :]])
            rows = table.text(label) == entity
        sensors.append(read_sensor(name, own.rows(rows), column, time_s[rows], entities is not None))
    return sensors
