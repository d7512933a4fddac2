from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.benchmarks.studies import nine_states
from heatpump_tariff.benchmarks.studies.replay import replay
from heatpump_tariff.envs import HOUSE_NAMES, HeatPump, load_house
from heatpump_tariff.envs.buildings.boptest_house import BOPTEST_HOUSE
from heatpump_tariff.envs.buildings.twin import network, stepping
from heatpump_tariff.envs.buildings.twin.physics import FIRST_NODE, SUBSTEP_S, discretise, transition
from heatpump_tariff.envs.buildings.twin.scroll import scroll_point
from heatpump_tariff.envs.devices.heat_pump import is_running
from heatpump_tariff.envs.simulation.step import step_twin

ID = "HeatPumpTariff-v0"
BELGIAN = HOUSE_NAMES[1:]


def scroll(*point):
    return scroll_point(discretise(BOPTEST_HOUSE)[0], *point, 1e-12)


@pytest.mark.parametrize(
    ("outdoor_c", "supply_c", "modulation", "power_w", "heat_w"),
    [(0.0, 32.0, 1.0, 3056, 10239), (5.0, 28.0, 0.5, 2109, 7177), (5.0, 25.0, 0.2, 1491, 3693)],
)
def test_the_heat_pump_meets_the_librarys_check_points(outdoor_c, supply_c, modulation, power_w, heat_w):
    assert scroll(modulation, outdoor_c, supply_c) == pytest.approx((power_w, heat_w), rel=0.01)


def test_its_nameplate_is_what_it_gives():
    assert scroll(1.0, 7.0, 35.0)[1] == pytest.approx(1000 * BOPTEST_HOUSE.heat_pump.rated_kw, rel=0.01)


@pytest.mark.parametrize(("outdoor_c", "supply_c"), [(5.0, 70.0), (-30.0, 30.0), (40.0, 20.0)])
def test_the_protection_stops_the_compressor(outdoor_c, supply_c):
    assert scroll(0.5, outdoor_c, supply_c) == (0, 0)


def test_the_compressor_switches_with_hysteresis():
    assert [is_running(0.007, was) for was in (False, True)] == [False, True]
    assert is_running(0.011, False) and not is_running(0.004, True)


@pytest.mark.parametrize("pump_on", [False, True])
@pytest.mark.parametrize("name", HOUSE_NAMES)
def test_a_house_at_the_outdoor_temperature_stays_there(name, pump_on):
    built = network.assemble(load_house(name), pump_on)
    is_temperature = [True] * len(built.capacities_j_k) + [name.endswith("_c") for name in built.inputs]
    assert 7.0 * np.array(is_temperature) @ transition(built, SUBSTEP_S) == pytest.approx(7.0, abs=1e-9)


@pytest.mark.parametrize("pump_on", [False, True])
def test_heat_that_enters_boptests_house_is_all_stored(pump_on):
    built = network.assemble(BOPTEST_HOUSE, pump_on)
    watts = np.array(list(built.capacities_j_k.values())) @ built.rates_per_s()[: len(built.capacities_j_k)]
    stored = dict(zip((*built.capacities_j_k, *built.inputs), watts, strict=True))
    assert stored["water_heating_w"] == pytest.approx(1)
    assert [stored["beam_sun_w"], stored["diffuse_sun_w"]] == pytest.approx([1, 1], abs=1e-3)
    for inner in ("supply", "pipe", network.FLOOR_HEATING_NODE, *map(network.extra_convection, built.faces)):
        assert stored[inner] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", BELGIAN)
def test_the_kernel_conserves_energy(name):
    env = gym.make(ID, house=name, start_day=40, days=2).unwrapped
    env.reset(seed=0)
    speeds = np.repeat(np.random.default_rng(0).uniform(-0.5, 1, 24).clip(0), 8)
    first, history, boundary, occupied = replay(env.episode, speeds)
    house = env.episode.house
    fabric, capacities = house.fabric, network.assemble(house, False).capacities_j_k
    course_c = np.vstack([first["temperatures_c"], history["temperatures_c"]])[:, FIRST_NODE:]
    mean_c = dict(zip(capacities, (course_c[1:] + course_c[:-1]).T / 2, strict=False))
    weather = dict(zip(network.LUMPED_INPUTS, boundary.T.astype(float), strict=False))
    heating_w = history["condenser_w"] + house.heat_pump.pump_w * history["running"]
    sun_w = np.array(fabric.apertures_m2) @ [weather[facade] for facade in network.FACADE_INPUTS]
    lost_w = (
        fabric.air_outdoors_w_k * (mean_c["air"] - weather["outdoor_c"])
        + fabric.walls_outdoors_w_k * (mean_c["walls"] - weather["outdoor_c"])
        + fabric.floor_ground_w_k * (mean_c["floor"] - weather["ground_c"])
    )
    gained_w = heating_w + sun_w + fabric.appliances_w + fabric.occupants_w * occupied - lost_w
    stored_j = list(capacities.values()) @ (course_c[-1] - course_c[0])[: len(capacities)]
    assert stored_j == pytest.approx(gained_w.sum() * SUBSTEP_S, abs=1e-4 * heating_w.sum() * SUBSTEP_S)


@pytest.mark.parametrize("name", BELGIAN)
def test_a_built_in_house_follows_its_nine_state_model(name, homes_data):
    assert abs(nine_states.demand_error(homes_data, name)) < 0.05
    assert nine_states.temperature_error_k(homes_data, name) < 0.4


def test_another_house_compiles_nothing():
    def bill_eur(house):
        env = gym.make(ID, house=house, days=1)
        env.reset(seed=0)
        return [env.step(0.5)[4] for _ in range(96)][-1]["report"]["bill_eur"]

    first_eur = bill_eur("boptest")
    compiled = [list(kernel.compiled) for kernel in (step_twin, stepping.warm_up)]
    leaky = replace(BOPTEST_HOUSE, fabric=replace(BOPTEST_HOUSE.fabric, infiltration_w_k=200.0))
    inverter = replace(BOPTEST_HOUSE, heat_pump=HeatPump(rated_kw=12))
    assert len({first_eur, *map(bill_eur, (leaky, inverter, "terraced-recent-floor"))}) == 4
    assert [list(kernel.compiled) for kernel in (step_twin, stepping.warm_up)] == compiled
