"""The env's step and reset. `per` in a benchmark's extra info is how many of them one round holds."""

import time

import gymnasium as gym
import numpy as np
import psutil
import pytest

STEPS, HOUSES = 400, 1024

pytestmark = pytest.mark.benchmark(group="env")


def time_steps(benchmark, env, actions, per):
    """Our single env is timed before each round, so that both sides of a ratio meet the same machine."""
    single, single_actions, single_s = gym.make("HeatPumpTariff-v0"), modulations(STEPS, 1), []

    def reset():
        single.reset(seed=0)
        started = time.perf_counter()
        for action in single_actions:
            single.step(action)
        single_s.append((time.perf_counter() - started) / STEPS)
        env.reset(seed=0)

    def run():
        for action in actions:
            result = env.step(action)
        return result

    benchmark.extra_info["per"] = per
    _, _, terminated, truncated, _ = benchmark.pedantic(run, setup=reset, rounds=200, warmup_rounds=1)
    benchmark.extra_info["single_s"] = min(single_s)
    assert not np.any(terminated) and not np.any(truncated)


def modulations(*shape):
    return list(np.random.default_rng(0).random(shape, np.float32))


def test_step(benchmark):
    time_steps(benchmark, gym.make("HeatPumpTariff-v0"), modulations(STEPS, 1), STEPS)


def balanced_cartpole():
    """With actions that keep it up after a reset with seed 0, so that no reset is counted against it."""
    env, actions = gym.make("CartPole-v1"), []
    state, _ = env.reset(seed=0)
    for _ in range(STEPS):
        actions.append(int(state @ [0.1, 0.5, 10, 2] > 0))
        state = env.step(actions[-1])[0]
    return env, actions


def test_cartpole_step(benchmark):
    time_steps(benchmark, *balanced_cartpole(), STEPS)


@pytest.mark.parametrize("houses", ["boptest", "homes"])
def test_house_step_against_cartpole(benchmark, monkeypatch, houses):
    """A round is a whole day, as steps differ in their work. CartPole runs about as long before each."""
    monkeypatch.setattr("heatpump_tariff.envs.vector_env.thread_count", lambda: 1)
    env = gym.make_vec("HeatPumpTariff-v0", HOUSES, randomize="homes" if houses == "homes" else None)
    (cartpole, pushes), cartpole_s, actions = balanced_cartpole(), [], modulations(96, HOUSES, 1)

    def cartpole_step_s():
        cartpole.reset(seed=0)
        started = time.perf_counter()
        for push in pushes:
            cartpole.step(push)
        return (time.perf_counter() - started) / STEPS

    def time_cartpole():
        if len(cartpole_s) % 27 == 0:  # before the shortest month ends
            env.reset(seed=0)
        cartpole_s.append(np.mean([cartpole_step_s() for _ in range(8)]))

    def run():
        for action in actions:
            truncated = env.step(action)[3]
        return truncated

    assert not benchmark.pedantic(run, setup=time_cartpole, rounds=107, warmup_rounds=1).any()
    benchmark.extra_info.update(per=len(actions) * HOUSES, cartpole_s=min(cartpole_s))


@pytest.mark.parametrize("threads", ["all", "one"])
def test_vector_step(benchmark, monkeypatch, threads):
    if threads == "one":
        monkeypatch.setattr("heatpump_tariff.envs.vector_env.thread_count", lambda: 1)
    time_steps(benchmark, gym.make_vec("HeatPumpTariff-v0", HOUSES), modulations(50, HOUSES, 1), 50 * HOUSES)


def test_randomised_reset(benchmark):
    env = gym.make("HeatPumpTariff-v0", randomize=True)
    env.reset(seed=0)
    benchmark.extra_info["per"] = 200
    # One round: later resets find their warm-up already done.
    days = benchmark.pedantic(lambda: {env.reset()[1]["start_day"] for _ in range(200)}, rounds=1)
    assert len(days) > 50


def test_a_year_of_env_steps(benchmark):
    env, tenths = (
        gym.make("HeatPumpTariff-v0", start_day=0, days=365),
        np.array_split(modulations(35040, 1), 10),
    )
    seconds, sizes_mb = [], []

    def run_year():
        env.reset()
        for actions in tenths:
            started = time.perf_counter()
            for action in actions:
                truncated = env.step(action)[3]
            seconds.append(time.perf_counter() - started)
            sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
        return truncated

    run_year()
    seconds.clear(), sizes_mb.clear()
    assert benchmark.pedantic(run_year, rounds=10)
    fastest = np.reshape(seconds, (-1, 10)).min(axis=0)
    benchmark.extra_info.update(
        last_over_first=fastest[-1] / fastest[0], growth_mb=sizes_mb[-1] - sizes_mb[0]
    )
