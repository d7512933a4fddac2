"""Lay a file's quarter-hours on the simulated year, keeping months, weekdays and clock hours."""

import calendar
import logging

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import FIRST_WEEKDAY, MONTH_DAYS, MONTH_START_DAYS, STEP_S, STEPS_PER_DAY, STEPS_PER_YEAR
from ..core.errors import InputError
from ..core.text import FilePath
from .clock import spell
from .options import ReadOptions
from .series import Quarters

_JULY = 6
_NONE = -1

_log = logging.getLogger(__name__)


def to_simulated_year(path: FilePath, quarters: Quarters, options: ReadOptions, zero_allowed: bool) -> Floats:
    """A value for each of the year's steps, NaN where the file has none."""
    size = quarters.values.size
    first, last = (spell((quarters.first_step + step) * STEP_S) for step in (0, size - 1))
    years = range(int(first[:4]), int(last[:4]) + 1)
    sources = np.full(STEPS_PER_YEAR, _NONE)
    used = np.zeros(size, dtype=np.bool_)
    for month in range(12):
        start = MONTH_START_DAYS[month] * STEPS_PER_DAY
        of_month = sources[start : start + MONTH_DAYS[month] * STEPS_PER_DAY]
        for year in _years_to_try(quarters, years, month, options):
            offered = _month_sources(quarters, year, month)
            if (taken := (of_month == _NONE) & (offered != _NONE)).any():
                of_month[taken] = offered[taken]
                used[_month_span(quarters, year, month)] = True
    if not used.any():
        raise InputError(f"{path} runs from {first} to {last}. Choose a --year or --winter in that period.")
    if size > 367 * STEPS_PER_DAY and options.year is None and options.winter is None:
        _log.warning(
            "%s runs from %s to %s. Its latest whole months are used; choose others with --year or --winter.",
            *(path, first[:10], last[:10]),
        )
    values = _settle_gaps(path, quarters, used, options.gaps, zero_allowed)
    return np.where(sources == _NONE, np.nan, values[sources])


def _month_start(quarters: Quarters, year: int, month: int) -> int:
    """Where the month starts among the file's quarter-hours; this may lie outside them."""
    return calendar.timegm((year + month // 12, month % 12 + 1, 1, 0, 0, 0)) // STEP_S - quarters.first_step


def _month_span(quarters: Quarters, year: int, month: int) -> slice:
    return slice(*(max(_month_start(quarters, year, each), 0) for each in (month, month + 1)))


def _years_to_try(quarters: Quarters, years: range, month: int, options: ReadOptions) -> list[int]:
    """The year that was asked for, or else the latest first, and those with the whole month before others."""
    if options.year is not None:
        return [options.year]
    if options.winter is not None:
        return [options.winter + (month < _JULY)]

    def is_partial(year: int) -> bool:
        start, end = _month_start(quarters, year, month), _month_start(quarters, year, month + 1)
        return start < 0 or end > quarters.values.size

    return sorted(years, key=lambda year: (is_partial(year), -year))


def _month_sources(quarters: Quarters, year: int, month: int) -> Integers:
    """For each step of the simulated month, the quarter-hour of this year's month that serves it."""
    first_weekday, length = calendar.monthrange(year, month + 1)
    days, file_days = np.arange(MONTH_DAYS[month]), np.arange(length)
    weekdays = (FIRST_WEEKDAY + MONTH_START_DAYS[month] + days) % 7
    same_weekday = weekdays[:, None] == (first_weekday + file_days) % 7
    distance = np.where(same_weekday, np.abs(days[:, None] - file_days), length)
    nearest, next_nearest = np.argsort(distance, axis=1, kind="stable")[:, :2].T

    def steps_of(days_of_month: Integers) -> Integers:
        steps = days_of_month[:, None] * STEPS_PER_DAY + np.arange(STEPS_PER_DAY)
        steps += _month_start(quarters, year, month)
        return np.where((steps >= 0) & (steps < quarters.values.size), steps, _NONE)

    # A file that starts or ends within the month still serves its own dates. And a day at the month's edge,
    # which is no day's nearest, still serves one, or a file of a few such days would serve nothing.
    is_spare = ~np.isin(next_nearest, nearest) & (distance[days, next_nearest] < 7)
    may_stand_in = (steps_of(days) != _NONE) | is_spare[:, None]
    stand_in = np.where(may_stand_in, steps_of(next_nearest), _NONE)
    return np.where(steps_of(nearest) != _NONE, steps_of(nearest), stand_in).ravel()


def _settle_gaps(
    path: FilePath, quarters: Quarters, used: Flags, gaps: str | None, zero_allowed: bool
) -> Floats:
    values = quarters.values
    missing = np.isnan(values)
    if not (missing & used).any() or gaps == "skip":
        return values
    if gaps == "zero" and zero_allowed:
        return np.where(missing, 0.0, values)
    if gaps == "interpolate" and not missing.all():
        known = np.flatnonzero(~missing)
        return np.interp(np.arange(values.size), known, values[known], left=np.nan, right=np.nan)
    start = int(np.argmax(missing & used))
    end = start + int(np.argmin(np.append(missing[start:], False)))
    since, until = (spell((quarters.first_step + step) * STEP_S) for step in (start, end))
    raise InputError(
        f"{path}, line {quarters.lines[start]}: at or after this row there is no value "
        f"from {since} to {until} (quarter-hours without one: {(missing & used).sum()}). Mend the file, "
        f"or pass --gaps interpolate{', --gaps zero' if zero_allowed else ''} or --gaps skip "
        "(which leaves those times uncovered)."
    )
