"""A programmable on/off thermostat."""

from typing import NamedTuple

from ...envs.core.calendar import STEP_H
from ...envs.core.jit.compiled import kernel
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import SEEN_ACTION, SEEN_TEMPERATURE, seen
from ..built_in import CompiledAgent, decides_with
from ..parameters import number, with_parameters
from .set_points import SetPoints, highest_wanted_c, set_points, steps_since_bedtime


class _State(NamedTuple):
    points: SetPoints
    hysteresis_k: float
    steps_ahead: int
    speed: float


@kernel
def _decide(state: _State, observation: Seen) -> float:
    since_bedtime = steps_since_bedtime(observation)
    switch_c = highest_wanted_c(state.points, observation, since_bedtime, 0, state.steps_ahead)
    if seen(observation, SEEN_ACTION, 0) > 0:
        switch_c += state.hysteresis_k
    return 0.0 if seen(observation, SEEN_TEMPERATURE, 0) >= switch_c else state.speed


@decides_with(_decide)
@with_parameters
class Thermostat(CompiledAgent):
    """Starts the heat pump below a set point, and stops it once the room is a little warmer."""

    # fmt: off
    margin_k: float = number(0.2, -10, 10, box=(-0.75, 1.5),
        help="The set point while people are home, in K above the lower end of the house's comfort band.")
    night_setback_k: float = number(0.0, 0, 20, box=(0.0, 2.0),
        help="How much lower the set point is from 23:00 to 05:00.")
    away_setback_k: float = number(0.5, 0, 20, box=(0.0, 5.0),
        help="How much lower the set point is while nobody is home.")
    hysteresis_k: float = number(0.9, 0, box=(0.0, 1.5),
        help="How far above the set point the heat pump stops.")
    preheat_h: float = number(3.0, 0, 24, box=(0.0, 8.0),
        help="A higher set point takes effect this many hours early. The env's forecast must be longer.")
    speed: float = number(0.8, 0, 1, box=(0.2, 1.0), help="The modulation while running.")
    # fmt: on

    def _start(self) -> None:
        given, low_c = self._settings, self._site.comfort_band_c[0]
        points = set_points(low_c, given.margin_k, given.night_setback_k, given.away_setback_k)
        self._horizon = 1 + round(given.preheat_h / STEP_H)
        self._state = _State(points, given.hysteresis_k, self._horizon, given.speed)
