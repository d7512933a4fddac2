import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from heatpump_tariff.envs import HeatPumpTariffVectorEnv, InputError, vector_env

ID = "HeatPumpTariff-v0"
UNEVEN = {"randomize": {"start_days": [0, 30, 364], "days": (1, 3), "contracts": ["ddd", "sns"]}}


def both(count, **arguments):
    modes = (None, "sync")
    return [gym.make_vec(ID, count, vectorization_mode=mode, **arguments) for mode in modes]


@pytest.mark.parametrize("arguments", [{"days": 1}, UNEVEN])
def test_it_equals_the_synchronous_wrapper_across_episode_ends(arguments):
    native, sync = both(4, **arguments)
    assert isinstance(native, HeatPumpTariffVectorEnv)
    assert native.metadata["autoreset_mode"] == sync.metadata["autoreset_mode"]
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    np.testing.assert_equal(native.reset(seed=3), sync.reset(seed=3))
    ends = 0
    for actions in np.random.default_rng(0).uniform(-0.5, 1.5, (700, 4, 1)).astype(np.float32):
        result = native.step(actions)
        np.testing.assert_equal(result, sync.step(actions))
        ends += result[3].sum()
    assert ends >= 8


def test_a_masked_reset_to_a_longer_episode_leaves_the_others_running():
    native, sync = both(2, days=1)
    for env in (native, sync):
        env.reset(seed=[1, 2])
        for _ in range(40):
            env.step(np.full((2, 1), 0.4))
    options = {"reset_mask": np.array([True, False]), "days": 2, "contract": "sns"}
    np.testing.assert_equal(native.reset(options=dict(options)), sync.reset(options=dict(options)))
    for _ in range(200):
        np.testing.assert_equal(native.step(np.full((2, 1), 0.6)), sync.step(np.full((2, 1), 0.6)))


def test_threads_change_nothing(monkeypatch):
    alone = gym.make_vec(ID, 7, **UNEVEN)
    monkeypatch.setattr(vector_env, "HOUSES_PER_THREAD", 2)
    monkeypatch.setattr(vector_env, "thread_count", lambda: 3)
    shared = gym.make_vec(ID, 7, **UNEVEN)
    np.testing.assert_equal(shared.reset(seed=0), alone.reset(seed=0))
    for actions in np.random.default_rng(0).random((100, 7, 1)):
        np.testing.assert_equal(shared.step(actions), alone.step(actions))


@pytest.mark.parametrize("actions", [[[0.5], [np.nan]], [0.5], [["a"], ["b"]], [[1], []]])
def test_wrong_actions_are_refused_and_move_no_house(actions):
    env = gym.make_vec(ID, 2, days=1)
    env.reset(seed=0)
    untouched = copy.deepcopy(env)
    with pytest.raises(InputError, match="action"):
        env.step(actions)
    np.testing.assert_equal(env.step([0.5, 0.5]), untouched.step([0.5, 0.5]))


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ResetNeeded):
        gym.make_vec(ID, 2).step([0, 0])
    with pytest.raises(InputError, match="vectorization_mode"):
        HeatPumpTariffVectorEnv(2, render_mode="rgb_array")
    with pytest.raises(InputError, match="each of the 2 envs"):
        gym.make_vec(ID, 2).reset(seed=[1])


def comparable(value):
    """NumPy cannot compare arrays of tuples or of arrays. The types must agree too."""
    if isinstance(value, dict):
        return {key: comparable(part) for key, part in value.items()}
    if isinstance(value, tuple):
        return [comparable(part) for part in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, [
            comparable(part) for part in value
        ] if value.dtype == object else value.tolist()
    return value


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "arguments",
    [
        UNEVEN,
        UNEVEN | {"flat_info": True, "context": True},
        UNEVEN | {"max_episode_steps": 100},
        {"max_episode_steps": 70, "flat_info": True},
        {"randomize": "homes", "days": 1, "context": True},
        {"randomize": "homes", "days": 1, "flat_info": True},
    ],
)
def test_it_equals_the_synchronous_wrapper_in_every_autoreset_mode(mode, arguments):
    native = gym.make_vec(ID, 3, autoreset_mode=mode, **arguments)
    sync = gym.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, **arguments)
    assert native.observation_space == sync.observation_space and native.metadata["autoreset_mode"] is mode
    assert comparable(native.reset(seed=2)) == comparable(sync.reset(seed=2))
    ends = 0
    for actions in np.random.default_rng(0).uniform(-0.5, 1.5, (290, 3, 1)).astype(np.float32):
        result = native.step(actions)
        assert comparable(result) == comparable(sync.step(actions))
        ends += result[3].sum()
        if mode is AutoresetMode.DISABLED and result[3].any():
            ours, theirs = (env.reset(options={"reset_mask": result[3]}) for env in (native, sync))
            assert comparable(ours) == comparable(theirs)
    assert ends >= 3


def test_without_autoreset_an_ended_env_is_not_stepped():
    env = gym.make_vec(ID, 2, autoreset_mode="Disabled", max_episode_steps=1)
    env.reset(seed=0)
    assert env.step([0, 0])[3].all()
    with pytest.raises(ResetNeeded, match="reset_mask"):
        env.step([0, 0])
    with pytest.raises(InputError, match="Choose from: NextStep, SameStep, Disabled"):
        gym.make_vec(ID, 2, autoreset_mode="same")


def test_a_list_of_homes_gives_each_env_its_own():
    homes = [1000, 1001, 1000, 1002]
    native = gym.make_vec(ID, 4, home=homes, days=1)
    sync = gym.vector.SyncVectorEnv([lambda home=home: gym.make(ID, home=home, days=1) for home in homes])
    assert comparable(native.reset(seed=0)) == comparable(sync.reset(seed=0))
    for actions in np.random.default_rng(0).random((100, 4, 1)):
        assert comparable(native.step(actions)) == comparable(sync.step(actions))
    with pytest.raises(InputError, match="each of the 3 envs, not 4"):
        gym.make_vec(ID, 3, home=homes)
    with pytest.raises(InputError, match="home"):
        gym.make_vec(ID, 2, home=[1000, None])


@pytest.mark.parametrize("arguments", [{"days": 1}, {"home": 1000, "days": 1}])
def test_houses_that_share_vector_lanes_do_not_affect_each_other(arguments):
    native, sync = both(27, **arguments)  # a whole group, a whole block and a part of one
    np.testing.assert_equal(native.reset(seed=0), sync.reset(seed=0))
    for actions in np.random.default_rng(0).uniform(-0.5, 1.5, (40, 27, 1)):
        assert comparable(native.step(actions)) == comparable(sync.step(actions))


@pytest.mark.parametrize("forecast_steps", [1, 9, 300])
def test_homes_keep_their_own_load_and_prices_over_midnight_and_the_new_year(forecast_steps):
    homes = [1000, 1001]
    arguments = {"start_day": 364, "days": 3, "forecast_steps": forecast_steps, "context": True}
    native = gym.make_vec(ID, 2, home=homes, **arguments)
    sync = gym.vector.SyncVectorEnv(
        [lambda home=home: gym.make(ID, home=home, **arguments) for home in homes]
    )
    assert comparable(native.reset(seed=0)) == comparable(sync.reset(seed=0))
    for step, actions in enumerate(np.random.default_rng(0).random((300, 2, 1))):
        assert comparable(native.step(actions)) == comparable(sync.step(actions))
        if step == 40:  # from here on, their days begin at different steps
            ours, theirs = (
                env.reset(options={"reset_mask": np.array([True, False])}) for env in (native, sync)
            )
            assert comparable(ours) == comparable(theirs)
