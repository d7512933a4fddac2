"""One sensor of a log: its unit, its faults, and its values on the 15-minute grid."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import DAY_S, HOUR_S, STEP_H, STEP_S
from ..core.errors import unknown_name
from .readings import are_readings, use_in_quarters
from .series import JITTER, Periods, step_means
from .table import Table

FLOWS = ("power_kw", "heat_kw")
HEATING = ("modulation", *FLOWS)
BOPTEST_POWERS_W = ("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y")

# The units of each column, with the words that state them.
_DEGREES = {"C": r"\b(c|celsius)\b", "F": r"\b(f|fahrenheit)\b", "K": r"\b(k|kelvin)\b"}
_POWERS = {"kW": r"\bkw\b", "W": r"\bw\b|^rea ?p", "kWh": r"\bkwh\b", "Wh": r"\bwh\b"}
UNITS = {
    "temperature_c": _DEGREES,
    "modulation": {"%": r"%|\b(percent|pct)\b", "Hz": r"\b(hz|freq\w*|rps)\b"},
    "outdoor_c": _DEGREES,
    "sun_w_m2": {"W/m2": r"\bw m", "kW/m2": r"\bkw m"},
    "power_kw": _POWERS,
    "heat_kw": _POWERS,
}
_FULL_SPEED = re.compile(r"([1-9]\d*(?:\.\d+)?) ?hz")
_TO_CELSIUS = {"C": (0.0, 1.0), "F": (32.0, 5 / 9), "K": (273.15, 1.0)}  # the zero, and the size of a degree
_TEMPERATURE_RANGES_C = {"temperature_c": (-10.0, 50.0), "outdoor_c": (-70.0, 70.0)}
MOST_KW, MOST_SUN_W_M2, MOST_HZ = 100.0, 1600.0, 200.0

MOST_FAULTY_SHARE = 0.05  # more impossible values than this are a wrong unit, and no fault of the sensor
JUMP_K = {"temperature_c": 4.0, "outdoor_c": 8.0}  # no air moves so far from one row to the next, and back
DROP_K = 2.5
LEAST_STUCK_S, STUCK_RUNS = 6 * HOUR_S, 8

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Sensor:
    """The filled cells of one column or entity, in order of time."""

    table: Table
    column: int
    time_s: Floats
    values: Floats

    def notice(self, text: str) -> None:
        _log.warning("%s: %r %s", self.table.path, self.table.names[self.column], text)

    def without(self, values: Floats, wrong: Flags, fault: str) -> Floats:
        if wrong.any():
            self.notice(
                f"{fault} in {wrong.sum()} rows, from line {self.table.lines[wrong][0]}. They are left out."
            )
        return np.where(wrong, np.nan, values)

    def within(self, values: Floats, low: float, high: float, complaint: str) -> Floats:
        wrong = (values < low) | (values > high)
        if wrong.sum() > MOST_FAULTY_SHARE * np.sum(np.abs(self.values) > 0):
            self.table.refuse(wrong, self.column, complaint)
        return self.without(values, wrong, "is impossible")

    @property
    def usual_s(self) -> float:
        """Each sensor has a spacing of its own: weather is often logged less often than the house."""
        spacing_s = np.diff(self.time_s[~np.isnan(self.values)])
        return min(float(np.quantile(spacing_s, 0.5, method="lower")), HOUR_S) if spacing_s.size else HOUR_S

    def shows_changes_only(self, file_rows: int) -> bool:
        is_late = np.diff(self.time_s) > max(JITTER * self.usual_s, STEP_S)
        is_sparse = self.time_s.size < 0.8 * file_rows and is_late.sum() > max(0.1 * is_late.size, 3)
        return bool(is_sparse and np.diff(self.values).all())


def checked_unit(name: str, unit: str) -> str:
    if name not in UNITS:
        raise unknown_name("log column", name, UNITS)
    text, spellings = unit.strip().lower(), {known.lower(): known for known in UNITS[name]}
    if text not in spellings and not (name == "modulation" and _FULL_SPEED.fullmatch(text)):
        raise unknown_name(f"unit of {name}", unit, UNITS[name])
    return spellings.get(text, text)


def read_sensor(name: str, table: Table, column: int, time_s: Floats, is_entity: bool) -> Sensor:
    if name == "modulation":
        table = replace(table, cells=table.cells.replace({column: {"on": "1", "off": "0"}}))
    values = table.numbers(column, below_thousand=name in (*_TEMPERATURE_RANGES_C, "modulation"))
    frame = pd.DataFrame({"time_s": time_s, "value": values})
    frame = frame[~np.isnan(values) | np.isin(table.text(column), ("unavailable", "unknown"))]
    frame = frame.drop_duplicates("time_s" if is_entity else None, keep="last")
    rows: Integers = frame.sort_values("time_s", kind="stable").index.to_numpy(dtype=np.int64)
    if (same := np.flatnonzero(np.diff(time_s[rows]) == 0)).size:
        other = table.lines[rows[same[0]]]
        raise table.error(rows[same[0] + 1], f"line {other} has the same time, with other values. Keep one.")
    return Sensor(table.rows(rows), column, time_s[rows], values[rows])


def are_watts(parts: list[Sensor]) -> bool:
    """Whether powers that state no unit are too large for kW. A small part of a sum goes by the others."""
    if any(one.table.stated_unit(one.column, _POWERS) or _is_meter(one, None) for one in parts):
        return False
    return any(_is_large(one.values) for one in parts)


def _is_large(values: Floats) -> bool:
    return bool(pd.Series(values[values > 0]).quantile(0.9) > MOST_KW)


def _is_meter(sensor: Sensor, unit: str | None) -> bool:
    if unit in ("kW", "W") or np.isfinite(sensor.values).sum() < 2:
        return False
    periods = Periods(sensor.time_s, np.full(sensor.time_s.size, sensor.usual_s), sensor.time_s)
    return are_readings(
        sensor.table.keys[sensor.column], periods, sensor.values / (1000 if unit == "Wh" else 1)
    )


def on_grid(
    name: str, sensor: Sensor, units: Mapping[str, str], room: Sensor, grid_s: Floats, holds: bool
) -> Floats:
    if np.isfinite(sensor.values).sum() < 2 - holds:
        return np.full(grid_s.size, np.nan)
    unit = units.get(name)
    if name in _TEMPERATURE_RANGES_C:
        values = _resample(name, sensor, _celsius(name, sensor, unit, room), grid_s, holds)
    else:
        unit = unit or sensor.table.stated_unit(sensor.column, UNITS[name])
        if name == "modulation":  # a speed may well stay as it is for days
            return _resample(name, sensor, _modulation(sensor, unit), grid_s, holds)
        if name == "sun_w_m2":
            values = _resample(name, sensor, _sun_w_m2(sensor, unit), grid_s, holds)
        else:
            values = _flow_kw(name, sensor, unit, grid_s, holds)
    return _without_stuck(name, sensor, values)


def _celsius(name: str, sensor: Sensor, given: str | None, room: Sensor) -> Floats:
    def by_values(one: Sensor) -> str:
        usual = pd.Series(one.values[one.values != 0]).median()
        return "K" if usual > 150 else "F" if usual > _TEMPERATURE_RANGES_C["temperature_c"][1] else "C"

    unit = given or by_values(sensor)
    if not given and name == "outdoor_c" and unit != "K":  # outdoors, the values do not tell C from F
        stated, rooms = (one.table.stated_unit(one.column, _DEGREES) for one in (sensor, room))
        is_own = stated in ("C", "F") and stated != rooms  # our own names say C whatever they hold
        unit = str(stated) if is_own else "F" if by_values(room) == "F" else "C"
    if unit == "F" and not given:
        sensor.notice("is read as Fahrenheit.")
    zero, degree_k = _TO_CELSIUS[unit]
    values = (sensor.values - zero) * degree_k

    # A run of equal readings is a fault if it lies far from both neighbours, or is 0 and far from either.
    runs = pd.Series(values).ffill().to_numpy()
    is_first = np.append(True, runs[1:] != runs[:-1])
    jumps_k = np.nan_to_num(np.diff(runs[is_first], prepend=np.nan, append=np.nan))
    into_k, out_k = (part[np.cumsum(is_first) - 1] for part in (jumps_k[:-1], jumps_k[1:]))
    is_spike = (into_k * out_k < 0) & (np.minimum(np.abs(into_k), np.abs(out_k)) > JUMP_K[name])
    is_drop = (sensor.values == 0) & (np.maximum(np.abs(into_k), np.abs(out_k)) > DROP_K)
    values = sensor.without(values, is_drop, "drops to zero")
    if is_spike.mean() < MOST_FAULTY_SHARE:
        values = sensor.without(values, is_spike & ~np.isnan(values), "jumps")
    remedy = "Check --temperature-unit" if given else "Give temperatures in C, F or K"
    return sensor.within(
        values, *_TEMPERATURE_RANGES_C[name], f"is impossible in {unit}. {remedy}, or empty the cell."
    )


def _modulation(sensor: Sensor, unit: str | None) -> Floats:
    full_speed = 100.0 if unit == "%" else 1.0
    if match := _FULL_SPEED.fullmatch(unit or ""):
        full_speed = float(match[1])
    elif unit == "Hz" and (running := sensor.values[(sensor.values > 0) & (sensor.values < MOST_HZ)]).size:
        full_speed = running.max()
        sensor.notice(
            f"reaches {full_speed:g} Hz, taken as full speed. Give another as in --unit modulation=90Hz."
        )
    complaint = (
        "is not from 0 to 1. For percentages or a frequency, pass --unit modulation=% or modulation=Hz."
    )
    complaint = "is not a speed from rest to full. Check its unit." if unit else complaint
    return np.clip(sensor.within(sensor.values / full_speed, -1e-3, 1 + 1e-3, complaint), 0.0, 1.0)


def _sun_w_m2(sensor: Sensor, unit: str | None) -> Floats:
    if unit is None and 0 < np.nanmax(sensor.values) < MOST_SUN_W_M2 / 1000:
        unit = "kW/m2"
        sensor.notice("is read as kW/m2.")
    values = sensor.values * (1000 if unit == "kW/m2" else 1)
    complaint = "is not an irradiance in W/m2. Convert or empty it."
    return np.clip(sensor.within(values, -20, MOST_SUN_W_M2 + 20, complaint), 0.0, MOST_SUN_W_M2)


def _flow_kw(name: str, sensor: Sensor, unit: str | None, grid_s: Floats, holds: bool) -> Floats:
    """Heat or electricity, from a power, from each row's energy or from a meter's running total."""
    time_s, values = sensor.time_s, sensor.values / (1000 if unit in ("W", "Wh") else 1)
    if _is_meter(sensor, unit):
        known, edges_s = np.flatnonzero(~np.isnan(values)), np.append(grid_s, grid_s[-1] + STEP_S)
        longest_s = np.inf if holds else JITTER * HOUR_S
        flow_kw = use_in_quarters(time_s[known], known, values, edges_s, longest_s) / STEP_H
        if unit is None and _is_large(flow_kw):
            unit, flow_kw = "Wh", flow_kw / 1000
        sensor.notice(f"keeps rising, so it is read as a meter's running total in {unit or 'kWh'}.")
        return np.where(flow_kw > MOST_KW, np.nan, flow_kw)
    values = values * (HOUR_S / sensor.usual_s if unit in ("kWh", "Wh") else 1)
    least_kw = -MOST_KW if name == "heat_kw" else 0.0  # defrosting takes heat from the house
    complaint = f"is not a power in kW. For watts, put (W) in the column's name, or pass --unit {name}=W."
    if unit is not None:
        complaint = f"is not a heat pump's {name} in {unit}. Check that the column is not the whole meter's."
    values = np.clip(sensor.within(values, least_kw - 0.05, MOST_KW + 0.05, complaint), least_kw, MOST_KW)
    return _resample(name, sensor, values, grid_s, holds)


def _resample(name: str, sensor: Sensor, values: Floats, grid_s: Floats, holds: bool) -> Floats:
    """Values are joined over the sensor's usual spacing. Beyond that there is a gap, unless they hold."""
    time_s, usual_s, options = sensor.time_s, sensor.usual_s, sensor.table.options
    end_s = grid_s[-1] + STEP_S
    kept = ~np.isnan(values)
    if holds:  # until an outage, though not one of a moment
        kept |= np.diff(time_s, append=end_s) >= STEP_S
        kept[:-1] |= np.isnan(values[1:])
    time_s, values = time_s[kept], values[kept]
    if time_s.size == 0:
        return np.full(grid_s.size, np.nan)
    spacing_s = np.diff(time_s)
    joined = (spacing_s <= max(JITTER * usual_s, STEP_S)) | (options.gaps == "interpolate")
    if name not in HEATING:
        before = np.searchsorted(time_s, grid_s, side="right") - 1
        between = np.where(np.append(joined, False)[before], np.interp(grid_s, time_s, values), np.nan)
        is_held = np.isnan(between) & (holds | (time_s[before] == grid_s))
        return np.where(before < 0, np.nan, np.where(is_held, values[before], between))
    held_s = np.where(joined | holds, spacing_s, usual_s)
    # BOPTEST reads power before the row's input acts, so it tells of the step that ends there.
    if options.stamps == "end" or sensor.table.names[sensor.column] in BOPTEST_POWERS_W:
        starts_s, ends_s = time_s - np.append(usual_s, held_s), time_s
    else:
        starts_s, ends_s = time_s, time_s + np.append(held_s, end_s - time_s[-1] if holds else usual_s)
    return step_means(starts_s, ends_s, values, int(grid_s[0] // STEP_S), grid_s.size)


def _without_stuck(name: str, sensor: Sensor, values: Floats) -> Floats:
    """A sensor is stuck if it stays far longer at a value than it usually does. A flow may rest near zero."""
    runs = np.cumsum(np.diff(values.round(6), prepend=np.nan) != 0) - 1
    lengths_s = np.bincount(runs) * STEP_S
    is_stuck = lengths_s[runs] > max(LEAST_STUCK_S, STUCK_RUNS * np.quantile(lengths_s, 0.95))
    if name not in _TEMPERATURE_RANGES_C:
        is_stuck &= (values > 0.1 * pd.Series(values).max()) & (lengths_s[runs] > DAY_S)
    if is_stuck.any():
        sensor.notice(
            f"sticks at {values[is_stuck][0]:g} for {is_stuck.sum() * STEP_H:g} hours. They are left out."
        )
    return np.where(is_stuck, np.nan, values)
