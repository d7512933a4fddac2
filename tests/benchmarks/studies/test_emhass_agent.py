"""EMHASS is no dependency, so the tests that run it need `pip install emhass==0.18.7`."""

import sys

import numpy as np
import pytest
from heatpump_tariff.agents import HomeRules, Installation, run_episode
from heatpump_tariff.benchmarks.studies.emhass_agent import Emhass, Rooms
from heatpump_tariff.envs import HeatPumpTariffEnv, InputError


def test_without_emhass_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "emhass.optimization", None)
    with pytest.raises(InputError, match="pip install emhass"):
        Emhass()


@pytest.mark.parametrize("home", [1001, 1003])  # a floor, and radiators
def test_the_thermal_battery_holds_the_aim_and_draws_what_the_model_does(home):
    env = HeatPumpTariffEnv(whole_home=True, home=home, days=1)
    observation, _ = env.reset(seed=0)
    rooms, seen = Rooms(Installation.of(env)), env.layout.split(observation)
    rooms.observe(env.layout.check(observation), 0.0)
    unheated_c = rooms.unheated_c(seen)
    heat = rooms.needed_heat(unheated_c, 22.0)
    store = rooms.store(unheated_c, heat, heat, 3.0)

    # The equations of EMHASS's documentation, at a steady power.
    supply_c, lag_h = store["supply_temperature"], store["thermal_inertia_time_constant"]
    heat_kw = store["carnot_efficiency"] * (supply_c + 273.15) / (supply_c - 3.0)
    heat_kw *= heat * rooms.kw_per_heat(heat, 3.0)
    kwh_per_k = store["volume"] * store["density"] * store["heat_capacity"] / 3600
    course_c, arriving_kw = [store["start_temperature"]], 0.0 if lag_h else heat_kw
    for demand_kwh in store["draw_off_demand"]:
        course_c.append(course_c[-1] + (arriving_kw - demand_kwh) / kwh_per_k)
        arriving_kw += (heat_kw - arriving_kw) / max(lag_h, 1)
    assert heat > 0
    assert np.min(course_c[8:]) == pytest.approx(22.0)


@pytest.mark.slow
def test_emhass_keeps_the_limits_and_the_rules_take_over_where_it_finds_no_plan(monkeypatch):
    pytest.importorskip("emhass")
    env, agent = HeatPumpTariffEnv(whole_home=True, home=1000, days=2), Emhass()
    planned = run_episode(env, agent)
    assert planned.feasible
    assert planned.failed_solves == 0

    # No heat pump makes the rooms this hot, so EMHASS answers that the plan is infeasible.
    # A start below the first bound would let it choose the heat that is under way.
    store, too_hot = Rooms.store, {"min_temperatures": [0.0] + [60.0] * 15}
    monkeypatch.setattr(Rooms, "store", lambda *given: store(*given) | too_hot)
    env = HeatPumpTariffEnv(whole_home=True, home=1000, days=1)
    failed = run_episode(env, agent)
    assert failed.failed_solves == failed.steps
    assert failed.score_eur == pytest.approx(run_episode(env, HomeRules()).score_eur)
