"""A user's optimiser, policy and wrapper. The stored results hold this file's hash, so it must not change."""

import numpy as np
from gymnasium.wrappers import RescaleAction
from heatpump_tariff.envs import split_observation
from heatpump_tariff.tuners import Minimizer


class Walk(Minimizer):
    def minimize(self, f, x0):
        rng = np.random.RandomState(self.seed)
        for _ in range(100):
            f(x0 + rng.uniform(-0.2, 0.2, len(x0)))


def policy(observation):
    return [0.5 if split_observation(observation).temperature_c < 21.5 else -1.0]


def signed(env):
    return RescaleAction(env, np.float32(-1), np.float32(1))
