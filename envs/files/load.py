"""The rest of the household's load, from a meter's export or a plain table."""

import logging
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import HOUR_S
from ..core.text import FilePath
from .columns import unit_remedy
from .dates import to_simulated_year
from .flows import Flows, read_flows
from .options import ReadOptions
from .periods import settle_lengths
from .readings import are_readings, use_between
from .series import to_quarters
from .table import read_table

__all__ = ["read_load", "read_net_load"]

MAX_LOAD_KW = 100.0  # above any household's connection, so it catches a wrong unit

_log = logging.getLogger(__name__)


def read_load(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """The offtake in kW at each of the simulated year's 35,040 steps, NaN where the file does not reach.

    `path` is a CSV, JSON or xlsx table, and `options` settles what it leaves open.
    Injection in registers or columns of its own is left out, with a notice. Negative values are refused.
    """
    return _read(path, options or ReadOptions(), net=False)


def read_net_load(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """Like `read_load`, but offtake minus injection in kW, so negative where the household feeds the grid."""
    return _read(path, options or ReadOptions(), net=True)


def _read(path: FilePath, options: ReadOptions, net: bool) -> Floats:
    flows = read_flows(read_table(path, options), needs_injection=net)
    is_energy = flows.file_unit.endswith("h")
    name = flows.table.subject(flows.column)
    # A sunny day's offtake may stand still while the injection runs on.
    is_running = is_energy and any(
        are_readings(name, flows.periods, _sum(parts))
        for parts in (flows.offtake, flows.offtake + flows.injection)[: 1 + bool(flows.injection)]
    )
    if is_running:
        flows = _from_readings(flows)
    table, periods = flows.table, settle_lengths(flows.table, flows.periods, is_state=not is_energy)
    to_kw = HOUR_S / periods.length_s if is_energy else 1.0
    load_kw = _sum(flows.offtake) * to_kw
    injection_kw = _sum(flows.injection) * to_kw if flows.injection else np.zeros(load_kw.size)
    if net:
        # Where power flows one way, a file may leave the other way's cell empty.
        one_way = (load_kw > 0) | (injection_kw > 0)
        load_kw = np.where(
            one_way, np.nan_to_num(load_kw) - np.nan_to_num(injection_kw), load_kw - injection_kw
        )
    else:
        table.refuse(
            load_kw < 0,
            flows.column,
            "is negative. Use a contract with an injection price, or give 0 where the household injects.",
        )
        if (injected_kwh := np.nansum(injection_kw * periods.length_s) / HOUR_S) > 0:
            amount = f"{injected_kwh:,.0f}" if injected_kwh >= 100 else f"{injected_kwh:.3g}"
            _log.warning("%s: its %s kWh of injection are not credited.", path, amount)
    is_absurd = np.abs(load_kw) > MAX_LOAD_KW
    remedy = unit_remedy(options.load_unit, "--load-unit")
    table.refuse(
        is_absurd, flows.column, f"in {flows.file_unit} means more than {MAX_LOAD_KW:g} kW. {remedy}"
    )
    quarters = to_quarters(table, periods, np.where(is_absurd | ((load_kw < 0) & (not net)), np.nan, load_kw))
    return to_simulated_year(path, quarters, options, zero_allowed=not is_running or options.gaps == "zero")


def _sum(parts: list[Floats], *, needs_all: bool = False) -> Floats:
    """Day and night columns each stay empty in the other's hours, so one value in a row is enough."""
    is_empty = np.isnan([part for part in parts if not np.isnan(part).all()] or parts)
    return np.where(
        is_empty.any(axis=0) if needs_all else is_empty.all(axis=0), np.nan, np.nansum(parts, axis=0)
    )


def _from_readings(flows: Flows) -> Flows:
    _log.warning(
        "%s: %r keeps rising, so it is read as a meter's running total.",
        *(flows.table.path, flows.table.names[flows.column]),
    )
    totals = [_sum(parts, needs_all=True) for parts in (flows.offtake, flows.injection) if parts]
    table, periods, uses = use_between(flows.table, flows.periods, totals)
    return replace(flows, table=table, periods=periods, offtake=uses[:1], injection=uses[1:])
