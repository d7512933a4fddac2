"""BOPTEST's calendar: 2019, so 365 days from a Tuesday, with no daylight saving and no holidays."""

from bisect import bisect_right
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Integers
from .checks import check_integer
from .errors import unknown_name

Number = TypeVar("Number", bound=np.floating)

HOUR_S = 3600
DAY_S = 86_400
STEP_S = 900
STEP_H = STEP_S / HOUR_S
STEPS_PER_DAY = DAY_S // STEP_S
DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 24 * DAYS_PER_YEAR
STEPS_PER_YEAR = DAYS_PER_YEAR * STEPS_PER_DAY
YEAR_S = DAYS_PER_YEAR * DAY_S
FIRST_WEEKDAY = 1  # Monday is 0

MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
MONTH_START_DAYS = tuple(sum(MONTH_DAYS[:index]) for index in range(12))
WINTER_MONTHS = ("november", "december", "january", "february")


def month_index(month: str | int) -> int:
    """0 for January, from a name, its first three letters or a number from 1 to 12."""
    if not isinstance(month, str):
        return check_integer("month", month, 1, 12) - 1
    text = month.strip().lower()
    if text.isdecimal():
        return month_index(int(text))
    for index, name in enumerate(MONTH_NAMES):
        if text in (name, name[:3]):
            return index
    raise unknown_name("month", month, MONTH_NAMES)


def step_times_s() -> Floats:
    """The start of every step of the year."""
    return np.arange(STEPS_PER_YEAR, dtype=np.float64) * STEP_S


def month_of(time_s: Floats) -> Integers:
    """The month of each time, 0 for January."""
    return np.searchsorted(MONTH_START_DAYS, time_s % YEAR_S // DAY_S, side="right") - 1


def weekday_of(time_s: Floats) -> Integers:
    """The weekday of each time, 0 for Monday. Like BOPTEST's tables, a second year repeats the first."""
    return ((time_s % YEAR_S // DAY_S + FIRST_WEEKDAY) % 7).astype(np.int64)


def hour_of(time_s: Floats) -> Floats:
    """The clock time in hours, from 0 up to 24."""
    return time_s % DAY_S / HOUR_S


def look_ahead(year: NDArray[Number], steps: int) -> NDArray[Number]:
    """A table of the year's steps (the last axis), followed by its first `steps` again for forecasts."""
    return np.concatenate([year, year[..., :steps]], axis=-1)


def month_of_day(day: int) -> int:
    """0 for January."""
    return bisect_right(MONTH_START_DAYS, day % DAYS_PER_YEAR) - 1


def day_name(day: int) -> str:
    """Such as "1 January" for day 0."""
    month = month_of_day(day)
    return f"{day % DAYS_PER_YEAR - MONTH_START_DAYS[month] + 1} {MONTH_NAMES[month].title()}"
