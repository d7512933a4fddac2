"""A programmable on/off thermostat."""

from types import MappingProxyType
from typing import ClassVar, NamedTuple

from ...envs.core.arrays import Floats32
from ...envs.core.calendar import STEP_H
from ...envs.core.checks import check_number
from ...envs.core.jit.compiled import kernel
from ...envs.simulation.observation import SEEN_ACTION, SEEN_TEMPERATURE, seen
from ..built_in import Box, CompiledAgent, decides_with
from .set_points import SetPoints, highest_wanted_c, relative_set_points, steps_since_bedtime


class _State(NamedTuple):
    points: SetPoints
    hysteresis_k: float
    steps_ahead: int
    speed: float


@kernel
def _decide(state: _State, observation: Floats32) -> float:
    since_bedtime = steps_since_bedtime(observation)
    switch_c = highest_wanted_c(state.points, observation, since_bedtime, 0, state.steps_ahead)
    if seen(observation, SEEN_ACTION, 0) > 0:
        switch_c += state.hysteresis_k
    return 0.0 if seen(observation, SEEN_TEMPERATURE, 0) >= switch_c else state.speed


@decides_with(_decide)
class Thermostat(CompiledAgent):
    """Starts the heat pump below a set point, and stops it once the room is a little warmer.

    Args:
        margin_k: The set point while people are home, in K above the lower end of the house's comfort band.
        night_setback_k: How much lower it is from 23:00 to 05:00.
        away_setback_k: How much lower it is while nobody is home.
        hysteresis_k: How far above the set point the heat pump stops.
        preheat_h: A higher set point takes effect this many hours early. The env's forecast must be longer.
        speed: The modulation while running, from 0 to 1.
    """

    box: ClassVar[Box] = MappingProxyType(
        {
            "margin_k": (-0.75, 1.5),
            "night_setback_k": (0.0, 2.0),
            "away_setback_k": (0.0, 5.0),
            "hysteresis_k": (0.0, 1.5),
            "preheat_h": (0.0, 8.0),
            "speed": (0.2, 1.0),
        }
    )

    def __init__(
        self,
        margin_k: float = 0.2,
        night_setback_k: float = 0.0,
        away_setback_k: float = 0.5,
        hysteresis_k: float = 0.9,
        preheat_h: float = 3.0,
        speed: float = 0.8,
    ) -> None:
        self._points = relative_set_points(margin_k, night_setback_k, away_setback_k)
        self._hysteresis_k = check_number("hysteresis_k", hysteresis_k, 0)
        self._horizon = 1 + round(check_number("preheat_h", preheat_h, 0, 24) / STEP_H)
        self._speed = check_number("speed", speed, 0, 1)
        self.reset()

    def _start(self) -> None:
        points = self._points.above(self._installation.site.comfort_band_c[0])
        self._state = _State(points, self._hysteresis_k, self._horizon, self._speed)
