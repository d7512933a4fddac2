"""The ways in which a tuner stops, and the checks on what callers hand to it, which return plain data."""

import math
from functools import partial
from numbers import Integral, Real
from typing import Annotated, Any

import numpy as np


class TunerError(ValueError):
    """A caller's mistake or a missing extra. The message names the cause and the remedy."""


class Infeasible(Exception):
    """Raised by `ask()` to declare that no point of the box meets the constraints. A verdict, not a fault."""


class Done(Exception):
    """Raised by `ask()` to declare that the tuner has finished early. The run keeps its best trial."""


def number(name: str, value: Any) -> float:
    """A float from any real number, or from an array or a tensor that holds one."""
    plain = value.item() if hasattr(value, "item") and math.prod(getattr(value, "shape", ())) == 1 else value
    if isinstance(plain, bool) or not isinstance(plain, Real):
        raise TunerError(f"{name} must be a number, not {value!r}.")
    return float(plain)


def non_negative(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 <= checked < math.inf:
        raise TunerError(f"{name} must be finite and at least 0, not {value!r}.")
    return checked


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 < checked < math.inf:
        raise TunerError(f"{name} must be finite and above 0, not {value!r}.")
    return checked


def share(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 <= checked < 1:
        raise TunerError(f"{name} must be at least 0 and below 1, not {value!r}.")
    return checked


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise TunerError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise TunerError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def coordinates(names: list[str], point: Any) -> dict[str, float]:
    """Named values from a list, an array or a tensor, which may also be a batch of one point."""
    try:
        values = np.asarray(point.tolist() if hasattr(point, "tolist") else point, dtype=float)
    except (TypeError, ValueError):
        raise TunerError(f"Give one number for each of {names}, not {point!r}.") from None
    if values.shape not in ((len(names),), (1, len(names))):
        raise TunerError(f"Give one coordinate for each of {names}, not shape {values.shape}.")
    return dict(zip(names, values.ravel().tolist(), strict=True))


def measurement(name: str, value: object) -> float:
    """An objective or constraint value, with NaN for a missing one."""
    return math.nan if value is None else number(name, value)


# A setting's annotation carries its check. See `BuiltIn`.
Flag = Annotated[bool, flag]
Count = Annotated[int, partial(whole_number, minimum=1)]
Positive = Annotated[float, positive]
NonNegative = Annotated[float, non_negative]
Share = Annotated[float, share]
