"""An MPC that minimises the bill itself."""

import math
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....envs.core.arrays import Floats, Floats32
from ....envs.core.calendar import STEP_H
from ....envs.core.checks import check_integer, check_number
from ....envs.core.compiled import inner_kernel, kernel
from ....envs.core.errors import InputError, unknown_name
from ....envs.core.text import FilePath
from ....envs.observation import (
    SEEN_ACTION,
    SEEN_OCCUPIED,
    SEEN_OUTDOOR,
    SEEN_TEMPERATURE,
    checked_observation,
    seen,
)
from ....envs.settings import MAX_FORECAST_STEPS, METERS
from ....envs.transition import TwinRun, step_twin
from ...identification.model import HeatModel, Model, load_model
from ...identification.predictor import condense
from ...solvers.products import add_scaled
from ..outlook import UNOCCUPIED_CEILING_C, Outlook, new_outlook, safe_modulation, update_outlook
from ..simplified import HORIZON, Box
from .plan import OCCUPIED_CEILING_C, Law, Planner, Pump, heat_at, make_plan, new_planner

PLAN_LIFE_STEPS = 4
RUN_STEPS, PLAN_AGE, CHARGE_EUR, ALLOWANCE_H, WAS_OCCUPIED, FAILED_SOLVES, MEMORY_SIZE = range(7)


class State(NamedTuple):
    outlook: Outlook
    lags: int
    planner: Planner
    memory: Floats


class TariffMPC:
    """Plans on/off runs for the least energy cost and capacity charge, under a budget of cold hours.

    Args:
        t_occupied: The lower bound in C while people are home, for all but `cold_share` of that time.
        t_lowest: The lower bound for that share. Above `t_occupied`, it is the bound throughout.
        cold_price: An hour below `t_occupied` costs this in EUR, divided by the hours of allowance in hand.
        storage_value: What heat left after the horizon is worth, as a share of the cheapest heat within it.
        cold_share: Each occupied hour adds this to the allowance. The standard comfort limits permit 0.2.
        t_unoccupied: The lower bound while nobody is home. The upper ones are 23.5 and 30 C.
        min_run_steps: Once started, the heat pump runs for at least this many steps of 15 minutes.
        horizon: In steps.
        model: A `Model` or its file; the built-in one by default.
        meter: `all` or `compressor`, as in the env.
    """

    box: ClassVar[Box] = MappingProxyType(
        {
            "t_occupied": (18.0, 23.0),
            "t_lowest": (15.0, 20.0),
            "cold_price": (0.5, 4.0),
            "storage_value": (0.9, 1.2),
        }
    )

    def __init__(
        self,
        t_occupied: float = 19.3,
        t_lowest: float = 17.3,
        cold_price: float = 2.0,
        storage_value: float = 1.0,
        *,
        cold_share: float = 0.195,
        t_unoccupied: float = 15.0,
        min_run_steps: int = 2,
        horizon: int = HORIZON,
        model: FilePath | Model | None = None,
        meter: str = "all",
    ) -> None:
        self._horizon = check_integer("horizon", horizon, 1, MAX_FORECAST_STEPS)
        self._law = Law(
            check_number("t_occupied", t_occupied, 0, OCCUPIED_CEILING_C),
            check_number("t_lowest", t_lowest, 0, OCCUPIED_CEILING_C),
            check_number("cold_price", cold_price, 0),
            check_number("storage_value", storage_value, 0, 2),
            check_number("cold_share", cold_share, 0, 1),
            check_number("t_unoccupied", t_unoccupied, 0, UNOCCUPIED_CEILING_C),
            check_integer("min_run_steps (it must fit the horizon)", min_run_steps, 1, horizon),
        )
        if meter not in METERS:
            raise unknown_name("meter", meter, METERS)
        known = load_model(model)
        heat, power = known.heat or HeatModel(0.0, 0.0, known.predictor), known.power
        self._predictor = heat.predictor
        steady_rise_k = sum(heat.predictor.modulation) / (1 - sum(heat.predictor.temperature))
        if steady_rise_k <= 0:
            raise InputError("In this model, heating does not warm the house. Make another with identify.")
        draws_kw = power.fixed_kw(meter), power.full_speed_kw, power.full_speed_kw_per_k
        self._pump = Pump(*map(float, (*draws_kw, heat.running, heat.per_k, steady_rise_k)))
        self.reset()

    def reset(self) -> None:
        _, gain = condense(self._predictor, self._horizon)
        outlook, memory = new_outlook(self._predictor, self._horizon), np.zeros(MEMORY_SIZE)
        memory[CHARGE_EUR] = math.nan
        self._state = State(outlook, self._predictor.lags, new_planner(gain), memory)

    def act(self, observation: ArrayLike) -> Floats:
        checked = checked_observation(observation, self._horizon)
        return np.array([_decide(self._law, self._pump, self._state, checked)])

    @property
    def plan(self) -> Floats:
        """The modulation over the horizon, from the step at which it was last planned."""
        return self._state.planner.plan.copy()

    @property
    def planned_charge_eur(self) -> float:
        """What that plan adds to the month's capacity charge; NaN without a plan."""
        return float(self._state.memory[CHARGE_EUR])

    @property
    def failed_solves(self) -> int:
        return int(self._state.memory[FAILED_SOLVES])

    @property
    def is_compiled(self) -> bool:
        return type(self).act is TariffMPC.act

    def run_compiled(self, run: TwinRun, steps: int) -> None:
        """Do what `act` and the env's `step` would, without returning to Python in between."""
        checked_observation(run.observation, self._horizon)
        _closed_loop(self._law, self._pump, self._state, run, steps)


