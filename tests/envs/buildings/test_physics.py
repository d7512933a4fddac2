import numpy as np
import pytest
from heatpump_tariff.envs.buildings.twin import network
from heatpump_tariff.envs.buildings.twin.heat_pump import is_running, operating_point


@pytest.mark.parametrize(
    ("outdoor_c", "supply_c", "modulation", "power_w", "heat_w"),
    [(0.0, 32.0, 1.0, 3056, 10239), (5.0, 28.0, 0.5, 2109, 7177), (5.0, 25.0, 0.2, 1491, 3693)],
)
def test_the_heat_pump_meets_the_librarys_check_points(outdoor_c, supply_c, modulation, power_w, heat_w):
    assert operating_point(modulation, outdoor_c, supply_c, 1e-12) == pytest.approx(
        (power_w, heat_w), rel=0.01
    )


@pytest.mark.parametrize(("outdoor_c", "supply_c"), [(5.0, 70.0), (-30.0, 30.0), (40.0, 20.0)])
def test_the_protection_stops_the_compressor(outdoor_c, supply_c):
    assert operating_point(0.5, outdoor_c, supply_c, 1e-12) == (0, 0)


def test_the_compressor_switches_with_hysteresis():
    assert [is_running(0.007, was) for was in (False, True)] == [False, True]
    assert is_running(0.011, False) and not is_running(0.004, True)


@pytest.mark.parametrize("pump_on", [False, True])
def test_a_house_at_the_outdoor_temperature_stays_there(pump_on):
    is_temperature = [name in network.NODES or name.endswith("_c") for name in network.SOURCES]
    assert 7.0 * np.array(is_temperature) @ network.transition(pump_on) == pytest.approx(7.0, abs=1e-9)


@pytest.mark.parametrize("pump_on", [False, True])
def test_heat_that_enters_the_network_is_all_stored(pump_on):
    built = network.assemble(pump_on)
    watts = np.array(list(built.capacities_j_k.values())) @ built.rates_per_s()[: len(network.NODES)]
    stored = dict(zip(network.SOURCES, watts, strict=True))
    assert stored["water_heating_w"] == pytest.approx(1)
    assert [stored["beam_sun_w"], stored["diffuse_sun_w"]] == pytest.approx([1, 1], abs=1e-3)
    for inner in ("supply", "pipe", network.FLOOR_HEATING_NODE, *network.EXTRA_CONVECTION):
        assert stored[inner] == pytest.approx(0, abs=1e-9)
