"""From a household's file to its contracts, its other use and its years."""

import re
import tomllib

import numpy as np
import pytest
from heatpump_tariff.benchmarks.advice.household.facts import KEYS
from heatpump_tariff.benchmarks.advice.household.offers import contracts_of
from heatpump_tariff.benchmarks.advice.household.typed import with_quotes
from heatpump_tariff.benchmarks.advice.household.use import use_of
from heatpump_tariff.benchmarks.advice.household.years import winter_eur_per_mwh, years_of
from heatpump_tariff.envs import InputError, load_contract, load_weather

from .households import EXAMPLE, TIMES, household, year_file

WEATHER = load_weather("brussels")
HEATING_KW = np.maximum(15 - WEATHER.outdoor_c.repeat(4), 0) * 0.05 * ~TIMES.month.isin([6, 7, 8])


def use_kw(**keys):
    return use_of(household(**keys)).power_kw(WEATHER, 7)


def test_the_examples_comments_are_valid_too_and_every_key_is_explained():
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", EXAMPLE.read_text(encoding="utf-8"))
    home = household(**tomllib.loads(text))
    assert home.car_hour == 22 and home.meter["includes"] == []
    assert [one.name for one in contracts_of(home, ["fixed-2026"])[0]] == ["Fixed", "My supplier"]
    docs = (EXAMPLE.parents[2] / "docs" / "advice.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if not re.search(rf"`\[*{key}\]*`|\b{key} =|#.* {key}\b", docs + text)] == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gas_kw": 1}, "Did you mean 'gas_kwh'"),
        ({"gas_kwh": 9000, "heat_kwh": 9000}, "not both"),
        ({"gas_kwh": "1300 m3"}, "in the unit"),
        ({"gas_kwh": "120.000"}, "may be 120 or 120000"),
        ({"car_kwh": 2.5}, "thousands.*2500"),
        ({"hot_water_kwh": 1.2}, "thousands.*1200"),
        ({"offers": [{"energy_ct": "€ 15"}]}, "in the unit"),
        ({"offers": [{"energy_ct": 9, "all_in": True}]}, "less than the charges"),
        ({"offers": [{"energy_ct": 15, "monthly": True}]}, "markup_ct and market_factor"),
        ({"offers": [{"markup_ct": 1, "market_factor": 0.102}]}, "1.02 x 1.06"),
        ({"offers": [{"markup_ct": 1, "injection_ct": 3, "injection_factor": 1}]}, "For solar power"),
        ({"contract": "Fixd"}, "present contract"),
        ({"gas_kwh": 14.0}, "thousands.*14000"),
        ({"solar_kw": 4000}, "not in W"),
        ({"car_kwh": 15_000}, "kilometres"),
        ({"car_kw": 11}, "needs car_kwh"),
        ({"market_eur_per_mwh": 0.11}, "110 EUR/MWh"),
        ({"house": "flat"}, "terraced"),
        ({"built": 78}, "year of construction"),
        ({"at_home": "sometimes"}, "commuters"),
        ({"gas_heats_water": "partly"}, "true or false"),
        ({"name": "two\nlines"}, "one line"),
        ({"meter": "fluvius.csv"}, r"heading \[meter\]"),
        ({"meter": {"file": "a.csv", "solar_kw": 3}}, "above the first heading"),
        ({"meter": {"file": "a.csv"}, "other_use_kwh": 3000}, "not both"),
        ({"meter": {"file": "a.csv", "includes": ["heatpump"]}}, "Did you mean 'heat-pump'"),
        ({"meter": {}}, "must name a file"),
        ({"offers": {"energy_ct": 15}}, "double brackets"),
        ({"offers": [{"energy_ct": 0.15}]}, "Entry 1 .* from 2 to 100"),
        ({"offers": [{"day_ct": 15}]}, "day_ct and night_ct"),
        ({"offers": [{"energy_ct": 15, "market_factor": 1.1}]}, "day_ct and night_ct"),
        ({"offers": [{"name": "Fixed", "energy_ct": 15}]}, "twice"),
        ({"years": [{"name": "empty"}]}, "weather, prices or both"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_a_wrong_figure_is_refused_with_its_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        home = household(**keys)
        contracts_of(home, ["fixed-2026"])
        years_of(home, use_of(home), None)


@pytest.mark.parametrize(
    ("code", "card"),
    [
        ("fixed-2026", {"energy_ct": 18.938, "injection_ct": 3.217, "fee_eur_per_year": 69}),
        ("day-night-2026", {"day_ct": 20.197, "night_ct": 17.176}),
        ("dynamic-2026", {"markup_ct": 1.06 * 0.8702}),
        ("variable-2026", {"markup_ct": 1.06 * 3.237, "monthly": True}),
    ],
)
def test_an_offer_copied_from_a_card_equals_the_built_in_contract(code, card):
    (standard, own), _, filled, _ = contracts_of(household(grid_area="West", offers=[card]), [code])
    assert standard.sha256 == load_contract(f"{code}-08:west").sha256
    assert own.prices_eur_per_kwh() == pytest.approx(standard.prices_eur_per_kwh())
    assert own.fixed_eur == standard.fixed_eur and own.capacity_eur_per_kw == pytest.approx(60.53 / 12)
    assert bool(filled) == ("fee_eur_per_year" not in card)


def test_figures_are_read_as_people_type_them():
    text = """
        name = "a = 1,5"  # b = 2,5
        house = halfopen bebouwing
        gas_kwh = 14.000 kWh
        other_use_kwh = "3.200"
        temperature_c = 20,5 °C  # by day
        car_kwh = 2 500
        car_kw = 3,7
        car_hour = 22u30
        hot_water_hour = 13:15
        [[offers]]
        energy_ct = 16,535 ct/kWh
        fee_eur_per_year = € 60
    """
    home = household(**tomllib.loads(with_quotes(text.replace("\n", "\r\n"))))
    assert (home.name, home.house, home.gas_kwh, home.other_use_kwh) == (
        "a = 1,5",
        "semi-detached",
        14e3,
        3200,
    )
    assert (home.temperature_c, home.car_kwh, home.car_kw) == (20.5, 2500, 3.7)
    assert (home.car_hour, home.hot_water_hour) == (22.5, 13.25)
    plain = household(offers=[{"energy_ct": 16.535, "fee_eur_per_year": 60}])
    assert contracts_of(home, []) == contracts_of(plain, [])


@pytest.mark.parametrize(
    ("card", "question"),
    [
        ({"energy_ct": 34}, "an all-in price?"),
        ({"markup_ct": 13.5}, "an all-in price?"),
        ({"energy_ct": 18.65, "injection_ct": 0.0571}, "For euros, write 5.71"),
        ({"markup_ct": 0.0143}, "For euros, write 1.43"),
        ({"markup_ct": 1.4, "injection_ct": 6.45}, "injection_factor"),
    ],
)
def test_a_price_that_may_mean_something_else_is_questioned(card, question):
    (asked,) = contracts_of(household(offers=[card]), []).questions
    assert question in asked


def test_an_all_in_price_gets_no_charges_and_injection_may_have_a_formula():
    card = {"energy_ct": 34, "all_in": True, "injection_factor": 0.9, "injection_markup_ct": -4}
    (contract,), _, _, questions = contracts_of(household(offers=[card]), [])
    assert contract.prices_eur_per_kwh() == pytest.approx(0.34) and questions == []
    market = contract.market.prices_eur_per_kwh()
    assert np.allclose(contract.injection_prices_eur_per_kwh(), 0.9 * market - 0.04)


def test_hot_water_and_the_car_add_their_energy_at_their_hours():
    plain_kw = use_kw(hot_water_kwh=0)
    water_kw = use_kw(hot_water_kwh=1095, hot_water_hour=23) - plain_kw
    assert water_kw.sum() / 4 == pytest.approx(1095) and set(TIMES.hour[water_kw > 1e-9]) == {23, 0}
    assert (use_kw(hot_water_kwh=0, car_kwh=2000) - plain_kw).sum() / 4 == pytest.approx(2000, abs=1)


@pytest.mark.parametrize("solar_kw", [0, 4])
def test_a_heat_pump_in_the_export_is_asked_about_and_then_left_out(tmp_path, solar_kw):
    real_kw = use_kw(other_use_kwh=2800, solar_kw=solar_kw)
    file = year_file(tmp_path / "meter.csv", "load_kw", real_kw + HEATING_KW)
    with pytest.raises(InputError, match="already contain a heat pump"):
        use_kw(meter={"file": file})
    found_kw = use_kw(solar_kw=solar_kw, meter={"file": file, "includes": ["heat-pump", "hot-water"]})
    assert (found_kw - real_kw).sum() / 4 == pytest.approx(0, abs=0.15 * HEATING_KW.sum() / 4)
    assert "counted twice" in use_of(household(meter={"file": file, "includes": []})).questions[0]


def test_what_an_export_already_holds_is_not_added_again(tmp_path):
    real_kw = use_kw(solar_kw=4, car_kwh=2000)
    meter = {"file": year_file(tmp_path / "meter.csv", "load_kw", real_kw), "includes": ["car", "hot-water"]}
    assert use_kw(solar_kw=4, car_kwh=2000, meter=meter) == pytest.approx(real_kw)
    assert "Is the car new?" in use_of(household(car_kwh=2000, meter={"file": meter["file"]})).questions[0]


def test_an_export_of_less_than_a_year_is_refused():
    with pytest.raises(
        InputError, match=r"1 March.*1 November to 31 December.*twelve whole months.*other_use_kwh"
    ):
        use_kw(meter={"file": EXAMPLE.with_name("household_load.csv")})


def test_the_years_average_the_stated_level_and_the_last_has_a_dear_winter():
    for keys, level in ({}, 110.75), ({"market_eur_per_mwh": 70}, 70):
        tuning, judged = years_of(home := household(**keys), use_of(home), 3)
        assert not {year.weather for year in tuning} & {year.weather for year in judged}
        for years in tuning, judged:
            assert np.mean([year.level_eur_per_mwh for year in years]) == pytest.approx(level)
        *usual, dear = (winter_eur_per_mwh(year.market_eur_per_kwh) for year in judged)
        assert dear > max(usual) + 70 and judged[-1].name == "Year 3, dear winter"


def test_own_prices_keep_their_level(tmp_path):
    home = household(years=[{"prices": year_file(tmp_path / "prices.csv", "price (EUR/MWh)", 60)}])
    assert years_of(home, use_of(home), None)[1][0].market_eur_per_kwh == pytest.approx(0.06)
    with pytest.raises(InputError, match="--years"):
        years_of(home, use_of(home), 3)
