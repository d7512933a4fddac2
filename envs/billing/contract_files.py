"""A contract's TOML file, read into the arguments of `Contract`."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..core.arrays import Floats
from ..core.calendar import MONTH_NAMES, month_index
from ..core.errors import InputError
from ..core.stored import check_format_version
from ..files.options import ReadOptions
from .market import Formula, Market
from .rates import Window

CHARGES = ("capacity_eur_per_kw", "minimum_peak_kw", "fixed_eur")

_KEYS = (
    "format_version", "name", "rate_eur_per_kwh", "windows", "prices", *CHARGES, "notes",
    "injection_eur_per_kwh", "injection", "market",
)  # fmt: skip
_PRICE_OPTIONS = tuple(field.name for field in fields(ReadOptions) if not field.name.startswith("load_"))
_FORMULA_KEYS = ("markup_eur_per_kwh", "factor", "monthly")
_FILE_KEYS = ("file", "day_ahead", *_PRICE_OPTIONS)


def contract_arguments(table: dict[str, Any], path: Path, options: ReadOptions) -> dict[str, Any]:
    """What the table of the file at `path` says. `options` apply to the price files that it names."""
    check_format_version(table.get("format_version", 1))
    _check_keys(table, "the contract", _KEYS)
    windows = _entries(table, "windows", ("rate_eur_per_kwh", "days", "hours"))
    notes = _entries(table, "notes", ("text", "months"))
    plain = ("rate_eur_per_kwh", "injection_eur_per_kwh", *CHARGES)
    return {
        "name": table.get("name", path.stem),
        "windows": [Window(**entry) for entry in windows],
        "month_notes": [pair for entry in notes for pair in _month_notes(entry)],
        **{key: table[key] for key in plain if key in table},
        **_changing_prices(table, path.parent, options),
    }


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


def _changing_prices(table: Mapping[str, Any], folder: Path, options: ReadOptions) -> dict[str, Any]:
    """The arguments from [prices], [injection] and [market]."""
    arguments: dict[str, Any] = {}
    if "injection" in table and "injection_eur_per_kwh" in table:
        raise InputError("Give injection_eur_per_kwh or a formula under [injection], not both.")
    if "market" in table:
        section = _section(table, "market", ("scale", "shift_eur_per_kwh", "file", *_PRICE_OPTIONS))
        level = {key: section[key] for key in ("scale", "shift_eur_per_kwh") if key in section}
        arguments["market"] = Market(series_eur_per_kwh=_file(section, "market", folder, options), **level)
    offtake_file = None
    for heading in ("prices", "injection"):
        if heading not in table:
            continue
        section = _section(table, heading, (*_FORMULA_KEYS, *_FILE_KEYS))
        formula = Formula(**{key: section[key] for key in _FORMULA_KEYS if key in section})
        series = _file(section, heading, folder, options)
        if series is None and "market" not in table:
            series = offtake_file
            if series is None:
                raise InputError(
                    f'Under the heading [{heading}], give file = "prices.csv". '
                    "Or add the heading [market], to follow the generated market."
                )
        if not isinstance(is_day_ahead := section.get("day_ahead", False), bool):
            raise InputError(f"day_ahead must be true or false, not {is_day_ahead!r}.")
        arguments["is_day_ahead"] = is_day_ahead or arguments.get("is_day_ahead", False)
        if heading == "injection":
            arguments["injection_eur_per_kwh"] = formula if series is None else formula.applied_to(series)
        elif series is None:
            arguments["formula"] = formula
        else:
            offtake_file, arguments["series_eur_per_kwh"] = series, formula.applied_to(series)
    if "market" in table and not any(isinstance(value, Formula) for value in arguments.values()):
        raise InputError("Nothing follows [market]. Add [prices] or [injection], with a factor and no file.")
    return arguments


def _section(table: Mapping[str, Any], heading: str, valid: Sequence[str]) -> dict[str, Any]:
    section = table[heading]
    if heading == "injection" and (not isinstance(section, dict) or "rate_eur_per_kwh" in section):
        raise InputError("Write a rate for injection as injection_eur_per_kwh, above the first heading.")
    if not isinstance(section, dict):
        raise InputError(f"Write {heading} as the heading [{heading}], with its keys under it.")
    _check_keys(section, f"[{heading}]", valid)
    return section


def _file(section: Mapping[str, Any], heading: str, folder: Path, options: ReadOptions) -> Floats | None:
    """The prices in the file that this section names, if it names one."""
    from ..files.prices import read_prices

    if "file" not in section:
        if stray := [key for key in _FILE_KEYS if key in section]:
            raise InputError(f'{stray[0]} describes a file. Under [{heading}], add file = "prices.csv".')
        return None
    if not isinstance(section["file"], str):
        raise InputError(f'Under the heading [{heading}], file must be text, as in file = "prices.csv".')
    options = replace(options, **{key: section[key] for key in _PRICE_OPTIONS if key in section})
    try:
        return read_prices(
            folder / Path(section["file"]).expanduser(), options, selling=heading == "injection"
        )
    except InputError as error:
        keys = [key for key in _PRICE_OPTIONS if f"--{key.replace('_', '-')}" in str(error)]
        hint = f" In the contract, that is the key {' or '.join(keys)} under [{heading}]." if keys else ""
        raise InputError(f"{error}{hint}") from None
