"""The envs under the real TorchRL and Minari, and under Gymnasium's wrappers for torch and for time."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from .test_plain_arguments import OBJECTS

ID = "HeatPumpTariff-v0"


def day_bill_eur(modulation):
    env = gym.make(ID, days=1)
    env.reset(seed=0)
    return [env.step(modulation) for _ in range(96)][-1][4]["report"]["bill_eur"]


def test_time_aware_observation_knows_the_episodes_length():
    env = wrappers.TimeAwareObservation(gym.make(ID, days=1), normalize_time=True)
    env.reset(seed=0)
    steps = [env.step([0.5]) for _ in range(96)]
    assert [steps[47][0][-1], steps[95][0][-1]] == [0.5, 1.0] and steps[95][3]
    assert all(step[0] in env.observation_space for step in steps)


@pytest.mark.parametrize(("limit", "steps"), [(10, 10), (500, 96), (-1, 96)])
def test_max_episode_steps_cuts_an_episode_short_and_never_prolongs_it(limit, steps):
    single = gym.make(ID, days=1, max_episode_steps=limit)
    for env in (single, gym.make_vec(ID, 1, days=1, max_episode_steps=limit)):
        env.reset(seed=0)
        results = [env.step([0.5]) for _ in range(steps)]
        assert [bool(np.all(result[3])) for result in results] == [False] * (steps - 1) + [True]
        assert ("report" in results[-1][4]) == (steps == 96)


def test_an_unknown_argument_is_a_type_error_in_pythons_words():
    for make in (gym.make, gym.make_vec):
        with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
            make(ID, frameskip=1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [None, 2])
def test_numpy_to_torch(count):
    torch, _ = pytest.importorskip("torch"), pytest.importorskip("array_api_compat")
    if count:
        env = wrappers.vector.NumpyToTorch(gym.make_vec(ID, count, days=1, flat_info=True))
    else:
        env = wrappers.NumpyToTorch(gym.make(ID, days=1, flat_info=True))
    assert isinstance(env.reset(seed=0)[0], torch.Tensor)
    action = torch.full(env.action_space.shape, 0.5)
    *_, info = [env.step(action) for _ in range(96)][-1]
    assert np.asarray(info["bill_eur"]) == pytest.approx(day_bill_eur(0.5))
    if count:
        assert not env.step(action)[4]["bill_eur"].any()
        assert env.unwrapped.step(action.requires_grad_())[4]["bill_eur"].all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["by name", "by name, flat", "single", "sync", "native"])
def test_torchrl_rolls_out_across_episode_ends(kind):
    torchrl, torch = pytest.importorskip("torchrl.envs"), pytest.importorskip("torch")
    arguments = {"days": 1, "comfort_weight": 0, "flat_info": kind != "by name"}
    same_step = {"autoreset_mode": "SameStep"}
    if kind.startswith("by name"):
        env = torchrl.GymEnv(ID, **arguments)
    elif kind == "single":
        env = torchrl.GymWrapper(gym.make(ID, **arguments))
        env = env.auto_register_info_dict()
    elif kind == "sync":
        env = torchrl.GymWrapper(gym.make_vec(ID, 2, "sync", same_step, **arguments))
    else:
        env = torchrl.GymWrapper(gym.make_vec(ID, 2, **same_step, **arguments))
    torchrl.check_env_specs(env)

    def half_speed(*observed):
        return torch.full((*env.batch_size, 1), 0.5)

    after = env.rollout(200, half_speed, break_when_any_done=False)["next"].reshape(-1, 200)
    for row in after:
        assert row["truncated"].ravel().nonzero().ravel().tolist() == [95, 191]
        assert -row["reward"][96:192].sum().item() == pytest.approx(day_bill_eur(0.5), rel=1e-5)
        assert torch.equal(row["observation"][95], row["observation"][191])
        if kind == "single":
            assert row["bill_eur"][95].item() == pytest.approx(day_bill_eur(0.5))


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*(not in .* space|spec)", "ignore:.*is set to None")
@pytest.mark.parametrize("kind", ["randomization", "path", "contract", "house", "series"])
def test_minari_records_infos_and_recovers_the_env(kind, tmp_path, monkeypatch):
    minari, _ = pytest.importorskip("minari"), pytest.importorskip("jax")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(ID, days=1, flat_info=True, **OBJECTS[kind]()), record_infos=True)
    env.reset(seed=3, options={"minari_autoseed": False})
    for action in np.random.default_rng(0).random((96, 1), np.float32):
        env.step(action)
    env.create_dataset("test-v0")

    dataset = minari.load_dataset("test-v0")
    (episode,), again = dataset, dataset.recover_environment()
    first, steps = again.reset(seed=3), [again.step(action) for action in episode.actions]
    np.testing.assert_equal(episode.observations, [first[0], *(step[0] for step in steps)])
    np.testing.assert_equal(episode.infos["bill_eur"], [0, *(step[4]["bill_eur"] for step in steps)])
    assert episode.infos["bill_eur"][-1] > 0 and episode.truncations[-1]


@pytest.mark.slow
def test_torchrl_takes_a_whole_home_with_no_flag():
    torchrl = pytest.importorskip("torchrl.envs")
    env = torchrl.GymEnv("WholeHome-v0", days=1).auto_register_info_dict()
    torchrl.check_env_specs(env)
    after = env.rollout(96)["next"]
    assert after["reward"].sum().item() == pytest.approx(-after["score_eur"][-1].item(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*(not in .* space|spec)", "ignore:.*is set to None")
def test_minari_takes_a_whole_home_with_no_flag(tmp_path, monkeypatch):
    minari, _ = pytest.importorskip("minari"), pytest.importorskip("jax")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make("WholeHome-v0", days=1), record_infos=True)
    env.reset(seed=3)
    for action in np.random.default_rng(0).random((96, 7), np.float32):
        env.step(action)
    (episode,) = dataset = env.create_dataset("whole-v0")
    assert episode.rewards.sum() == pytest.approx(-episode.infos["score_eur"][-1])
    assert dataset.recover_environment().unwrapped.layout.devices


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:We recommend you to use a symmetric")
def test_stable_baselines3_trains_on_whole_homes_with_no_flag():
    sb3 = pytest.importorskip("stable_baselines3")
    from heatpump_tariff.envs.adapters.sb3 import SB3VecEnv
    from stable_baselines3.common.env_checker import check_env

    check_env(gym.make("WholeHome-v0", days=1).unwrapped)
    homes = SB3VecEnv(2, whole_home=True, days=1)
    model = sb3.PPO("MlpPolicy", homes, n_steps=128, n_epochs=1, seed=0).learn(256)
    assert model.predict(homes.reset())[0].shape == (2, 7)
