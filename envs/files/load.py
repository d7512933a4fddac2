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

__all__ = ["read_load", "read_net_load"]

MAX_LOAD_KW = 100.0  # above any household's connection, so it catches watts and meter readings

_UNITS = {"kW": r"\bkw\b", "W": r"\b(w|watts?)\b", "kWh": r"\bkwh\b", "Wh": r"\bwh\b"}
_LIKELY_NAME = r"\b(load|import|consumption|offtake|verbruik|afname)\b"
_OFFTAKE = re.compile(r"(afname|offtake)( (dag|nacht|day|night))?")
_INJECTION = re.compile(r"(injectie|injection)( (dag|nacht|day|night))?")
_NO_CONSUMPTION = ("geen verbruik", "no consumption")

_log = logging.getLogger(__name__)


def read_load(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """The load in kW at each of the simulated year's 35,040 steps, NaN where the file does not reach.

    Of a Fluvius export, the offtake counts and the injection does not.
    """
    return _read(path, options or ReadOptions(), net=False)


def read_net_load(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """Like `read_load`, but offtake minus injection, so negative where the household feeds the grid."""
    return _read(path, options or ReadOptions(), net=True)


def _read(path: FilePath, options: ReadOptions, net: bool) -> Floats:
    table = read_table(path, options)
    register, volume = table.find("register"), table.find("volume")
    if register is not None and volume is not None:
        table, column = _counted_rows(table, register, volume, net), volume
        values, periods = _volumes(table, volume), read_periods(table, usual_order="dmy")
        values[table.matches(register, lambda cell: _INJECTION.fullmatch(name_key(cell)))] *= -1
        values = _sum_of_registers(table, register, periods, values)
    else:
        column = value_column(table, options.load_column, "--load-column", _LIKELY_NAME)
        values, periods = table.numbers(column), read_periods(table)
        for other, key in enumerate(table.keys):
            if net and other != column and re.search(r"\b(export|injectie|injection)\b", key):
                values = values - table.numbers(other)
    unit = settle_unit(table, column, _UNITS, options.load_unit, "--load-unit")
    load_kw = values / (1 if unit.startswith("k") else 1000)
    if unit.endswith("h"):
        _refuse_running_totals(table, column, periods, values)
        load_kw = load_kw * (HOUR_S / periods.length_s)
    if not net:
        table.refuse(
            load_kw < 0, column, "is negative. Give the power taken from the grid, with 0 for injection."
        )
    table.refuse(
        np.abs(load_kw) > MAX_LOAD_KW,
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


def _counted_rows(table: Table, register: int, volume: int, net: bool) -> Table:
    remedy = "Download the quarter-hour values of the electricity meter."
    offtake = table.matches(register, lambda cell: _OFFTAKE.fullmatch(name_key(cell)))
    injection = table.matches(register, lambda cell: _INJECTION.fullmatch(name_key(cell)))
    table.refuse(~(offtake | injection), register, f"is neither offtake nor injection. {remedy}")
    if (unit := table.find("eenheid", "unit")) is not None:
        is_energy = table.matches(unit, lambda cell: name_key(cell) in ("kwh", ""))
        table.refuse(~is_energy, unit, f"is not kWh, so this is an export of gas or of peaks. {remedy}")
    if not offtake.any():
        raise table.error(0, f"the file has only injection. {remedy}")
    if (
        not net
        and injection.any()
        and (injected_kwh := np.nansum(_volumes(table.rows(injection), volume))) > 0
    ):
        _log.warning("%s: its %.4g kWh of injection are not credited.", table.path, injected_kwh)
    table = table.rows(offtake | net)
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
    rows = pd.DataFrame({"start_s": periods.start_s, "register": table.text(register), "volume": volumes})
    rows["occurrence"] = rows.groupby(["start_s", "register"]).cumcount()
    sums = rows.groupby(["start_s", "occurrence"])["volume"].transform("sum", min_count=1)
    return sums.to_numpy(dtype=np.float64)
