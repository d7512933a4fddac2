"""The Simplified MPC with the settings that a commissioning engineer faces in a real home."""

import math
from dataclasses import KW_ONLY
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.errors import InputError
from ....envs.core.jit.compiled import kernel
from ....envs.core.text import FilePath
from ....envs.homes.site import Site
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import SEEN_ACTION, SEEN_LOAD, SEEN_OUTDOOR, seen
from ...built_in import decides_with
from ...identification.commissioning import modes_of
from ...identification.model import Model
from ...parameters import like, number, whole, with_parameters
from ...rules.set_points import set_points
from ...rules.thermostat import Thermostat
from ..base import MODEL, Mpc
from ..estimator import OUTDOOR, Estimator, estimate, new_estimator
from ..outlook import safe_modulation
from .plan import BLOCK_STEPS, Aims, Planner, Pump, full_heat, new_planner, plan_speed, top_speed

UNTUNED_MARGIN_K = 0.3
CEILING_MARGIN_K = 0.5  # the plan stays this far below the upper end of the comfort band
PLANNED_SPEED, PLAN_STEPS_LEFT, RUN_STEPS, FAILED_SOLVES, MEMORY_SIZE = range(5)


class _Switching(NamedTuple):
    start_speed: float
    stop_speed: float
    min_run_steps: int
    cap_kw: float


class _State(NamedTuple):
    aims: Aims
    switching: _Switching
    pump: Pump
    estimator: Estimator
    planner: Planner
    memory: Floats


@kernel
def decide(state: _State, observation: Seen) -> float:
    aims, switching, pump, estimator, planner, memory = state
    ran_at, load_kw = seen(observation, SEEN_ACTION, 0), seen(observation, SEEN_LOAD, 0)
    is_on = ran_at > 0
    heat = max(ran_at, pump.lowest_speed) * full_heat(pump, estimator.inputs[OUTDOOR]) if is_on else 0.0
    estimate(estimator, observation, heat)
    memory[RUN_STEPS] = memory[RUN_STEPS] + 1 if is_on else 0

    cap_kw = switching.cap_kw
    if memory[PLAN_STEPS_LEFT] == 0:
        memory[PLANNED_SPEED] = plan_speed(aims, pump, planner, estimator, observation, cap_kw)
        if math.isnan(memory[PLANNED_SPEED]):
            memory[FAILED_SOLVES] += 1
            return safe_modulation(observation, 1.0, aims.points.home_c, aims.points.away_c)
        memory[PLAN_STEPS_LEFT] = planner.grid.ends[1]
    memory[PLAN_STEPS_LEFT] -= 1

    allowed = top_speed(pump, seen(observation, SEEN_OUTDOOR, 0), cap_kw - load_kw)
    # A threshold above what the cap allows would keep the house cold.
    threshold = min(switching.stop_speed if is_on else switching.start_speed, 0.9 * allowed)
    is_wanted = memory[PLANNED_SPEED] > threshold and allowed >= pump.lowest_speed
    if is_wanted or 0 < memory[RUN_STEPS] < switching.min_run_steps:
        speed: float = max(min(memory[PLANNED_SPEED], allowed), pump.lowest_speed)
        return speed
    return 0.0


@decides_with(decide)
@with_parameters
class HomeMPC(Mpc):
    """Every half-hour, plans nine hours of heat for the least cost plus squared temperature violations.

    A Kalman filter estimates the state of the house. The env's `forecast_steps` must be 36 or more.
    """

    # fmt: off
    t_occupied: float | None = number(None, 5, 35, box=(18.0, 23.0),
        help="The lower bound while people are home, in C. By default it lies 0.3 K above the lower end of "
             "the house's comfort band.")
    night_setback_k: float = like(Thermostat.night_setback_k)
    away_setback_k: float = like(Thermostat.away_setback_k, default=1.0)
    comfort_weight: float = number(2.0, 1e-4, 1e4, box=(0.03, 30.0, "log"),
        help="A step that is 1 K out of bounds costs as much as this many steps at full speed.")
    speed_weight: float = number(0.8, 1e-4, 1e4, box=(0.03, 10.0, "log"),
        help="The weight of the squared speed, since faster running makes hotter water and so costs "
             "efficiency. At 1, heat at full speed costs twice as much as at a crawl.")
    price_contrast: float = number(1.5, 0, box=(0.0, 4.0),
        help="Multiplies each price's distance from the horizon's mean. At 0, prices are ignored.")
    solar_discount: float = number(0.5, 0, 1, box=(0.0, 1.0),
        help="The share by which power from the home's own solar panels counts as cheaper.")
    storage_value: float = number(0.9, 0, 2, box=(0.5, 1.2),
        help="What heat left after the horizon is worth, as a share of the cost of making it then.")
    cap_kw: float | None = number(None, 0, box=(2.5, 12.0, "log"),
        help="The heat pump slows down or stops to keep the meter below this. By default there is no cap.")
    start_speed: float = number(0.15, 0, 1, box=(0.01, 0.8, "log"),
        help="The heat pump starts when the plan asks for more than this speed.")
    stop_share: float = number(0.3, 0, 1, box=(0.0, 1.0),
        help="It stops when the plan asks for less than this share of `start_speed`.")
    min_run_steps: int = whole(6, 1, 96, box=(1, 16),
        help="Once started, it runs for at least this many steps of 15 minutes, whatever the cap.")
    drift_k: float = number(0.03, 0, 10, box=(0.003, 1.0, "log"),
        help="How far the filter expects the house to stray from the model in a step. The higher this is, "
             "the more it trusts the sensor.")
    _: KW_ONLY
    model: FilePath | Model | None = like(MODEL)
    # fmt: on

    _block_steps = BLOCK_STEPS

    def defaults_in(self, site: Site) -> dict[str, float]:
        """What the parameters that default to None stand for in this house."""
        return {"t_occupied": site.comfort_band_c[0] + UNTUNED_MARGIN_K, "cap_kw": math.inf}

    def _start(self) -> None:
        given, model, site = self._settings, self._choose_model(), self._site
        modes, power = modes_of(model), model.power
        fixed_kw, heat_per_k = power.fixed_kw("all"), model.heat.per_k if model.heat else 0.0
        if sum(modes.heat) <= 0 or min(power.full_speed_kw, fixed_kw + power.full_speed_kw) <= 0:
            raise InputError("In this model, heating gives no warmth or takes no power. Identify another.")
        lines = fixed_kw, power.full_speed_kw, power.full_speed_kw_per_k, heat_per_k
        home_c = given.t_occupied or self.defaults_in(site)["t_occupied"]
        points = set_points(home_c, 0.0, given.night_setback_k, given.away_setback_k)
        cap_kw = math.inf if given.cap_kw is None else given.cap_kw
        self._horizon = sum(self._block_steps)
        ceiling_c = max(site.comfort_band_c[1] - CEILING_MARGIN_K, points.home_c + CEILING_MARGIN_K)
        self._state = _State(
            Aims(points, ceiling_c, given.price_contrast, given.solar_discount, given.storage_value),
            _Switching(given.start_speed, given.stop_share * given.start_speed, given.min_run_steps, cap_kw),
            Pump(*map(float, (*lines, site.lowest_speed))),
            new_estimator(modes, given.drift_k),
            new_planner(modes, given.comfort_weight, given.speed_weight, self._block_steps),
            np.zeros(MEMORY_SIZE),
        )

    def _failed_plans(self) -> int:
        return int(self._state.memory[FAILED_SOLVES])
