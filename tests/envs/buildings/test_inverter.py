from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.benchmarks.studies import monitored
from heatpump_tariff.benchmarks.studies.replay import replay
from heatpump_tariff.envs import load_house, load_weather, split_observation
from heatpump_tariff.envs.buildings.twin.physics import MEAN_SUPPLY

HOUSE = load_house("semi-detached-renovated-radiators")


def house_in(outdoor_c, dew_gap_k=10.0, meter="all", **pump):
    """Two days of dark, constant weather."""
    constant = {"outdoor_c": outdoor_c, "dew_point_c": outdoor_c - dew_gap_k}
    constant |= dict.fromkeys(("global_w_m2", "direct_normal_w_m2", "diffuse_w_m2"), 0.0)
    weather = replace(
        load_weather("brussels"), **{name: np.full(8760, value) for name, value in constant.items()}
    )
    house = replace(HOUSE, heat_pump=replace(HOUSE.heat_pump, **pump))
    env = gym.make("HeatPumpTariff-v0", house=house, weather=weather, days=2, meter=meter).unwrapped
    env.reset(seed=0)
    return env


def states(env, speeds):
    return replay(env.episode, speeds)[1]


def steady_cop(env, speed):
    last = states(env, [speed] * 24)[-1]
    return last["condenser_w"] / (last["compressor_w"] + last["auxiliary_w"])


def test_efficiency_is_carnots_share_between_water_and_air():
    last = states(house_in(7.0), [0.5] * 24)[-1]
    flow_c = last["temperatures_c"][MEAN_SUPPLY]
    carnot = (flow_c + 2 + 273.15) / (flow_c + 2 - (7 - 6))
    assert last["condenser_w"] / last["compressor_w"] == pytest.approx(0.48 * carnot, rel=1e-3)


def test_mild_air_and_slow_running_are_more_efficient():
    mild = house_in(7.0)
    assert (
        steady_cop(mild, 0.3)
        > steady_cop(mild, 0.6)
        > steady_cop(mild, 0.9)
        > steady_cop(house_in(-7.0), 0.9)
    )


def test_capacity_falls_in_the_cold():
    heat_kw = [
        states(house_in(air_c, backup_kw=0), [0.0] * 12 + [1.0])[-2]["condenser_w"] / 1000
        for air_c in (7, -8)
    ]
    assert heat_kw[0] == pytest.approx(HOUSE.heat_pump.rated_kw, rel=0.05)
    assert heat_kw[1] / heat_kw[0] == pytest.approx(1 - 15 * 0.02, rel=0.05)


def test_less_than_the_lowest_speed_runs_at_it_and_is_shown_so():
    slow, lowest = (house_in(5.0).step(speed) for speed in (0.05, HOUSE.heat_pump.lowest_speed))
    assert slow[4] == lowest[4]
    assert split_observation(slow[0]).last_action == pytest.approx(HOUSE.heat_pump.lowest_speed)


def test_standby_is_all_that_a_resting_unit_draws():
    assert house_in(5.0).step(0.0)[4]["power_kw"] == pytest.approx(0.015)
    assert house_in(5.0, meter="compressor").step(0.0)[4]["power_kw"] == 0


def test_a_start_loses_its_lags_worth_of_heat_once():
    heat_w = states(house_in(7.0), [0.0] * 12 + [0.4])["condenser_w"][-3:]
    assert heat_w / heat_w[-1] == pytest.approx([1 - 140 / 300, 1, 1])


@pytest.mark.parametrize(("outdoor_c", "share"), [(1.0, 0.06), (10.0, 0.0), (-10.0, 0.0)])
def test_defrosting_takes_heat_in_damp_air_near_freezing(outdoor_c, share):
    damp, dry = (
        states(house_in(outdoor_c, gap_k), [0.0] * 12 + [0.3])[-1]["condenser_w"] for gap_k in (0, 10)
    )
    assert 1 - damp / dry == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize("meter", ["all", "compressor"])
@pytest.mark.parametrize(("outdoor_c", "speed", "backup_kw"), [(-5.0, 1.0, 3), (-5.0, 0.9, 0), (5.0, 1.0, 0)])
def test_the_backup_heater_joins_after_an_hour_flat_out_in_the_cold(meter, outdoor_c, speed, backup_kw):
    env = house_in(outdoor_c, meter=meter, hottest_flow_c=80)
    power_kw = [env.step(value)[4]["power_kw"] for value in [0.0] + [speed] * 5]
    assert power_kw[-1] - power_kw[-2] == pytest.approx(backup_kw, abs=0.4)
    assert power_kw[-2] - power_kw[-3] < 0.4


def test_the_water_never_passes_the_hottest_flow():
    flow_c = states(house_in(10.0, rated_kw=25), [1.0] * 96)["temperatures_c"][:, MEAN_SUPPLY]
    assert flow_c.max() == pytest.approx(HOUSE.heat_pump.hottest_flow_c, abs=0.2)


@pytest.mark.slow
def test_drawn_homes_run_like_monitored_systems(homes_data):
    theirs, ours = monitored.theirs(homes_data), monitored.ours(24).median()
    for figure in monitored.FIGURES:
        assert theirs[figure].quantile(0.1) <= ours[figure] <= theirs[figure].quantile(0.9), figure
    assert 1 <= ours["Defrosting, % of heat"] <= 2
