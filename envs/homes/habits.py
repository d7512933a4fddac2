"""What a household does in an episode, and what a real system could expect of it from its past."""

from zlib import crc32

import numpy as np

from ..buildings.interface import Episode
from ..core.arrays import Floats, Floats32, Integers
from ..core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR, step_times_s, weekday_of
from ..devices.battery import battery_record
from ..devices.car import car_record, random_sessions
from ..devices.tank import HOT_CYCLE_STEP_OF_WEEK, random_draws_kwh, tank_record
from ..simulation.layout import MAX_POWER_KW, USUAL_HOURS
from ..simulation.score import STEPS_PER_WEEK
from ..simulation.tables import DRAW_KWH, EVENT_KINDS, HOT_CYCLE, STATED_STEPS, TRIP_KWH, Devices
from .site import Site

# All assumed: how far back each forecast looks, and over how many steps on each side the load's is smoothed.
LOAD_WEEKS, LOAD_SMOOTHING_STEPS, PANEL_DAYS, DEVICE_WEEKS = 4, 2, 14, 8
LEAST_SUN_W_M2 = 10.0  # in less light, the ratio of the panels' power to the sun is noise
STEPS_PER_HOUR = STEPS_PER_DAY // 24


def _mean_before(series: Floats | Floats32, first: int, count: int, lags: Integers) -> Floats:
    """For `count` places from `first` on, the mean of the values at these lags. The series is a ring."""
    longest = int(lags.max())
    past = series.take(np.arange(first - longest, first + count), mode="wrap")
    total = np.zeros(count)
    for lag in lags.tolist():
        total += past[longest - lag :][:count]
    return total / len(lags)


def learned_load(
    net_kw: Floats, panels_kw: Floats, sun_w_m2: Floats32, episode: Episode, forecast_steps: int
) -> Floats32:
    """The `learned` table of an episode, from the year's series. No forecast looks at what is yet to come."""
    use_kw, first, count = net_kw + panels_kw, episode.first_step, episode.steps + forecast_steps
    weeks = np.arange(1, LOAD_WEEKS + 1) + (forecast_steps + LOAD_SMOOTHING_STEPS) // STEPS_PER_WEEK
    nearby = np.arange(-LOAD_SMOOTHING_STEPS, LOAD_SMOOTHING_STEPS + 1)
    usual_kw = _mean_before(
        use_kw, first - 1, count + 1, np.add.outer(weeks * STEPS_PER_WEEK, nearby).ravel()
    )
    surprise_kw = use_kw.take(np.arange(first - 1, first - 1 + count), mode="wrap") - usual_kw[:-1]
    days = STEPS_PER_DAY * (np.arange(1, PANEL_DAYS + 1) + forecast_steps // STEPS_PER_DAY)
    made_kw, light_w_m2 = (_mean_before(series, first, count, days) for series in (panels_kw, sun_w_m2))
    yields = np.minimum(made_kw / np.maximum(light_w_m2, LEAST_SUN_W_M2), MAX_POWER_KW / 3000)
    return np.array([usual_kw[1:], surprise_kw, yields], np.float32)


def draw_devices(site: Site, episode: Episode, home: int | None, key: int) -> Devices:
    """A home's devices as installed, with the draws and trips of this episode and of the weeks before it."""
    year = crc32(episode.weather.name.encode()) if episode.weather else 0
    rng = np.random.RandomState([*divmod(key, 2**32), home or 0, year, episode.start_day])
    now = DEVICE_WEEKS * STEPS_PER_WEEK
    steps = (episode.first_step + np.arange(-now, episode.steps + STEPS_PER_DAY)) % STEPS_PER_YEAR
    occupied, events = episode.occupancy.steps()[steps], np.zeros((len(steps), EVENT_KINDS))
    # Each device has a stream of its own, so that removing one leaves the other's events as they were.
    tank_rng, car_rng = (np.random.RandomState(seed) for seed in rng.randint(2**31, size=2))
    if site.tank:
        events[:, DRAW_KWH] = random_draws_kwh(site.tank, steps, occupied, tank_rng)
        of_week = weekday_of(step_times_s()[steps]) * STEPS_PER_DAY + steps % STEPS_PER_DAY
        events[:, HOT_CYCLE] = site.tank.hot_cycle & (of_week == HOT_CYCLE_STEP_OF_WEEK)
    if site.car:
        events[:, STATED_STEPS], events[:, TRIP_KWH] = random_sessions(site.car, steps, occupied, car_rng)
    lags = np.arange(1, DEVICE_WEEKS + 1) * 7 * 24
    hourly = events[:, [DRAW_KWH, TRIP_KWH]].reshape(-1, STEPS_PER_HOUR, 2).sum(axis=1).T
    usual = [_mean_before(series, int(lags[-1]), 24 * episode.days + USUAL_HOURS, lags) for series in hourly]
    events = events[now : now + episode.steps + 1].copy()
    events[-1, TRIP_KWH] = 0.0  # a car that comes after the end is not this episode's
    return Devices(
        tank_record(site.tank),
        car_record(site.car, events[0, STATED_STEPS]),
        battery_record(site.battery),
        site.as_installed(),
        events,
        np.array(usual, np.float32),
    )
