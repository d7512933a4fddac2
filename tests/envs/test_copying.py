"""Envs are copied in mid-episode, for planning."""

import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

ID = "HeatPumpTariff-v0"
ARGUMENTS = {
    "randomize": {"start_days": range(40), "days": (1, 2), "contracts": ["ddd", "sns"], "weather_years": 2},
    "sensor_noise_k": 0.2,
    "forecast_error_k": 1.0,
}
copiers = pytest.mark.parametrize(
    "copier", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["deepcopy", "pickle"]
)


def in_mid_episode(**arguments):
    env = gym.make(ID, **ARGUMENTS, **arguments)
    env.reset(seed=1)
    for _ in range(40):
        env.step([0.6])
    return env


def go_on(env, modulation=0.4):
    """All that an agent gets in 300 more steps, which cross a reset."""
    results = []
    for _ in range(300):
        results.append(env.step([modulation]))
        if results[-1][3]:
            results.append(env.reset())
    return [(observation.tolist(), *rest) for observation, *rest in results]


@copiers
def test_a_copy_continues_identically_and_independently(copier):
    expected, env = go_on(in_mid_episode()), in_mid_episode()
    scout, later = copier(env), copier(env)
    assert go_on(scout, 1.0) != expected
    assert go_on(env) == expected
    assert go_on(later) == expected


@copiers
def test_a_copy_of_the_vector_env_continues_identically_and_independently(copier):
    def course(envs, modulation):
        steps = [envs.step(np.full(3, modulation)) for _ in range(250)]
        bills = [info["report"]["bill_eur"].tolist() for *_, info in steps if "report" in info]
        return [(step[0].tolist(), step[1].tolist()) for step in steps], bills

    envs = gym.make_vec(ID, 3, **ARGUMENTS)
    envs.reset(seed=0)
    course(envs, 0.6)
    scout, later = copier(envs), copier(envs)
    assert course(scout, 1.0) != (expected := course(envs, 0.4))
    assert course(later, 0.4) == expected


@copiers
def test_a_copy_draws_the_same_picture(copier):
    env = in_mid_episode(render_mode="rgb_array")
    frame = env.render()
    np.testing.assert_equal(copier(env).render(), frame)


@copiers
def test_an_env_can_be_copied_before_its_first_reset(copier):
    env = gym.make(ID, **ARGUMENTS)
    np.testing.assert_equal(copier(env).reset(seed=2), env.reset(seed=2))


def test_a_pickle_continues_in_another_process():
    env = in_mid_episode()
    code = "import pickle, sys; env = pickle.load(sys.stdin.buffer)"
    code += "; print([env.step([0.4])[1] for _ in range(50)])"
    child = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(env), capture_output=True, check=True
    )
    assert child.stdout.decode().strip() == str([env.step([0.4])[1] for _ in range(50)])
