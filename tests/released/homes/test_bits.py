"""The simulator and every built-in agent give the release's very bits.

Another processor or another NumPy may round the last bit differently. So each recording lies in a folder
named by a probe of the arithmetic, and these tests run where the probe finds one. There are recordings from a
Xeon and an EPYC. test_programs.py holds everywhere, to five digits.
"""

import hashlib
import math
from dataclasses import asdict, is_dataclass
from functools import cache

import gymnasium as gym
import numpy as np
import pytest
import scipy.linalg
from heatpump_tariff.agents import Controller, install, run_episode
from heatpump_tariff.benchmarks.hindsight import hindsight

from ..answers import RECORDING, SAMPLES, assert_as_released

ENV_ID = "HeatPumpTariff-v0"
AGENTS = (
    "baseline", "thermostat", "heating-curve", "learned", "qp-mpc", "simplified-mpc", "miqp-mpc",
    "tariff-mpc", "home-mpc", "home-tariff-mpc",
)  # fmt: skip
HOMES = 1000, 1003, 1007
WORLDS = {
    "boptest": {},
    "boptest-compressor": {"meter": "compressor", "contract": "sdd", "start_day": 30, "load": "generated:1"},
    "noise": {"forecast_steps": 8, "forecast_error_k": 1, "forecast_error_sun": 0.2, "sensor_noise_k": 0.1},
    "new-year": {"home": 1001, "start_day": 364, "flat_info": True},
    "summer": {"home": 1002, "month": "june", "context": True, "initial_temperature_c": 17},
    **{f"home-{number}": {"home": number, "context": True} for number in range(1003, 1009)},
}
VECTORS = {
    "one-home": (3, {"home": 1007, "context": True}),
    "boptest": (9, {}),
    "winter": (11, {"randomize": True, "sensor_noise_k": 0.1, "forecast_error_k": 1}),
    "homes": (19, {"randomize": "homes", "context": True}),
    "same-step": (4, {"randomize": "homes", "autoreset_mode": "SameStep", "flat_info": True}),
}


def bits(value):
    """Every float in full and every array as its hash. Keys stay apart, so that new ones are welcome."""
    if is_dataclass(value):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: bits(item) for key, item in value.items() if key not in ("seconds", "decision_s")}
    if isinstance(value, list | tuple):
        return [bits(item) for item in value]
    if isinstance(value, np.ndarray):
        content = np.ascontiguousarray(value + 0 if value.dtype.kind == "f" else value)  # -0.0 is 0.0
        return f"{value.dtype}{value.shape} {hashlib.sha256(content.tobytes()).hexdigest()[:16]}"
    return float(value + 0.0).hex() if isinstance(value, float | np.floating) else value


def columns(infos):
    """The numbers under each key of the steps' infos."""
    keys = [key for key in infos[0] if np.asarray(infos[0][key]).dtype.kind in "fib"]
    return {key: np.concatenate([np.ravel(info[key]) for info in infos if key in info]) for key in keys}


@cache
def recording():
    """The folder of answers for the way in which this machine rounds."""
    numbers = np.random.RandomState(0).uniform(0.1, 2, (600, 40))
    square, flat = numbers[:40], numbers.ravel()
    functions = np.exp, np.log, np.sin, np.cos, np.tanh, np.arctan, np.sum
    results = [np.asarray(function(flat)) for function in functions]
    results += [
        np.array([function(one) for one in flat[:999]]) for function in (math.exp, math.log, math.sin)
    ]
    results += [flat**1.3, numbers.T @ numbers, numbers @ square[0], np.linalg.inv(square)]
    results += [np.linalg.lstsq(numbers, flat[:600])[0], scipy.linalg.expm(-square[:9, :9])]
    return f"homes/bits-{bits(np.concatenate([np.ravel(result) for result in results]))[-16:]}"


def skip_unless_rounding_as_recorded():
    if not RECORDING and not (SAMPLES / "answers" / recording()).is_dir():
        pytest.skip("This processor or these libraries round differently from those that recorded the bits.")


@pytest.fixture(scope="module", autouse=True)
def same_arithmetic():
    skip_unless_rounding_as_recorded()


def speeds(shape):
    """Runs of an hour, from off through the lowest speeds to beyond the highest."""
    choices = np.random.RandomState(0).choice([0, 0, 0, 0.05, 0.3, 0.55, 1, 1.2], shape)
    return choices.repeat(4, axis=0)[: shape[0]].astype(np.float32)


@pytest.mark.parametrize("name", WORLDS)
def test_the_single_env(name):
    env = gym.make(ENV_ID, days=2, **WORLDS[name])
    first, _ = env.reset(seed=1)
    observations, rewards, _, _, infos = zip(*map(env.step, speeds((192, 1))), strict=True)
    answers = {
        "observations": np.array([first, *observations]),
        "rewards": np.array(rewards),
        "infos": columns(infos),
        "report": env.unwrapped.report(),
        "trace": env.unwrapped.trace(),
    }
    assert_as_released(f"{recording()}/single-{name}", bits(answers))


@pytest.mark.parametrize("name", VECTORS)
def test_the_vector_env_through_an_automatic_reset(name):
    count, arguments = VECTORS[name]
    houses = gym.make_vec(ENV_ID, count, days=1, **arguments)
    first, _ = houses.reset(seed=1)
    observations, rewards, _, ends, infos = zip(*map(houses.step, speeds((110, count, 1))), strict=True)
    answers = {
        "observations": np.array([first, *observations]),
        "rewards": np.array(rewards),
        "truncations": np.array(ends),
        "infos": columns(infos[:95]),
    }
    assert_as_released(f"{recording()}/vector-{name}", bits(answers))


def controller(name):
    return Controller(name, {"horizon": 4} if name == "miqp-mpc" else {})


@pytest.mark.parametrize("name", [name for name in AGENTS if name != "miqp-mpc"])
def test_an_agents_whole_months(name):
    answers = {}
    for home in (None, *HOMES):
        env = gym.make(ENV_ID, home=home, context=controller(name).needs_context)
        answers[str(home)] = [
            run_episode(env, controller(name).build(), seed=2),
            env.unwrapped.trace().power_kw,
        ]
    assert_as_released(f"{recording()}/months-{name}", bits(answers))


@pytest.mark.parametrize("name", AGENTS)
def test_an_agent_in_a_users_loop(name):
    env, agent = gym.make(ENV_ID, home=HOMES[-1], days=1, context=True), controller(name).build()
    observations, actions = [env.reset(seed=2)[0]], []
    install(agent, env)
    for _ in range(96):
        actions.append(agent.act(observations[-1]))
        observations.append(env.step(actions[-1])[0])
    answers = {"observations": np.array(observations), "actions": np.array(actions, float)}
    assert_as_released(f"{recording()}/loop-{name}", bits(answers | {"report": env.unwrapped.report()}))


@pytest.mark.slow
def test_hindsight():
    best = hindsight({"home": HOMES[-1], "weather": "year:1005", "days": 1})
    assert_as_released(f"{recording()}/hindsight", bits({"outcome": best.outcome}))
