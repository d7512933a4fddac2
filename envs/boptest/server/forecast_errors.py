"""BOPTEST's errors on the forecasts of temperature and sun.

The models and their parameters are those of Zheng, Zabala, Febres, Blum and Wang (2025), "Quantifying and
simulating the weather forecast uncertainty for advanced building control", doi:10.1080/19401493.2025.2453537.
The random numbers are drawn in BOPTEST's order, so a seed gives the forecast that it gives there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.calendar import HOUR_S

TEMPERATURE, SUN = "TDryBul", "HGloHor"
SCENARIO_KEYS = {"temperature_uncertainty": TEMPERATURE, "solar_uncertainty": SUN}
LEVELS = ("low", "medium", "high")
LONGEST_HORIZON_S = 48 * HOUR_S  # the models were fitted no further

DAYLIGHT_W_M2 = 50.0
LEAST_SUN_SHARE, MOST_SUN_SHARE = 0.2, 2.0
SUN_DRAWS = 200
_SEEDS = 2**32


class ErrorModel(NamedTuple):
    """Each hour's error, truth minus forecast, is `memory` times the last one plus a random shock."""

    first_mean: float
    first_scale: float
    memory: float
    shock_mean: float
    shock_scale: float

    def errors(self, unit_shocks: Floats) -> Floats:
        """One error for each hour, from as many random numbers of mean 0 and scale 1."""
        errors = self.shock_mean + self.shock_scale * unit_shocks
        errors[0] = self.first_mean + self.first_scale * unit_shocks[0]
        for hour in range(1, len(errors)):
            errors[hour] += self.memory * errors[hour - 1]
        return errors


TEMPERATURE_MODELS = {  # in K, with normal shocks
    "low": ErrorModel(0.0, 0.6, 0.92, 0.0, 0.4),
    "medium": ErrorModel(0.15, 1.2, 0.93, 0.0, 0.6),
    "high": ErrorModel(-0.58, 1.5, 0.95, -0.015, 0.7),
}
SUN_MODELS = {  # in W/m2, with Laplace shocks
    "low": ErrorModel(4.44, 57.42, 0.62, 1.86, 45.64),
    "medium": ErrorModel(15.02, 122.6, 0.63, 4.44, 91.97),
    "high": ErrorModel(32.09, 119.94, 0.67, 10.63, 87.44),
}


def temperature_forecast_k(true_k: Floats, level: str, seed: int) -> Floats:
    """A forecast of these hourly temperatures."""
    shocks = np.random.RandomState(seed % _SEEDS).standard_normal(len(true_k))
    return true_k - TEMPERATURE_MODELS[level].errors(shocks)


def sun_forecast_w_m2(true_w_m2: Floats, level: str, seed: int) -> Floats:
    """A forecast of this hourly sunlight: drawn until it is plausible by day, then smoothed and clipped."""
    least, most = LEAST_SUN_SHARE * true_w_m2, MOST_SUN_SHARE * true_w_m2
    random = np.random.RandomState(0)
    for draw in range(SUN_DRAWS):
        random.seed((seed + draw**2) % _SEEDS)
        forecast = true_w_m2 - SUN_MODELS[level].errors(random.laplace(size=len(true_w_m2)))
        if ((least <= forecast) & (forecast <= most))[true_w_m2 > DAYLIGHT_W_M2].all():
            break
    forecast[1:-1] = (forecast[:-2] + forecast[1:-1] + forecast[2:]) / 3
    return np.clip(forecast, least, most)


_FORECASTERS = {TEMPERATURE: temperature_forecast_k, SUN: sun_forecast_w_m2}


class UncertainForecasts:
    """The forecasts of one scenario. Each is drawn once for a clock hour and a horizon, and then repeated.

    `levels` holds one of `LEVELS` for each uncertain point. Without a `seed`, every draw is new.
    """

    def __init__(self, levels: dict[str, str], seed: int | None) -> None:
        self.levels, self.seed = levels, seed
        self._drawn_for: tuple[float, float] | None = None
        self._hourly: dict[str, Floats] = {}

    def forget(self) -> None:
        """Drop the draws of an earlier run."""
        self._drawn_for = None

    def at(self, point: str, time_s: Floats, horizon_s: float, truth: Callable[[Floats], Floats]) -> Floats:
        """The forecast for `time_s`, which starts with the present. `truth` gives the real values."""
        hour_s = time_s[0] - time_s[0] % HOUR_S
        hours_s = hour_s + HOUR_S * np.arange(horizon_s // HOUR_S + 2)
        if self._drawn_for != (hour_s, horizon_s):
            self._drawn_for, self._hourly = (hour_s, horizon_s), {}
        if point not in self._hourly:
            seed = self.seed + time_s[0] if self.seed else np.random.default_rng().integers(_SEEDS)
            self._hourly[point] = _FORECASTERS[point](truth(hours_s), self.levels[point], int(seed))
        return np.interp(time_s, hours_s, self._hourly[point])
