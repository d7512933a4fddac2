import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Baseline, Controller, run_episode
from heatpump_tariff.benchmarks import evaluate, run_benchmark
from heatpump_tariff.envs import InputError, split_observation

from .small import SMALL


def thermostat(observation):
    return float(split_observation(observation).temperature_c < 20.5)


class ThermostatAgent:
    def reset(self):
        pass

    def act(self, observation):
        return thermostat(observation)


class ThermostatModel:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        return np.array([thermostat(observation)], np.float32), None


def bills_eur(policy, out=None, **options):
    return evaluate(policy, out, suite=SMALL, **{"workers": 0} | options).runs["bill_eur"].tolist()


def test_every_kind_of_policy_gets_the_bills_of_the_env(tmp_path):
    envs = [gym.make("HeatPumpTariff-v0", contract=code, days=2) for code in SMALL.contracts]
    expected = pytest.approx([run_episode(env, thermostat).bill_eur for env in envs], abs=1e-4)
    for policy in (thermostat, ThermostatAgent(), ThermostatModel(), f"{__name__}:thermostat"):
        assert bills_eur(policy) == expected
    Controller("baseline").save(tmp_path / "saved.json")
    assert bills_eur("baseline") == bills_eur(Baseline()) == bills_eur(tmp_path / "saved.json") != expected


@pytest.mark.slow
def test_a_closure_runs_on_workers_too():
    level = 0.4
    assert bills_eur(lambda _: level, workers=1) == bills_eur(lambda _: level, workers=None)


def test_a_tuned_controller_is_the_tuners_run_with_seed_0(tmp_path):
    runs = run_benchmark(SMALL, ["config"], tmp_path, workers=0).runs.query("seed == 0")
    assert bills_eur("simplified-mpc", tmp_path, tuner="config") == runs["bill_eur"].tolist()


def test_cells_and_the_forecast_length_can_be_chosen():
    def policy(seen):
        assert len(seen) == 10 + 5 * 4
        return 0.5

    runs = evaluate(policy, suite=SMALL, contracts="sns", forecast_steps=4).runs
    assert runs["contract"].tolist() == ["sns"] and runs["error"].isna().all()


def test_a_policy_that_fails_in_one_cell_loses_that_cell():
    def fragile(observation):
        return np.nan if split_observation(observation).capacity_eur_per_kw == 0 else 0.5

    runs = evaluate(fragile, suite=SMALL).runs
    assert runs["error"].isna().tolist() == [True, False] and "NaN" in runs["error"][1]
    assert not runs["feasible"][1]


def test_a_retrained_policy_does_not_inherit_the_old_ones_bills(tmp_path):
    first = bills_eur(lambda _: 0.5, tmp_path, name="mine")
    assert bills_eur(lambda _: 0.5, tmp_path, name="mine") == first
    with pytest.raises(InputError, match="mine has changed since"):
        bills_eur(lambda _: 0.6, tmp_path, name="mine")


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (lambda _: [0.1, 0.2], {}, "failed at step 1.*one number"),
        (3, {}, "policy"),
        (thermostat, {"tuner": "config"}, "no parameters to tune"),
        ("baseline", {"months": ["july"]}, "Unknown small month 'july'"),
    ],
)
def test_what_would_fail_everywhere_is_refused_at_once(tmp_path, policy, options, message):
    with pytest.raises(InputError, match=message):
        bills_eur(policy, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


STEPS = [0]


def tiring(steps):
    return 0.9 if steps < 100 else 0.3


def in_a_global(_):
    STEPS[0] += 1
    return tiring(STEPS[0])


class InTheClass:
    steps = 0

    def __call__(self, _):
        type(self).steps += 1
        return tiring(self.steps)


class InAMethodsGlobal(ThermostatAgent):
    def act(self, observation):
        super().act(observation)
        return in_a_global(observation)


def in_a_closure():
    steps, lock = [0], threading.Lock()

    def policy(_):
        with lock:
            steps[0] += 1
        return tiring(steps[0])

    return policy


@pytest.mark.parametrize(
    "policy", [in_a_closure(), in_a_global, InTheClass(), InAMethodsGlobal(), f"{__name__}:in_a_global"]
)
def test_no_state_passes_from_cell_to_cell_or_back_to_the_caller(policy):
    envs = [gym.make("HeatPumpTariff-v0", contract=code, days=2) for code in SMALL.contracts]
    expected = [run_episode(env, in_a_closure()).bill_eur for env in envs]
    assert bills_eur(policy) == pytest.approx(expected, abs=1e-4)
    assert STEPS == [0] and InTheClass.steps == 0


def test_state_that_cannot_be_copied_is_refused():
    speeds = (tiring(step) for step in range(10_000))
    with pytest.raises(InputError, match="cannot be copied"):
        bills_eur(lambda _: next(speeds))


@pytest.mark.parametrize(
    "differs", [lambda seen: seen.month_left < 0.96, lambda seen: seen.capacity_eur_per_kw == 0]
)
def test_a_policy_that_differs_only_later_or_under_another_contract_is_refused(tmp_path, differs):
    bills_eur(lambda _: 0.5, tmp_path, name="mine")
    with pytest.raises(InputError, match="mine has changed since"):
        bills_eur(lambda seen: 0.6 if differs(split_observation(seen)) else 0.5, tmp_path, name="mine")


class Signed:
    action_space = gym.spaces.Box(-1, 1, (1,))

    def predict(self, observation, deterministic):
        return np.float32([2 * thermostat(observation) - 1]), None


def signed(env):
    return gym.wrappers.RescaleAction(env, np.float32(-1), np.float32(1))


def test_a_policy_is_scored_behind_its_wrappers():
    for wrappers in (signed, [signed], f"{__name__}:signed"):
        assert bills_eur(Signed(), wrappers=wrappers) == bills_eur(thermostat)


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (partial(gym.wrappers.TimeLimit, max_episode_steps=5), "cut it short"),
        (lambda env: gym.make("HeatPumpTariff-v0"), "the env that it is given"),
        (3, "A wrapper is a function"),
    ],
)
def test_a_wrapper_cannot_change_the_episode(wrapper, message):
    with pytest.raises(InputError, match=message):
        bills_eur(thermostat, wrappers=wrapper)


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrapper",
    [signed, lambda env: gym.wrappers.FlattenObservation(gym.wrappers.FrameStackObservation(env, 2))],
)
def test_a_stable_baselines3_model_needs_the_wrappers_that_it_was_trained_behind(wrapper):
    env = wrapper(gym.make("HeatPumpTariff-v0", days=2))
    model = pytest.importorskip("stable_baselines3").PPO("MlpPolicy", env, seed=0)
    assert bills_eur(model, wrappers=wrapper)[0] == pytest.approx(run_episode(env, model).bill_eur, abs=1e-4)
    with pytest.raises(InputError, match="space"):
        bills_eur(model)
