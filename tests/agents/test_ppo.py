"""The agent that runs PPO's policies. tests/test_examples.py compares it with the trained model."""

from importlib.resources import files

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import PPO, AsInstalled, run_episode
from heatpump_tariff.agents.whole_home.ppo import SHIPPED_SEEDS, read_policy
from heatpump_tariff.envs import InputError

ID = "WholeHome-v0"
SHIPPED = files("heatpump_tariff.agents") / "data" / "ppo-0.npz"


def test_each_seed_costs_less_than_as_installed_and_keeps_the_limits():
    envs = [gym.make(ID, home=home) for home in range(1000, 1010)]
    totals_eur = {sum(run_episode(env, AsInstalled()).score_eur for env in envs)}
    installed_eur = max(totals_eur)
    for seed in range(SHIPPED_SEEDS):
        months = [run_episode(env, PPO(seed)) for env in envs]
        totals_eur.add(total_eur := sum(month.score_eur for month in months))
        assert total_eur < installed_eur and sum(month.feasible for month in months) >= 8
    assert len(totals_eur) == SHIPPED_SEEDS + 1


def test_it_decides_once_an_hour_and_finds_its_entries_among_longer_forecasts():
    usual, longer = (gym.make(ID, home=1003, days=2, forecast_steps=steps) for steps in (64, 96))
    agent = PPO()
    actions = [agent.act(observation := usual.reset(seed=0)[0])]
    for _ in range(4):
        actions.append(agent.act(usual.step(actions[-1])[0]))
    assert np.diff(actions, axis=0).any(axis=1).tolist() == [False, False, False, True]
    assert run_episode(longer, agent).score_eur == pytest.approx(run_episode(usual, agent).score_eur)
    agent.reset()
    assert np.isfinite(agent.act(np.full_like(observation, np.nan))).all()


@pytest.mark.parametrize("arguments", [{"context": True}, {"whole_home": True, "forecast_steps": 36}])
def test_it_refuses_an_env_without_its_entries(arguments):
    with pytest.raises(InputError, match="Use WholeHome-v0"):
        run_episode(gym.make("HeatPumpTariff-v0", days=1, **arguments), PPO())


@pytest.mark.parametrize(
    "change",
    [
        {"repeat": 0},
        {"clip": np.nan},
        {"first": np.zeros((3, 3))},
        {"outputs": np.zeros((65, 6))},
        {"second": np.full((65, 64), np.nan)},
        {"about": np.array([{"needs": "pickle"}])},
    ],
)
def test_a_damaged_policy_is_refused(tmp_path, change):
    read_policy(SHIPPED)._replace(**change).save(file := tmp_path / "mine.npz")
    with pytest.raises(InputError, match=r"mine\.npz"):
        PPO(weights=file)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(SHIPPED.read_bytes()[:5000])
    np.savez(tmp_path / "other.npz", first=1)
    for name in ("cut.npz", "other.npz", "absent.npz"):
        with pytest.raises(InputError, match=name):
            PPO(weights=tmp_path / name)
    with pytest.raises(InputError, match="not both"):
        PPO(seed=1, weights=SHIPPED)
