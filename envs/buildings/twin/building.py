"""The twin behind the env's building interface."""

from collections import deque
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...core.arrays import Floats, Floats32
from ...core.calendar import STEPS_PER_DAY, look_ahead, step_times_s
from ...weather.sources import load_weather
from ...weather.year import Weather
from ..interface import Episode, Start
from . import network
from .exterior import boundary_conditions
from .stepping import MODULATION, OPERATIVE, advance, cold_house, warm_up

_INDOOR_RESULTS = np.flatnonzero(np.array(network.RESULTS) != network.GROUND_NODE)


class TwinYear:
    """All that the twin derives from one weather year, shared by every env in the process."""

    def __init__(self, weather: Weather) -> None:
        self.boundary = boundary_conditions(weather)
        columns = [weather.at(column, step_times_s()) for column in ("outdoor_c", "global_w_m2")]
        self._weather = np.array(columns, dtype=np.float32)
        self._forecasts: dict[int, Floats32] = {}
        self._warm_houses: dict[tuple[int, int], Floats] = {}

    def forecast(self, forecast_steps: int) -> Floats32:
        if forecast_steps not in self._forecasts:
            self._forecasts[forecast_steps] = look_ahead(self._weather, forecast_steps)
        return self._forecasts[forecast_steps]

    def new_house(self, episode: Episode) -> Floats:
        """The house as the episode finds it."""
        span = (episode.first_step - episode.warmup_days * STEPS_PER_DAY, episode.first_step)
        if span not in self._warm_houses:
            house = cold_house()
            warm_up(house, self.boundary, *span)
            self._warm_houses[span] = house
        house = self._warm_houses[span].copy()
        if episode.initial_temperature_c is not None:
            # Walls, floor and water move too: air alone would be back within minutes.
            house[_INDOOR_RESULTS] += episode.initial_temperature_c - house[OPERATIVE]
        return house


_YEARS: WeakKeyDictionary[Weather, TwinYear] = WeakKeyDictionary()
_RECENT: deque[Weather] = deque(maxlen=4)  # keeps years alive between one env and the next


def twin_year(weather: Weather | None) -> TwinYear:
    weather = weather or load_weather("brussels")
    year = _YEARS.get(weather)
    if year is None:
        year = _YEARS[weather] = TwinYear(weather)
        _RECENT.append(weather)
    return year


class TwinBuilding:
    house: Floats
    boundary: Floats32

    def start(self, episode: Episode, forecast_steps: int) -> Start:
        year = twin_year(episode.weather)
        self._weather, self._step = episode.weather, episode.first_step
        self.house, self.boundary = year.new_house(episode), year.boundary
        return Start(self.house[OPERATIVE], self.house[MODULATION], year.forecast(forecast_steps))

    def advance(self, modulation: float) -> tuple[float, float, float]:
        self._step += 1
        return advance(self.house, self.boundary, self._step - 1, modulation)

    def finish(self) -> None:
        """The twin has no second set of books to check."""

    def close(self) -> None:
        """The twin holds nothing outside the process."""

    def __getstate__(self) -> dict[str, Any]:
        """Copies share the year's boundary conditions, which are megabytes."""
        return {name: value for name, value in vars(self).items() if name != "boundary"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state:
            self.boundary = twin_year(self._weather).boundary
