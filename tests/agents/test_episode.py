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


class Idle(QpMPC):
    def act(self, observation):
        return 0.0


class Forwarding:
    def __init__(self):
        self.inner = QpMPC()

    def __getattr__(self, name):
        return getattr(self.inner, name)

    def reset(self):
        self.inner.reset()

    def act(self, observation):
        return 0 * self.inner.act(observation)


class Proxy(Forwarding):
    __class__ = QpMPC


class Claiming(Counting):
    is_compiled = True

    def act(self, observation):
        return 0.0

    def run_compiled(self, run, steps):
        raise AssertionError("It was handed the year's weather.")


def patched(act):
    agent = QpMPC()
    agent.act = act
    return agent


@pytest.mark.parametrize(
    "make_agent",
    [Idle, Forwarding, Proxy, Claiming, lambda: patched(lambda _: 0.0), lambda: patched(QpMPC(u_max=0).act)],
)
def test_the_compiled_loop_never_passes_an_act_by(env, make_agent):
    assert run_episode(env, make_agent()).energy_kwh == 0


def test_nor_an_act_that_is_patched_on_the_class(env, monkeypatch):
    monkeypatch.setattr(QpMPC, "act", Idle.act)
    assert run_episode(env, QpMPC()).energy_kwh == 0


def test_a_subclass_runs_compiled_without_being_handed_the_year(env):
    class Prying(QpMPC):
        run_compiled = Claiming.run_compiled

    steps = []
    outcome = run_episode(env, Prying(), on_step=lambda: steps.append(1))
    assert not steps and outcome.energy_kwh == run_episode(env, QpMPC()).energy_kwh > 10


def test_no_wrapper_or_patch_of_the_env_is_passed_by(env):
    class SwitchedOff(gym.wrappers.OrderEnforcing):
        def step(self, action):
            return super().step(0 * action)

    switched_off = gym.wrappers.TransformAction(env, lambda action: 0 * action, env.action_space)
    for wrapped in (gym.wrappers.RecordEpisodeStatistics(switched_off), SwitchedOff(env)):
        assert run_episode(wrapped, QpMPC()).energy_kwh == 0
    step = env.unwrapped.step
    env.unwrapped.step = lambda action: step(0 * action)
    assert run_episode(env, QpMPC()).energy_kwh == 0


@pytest.mark.parametrize(
    ("name", "wrap"),
    [
        ("action_space", lambda env: gym.wrappers.RescaleAction(env, np.float32(-1), np.float32(1))),
        ("observation_space", gym.wrappers.NormalizeObservation),
    ],
)
def test_a_policy_runs_only_behind_the_wrappers_that_give_its_spaces(env, name, wrap):
    wrapped, policy = wrap(env), Recurrent()
    policy.action_space, policy.observation_space = wrapped.action_space, wrapped.observation_space
    assert run_episode(wrapped, policy).steps == 96
    with pytest.raises(InputError, match=f"{name} is .* differs from the env's"):
        run_episode(env, policy)
