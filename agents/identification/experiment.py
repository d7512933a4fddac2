"""Apply given speeds in an env, and log what its sensor and its meter show."""

from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.calendar import STEPS_PER_DAY
from ...envs.env import HeatPumpTariffEnv
from ...envs.simulation.observation import Observation, split_observation
from .fitting import Operation

FIT_START_DAY, FIT_DAYS = 10, 28


def record(modulation: Floats, **arguments: Any) -> tuple[Observation, Floats]:
    """Apply whole days of modulation. Returns what an agent sees before each step, and the metered kW."""
    env = HeatPumpTariffEnv(days=len(modulation) // STEPS_PER_DAY, forecast_steps=1, **arguments)
    try:
        observations = [env.reset(seed=0)[0], *(env.step(value)[0] for value in modulation.tolist())]
        return split_observation(np.array(observations[:-1])), env.trace().power_kw
    finally:
        env.close()


def run_experiment(modulation: Floats, **arguments: Any) -> tuple[Operation, Floats]:
    """`record`, with the log in the form that the fits take."""
    seen, power_kw = record(np.asarray(modulation), **arguments)
    return Operation(seen.temperature_c, modulation, seen.outdoor_c[:, 0], seen.sun_w_m2[:, 0]), power_kw
