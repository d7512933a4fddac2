"""A meter's running readings, and the energy that they give for each quarter-hour."""

import re

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Integers
from ..core.calendar import DAY_S, HOUR_S, STEP_S
from .clock import BELGIUM, is_second_pass, is_skipped, to_belgian, to_utc
from .periods import MAX_ROW_S, refuse_long_rows
from .series import Periods
from .table import Table

_READING_NAME = re.compile(
    r"stand(en)?\b|\b(readings?|index|counter|cumul\w*|today|vandaag|heute|lifetime)\b"
)
_UNLIKELY_KW = 20.0  # no household takes this much most of the time
_MANY_RISES = 24
_UNLIKELY_RISING_KW = 2.0  # nor this much, if its use also rises from row to row all day
_MIDNIGHTS_H = (22, 23, 0)  # Belgium's, on its own clock or in UTC


def _in_order(periods: Periods, values: Floats) -> tuple[Floats, Integers, bool]:
    """The moments that have a value, rising, with their rows, and whether they are in UTC."""
    is_utc = not is_skipped(periods.stamp_s).any()  # else the file's clock does not change
    time_s = periods.stamp_s
    if is_utc:
        time_s = to_utc(time_s, BELGIUM, is_second_pass(time_s, BELGIUM))
    known = np.flatnonzero(~np.isnan(values))
    time_s, first = np.unique(time_s[known], return_index=True)
    return time_s, known[first], is_utc


def are_readings(name: str, periods: Periods, energy_kwh: Floats) -> bool:
    """Whether these are running totals. Each row's own use falls about as often as it rises."""
    known = ~np.isnan(energy_kwh)
    changes = np.diff(pd.Series(energy_kwh[known]).groupby(periods.stamp_s[known]).min().to_numpy())
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    if rises == 0 or falls > rises / 10:
        return False
    most_kw = _UNLIKELY_RISING_KW if rises >= _MANY_RISES - 2 else _UNLIKELY_KW
    is_state_log = periods.length_from == "changes"
    if (
        is_state_log
        or _READING_NAME.search(name)
        or np.nanmedian(energy_kwh * HOUR_S / periods.length_s) > most_kw
    ):
        return True
    is_steady_rise = rises >= min(_MANY_RISES, changes.size / 2) and falls <= rises / 1000
    return bool(is_steady_rise and np.ptp(periods.stamp_s) >= DAY_S)


def use_between(
    table: Table, periods: Periods, readings_kwh: list[Floats]
) -> tuple[Table, Periods, list[Floats]]:
    """A row for each quarter-hour, and each register's kWh in it. The first register sets the times.

    What was used between two readings is spread evenly. A counter may start again at midnight. Any other
    reading that falls leaves a gap, and so do readings that lie hours apart, unless the options fill gaps.
    """
    time_s, rows, is_utc = _in_order(periods, readings_kwh[0])
    refuse_long_rows(table.rows(rows[:1]), np.median(np.diff(time_s), keepdims=True))
    edges_s = np.arange(np.ceil(time_s[0] / STEP_S), time_s[-1] // STEP_S + 1, dtype=np.float64) * STEP_S
    if edges_s.size < 2:
        raise table.error(0, "the meter's readings span no whole quarter-hour. Export a longer period.")
    longest_s = MAX_ROW_S if table.options.gaps in (None, "skip") else np.inf
    uses_kwh = [
        use_in_quarters(*_in_order(periods, kwh)[:2], kwh, edges_s, longest_s) for kwh in readings_kwh
    ]
    start_s = to_belgian(edges_s[:-1]) if is_utc else edges_s[:-1]
    before = rows[np.searchsorted(time_s, edges_s[:-1], side="right") - 1]
    return table.rows(before), Periods(start_s, np.full(start_s.size, float(STEP_S)), start_s), uses_kwh


def use_in_quarters(
    time_s: Floats, rows: Integers, readings_kwh: Floats, edges_s: Floats, longest_s: float
) -> Floats:
    if time_s.size < 2:
        return np.full(edges_s.size - 1, np.nan)
    rises_kwh = _rises_kwh(time_s, readings_kwh[rows])
    # A meter that loses its count for a moment jumps back afterwards, which is no use either.
    is_unknown = (rises_kwh < 0) | (np.diff(time_s) > longest_s)
    for fall in np.flatnonzero(rises_kwh < 0):
        if (later := np.flatnonzero(rises_kwh[fall + 1 : fall + 1 + DAY_S // STEP_S])).size:
            is_unknown[fall : fall + later[0] + 2] |= rises_kwh[fall + 1 + later[0]] >= -rises_kwh[fall]

    def in_each_quarter(amounts: Floats) -> Floats:
        totals: Floats = np.interp(edges_s, time_s, np.append(0, np.cumsum(amounts)), np.nan, np.nan)
        return np.diff(totals)

    use_kwh = in_each_quarter(np.where(is_unknown, 0, rises_kwh)).round(9)
    return np.where(in_each_quarter(is_unknown.astype(np.float64)) > 0, np.nan, use_kwh)


def _rises_kwh(time_s: Floats, readings_kwh: Floats) -> Floats:
    """Where a counter starts again at midnight, the use until then goes on as between the rows before."""
    rises_kwh = np.diff(readings_kwh)
    for fall in np.flatnonzero(readings_kwh[1:] < readings_kwh[:-1] / 2):
        hours = np.arange(np.ceil(time_s[fall] / HOUR_S - 0.01), time_s[fall + 1] // HOUR_S + 1)
        midnights_s = HOUR_S * hours[np.isin(hours % 24, _MIDNIGHTS_H)]
        comes_back = (readings_kwh[fall + 2 : fall + 6] >= readings_kwh[fall]).any()
        if midnights_s.size and not comes_back:
            before = fall - 1 if fall else min(1, rises_kwh.size - 1)
            rate_kwh_s = max(rises_kwh[before], 0) / (time_s[before + 1] - time_s[before])
            # Of two hours that may be midnight, the one that gives the more usual use.
            usual_kwh = rate_kwh_s * (time_s[fall + 1] - time_s[fall])
            options_kwh = readings_kwh[fall + 1] + rate_kwh_s * np.maximum(midnights_s - time_s[fall], 0)
            rises_kwh[fall] = options_kwh[np.abs(options_kwh - usual_kwh).argmin()]
    return rises_kwh