@inner_kernel
def _take_in(law: Law, pump: Pump, state: State, observation: Floats32) -> None:
    outlook, lags, _, memory = state
    update_outlook(outlook, observation)
    # The history now holds the last modulation, but this predictor takes the heat that it gave.
    applied = seen(observation, SEEN_ACTION, 0)
    if applied > 0:
        outlook.known[lags] = heat_at(pump, applied, seen(observation, SEEN_OUTDOOR, 0))
        add_scaled(outlook.unheated_c, outlook.known[lags] - applied, outlook.drift[lags])
    # Comfort is judged at the end of each occupied step.
    was_cold = seen(observation, SEEN_TEMPERATURE, 0) < law.t_occupied
    memory[ALLOWANCE_H] += STEP_H * (law.cold_share - was_cold) * memory[WAS_OCCUPIED]
    memory[WAS_OCCUPIED] = seen(observation, SEEN_OCCUPIED, 0) > 0.5


@kernel
def _decide(law: Law, pump: Pump, state: State, observation: Floats32) -> float:
    _take_in(law, pump, state, observation)
    outlook, _, planner, memory = state
    plan, age, is_on = planner.plan, int(memory[PLAN_AGE]), memory[RUN_STEPS] > 0
    # Every switch is planned afresh, so a run begins at the head of a plan, which holds its minimum in full.
    is_stale = age >= min(PLAN_LIFE_STEPS, len(plan)) or math.isnan(memory[CHARGE_EUR])
    if not 0 < memory[RUN_STEPS] < law.min_run_steps and (is_stale or (plan[age] > 0) != is_on):
        age = 0
        memory[CHARGE_EUR] = make_plan(
            law, pump, planner, outlook.unheated_c, observation, is_on, memory[ALLOWANCE_H]
        )
        if math.isnan(memory[CHARGE_EUR]):
            memory[FAILED_SOLVES] += 1
            safe = safe_modulation(observation, 1.0, law.t_occupied, law.t_unoccupied)
            for lead in range(len(plan)):
                plan[lead] = safe
    move: float = plan[age]
    memory[PLAN_AGE] = age + 1
    memory[RUN_STEPS] = memory[RUN_STEPS] + 1 if move > 0 else 0
    return move


@kernel
def _closed_loop(law: Law, pump: Pump, state: State, run: TwinRun, steps: int) -> None:
    for _ in range(steps):
        step_twin(run, _decide(law, pump, state, run.observation))
