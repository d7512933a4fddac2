"""What a live controller expects: the forecasts that it was given, and the load that it has learned."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache

import numpy as np

from ...envs.core.arrays import Floats, Integers
from ...envs.core.calendar import DAYS_PER_YEAR, STEP_S, STEPS_PER_DAY
from ...envs.weather.sources import load_weather

STEPS_PER_HOUR = STEPS_PER_DAY // 24
PAST_STEPS, AHEAD_STEPS = STEPS_PER_DAY, 2 * STEPS_PER_DAY
SMOOTH_SERIES = ("outdoor_c", "sun_w_m2")  # the others hold from one time to the next
LOAD_DAYS, LOAD_SMOOTHING_STEPS, SURPRISE_LEFT = 21, 2, 0.5
SUN_DAYS = 15


def on_steps(name: str, points: tuple[Floats, Floats], steps: Integers) -> Floats:
    """A series at these steps, and NaN where it says nothing. Its last value holds for up to an hour."""
    times, values = points
    if name in SMOOTH_SERIES:
        is_near = (times[0] - STEPS_PER_HOUR <= steps) & (steps < times[-1] + STEPS_PER_HOUR)
        return np.where(is_near, np.interp(steps, times, values), np.nan)
    last_steps = np.diff(times).min(initial=STEPS_PER_HOUR)
    before = np.searchsorted(times, steps + 0.5, side="right") - 1
    return np.where((before >= 0) & (steps < times[-1] + last_steps), values[before], np.nan)


@dataclass
class Series:
    """The newest word on each step from yesterday to the day after tomorrow."""

    first_step: int = 0
    values: list[float | None] = field(default_factory=list)

    def known(self, first: int, count: int) -> Floats:
        """NaN where nothing was said."""
        held, places = np.array([*self.values, None], float), np.arange(count) + (first - self.first_step)
        return held[np.where((places >= 0) & (places < len(self.values)), places, -1)]

    def take(self, name: str, step: int, points: tuple[Floats, Floats]) -> None:
        first, count = step - PAST_STEPS, PAST_STEPS + AHEAD_STEPS
        given, known = on_steps(name, points, first + np.arange(count)), self.known(first, count)
        # A forecast that begins now does not rewrite the past.
        is_kept = np.isnan(given) | ((first + np.arange(count) < min(points[0][0], step)) & ~np.isnan(known))
        merged = np.where(is_kept, known, given).tolist()
        self.first_step, self.values = first, [value if value == value else None for value in merged]

    def ahead(self, step: int, count: int, otherwise: float) -> Floats:
        """A gap takes the value of the day before, or else the last one before it."""
        values = self.known(step - STEPS_PER_DAY, STEPS_PER_DAY + count)
        last = next((value for value in reversed(self.values) if value is not None), otherwise)
        for at in STEPS_PER_DAY + np.flatnonzero(np.isnan(values[STEPS_PER_DAY:])):
            stand_ins = values[at - STEPS_PER_DAY], values[at - 1], last
            values[at] = next(value for value in stand_ins if value == value)
        return values[STEPS_PER_DAY:]


@cache
def _usual_sun_w_m2() -> Floats:
    days = load_weather("brussels").global_w_m2.reshape(DAYS_PER_YEAR, 24)
    usual: Floats = np.mean([np.roll(days, shift, 0) for shift in range(-SUN_DAYS, SUN_DAYS + 1)], 0).ravel()
    return usual


def usual_sun_w_m2(step: int, count: int) -> Floats:
    """The mean of Brussels for the season and the hour, for a household that has no forecast of the sun."""
    now = datetime.fromtimestamp(step * STEP_S, UTC)
    first_h = (now.timetuple().tm_yday - 1) * 24 + now.hour + now.minute / 60
    # The table is in UTC+1, and holds the mean of the hour before each row.
    hours = first_h + 2 + np.arange(count) / STEPS_PER_HOUR
    return _usual_sun_w_m2().take(hours.astype(np.int64), mode="wrap")


def _day() -> list[float]:
    return [0.0] * STEPS_PER_DAY


@dataclass
class Load:
    """The household's own load: its mean at each time of day, less what more sun than usual would yield."""

    counts: list[float] = field(default_factory=_day)
    usual_kw: list[float] = field(default_factory=_day)
    usual_sun_w_m2: list[float] = field(default_factory=_day)
    covariance: float = 0.0
    sun_variance: float = 0.0
    surprise_kw: float = 0.0

    def learn(self, of_day: int, load_kw: float, sun_w_m2: float) -> None:
        more_kw, more_sun = load_kw - self.usual_kw[of_day], sun_w_m2 - self.usual_sun_w_m2[of_day]
        if self.counts[of_day]:
            weight = 1 / (LOAD_DAYS * STEPS_PER_DAY)
            self.covariance += (more_kw * more_sun - self.covariance) * weight
            self.sun_variance += (more_sun**2 - self.sun_variance) * weight
        self.counts[of_day] = min(self.counts[of_day] + 1, LOAD_DAYS)
        self.usual_kw[of_day] += more_kw / self.counts[of_day]
        self.usual_sun_w_m2[of_day] += more_sun / self.counts[of_day]
        self.surprise_kw = load_kw - float(self._expected_kw(of_day, np.array([sun_w_m2]))[0])

    def ahead(self, of_day: int, sun_w_m2: Floats) -> Floats:
        fading = SURPRISE_LEFT ** np.arange(1, len(sun_w_m2) + 1)
        return self._expected_kw(of_day, sun_w_m2) + self.surprise_kw * fading

    def _expected_kw(self, of_day: int, sun_w_m2: Floats) -> Floats:
        kw_per_w_m2 = min(self.covariance / max(self.sun_variance, 1.0), 0.0)
        counts = np.array(self.counts)
        weighted_kw = counts * (self.usual_kw - kw_per_w_m2 * np.array(self.usual_sun_w_m2))
        nearby = np.arange(-LOAD_SMOOTHING_STEPS, LOAD_SMOOTHING_STEPS + 1)
        places = np.add.outer(of_day + np.arange(len(sun_w_m2)), nearby) % STEPS_PER_DAY
        # The day's mean counts as one reading, which fills the times that have not been seen.
        total_kw = weighted_kw[places].sum(axis=1) + weighted_kw.sum() / max(counts.sum(), 1)
        expected_kw: Floats = total_kw / (counts[places].sum(axis=1) + 1) + kw_per_w_m2 * sun_w_m2
        return expected_kw
