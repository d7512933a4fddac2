import numpy as np
import pytest
from heatpump_tariff.benchmarks.advice.household import sizing
from heatpump_tariff.benchmarks.advice.household.simulation import CURVE, Simulation
from heatpump_tariff.benchmarks.advice.household.use import use_of
from heatpump_tariff.benchmarks.advice.household.years import years_of
from heatpump_tariff.benchmarks.studies.replay import replay
from heatpump_tariff.envs import InputError, load_contract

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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "question"),
    [
        ({"heat_kwh": 4000, "built": 1930, "renovation": "none"}, "Is your yearly use right?"),
        ({"heat_kwh": 25_000, "house": "terraced", "renovation": "full"}, "Is your yearly use right?"),
        ({"heat_pump_kw": 5}, "Is the heat pump's size right?"),
        ({"house": "detached", "renovation": "none"}, "Is the house ready for a heat pump?"),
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
