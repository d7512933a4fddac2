"""Which rows and columns of a table hold the one series that is wanted, and in which unit."""

import logging
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..core.arrays import Flags
from ..core.errors import InputError, unknown_name
from .cells import name_key
from .table import Table
from .times import find_time_columns

_ROW_NUMBER = re.compile(r"|id|index|row|nr|no|unnamed 0|ean.*|sequence|.*timestamp")
_SOURCE_NAME = re.compile(r"ean( code| id)?|(entity|statistic) id")
_LABEL_NAME = re.compile(r"(.* )?(id|ean|meter|household|sequence|serial number)")
_LATER_SEQUENCE = re.compile(r"(sequence )*[2-9]")
_MAX_LISTED = 30

_log = logging.getLogger(__name__)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(map(repr, names[:_MAX_LISTED])) + more


def _time_columns(table: Table) -> list[int]:
    found = (columns for columns in find_time_columns(table) if columns)
    return [column for columns in found for column in (columns.date, columns.clock) if column is not None]


def value_columns(table: Table) -> list[int]:
    """The columns that may hold values: those with numbers, other than times and row numbers."""
    times = _time_columns(table)
    others = [column for column in range(len(table.names)) if column not in times]
    if not others:
        raise table.error(0, "there are times, but no values. Add a column with them.")
    numeric = [column for column in others if table.kinds[column] == "number"]
    return (
        [column for column in numeric if not _ROW_NUMBER.fullmatch(table.keys[column])] or numeric or others
    )


def choose_columns(
    table: Table, groups: list[list[int]], likely_names: Iterable[str], flag: str
) -> list[int]:
    """The only group of columns that is left when each pattern in turn has kept those that it matches."""
    for pattern in likely_names:
        groups = [group for group in groups if re.search(pattern, table.keys[group[0]])] or groups
    if len(groups) > 1:
        names = _listed(["+".join(map(table.label, group)) for group in groups])
        raise InputError(f"{table.path}: the values may be in any of {names}. Choose one with {flag}.")
    return groups[0]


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
    if len(units := _title_units(table, patterns)) == 1:
        return units[0]
    raise table.error(0, f"{name} names no unit. Pass {flag} with one of {', '.join(patterns)}.")


def _title_units(table: Table, patterns: Mapping[str, str]) -> list[str]:
    """Those under a name such as Unit, or in a line of words. "Connection: 9 kW" is not about the rows."""
    lines = (" ".join(row) for row in table.title if sum(map(bool, row)) == 1)
    texts = [table.about("unit", "units", "eenheid", "einheit", "unite", "unité") or ""]
    texts += [line for line in lines if not re.search(r"(?i):|\d ?k?w", line)]
    return [unit for unit in patterns if re.search(patterns[unit], name_key(" ".join(texts)))]


def unit_remedy(given: str | None, flag: str) -> str:
    """What to do about a value that is impossible in its unit. The flag cannot overrule the file."""
    if given:
        return f"Empty the cell, or give {flag} another unit."
    return f"Empty the cell, or correct the unit in the file, or remove it there and pass {flag}."


def one_series(table: Table, chosen: str | None, flag: str, among: Flags | None = None) -> Table:
    """The rows of one meter, sensor, area or auction, where a column tells several apart.

    Only the rows `among` count towards that: a meter's injection may have a code of its own.
    """
    times = _time_columns(table)
    labels = [
        column
        for column, key in enumerate(table.keys)
        if column not in times
        and (table.kinds[column] == "text" or _SOURCE_NAME.fullmatch(key) or _LABEL_NAME.fullmatch(key))
    ]
    if chosen is not None:
        keep = _chosen_rows(table, labels, chosen)
        table, among = table.rows(keep), None if among is None else among[keep]
    cells = table.cells if among is None else table.cells[among]
    moment = cells.groupby(times, sort=False).ngroup().to_numpy()
    shares_times = among is None and moment.max(initial=0) < 0.75 * moment.size
    for column in labels:
        key = table.keys[column]
        if not (shares_times or key == "sequence" or _SOURCE_NAME.fullmatch(key)):
            continue
        codes, names = pd.factorize(cells[column].to_numpy())
        listed = [name for name in names if name]
        pairs = np.unique(moment * len(names) + codes).size
        if len(listed) < 2 or (pairs == moment.max() + 1 and not _SOURCE_NAME.fullmatch(key)):
            continue
        if key == "sequence" and len(listed) <= 3 and among is None:
            later = table.matches(column, lambda cell: _LATER_SEQUENCE.fullmatch(name_key(cell)))
            if later.any() and not later.all():
                _log.warning(
                    "%s has several auctions. Sequence 1 is read; %s 2 takes the other.", table.path, flag
                )
                return one_series(table.rows(~later), None, flag)
        if _SOURCE_NAME.fullmatch(key) or (pairs > 1.3 * (moment.max() + 1) and len(listed) < moment.size):
            raise InputError(
                f"{table.path} has a second connection or series: {table.names[column]!r} holds "
                f"{_listed(listed)}. Choose one with {flag}."
            )
    return table


def _chosen_rows(table: Table, labels: list[int], chosen: str) -> Flags:
    """The rows whose label is the chosen one, or ends with it, as BZN|BE does with BE."""
    wanted = name_key(chosen)
    for test in (lambda cell: name_key(cell) == wanted, lambda cell: name_key(cell).endswith(f" {wanted}")):
        for column in labels:
            if (keep := table.matches(column, test)).any():
                return keep
    names = [name for column in labels for name in pd.unique(table.text(column))[:_MAX_LISTED] if name]
    if not names:
        raise InputError(f"{table.path} has no column that names a series, so {chosen!r} cannot be chosen.")
    raise unknown_name(f"series of {table.path}", chosen, names)
