"""Controllers, models, houses, contracts and households of the second release give what they gave."""

import json
import shutil
from dataclasses import asdict
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff import agents
from heatpump_tariff.agents import Controller, load_controller, load_model
from heatpump_tariff.agents.learned import write_weights
from heatpump_tariff.benchmarks import advise_household, household_page
from heatpump_tariff.benchmarks.advice.household import offers
from heatpump_tariff.envs import load_contract, load_house
from heatpump_tariff.envs.billing.offers import APRIL_LEVIES

from ..answers import SAMPLES, assert_as_released, sample
from ..logs import write_log
from ..test_stored import bill

HOME = {"home": 1007, "context": True}
CONTROLLERS = {
    "thermostat": Controller("thermostat", {"margin_k": 0.9}),
    "heating-curve": Controller("heating-curve"),
    "learned": Controller("learned", {"seed": 1}),
    "simplified-mpc": Controller("simplified-mpc", {"u_low": 0.3}),
    "home-mpc": Controller("home-mpc", {"min_run_steps": 3}),
    "home-tariff-mpc": Controller("home-tariff-mpc"),
}


def saved_for_the_home(name):
    def write(path):
        CONTROLLERS[name].for_env(gym.make("HeatPumpTariff-v0", **HOME)).save(path)

    return sample(f"homes/controllers/{name}.json", write)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_gives_its_bill_in_its_home(name):
    path = saved_for_the_home(name)
    controller = load_controller(path)
    assert json.loads(path.read_text())["parameters"].items() <= controller.parameters.items()
    controller.save("again.json")
    for one in (controller, load_controller("again.json")):
        assert_as_released(f"homes/controller-{name}", bill(one.build(), **HOME))


def test_a_controller_saved_for_boptests_house_runs_there_in_a_loop_that_installs_nothing():
    path = sample("homes/controllers/boptest.json", Controller("home-mpc").save)
    env, agent = gym.make("HeatPumpTariff-v0", days=1), load_controller(path).build()
    observation, _ = env.reset(seed=0)
    agent.reset()
    for _ in range(96):
        observation, *_ = env.step(agent.act(observation))
    assert_as_released("homes/controller-boptest", {"report": env.unwrapped.report()})


@pytest.mark.parametrize("years", ["", "--years 2"])
def test_a_tuned_controller_gives_its_bill(years, command):
    name = "tuned-over-years" if years else "tuned"
    line = f"tune --home 1007 --days 2 --agent home-mpc --tuner random --budget 12 {years} --out"
    path = sample(f"homes/controllers/{name}.json", lambda path: command(line, path))
    result = command("simulate --home 1007 --days 2 --no-savings --json --agent", path)
    assert_as_released(f"homes/controller-{name}", {key: result[key] for key in ("bill_eur", "feasible")})


@pytest.mark.parametrize("name", ["home", "identified"])
def test_a_model_opens_whole_and_gives_its_bill(name, command):
    def write(path):
        if name == "home":
            load_controller(saved_for_the_home("home-mpc")).model.save(path)
        else:
            command("identify --order 4 --out", path, write_log("log.csv"))

    model = load_model(sample(f"homes/models/{name}.json", write))
    where = HOME if name == "home" else {}
    bills = [bill(agent(model=model), **where) for agent in (agents.HomeMPC, agents.SimplifiedMPC)]
    assert_as_released(f"homes/model-{name}", {"model": asdict(model), "bills": bills})
    model.save("again.json")
    assert load_model(Path("again.json")) == model


def test_a_file_of_weights_gives_its_bill():
    def write(path):
        shipped = json.loads((Path(agents.__file__).parent / "data" / "learned-2.json").read_text())
        write_weights(path, 0.9 * np.array(shipped["weights"]), "Stored.")

    assert_as_released(
        "homes/weights", bill(agents.Learned(weights=sample("homes/weights.json", write)), **HOME)
    )


@pytest.mark.parametrize("name", ["totals", "based", "inverter"])
def test_a_house_opens_whole_and_gives_its_bill(name):
    path = SAMPLES / "homes" / "houses" / f"{name}.toml"
    house = load_house(path)
    parts = [house.heat_pump] if name == "inverter" else [house.heat_pump, house.fabric, house.emitter]
    answers = {"name": house.name, "parts": parts, "bill": bill(agents.HeatingCurve(), house=path)}
    assert_as_released(f"homes/house-{name}", answers)


@pytest.mark.parametrize("name", ["market", "injection"])
def test_a_contract_gives_its_prices_and_its_bill(name):
    contract = load_contract(SAMPLES / "homes" / "contracts" / f"{name}.toml")
    answers = {
        "sha256": contract.sha256,
        "prices": [contract.prices_eur_per_kwh(), contract.injection_prices_eur_per_kwh()],
        "bill": bill(agents.Thermostat(), contract=contract, home=1007),
    }
    assert_as_released(f"homes/contract-{name}", answers)


def advise(name, out):
    request = {"controller": Controller("thermostat"), "tuner": "random", "budget": 1, "workers": 0}
    household = SAMPLES / "homes" / "households" / f"{name}.toml"
    if name == "example":
        return advise_household(household, out, contracts=["dynamic-2026"], years=1, **request)
    return advise_household(household, out, contracts=[], **request)


@pytest.mark.parametrize("name", ["example", "every-key"])
def test_a_household_gets_its_advice_and_keeps_its_stored_runs(name, monkeypatch):
    # Advice has today's levies. With those of the release, it must give the release's bills.
    monkeypatch.setattr(offers, "load_contract", lambda code: load_contract(code.replace("-08:", ":")))
    april = partial(offers.with_charges_eur_per_kwh, levies=APRIL_LEVIES)
    monkeypatch.setattr(offers, "with_charges_eur_per_kwh", april)
    folder = Path(shutil.copytree(sample(f"homes/advice/{name}", lambda path: advise(name, path)), name))
    before = {path: path.read_bytes() for path in folder.rglob("*.json")}
    advice = advise(name, folder)
    assert before and {path: path.read_bytes() for path in before} == before
    bills = {f"{one.contract.name}, {one.control}": one.years for one in advice.options}
    assert_as_released(f"homes/household-{name}", {"house": advice.house, "bills": bills})
    assert advice.name in household_page(advice)
