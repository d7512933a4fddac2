"""BOPTEST's PI controller as an agent."""

import numpy as np
from numpy.typing import ArrayLike

from ...envs.buildings.twin.thermostat import GAIN_PER_K, integral_rate_k_s, pi_modulation, set_point_c
from ...envs.core.arrays import Floats, Floats32
from ...envs.core.calendar import STEP_S
from ...envs.core.jit.compiled import kernel
from ...envs.simulation.observation import (
    SEEN_ACTION,
    SEEN_OCCUPIED,
    SEEN_TEMPERATURE,
    seen,
)
from ..built_in import checked_observation


class Baseline:
    """Holds 21.2 C while the house is occupied and 20.5 C otherwise.

    BOPTEST's own is continuous; like every agent, this one decides each 15 minutes.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._integral_k, self._first_step = 0.0, True

    def act(self, observation: ArrayLike) -> Floats:
        checked = checked_observation(observation, horizon=1)
        modulation, self._integral_k = _decide(checked, self._integral_k, self._first_step)
        self._first_step = False
        return np.array([modulation])


@kernel
def _decide(observation: Floats32, integral_k: float, first_step: bool) -> tuple[float, float]:
    error_k = set_point_c(seen(observation, SEEN_OCCUPIED, 0)) - seen(observation, SEEN_TEMPERATURE, 0)
    if first_step and seen(observation, SEEN_ACTION, 0) > 0:
        # Take over from the warm-up's controller without a bump.
        integral_k = seen(observation, SEEN_ACTION, 0) / GAIN_PER_K - error_k
    return pi_modulation(error_k, integral_k), integral_k + STEP_S * integral_rate_k_s(error_k, integral_k)
