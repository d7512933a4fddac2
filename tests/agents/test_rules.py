"""The thermostat and the heating curve."""

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import PI, HeatingCurve, HomeMPC, Thermostat, install, run_episode
from heatpump_tariff.envs import InputError, split_observation

HOME = 1001


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **arguments)


@pytest.mark.parametrize("agent", [Thermostat, HeatingCurve, HomeMPC])
@pytest.mark.parametrize("arguments", [{}, {"home": HOME}])
def test_the_defaults_keep_the_limits_in_the_compiled_loop_and_in_your_own(agent, arguments):
    env, own = make(**arguments), agent()
    outcome = run_episode(env, agent(), on_step=pytest.fail)
    observation, over = env.reset(seed=0)[0], False
    install(own, env)
    while not over:
        observation, _, _, over, _ = env.step(own.act(observation))
    assert outcome.feasible and env.unwrapped.report().bill_eur == outcome.bill_eur


@pytest.mark.parametrize("agent", [Thermostat, HeatingCurve, HomeMPC, PI])
def test_each_setting_is_checked_by_name(agent):
    for name in agent.box:
        with pytest.raises(InputError, match=name):
            agent(**{name: float("nan")})


def test_the_thermostat_follows_its_programme():
    env = make(days=7, clo=0.8)
    agent = Thermostat(1.0, night_setback_k=0.7, away_setback_k=2.0, hysteresis_k=0.4, preheat_h=2, speed=0.9)
    observation, was_on, moves = env.reset(seed=0)[0], False, set()
    install(agent, env)
    home_c = env.unwrapped.site.comfort_band_c[0] + 1.0
    for step in range(7 * 96):
        seen, hours = split_observation(observation), (step + np.arange(9)) / 4 % 24
        wanted_c = np.where(seen.occupied[:9], home_c - 0.7 * ((hours >= 23) | (hours < 5)), home_c - 2)
        was_on = seen.last_action > 0
        (move,) = agent.act(observation)
        assert move == (0.9 if seen.temperature_c < wanted_c.max() + 0.4 * was_on else 0)
        observation, moves = env.step(move)[0], moves | {move}
    assert moves == {0, 0.9}


def test_the_heating_curve_follows_the_cold_cycles_in_mild_weather_and_rests_in_summer():
    def run(month, **settings):
        env = make(home=HOME, month=month)
        return run_episode(env, HeatingCurve(**settings)), env.unwrapped.trace()

    _, winter = run("january")
    daily = [series.reshape(-1, 96).mean(axis=1) for series in (winter.outdoor_c, winter.modulation)]
    assert np.corrcoef(daily)[0, 1] < -0.8
    short, long = (run("april", cycle_h=hours)[0].starts_per_day for hours in (0.2, 1.0))
    assert short > 1.5 * long > 0
    assert not run("july", summer_c=5, margin_k=8)[1].modulation.any()
    assert run("july", summer_c=30, margin_k=8)[1].modulation.any()


def test_pi_keeps_the_limits_for_less_than_the_heating_curve_and_with_a_lower_peak():
    envs = [make(home=home, context=True) for home in (1001, 1002, 1003)]
    pi, curve = ([run_episode(env, agent()) for env in envs] for agent in (PI, HeatingCurve))
    assert all(outcome.feasible for outcome in pi)
    for name in ("heating_eur", "peak_kw"):
        assert sum(getattr(one, name) for one in pi) < 0.95 * sum(getattr(one, name) for one in curve)
