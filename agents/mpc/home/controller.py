"""The Simplified MPC with the settings that a commissioning engineer faces in a real home."""

import math
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from ....envs.core.arrays import Floats, Floats32
from ....envs.core.checks import check_integer, check_number
from ....envs.core.errors import InputError
from ....envs.core.jit.compiled import kernel
from ....envs.core.text import FilePath
from ....envs.homes.site import Site
from ....envs.simulation.observation import SEEN_ACTION, SEEN_LOAD, SEEN_OUTDOOR, seen
from ...built_in import Box, CompiledAgent, decides_with
from ...identification.commissioning import modes_of
from ...identification.model import Model, load_model
from ...rules.set_points import relative_set_points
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
def _decide(state: _State, observation: Floats32) -> float:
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


@decides_with(_decide)
class HomeMPC(CompiledAgent):
    """Every half-hour, plans nine hours of heat for the least cost plus squared temperature violations.

    A Kalman filter estimates the state of the house. The env's `forecast_steps` must be 36 or more.

    Args:
        t_occupied: The lower bound while people are home, in C. By default it lies 0.3 K above the lower end
            of the house's comfort band.
        night_setback_k: How much lower it is from 23:00 to 05:00.
        away_setback_k: How much lower it is while nobody is home.
        comfort_weight: A step that is 1 K out of bounds costs as much as this many steps at full speed.
        speed_weight: The weight of the squared speed, since faster running makes hotter water and so costs
            efficiency. At 1, heat at full speed costs twice as much as at a crawl.
        price_contrast: Multiplies each price's distance from the horizon's mean. At 0, prices are ignored.
        solar_discount: The share by which power from the home's own solar panels counts as cheaper.
        storage_value: What heat left after the horizon is worth, as a share of the cost of making it then.
        cap_kw: The heat pump slows down or stops to keep the meter below this. By default there is no cap.
        start_speed: The heat pump starts when the plan asks for more than this speed, from 0 to 1.
        stop_share: It stops when the plan asks for less than this share of `start_speed`.
        min_run_steps: Once started, it runs for at least this many steps of 15 minutes.
        drift_k: How far the filter expects the house to stray from the model in a step. The higher this is,
            the more it trusts the sensor.
        model: A `Model` or its file; by default, that of the env's house.
    """

    box: ClassVar[Box] = MappingProxyType(
        {
            "t_occupied": (18.0, 23.0),
            "night_setback_k": (0.0, 2.0),
            "away_setback_k": (0.0, 5.0),
            "comfort_weight": (0.03, 30.0, "log"),
            "speed_weight": (0.03, 10.0, "log"),
            "price_contrast": (0.0, 4.0),
            "solar_discount": (0.0, 1.0),
            "storage_value": (0.5, 1.2),
            "cap_kw": (2.5, 12.0, "log"),
            "start_speed": (0.01, 0.8, "log"),
            "stop_share": (0.0, 1.0),
            "min_run_steps": (1, 16, "whole"),
            "drift_k": (0.003, 1.0, "log"),
        }
    )
    _block_steps = BLOCK_STEPS

    def __init__(
        self,
        t_occupied: float | None = None,
        night_setback_k: float = 0.0,
        away_setback_k: float = 1.0,
        comfort_weight: float = 2.0,
        speed_weight: float = 0.8,
        price_contrast: float = 1.5,
        solar_discount: float = 0.5,
        storage_value: float = 0.9,
        cap_kw: float | None = None,
        start_speed: float = 0.15,
        stop_share: float = 0.3,
        min_run_steps: int = 6,
        drift_k: float = 0.03,
        *,
        model: FilePath | Model | None = None,
    ) -> None:
        self._t_occupied = None if t_occupied is None else check_number("t_occupied", t_occupied, 5, 35)
        self._points = relative_set_points(0.0, night_setback_k, away_setback_k)
        self._weights = (
            check_number("comfort_weight", comfort_weight, 1e-4, 1e4),
            check_number("speed_weight", speed_weight, 1e-4, 1e4),
        )
        self._prices = (
            check_number("price_contrast", price_contrast, 0),
            check_number("solar_discount", solar_discount, 0, 1),
            check_number("storage_value", storage_value, 0, 2),
        )
        self._switching = (
            check_number("start_speed", start_speed, 0, 1),
            check_number("stop_share", stop_share, 0, 1) * float(start_speed),
            check_integer("min_run_steps", min_run_steps, 1, 96),
            math.inf if cap_kw is None else check_number("cap_kw", cap_kw, 0),
        )
        self._drift_k = check_number("drift_k", drift_k, 0, 10)
        self._own_model = None if model is None else load_model(model)
        self._horizon = sum(self._block_steps)
        self.reset()

    def defaults_in(self, site: Site) -> dict[str, float]:
        """What the parameters that default to None stand for in this house."""
        return {"t_occupied": site.comfort_band_c[0] + UNTUNED_MARGIN_K, "cap_kw": math.inf}

    def _start(self) -> None:
        model, site = self._choose_model(), self._installation.site
        modes, power = modes_of(model), model.power
        fixed_kw, heat_per_k = power.fixed_kw("all"), model.heat.per_k if model.heat else 0.0
        if sum(modes.heat) <= 0 or min(power.full_speed_kw, fixed_kw + power.full_speed_kw) <= 0:
            raise InputError("In this model, heating gives no warmth or takes no power. Identify another.")
        lines = fixed_kw, power.full_speed_kw, power.full_speed_kw_per_k, heat_per_k
        points = self._points.above(self._t_occupied or self.defaults_in(site)["t_occupied"])
        ceiling_c = max(site.comfort_band_c[1] - CEILING_MARGIN_K, points.home_c + CEILING_MARGIN_K)
        self._state = _State(
            Aims(points, ceiling_c, *self._prices),
            _Switching(*self._switching),
            Pump(*map(float, (*lines, site.lowest_speed))),
            new_estimator(modes, self._drift_k),
            new_planner(modes, *self._weights, self._block_steps),
            np.zeros(MEMORY_SIZE),
        )

    @property
    def failed_solves(self) -> int:
        """The steps since the last reset that a plain thermostat took, because no plan was found."""
        return int(self._state.memory[FAILED_SOLVES])
