"""What a drawn home costs beside BOPTEST's house."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Controller, SimplifiedMPC, run_episode

ID = "HeatPumpTariff-v0"

pytestmark = pytest.mark.benchmark(group="homes")


def test_a_new_home_with_its_model(benchmark, monkeypatch, tmp_path):
    """Each round meets a home and a weather year that nothing has cached."""
    monkeypatch.setattr("heatpump_tariff.envs.core.cache.cache_folder", lambda: tmp_path)
    numbers = itertools.count(5000)

    def first_day():
        number = next(numbers)
        return run_episode(gym.make(ID, home=number, weather=f"year:{number}", days=1), SimplifiedMPC())

    assert benchmark.pedantic(first_day, rounds=10, warmup_rounds=1).steps == 96


@pytest.mark.parametrize("agent", ["simplified-mpc", "home-mpc"])
def test_a_homes_month(benchmark, agent):
    """January in twelve homes and in BOPTEST's house. The Simplified MPC is set to the comfort limit."""
    envs = [gym.make(ID), *(gym.make(ID, home=number, month="january") for number in range(1000, 1012))]

    def seconds(env):
        floor_c = env.unwrapped.site.comfort_band_c[0] + 0.2
        parameters = {"u_low": 0.3, "u_max": 0.9, "t_occupied": floor_c} if agent == "simplified-mpc" else {}
        return run_episode(env, Controller(agent, parameters).build()).seconds

    rounds = benchmark.pedantic(lambda: [list(map(seconds, envs)) for _ in range(3)], rounds=1)
    boptest_s, *homes_s = np.min(rounds, axis=0)
    benchmark.extra_info.update(boptest_s=boptest_s, mean_s=np.mean(homes_s), worst_s=max(homes_s))
    assert min(homes_s) > 0
