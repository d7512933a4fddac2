"""What an MPC expects over its horizon, from the observations so far."""

from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, Floats32
from ...envs.core.compiled import inner_kernel
from ...envs.observation import (
    SEEN_ACTION,
    SEEN_OCCUPIED,
    SEEN_OUTDOOR,
    SEEN_SUN,
    SEEN_TEMPERATURE,
    seen,
)
from ..identification.predictor import Predictor, condense
from ..solvers.problem import Problem
from ..solvers.products import set_product

OCCUPIED_CEILING_C, UNOCCUPIED_CEILING_C = 24.0, 30.0


class Outlook(NamedTuple):
    drift: Floats
    known: Floats
    """History and forecasts, as `condense` lays them out. The closing 1 is 0 before the first step."""
    unheated_c: Floats
    """The predicted temperature at the end of each step, were the heat pump to stay off."""


def new_outlook(predictor: Predictor, horizon: int) -> Outlook:
    drift, _ = condense(predictor, horizon)
    return Outlook(drift, np.zeros(len(drift)), np.zeros(horizon))


@inner_kernel
def _remember(known: Floats, series: int, lags: int, value: float, first_step: bool) -> None:
    """Before the first step, the house is taken to have been as it is now."""
    start = series * lags
    for at in range(start + lags - 1, start, -1):
        known[at] = value if first_step else known[at - 1]
    known[start] = value


@inner_kernel
def update_outlook(outlook: Outlook, observation: Floats32) -> None:
    known, horizon = outlook.known, len(outlook.unheated_c)
    lags = (len(known) - 1 - 2 * horizon) // 4
    outdoor, sun, one = 4 * lags, 4 * lags + horizon, len(known) - 1
    first_step = known[one] == 0
    if first_step:
        known[outdoor], known[sun] = seen(observation, SEEN_OUTDOOR, 0), seen(observation, SEEN_SUN, 0)
    _remember(known, 0, lags, seen(observation, SEEN_TEMPERATURE, 0), first_step)
    _remember(known, 1, lags, seen(observation, SEEN_ACTION, 0), first_step)  # as applied, not as planned
    _remember(known, 2, lags, known[outdoor], first_step)
    _remember(known, 3, lags, known[sun], first_step)
    known[one] = 1.0
    for lead in range(horizon):
        known[outdoor + lead] = seen(observation, SEEN_OUTDOOR, lead)
        known[sun + lead] = seen(observation, SEEN_SUN, lead)
    set_product(outlook.unheated_c, known, outlook.drift)


@inner_kernel
def set_comfort_bounds(
    problem: Problem, unheated_c: Floats, observation: Floats32, occupied_c: float, unoccupied_c: float
) -> None:
    for lead in range(len(unheated_c)):
        occupied = seen(observation, SEEN_OCCUPIED, lead) > 0.5
        problem.floor_k[lead] = (occupied_c if occupied else unoccupied_c) - unheated_c[lead]
        problem.ceiling_k[lead] = (OCCUPIED_CEILING_C if occupied else UNOCCUPIED_CEILING_C) - unheated_c[
            lead
        ]


@inner_kernel
def safe_modulation(observation: Floats32, u_max: float, occupied_c: float, unoccupied_c: float) -> float:
    """When a solve fails: a plain thermostat on the lower bound, which heats if the sensor is unreadable."""
    floor_c = unoccupied_c if seen(observation, SEEN_OCCUPIED, 0) < 0.5 else occupied_c
    return 0.0 if seen(observation, SEEN_TEMPERATURE, 0) >= floor_c else u_max
