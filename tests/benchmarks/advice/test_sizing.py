import numpy as np
import pytest
from heatpump_tariff.benchmarks.advice.household import sizing
from heatpump_tariff.benchmarks.advice.household.simulation import CURVE, Simulation
from heatpump_tariff.benchmarks.advice.household.use import use_of
from heatpump_tariff.benchmarks.advice.household.years import years_of
from heatpump_tariff.benchmarks.studies.replay import replay
from heatpump_tariff.envs import InputError, load_contract, load_house

from .households import household


@pytest.fixture(scope="module")
def years():
    return years_of(home := household(), use_of(home), 1)


@pytest.mark.parametrize(
    ("keys", "heat_kwh"),
    [
        ({"gas_kwh": 20_000, "house": "detached", "heat_pump_kw": 10}, 0.85 * 20_000 - 2.5 * 900),
        (
            {"heat_kwh": 4000, "house": "terraced", "built": 2015, "heating": "floor", "temperature_c": 18},
            4000,
        ),
    ],
)
def test_the_house_needs_the_stated_heat(years, keys, heat_kwh):
    found = sizing.size_house(household(**keys), *years)
    tuning, judged = (Simulation(found.dwelling, load_contract("fixed-2026"), some) for some in years)
    (year,) = judged.run(tuning.matched(CURVE).controller)
    history = replay(judged.envs[0].episode, year.trace.modulation)[1]
    assert np.mean(history["condenser_w"]) * 8.76 == pytest.approx(heat_kwh, rel=0.03)
    assert found.questions == [] and found.heat_kwh == pytest.approx(heat_kwh, rel=0.005)
    assert year.coldest_tenth_c == pytest.approx(keys.get("temperature_c", 20.5) - 0.5, abs=0.2)


@pytest.mark.parametrize(
    ("keys", "least_kwh", "most_kwh"),
    [
        ({"built": 2022, "renovation": "none", "heating": "floor", "temperature_c": 21}, 4000, 8000),
        ({}, 0.85 * 13_000 - 2250, 0.85 * 17_000 - 2250),  # Flemish homes average 14,000 kWh of gas
    ],
)
def test_without_a_figure_a_house_uses_what_real_ones_do(years, keys, least_kwh, most_kwh):
    assert least_kwh < sizing.size_house(household(**keys), *years).heat_kwh < most_kwh


def test_an_old_house_has_hotter_radiators_and_its_ordinary_use_is_not_questioned(years):
    found = sizing.size_house(
        household(house="detached", built=1965, renovation="none", gas_kwh=28_000), *years
    )
    assert found.questions == [] and found.dwelling.house.emitter.design_flow_c == 58


def test_a_heat_pumps_yearly_use_or_a_house_file_sets_the_house(years, tmp_path):
    assert sizing.size_house(household(heat_pump_kwh=3000), *years).heat_pump_kwh == pytest.approx(
        3000, abs=15
    )
    (path := tmp_path / "house.toml").write_text('base = "terraced-recent-floor"')
    house = sizing.size_house(household(house_file=path), *years).dwelling.house
    assert house.fabric == load_house("terraced-recent-floor").fabric
    with pytest.raises(InputError, match="Leave out built"):
        sizing.size_house(household(house_file=path, built=1990), *years)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "question"),
    [
        ({"heat_kwh": 4000, "built": 1930, "renovation": "none"}, "Is your yearly use right?"),
        ({"heat_kwh": 25_000, "house": "terraced", "renovation": "full"}, "Is your yearly use right?"),
        ({"heat_pump_kw": 4}, "Is the heat pump's size right?"),
        (
            {"house": "detached", "built": 1930, "heat_kwh": 42_000, "renovation": "none"},
            "Is the house ready for a heat pump?",
        ),
    ],
)
def test_an_unlikely_figure_is_questioned(years, keys, question):
    assert sizing.size_house(household(**keys), *years).questions[0].startswith(question)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gas_kwh": 1400}, "cubic metre"),
        ({"heat_pump_kw": 2}, "not its electric power"),
        ({"heat_kwh": 150_000, "temperature_c": 16}, "No simulated house"),
    ],
)
def test_an_impossible_figure_is_refused(years, keys, message):
    with pytest.raises(InputError, match=message):
        sizing.size_house(household(**keys), *years)
