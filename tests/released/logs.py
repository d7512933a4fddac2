"""A user's log of a heat pump, made as the release's docs make one."""

import gymnasium as gym
import numpy as np
import pandas as pd
from heatpump_tariff.envs import split_observation

DAYS = 12


def write_log(path, temperature_column="temperature_c"):
    env, rows = gym.make("HeatPumpTariff-v0", days=DAYS), []
    observation, _ = env.reset(seed=0)
    for step, speed in enumerate(np.random.default_rng(0).choice([0, 0, 0.5, 1], DAYS * 8).repeat(12)):
        seen = split_observation(observation)
        weather = {"outdoor_c": seen.outdoor_c[0], "sun_w_m2": seen.sun_w_m2[0]}
        observation, *_, info = env.step([speed])
        plant = {temperature_column: seen.temperature_c, "modulation": speed, "power_kw": info["power_kw"]}
        rows.append({"time": 900 * step, **plant, **weather})
    pd.DataFrame(rows).to_csv(path, index=False)
    return path
