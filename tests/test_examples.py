import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from heatpump_tariff.agents import PPO
from heatpump_tariff.agents.learned import read_weights
from heatpump_tariff.benchmarks import load_results, problem, tune

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = pytest.mark.slow


def run(script, *arguments):
    done = subprocess.run([sys.executable, EXAMPLES / script, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_ppo_trains_and_leaves_an_entry_that_says_how(tmp_path):
    pytest.importorskip("stable_baselines3")
    assert "of 4 cells" in run("train_ppo.py", "--steps", "512", "--suite", "quick", "--out", tmp_path)
    results = load_results(tmp_path)
    assert "512 steps with seed 0" in results.entries["about"][0] and results.runs["bill_eur"].notna().all()


def test_the_arrays_of_a_whole_home_policy_act_as_the_trained_model_does(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    file = tmp_path / "policy.npz"
    monkeypatch.setattr(sys, "argv", ["", "--whole-home", str(file), "--steps", "12288"])
    model = runpy.run_path(str(EXAMPLES / "train_ppo.py"))["model"]
    envs, agent = model.get_env(), PPO(weights=file)
    homes, given = envs.unwrapped, []
    monkeypatch.setattr(homes, "step_async", given.append)  # what the wrappers make of the model's action
    observations = homes.houses.step(np.full((homes.num_envs, 7), 0.5))[0][:40]
    envs.step_async(model.predict(envs.normalize_obs(observations @ envs.matrix), deterministic=True)[0])
    actions = [agent.reset() or agent.act(observation) for observation in observations]
    np.testing.assert_allclose(actions, given[0], atol=1e-5)
    assert np.ptp(actions, axis=0).min() > 1e-3


def test_the_lagrangian_raises_the_multiplier_of_a_broken_limit():
    pytest.importorskip("stable_baselines3")
    printed = run("train_lagrangian.py", "--steps", "40000", "--months", "2")
    assert float(printed.split("'cost_worst_comfort': ")[1].split(",")[0]) > 1
    assert printed.count("of 2 months") == 2


@pytest.mark.parametrize(("name", "library"), [("Cma", "cma"), ("Tpe", "optuna"), ("LogEI", "botorch")])
def test_an_outside_optimiser_spends_its_budget(name, library):
    pytest.importorskip(library)
    done = tune(problem("quick", 0).task, f"{EXAMPLES / 'own_tuners.py'}:{name}", budget=8)
    assert done.error is None and len(done.evaluations) == 8


def test_an_agents_episodes_become_a_minari_data_set(tmp_path, monkeypatch):
    minari, _ = pytest.importorskip("minari"), pytest.importorskip("jax")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    printed = run("write_minari_dataset.py", "thermostat", "homes-v0", "--episodes", "2", "--days", "1")
    dataset = minari.load_dataset("homes-v0")
    assert dataset.total_steps == 192 and dataset.recover_environment().unwrapped.settings.draws_homes
    for episode in dataset:
        assert f"costs {episode.infos['heating_eur'][-1]:.2f} EUR" in printed


def test_training_repeats_itself_and_changes_the_weights(tmp_path):
    for name, generations in (("first", "2"), ("again", "2"), ("untrained", "0")):
        run("train_policy.py", tmp_path / name, "--generations", generations, "--homes", "2", "--pairs", "3")
    first, again, untrained = (read_weights(tmp_path / name) for name in ("first", "again", "untrained"))
    assert (first == again).all() and first[:, 0].any() and not untrained[:, :4].any()
