"""Turn a request's body into checked values. As in BOPTEST, a number may come as text."""

import json
import math
import reprlib
from collections.abc import Collection
from urllib.parse import parse_qs

from ...core.checks import check_number
from ...core.errors import InputError

Body = dict[str, object]

_QUOTER = reprlib.Repr()
_QUOTER.maxstring, _QUOTER.maxlevel = 60, 2
quoted = _QUOTER.repr  # a client's words, short and on one line


def parse(raw: bytes, content_type: str) -> Body:
    """A JSON object or a URL-encoded form. No body is an empty one."""
    try:
        text = raw.decode("utf-8-sig").strip()
        if not text:
            return {}
        # curl labels any body as a form unless told otherwise.
        if content_type.lower().startswith("application/x-www-form-urlencoded") and not text.startswith("{"):
            fields = parse_qs(text, keep_blank_values=True, strict_parsing=True)
            return {key.removesuffix("[]"): each if each[1:] else each[0] for key, each in fields.items()}
        body = json.loads(text)  # takes a bare Infinity or NaN, which each field then judges
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The body is malformed ({str(error)[:100]}). Send a JSON object or a URL-encoded form."
        ) from None
    if not isinstance(body, dict):
        raise InputError(f"The body must be a JSON object, not {quoted(body)}.")
    return body


def _required(body: Body, key: str) -> object:
    if body.get(key) is None:
        raise InputError(f"The body lacks {key}, which this route needs.")
    return body[key]


def _as_float(value: object) -> float:
    try:
        return float(value) if isinstance(value, int | float | str) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def number(body: Body, key: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    value = _required(body, key)
    if isinstance(value, bool) or not math.isfinite(_as_float(value)):
        raise InputError(f"{key} must be a finite number, not {quoted(value)}.")
    return check_number(key, _as_float(value), low, high)


def window_edge(body: Body, key: str) -> float:
    """A time in seconds, or the infinity with which clients ask for the whole history."""
    value = _as_float(_required(body, key))
    return value if math.isinf(value) else number(body, key)


def switch(body: Body, key: str) -> bool:
    """0 or 1, in any of the spellings that BOPTEST takes."""
    value = body[key]
    if value in ("true", "True") or _as_float(value) == 1:
        return True
    if value in ("false", "False") or _as_float(value) == 0:
        return False
    raise InputError(f"{key} must be 0 or 1, not {quoted(value)}.")


def choice(body: Body, key: str, valid: Collection[str]) -> str | None:
    """One of `valid`, or None where the key is absent or empty."""
    value = body.get(key)
    if not value:
        return None
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"{key} must be one of {', '.join(valid)}, not {quoted(value)}.")
    return value


def point_names(body: Body) -> list[str]:
    """Each name once, and without `time`, which every reply has."""
    value = _required(body, "point_names")
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"point_names must be a list of names, not {quoted(value)}.")
    return [name for name in dict.fromkeys(names) if name != "time"]
