"""The day-ahead market: prices generated from a year of weather, and contracts' formulas on them."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import DAYS_PER_YEAR, HOUR_S, HOURS_PER_YEAR, month_of, step_times_s, weekday_of
from ..core.checks import check_number
from ..core.errors import InputError
from ..weather.generator import smooth, wander
from ..weather.sources import load_weather
from ..weather.year import Weather
from .rates import MAX_RATE_EUR_PER_KWH, Rate, at_each_step, checked_series, monthly_rates, twelve

MAX_SCALE = 10.0
MAX_MARKET_EUR_PER_KWH = 2 * MAX_RATE_EUR_PER_KWH  # as for a price file


@dataclass(frozen=True)
class Formula:
    """A price that follows the market: `factor` times the market's price in EUR/kWh, plus a mark-up.

    Args:
        factor: Without a unit, and with any tax on the market's price. A tariff card's
            "0.102 ct/kWh for each EUR/MWh" is a factor of 1.02.
        markup_eur_per_kwh: A number, twelve of them from January on, or numbers by month name and "default".
            For offtake it includes network charges and tax. For injection it is usually negative.
        monthly: Whether it follows each month's plain mean of the market, as a variable contract does.
    """

    factor: float = 1.0
    markup_eur_per_kwh: Rate = 0.0
    monthly: bool = False

    def __post_init__(self) -> None:
        markup = monthly_rates("markup_eur_per_kwh", self.markup_eur_per_kwh)
        object.__setattr__(self, "markup_eur_per_kwh", markup)
        object.__setattr__(self, "factor", check_number("factor", self.factor, 0))
        if not isinstance(self.monthly, bool):
            raise InputError(f"monthly must be true or false, not {self.monthly!r}.")

    def applied_to(self, market_eur_per_kwh: Floats) -> Floats:
        """The price in EUR/kWh at each of the year's 35,040 steps, from the market's."""
        if self.monthly:  # a month with a gap has no mean
            months = month_of(step_times_s())
            market_eur_per_kwh = (np.bincount(months, market_eur_per_kwh) / np.bincount(months))[months]
        return self.factor * market_eur_per_kwh + at_each_step(self.markup_eur_per_kwh)


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    """Wholesale prices: generated or given ones, times `scale`, plus `shift_eur_per_kwh`.

    `Market(scale={"default": 1, "january": 2})` has a dear January, and
    `Market(scale=0, shift_eur_per_kwh=0.09)` is flat at 90 EUR/MWh.

    Args:
        scale: From 0 to 10: a number, twelve of them from January on, or numbers by month name and "default".
        shift_eur_per_kwh: Written in the same ways. It moves the level and leaves the daily spreads alone.
        series_eur_per_kwh: Your own prices at each of the year's 35,040 steps, NaN where one is unknown,
            as `read_prices` gives them. They take the place of the generated ones in any weather.
        weather: The year to generate prices from, by default the built-in one. An env sets its episode's.
    """

    scale: Rate = 1.0
    shift_eur_per_kwh: Rate = 0.0
    series_eur_per_kwh: Floats | None = None
    weather: Weather | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.weather, Weather | None):
            raise InputError(f"weather must be a Weather, as load_weather gives, not {self.weather!r}.")
        scale = tuple(check_number("scale", value, 0, MAX_SCALE) for value in twelve("scale", self.scale))
        shift = monthly_rates("shift_eur_per_kwh", self.shift_eur_per_kwh)
        object.__setattr__(self, "scale", scale)
        object.__setattr__(self, "shift_eur_per_kwh", shift)
        if self.series_eur_per_kwh is not None:
            series = checked_series("series_eur_per_kwh", self.series_eur_per_kwh)
            if (highest := np.nanmax(np.abs(series))) > MAX_MARKET_EUR_PER_KWH:
                raise InputError(f"series_eur_per_kwh reaches {highest:g}. Divide EUR/MWh by 1000.")
            object.__setattr__(self, "series_eur_per_kwh", series)

    def prices_eur_per_kwh(self) -> Floats:
        """The market's price at each of the year's 35,040 steps."""
        prices = self.series_eur_per_kwh
        if prices is None:
            prices = generate_prices_eur_per_mwh(self.weather or load_weather("brussels")) / 1000
        return at_each_step(self.scale) * prices + at_each_step(self.shift_eur_per_kwh)


class Seasons(NamedTuple):
    """The generator's weights at each hour, in EUR/MWh, unless a comment gives another unit."""

    base: Floats
    calm: Floats  # times an index from -1 in a storm to 0.76 without any wind
    cold: Floats  # for each kelvin below USUAL_C; in summer, heat raises the price
    weekend: Floats
    profile: Floats  # a factor on WEEKDAY_PROFILES
    weekend_profile: Floats  # the same factor at weekends
    swing: Floats  # how far the logarithm of those factors varies; still days swing more
    slow_noise: Floats  # outages and neighbours' markets, which last for days
    fast_noise: Floats  # lasts for hours
    negative: Floats  # a factor on prices below zero, where plants switch off
    spike: Floats  # the mean height of a spike


