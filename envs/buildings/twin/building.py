"""The twin at the start of an episode, and what it shares with other envs in the same year."""

from collections import deque
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...core.arrays import Floats32, Records, new_records
from ...core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR, look_ahead, step_times_s
from ...household.occupancy import Occupancy
from ...weather.sources import load_weather
from ...weather.year import Weather
from ..house import House
from ..interface import Episode, Start
from ..layered import LayeredFabric
from .boundary import boundary_conditions
from .network import GROUND_NODE
from .physics import OPERATIVE, PHYSICS, STATE, cold_state, discretise, temperature_names
from .stepping import warm_up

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


class Twin(NamedTuple):
    state: Records
    physics: Records
    boundary: Floats32


NO_TWIN = Twin(
    new_records(STATE), new_records(PHYSICS, 0), np.zeros((0, 0), np.float32)
)  # for a server's house


def start_twin(episode: Episode, forecast_steps: int) -> tuple[Twin, Start]:
    """The house at the end of its warm-up."""
    twin = Twin(new_records(STATE), discretise(episode.house), boundary_of(episode.house, episode.weather))
    year = _twin_year(episode.weather or load_weather("brussels"))
    twin.state[:] = _warm_state(twin, episode, year)
    temperatures_c = twin.state["temperatures_c"][0]
    if episode.initial_temperature_c is not None:
        # Walls, floor and water move too: air alone would be back within minutes.
        indoors = [at for at, name in enumerate(temperature_names(episode.house)) if name != GROUND_NODE]
        temperatures_c[indoors] += episode.initial_temperature_c - temperatures_c[OPERATIVE]
    return twin, Start(temperatures_c[OPERATIVE], twin.state["modulation"][0], year.forecast(forecast_steps))


def _warm_state(twin: Twin, episode: Episode, year: TwinYear) -> Records:
    known = year.warm_states
    span = range(episode.first_step - episode.warmup_days * STEPS_PER_DAY, episode.first_step)
    if (state := known.get(key := (episode.house, episode.occupancy, span))) is None:
        state, steps = cold_state(episode.house), np.arange(span.start, span.stop) % STEPS_PER_YEAR
        warm_up(
            state, twin.physics, twin.boundary, steps, episode.occupancy.steps()[steps].astype(np.float64)
        )
        if len(known) >= WARM_STATES_KEPT:
            known.clear()
        known[key] = state
    return state
