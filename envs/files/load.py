"""The rest of the household's load, from a Fluvius export or a plain table."""

import logging
import re

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.calendar import DAY_S, HOUR_S
from ..core.text import FilePath
from .cells import name_key
from .dates import to_simulated_year
from .options import ReadOptions
from .series import Periods, read_periods, settle_unit, to_quarters, value_column
from .table import Table, read_table

__all__ = ["read_load"]

MAX_LOAD_KW = 100.0  # above any household's connection, so it catches watts and meter readings

_UNITS = {"kW": r"\bkw\b", "W": r"\b(w|watts?)\b", "kWh": r"\bkwh\b", "Wh": r"\bwh\b"}
_LIKELY_NAME = r"\b(load|consumption|offtake|verbruik|afname)\b"
_OFFTAKE = re.compile(r"(afname|offtake)( (dag|nacht|day|night))?")
_INJECTION = re.compile(r"(injectie|injection)( (dag|nacht|day|night))?")
_NO_CONSUMPTION = ("geen verbruik", "no consumption")

_log = logging.getLogger(__name__)


def read_load(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """The load in kW at each of the simulated year's 35,040 steps, NaN where the file does not reach.

    Of a Fluvius export, the offtake counts and the injection does not.
    """
    options = options or ReadOptions()
    table = read_table(path, options)
    register, volume = table.find("register"), table.find("volume")
    if register is not None and volume is not None:
        table, column = _offtake_rows(table, register, volume), volume
        values, periods = _volumes(table, volume), read_periods(table, usual_order="dmy")
        values = _sum_of_registers(table, register, periods, values)
    else:
        column = value_column(table, options.load_column, "--load-column", _LIKELY_NAME)
        values, periods = table.numbers(column), read_periods(table)
    unit = settle_unit(table, column, _UNITS, options.load_unit, "--load-unit")
    load_kw = values / (1 if unit.startswith("k") else 1000)
    if unit.endswith("h"):
        _refuse_running_totals(table, column, periods, values)
        load_kw = load_kw * (HOUR_S / periods.length_s)
    table.refuse(
        load_kw < 0, column, "is negative. Give the power taken from the grid, with 0 for injection."
    )
    table.refuse(
        load_kw > MAX_LOAD_KW,
        column,
        f"in {unit} means more than {MAX_LOAD_KW:g} kW. Check the unit (--load-unit), "
        "and that the values are not running totals.",
    )
    return to_simulated_year(path, to_quarters(table, periods, load_kw), options, zero_allowed=True)


def _refuse_running_totals(table: Table, column: int, periods: Periods, values: Floats) -> None:
    """No household's use rises for a whole day without once falling."""
    known = ~np.isnan(values)
    rises = np.diff(pd.Series(values[known]).groupby(periods.start_s[known]).min().to_numpy())
    if np.ptp(periods.start_s) >= DAY_S and (rises >= 0).all() and (rises > 0).sum() > len(rises) / 2:
        raise table.error(
            0,
            f"{table.names[column]!r} only ever rises, so it holds meter readings. Give each row's own use.",
        )


def _offtake_rows(table: Table, register: int, volume: int) -> Table:
    remedy = "Download the quarter-hour values of the electricity meter."
    offtake = table.matches(register, lambda cell: _OFFTAKE.fullmatch(name_key(cell)))
    injection = table.matches(register, lambda cell: _INJECTION.fullmatch(name_key(cell)))
    table.refuse(~(offtake | injection), register, f"is neither offtake nor injection. {remedy}")
    if (unit := table.find("eenheid", "unit")) is not None:
        is_energy = table.matches(unit, lambda cell: name_key(cell) in ("kwh", ""))
        table.refuse(~is_energy, unit, f"is not kWh, so this is an export of gas or of peaks. {remedy}")
    if not offtake.any():
        raise table.error(0, f"the file has only injection. {remedy}")
    if injection.any() and (injected_kwh := np.nansum(_volumes(table.rows(injection), volume))) > 0:
        _log.warning("%s: its %.4g kWh of injection are not credited.", table.path, injected_kwh)
    table = table.rows(offtake)
    if (ean := table.find("ean code", "ean")) is not None:
        codes = table.text(ean)
        table.refuse(
            (codes != codes[0]) & (codes != ""), ean, "is a second connection. Export one at a time."
        )
    return table


def _volumes(table: Table, volume: int) -> Floats:
    """An empty volume is zero where the status says so, and otherwise a gap."""
    volumes = table.numbers(volume, below_thousand=True)
    if (status := table.find("validatiestatus", "validation status")) is not None:
        volumes[np.isnan(volumes) & table.matches(status, lambda cell: name_key(cell) in _NO_CONSUMPTION)] = 0
    return volumes


def _sum_of_registers(table: Table, register: int, periods: Periods, volumes: Floats) -> Floats:
    """Where a quarter has a row for the day and one for the night register, give both their sum."""
    is_night = table.matches(register, lambda cell: name_key(cell).endswith(("nacht", "night")))
    rows = pd.DataFrame({"start_s": periods.start_s, "is_night": is_night, "volume": volumes})
    rows["occurrence"] = rows.groupby(["start_s", "is_night"]).cumcount()
    sums = rows.groupby(["start_s", "occurrence"])["volume"].transform("sum", min_count=1)
    return sums.to_numpy(dtype=np.float64)
