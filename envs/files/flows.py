"""Where a load table keeps its offtake and its injection: in columns, or in rows with a register each."""

import logging
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from .cells import name_key
from .columns import choose_columns, one_series, settle_unit, value_columns
from .periods import locate_rows
from .series import Periods
from .table import Table

_HOURS = r" ?(h|u|hrs?|hours?|uur|uren)\b"
_UNITS = {
    "kW": rf"\b(kw|kilowatts?)\b(?!{_HOURS})",
    "W": rf"\b(w|watts?)\b(?!{_HOURS})",
    "kWh": rf"\b(kw|kilowatt){_HOURS}",
    "Wh": rf"\b(w|watt){_HOURS}",
}
_OTHER_UNIT = re.compile(r"\b(n?m3|d?l|lit(er|re)s?|therms?|ft3|ccf|[gm]j|k?varh?|k?vah?|mwh?)\b(?! \d)")
_NOT_ELECTRICITY = re.compile(r"\b(gas|water)\b")
_NOT_ENERGY = re.compile(r"\b(prices?|prijs|costs?|kosten|eur|indicator|reactive)\b|€|temperat")
_LOAD = r"\b(load|consumption|offtake|verbruik|afname)\b"
_USE = r"\b(usage|use|consumed|consommation|verbrauch|verbr|electricity|elektriciteit)\b"
_OFFTAKE = re.compile(
    r"\b(afname|offtake|import(ed)?|levering|delivered|purchased|(netz)?bezug|pr[eé]l[eè]vement"
    r"|1 ?8 ?[012])\b"
)
_INJECTION = re.compile(
    r"\b(inject(ie|ion|ed)|export(ed)?|terugge\w+|teruglever\w*|invoeding|returned|feed ?in"
    r"|\w*einspeis\w+|eingespeist\w*|r(ü|ue)cklieferung|sold|2 ?8 ?[012])\b"
)
_PRODUCTION = re.compile(
    r"\b(produ(ced|ction|ctie|ktion)|generat(ed|ion)|yield)\b|opwek|opgewekt|opbrengst|erzeug|ertrag"
    r"|^(?!.*\b(net|grid)\b).*\b(solar|pv|zonnepanelen)\b"
)
_REACTIVE = re.compile(r"r[eé]acti|capaciti|inducti")
_PEAK = re.compile(r"vermogen|power|puissance")
# Words that mark one part of a whole: a tariff period or a phase.
_PART = re.compile(
    r"\b(t[1-4]|l[1-3]|(tariff?|tarief|rate) ?[1-4]|[12] ?8 ?[12]|(low|high) tariff|(off ?|on ?)?peak"
    r"|day|night|tag|jour|nuit|norma+l|(dag|nacht|laag|hoog|dal|piek)(tarief)?|h[pct]|nt"
    r"|heures (pleines|creuses))\b"
)
_REGISTER_NAMES = ("register", "registre", "direction", "richting", "type", "flow")
_NO_CONSUMPTION = ("geen verbruik", "no consumption", "pas de consommation")
_DOWNLOAD = "Download the quarter-hour values of the electricity meter."

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Flows:
    """The parts of each row's offtake and injection, in kW or kWh. `column` is the one that errors quote."""

    table: Table
    periods: Periods
    column: int
    file_unit: str
    offtake: list[Floats]
    injection: list[Floats]


def read_flows(table: Table, *, needs_injection: bool) -> Flows:
    """Unless `needs_injection` is set, a fault in the injection does not stop the read."""
    for register, key in enumerate(table.keys):
        if key in _REGISTER_NAMES and table.kinds[register] == "text":
            is_fluvius = key.startswith("regist") and table.find("volume") is not None
            if is_fluvius or table.matches(register, lambda cell: _is_injection(name_key(cell))).any():
                return _from_registers(table, register, is_fluvius, needs_injection)
    return _from_columns(table, needs_injection)


def _is_injection(key: str) -> bool:
    return bool(_INJECTION.search(key) and not _OFFTAKE.search(key))


def _is_production(key: str) -> bool:
    return bool(
        _PRODUCTION.search(key) and not re.search(f"{_LOAD}|{_OFFTAKE.pattern}|usage|consumed|verbrauch", key)
    )


def _from_columns(table: Table, needs_injection: bool) -> Flows:
    table = one_series(table, table.options.load_series, "--load-series")
    groups = _groups(table)
    offtake = _offtake_columns(table, groups, needs_injection)
    table, periods = locate_rows(table, table.is_filled(offtake))
    unit = _unit(table, offtake[0])
    if any(_unit(table, column) != unit for column in offtake[1:]):
        raise table.error(0, "the columns to add have different units. Give them the same.")
    lenient = table if needs_injection else replace(table, unused_lines=table.lines)
    injection = [
        np.abs(lenient.numbers(column)) / _per_kilo(table.stated_unit(column, _UNITS) or unit)
        for column in _injection_columns(table, groups, offtake, unit, needs_injection)
    ]
    parts = [table.numbers(column) / _per_kilo(unit) for column in offtake]
    return Flows(table, periods, offtake[0], unit, parts, injection)


def _groups(table: Table) -> list[list[int]]:
    """The columns that may hold energy or power, with those together that are parts of one whole."""
    columns = value_columns(table)
    for unlikely in (_NOT_ENERGY, _OTHER_UNIT, re.compile(r"\bgas\b")):
        columns = [column for column in columns if not unlikely.search(table.keys[column])] or columns
    groups: dict[object, list[int]] = {}
    for column in columns:
        key = table.keys[column]
        whole = re.sub(r"\b([12]|tariff?|tarief)\b", "", _PART.sub("", key)).split()
        groups.setdefault((_is_injection(key), *whole) if _PART.search(key) else column, []).append(column)
    return list(groups.values())