# The rows are November to February; March, April, September and October; and May to August.
SEASON_OF_MONTH = (0, 0, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0)

# Fitted to the study `market_figures`, over the development years 1000 to 1059. Columns as in Seasons.
WEIGHTS = np.array([
    (98.23, 70.07, 1.96, -16.99, 0.99, 0.2, 0.55, 19.66, 2.3, 0.41, 118.27),
    (78.23, 64.89, -0.24, -26.4, 0.95, 0.8, 0.81, 14.21, 12.55, 0.77, 25.61),
    (55.75, 48.74, -2.75, -24.98, 0.94, 1.21, 0.28, 11.12, 15.49, 0.81, 123.75),
])  # fmt: skip

# Measured: a weekday's hours minus its mean in EUR/MWh, in Belgium from November 2023 to October 2025.
WEEKDAY_PROFILES = np.array([
    (-23, -27, -30, -34, -34, -28, -12, 11, 27, 21, 11, 3, -3, -5, -1, 8, 17, 33, 39, 30, 13, 0, -3, -13),
    (-6, -12, -13, -15, -16, -9, 9, 33, 34, 13, -7, -21, -30, -35, -35, -26, -15, 4, 32, 53, 38, 17, 9, 0),
    (12, 4, 0, -3, -4, 1, 16, 26, 23, 3, -19, -33, -43, -51, -53, -46, -34, -13, 11, 37, 57, 51, 37, 22),
])  # fmt: skip

# Assumed.
USUAL_C = (5.0, 11.0, 17.0)
USUAL_WIND_M_S = 4.0
FUEL_RANGES = (0.3, 0.2, 0.15)  # a year's fuel prices move each season by up to this share
SUN_EUR_PER_MWH = 10.0  # for 100 W/m2 less than is usual at that hour
SPIKE_CHANCE = 0.04  # on a weekday with the usual wind
QUARTER_NOISE_EUR_PER_MWH = 7.3  # with the ramps between hours, it gives the measured 7.5 within an hour
SEASON_CHANGE_HOURS = 120

_TIME_S = np.arange(HOURS_PER_YEAR, dtype=np.float64) * HOUR_S


@lru_cache(maxsize=64)
def generate_prices_eur_per_mwh(weather: Weather) -> Floats:
    """Belgian day-ahead prices at each of the 35,040 steps of this weather year, read-only.

    Cold, still and dark hours are dear. The random part is seeded by the weather's `sha256`, and prices
    are rounded to cents as on the exchange, so a year has the same prices under any NumPy.
    """
    rng = np.random.RandomState(np.frombuffer(bytes.fromhex(weather.sha256), dtype="<u4"))
    hourly = _hourly_eur_per_mwh(weather, rng)
    ramp = (np.roll(hourly, -1) - np.roll(hourly, 1)) / 2
    within = np.outer(ramp, np.arange(4) / 4) + QUARTER_NOISE_EUR_PER_MWH * rng.standard_normal(
        (len(ramp), 4)
    )
    prices: Floats = (hourly[:, None] + within - within.mean(axis=1, keepdims=True)).ravel().round(2) + 0.0
    prices.flags.writeable = False
    return prices


