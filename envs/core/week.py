"""Hours of the week, written as spans such as "mon-fri" and "07:00-22:00"."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags
from .calendar import DAYS_PER_YEAR, FIRST_WEEKDAY, STEPS_PER_DAY
from .errors import InputError, unknown_name

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK_SPAN = re.compile(r"(\d{1,2})(?::(\d\d))?-(\d{1,2})(?::(\d\d))?")


def joined_spans(name: str, spans: object) -> str:
    """One text with commas, from a text or a list of them. `name` is what messages call it."""
    parts: Sequence[Any] = spans if isinstance(spans, list | tuple) else [spans]
    if not all(isinstance(part, str) for part in parts):
        raise InputError(f'{name} must be text such as "mon-fri" or "07:00-22:00", not {spans!r}.')
    return ",".join(parts)


def over_the_year(week: NDArray[Any]) -> NDArray[Any]:
    """The value at each step of the year, from a table laid out like the result of `steps_of_week`."""
    return week[(np.arange(DAYS_PER_YEAR) + FIRST_WEEKDAY) % len(DAY_NAMES)].ravel()


def steps_of_week(day_spans: str, hour_spans: str) -> Flags:
    """The steps within these spans: a row for each weekday from Monday, and a column for each step."""
    days = np.zeros(len(DAY_NAMES), dtype=np.bool_)
    for span in _spans(day_spans):
        first, _, last = span.partition("-")
        _mark(days, _day_index(first), _day_index(last or first) + 1)
    steps = np.zeros(STEPS_PER_DAY, dtype=np.bool_)
    for span in _spans(hour_spans):
        _mark(steps, *_clock_steps(span))
    return np.outer(days, steps)


def _spans(text: str) -> list[str]:
    return "".join(text.lower().split()).replace("\N{EN DASH}", "-").split(",")


def _mark(cycle: Flags, start: int, stop: int) -> None:
    if start < stop:
        cycle[start:stop] = True
    else:
        cycle[start:] = cycle[:stop] = True


def _day_index(text: str) -> int:
    for index, name in enumerate(DAY_NAMES):
        if text in (name, name[:3]):
            return index
    raise unknown_name("day", text, DAY_NAMES)


def _clock_steps(span: str) -> tuple[int, int]:
    if match := _CLOCK_SPAN.fullmatch(span):
        hour, minute, end_hour, end_minute = (int(part or 0) for part in match.groups())
        start, stop = 4 * hour + minute // 15, 4 * end_hour + end_minute // 15
        on_quarters = {minute, end_minute} <= {0, 15, 30, 45}
        if on_quarters and start != stop and start < STEPS_PER_DAY and stop <= STEPS_PER_DAY:
            return start, stop
    raise InputError(f'hours must be two different quarter-hours, such as "07:00-22:15", not {span!r}.')
