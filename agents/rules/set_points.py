"""The lowest temperatures that a household wants: when it is home, asleep and away."""

import math
from typing import NamedTuple

from ...envs.core.calendar import STEP_H, STEPS_PER_DAY
from ...envs.core.jit.compiled import inner_kernel
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import SEEN_DAY_COS, SEEN_DAY_SIN, SEEN_OCCUPIED, seen

BEDTIME_H, NIGHT_H = 23, 6  # the night is from 23:00 to 05:00
BEDTIME_STEP, NIGHT_STEPS = round(BEDTIME_H / STEP_H), round(NIGHT_H / STEP_H)


class SetPoints(NamedTuple):
    home_c: float
    night_c: float
    away_c: float


def set_points(low_c: float, margin_k: float, night_setback_k: float, away_setback_k: float) -> SetPoints:
    """For a comfort band that starts at `low_c`."""
    return SetPoints(
        *(low_c + (margin_k - setback_k) for setback_k in (0.0, night_setback_k, away_setback_k))
    )


@inner_kernel
def steps_since_bedtime(observation: Seen) -> int:
    angle = math.atan2(seen(observation, SEEN_DAY_SIN, 0), seen(observation, SEEN_DAY_COS, 0))
    return (round(angle * (STEPS_PER_DAY / math.tau)) - BEDTIME_STEP) % STEPS_PER_DAY


@inner_kernel
def wanted_c(points: SetPoints, observation: Seen, since_bedtime: int, lead: int) -> float:
    """The set point `lead` steps from now."""
    if seen(observation, SEEN_OCCUPIED, lead) < 0.5:
        return points.away_c
    return points.night_c if (since_bedtime + lead) % STEPS_PER_DAY < NIGHT_STEPS else points.home_c


@inner_kernel
def highest_wanted_c(points: SetPoints, observation: Seen, since_bedtime: int, first: int, end: int) -> float:
    """The highest set point at the leads from `first` up to `end`."""
    highest_c = -math.inf
    for lead in range(first, end):
        highest_c = max(highest_c, wanted_c(points, observation, since_bedtime, lead))
    return highest_c
