"""The planner for a whole home, and its simplex method."""

import math

import numpy as np
import pytest
from heatpump_tariff.agents import Controller, HomeRules, WholeHomeMPC, install, load_controller, run_episode
from heatpump_tariff.agents.solvers.simplex import begin_cost, bend_cost, new_programme, solve
from heatpump_tariff.envs import Battery, Car, Contract, GeneratedLoad, HeatPumpTariffEnv, InputError

from .highs import Highs, cost, planned_programmes

HOURS = np.arange(35_040) % 96 / 4
ON_OFF_HOME = 1019


def make(home=1003, **arguments):
    return HeatPumpTariffEnv(
        whole_home=True, home=home, **{"days": 7, "car": Car(), "battery": Battery()} | arguments
    )


def priced(from_h, to_h, eur_per_kwh, capacity_eur_per_kw=4.5):
    prices = np.where((from_h <= HOURS) & (to_h > HOURS), eur_per_kwh, 0.25)
    return Contract("own", series_eur_per_kwh=prices, capacity_eur_per_kw=capacity_eur_per_kw)


def planned(env):
    outcome = run_episode(env, WholeHomeMPC())
    assert outcome.failed_solves == 0
    return outcome, env.trace()


def test_the_simplex_method_pays_for_a_limit_that_it_cannot_keep():
    # Two sources of at most 1 and 2, at 1 and 3 a unit. What they lack of 2 or of 5 costs 10 a unit.
    for wanted, best in ((2.0, [1, 1, 2]), (5.0, [1, 2, 3])):
        programme = new_programme(2, 1)
        programme.matrix[0, :2] = 1.0
        for column, (most, price) in enumerate([(1.0, 1.0), (2.0, 3.0)]):
            begin_cost(programme, column, -math.inf)
            bend_cost(programme, column, 0.0, price)
            bend_cost(programme, column, most, math.inf)
        begin_cost(programme, 2, -10.0)
        bend_cost(programme, 2, wanted, 0.0)
        assert solve(programme) and programme.values == pytest.approx(best)


def test_its_plans_cost_what_those_of_highs_cost():
    programmes = list(planned_programmes(48))
    highs = Highs(programmes)
    for programme in programmes:
        highs.pose(programme)
        highs.run()
        ours = programme.values[: len(programme.prices)]
        assert cost(programme, ours) == pytest.approx(cost(programme, highs.answer()), abs=1e-4)


def test_it_keeps_the_limits_and_costs_less_than_the_rules():
    envs = [HeatPumpTariffEnv(whole_home=True, home=home) for home in range(1000, 1012)]
    plans, ruled = [planned(env)[0] for env in envs], [run_episode(env, HomeRules()) for env in envs]
    assert np.mean([one.feasible for one in plans]) >= 0.9
    assert sum(one.score_eur for one in plans) < 0.98 * sum(one.score_eur for one in ruled)


def test_the_compiled_loop_steps_and_a_saved_file_give_one_score(tmp_path):
    env, agent = make(days=3), WholeHomeMPC(water_c=47)
    Controller("whole-home-mpc", {"water_c": 47}).for_env(env).save(tmp_path / "saved.json")
    saved = load_controller(tmp_path / "saved.json").build()
    runs = run_episode(env, agent), run_episode(env, agent, compiled=False), run_episode(env, saved)
    assert agent.is_compiled and len({outcome.score_eur for outcome in runs}) == 1


def test_at_negative_prices_it_fills_the_battery_and_warms_the_rooms_within_their_band():
    env = make(contract=priced(11, 15, -0.5, capacity_eur_per_kw=0))
    outcome, trace = planned(env)
    at_three = np.s_[15 * 4 - 1 :: 96]
    assert trace.battery_kwh[at_three].min() > 0.95 * env.site.battery.capacity_kwh
    assert trace.heating_kw[trace.price_eur_per_kwh < 0].mean() > 2 * trace.heating_kw.mean()
    assert outcome.feasible and trace.temperature_c.max() < env.site.comfort_band_c[1]


def test_it_takes_next_to_nothing_from_the_grid_in_a_spike():
    outcome, trace = planned(make(contract=priced(17, 20, 4.0)))
    is_spike = trace.price_eur_per_kwh > 1
    assert outcome.feasible and trace.power_kw[is_spike].mean() < 0.1
    outcome, trace = planned(make(contract=priced(17, 20, 4.0), battery=None))
    assert outcome.feasible and trace.heating_kw[is_spike].mean() < 0.2 * trace.heating_kw.mean()


def test_it_keeps_the_limits_through_a_week_at_the_price_of_a_spike():
    assert planned(make(contract=priced(0, 24, 4.0)))[0].feasible


def test_it_warms_a_cold_house_at_once():
    env, agent = make(), WholeHomeMPC()
    observation, _ = env.reset(seed=0)
    for _ in range(2 * 96):
        observation, *_ = env.step(env.site.as_installed())
    install(agent, env)
    for _ in range(5 * 96):
        observation, *_ = env.step(agent.act(observation))
    trace, lowest_c = env.trace(), env.site.widest_band_c[0]
    assert trace.temperature_c[2 * 96] < lowest_c and trace.modulation[2 * 96 :][:24].mean() > 0.7
    assert trace.temperature_c[-96:].mean() > env.site.comfort_band_c[0] and agent.failed_solves == 0


def test_the_capacity_charge_makes_it_charge_the_car_under_a_lower_peak():
    car = Car(charger_kw=11, early_share=0)
    free, charged = (
        planned(make(days=28, car=car, battery=None, contract=priced(1, 3, 0.24, rate)))[0]
        for rate in (0, 4.5)
    )
    assert free.peak_kw > 11 and charged.peak_kw < 7
    assert free.missing_charge_kwh < 0.5 and charged.missing_charge_kwh < 0.5


def test_a_battery_shaves_the_households_own_peak():
    env = make(days=28, car=None, load=GeneratedLoad(3, annual_kwh=4500))
    outcome, trace = planned(env)
    load_kw = trace.power_kw - trace.heating_kw - trace.hot_water_kw - trace.battery_kw
    assert outcome.peak_kw < load_kw.max() - 0.5


@pytest.mark.parametrize(
    "arguments",
    [
        {"tank": None},
        {"car": None, "battery": None},
        {"tank": None, "car": None, "battery": None, "load": None},
        {"home": ON_OFF_HOME},
        {"forecast_steps": 1},
        {"forecast_steps": 200},
        {"month": "july", "home": 1009},
    ],
    ids=str,
)
def test_it_keeps_the_limits_in_other_homes(arguments):
    assert planned(make(**arguments))[0].feasible


def test_devices_that_cannot_be_read_look_after_themselves():
    env, agent = make(), WholeHomeMPC()
    observation, _ = env.reset(seed=0)
    install(agent, env)
    for step in range(env.planned_steps):
        if step < 2 or 96 <= step < 4 * 96:
            observation[:] = np.nan
        observation, *_ = env.step(agent.act(observation))
    assert env.report().cold_water_kwh < 1 and env.report().missing_charge_kwh < 1
    assert agent._failed_plans() == 0


def test_it_refuses_a_home_without_devices():
    with pytest.raises(InputError, match="Use WholeHome-v0"):
        run_episode(HeatPumpTariffEnv(context=True, days=1), WholeHomeMPC())
