"""Checks on what callers hand to a tuner. Each returns the value as plain Python data."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from .errors import TunerError

Box = Mapping[str, tuple[float, float]]


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TunerError(f"{name} must be a number, not {value!r}.")
    return float(value)


def non_negative(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 <= checked < math.inf:
        raise TunerError(f"{name} must be finite and at least 0, not {value!r}.")
    return checked


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise TunerError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def checked_box(box: Box) -> dict[str, tuple[float, float]]:
    if not isinstance(box, Mapping) or not box or not all(isinstance(name, str) for name in box):
        raise TunerError(f"The box must map one or more names to ranges, like {{'x': (0, 1)}}, not {box!r}.")
    return {name: _checked_range(name, bounds) for name, bounds in box.items()}


def _checked_range(name: str, bounds: Any) -> tuple[float, float]:
    try:
        low, high = (number(name, bound) for bound in bounds)
    except (TypeError, ValueError):
        raise TunerError(f"The range of {name!r} must be two numbers, (low, high), not {bounds!r}.") from None
    if not 0 < high - low < math.inf:
        raise TunerError(
            f"The range of {name!r} must be finite with low < high, not {bounds!r}. "
            "To hold a parameter fixed, leave it out of the box."
        )
    return low, high


def checked_point(box: Box, parameters: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(parameters, Mapping) or set(parameters) != set(box):
        raise TunerError(f"A point must map exactly the names {list(box)} to numbers, not {parameters!r}.")
    point = {name: number(f"Parameter {name!r}", parameters[name]) for name in box}
    for name, (low, high) in box.items():
        if not low <= point[name] <= high:
            raise TunerError(f"Parameter {name!r} must lie between {low} and {high}, not at {point[name]}.")
    return point


def measurement(name: str, value: object) -> float:
    """An objective or constraint value, with NaN for a missing one."""
    return math.nan if value is None else number(name, value)
