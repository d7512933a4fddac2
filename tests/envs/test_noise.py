"""Forecast error, sensor noise and the forecast's length."""

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.envs import split_observation

NOISY = {"forecast_error_k": 2.0, "forecast_error_sun": 0.2, "sensor_noise_k": 0.3}


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **arguments)


def run(env, seed=0):
    """An episode's observations by name, and its rewards and infos."""
    observations, results, over = [env.reset(seed=seed)[0]], [], False
    while not over:
        observation, reward, _, over, info = env.step([len(results) % 7 / 10])
        observations.append(observation)
        results.append((reward, info))
    return split_observation(observations), results


@pytest.fixture(scope="module")
def mornings():
    """The exact observation on a June morning, and the noisy ones of 2,000 seeds."""

    def observe(count, **noise):
        envs = gym.make_vec("HeatPumpTariff-v0", count, start_day=170, days=1, forecast_steps=145, **noise)
        envs.reset(seed=0)
        for _ in range(32):
            observations = envs.step(np.zeros(count))[0]
        return split_observation(observations)

    return observe(1), observe(2000, **NOISY)


@pytest.mark.parametrize("lead", [1, 9, 36, 144])
def test_outdoor_error_is_unbiased_and_has_its_stated_size_at_nine_hours(mornings, lead):
    exact, noisy = mornings
    errors_k, expected_k = (noisy.outdoor_c - exact.outdoor_c)[:, lead], 2.0 * np.sqrt(lead / 36)
    assert errors_k.std() == pytest.approx(expected_k, rel=0.06)
    assert abs(errors_k.mean()) < 0.1 * expected_k


@pytest.mark.parametrize("lead", [1, 9, 36])
def test_sun_error_is_a_share_of_the_sun_and_independent_of_the_outdoor_error(mornings, lead):
    exact, noisy = mornings
    shares, expected = noisy.sun_w_m2[:, lead] / exact.sun_w_m2[:, lead] - 1, 0.2 * np.sqrt(lead / 36)
    assert shares.std() == pytest.approx(expected, rel=0.06)
    assert abs(shares.mean()) < 0.1 * expected
    assert abs(np.corrcoef(shares, noisy.outdoor_c[:, lead])[0, 1]) < 0.1
    assert not noisy.sun_w_m2[:, exact.sun_w_m2[0] == 0].any()


def test_sensor_noise_is_white_and_has_its_stated_size():
    errors_k = run(make(sensor_noise_k=0.3))[0].temperature_c - run(make())[0].temperature_c
    assert errors_k.std() == pytest.approx(0.3, rel=0.05)
    assert abs(errors_k.mean()) < 0.02
    assert abs(np.corrcoef(errors_k[1:], errors_k[:-1])[0, 1]) < 0.07


def test_zero_noise_is_exact():
    env = make(days=2, **dict.fromkeys(NOISY, 0))
    seen, results = run(env)
    assert seen.temperature_c[1:] == pytest.approx([info["temperature_c"] for _, info in results], abs=1e-6)
    assert seen.outdoor_c[:-1, 0] == pytest.approx(env.unwrapped.trace().outdoor_c, abs=1e-5)
    for forecast in (seen.outdoor_c, seen.sun_w_m2):
        np.testing.assert_equal(forecast[:-1, 1:], forecast[1:, :-1])
    np.testing.assert_equal(run(env, seed=1)[0], seen)


@pytest.mark.parametrize(
    ("setting", "part"),
    [
        ("forecast_error_k", "outdoor_c"),
        ("forecast_error_sun", "sun_w_m2"),
        ("sensor_noise_k", "temperature_c"),
    ],
)
def test_noise_touches_its_own_part_of_the_observation_and_nothing_else(setting, part):
    exact, exact_results = run(make(days=2))
    noisy, noisy_results = run(make(days=2, **{setting: NOISY[setting]}))
    assert noisy_results == exact_results
    assert [name for name in exact._fields if (getattr(noisy, name) != getattr(exact, name)).any()] == [part]
    np.testing.assert_equal(noisy.outdoor_c[:, 0], exact.outdoor_c[:, 0])
    np.testing.assert_equal(noisy.sun_w_m2[:, 0], exact.sun_w_m2[:, 0])
    np.testing.assert_equal(run(make(days=2))[0], exact)  # the weather that envs share is as it was


@pytest.mark.parametrize("start_day", [0, 364])
def test_each_forecast_agrees_with_the_one_before(start_day):
    exact, noisy = (run(make(start_day=start_day, days=2, forecast_error_k=size))[0] for size in (0, 2))
    strides_k = np.diff(noisy.outdoor_c - exact.outdoor_c)
    assert strides_k[1:, :-1] == pytest.approx(strides_k[:-1, 1:], abs=2e-5)
    assert strides_k[:, 0].std() > 0.2


def test_noise_follows_the_reset_seed():
    env = make(days=1, **NOISY)
    first = run(env, seed=4)[0]
    assert (run(env, seed=5)[0].temperature_c != first.temperature_c).mean() > 0.99
    np.testing.assert_equal(run(env, seed=4)[0], first)


def test_the_largest_noise_stays_within_the_observation_space():
    env = make(month="june", days=2, forecast_steps=960, forecast_error_k=20, forecast_error_sun=2)
    assert env.reset(seed=0)[0] in env.observation_space
    assert all(env.step([0.0])[0] in env.observation_space for _ in range(192))


@pytest.mark.parametrize("steps", [1, 7, 8, 9, 96])
def test_forecast_length_changes_only_how_far_the_agent_sees(steps):
    last_day = {"start_day": 364, "days": 1, **NOISY}
    env = make(forecast_steps=steps, **last_day)
    (seen, results), (usual, usual_results) = run(env), run(make(**last_day))
    assert env.observation_space.shape == (10 + 5 * steps,)
    assert results == usual_results
    for forecast, usual_forecast in zip(seen[-5:], usual[-5:], strict=True):
        assert forecast.shape == (97, steps)
        np.testing.assert_equal(forecast[:, :36], usual_forecast[:, :steps])
