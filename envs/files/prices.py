"""Electricity prices from a market's export or a plain table."""

import re
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.text import FilePath
from .cells import name_key
from .columns import choose_columns, one_series, settle_unit, unit_remedy, value_columns
from .dates import to_simulated_year
from .options import ReadOptions
from .periods import locate_rows, settle_lengths
from .series import to_quarters
from .table import Table, read_table

__all__ = ["read_prices"]

MAX_PRICE_EUR_PER_KWH = 10.0  # twice any day-ahead price so far, so it catches a wrong unit

_CENT = r"(c|ct|cents?|eurocents?|ceur|eurct)"
_UNITS = {
    "EUR/kWh": r"(?<!\bc )\b(eur|euros?) ?(per )?kwh|(?<!\bc )€ (per )?kwh",
    "EUR/MWh": r"mwh(e|el)?\b|megawatt",
    "ct/kWh": rf"\b{_CENT} (€ )?(per )?kwh",
}
_UNITS_PER_EUR_PER_KWH = {"EUR/kWh": 1, "EUR/MWh": 1000, "ct/kWh": 100}
_OTHER_CURRENCY = re.compile(
    r"\b(gbp|usd|chf|pln|czk|huf|ron|bgn|sek|nok|dkk|uah|kr|[oöø]re|pence|p kwh)\b|[$£]"
)
_NOT_PER_KWH = re.compile(r"\b(n?m3|therm|[gm]j)\b")
_PRICE_NAME = r"\b(prices?|prijs|prix|preis|euro)\b"


def read_prices(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """EUR/kWh at each of the simulated year's 35,040 steps, NaN where the file does not reach.

    `path` is a CSV, JSON or xlsx table, and `options` settles what it leaves open.
    """
    options = options or ReadOptions()
    table = one_series(read_table(path, options), options.price_series, "--price-series")
    is_entsoe = any(key.startswith("mtu") for key in table.keys)
    if options.price_column is None:
        likely = ["day ahead" if is_entsoe else _PRICE_NAME]
        (column,) = choose_columns(table, [[each] for each in value_columns(table)], likely, "--price-column")
    else:
        column = table.require(options.price_column)
    is_belpex = _is_belpex(table, column)
    table, periods = locate_rows(table, table.is_filled([column]), "dmy" if is_entsoe or is_belpex else None)
    unit = _unit(table, column, options.price_unit or ("EUR/MWh" if is_belpex else None))
    prices = table.numbers(column) / _UNITS_PER_EUR_PER_KWH[unit]
    is_absurd = np.abs(prices) > MAX_PRICE_EUR_PER_KWH
    remedy = unit_remedy(options.price_unit, "--price-unit")
    complaint = f"in {unit} means more than {MAX_PRICE_EUR_PER_KWH:g} EUR/kWh. {remedy}"
    table.refuse(is_absurd, column, complaint)
    periods = settle_lengths(table, periods, is_state=True)
    quarters = to_quarters(table, periods, np.where(is_absurd, np.nan, prices))
    return to_simulated_year(path, quarters, options, zero_allowed=False)


def _unit(table: Table, column: int, given: str | None) -> str:
    """A column that names no unit, such as one of Nord Pool's areas, has the unit in the file's title."""
    texts = table.unit_texts(column)
    if table.stated_unit(column, _UNITS) is None:
        title = name_key(" ".join(cell for row in table.title for cell in row))
        if len(units := [unit for unit, pattern in _UNITS.items() if re.search(pattern, title)]) == 1:
            texts.add(title)
            given = given or units[0]
    if any(_OTHER_CURRENCY.search(text) for text in texts):
        raise table.error(0, f"{table.names[column]!r} is not in euros. Convert the prices first.")
    if any(_NOT_PER_KWH.search(text) for text in texts):
        raise table.error(
            0, f"{table.names[column]!r} is not a price of electricity. Give one per kWh or MWh."
        )
    return settle_unit(table, column, _UNITS, given, "--price-unit")


def _is_belpex(table: Table, column: int) -> bool:
    """Anyone may name two columns Date and Euro, so the values must be too large for EUR/kWh as well."""
    if table.keys[column] not in ("euro", "euro €") or not {"date", "datum"} & set(table.keys):
        return False
    values = replace(table, unused_lines=table.lines).numbers(column)
    return bool((np.abs(values) > MAX_PRICE_EUR_PER_KWH).any())
