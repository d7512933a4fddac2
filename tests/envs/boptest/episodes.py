import numpy as np
from heatpump_tariff.envs.billing.contracts import load_contract
from heatpump_tariff.envs.buildings.interface import Episode


def episode(start_day=1, days=1, warmup_days=0, weather=None):
    return Episode(load_contract("ddd"), start_day, days, warmup_days, weather)


def actions(steps):
    """Off, on and in between."""
    return np.clip(np.random.default_rng(0).uniform(-0.4, 1.2, (steps, 1)), 0, 1).astype(np.float32)


def play(env, steps, **reset):
    """The first observation, then each step's observation, reward, ends and info, as plain values."""
    record = [env.reset(**reset)[0].tolist()]
    for action in actions(steps):
        observation, *rest = env.step(action)
        record.append((observation.tolist(), *rest))
    return record
