import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.envs import InputError

pytestmark = pytest.mark.slow
ID = "HeatPumpTariff-v0"


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3")


@pytest.fixture
def adapter(sb3):
    from heatpump_tariff.envs.adapters.sb3 import SB3VecEnv

    return SB3VecEnv


@pytest.mark.parametrize("flat_info", [False, True])
def test_the_adapter_equals_a_dummy_vec_env(sb3, adapter, flat_info):
    arguments = {"randomize": {"days": (1, 2), "contracts": ["ddd", "sns"]}, "flat_info": flat_info}
    ours = adapter(3, **arguments)
    theirs = sb3.common.vec_env.DummyVecEnv([lambda: gym.make(ID, **arguments)] * 3)
    for env in (ours, theirs):
        env.seed(2), env.set_options({"contract": "dns"})
    np.testing.assert_equal(ours.reset(), theirs.reset())
    assert ours.get_attr("action_space", 1) == theirs.get_attr("action_space", 1)
    ends = 0
    for actions in np.random.default_rng(0).random((300, 3, 1), np.float32):
        result = ours.step(actions)
        np.testing.assert_equal(result, theirs.step(actions))
        assert ours.reset_infos == theirs.reset_infos
        ends += result[2].sum()
    assert ends >= 3


@pytest.mark.parametrize("is_native", [False, True])
def test_the_monitor_logs_the_bill_while_ppo_learns(sb3, adapter, tmp_path, is_native):
    arguments, keys = {"days": 1, "flat_info": True, "comfort_weight": 0}, ("bill_eur", "feasible")
    if is_native:
        env = sb3.common.vec_env.VecMonitor(adapter(2, **arguments), str(tmp_path), keys)
        env = sb3.common.vec_env.VecNormalize(env)
    else:
        env = sb3.common.monitor.Monitor(gym.make(ID, **arguments), str(tmp_path), info_keywords=keys)
    sb3.PPO("MlpPolicy", env, n_steps=96, batch_size=96, n_epochs=1, seed=0, device="cpu").learn(192)
    env.close()
    log = sb3.common.monitor.load_results(str(tmp_path))
    assert list(log["l"]) == [96, 96] and log["bill_eur"].min() > 1
    assert list(log["bill_eur"]) == pytest.approx(list(-log["r"]), abs=1e-3)


def test_a_repeated_action_adds_up_the_rewards_and_costs_in_houses_with_their_own_options(sb3, adapter):
    ours = adapter(2, whole_home=True, days=1, repeat=4)
    theirs = sb3.common.vec_env.DummyVecEnv([lambda: gym.make("WholeHome-v0", days=1)] * 2)
    for env in (ours, theirs):
        env.seed(2), env.set_options([{"initial_temperature_c": 15}, {"days": 2}])
    np.testing.assert_equal(ours.reset(), theirs.reset())
    ends = []
    for actions in np.random.default_rng(0).random((48, 2, 7)):
        observations, rewards, ended, infos = ours.step(actions)
        steps = [theirs.step(actions) for _ in range(4)]
        np.testing.assert_equal((observations, ended), steps[-1][::2])
        np.testing.assert_allclose(rewards, sum(step[1] for step in steps), atol=1e-4)
        for key in ("cost", "cost_worst_comfort", "energy_cost"):
            assert infos[0][key] == pytest.approx(sum(step[3][0][key] for step in steps))
        ends.append(ended)
    assert np.sum(ends, axis=0).tolist() == [2, 1]


def test_what_needs_single_envs_is_refused(adapter):
    env = adapter(2, days=1)
    for call in (lambda: env.env_method("report"), lambda: env.set_attr("x", 1)):
        with pytest.raises(InputError, match="no single envs"):
            call()
    with pytest.raises(InputError, match="autoreset_mode"):
        adapter(2, autoreset_mode="NextStep")
    for arguments in ({"repeat": 5}, {"repeat": 0}, {"repeat": 4, "max_episode_steps": 10}):
        with pytest.raises(InputError, match="repeat"):
            adapter(2, **arguments)
