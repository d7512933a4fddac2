"""Electricity contracts: the twelve built-in ones, and users' own from TOML or Python."""

import difflib
import hashlib
import logging
import os
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import MONTH_NAMES, STEPS_PER_YEAR, month_index
from ..core.checks import check_integer, check_number
from ..core.errors import InputError, unknown_name
from ..core.text import FilePath, read_text
from ..files.options import ReadOptions
from .rates import Rate, Window, monthly_rates, step_prices

__all__ = ["CONTRACT_CODES", "Contract", "Window", "load_contract"]

CONTRACT_CODES = ("ddd", "dds", "dnd", "dns", "sdd", "sds", "snd", "sns", "sdd1", "sds1", "snd1", "sns1")
FORMAT_VERSION = 1
MAX_CONTRACT_BYTES = 1_000_000
LIKELY_YEARLY_EUR_PER_KW = 25.0  # Flemish rates are about 4 EUR/kW a month

_log = logging.getLogger(__name__)
_BUILT_IN_FOLDER = Path(__file__).parents[1] / "data" / "contracts"
_CHARGES = ("capacity_eur_per_kw", "minimum_peak_kw", "fixed_eur")
_KEYS = ("format_version", "name", "rate_eur_per_kwh", "windows", "prices", *_CHARGES, "notes")
_PRICE_OPTIONS = tuple(field.name for field in fields(ReadOptions) if not field.name.startswith("load_"))


