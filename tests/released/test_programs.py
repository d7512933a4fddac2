"""Programs in the manner of the release's docs give the figures that they gave."""

import copy
import pickle
from dataclasses import asdict, replace

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff import agents, benchmarks, envs, leaderboard, tuners

from .answers import assert_as_released

ENV_ID = "HeatPumpTariff-v0"
ENV_ARGUMENTS = {
    "defaults": {},
    "bill": {
        "contract": "sdd",
        "month": "november",
        "meter": "compressor",
        "load": np.resize([0.2, 0.4, 3.0], 35_040),
        "read_options": envs.ReadOptions(date_order="dmy"),
    },
    "start": {"start_day": 40, "warmup_days": 2, "initial_temperature_c": 18.5, "weather": "generated:3"},
    "comfort": {"comfort_weight": 3, "comfort_limits": [(0.5, 0.2)], "clo": 1.0, "met": 1.2, "month": 2},
    "noise": {"forecast_steps": 8, "forecast_error_k": 1, "forecast_error_sun": 0.2, "sensor_noise_k": 0.1},
    "backend": {"backend": "twin", "backend_timeout_s": None, "randomize": None, "render_mode": None},
}


def bill_and_comfort(outcome):
    return {key: value for key, value in asdict(outcome).items() if key not in ("seconds", "decision_s")}


@pytest.mark.parametrize("name", ENV_ARGUMENTS)
def test_an_episode(name):
    env = gym.make(ENV_ID, days=1, **ENV_ARGUMENTS[name])
    first, about = env.reset(seed=0)
    steps = [env.step([modulation]) for modulation in np.resize([0.0, 0.0, 0.3, 1.0], 96)]
    observation, *last = steps[-1]
    answers = {
        "spaces": [env.observation_space.shape, env.action_space.shape, str(first.dtype)],
        "reset": [first, about],
        "last_step": [envs.split_observation(observation), *last],
        "rewards": np.array([step[1] for step in steps]),
        "report": env.unwrapped.report(),
        "trace": env.unwrapped.trace(),
    }
    assert_as_released(f"episode-{name}", answers)


def test_reset_options_copies_and_pictures():
    env = gym.make(f"heatpump_tariff:{ENV_ID}", randomize=True, render_mode="rgb_array")
    options = {"contract": "sns", "days": 1, "weather": "brussels", "initial_temperature_c": 19}
    answers = {when: env.reset(seed=0, options=options | {when: 2})[1] for when in ("month", "start_day")}
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env
    answers |= {"rewards": [one.step([1.0])[1] for one in copies], "colours": env.render().shape[2]}
    assert_as_released("reset-options", answers)


def test_a_randomised_vector_env():
    drawn = envs.Randomization(
        start_days=range(304, 360),
        days=(1, 1),
        contracts=["ddd", "sns"],
        initial_temperature_c=(19, 21),
        weather_years=1,
    )
    houses = gym.make_vec(ENV_ID, num_envs=3, randomize=drawn)
    answers = {"reset": houses.reset(seed=0)}
    steps = [houses.step(np.full((3, 1), 0.4)) for _ in range(98)]
    assert_as_released("vector-env", answers | {"end": steps[95], "next_episode": steps[97]})


def test_agents_of_each_kind():
    class Trained:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            return np.array([0.3 * deterministic]), state

    env = gym.make(ENV_ID, days=1)
    policies = {
        "baseline": agents.Baseline(),
        "qp": agents.QpMPC(),
        "simplified": agents.SimplifiedMPC(t_occupied=20.5),
        "daqp": agents.QpMPC(solver="fast-daqp"),
        "function": lambda observation: float(envs.split_observation(observation).temperature_c < 20),
        "trained": Trained(),
    }
    outcomes = {name: agents.run_episode(env, policy, seed=0) for name, policy in policies.items()}
    assert_as_released("agents", {name: bill_and_comfort(outcome) for name, outcome in outcomes.items()})


def test_a_tuning_run():
    task = benchmarks.Task({"days": 1}, agents.Controller("qp-mpc", {"u_max": 1}), {"t_occupied": (20, 22)})
    run = benchmarks.tune(task, "random", budget=3, seed=1)
    trials = [evaluation.trial for evaluation in run.evaluations]
    best = [run.best.parameters, bill_and_comfort(run.best.outcome), tuners.best_feasible(trials)]
    assert_as_released("tuning", {"box": task.box, "trials": trials, "best": best})


@pytest.mark.parametrize(
    "name", ["config", "config-published", "constrained-ei", "optuna-tpe", "penalty-bo", "random"]
)
def test_a_tuner_is_asked_and_told(name):
    tuner = tuners.tuner_class(name)(dict.fromkeys("abcd", (0, 2)), n_constraints=1, seed=0)
    tuner.tell(dict.fromkeys("abcd", 1.0), 2.0, [-0.5])
    point = tuner.ask()
    tuner.tell(point, None)
    assert point.keys() == tuner.box.keys() and len(tuner.trials) == 2
    assert tuner.best == tuners.Trial(dict.fromkeys("abcd", 1.0), 2.0, (-0.5,))


def test_a_users_tuner_passes_the_check():
    class Mine(tuners.Tuner):
        def ask(self):
            return self.from_unit(self.generator().random(len(self.box)))

    assert tuners.check_tuner(Mine) is None


def test_a_contract_made_in_python():
    weekends = envs.Contract(
        "weekends",
        rate_eur_per_kwh=0.3,
        windows=[envs.Window(0.22, days="sat-sun")],
        capacity_eur_per_kw=3.35,
    )
    series = envs.Contract("series", series_eur_per_kwh=np.resize([0.1, -0.2, 0.4], 35_040), fixed_eur=5)
    made = [weekends, replace(weekends, name="floor", minimum_peak_kw=2.5), series]
    # The twelve are in the hash of every suite.
    built_in = [envs.load_contract(f"{a}{b}{c}") for a in "ds" for b in "dn" for c in "ds"]
    built_in += [envs.load_contract(f"s{b}{c}1") for b in "dn" for c in "ds"]
    assert_as_released("contract-hashes", {one.name: one.sha256 for one in made + built_in})


def test_the_shipped_scores_of_the_standard_suite():
    scores = {score.name: score.regret for score in leaderboard.load_board().tuners()}
    references = benchmarks.load_references().select_dtypes("number")
    suites = {name: benchmarks.SUITES[name].record() for name in ("standard", "quick")}
    assert_as_released(
        "standard-scores", {"regrets": scores, "references": references.mean().to_dict()} | suites
    )
