"""Electricity prices from an ENTSO-E export, a Belpex list or a plain table."""

import re

import numpy as np

from ..core.arrays import Floats
from ..core.text import FilePath
from .dates import to_simulated_year
from .options import ReadOptions
from .series import read_periods, settle_unit, to_quarters, value_column
from .table import Table, read_table

__all__ = ["read_prices"]

MAX_PRICE_EUR_PER_KWH = 10.0  # twice any day-ahead price so far, so it catches a wrong unit

_CENT = r"(c|ct|cents?|eurocents?|ceur|eurct)"
_UNITS = {
    "EUR/kWh": r"(?<!\bc )\b(eur|euros?) ?(per )?kwh|(?<!\bc )€ (per )?kwh",
    "EUR/MWh": r"mwh\b",
    "ct/kWh": rf"\b{_CENT} (€ )?(per )?kwh",
}
_UNITS_PER_EUR_PER_KWH = {"EUR/kWh": 1, "EUR/MWh": 1000, "ct/kWh": 100}
_OTHER_CURRENCY = re.compile(r"\b(gbp|usd|chf|pln|czk|huf|ron|bgn|sek|nok|dkk|uah)\b")


def read_prices(path: FilePath, options: ReadOptions | None = None) -> Floats:
    """EUR/kWh at each of the simulated year's 35,040 steps, NaN where the file does not reach."""
    options = options or ReadOptions()
    table = read_table(path, options)
    is_entsoe = any(key.startswith("mtu") for key in table.keys)
    likely_name = r"day ahead" if is_entsoe else r"\b(price|prijs|prix|euro)\b"
    column = value_column(table, options.price_column, "--price-column", likely_name)
    if any(_OTHER_CURRENCY.search(text) for text in table.unit_texts(column)):
        raise table.error(0, f"{table.names[column]!r} is not in euros. Convert the prices first.")
    values = table.numbers(column)
    is_belpex = _is_belpex(table, column, values)
    given = options.price_unit or ("EUR/MWh" if is_belpex else None)
    unit = settle_unit(table, column, _UNITS, given, "--price-unit")
    prices = values / _UNITS_PER_EUR_PER_KWH[unit]
    complaint = f"in {unit} means more than {MAX_PRICE_EUR_PER_KWH:g} EUR/kWh. Check the unit (--price-unit)."
    table.refuse(np.abs(prices) > MAX_PRICE_EUR_PER_KWH, column, complaint)
    periods = read_periods(table, usual_order="dmy" if is_entsoe or is_belpex else None)
    return to_simulated_year(path, to_quarters(table, periods, prices), options, zero_allowed=False)


def _is_belpex(table: Table, column: int, values: Floats) -> bool:
    """Anyone may name two columns Date and Euro, so the values must be too large for EUR/kWh as well."""
    has_header = table.keys[column] == "euro" and "date" in table.keys
    return has_header and bool((np.abs(values) > MAX_PRICE_EUR_PER_KWH).any())
