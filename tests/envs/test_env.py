import copy
import random
import tracemalloc
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from heatpump_tariff.envs import InputError, split_observation

NOISY = {"randomize": {"start_days": range(20), "days": (1, 2)}, "sensor_noise_k": 0.1, "forecast_error_k": 1}


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **arguments)


def run(env, actions, seed=0):
    return [env.reset(seed=seed), *(env.step(action) for action in actions)]


@pytest.mark.parametrize("arguments", [{}, NOISY, {"forecast_steps": 1, "days": 1}])
def test_gymnasiums_checker_has_no_complaint(arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(**arguments).unwrapped)


def test_an_episode_is_truncated_after_its_last_step_and_then_refuses_to_go_on():
    env = make(days=1)
    steps = run(env, [0.5] * 96)[1:]
    assert [step[2:4] for step in steps] == [(False, False)] * 95 + [(False, True)]
    assert ["report" in step[4] for step in steps] == [False] * 95 + [True]
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(0.5)
    assert env.unwrapped.report().bill_eur == steps[-1][4]["report"]["bill_eur"]


def test_interleaved_envs_with_one_seed_match_and_leave_global_random_state_alone():
    before = random.getstate(), np.random.get_state()[1].copy()  # noqa: NPY002
    first, second, other = (make(**NOISY) for _ in range(3))
    np.testing.assert_equal(first.reset(seed=0), second.reset(seed=0))
    assert not np.array_equal(other.reset(seed=1)[0], first.reset(seed=0)[0])
    for action in np.linspace(0, 1, 90):
        expected = first.step(action)
        other.step(1 - action)
        np.testing.assert_equal(second.step(action), expected)
    np.testing.assert_equal((random.getstate(), np.random.get_state()[1]), before)  # noqa: NPY002


def test_nothing_survives_a_reset():
    used, gentle = make(month="november", days=2), [0.3] * 192
    run(used, [1.0] * 192)
    np.testing.assert_equal(run(used, gentle), run(make(month="november", days=2), gentle))


@pytest.mark.slow
def test_a_million_random_and_extreme_steps_stay_finite_and_in_bounds():
    rng, env = np.random.default_rng(0), make(start_day=0, days=365).unwrapped
    for year in range(29):
        hold = [1, 8, 96, 3000][year % 4]
        levels = rng.choice([-1e30, 0, 0.007, 0.3, 1, np.inf], 35040 // hold + 1)
        actions = [np.ones(35040), np.zeros(35040)][year] if year < 2 else np.repeat(levels, hold)[:35040]
        env.reset()
        for action in actions.tolist():
            observation, reward, _, truncated, _ = env.step(action)
        trace = env.trace()
        assert truncated and np.isfinite(reward) and observation in env.observation_space
        assert trace.temperature_c.min() > -5 and trace.temperature_c.max() < 70
        assert trace.power_kw.min() >= 0 and trace.power_kw.max() < 12


def test_steps_and_resets_keep_no_memory():
    env = make(days=20)
    run(env, [0.5] * 1920)
    tracemalloc.start()
    for _ in range(5):
        run(env, [0.5] * 1920)
    kept_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept_bytes < 300_000  # the last trace, and Python's free lists


@pytest.mark.parametrize(
    "action", [np.nan, np.array([np.nan]), None, "0.5", [0.1, 0.2], [], {}, 1j, [[1], []]]
)
def test_a_wrong_action_is_refused_and_changes_nothing(action):
    env = make(days=1)
    run(env, [0.5] * 3)
    untouched = copy.deepcopy(env)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    np.testing.assert_equal(env.step(0.7), untouched.step(0.7))


@pytest.mark.parametrize(
    ("action", "applied"),
    [(7, 1.0), (-0.1, 0.0), (np.inf, 1.0), ([0.25], 0.25), (np.float32(0.25), 0.25), (np.array([1]), 1.0)],
)
def test_an_action_is_clipped_and_may_be_any_kind_of_number(action, applied):
    np.testing.assert_equal(run(make(days=1), [action]), run(make(days=1), [applied]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"contrat": "ddd"}, "Did you mean 'contract'"),
        ({"contract": "dddd"}, "Did you mean 'ddd'"),
        ({"month": "janury"}, "Did you mean 'january'"),
        ({"month": 13}, "from 1 to 12"),
        ({"month": 1, "start_day": 3, "days": 1}, "not both"),
        ({"start_day": 3}, "needs days"),
        ({"start_day": 360, "days": 366}, "at most 365"),
        ({"days": 0}, "at least 1"),
        ({"days": 1.5}, "whole number"),
        ({"warmup_days": -1}, "warmup_days"),
        ({"meter": "fan"}, "Choose from: all, compressor"),
        ({"backend": "localhost:8000"}, "URL"),
        ({"comfort_weight": -1}, "comfort_weight"),
        ({"comfort_limits": (0.8, 0.5)}, "pairs"),
        ({"comfort_limits": [(80, 0.5)]}, "from 0 to 1"),
        ({"clo": float("nan")}, "finite"),
        ({"forecast_steps": 0}, "forecast_steps"),
        ({"load": np.ones(5)}, "35040"),
        ({"load": np.full(35040, 2000.0)}, "kW"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        make(**arguments)


def test_a_wrong_reset_option_leaves_the_running_episode_alone():
    env = make(**NOISY)
    run(env, [0.5] * 3)
    untouched = copy.deepcopy(env)
    with pytest.raises(InputError, match="Did you mean 'month'"):
        env.reset(seed=5, options={"mont": 2})
    np.testing.assert_equal(env.step(0.7), untouched.step(0.7))
    np.testing.assert_equal(env.reset(), untouched.reset())


def test_the_observation_shows_the_present_and_forecasts_that_come_true():
    results = run(make(start_day=0, days=7), np.linspace(0, 1, 672))
    seen, infos = split_observation([result[0] for result in results]), [result[4] for result in results[1:]]
    assert seen.temperature_c[1:] == pytest.approx([info["temperature_c"] for info in infos], abs=1e-5)
    assert seen.last_action[1:] == pytest.approx(np.linspace(0, 1, 672), abs=1e-6)
    assert seen.peak_kw[1:] == pytest.approx([info["peak_kw"] for info in infos], abs=1e-5)
    assert seen.occupied[:-1, 0].tolist() == [info["occupied"] for info in infos]
    for forecast in (seen.outdoor_c, seen.sun_w_m2, seen.price_eur_per_kwh, seen.occupied):
        assert np.array_equal(forecast[:-35, 35], forecast[35:, 0])
    # Day 0 is a Tuesday, so the house is empty from 07:00 to 20:00, except on days 4 and 5.
    empty = seen.occupied[:-1, 0].reshape(7, 96) == 0
    assert empty.sum(axis=1).tolist() == [52, 52, 52, 52, 0, 0, 52] and empty[0].argmax() == 28


def test_forecasts_at_the_years_end_wrap_to_january():
    last, _, _, truncated, _ = run(make(start_day=364, days=1, forecast_steps=192), [0.5] * 96)[-1]
    first = make(forecast_steps=192).reset()[0]
    assert truncated and np.array_equal(split_observation(last).outdoor_c, split_observation(first).outdoor_c)


def test_the_warm_up_is_cut_at_day_0():
    def start_c(**arguments):
        return split_observation(make(days=1, **arguments).reset()[0]).temperature_c

    assert start_c(start_day=0) == start_c(start_day=30, warmup_days=0) == 20
    assert start_c(start_day=2) == start_c(start_day=2, warmup_days=2) != start_c(start_day=2, warmup_days=1)