def _hourly_eur_per_mwh(weather: Weather, rng: np.random.RandomState) -> Floats:
    shares = _season_shares()
    weight = Seasons(*WEIGHTS.T @ shares)
    fuel = (1 + np.array(FUEL_RANGES) * rng.uniform(-1, 1, len(FUEL_RANGES))) @ shares
    calm = _calm(weather.wind_m_s)
    cold_k = np.array(USUAL_C) @ shares - smooth(weather.outdoor_c, hours=16)
    is_weekend = weekday_of(_TIME_S) >= 5
    profile = (np.tile(WEEKDAY_PROFILES, DAYS_PER_YEAR) * shares).sum(axis=0)
    profile_factor = np.where(is_weekend, weight.weekend_profile, weight.profile)
    prices = fuel * (
        weight.base
        + weight.calm * calm
        + weight.cold * cold_k
        + SUN_EUR_PER_MWH * _missing_sun_w_m2(weather.global_w_m2) / 100
        + weight.weekend * smooth(is_weekend - is_weekend.mean(), hours=3)
        + profile * profile_factor * np.exp(weight.swing * np.tanh(calm + wander(rng, hours=24)))
        + weight.slow_noise * wander(rng, hours=100)
        + weight.fast_noise * wander(rng, hours=3)
    )
    prices -= (1 - weight.negative) * np.minimum(prices, 0)

    # Scarcity strikes on still weekdays, in the hours that are dearest anyway.
    chance = SPIKE_CHANCE * np.exp(3 * _by_day(calm).mean(axis=1)) * ~is_weekend[::24]
    heights = rng.standard_exponential(DAYS_PER_YEAR) * (rng.random_sample(DAYS_PER_YEAR) < chance)
    shape = (np.maximum(_by_day(profile), 0) / _by_day(profile).max(axis=1, keepdims=True)) ** 2
    usual_height = smooth(chance.repeat(24), hours=500)  # which the measured profiles already hold
    with_spikes: Floats = prices + weight.spike * (heights.repeat(24) - usual_height) * shape.ravel()
    return with_spikes


@cache
def _season_shares() -> Floats:
    """A row for each season with its share in each hour, so that prices do not jump between seasons."""
    season = np.array(SEASON_OF_MONTH)[month_of(_TIME_S)]
    return np.stack([smooth(1.0 * (season == each), SEASON_CHANGE_HOURS) for each in range(len(WEIGHTS))])


def _calm(wind_m_s: Floats) -> Floats:
    """How much weaker than usual the wind is over the whole region, roughly as a logarithm."""
    # One mast's monthly means say as much about the mast as about the wind farms, so they count half.
    usual_m_s = np.sqrt(USUAL_WIND_M_S * np.maximum(smooth(wind_m_s, hours=500), 1.0))
    calm: Floats = np.tanh(1 - smooth(wind_m_s, hours=10) / usual_m_s)  # turbines reach their rated power
    return calm


def _missing_sun_w_m2(global_w_m2: Floats) -> Floats:
    """The usual sun at this hour and time of year, which the profiles already hold, minus the actual one."""
    sun_w_m2 = _by_day(np.roll(global_w_m2, -1))  # a row holds the hour that ends at it
    totals = np.pad(sun_w_m2, ((16, 15), (0, 0)), mode="wrap").cumsum(axis=0)
    missing_w_m2: Floats = (totals[31:] - totals[:-31]) / 31 - sun_w_m2
    return missing_w_m2.ravel()


def _by_day(hourly: Floats) -> Floats:
    return hourly.reshape(DAYS_PER_YEAR, 24)
