"""A month of each MPC, in CPU time. The MPC is built anew each time, as a tuner builds it."""

import time

import gymnasium
import numpy as np
import pytest
from heatpump_tariff.agents import Controller, HomeMPC, install, run_episode
from heatpump_tariff.benchmarks import Task
from heatpump_tariff.envs.homes.drawn import draw_whole_home

ENV_ID = "HeatPumpTariff-v0"
# Near the optimum, where tuners spend their evaluations.
PARAMETERS = {"u_low": 0.75, "u_max": 0.95, "t_occupied": 19.4, "t_unoccupied": 16.0}

pytestmark = pytest.mark.benchmark(group="a month of MPC")


def cpu_s(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def month_timer(envs, name, parameters=None, compiled=True):
    """Gives the mean over the envs, for a month of 31 days."""

    def run(env):
        assert (
            run_episode(env, Controller(name, parameters or {}).build(), compiled=compiled).failed_solves == 0
        )

    return lambda: np.mean([cpu_s(run, env) * 2976 / env.unwrapped.episode.steps for env in envs])


def test_january(in_turns, size):
    envs = [gymnasium.make(ENV_ID, days=size(31, 1))]
    with Task().open() as simulator:
        in_turns(
            10,
            evaluation_s=lambda: cpu_s(simulator.evaluate, PARAMETERS),
            step_by_step_s=month_timer(envs, "simplified-mpc", PARAMETERS, compiled=False),
            daqp_s=month_timer(envs, "simplified-mpc", PARAMETERS | {"solver": "fast-daqp"}),
            tariff_mpc_s=month_timer(envs, "tariff-mpc"),
        )


def test_january_of_miqp_mpc(in_turns, size):
    in_turns(1, month_s=month_timer([gymnasium.make(ENV_ID, days=size(31, 1))], "miqp-mpc"))


@pytest.mark.parametrize("name", ["simplified-mpc", "home-mpc", "home-tariff-mpc"])
def test_month_in_homes(in_turns, size, name):
    context = Controller(name).needs_context
    homes = [gymnasium.make(ENV_ID, home=1000 + at, context=context) for at in range(size(12, 1))]
    boptest = gymnasium.make(ENV_ID, context=context)
    in_turns(4, home_s=month_timer(homes, name), boptest_s=month_timer([boptest] * len(homes), name))


def test_month_in_whole_homes(in_turns, size):
    """`home-mpc` heats the same houses, in an env without their devices. The target is a ratio of 3."""
    numbers = range(1000, 1000 + size(12, 1))
    whole = [gymnasium.make("WholeHome-v0", home=number) for number in numbers]
    parts = [draw_whole_home(number).arguments() for number in numbers]
    heated = [gymnasium.make(ENV_ID, **one | {"tank": None, "car": None, "battery": None}) for one in parts]
    in_turns(4, manager_s=month_timer(whole, "home-manager"), heating_s=month_timer(heated, "home-mpc"))


def test_new_home_with_its_model(benchmark, monkeypatch, tmp_path):
    """With an empty cache folder, in a process that has made one home already."""
    monkeypatch.setattr("heatpump_tariff.envs.core.cache.cache_folder", lambda: tmp_path)
    numbers, times_s = iter(range(2000, 2011)), []

    def make_ready():
        env = gymnasium.make(ENV_ID, home=next(numbers))
        env.reset(seed=0)
        install(HomeMPC(), env)

    make_ready()
    benchmark.pedantic(lambda: times_s.append(cpu_s(make_ready)), rounds=10)
    benchmark.extra_info.update(median_s=np.median(times_s), worst_s=max(times_s))
    assert len(list(tmp_path.glob("models/*"))) >= 1 + len(times_s)
