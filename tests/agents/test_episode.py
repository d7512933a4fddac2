import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import QpMPC, run_episode
from heatpump_tariff.envs import InputError


class Counting:
    def reset(self):
        self.calls = 0

    def act(self, observation):
        self.calls += 1
        return 0.5


class Recurrent:
    def __init__(self):
        self.states = []

    def predict(self, observation, state=None, deterministic=False):
        assert deterministic
        self.states.append(state)
        return np.array([0.5]), len(self.states)


@pytest.fixture
def env():
    return gym.make("HeatPumpTariff-v0", days=1)


def test_agents_functions_and_predictors_are_run_alike(env):
    agent, predictor = Counting(), Recurrent()
    bills = {run_episode(env, policy).bill_eur for policy in (agent, predictor, lambda observation: 0.5)}
    assert len(bills) == 1 and agent.calls == 96 and predictor.states == [None, *range(1, 96)]


@pytest.mark.parametrize(("policy", "message"), [(Counting, "instance"), (0.5, "none of these")])
def test_what_is_no_policy_is_refused(env, policy, message):
    with pytest.raises(InputError, match=message):
        run_episode(env, policy)


def test_neither_a_users_wrapper_nor_an_overridden_act_is_passed_by(env):
    class Idle(QpMPC):
        def act(self, observation):
            return 0.0

    switched_off = gym.wrappers.TransformAction(env, lambda action: 0 * action, env.action_space)
    assert run_episode(switched_off, QpMPC()).energy_kwh == run_episode(env, Idle()).energy_kwh == 0
    assert run_episode(env, QpMPC()).energy_kwh > 10
