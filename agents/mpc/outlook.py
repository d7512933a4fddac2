"""What an MPC expects over its horizon, from the observations so far."""

from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.jit.compiled import inner_kernel
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import (
    SEEN_ACTION,
    SEEN_OCCUPIED,
    SEEN_OUTDOOR,
    SEEN_SUN,
    SEEN_TEMPERATURE,
    seen,
)
from ..identification.predictor import SERIES, Predictor, condense
from ..solvers.problem import Problem
from ..solvers.products import set_product

OCCUPIED_CEILING_C, UNOCCUPIED_CEILING_C = 24.0, 30.0


TEMPERATURE, MODULATION, OUTDOOR, SUN = range(len(SERIES))  # the rows of a history
FORECAST_OUTDOOR, FORECAST_SUN = range(2)


class Outlook(NamedTuple):
    history: Floats
    """A row for each of `SERIES`, newest first."""
    forecast: Floats
    known: Floats
    """Those two in one row, and then a 1 for the predictor's constant: the weights of the rows of `drift`."""
    drift: Floats
    unheated_c: Floats
    """The predicted temperature at the end of each step, were the heat pump to stay off."""


def new_outlook(predictor: Predictor, horizon: int) -> Outlook:
    drift, _ = condense(predictor, horizon)
    history, forecast = np.zeros((len(SERIES), predictor.lags)), np.zeros((2, horizon))
    return Outlook(history, forecast, np.zeros(len(drift)), drift, np.zeros(horizon))


@inner_kernel
def _remember(past: Floats, value: float, first_step: bool) -> None:
    """Before the first step, the house is taken to have been as it is now."""
    for age in range(len(past) - 1, 0, -1):
        past[age] = value if first_step else past[age - 1]
    past[0] = value


@inner_kernel
def _see_weather(forecast: Floats, observation: Seen) -> None:
    for lead in range(forecast.shape[1]):
        forecast[FORECAST_OUTDOOR, lead] = seen(observation, SEEN_OUTDOOR, lead)
        forecast[FORECAST_SUN, lead] = seen(observation, SEEN_SUN, lead)


@inner_kernel
def _lay_out(flat: Floats, rows: Floats) -> None:
    for at in range(rows.size):
        flat[at] = rows.flat[at]


@inner_kernel
def update_outlook(outlook: Outlook, observation: Seen) -> None:
    history, forecast, known, drift, unheated_c = outlook
    first_step = known[-1] == 0  # as nothing has been written to it yet
    if first_step:
        _see_weather(forecast, observation)
    _remember(history[TEMPERATURE], seen(observation, SEEN_TEMPERATURE, 0), first_step)
    _remember(history[MODULATION], seen(observation, SEEN_ACTION, 0), first_step)  # as applied
    _remember(history[OUTDOOR], forecast[FORECAST_OUTDOOR, 0], first_step)
    _remember(history[SUN], forecast[FORECAST_SUN, 0], first_step)
    _see_weather(forecast, observation)
    _lay_out(known, history)
    _lay_out(known[history.size :], forecast)
    known[-1] = 1.0
    set_product(unheated_c, known, drift)


@inner_kernel
def set_comfort_bounds(
    problem: Problem, unheated_c: Floats, observation: Seen, occupied_c: float, unoccupied_c: float
) -> None:
    for lead in range(len(unheated_c)):
        occupied = seen(observation, SEEN_OCCUPIED, lead) > 0.5
        problem.floor_k[lead] = (occupied_c if occupied else unoccupied_c) - unheated_c[lead]
        ceiling_c = OCCUPIED_CEILING_C if occupied else UNOCCUPIED_CEILING_C
        problem.ceiling_k[lead] = ceiling_c - unheated_c[lead]


@inner_kernel
def safe_modulation(observation: Seen, u_max: float, occupied_c: float, unoccupied_c: float) -> float:
    """When a solve fails: a plain thermostat on the lower bound, which heats if the sensor is unreadable."""
    floor_c = unoccupied_c if seen(observation, SEEN_OCCUPIED, 0) < 0.5 else occupied_c
    return 0.0 if seen(observation, SEEN_TEMPERATURE, 0) >= floor_c else u_max
