"""Controllers, models and contracts that the release stored give the bills that they gave."""

import json
from dataclasses import asdict
from pathlib import Path

import gymnasium as gym
import pytest
from heatpump_tariff.agents import Controller, QpMPC, load_controller, load_model, run_episode
from heatpump_tariff.envs import InputError, load_contract

from .answers import SAMPLES, assert_as_released, sample
from .logs import write_log

CONTROLLERS = {
    "baseline": Controller("baseline"),
    "qp-mpc": Controller("qp-mpc", {"t_occupied": 21.0}),
    "simplified-mpc": Controller("simplified-mpc", {"u_low": 0.3}, tuned_for={"tuner": "config"}),
    "miqp-mpc": Controller("miqp-mpc", {"horizon": 4}),
    "tariff-mpc": Controller("tariff-mpc", {"t_occupied": 20.5}),
    "own": Controller("mine.py:Thermostat", {"set_point_c": 20.5}),
}


def bill(agent, **arguments):
    outcome = run_episode(gym.make("HeatPumpTariff-v0", days=1, start_day=9, **arguments), agent, seed=0)
    return {name: getattr(outcome, name) for name in ("bill_eur", "peak_kw", "pmv_p80", "failed_solves")}


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_gives_its_bill(name):
    path = sample(f"controllers/{name}.json", CONTROLLERS[name].save)
    controller, stored = load_controller(path, trust=name == "own"), json.loads(path.read_text())
    assert stored["parameters"].items() <= controller.parameters.items()
    assert controller.tuned_for == stored["tuned_for"]
    assert_as_released(f"controller-{name}", bill(controller.build()))


def test_a_controller_with_a_users_code_needs_trust():
    with pytest.raises(InputError, match="trust"):
        load_controller(SAMPLES / "controllers" / "own.json")


def test_a_tuned_controller_gives_the_bill_in_its_file(command):
    line = "tune --days 1 --tuner random --budget 3 --range t_occupied=20:22 --out"
    path = sample("controllers/tuned.json", lambda path: command(line, path))
    tuned_for = json.loads(path.read_text())["tuned_for"]
    result = command("simulate --days 1 --json --agent", path)
    assert result["bill_eur"] == pytest.approx(tuned_for["bill_eur"], abs=1e-4)
    assert [note for note in result["notes"] if "was tuned" in note] == []


@pytest.mark.parametrize("name", ["built-in", "identified"])
def test_a_model_opens_whole_and_gives_its_bill(name, command):
    def write(path):
        if name == "built-in":
            load_model().save(path)
        else:
            command("identify --order 4 --out", path, write_log("log.csv"))

    model = load_model(sample(f"models/{name}.json", write))
    assert_as_released(f"model-{name}", {"model": asdict(model), "bill": bill(QpMPC(model=model))})
    model.save("again.json")
    assert load_model(Path("again.json")) == model


@pytest.mark.parametrize("name", ["ddd", "series", "windows"])
def test_a_contract_gives_its_prices_and_its_bill(name):
    contract = load_contract(SAMPLES / "contracts" / f"{name}.toml")
    answers = {
        "name": contract.name,
        "sha256": contract.sha256,
        "notes": contract.notes([0]),
        "prices": contract.prices_eur_per_kwh(),
        "bill": bill(QpMPC(), contract=contract),
    }
    assert_as_released(f"contract-{name}", answers)
