"""Real episodes over HTTP, on our own server, beside the same episodes on the twin in this process."""

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import load_controller
from heatpump_tariff.envs.boptest import NoFreeWorkerError
from heatpump_tariff.envs.core.errors import InputError

from .server.running import running_server


@pytest.fixture(scope="module")
def url():
    with running_server() as url:
        yield url


def run(backend, agent_name, **arguments):
    agent = load_controller(agent_name).build()
    with gym.make("HeatPumpTariff-v0", backend=backend, **arguments) as env:
        observation, first_info = env.reset(seed=0)
        agent.reset()
        observations, rewards, infos, truncated = [observation], [], [], False
        while not truncated:
            observation, reward, _, truncated, info = env.step(agent.act(observation))
            observations.append(observation)
            rewards.append(reward)
            infos.append(info)
    return first_info, np.array(observations), np.array(rewards), infos


@pytest.mark.parametrize(
    ("agent", "arguments"),
    [
        ("baseline", {"start_day": 30, "days": 2}),
        ("simplified-mpc", {"start_day": 30, "days": 2, "weather": "brussels"}),
        ("qp-mpc", {"start_day": 364, "days": 1, "meter": "compressor", "contract": "sns"}),
        ("simplified-mpc", {"start_day": 364, "days": 2}),
        ("baseline", {"start_day": 0, "days": 1, "sensor_noise_k": 0.1, "forecast_error_k": 1}),
        pytest.param("baseline", {"month": "january"}, marks=pytest.mark.slow),
        pytest.param("simplified-mpc", {"month": "december"}, marks=pytest.mark.slow),
    ],
)
def test_the_episode_is_the_twins(url, agent, arguments):
    first_info, observations, rewards, infos = run(url, agent, **arguments)
    twin_first_info, twin_observations, twin_rewards, twin_infos = run("twin", agent, **arguments)
    report, twin_report = infos[-1].pop("report"), twin_infos[-1].pop("report")
    print(f"bill {report['bill_eur']:.6f} EUR over HTTP, {twin_report['bill_eur']:.6f} EUR in process")
    assert report["energy_kwh"] > 5
    assert report["bill_eur"] == pytest.approx(twin_report["bill_eur"], rel=0.005)
    assert first_info == twin_first_info
    np.testing.assert_allclose(observations, twin_observations, atol=1e-4)
    np.testing.assert_allclose(rewards, twin_rewards, atol=1e-4)
    for info, twin_info in zip(infos, twin_infos, strict=True):
        assert info == pytest.approx(twin_info, abs=1e-3)
        assert list(map(type, info.values())) == list(map(type, twin_info.values()))


def test_other_weather_than_the_servers_is_refused(url, make_env):
    with pytest.raises(InputError, match=r"is not what .* simulates"):
        make_env(url, weather="generated:1").reset()


def test_a_full_server_keeps_no_queued_test(clock):
    with running_server(max_tests=1) as url:
        with gym.make("HeatPumpTariff-v0", backend=url), pytest.raises(NoFreeWorkerError):
            gym.make("HeatPumpTariff-v0", backend=url, backend_timeout_s=0.5)
        gym.make("HeatPumpTariff-v0", backend=url, backend_timeout_s=2).close()
