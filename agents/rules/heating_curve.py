"""Weather compensation, as installers set it."""

import math
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, Floats32
from ...envs.core.calendar import STEP_H
from ...envs.core.checks import check_number
from ...envs.core.jit.compiled import kernel
from ...envs.simulation.observation import SEEN_ACTION, SEEN_OUTDOOR, SEEN_TEMPERATURE, seen
from ..built_in import Box, CompiledAgent, decides_with
from .set_points import SetPoints, relative_set_points, steps_since_bedtime, wanted_c

FREE_HEAT_K = 3.0  # people, appliances and the sun warm a house by about this much
OUTDOOR_LAG_H, ROOM_LAG_H = 6.0, 1.0  # both temperatures are smoothed, so that the speed changes slowly
OUTDOOR_C, ROOM_C, OWED_H, MEMORY_SIZE = range(4)


class _Curve(NamedTuple):
    speed_per_k: float
    room_influence: float
    cycle_h: float
    summer_c: float
    lowest_speed: float


class _State(NamedTuple):
    points: SetPoints
    curve: _Curve
    memory: Floats


@kernel
def _decide(state: _State, observation: Floats32) -> float:
    points, curve, memory = state
    outdoor_c, room_c = seen(observation, SEEN_OUTDOOR, 0), seen(observation, SEEN_TEMPERATURE, 0)
    if math.isnan(memory[OUTDOOR_C] + memory[ROOM_C]):
        memory[OUTDOOR_C], memory[ROOM_C] = outdoor_c, room_c
    memory[OUTDOOR_C] += (outdoor_c - memory[OUTDOOR_C]) * (STEP_H / OUTDOOR_LAG_H)
    memory[ROOM_C] += (room_c - memory[ROOM_C]) * (STEP_H / ROOM_LAG_H)

    set_c = wanted_c(points, observation, steps_since_bedtime(observation), 0)
    lift_k = set_c - FREE_HEAT_K - memory[OUTDOOR_C] + curve.room_influence * (set_c - memory[ROOM_C])
    demand: float = min(curve.speed_per_k * lift_k, 1.0)
    if not demand > 0 or memory[OUTDOOR_C] > curve.summer_c:
        demand = 0.0

    # Below its lowest speed the heat pump cycles: it starts when it owes enough heat, and stops when it has
    # paid that back. The debt is in hours at full speed.
    is_on, most_owed_h = seen(observation, SEEN_ACTION, 0) > 0, curve.cycle_h * curve.lowest_speed
    if demand >= curve.lowest_speed and is_on:
        return demand
    memory[OWED_H] += (demand - is_on * curve.lowest_speed) * STEP_H
    runs = demand > 0 and memory[OWED_H] > (0.0 if is_on else most_owed_h)
    memory[OWED_H] = min(max(memory[OWED_H], 0.0), most_owed_h)
    return max(demand, curve.lowest_speed) if runs else 0.0


@decides_with(_decide)
class HeatingCurve(CompiledAgent):
    """Heats in proportion to how cold it is outdoors, corrected by the room's temperature. It ignores prices.

    Args:
        margin_k: The set point while people are home, in K above the lower end of the house's comfort band.
        away_setback_k: How much lower it is while nobody is home.
        slope: At 1, the heat for each K of cold is that of the house's design heat load.
        room_influence: A room that is 1 K too cold counts like this many K of cold outdoors.
        cycle_h: When less than the lowest speed is needed, the heat pump rests until it is behind by this
            many hours at that speed.
        summer_c: Above this smoothed outdoor temperature in C, the heating is off.
    """

    box: ClassVar[Box] = MappingProxyType(
        {
            "margin_k": (-0.75, 2.0),
            "away_setback_k": (0.0, 3.0),
            "slope": (0.5, 1.5),
            "room_influence": (1.0, 30.0, "log"),
            "cycle_h": (0.05, 2.0, "log"),
            "summer_c": (12.0, 20.0),
        }
    )

    def __init__(
        self,
        margin_k: float = 0.7,
        away_setback_k: float = 0.0,
        slope: float = 1.0,
        room_influence: float = 5.0,
        cycle_h: float = 0.2,
        summer_c: float = 16.0,
    ) -> None:
        self._points = relative_set_points(margin_k, 0.0, away_setback_k)
        self._slope = check_number("slope", slope, 0)
        self._settings = (
            check_number("room_influence", room_influence, 0),
            check_number("cycle_h", cycle_h, 0),
            check_number("summer_c", summer_c),
        )
        self.reset()

    def _start(self) -> None:
        installation, memory = self._installation, np.zeros(MEMORY_SIZE)
        memory[OUTDOOR_C] = math.nan
        site = installation.site
        curve = _Curve(self._slope * installation.speed_per_k, *self._settings, float(site.lowest_speed))
        self._state = _State(self._points.above(site.comfort_band_c[0]), curve, memory)