def _offtake_columns(table: Table, groups: list[list[int]], needs_injection: bool) -> list[int]:
    if (chosen := table.options.load_column) is not None:
        names = [chosen] if table.find(chosen) is not None else chosen.split("+")
        return [table.require(name) for name in names]
    for kind, is_other in ("injection", _is_injection), ("production", _is_production):
        if not (groups := [group for group in groups if not is_other(table.subject(group[0]))]):
            remedy = "If a column does hold the household's use, name it with --load-column."
            raise table.error(0, f"the file has only {kind}. {_DOWNLOAD} {remedy}")
    likely = (_OFFTAKE.pattern, _LOAD) if needs_injection else (_LOAD, _OFFTAKE.pattern)
    columns = choose_columns(table, groups, (*likely, _USE, "|".join(_UNITS.values())), "--load-column")
    if len(columns) > 1:
        _log.warning("%s: %s are added.", table.path, " and ".join(repr(table.names[c]) for c in columns))
    return columns


def _injection_columns(
    table: Table, groups: list[list[int]], offtake: list[int], unit: str, needed: bool
) -> list[int]:
    def is_offtake(column: int) -> bool:
        return bool(_OFFTAKE.search(table.keys[column]))

    # Beside the meter's own offtake, any other column is not measured at the meter, where injection is.
    if not is_offtake(offtake[0]) and any(is_offtake(group[0]) for group in groups):
        return []
    found = [group for group in groups if _is_injection(table.keys[group[0]]) and group[0] not in offtake]
    alike = [
        g for g in found if (table.stated_unit(g[0], _UNITS) or unit).endswith("h") == unit.endswith("h")
    ]
    if needed and found and len(alike) != 1:
        names = ", ".join(repr(table.names[column]) for group in found for column in group)
        raise InputError(f"{table.path}: injection may be in {names}. Keep one such column, in {unit}.")
    return alike[0] if len(alike) == 1 else []


def _per_kilo(unit: str) -> int:
    return 1 if unit.startswith("k") else 1000


def _unit(table: Table, column: int) -> str:
    """Refuses a unit that is not one of electricity, which --load-unit may not overrule."""
    stated, name = table.stated_unit(column, _UNITS), table.keys[column]
    others = [
        unit
        for unit in table.listed_units(column)
        if _OTHER_UNIT.search(unit) or not (stated or unit == "eur")
    ]
    if not stated and (other := _OTHER_UNIT.search(name) or _NOT_ELECTRICITY.search(name)):
        others.append(other[0])
    if others:
        raise table.error(
            0,
            f"{table.names[column]!r} holds {min(others)}, not electricity in kW, W, kWh or Wh. "
            "If it is electricity, convert it; otherwise download the values of the electricity meter.",
        )
    return settle_unit(table, column, _UNITS, table.options.load_unit, "--load-unit")


def _from_registers(table: Table, register: int, is_fluvius: bool, needs_injection: bool) -> Flows:
    def says(pattern: re.Pattern[str]) -> Flags:
        return table.matches(register, lambda cell: pattern.search(name_key(cell)))

    if (reactive := says(_REACTIVE)).any() and not reactive.all():
        table = table.rows(~reactive)
    known = (says(_INJECTION) | says(_OFFTAKE) | says(re.compile(f"{_LOAD}|{_USE}"))) & ~says(_PEAK)
    table.refuse(~known, register, f"is neither offtake nor injection. {_DOWNLOAD}")
    if says(_INJECTION).all():
        raise table.error(0, f"the file has only injection. {_DOWNLOAD}")
    table = one_series(table, table.options.load_series, "--load-series", among=~says(_INJECTION))
    column = table.require("volume") if is_fluvius else _offtake_columns(table, _groups(table), False)[0]
    if is_fluvius and (units := table.find("eenheid", "unit")) is not None:
        is_energy = table.matches(units, lambda cell: not cell or re.search(_UNITS["kWh"], name_key(cell)))
        table.refuse(~is_energy, units, f"is not kWh, so this is an export of gas or of peaks. {_DOWNLOAD}")
    table, periods = locate_rows(
        table, table.is_filled([column]) | _says_no_consumption(table), "dmy" if is_fluvius else None
    )
    unit, injects = _unit(table, column), says(_INJECTION)
    lenient = table if needs_injection else replace(table, unused_lines=table.lines[injects | ~table.is_used])
    values = lenient.numbers(column, below_thousand=is_fluvius) / _per_kilo(unit)
    values[np.isnan(values) & _says_no_consumption(table)] = 0

    # A quarter-hour may have a row for each register, and the repeated hour of autumn has all of them twice.
    rows = pd.DataFrame({"start_s": periods.start_s, "register": table.text(register)})
    rows["pass"] = rows.groupby(["start_s", "register"]).cumcount()
    quarter = rows.groupby(["start_s", "pass"]).ngroup().to_numpy()

    def total(which: Flags) -> Floats:
        """NaN where the quarter-hour has such rows, but none with a value."""
        count, filled, summed = (
            np.bincount(quarter, weights * which)
            for weights in (1.0, ~np.isnan(values), np.nan_to_num(values))
        )
        return np.where((count > 0) & (filled == 0), np.nan, summed)[quarter[~injects]]

    return Flows(
        table.rows(~injects),
        periods.rows(~injects),
        column,
        unit,
        [total(~injects)],
        [np.abs(total(injects))],
    )


def _says_no_consumption(table: Table) -> Flags:
    """The rows whose status says that an empty volume is zero, and not a gap."""
    status = table.find("validatiestatus", "validation status", "statut de validation")
    if status is None:
        return np.zeros(table.lines.size, dtype=np.bool_)
    return table.matches(status, lambda cell: name_key(cell) in _NO_CONSUMPTION)
