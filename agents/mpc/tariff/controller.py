"""An MPC that minimises the bill itself."""

import math
from dataclasses import KW_ONLY
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.calendar import STEP_H
from ....envs.core.checks import check_integer
from ....envs.core.errors import InputError
from ....envs.core.jit.compiled import inner_kernel, kernel
from ....envs.core.text import FilePath
from ....envs.settings import MAX_FORECAST_STEPS, METERS
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import SEEN_ACTION, SEEN_OCCUPIED, SEEN_OUTDOOR, SEEN_TEMPERATURE, seen
from ...built_in import decides_with
from ...identification.model import HeatModel, Model
from ...identification.predictor import condense
from ...parameters import choice, like, number, whole, with_parameters
from ...solvers.products import add_scaled
from ..base import MODEL, Mpc
from ..outlook import MODULATION, UNOCCUPIED_CEILING_C, Outlook, new_outlook, safe_modulation, update_outlook
from ..simplified import SimplifiedMPC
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
def _take_in(state: State, observation: Seen) -> None:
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
def _decide(state: State, observation: Seen) -> float:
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
@with_parameters
class TariffMPC(Mpc):
    """Plans on/off runs for the least energy cost and capacity charge, under a budget of cold hours."""

    # fmt: off
    t_occupied: float = number(19.3, 0, WARMEST_PLANNED_C, box=(18.0, 23.0),
        help="The lower bound in C while people are home, for all but `cold_share` of that time.")
    t_lowest: float = number(17.3, 0, WARMEST_PLANNED_C, box=(15.0, 20.0),
        help="The lower bound for that share. Above `t_occupied`, it is the bound throughout.")
    cold_price: float = number(2.0, 0, box=(0.5, 4.0),
        help="An hour below `t_occupied` costs this in EUR, divided by the hours of allowance in hand.")
    storage_value: float = number(1.0, 0, 2, box=(0.9, 1.2),
        help="What heat left after the horizon is worth, as a share of the cheapest heat within it.")
    _: KW_ONLY
    cold_share: float = number(0.195, 0, 1,
        help="Each occupied hour adds this to the allowance. The standard comfort limits permit 0.2.")
    t_unoccupied: float = number(15.0, 0, UNOCCUPIED_CEILING_C,
        help="The lower bound while nobody is home. The upper ones are 23.5 and 30 C.")
    min_run_steps: int = whole(2, 1, MAX_FORECAST_STEPS,
        help="Once started, the heat pump runs for at least this many steps of 15 minutes.")
    horizon: int = like(SimplifiedMPC.horizon)
    model: FilePath | Model | None = like(MODEL)
    meter: str = choice("all", METERS, help="`all` or `compressor`, as in the env.")
    # fmt: on

    def _start(self) -> None:
        given, known = self._settings, self._choose_model()
        check_integer("min_run_steps (it must fit the horizon)", given.min_run_steps, 1, given.horizon)
        wishes, self._horizon = Wishes(*(getattr(given, name) for name in Wishes._fields)), given.horizon
        heat, power = known.heat or HeatModel(0.0, 0.0, known.predictor), known.power
        steady_rise_k = sum(heat.predictor.modulation) / (1 - sum(heat.predictor.temperature))
        if steady_rise_k <= 0:
            raise InputError("In this model, heating does not warm the house. Make another with identify.")
        draws_kw = power.fixed_kw(given.meter), power.full_speed_kw, power.full_speed_kw_per_k
        pump = Pump(*map(float, (*draws_kw, heat.running, heat.per_k, steady_rise_k)))
        _, gain = condense(heat.predictor, self._horizon)
        outlook, memory = new_outlook(heat.predictor, self._horizon), np.zeros(MEMORY_SIZE)
        memory[CHARGE_EUR] = math.nan
        self._state = State(wishes, pump, outlook, new_planner(gain), memory)

    @property
    def plan(self) -> Floats:
        """The modulation over the horizon, from the step at which it was last planned."""
        return np.array(self._state.planner.plan)

    @property
    def planned_charge_eur(self) -> float:
        """What that plan adds to the month's capacity charge; NaN without a plan."""
        return float(self._state.memory[CHARGE_EUR])

    def _failed_plans(self) -> int:
        return int(self._state.memory[FAILED_SOLVES])
