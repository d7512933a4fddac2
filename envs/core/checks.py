"""Checks on callers' values. Each returns the value as plain data, or raises an `InputError`."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from .errors import InputError, unknown_name

Record = TypeVar("Record")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float, if it is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must be {_range_text(low, high)}, not {float(value):g}.")
    return float(value)


def check_integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if not low <= int(value) <= high:
        raise InputError(f"{name} must be {_range_text(low, high)}, not {value}.")
    return int(value)


def check_flag(name: str, value: object) -> bool:
    """Return `value` as a bool, if it is one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def within(low: float, high: float, *, is_new: bool = False, **default: Any) -> Any:
    """A field of a `Checked` dataclass, with its limits. It `is_new` if a release lacked it."""
    return field(metadata={"range": (low, high), "is_new": is_new}, **default)


def stored_fields(value: Any) -> dict[str, Any]:
    """A dataclass's fields by name. A new one is left out at its default, so that stored hashes hold."""
    return {
        entry.name: getattr(value, entry.name)
        for entry in fields(value)
        if not (entry.metadata.get("is_new") and getattr(value, entry.name) == entry.default)
    }


class Checked:
    """A frozen dataclass that refuses a field outside its limits, and a flag that is no bool."""

    def __post_init__(self) -> None:
        for entry in fields(self):  # type: ignore[arg-type]
            name, value, ends = entry.name, getattr(self, entry.name), entry.metadata.get("range")
            if entry.type is bool:
                value = check_flag(name, value)
            elif ends and entry.type in (float, int):
                value = (check_number if entry.type is float else check_integer)(name, value, *ends)
            elif ends and isinstance(value, list | tuple) and len(value) == 4:
                value = tuple(check_number(f"Each of {name}", part, *ends) for part in value)
            elif ends:
                raise InputError(f"{name} must be a list of four numbers, not {value!r}.")
            object.__setattr__(self, name, value)


def _range_text(low: float, high: float) -> str:
    if math.isinf(high):
        return f"at least {low:.12g}"
    return f"at most {high:.12g}" if math.isinf(low) else f"from {low:.12g} to {high:.12g}"


def build(record: type[Record], kind: str, values: object) -> Record:
    """A dataclass from its instance or from a mapping of its fields, with a helpful error for a wrong key."""
    if isinstance(values, record):
        return values
    if not isinstance(values, Mapping):
        raise InputError(f"Give the {kind}s as a dict or a {record.__name__}, not {values!r}.")
    valid = [entry.name for entry in fields(record)]  # type: ignore[arg-type]
    for key in values:
        if key not in valid:
            raise unknown_name(kind, key, valid)
    return record(**values)


def record_from(record: type[Record], what: str, values: object) -> Record:
    """A dataclass from its stored fields, none unknown and none missing."""
    if isinstance(values, Mapping):
        for entry in fields(record):  # type: ignore[arg-type]
            if entry.name not in values and entry.default is MISSING and entry.default_factory is MISSING:
                raise InputError(f"The {what} lacks {entry.name!r}.")
    return build(record, f"{what} field", values)
