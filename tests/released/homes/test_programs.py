"""Programs in the manner of the second release's docs give the figures that they gave."""

import copy
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff import agents, benchmarks, envs, tuners
from heatpump_tariff.benchmarks.hindsight import replay

from ..answers import assert_as_released
from ..test_programs import ENV_ID, bill_and_comfort

ENV_ARGUMENTS = {
    "home": {"home": 1007},
    "changed-home": {"home": 3, "contract": "fixed-2026", "load": "generated:4", "weather": "year:1002"},
    "house": {
        "house": "semi-detached-renovated-radiators",
        "occupancy": "mon-fri 18:00-08:00; sat-sun",
        "contract": "dynamic-2026",
        "max_starts_per_day": 12,
        "air_speed_m_s": 0.1,
        "humidity_percent": 50,
        "flat_info": True,
    },
    "drawn": {"randomize": "homes"},
}
NEW_AGENTS = "thermostat", "heating-curve", "learned", "home-mpc", "home-tariff-mpc"
NEW_TUNERS = "cma-es", "cobyqa", "trust-region"


@pytest.mark.parametrize("name", ENV_ARGUMENTS)
def test_an_episode(name):
    env = gym.make(ENV_ID, days=1, context=True, **ENV_ARGUMENTS[name])
    first, about = env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(copy.deepcopy(env)))
    steps = [env.step([modulation]) for modulation in np.resize([0.0, 0.0, 0.3, 1.0], 96)]
    observation, *last = steps[-1]
    answers = {
        "reset": [first, about],
        "last_step": [envs.split_observation(observation), envs.split_context(observation), *last],
        "rewards": np.array([step[1] for step in steps]),
        "reward_of_a_copy": twin.step([0.0])[1],
        "site": env.unwrapped.site,
        "report": env.unwrapped.report(),
        "trace": env.unwrapped.trace(),
    }
    assert_as_released(f"homes/episode-{name}", answers)


def test_a_vector_env_of_drawn_homes():
    houses = gym.make_vec(ENV_ID, 3, randomize="homes", days=1, context=True, max_episode_steps=50)
    answers = {"reset": houses.reset(seed=0)}
    steps = [houses.step(np.full((3, 1), 0.4)) for _ in range(52)]
    assert_as_released("homes/vector-env", answers | {"end": steps[49], "next_episode": steps[51]})


@pytest.mark.parametrize("name", [*NEW_AGENTS, "baseline", "simplified-mpc", "tariff-mpc"])
def test_an_agent_in_a_home(name):
    env, agent = gym.make(ENV_ID, home=1007, days=1, context=True), agents.Controller(name).build()
    answers = {
        "outcome": bill_and_comfort(agents.run_episode(env, agent)),
        "box": agents.Controller(name).box,
    }
    assert_as_released(f"homes/agent-{name}", answers)


def test_a_users_agent_around_a_built_in_one_gets_the_house():
    class Capped:
        inner = agents.HomeMPC()

        def reset(self):
            self.inner.reset()

        def act(self, observation):
            return np.minimum(self.inner.act(observation), 0.6)

    env, agent = gym.make(ENV_ID, home=1007, days=1), Capped()
    answers = {"run_episode": bill_and_comfort(agents.run_episode(env, agent))}
    agent.inner = agents.HomeMPC()
    observation, _ = env.reset(seed=0)
    agents.install(agent, env)
    for _ in range(96):
        observation, *_ = env.step(agent.act(observation))
    assert_as_released("homes/wrapped-agent", answers | {"own_loop": env.unwrapped.report()})


def test_a_schedule_is_replayed():
    outcome = replay({"home": 1007, "days": 1}, np.resize([0.0, 0.0, 0.3, 0.55], 96))
    assert_as_released("homes/replay", bill_and_comfort(outcome))


@pytest.mark.parametrize(("suite", "index"), [("homes", 3), ("homes-dev", 7), ("standard", 5)])
def test_a_problem(suite, index):
    p = benchmarks.problem(suite, index)
    x = p.bounds.mean(axis=0)
    answers = {name: getattr(p, name) for name in ("names", "whole", "n_constraints", "budget", "reference")}
    answers |= {"bounds": p.bounds.tolist(), "cell": list(p.cell), "parameters": p.parameters(x)}
    assert_as_released(f"homes/problem-{suite}", answers | {"values": [p(x, days=2), p(x, year=5, days=2)]})


def test_tuning_over_years():
    ranges = {"margin_k": (0.5, 2, "log")}
    task = benchmarks.Task({"home": 1007, "days": 1}, agents.Controller("thermostat"), ranges, "heating_eur")
    runs = [
        benchmarks.tune(task, "random", budget=2, years=2),
        benchmarks.tune(benchmarks.over_years(task, 3), "random", budget=2),
    ]
    trials = [[evaluation.trial for evaluation in run.evaluations] for run in runs]
    assert_as_released(
        "homes/tuning", {"trials": trials, "best": [run.best and run.best.parameters for run in runs]}
    )


@pytest.mark.parametrize("name", NEW_TUNERS)
def test_a_tuner_takes_logarithmic_and_whole_ranges(name):
    ranges = {"t_occupied": (21, 23), "comfort_weight": (0.1, 10, "log"), "min_run_steps": (1, 4, "whole")}
    task = benchmarks.Task({"days": 1}, agents.Controller("home-mpc"), ranges)
    run = benchmarks.tune(task, name, budget=3)
    assert len(run.evaluations) == 3
    assert all(float(one.parameters["min_run_steps"]).is_integer() for one in run.evaluations)


def test_a_users_optimiser_that_owns_its_loop_may_stop_early():
    class Twice(tuners.Minimizer):
        def minimize(self, f, x0):
            f(x0), f(x0), f(np.full(len(x0), 0.5))

    run = benchmarks.tune(benchmarks.Task({"days": 1}, agents.Controller("thermostat")), Twice, budget=5)
    assert_as_released("homes/minimizer", {"trials": [evaluation.trial for evaluation in run.evaluations]})


def test_houses_contracts_and_markets_made_in_python():
    year, dynamic = envs.load_weather("year:1000"), envs.load_contract("dynamic-2026")
    contracts = [
        *map(envs.load_contract, ("fixed-2026", "day-night-2026")),
        dynamic.in_weather(year),
        replace(dynamic.on_market(envs.Market(scale={"default": 1, "jan": 2})), name="dear"),
        envs.Contract(
            "own", formula=envs.Formula(1.08, 0.134), injection_eur_per_kwh=envs.Formula(1, -0.012)
        ),
    ]
    answers = {one.name: [one.sha256, one.is_day_ahead, one.prices_eur_per_kwh()] for one in contracts}
    answers |= {"market": envs.Market(weather=year).prices_eur_per_kwh(), "year": year.sha256}
    heat_kw = {name: envs.load_house(name).design_heat_kw for name in envs.HOUSE_NAMES}
    assert_as_released("homes/world", answers | {"design_heat_kw": heat_kw})


def test_the_suites_are_what_they_were():
    names = "homes", "homes-dev", "homes-quick"
    references = {name: benchmarks.load_references(name)["reference_eur"].tolist() for name in names}
    records = {name: benchmarks.SUITES[name].record() for name in names}
    assert_as_released("homes/suites", {"references": references, "records": records})
