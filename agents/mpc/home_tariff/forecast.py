"""A forecast of a day or more: that of the observation, and beyond it what earlier days were like."""

from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.calendar import STEPS_PER_DAY
from ....envs.core.jit.compiled import inner_kernel
from ....envs.simulation.layout import FORECAST_COUNT, Seen
from ....envs.simulation.observation import SEEN_OUTDOOR, seen

OUTDOOR, SUN, PRICE, OCCUPIED, LOAD = range(FORECAST_COUNT)  # the rows, in the order of the observation
SEEN_STEPS, STEPS_PER_WEEK = 36, 7 * STEPS_PER_DAY
REMEMBERED_DAYS = 5
# For each row: how much of its distance from the usual day is left one step later.
PERSISTENCE = np.array([0.995, 0.0, 0.99, 0.0, 0.0])


class Forecast(NamedTuple):
    ahead: Floats
    """A row for each series, and a column for each lead."""
    usual: Floats
    """The same rows: their mean over the last days, at each time of day."""
    last_week: Floats
    """Whether people were home, at each time of the week."""


def new_forecast(steps: int = STEPS_PER_DAY) -> Forecast:
    ahead, usual = np.zeros((FORECAST_COUNT, steps)), np.zeros((FORECAST_COUNT, STEPS_PER_DAY))
    return Forecast(ahead, usual, np.zeros(STEPS_PER_WEEK))


@inner_kernel
def remember(forecast: Forecast, observation: Seen, step: int, seen_steps: int) -> None:
    """Take in the present, which is `step` steps after the first observation."""
    weight = 1 / min(step // STEPS_PER_DAY + 1, REMEMBERED_DAYS)
    for row in range(FORECAST_COUNT):
        usual, now = forecast.usual[row], seen(observation, SEEN_OUTDOOR + row, 0)
        if step == 0:
            for at in range(STEPS_PER_DAY):
                usual[at] = seen(observation, SEEN_OUTDOOR + row, at % seen_steps)
        usual[step % STEPS_PER_DAY] += weight * (now - usual[step % STEPS_PER_DAY])
    forecast.last_week[step % STEPS_PER_WEEK] = seen(observation, SEEN_OUTDOOR + OCCUPIED, 0)


@inner_kernel
def foresee(forecast: Forecast, observation: Seen, step: int, seen_steps: int) -> None:
    """Write `forecast.ahead`, with this many leads from the observation."""
    steps = forecast.ahead.shape[1]
    seen_steps = min(seen_steps, steps)
    for row in range(FORECAST_COUNT):
        ahead, usual = forecast.ahead[row], forecast.usual[row]
        for lead in range(seen_steps):
            ahead[lead] = seen(observation, SEEN_OUTDOOR + row, lead)
        at = (step + seen_steps - 1) % STEPS_PER_DAY
        unusual = ahead[seen_steps - 1] - usual[at]
        for lead in range(seen_steps, steps):
            at, unusual = at + 1 if at + 1 < STEPS_PER_DAY else 0, unusual * PERSISTENCE[row]
            ahead[lead] = usual[at] + unusual
    for lead in range(max(seen_steps, STEPS_PER_WEEK - step), steps):
        forecast.ahead[OCCUPIED, lead] = forecast.last_week[(step + lead) % STEPS_PER_WEEK]
