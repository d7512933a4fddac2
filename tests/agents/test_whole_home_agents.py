"""The agents for a whole home."""

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import (
    AsInstalled,
    Controller,
    HomeManager,
    HomeRules,
    load_controller,
    run_episode,
)
from heatpump_tariff.envs import Battery, Car, InputError

ID = "WholeHome-v0"


def make(home=1003, **arguments):
    return gym.make(ID, home=home, **{"days": 7, "car": Car(), "battery": Battery()} | arguments)


@pytest.mark.parametrize("agent", [AsInstalled, HomeRules, HomeManager])
def test_the_compiled_loop_gives_what_stepping_gives(agent):
    compiled, stepped = (run_episode(make(), agent(), compiled=flag) for flag in (True, False))
    assert (compiled.score_eur, compiled.constraints) == (stepped.score_eur, stepped.constraints)


def test_as_installed_keeps_the_limits_and_the_rules_cost_less():
    installed, ruled = (
        [run_episode(gym.make(ID, home=home), agent()) for home in range(1000, 1020)]
        for agent in (AsInstalled, HomeRules)
    )
    assert np.mean([one.feasible for one in installed]) >= 0.9
    assert sum(one.score_eur for one in ruled) < 0.95 * sum(one.score_eur for one in installed)


def test_the_rules_charge_the_car_in_time_and_under_a_lower_peak():
    env = make(days=28, car=Car(early_share=0), battery=None)
    installed, ruled = run_episode(env, AsInstalled()), run_episode(env, HomeRules())
    assert ruled.missing_charge_kwh < 0.5 and ruled.peak_kw < installed.peak_kw - 2


def test_the_manager_has_the_settings_of_an_installer_and_can_be_saved(tmp_path):
    assert 16 <= len(HomeManager.box) <= 22
    env = make()
    env.reset(seed=0)
    Controller("home-manager", {"water_c": 51}).for_env(env).save(tmp_path / "own.json")
    saved = load_controller(tmp_path / "own.json")
    assert saved.installation.site == env.unwrapped.site
    assert run_episode(env, saved.build()).score_eur == run_episode(env, HomeManager(water_c=51)).score_eur


def test_they_refuse_a_home_without_devices():
    with pytest.raises(InputError, match="Use WholeHome-v0"):
        run_episode(gym.make("HeatPumpTariff-v0", context=True, days=1), HomeRules())


def test_rooms_that_are_too_warm_do_not_raise_the_aim_without_end():
    outcome = run_episode(gym.make(ID, home=2017), HomeRules(hysteresis_k=0.05))
    assert outcome.constraints[0] > 0  # the allowance is overdrawn, so the guard is at work
    assert outcome.constraints[1] <= 0  # without a bound on it, the rooms reach 29 C
