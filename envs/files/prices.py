"""Electricity prices from a market's export or a plain table."""

import logging
import re
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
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
_UNIT_PRICE_NAME = "|".join([r"\bunit\b.*\bcost\b|\b(tariff?|tarief|rate)\b", *_UNITS.values()])
_SELLING = re.compile(
    r"\b(export|inject\w*|sell\w*|sale|feed ?in|prod(uction)?|vente)\b|teruglever|verkoop|einspeis"
)
_LIKELY_EUR_PER_KWH = (0.01, 1.5)  # of the dearer hours

_log = logging.getLogger(__name__)


def read_prices(path: FilePath, options: ReadOptions | None = None, *, selling: bool = False) -> Floats:
    """EUR/kWh at each of the simulated year's 35,040 steps, NaN where the file does not reach.

    `path` is a CSV, JSON or xlsx table, and `options` settles what it leaves open. Of a table with prices
    for buying and for `selling`, the first are read by default.
    """
    options = options or ReadOptions()
    table = one_series(read_table(path, options), options.price_series, "--price-series")
    is_entsoe = any(key.startswith("mtu") for key in table.keys)
    if options.price_column is None:
        likely = ["day ahead"] if is_entsoe else [_PRICE_NAME, _UNIT_PRICE_NAME, "price|prijs|preis"]
        (column,) = choose_columns(
            table, [[each] for each in _side(table, selling)], likely, "--price-column"
        )
    else:
        column = table.require(options.price_column)
    is_belpex = _is_belpex(table, column)
    usual_order = "dmy" if is_entsoe or is_belpex else None
    table, periods = locate_rows(table, table.is_filled([column]), usual_order, is_market=True)
    unit = _unit(table, column, options.price_unit or ("EUR/MWh" if is_belpex else None))
    prices = table.numbers(column) / _UNITS_PER_EUR_PER_KWH[unit]
    is_absurd = np.abs(prices) > MAX_PRICE_EUR_PER_KWH
    remedy = unit_remedy(options.price_unit, "--price-unit")
    complaint = f"in {unit} means more than {MAX_PRICE_EUR_PER_KWH:g} EUR/kWh. {remedy}"
    table.refuse(is_absurd, column, complaint)
    periods = settle_lengths(table, periods, is_state=True)
    quarters = to_quarters(table, periods, np.where(is_absurd, np.nan, prices))
    year = to_simulated_year(path, quarters, options, zero_allowed=False, may_skip_repeats=True)
    dear = np.nanquantile(np.abs(quarters.values), 0.75) if np.isfinite(quarters.values).any() else 0.0
    if dear and not _LIKELY_EUR_PER_KWH[0] <= dear <= _LIKELY_EUR_PER_KWH[1]:
        _log.warning("%s: in %s, its prices are about %.2g EUR/kWh. Check their unit.", path, unit, dear)
    return year


def _side(table: Table, selling: bool) -> list[int]:
    """The columns that may hold the prices for selling, or those for buying."""
    columns = value_columns(table)
    sold = [column for column in columns if _SELLING.search(table.subject(column))]
    priced = [c for c in columns if re.search(f"{_PRICE_NAME}|{_UNIT_PRICE_NAME}", table.keys[c])]
    if wanted := [column for column in priced if (column in sold) == selling]:
        return wanted if sold else columns
    if sold and not selling:
        name = repr(table.names[sold[0]])
        if len(sold) < len(columns):
            raise InputError(f"{table.path}: {name} is for selling. Name the prices with --price-column.")
        _log.warning("%s: %s looks like a price for selling, not for buying.", table.path, name)
    return columns


def _unit(table: Table, column: int, given: str | None) -> str:
    """A column that names no unit, such as one of Nord Pool's areas, has the unit in the file's title."""
    texts = table.unit_texts(column) | {table.subject(column), name_key(table.about("currency") or "")}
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
