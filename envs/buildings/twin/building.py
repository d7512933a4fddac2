"""The twin behind the env's building interface."""

from collections import deque
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...core.arrays import Floats32, Records, new_records
from ...core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR, look_ahead, step_times_s
from ...core.jit.compiled import entry_point
from ...household.occupancy import Occupancy
from ...weather.sources import load_weather
from ...weather.year import Weather
from ..house import House
from ..interface import Episode, Start
from ..layered import LayeredFabric
from .boundary import boundary_conditions
from .network import GROUND_NODE
from .physics import OPERATIVE, STATE, cold_state, discretise, temperature_names
from .stepping import NOT_SET, advance

WARM_STATES_KEPT = 1000  # for each year


class TwinYear:
    """All that the twin derives from one weather year, shared by every env in the process."""

    def __init__(self, weather: Weather) -> None:
        columns = [weather.at(column, step_times_s()) for column in ("outdoor_c", "global_w_m2")]
        self._weather = np.array(columns, dtype=np.float32)
        self._forecasts: dict[int, Floats32] = {}
        self.boundaries: dict[LayeredFabric | None, Floats32] = {}
        self.warm_states: dict[tuple[House, Occupancy, range], Records] = {}

    def forecast(self, forecast_steps: int) -> Floats32:
        if forecast_steps not in self._forecasts:
            self._forecasts[forecast_steps] = look_ahead(self._weather, forecast_steps)
        return self._forecasts[forecast_steps]


_YEARS: WeakKeyDictionary[Weather, TwinYear] = WeakKeyDictionary()
_RECENT: deque[Weather] = deque(maxlen=4)  # keeps years alive between one env and the next


def _twin_year(weather: Weather) -> TwinYear:
    year = _YEARS.get(weather)
    if year is None:
        year = _YEARS[weather] = TwinYear(weather)
        _RECENT.append(weather)
    return year


def boundary_of(house: House, weather: Weather | None) -> Floats32:
    """The house's `boundary_conditions`, made once for each year. None is the built-in year."""
    weather = weather or load_weather("brussels")
    known = _twin_year(weather).boundaries
    fabric = house.fabric if isinstance(house.fabric, LayeredFabric) else None
    if (boundary := known.get(fabric)) is None:
        boundary = known[fabric] = boundary_conditions(fabric, weather)
    return boundary


@lru_cache(maxsize=32)
def _occupied_steps(occupancy: Occupancy) -> tuple[float, ...]:
    """Python indexes a tuple several times faster than an array."""
    return tuple(1.0 if at_home else 0.0 for at_home in occupancy.steps().tolist())


class TwinBuilding:
    state: Records
    physics: Records
    boundary: Floats32

    def start(self, episode: Episode, forecast_steps: int) -> Start:
        self._episode, self._step = episode, episode.first_step
        self.state = new_records(STATE)
        self._look_up_shared()
        year = _twin_year(episode.weather or load_weather("brussels"))
        self.state[:] = self._warm_state(year)
        temperatures_c = self.state["temperatures_c"][0]
        if episode.initial_temperature_c is not None:
            # Walls, floor and water move too: air alone would be back within minutes.
            indoors = [at for at, name in enumerate(temperature_names(episode.house)) if name != GROUND_NODE]
            temperatures_c[indoors] += episode.initial_temperature_c - temperatures_c[OPERATIVE]
        return Start(temperatures_c[OPERATIVE], self.state["modulation"][0], year.forecast(forecast_steps))

    def advance(self, modulation: float) -> tuple[float, float, float]:
        step = self._step % STEPS_PER_YEAR
        self._step = step + 1
        return self._advance(self.state, self.physics, self.boundary, step, self._occupied[step], modulation)

    def finish(self) -> None:
        """The twin has no second set of books to check."""

    def close(self) -> None:
        """The twin holds nothing outside the process."""

    def _look_up_shared(self) -> None:
        episode = self._episode
        self.physics, self.boundary = discretise(episode.house), boundary_of(episode.house, episode.weather)
        self._occupied = _occupied_steps(episode.occupancy)
        self._advance = entry_point(advance, self.state, self.physics, self.boundary, 0, 0.0, 0.0)

    def _warm_state(self, year: TwinYear) -> Records:
        episode, known = self._episode, year.warm_states
        steps = range(episode.first_step - episode.warmup_days * STEPS_PER_DAY, episode.first_step)
        if (state := known.get(key := (episode.house, episode.occupancy, steps))) is None:
            state = cold_state(episode.house)
            for step in (step % STEPS_PER_YEAR for step in steps):
                self._advance(state, self.physics, self.boundary, step, self._occupied[step], NOT_SET)
            if len(known) >= WARM_STATES_KEPT:
                known.clear()
            known[key] = state
        return state

    def __getstate__(self) -> dict[str, Any]:
        """Copies share the year's tables, which are megabytes."""
        return {name: value for name, value in vars(self).items() if name in ("state", "_episode", "_step")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state:
            self._look_up_shared()
