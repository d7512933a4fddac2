"""Lay a file's quarter-hours on the simulated year, keeping months, weekdays and clock hours."""

import calendar
import logging

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Integers
from ..core.calendar import FIRST_WEEKDAY, MONTH_DAYS, MONTH_START_DAYS, STEP_S, STEPS_PER_DAY, STEPS_PER_YEAR
from ..core.errors import InputError
from ..core.text import FilePath
from .clock import spell
from .options import ReadOptions
from .series import Quarters

_JULY = 6
_NONE = -1
_MANY_GAPS = 3
_WHOLE_WEEKS_STEPS = 364 * STEPS_PER_DAY

_log = logging.getLogger(__name__)


def to_simulated_year(
    path: FilePath,
    quarters: Quarters,
    options: ReadOptions,
    zero_allowed: bool,
    *,
    may_skip_repeats: bool = False,
) -> Floats:
    """A value for each of the year's steps, NaN where the file has none. Flags say what a gap may mean."""
    steps = range(quarters.first_step, quarters.first_step + quarters.values.size)
    first, last = spell(steps.start * STEP_S), spell(steps[-1] * STEP_S)
    sources, used = choose_sources(steps, options)
    if not used.any():
        raise InputError(f"{path} runs from {first} to {last}. Choose a --year or --winter in that period.")
    if len(steps) > 367 * STEPS_PER_DAY and options.year is None and options.winter is None:
        _log.warning(
            "%s runs from %s to %s. Its latest whole months are used; choose others with --year or --winter.",
            *(path, first[:10], last[:10]),
        )
    values = quarters.values
    if options.gaps != "skip" and (missing := np.isnan(values) & used).any():
        if options.gaps is None or (options.gaps == "zero" and not zero_allowed):
            raise _gap_error(path, quarters, missing, used, zero_allowed, may_skip_repeats)
        values = _filled(quarters, options.gaps)
    return np.where(sources == _NONE, np.nan, values[sources])


def choose_sources(steps: range, options: ReadOptions) -> tuple[Integers, Flags]:
    """Which of a file's quarter-hours serves each simulated step, and which lie in the months used."""
    years = range(int(spell(steps.start * STEP_S)[:4]), int(spell(steps[-1] * STEP_S)[:4]) + 1)
    sources = np.full(STEPS_PER_YEAR, _NONE)
    used = np.zeros(len(steps), dtype=np.bool_)
    for month in range(12):
        start = MONTH_START_DAYS[month] * STEPS_PER_DAY
        of_month = sources[start : start + MONTH_DAYS[month] * STEPS_PER_DAY]
        for year in _years_to_try(steps, years, month, options):
            offered = _month_sources(steps, year, month)
            if (taken := (of_month == _NONE) & (offered != _NONE)).any():
                of_month[taken] = offered[taken]
                used[_month_span(steps, year, month)] = True
    if len(steps) >= _WHOLE_WEEKS_STEPS and options.year is None and options.winter is None:
        # Twelve months that start within a month may lack a weekday there. The week beside it has one.
        holes = np.flatnonzero(sources == _NONE)
        later, earlier = (sources.take(holes + way * 7 * STEPS_PER_DAY, mode="clip") for way in (1, -1))
        sources[holes] = np.where(
            (later != _NONE) & (holes < STEPS_PER_YEAR - 7 * STEPS_PER_DAY), later, earlier
        )
    return sources, used


def _month_start(quarters: range, year: int, month: int) -> int:
    """Where the month starts among the file's quarter-hours; this may lie outside them."""
    return calendar.timegm((year + month // 12, month % 12 + 1, 1, 0, 0, 0)) // STEP_S - quarters.start


def _month_span(quarters: range, year: int, month: int) -> slice:
    return slice(*(max(_month_start(quarters, year, each), 0) for each in (month, month + 1)))


def _years_to_try(quarters: range, years: range, month: int, options: ReadOptions) -> list[int]:
    """The year that was asked for, or else the latest first, and those with the whole month before others."""
    if options.year is not None:
        return [options.year]
    if options.winter is not None:
        return [options.winter + (month < _JULY)]

    def is_partial(year: int) -> bool:
        start, end = _month_start(quarters, year, month), _month_start(quarters, year, month + 1)
        return start < 0 or end > len(quarters)

    return sorted(years, key=lambda year: (is_partial(year), -year))


def _month_sources(quarters: range, year: int, month: int) -> Integers:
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
        return np.where((steps >= 0) & (steps < len(quarters)), steps, _NONE)

    # A file that starts or ends within the month still serves its own dates. And a day at the month's edge,
    # which is no day's nearest, still serves one, or a file of a few such days would serve nothing.
    is_spare = ~np.isin(next_nearest, nearest) & (distance[days, next_nearest] < 7)
    may_stand_in = (steps_of(days) != _NONE) | is_spare[:, None]
    stand_in = np.where(may_stand_in, steps_of(next_nearest), _NONE)
    return np.where(steps_of(nearest) != _NONE, steps_of(nearest), stand_in).ravel()


def _filled(quarters: Quarters, gaps: str) -> Floats:
    """Without gaps. Only the part of a quarter-hour that no row covers is made up."""
    if gaps == "zero":
        return np.where(np.isnan(quarters.values), quarters.known_total, quarters.values)
    known_mean = quarters.known_total / np.where(
        np.greater(quarters.known_share, 0), quarters.known_share, np.nan
    )
    values = pd.Series(np.where(np.isnan(quarters.values), known_mean, quarters.values))
    filled = values.ffill(limit_area="inside") if gaps == "hold" else values.interpolate(limit_area="inside")
    return np.array(filled, dtype=np.float64)


def _gap_error(
    path: FilePath,
    quarters: Quarters,
    missing: Flags,
    used: Flags,
    zero_allowed: bool,
    may_skip_repeats: bool,
) -> InputError:
    """It offers only the flags that suit gaps of this length and number."""
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    if (ends - starts).max() > STEPS_PER_DAY:
        flags = ""
    elif starts.size >= _MANY_GAPS and missing.sum() > used.sum() / 3:
        flags = "--gaps hold (if the file records only changes) or "
    else:
        flags = "--gaps zero (if nothing was used), " * zero_allowed
        flags += "--gaps hold (if a value that repeats is left out), " * may_skip_repeats
        flags += "--gaps interpolate or "
    since, until, first, last = (
        spell((quarters.first_step + step) * STEP_S) for step in (starts[0], ends[0], 0, missing.size)
    )
    return InputError(
        f"{path}, line {quarters.lines[starts[0]]}: at or after this row there is no value from {since} to "
        f"{until}. The file runs from {first} to {last}, and lacks {missing.sum():,} quarter-hours in the "
        f"months that are used. Mend it, or pass {flags}--gaps skip (which leaves those times uncovered)."
    )