@dataclass(frozen=True, eq=False)
class Contract:
    """What a household pays, for example `Contract("mine", rate_eur_per_kwh=0.3, capacity_eur_per_kw=3.35)`.

    Energy is priced either by `rate_eur_per_kwh` and `windows`, or by `series_eur_per_kwh`.
    Two contracts are equal when their names, prices and charges are.
    """

    name: str
    _: KW_ONLY
    rate_eur_per_kwh: Rate | None = None
    """The rate outside all windows: a number, twelve of them, or numbers by month name and "default"."""
    windows: Sequence[Window] = ()
    """Hours of the week with a rate of their own. They may not overlap."""
    series_eur_per_kwh: Floats | None = None
    """The full price at each of the year's 35,040 steps, NaN where it is unknown."""
    capacity_eur_per_kw: float = 0.0
    """Per month, on the month's highest quarter-hour mean power."""
    minimum_peak_kw: float = 0.0
    """The least peak that is billed."""
    fixed_eur: float = 0.0
    """Per month."""
    month_notes: Sequence[tuple[int, str]] = ()
    """Pairs of a month (0 is January) and a sentence to show beside that month's results."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"A contract's name must be one line of text, not {self.name!r}.")
        if not isinstance(self.windows, Sequence) or not all(isinstance(w, Window) for w in self.windows):
            raise InputError(f"windows must be a list of Window objects, not {self.windows!r}.")
        checked: dict[str, object] = {key: check_number(key, getattr(self, key), 0) for key in _CHARGES}
        checked |= {"windows": tuple(self.windows), "month_notes": tuple(self.month_notes)}
        has_rates = self.rate_eur_per_kwh is not None or bool(self.windows)
        if has_rates == (self.series_eur_per_kwh is not None):
            raise InputError(
                "A contract needs either rates (rate_eur_per_kwh, windows) or a price series, and not both."
            )
        if self.rate_eur_per_kwh is not None:
            checked["rate_eur_per_kwh"] = monthly_rates("rate_eur_per_kwh", self.rate_eur_per_kwh)
        if self.series_eur_per_kwh is not None:
            checked["series_eur_per_kwh"] = _checked_series(self.series_eur_per_kwh)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        self.prices_eur_per_kwh()  # refuses overlaps and holes now, and not in the middle of a run

    def prices_eur_per_kwh(self) -> Floats:
        """The price at each of the year's 35,040 steps, read-only. NaN where a price series has none."""
        return self._prices

    def notes(self, months: Iterable[int]) -> list[str]:
        """What a reader of results for these months (0 is January) should know about the rates."""
        wanted = set(months)
        return list(dict.fromkeys(text for month, text in self.month_notes if month in wanted))

    @cached_property
    def sha256(self) -> str:
        """A hash of all that decides the bill, however it was written down."""
        numbers = np.append(self._prices, [getattr(self, key) for key in _CHARGES])
        plain = np.where(np.isnan(numbers), np.inf, numbers) + 0.0  # NaN and zero have several bit patterns
        return hashlib.sha256(plain.astype("<f8").tobytes()).hexdigest()

    @cached_property
    def _prices(self) -> Floats:
        prices = self.series_eur_per_kwh
        if prices is None:
            prices = step_prices(self.rate_eur_per_kwh, self.windows)
        prices.flags.writeable = False
        return prices

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Contract) and (self.name, self.sha256) == (other.name, other.sha256)

    def __hash__(self) -> int:
        return hash((self.name, self.sha256))

    def __deepcopy__(self, memo: object) -> "Contract":
        return self

    def __getstate__(self) -> dict[str, object]:
        """Leave the cached prices out, so that a contract is cheap to send to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _checked_series(series: Floats) -> Floats:
    try:
        prices = np.array(series, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("series_eur_per_kwh must be an array of numbers.") from None
    if prices.shape != (STEPS_PER_YEAR,):
        raise InputError(f"series_eur_per_kwh needs the shape ({STEPS_PER_YEAR},), not {prices.shape}.")
    if np.isinf(prices).any() or np.isnan(prices).all():
        raise InputError("series_eur_per_kwh must hold finite prices, with NaN only where one is unknown.")
    return prices


def load_contract(contract: FilePath | Contract, options: ReadOptions | None = None) -> Contract:
    """The contract with this code or in this TOML file. `options` apply to its price series."""
    if isinstance(contract, Contract):
        return contract
    if not isinstance(contract, str | os.PathLike):
        raise InputError(f"contract must be a code, a TOML file or a Contract, not {contract!r}.")
    if isinstance(contract, str):
        if (code := contract.strip().lower()) in CONTRACT_CODES:
            return _built_in(code)
        if (contract.isalnum() or not code) and not Path(contract).is_file():
            raise InputError(f"{unknown_name('contract', contract, CONTRACT_CODES)} Or give a TOML file.")
    return _read(Path(contract).expanduser(), options or ReadOptions())


@cache
def _built_in(code: str) -> Contract:
    return _read(_BUILT_IN_FOLDER / f"{code}.toml", ReadOptions())


def _read(path: Path, options: ReadOptions) -> Contract:
    text = read_text(path, MAX_CONTRACT_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    try:
        contract = _from_table(tomllib.loads(text), path, options)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with a decimal point in numbers "
            "and straight quotes around text (single ones around a path with backslashes)."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if contract.capacity_eur_per_kw > LIKELY_YEARLY_EUR_PER_KW:
        _log.warning("%s: capacity_eur_per_kw is billed each month. Divide a yearly rate by 12.", path)
    return contract


def _from_table(table: dict[str, Any], path: Path, options: ReadOptions) -> Contract:
    version = check_integer("format_version", table.get("format_version", 1), 1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"Its format_version is {version}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade heatpump-tariff."
        )
    _check_keys(table, "the contract", _KEYS)
    windows = _entries(table, "windows", ("rate_eur_per_kwh", "days", "hours"))
    notes = _entries(table, "notes", ("text", "months"))
    return Contract(
        table.get("name", path.stem),
        rate_eur_per_kwh=table.get("rate_eur_per_kwh"),
        windows=[Window(**entry) for entry in windows],
        series_eur_per_kwh=_series(table["prices"], path.parent, options) if "prices" in table else None,
        month_notes=[pair for entry in notes for pair in _month_notes(entry)],
        **{key: table[key] for key in _CHARGES if key in table},
    )


def _check_keys(table: Mapping[str, object], where: str, valid: Sequence[str]) -> None:
    for key in table:
        if key in valid:
            continue
        if key in _KEYS:
            raise InputError(f"{key} stands under {where}. Move it above the first heading in brackets.")
        # The first word counts most: a key without its unit is far from the right one in spelling.
        word = key.lower().split("_")[0]
        alike = [name for name in valid if name.split("_")[0] == word] or valid
        nearest = difflib.get_close_matches(key.lower(), alike, n=1, cutoff=0)[0]
        raise InputError(
            f"Unknown key {key!r} in {where}. Did you mean {nearest!r}? Choose from: {', '.join(valid)}."
        )


def _entries(table: Mapping[str, Any], key: str, valid: Sequence[str]) -> list[dict[str, Any]]:
    """The tables under [[key]], which all need the first of the valid keys."""
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"Start each of the {key} with the heading [[{key}]], in double brackets.")
    for number, entry in enumerate(entries, start=1):
        _check_keys(entry, f"[[{key}]]", valid)
        if valid[0] not in entry:
            raise InputError(f"Entry {number} of [[{key}]] needs {valid[0]}.")
    return entries


def _month_notes(entry: Mapping[str, Any]) -> list[tuple[int, str]]:
    months, text = entry.get("months", list(MONTH_NAMES)), entry["text"]
    if not isinstance(months, list) or not isinstance(text, str):
        raise InputError('A note needs text = "..." and, optionally, months = ["january", ...].')
    return [(month_index(month), text) for month in months]


def _series(table: object, folder: Path, options: ReadOptions) -> Floats:
    from ..files.prices import read_prices

    if isinstance(table, dict):
        _check_keys(table, "[prices]", ("file", "markup_eur_per_kwh", "factor", *_PRICE_OPTIONS))
    if not isinstance(table, dict) or not isinstance(table.get("file"), str):
        raise InputError('A price series needs the heading [prices] and under it file = "prices.csv".')
    markup = monthly_rates("markup_eur_per_kwh", table.get("markup_eur_per_kwh", 0.0))
    factor = check_number("factor", table.get("factor", 1.0), 0)
    options = replace(options, **{key: table[key] for key in _PRICE_OPTIONS if key in table})
    try:
        market = read_prices(folder / Path(table["file"]).expanduser(), options)
    except InputError as error:
        keys = [key for key in _PRICE_OPTIONS if f"--{key.replace('_', '-')}" in str(error)]
        hint = f" In the contract, that is the key {' or '.join(keys)} under [prices]." if keys else ""
        raise InputError(f"{error}{hint}") from None
    return factor * market + step_prices(markup, ())
