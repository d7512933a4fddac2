"""The kernels that use lanes give the lines of NumPy in their docstrings."""

import numpy as np
import pytest
from heatpump_tariff.envs import HOUSE_NAMES, load_house
from heatpump_tariff.envs.buildings.twin import physics as twin
from heatpump_tariff.envs.buildings.twin.network import assemble, extra_convection_w
from heatpump_tariff.envs.buildings.twin.stepping import heat_water, spread_heat
from heatpump_tariff.envs.core.arrays import new_records

pytestmark = [pytest.mark.parametrize("name", HOUSE_NAMES[:2]), pytest.mark.parametrize("pump_on", [0, 1])]


def somewhere(name):
    """A house's state with random temperatures, on the knots of the convection table, and its physics."""
    state, physics = new_records(twin.STATE)[0], twin.discretise(load_house(name))[0]
    count = twin.FIRST_NODE + physics["node_count"]
    state["temperatures_c"][:count] = np.random.default_rng(0).integers(10 * 16, 30 * 16, count) / 16
    return state, physics


@pytest.mark.parametrize("occupied", [0.0, 1.0])
def test_spreading_heat(name, pump_on, occupied):
    state, physics = somewhere(name)
    weather = np.random.default_rng(1).uniform(-5, 90, twin.WEATHER_INPUTS).astype(np.float32)
    weather[2] = 0  # the kernel skips such a column
    before_c, extra_w = state["temperatures_c"].copy(), np.zeros(twin.MAX_FACES)
    for at, face in enumerate(assemble(load_house(name), False).faces):
        extra_w[at] = extra_convection_w(face, before_c[physics["face_nodes"][at]] - before_c[twin.AIR])
    after_c = (
        before_c[twin.FIRST_NODE :] @ physics["from_nodes"][pump_on]
        + weather @ physics["from_weather"][pump_on]
        + occupied * physics["from_occupants"][pump_on]
        + extra_w @ physics["from_convection"][pump_on]
    )
    spread_heat(state, physics, weather, occupied, pump_on)
    assert state["temperatures_c"] == pytest.approx(after_c, rel=1e-12)


def test_heating_the_water(name, pump_on):
    state, physics = somewhere(name)
    after_c = state["temperatures_c"] + 4321.0 * physics["from_water"][pump_on]
    heat_water(state, physics, 4321.0, pump_on)
    assert state["temperatures_c"].tolist() == after_c.tolist()
