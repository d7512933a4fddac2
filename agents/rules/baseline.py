"""BOPTEST's PI controller as an agent."""

import math

from ...envs.buildings.twin.thermostat import GAIN_PER_K, integral_rate_k_s, pi_modulation, set_point_c
from ...envs.core.calendar import STEP_S
from ...envs.core.jit.compiled import kernel
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import SEEN_ACTION, SEEN_OCCUPIED, SEEN_TEMPERATURE, seen
from ..built_in import CompiledAgent


class Baseline(CompiledAgent):
    """Holds 21.2 C while the house is occupied and 20.5 C otherwise.

    BOPTEST's own is continuous; like every agent, this one decides each 15 minutes.
    """

    def __init__(self) -> None:
        self.reset()

    def _start(self) -> None:
        self._integral_k = math.nan

    def _decide_in_python(self, observation: Seen) -> float:
        modulation, self._integral_k = _decide(observation, self._integral_k)
        return modulation


@kernel
def _decide(observation: Seen, integral_k: float) -> tuple[float, float]:
    error_k = set_point_c(seen(observation, SEEN_OCCUPIED, 0)) - seen(observation, SEEN_TEMPERATURE, 0)
    if math.isnan(integral_k):
        # Take over from the warm-up's controller without a bump.
        ran_at = seen(observation, SEEN_ACTION, 0)
        integral_k = ran_at / GAIN_PER_K - error_k if ran_at > 0 else 0.0
    return pi_modulation(error_k, integral_k), integral_k + STEP_S * integral_rate_k_s(error_k, integral_k)
