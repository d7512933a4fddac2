"""Weather compensation, as installers set it."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.calendar import STEP_H
from ...envs.core.jit.compiled import kernel
from ...envs.devices.own_curve import FREE_HEAT_K
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import SEEN_ACTION, SEEN_OUTDOOR, SEEN_TEMPERATURE, seen
from ..built_in import CompiledAgent, decides_with
from ..installation import speed_per_k
from ..parameters import like, number, with_parameters
from .set_points import SetPoints, set_points, steps_since_bedtime, wanted_c
from .thermostat import Thermostat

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
def _decide(state: _State, observation: Seen) -> float:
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
@with_parameters
class HeatingCurve(CompiledAgent):
    """Heats in proportion to the cold outdoors, corrected by the room's temperature. It ignores prices."""

    # fmt: off
    margin_k: float = like(Thermostat.margin_k, default=0.7, box=(-0.75, 2.0))
    away_setback_k: float = like(Thermostat.away_setback_k, default=0.0, box=(0.0, 3.0))
    slope: float = number(1.0, 0, box=(0.5, 1.5),
        help="At 1, the heat for each K of cold is that of the house's design heat load.")
    room_influence: float = number(5.0, 0, box=(1.0, 30.0, "log"),
        help="A room that is 1 K too cold counts like this many K of cold outdoors.")
    cycle_h: float = number(0.2, 0, box=(0.05, 2.0, "log"),
        help="When less than the lowest speed is needed, the heat pump rests until it is behind by this "
             "many hours at that speed.")
    summer_c: float = number(16.0, box=(12.0, 20.0),
        help="Above this smoothed outdoor temperature in C, the heating is off.")
    # fmt: on

    def _start(self) -> None:
        given, site, memory = self._settings, self._site, np.zeros(MEMORY_SIZE)
        memory[OUTDOOR_C] = math.nan
        shape = given.slope * speed_per_k(site), given.room_influence, given.cycle_h, given.summer_c
        points = set_points(site.comfort_band_c[0], given.margin_k, 0.0, given.away_setback_k)
        self._state = _State(points, _Curve(*shape, float(site.lowest_speed)), memory)
