import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import (
    Controller,
    HomeMPC,
    SimplifiedMPC,
    TariffMPC,
    load_controller,
    load_model,
    run_episode,
)
from heatpump_tariff.agents.identification import commissioning
from heatpump_tariff.agents.identification.commissioning import run_experiment
from heatpump_tariff.agents.identification.fitting import Operation, prediction_errors_k
from heatpump_tariff.agents.identification.modes import fit_modes
from heatpump_tariff.agents.installation import installation_of
from heatpump_tariff.envs import InputError
from heatpump_tariff.envs.homes.drawn import draw_home
from scipy.signal import lfilter


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **{"home": 1001, "days": 3} | arguments)


def model_of(env):
    return installation_of(env).model


@pytest.mark.parametrize("agent", [SimplifiedMPC, TariffMPC, HomeMPC])
def test_an_mpc_gets_the_model_of_each_house_that_it_runs_in(agent):
    travelling = agent()
    for env in (make(), make(home=1002), make(home=None)):
        assert run_episode(env, travelling).bill_eur == run_episode(env, agent(model=model_of(env))).bill_eur
    assert model_of(env) is load_model()


def test_so_does_one_that_a_function_hides():
    env, hidden = make(), SimplifiedMPC()
    bill_eur = run_episode(env, lambda observation: hidden.act(observation)).bill_eur
    assert bill_eur == run_episode(env, SimplifiedMPC()).bill_eur


def test_boptests_model_in_another_house_is_used_if_given_but_not_in_silence(caplog):
    env = make()
    own = run_episode(env, SimplifiedMPC())
    assert "BOPTEST" not in caplog.text
    assert run_episode(env, SimplifiedMPC(model=load_model())).bill_eur != own.bill_eur
    assert "holds the model of BOPTEST's house" in caplog.text


@pytest.mark.parametrize("name", ["simplified-mpc", "home-mpc", "thermostat"])
def test_a_saved_controller_keeps_its_homes_model(tmp_path, name):
    env = make()
    Controller(name).for_env(env).save(tmp_path / "mine.json")
    saved = load_controller(tmp_path / "mine.json")
    assert saved.model == (None if name == "thermostat" else model_of(env))
    assert saved.for_env(make(home=1002)) == saved
    assert run_episode(env, saved.build()).bill_eur == run_episode(env, Controller(name).build()).bill_eur


def test_a_model_file_with_damaged_modes_is_refused(tmp_path):
    model_of(make()).save(file := tmp_path / "model.json")
    content = json.loads(file.read_text())
    content["modes"]["sun"].pop()
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match="modes' sun must be a list"):
        load_model(file)


def test_a_model_is_fitted_once_for_each_content(tmp_path, monkeypatch):
    monkeypatch.setattr("heatpump_tariff.envs.core.cache.cache_folder", lambda: tmp_path)
    house, speeds = make().unwrapped.settings.house, commissioning.random_speeds(0.3, 0.4)
    houses = house, replace(house, name="renamed"), replace(house, fabric=house.fabric.with_heat_loss(300))
    first, renamed, leakier = (commissioning.identify_house({"house": one}, speeds) for one in houses)
    assert first == renamed != leakier and len(list(tmp_path.rglob("*.json"))) == 2


def test_sensor_noise_does_not_bias_the_modes():
    random, heat = np.random.default_rng(0), commissioning.random_speeds(0.3, 0.4)
    outdoor_c, sun_w_m2 = 10 * np.roll(heat, 500), 200 * np.roll(heat, 1300)

    def response_k(poles, weights, values):
        return sum(lfilter([0, w * (1 - p)], [1, -p], values) for p, w in zip(poles, weights, strict=True))

    poles, weights = (0.85, 0.996), (1.5, 30.0)
    true_c = 8 + response_k(poles, weights, heat) + response_k(poles, (0, 0.8), outdoor_c)
    log = Operation(true_c + random.normal(0, 0.1, len(heat)), heat, outdoor_c, sun_w_m2)
    modes, per_k = fit_modes(log, np.zeros(len(heat)))
    fitted_k = response_k(modes.poles, modes.heat, np.ones(37))
    assert fitted_k == pytest.approx(response_k(poles, weights, np.ones(37)), abs=0.1)
    assert per_k == 0 and modes.noise_k == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("home", [1001, 1002])
def test_the_predictor_holds_for_nine_hours_in_another_year(home):
    speeds = np.roll(commissioning.random_speeds(0.35, 0.4), 500)
    log, _ = run_experiment(speeds, home=home, weather="year:1001", start_day=330)
    error_k = np.sqrt(np.mean(prediction_errors_k(model_of(make(home=home)).predictor, log, 36)[:, -1] ** 2))
    assert error_k < 0.3 * np.std(log.temperature_c[36:] - log.temperature_c[:-36])


@pytest.mark.parametrize("lowest_speed", [0.85, 1.0])
@pytest.mark.parametrize("agent", ["home-mpc", "home-tariff-mpc"])
def test_a_heat_pump_that_cannot_slow_down_gets_a_model_too(agent, lowest_speed):
    house = draw_home(1000).house
    house = replace(house, heat_pump=replace(house.heat_pump, lowest_speed=lowest_speed))
    env = make(home=1000, house=house, days=7, context=True)
    outcome = run_episode(env, Controller(agent).build(), seed=0)
    assert max(outcome.constraints[:2]) < 0.05
    assert model_of(env).power.running_kw == model_of(env).draw.fixed_kw == 0
