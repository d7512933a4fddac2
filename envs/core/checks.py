"""Checks on callers' values. Each returns the value as plain data, or raises an `InputError`."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from numbers import Integral, Real
from typing import TypeVar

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


def _range_text(low: float, high: float) -> str:
    if math.isinf(high):
        return f"at least {low:g}"
    return f"at most {high:g}" if math.isinf(low) else f"from {low:g} to {high:g}"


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
        for field in fields(record):  # type: ignore[arg-type]
            if field.name not in values and field.default is MISSING and field.default_factory is MISSING:
                raise InputError(f"The {what} lacks {field.name!r}.")
    return build(record, f"{what} field", values)
