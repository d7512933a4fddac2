"""The lowest temperatures that a household wants: when it is home, asleep and away."""

import math
from typing import NamedTuple

from ...envs.core.arrays import Floats32
from ...envs.core.calendar import STEP_H, STEPS_PER_DAY
from ...envs.core.checks import check_number
from ...envs.core.jit.compiled import inner_kernel
from ...envs.simulation.observation import SEEN_DAY_COS, SEEN_DAY_SIN, SEEN_OCCUPIED, seen

BEDTIME_H, NIGHT_H = 23, 6  # the night is from 23:00 to 05:00
BEDTIME_STEP, NIGHT_STEPS = round(BEDTIME_H / STEP_H), round(NIGHT_H / STEP_H)


class SetPoints(NamedTuple):
    home_c: float
    night_c: float
    away_c: float

    def above(self, low_c: float) -> "SetPoints":
        """These set points, which were relative to the comfort band, for a band that starts at `low_c`."""
        return SetPoints(*(low_c + offset_k for offset_k in self))


def relative_set_points(margin_k: float, night_setback_k: float, away_setback_k: float) -> SetPoints:
    """In K above the lower end of the comfort band."""
    margin_k = check_number("margin_k", margin_k, -10, 10)
    return SetPoints(
        margin_k,
        margin_k - check_number("night_setback_k", night_setback_k, 0, 20),
        margin_k - check_number("away_setback_k", away_setback_k, 0, 20),
    )


@inner_kernel
def steps_since_bedtime(observation: Floats32) -> int:
    angle = math.atan2(seen(observation, SEEN_DAY_SIN, 0), seen(observation, SEEN_DAY_COS, 0))
    return (round(angle * (STEPS_PER_DAY / math.tau)) - BEDTIME_STEP) % STEPS_PER_DAY


@inner_kernel
def wanted_c(points: SetPoints, observation: Floats32, since_bedtime: int, lead: int) -> float:
    """The set point `lead` steps from now."""
    if seen(observation, SEEN_OCCUPIED, lead) < 0.5:
        return points.away_c
    return points.night_c if (since_bedtime + lead) % STEPS_PER_DAY < NIGHT_STEPS else points.home_c


@inner_kernel
def highest_wanted_c(
    points: SetPoints, observation: Floats32, since_bedtime: int, first: int, end: int
) -> float:
    """The highest set point at the leads from `first` up to `end`."""
    highest_c = -math.inf
    for lead in range(first, end):
        highest_c = max(highest_c, wanted_c(points, observation, since_bedtime, lead))
    return highest_c
