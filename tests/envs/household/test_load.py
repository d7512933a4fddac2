import dataclasses
import hashlib

import numpy as np
import pytest
from heatpump_tariff.benchmarks.studies.load_figures import AT_HOME, comparison
from heatpump_tariff.envs import InputError, load_weather
from heatpump_tariff.envs.household.load import GeneratedLoad, parse_generated_load
from hypothesis import given
from hypothesis import strategies as st

HOUR = np.arange(35_040) % 96 / 4
EVENINGS = (HOUR < 7) | (HOUR >= 20)


def power_kw(load, occupied=AT_HOME, year="year:0"):
    return load.power_kw(load_weather(year), occupied)


def test_generated_loads_resemble_two_metered_ones(homes_data):
    table = comparison(homes_data)
    for name in ("2023", "2024, PV"):
        for figure, metered in table[f"Metered {name}"].items():
            close = pytest.approx(metered, rel=0.15, abs=5 if figure.endswith("kWh") else 0.06)
            assert table[f"Generated {name}"][figure] == close, (name, figure)


@given(st.integers(0, 2**32 - 1), st.floats(500, 20_000), st.floats(0, 24))
def test_the_years_energy_is_met_with_household_peaks(seed, annual_kwh, hours_at_home):
    load_kw = power_kw(GeneratedLoad(seed, annual_kwh), 24 - hours_at_home <= HOUR)
    assert load_kw.sum() / 4 == pytest.approx(annual_kwh, abs=0.5)
    assert 0 < load_kw.min() < load_kw.max() < 20


def test_cooking_waits_for_the_occupants():
    def busiest_hour(load_kw):
        return load_kw.reshape(365, 24, 4).mean(axis=(0, 2)).argmax()

    late_kw = power_kw(GeneratedLoad(3), EVENINGS)
    assert 17 <= busiest_hour(power_kw(GeneratedLoad(3))) < busiest_hour(late_kw) == 20
    assert late_kw[(HOUR >= 9) & (HOUR < 20)].max() < 0.3


@pytest.mark.parametrize("car_kw", [2, 7.4, 22])
def test_a_car_adds_its_energy_at_the_chargers_power(car_kw):
    added_kw = power_kw(GeneratedLoad(3, car=True, car_kw=car_kw), EVENINGS) - power_kw(
        GeneratedLoad(3), EVENINGS
    )
    assert added_kw.sum() / 4 == pytest.approx(2500, abs=0.5)
    assert (added_kw.min(), added_kw.max()) == pytest.approx((0, car_kw), abs=0.002)
    assert set(HOUR[(added_kw > 0.01) & (np.roll(added_kw, 1) < 0.01)]) == {20}


def test_panels_follow_the_years_sun():
    for year in ("year:0", "year:1"):
        made_kw = power_kw(GeneratedLoad(3)) - power_kw(GeneratedLoad(3, pv_kw=4), year=year)
        daily_sun = load_weather(year).global_w_m2.reshape(365, 24).sum(axis=1)
        assert np.corrcoef(made_kw.reshape(365, 96).sum(axis=1), daily_sun)[0, 1] > 0.97
        assert 750 < made_kw.sum() / 4 / 4 < 1000
        assert made_kw.min() == made_kw[HOUR < 3].max() == 0
        assert 12.25 < np.average(HOUR + 0.125, weights=made_kw) < 13  # solar noon is at 12:42


def test_a_load_never_moves():
    load_kw = power_kw(GeneratedLoad(3, car=True, pv_kw=4), EVENINGS)
    assert hashlib.sha256(load_kw.astype("<f8")).hexdigest()[:12] == "691590dd6a76"
    assert not np.array_equal(power_kw(GeneratedLoad(3)), power_kw(GeneratedLoad(4)))


@pytest.mark.parametrize(
    ("text", "load"),
    [
        ("generated:3", GeneratedLoad(3)),
        ("generated:3,car,pv=4", GeneratedLoad(3, car=True, pv_kw=4)),
        ("generated:0, KWH = 2800.5, car_kw=11", GeneratedLoad(0, 2800.5, car=True, car_kw=11)),
    ],
)
def test_texts_and_values_agree(text, load):
    assert len({parse_generated_load(text), parse_generated_load(str(load)), load}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        load.seed = 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generated:", "whole number"),
        ("generated:-1", "whole number"),
        ("generated:99999999999", "seed must be from"),
        ("generated:1,cars", "Did you mean 'car'"),
        ("generated:1,car=no", "car alone"),
        ("generated:1,pv", "needs a number"),
        ("generated:1,pv=4,5", "decimal point"),
        ("generated:1,pv=4000", "pv_kw must be from 0 to 30"),
        ("generated:1,pv=nan", "finite"),
        ("generated:1,pv=1,pv=2", "twice"),
        (3, "not 3"),
    ],
)
def test_wrong_texts_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_generated_load(text)


def test_wrong_arguments_are_refused():
    with pytest.raises(InputError, match="True or False"):
        GeneratedLoad(1, car="no")
    with pytest.raises(InputError, match="35040 steps"):
        power_kw(GeneratedLoad(1), AT_HOME[:96])
