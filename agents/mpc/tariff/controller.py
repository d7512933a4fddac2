"""An MPC that minimises the bill itself."""

import math
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from ....envs.core.arrays import Floats, Floats32
from ....envs.core.calendar import STEP_H
from ....envs.core.checks import check_integer, check_number
from ....envs.core.errors import InputError, unknown_name
from ....envs.core.jit.compiled import inner_kernel, kernel
from ....envs.core.text import FilePath
from ....envs.settings import MAX_FORECAST_STEPS, METERS
from ....envs.simulation.observation import SEEN_ACTION, SEEN_OCCUPIED, SEEN_OUTDOOR, SEEN_TEMPERATURE, seen
from ...built_in import Box, CompiledAgent, decides_with
from ...identification.model import HeatModel, Model, load_model
from ...identification.predictor import HORIZON, condense
from ...solvers.products import add_scaled
from ..outlook import MODULATION, UNOCCUPIED_CEILING_C, Outlook, new_outlook, safe_modulation, update_outlook
from .plan import WARMEST_PLANNED_C, Planner, Pump, Wishes, heat_at, make_plan, new_planner

PLAN_LIFE_STEPS = 4
RUN_STEPS, PLAN_AGE, CHARGE_EUR, ALLOWANCE_H, WAS_OCCUPIED, FAILED_SOLVES, MEMORY_SIZE = range(7)


class State(NamedTuple):
    wishes: Wishes
    pump: Pump
    outlook: Outlook
    planner: Planner
    memory: Floats


@inner_kernel
def _take_in(state: State, observation: Floats32) -> None:
    wishes, pump, outlook, _, memory = state
    update_outlook(outlook, observation)
    # The history now holds the last modulation, but this predictor takes the heat that it gave.
    applied = seen(observation, SEEN_ACTION, 0)
    if applied > 0:
        outlook.history[MODULATION, 0] = heat = heat_at(pump, applied, seen(observation, SEEN_OUTDOOR, 0))
        add_scaled(outlook.unheated_c, heat - applied, outlook.drift[MODULATION * outlook.history.shape[1]])
    # Comfort is judged at the end of each occupied step.
    was_cold = seen(observation, SEEN_TEMPERATURE, 0) < wishes.t_occupied
    memory[ALLOWANCE_H] += STEP_H * (wishes.cold_share - was_cold) * memory[WAS_OCCUPIED]
    memory[WAS_OCCUPIED] = seen(observation, SEEN_OCCUPIED, 0) > 0.5


@kernel
def _decide(state: State, observation: Floats32) -> float:
    _take_in(state, observation)
    wishes, pump, outlook, planner, memory = state
    plan, age, is_on = planner.plan, int(memory[PLAN_AGE]), memory[RUN_STEPS] > 0
    # Every switch is planned afresh, so a run begins at the head of a plan, which holds its minimum in full.
    is_stale = age >= min(PLAN_LIFE_STEPS, len(plan)) or math.isnan(memory[CHARGE_EUR])
    if not 0 < memory[RUN_STEPS] < wishes.min_run_steps and (is_stale or (plan[age] > 0) != is_on):
        age = 0
        memory[CHARGE_EUR] = make_plan(
            wishes, pump, planner, outlook.unheated_c, observation, is_on, memory[ALLOWANCE_H]
        )
        if math.isnan(memory[CHARGE_EUR]):
            memory[FAILED_SOLVES] += 1
            safe = safe_modulation(observation, 1.0, wishes.t_occupied, wishes.t_unoccupied)
            for lead in range(len(plan)):
                plan[lead] = safe
    move: float = plan[age]
    memory[PLAN_AGE] = age + 1
    memory[RUN_STEPS] = memory[RUN_STEPS] + 1 if move > 0 else 0
    return move


@decides_with(_decide)
class TariffMPC(CompiledAgent):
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
        model: A `Model` or its file; by default, that of the env's house.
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
        self._wishes = Wishes(
            check_number("t_occupied", t_occupied, 0, WARMEST_PLANNED_C),
            check_number("t_lowest", t_lowest, 0, WARMEST_PLANNED_C),
            check_number("cold_price", cold_price, 0),
            check_number("storage_value", storage_value, 0, 2),
            check_number("cold_share", cold_share, 0, 1),
            check_number("t_unoccupied", t_unoccupied, 0, UNOCCUPIED_CEILING_C),
            check_integer("min_run_steps (it must fit the horizon)", min_run_steps, 1, horizon),
        )
        if meter not in METERS:
            raise unknown_name("meter", meter, METERS)
        self._own_model, self._meter = None if model is None else load_model(model), meter
        self.reset()

    def _start(self) -> None:
        known = self._choose_model()
        heat, power = known.heat or HeatModel(0.0, 0.0, known.predictor), known.power
        steady_rise_k = sum(heat.predictor.modulation) / (1 - sum(heat.predictor.temperature))
        if steady_rise_k <= 0:
            raise InputError("In this model, heating does not warm the house. Make another with identify.")
        draws_kw = power.fixed_kw(self._meter), power.full_speed_kw, power.full_speed_kw_per_k
        pump = Pump(*map(float, (*draws_kw, heat.running, heat.per_k, steady_rise_k)))
        _, gain = condense(heat.predictor, self._horizon)
        outlook, memory = new_outlook(heat.predictor, self._horizon), np.zeros(MEMORY_SIZE)
        memory[CHARGE_EUR] = math.nan
        self._state = State(self._wishes, pump, outlook, new_planner(gain), memory)

    @property
    def plan(self) -> Floats:
        """The modulation over the horizon, from the step at which it was last planned."""
        return np.array(self._state.planner.plan)

    @property
    def planned_charge_eur(self) -> float:
        """What that plan adds to the month's capacity charge; NaN without a plan."""
        return float(self._state.memory[CHARGE_EUR])

    @property
    def failed_solves(self) -> int:
        """The steps since the last reset at which no plan was found."""
        return int(self._state.memory[FAILED_SOLVES])
