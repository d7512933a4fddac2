"""The env's step and reset. Times are CPU times of one step, reset or home, unless several threads work."""

import gc
import time
import tracemalloc
from itertools import count

import gymnasium as gym
import numpy as np
import psutil
import pytest

ENV_ID, WHOLE_ID, STEPS, HOUSES = "HeatPumpTariff-v0", "WholeHome-v0", 400, 1024

pytestmark = pytest.mark.benchmark(group="env")


def random_actions(env, steps):
    space = env.action_space
    return list(
        np.random.default_rng(0).uniform(space.low, space.high, (steps, *space.shape)).astype(space.dtype)
    )


def step_timer(env, actions=None):
    actions = actions or random_actions(env, STEPS)

    def step_s():
        env.reset(seed=0)
        started = time.process_time()
        for action in actions:
            result = env.step(action)
        assert not result[2] and not result[3]
        return (time.process_time() - started) / len(actions)

    return step_s


def cartpole_timer():
    """With actions that keep it up after a reset with seed 0, so that no reset is counted against it."""
    env, actions = gym.make("CartPole-v1"), []
    state, _ = env.reset(seed=0)
    for _ in range(STEPS):
        actions.append(int(state @ [0.1, 0.5, 10, 2] > 0))
        state = env.step(actions[-1])[0]
    return step_timer(env, actions)


def house_step_timer(env, clock=time.process_time):
    """Over a whole day, as steps differ in their work."""
    actions, days = random_actions(env, 96), count()

    def house_step_s():
        if next(days) % 27 == 0:  # before the shortest month ends
            env.reset(seed=0)
        started = clock()
        for action in actions:
            truncated = env.step(action)[3]
        assert not truncated.any()
        return (clock() - started) / (len(actions) * env.num_envs)

    return house_step_s


def resident_mb():
    return psutil.Process().memory_info().rss / 1e6


def test_step(in_turns):
    whole = gym.make(WHOLE_ID, home=1000, tank={}, car={}, battery={})  # every device at work
    in_turns(200, step_s=step_timer(gym.make(ENV_ID)), whole_s=step_timer(whole), cartpole_s=cartpole_timer())


VECTORS = {
    "boptest": {"id": ENV_ID},
    "homes": {"id": ENV_ID, "randomize": "homes"},
    "whole": {"id": WHOLE_ID},
}


@pytest.mark.parametrize("houses", VECTORS)
def test_house_step_on_one_thread(in_turns, size, monkeypatch, houses):
    monkeypatch.setattr("heatpump_tariff.envs.vector_env.thread_count", lambda: 1)
    env, cartpole_s = gym.make_vec(num_envs=size(HOUSES, 4), **VECTORS[houses]), cartpole_timer()
    # CartPole runs about as long as the day, or it would find a quiet moment more easily.
    in_turns(54, step_s=house_step_timer(env), cartpole_s=lambda: np.mean([cartpole_s() for _ in range(8)]))


def test_house_step_on_all_cores(in_turns):
    house_step_s = house_step_timer(gym.make_vec(ENV_ID, HOUSES), time.perf_counter)
    in_turns(54, step_s=house_step_s, single_s=step_timer(gym.make(ENV_ID)))


def test_randomised_reset(benchmark):
    env = gym.make(ENV_ID, randomize=True)
    env.reset(seed=0)
    started = time.process_time()
    # One round: later resets find their warm-up already done.
    days = benchmark.pedantic(lambda: {env.reset()[1]["start_day"] for _ in range(200)})
    benchmark.extra_info["reset_s"] = (time.process_time() - started) / 200
    assert len(days) > 50


def test_new_whole_home(benchmark, in_turns, size):
    """Beside a drawn home. Each is the mean of homes that are new to this process, up to their first step."""
    numbers, homes = count(5000), size(10, 1)

    def new_envs(env_id):
        envs = [gym.make(env_id, home=next(numbers)) for _ in range(homes)]
        for env in envs:
            env.reset(seed=0)
            env.step(env.action_space.high)
        return envs

    def new_home_s(env_id):
        started = time.process_time()
        new_envs(env_id)
        return (time.process_time() - started) / homes

    def held_mb(env_id):
        tracemalloc.start()
        envs = new_envs(env_id)
        gc.collect()
        held_bytes, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return held_bytes / len(envs) / 1e6

    in_turns(5, whole_s=lambda: new_home_s(WHOLE_ID), drawn_s=lambda: new_home_s(ENV_ID))
    benchmark.extra_info.update(whole_mb=held_mb(WHOLE_ID), drawn_mb=held_mb(ENV_ID))


def test_1000_resets_of_whole_homes(benchmark, size):
    """Each draws another home. Caches fill at first, so the memory is that of the last four fifths."""
    env, sizes_mb = gym.make(WHOLE_ID), []

    def reset_often():
        for seed in range(size(1000, 5)):
            env.reset(seed=seed)
            env.step(env.action_space.high)
            sizes_mb.append(resident_mb())

    benchmark.pedantic(reset_often)
    settled_mb = sizes_mb[len(sizes_mb) // 5]
    benchmark.extra_info.update(filling_mb=settled_mb - sizes_mb[0], growth_mb=sizes_mb[-1] - settled_mb)
    assert sizes_mb[-1] - settled_mb < 20


def test_a_year_of_env_steps(benchmark):
    env = gym.make(ENV_ID, start_day=0, days=365)
    tenths, seconds, sizes_mb = np.array_split(random_actions(env, 35040), 10), [], []

    def run_year():
        env.reset()
        for actions in tenths:
            started = time.process_time()
            for action in actions:
                truncated = env.step(action)[3]
            seconds.append(time.process_time() - started)
            sizes_mb.append(resident_mb())
        return truncated

    run_year()
    seconds.clear(), sizes_mb.clear()
    assert benchmark.pedantic(run_year, rounds=10)
    fastest = np.reshape(seconds, (-1, 10)).min(axis=0)
    benchmark.extra_info.update(first_s=fastest[0], last_s=fastest[-1], growth_mb=sizes_mb[-1] - sizes_mb[0])
