import json
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Controller, Learned, Thermostat, learned, load_controller, run_episode
from heatpump_tariff.agents.learned import SET_POINT, SHIPPED_SEEDS, WEIGHTS_SHAPE, write_weights
from heatpump_tariff.envs import InputError


def home(number, **arguments):
    """In a development year that no training saw."""
    return gym.make("HeatPumpTariff-v0", home=number, weather="year:1100", **{"context": True} | arguments)


def from_weights(path, set_point_k=0.0):
    weights = np.zeros(WEIGHTS_SHAPE)
    weights[0, SET_POINT] = set_point_k
    write_weights(path, weights, "By hand.")
    return Learned(weights=path)


def test_the_network_is_the_line_of_numpy_in_its_docstring():
    rng, sums = np.random.default_rng(0), np.zeros(learned.WIDTH)
    given = {"weights": rng.normal(size=WEIGHTS_SHAPE), "features": rng.normal(size=learned.FEATURES)}
    learned._run_network(given["weights"], tuple(given["features"]), sums)
    first, outputs = learned._run_network.__doc__.split("`")[1::4]
    exec(first, names := vars(learned) | given)
    assert sums[: learned.OUTPUTS] == pytest.approx(eval(outputs, names))


def test_every_seed_is_cheaper_than_the_thermostat_and_its_own_start_and_fails_no_more_often(tmp_path):
    envs = [home(number) for number in range(1000, 1012)]

    def score(agent):
        outcomes = [run_episode(env, agent) for env in envs]
        return sum(one.heating_eur for one in outcomes), sum(one.feasible for one in outcomes)

    thermostat_eur, thermostat_months = score(Thermostat())
    untrained_eur, _ = score(from_weights(tmp_path / "untrained.json"))
    costs_eur, months = zip(*(score(Learned(seed)) for seed in range(SHIPPED_SEEDS)), strict=True)
    assert len(set(costs_eur)) == SHIPPED_SEEDS
    assert max(costs_eur) < 0.97 * min(thermostat_eur, untrained_eur)
    assert min(months) >= thermostat_months


def test_the_compiled_loop_a_python_loop_and_a_saved_controller_agree(tmp_path):
    env, agent = home(1001, days=2, forecast_steps=50), Learned(seed=1)
    Controller("learned", {"seed": 1}).save(tmp_path / "saved.json")
    assert agent.is_compiled
    bills_eur = {
        run_episode(env, agent).bill_eur,
        run_episode(env, agent, compiled=False).bill_eur,
        run_episode(home(1001, days=2), load_controller(tmp_path / "saved.json").build()).bill_eur,
    }
    assert len(bills_eur) == 1


def test_the_weights_of_a_file_move_the_set_point(tmp_path):
    env = home(1002, days=10)
    usual, warmer = (run_episode(env, from_weights(tmp_path / "own.json", rise_k)) for rise_k in (0.0, 1.0))
    assert warmer.mean_occupied_c - usual.mean_occupied_c == pytest.approx(1.0, abs=0.3)


@pytest.mark.parametrize("compiled", [True, False])
def test_an_env_that_shows_too_little_is_refused(compiled):
    with pytest.raises(InputError, match="context=True"):
        run_episode(home(1000, days=1, context=False), Learned(), compiled=compiled)
    with pytest.raises(InputError, match="forecast_steps"):
        run_episode(home(1000, days=1, forecast_steps=35), Learned(), compiled=compiled)


@pytest.mark.parametrize(
    "weights", [None, [[1.0]], [["a"]], [[1], []], np.full(WEIGHTS_SHAPE, np.nan).tolist()]
)
def test_wrong_weights_are_refused(tmp_path, weights):
    path = tmp_path / "wrong.json"
    path.write_text(json.dumps({"kind": "policy", "format_version": 1, "weights": weights}))
    with pytest.raises(InputError, match="32 rows of 12 numbers"):
        Learned(weights=path)


def test_a_seed_that_is_not_shipped_or_would_be_ignored_is_refused():
    with pytest.raises(InputError, match=f"seed must be from 0 to {SHIPPED_SEEDS - 1}"):
        Learned(seed=SHIPPED_SEEDS)
    with pytest.raises(InputError, match="not both"):
        Learned(seed=1, weights="own.json")


@pytest.mark.slow
def test_it_runs_without_torch():
    code = (
        "import sys; sys.modules['torch'] = None; import gymnasium as gym, heatpump_tariff.agents as agents;"
        "agents.run_episode(gym.make('HeatPumpTariff-v0', home=1000, days=1, context=True), agents.Learned())"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
