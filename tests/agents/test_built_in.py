"""What all built-in agents share: their parameters, their house and layout, and coasting."""

import inspect
import json
import pickle
from dataclasses import asdict

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import (
    AGENT_NAMES,
    Controller,
    HomeMPC,
    Installation,
    SimplifiedMPC,
    Thermostat,
    install,
    load_controller,
    run_episode,
)
from heatpump_tariff.envs import HeatPumpTariffEnv, InputError

FOR_HOMES = "thermostat", "heating-curve", "pi", "learned", "home-mpc", "home-tariff-mpc"
FOR_WHOLE_HOMES = "as-installed", "home-rules", "home-manager", "whole-home-mpc", "ppo"


def make(**arguments):
    return HeatPumpTariffEnv(**{"home": 1001, "days": 3, "context": True} | arguments)


def own_loop(env, agent, spoil=lambda step, observation: None):
    (observation, _), actions = env.reset(seed=0), []
    for step in range(env.planned_steps):
        spoil(step, observation)
        actions.append((action := agent.act(observation))[0])
        observation, *_ = env.step(action)
    return np.array(actions)


@pytest.mark.parametrize("name", AGENT_NAMES)
def test_a_parameters_range_lies_within_its_limits_and_its_help_is_shown(name):
    controller = Controller(name)
    text = inspect.getdoc(type(controller.build()))
    assert [argument for argument in controller.arguments() if f"{argument}: " not in text] == []
    for end in (0, 1):
        ends = {key: span[end] for key, span in controller.box.items()}
        agent = controller.with_parameters(ends).build()
        assert {key: getattr(agent, key) for key in ends} == ends


class Mine:
    def install(self, installation):
        self.installation = installation

    def reset(self):
        self.low_c = self.installation.site.comfort_band_c[0]

    def act(self, observation):
        return float(self.installation.layout.split(observation)["temperature_c"] < self.low_c)


def test_a_users_agent_gets_what_ours_get_as_plain_data(tmp_path):
    env, agent = make(), Mine()
    run_episode(env, agent)
    assert agent.installation == Installation(env.site, Controller("home-mpc").for_env(env).model, env.layout)
    assert b"House" not in pickle.dumps(agent.installation)
    Controller(f"{__name__}:Mine").for_env(env).save(tmp_path / "mine.json")
    assert load_controller(tmp_path / "mine.json", trust=True).build().installation == Installation.of(env)


@pytest.mark.parametrize(
    ("name", "context"), [("thermostat", False), ("home-mpc", False), ("home-mpc", True)]
)
def test_a_saved_controller_knows_its_house_in_a_loop_of_your_own(tmp_path, caplog, name, context):
    Controller(name).for_env(make(context=False)).save(tmp_path / "mine.json")
    own_loop(env := make(context=context), load_controller(tmp_path / "mine.json").build())
    assert env.report().bill_eur == run_episode(env, Controller(name).build()).bill_eur
    assert "BOPTEST" not in caplog.text


@pytest.mark.parametrize(
    ("part", "change"),
    [("site", {"comfort_band_c": [22]}), ("site", {"rated_kw": 0}), ("layout", {"forecast_steps": "many"})],
)
def test_a_damaged_installation_is_refused(tmp_path, part, change):
    Controller("thermostat").for_env(make()).save(file := tmp_path / "mine.json")
    content = json.loads(file.read_text())
    content["installation"][part] |= change
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match=next(iter(change))):
        load_controller(file)


def test_an_agent_that_was_not_told_reads_the_context_or_says_that_it_does_not_know(caplog):
    own_loop(env := make(), Thermostat())
    assert env.report().bill_eur == pytest.approx(run_episode(env, Thermostat()).bill_eur)
    own_loop(boptest := make(home=None, clo=0.8), HomeMPC())
    assert boptest.report().bill_eur == pytest.approx(run_episode(boptest, HomeMPC()).bill_eur, rel=1e-4)
    assert "BOPTEST" not in caplog.text

    elsewhere, observation = HomeMPC(), env.reset(seed=0)[0]
    install(elsewhere, make(home=1002))
    for agent in (HomeMPC(), elsewhere, elsewhere):
        with pytest.raises(InputError, match="no model of the house"):
            agent.act(observation)
    own_loop(make(context=False), HomeMPC())
    assert caplog.text.count("has not been told its house") == 1


@pytest.mark.parametrize("count", [1, 2, 5, 16])
def test_entries_that_a_wrapper_appends_are_refused(count):
    def longer(observation):
        return np.append(observation, np.zeros(count, np.float32))

    env = make(home=None, context=False, forecast_steps=48)
    with pytest.raises(InputError, match="wrapper"):
        run_episode(gym.wrappers.TransformObservation(env, longer, None), SimplifiedMPC())
    if count != 5:  # which looks like a longer forecast to an agent that was told nothing
        with pytest.raises(InputError, match="wrapper"):
            SimplifiedMPC().act(longer(env.reset(seed=0)[0]))


def test_a_users_code_may_leave_the_context_out():
    env, agent = make(), SimplifiedMPC()
    bill_eur = run_episode(env, lambda observation: agent.act(observation[:190])).bill_eur
    assert bill_eur == run_episode(env, SimplifiedMPC()).bill_eur


@pytest.mark.parametrize("name", [name for name in AGENT_NAMES if name != "miqp-mpc"])
@pytest.mark.parametrize("lost", [0, slice(None)], ids=["the room", "everything"])
def test_after_a_day_without_readings_the_house_is_comfortable_and_the_agent_well(name, lost):
    def spoil(step, observation):
        if step in (0, 100) or 200 <= step < 296:
            observation[lost] = np.nan

    is_whole, agent = name in FOR_WHOLE_HOMES, Controller(name).build()
    env = make(home=1004 if is_whole or name in FOR_HOMES else None, days=7, whole_home=is_whole)
    undisturbed = run_episode(env, agent)
    actions, (lowest_c, highest_c) = own_loop(env, agent.reset() or agent, spoil), env.site.widest_band_c
    assert ((actions >= 0) & (actions <= 1)).all()
    assert lowest_c < env.trace().temperature_c[200:296].min() < env.trace().temperature_c.max() < highest_c
    assert env.report().mean_occupied_c == pytest.approx(undisturbed.mean_occupied_c, abs=0.4)


@pytest.mark.parametrize("writes", [4, 12])
def test_an_agent_steers_a_unit_by_its_offset_within_the_writes_of_any_day(writes):
    env, agent = make(command="offset", days=7), HomeMPC()
    by_speed = run_episode(make(days=7), agent)
    agent.writes_per_day = writes
    install(agent, env)
    changes = np.diff(own_loop(env, agent), prepend=0.5) != 0
    assert writes / 2 < np.convolve(changes, np.ones(96)).max() <= writes
    assert env.report().mean_occupied_c == pytest.approx(by_speed.mean_occupied_c, abs=0.3)
    assert env.report().bill_eur == run_episode(env, agent).bill_eur


def test_an_answer_for_the_heating_alone_leaves_a_whole_homes_devices_as_installed():
    env = make(whole_home=True, days=2)
    assert (
        run_episode(env, Thermostat()).score_eur == run_episode(env, Thermostat(), compiled=False).score_eur
    )
    whole = np.append(0.4, env.site.as_installed()[1:])
    assert run_episode(env, lambda _: 0.4).score_eur == run_episode(env, lambda _: whole).score_eur
    assert Controller("thermostat", installation=asdict(Installation(env.site))).installation.site == env.site
