"""The steps, in cases whose answer is known by reasoning."""

from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.agents import load_controller
from heatpump_tariff.benchmarks.advice.household.meter import BatteryRule, Tariff
from heatpump_tariff.benchmarks.advice.household.use import hot_water_kw
from heatpump_tariff.envs import Contract, load_contract

from .households import TIMES, quick_advice, year_file

EVENINGS_KW = 0.5 + 5.0 * ((TIMES.hour == 18) & (TIMES.minute == 0))
WITH_CAR = {"gas_kwh": 10_000, "car_kwh": 3500, "car_kw": 11, "solar_kw": 3, "contract": "dag/nacht"}


def battery_saves_eur(contract, meter_kw):
    tariff = Tariff.of(contract)
    with_kw = BatteryRule.chosen(8, [(tariff, meter_kw)]).meter_kw(tariff, meter_kw)
    return (tariff.monthly_eur(meter_kw) - tariff.monthly_eur(with_kw)).sum()


def test_a_battery_saves_nothing_on_a_flat_price_without_panels_or_a_peak_charge():
    standby_eur = 0.013 * 8760 * 0.3
    saved_eur = battery_saves_eur(Contract("flat", rate_eur_per_kwh=0.3), EVENINGS_KW)
    assert saved_eur == pytest.approx(-standby_eur, abs=0.01)


def test_a_battery_caps_peaks_and_stores_the_sun():
    free = Contract("peaks", rate_eur_per_kwh=0, capacity_eur_per_kw=4, minimum_peak_kw=2.5)
    assert battery_saves_eur(free, EVENINGS_KW) == pytest.approx(12 * 4 * (5.5 - 2.5))
    # Each noon gives 4 kWh away. About four fifths come back, less the standby.
    saved_eur = battery_saves_eur(Contract("flat", rate_eur_per_kwh=0.3), 0.5 - 4.5 * (TIMES.hour == 12))
    assert 0.7 < saved_eur / (365 * 4 * 0.3) < 0.85


def test_shifting_load_saves_no_energy_cost_on_a_monthly_variable_contract():
    def gain_eur(name):
        tariff = Tariff.of(replace(load_contract(name), capacity_eur_per_kw=0))
        return (tariff.monthly_eur(hot_water_kw(900, 18)) - tariff.monthly_eur(hot_water_kw(900, 3))).sum()

    assert gain_eur("variable-2026") == pytest.approx(0, abs=1e-9) and gain_eur("dynamic-2026") > 10
    january = TIMES.month == 1
    variable, market = load_contract("variable-2026-08"), load_contract("dynamic-2026").market
    index_eur_per_mwh = 1000 * market.prices_eur_per_kwh()[january].mean()
    card_ct = 1.06 * (0.102 * index_eur_per_mwh + 3.237) + 5.54 + 4.876 + 1.58
    assert np.allclose(variable.prices_eur_per_kwh()[january], card_ct / 100)


def test_a_slower_charger_lowers_the_capacity_charge_by_the_difference_in_power(tmp_path):
    # Whenever the car charges, it meets one of these peaks, beside which the heat pump does not count.
    meter = {"file": year_file(tmp_path / "meter.csv", "load_kw", 20.0), "includes": ["hot-water"]}
    (tmp_path / "house.toml").write_text('base = "terraced-recent-floor"\n[heat_pump]\nbackup_kw = 0')
    keys = {"meter": meter, "car_kwh": 1000, "car_kw": 11, "house_file": tmp_path / "house.toml"}
    peaks = Contract("peaks", rate_eur_per_kwh=0, capacity_eur_per_kw=4)
    advice = quick_advice(tmp_path, keys, contracts=[peaks])
    (step,) = (one for one in advice.steps if one.kind == "car")
    assert step.settings["car_kw"] == 2.3
    # The heat pump adds to both peaks, in hours that differ a little.
    assert step.mean_eur == pytest.approx(12 * 4 * (11 - 2.3), rel=0.05)
    tariff, session = Tariff.of(peaks), (TIMES.hour == 18) & (TIMES.minute == 0)
    fast_eur, slow_eur = (tariff.monthly_eur(EVENINGS_KW + kw * session).sum() for kw in (11, 3.7))
    assert fast_eur - slow_eur == pytest.approx(12 * 4 * 7.3)


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    return quick_advice(
        tmp_path_factory.mktemp("steps"), WITH_CAR, contracts=["dynamic-2026", "day-night-2026"]
    )


def test_a_home_that_takes_the_free_steps_gets_the_promised_bill(advice, tmp_path):
    free = {step.kind: step for step in advice.steps if step.is_free}
    means_eur = [step.mean_eur for step in free.values()]
    assert means_eur == sorted(means_eur, reverse=True) and free["car"].mean_eur > 300
    assert free["contract"].settings == {"old": "Day/night", "new": "Dynamic"}
    timers = {key: free["car"].settings[key] for key in ("car_kw", "car_hour", "car_kwh")}
    keys = WITH_CAR | timers | dict(free["hot_water"].settings) | {"contract": "Dynamic"}
    after = quick_advice(tmp_path, keys, contracts=["dynamic-2026"])
    assert advice.option("Day/night").mean() - sum(means_eur) == pytest.approx(
        after.ranking()[0].mean(), abs=0.01
    )
    assert not any(step.is_change for step in after.steps if step.is_free)
    assert load_controller(advice.controller_file).agent == "thermostat"


def test_the_quantities_and_prices_give_the_bill_by_hand(advice):
    option = advice.option("Day/night")
    rates, (year,) = option.rates(), option.years
    energy_ct = year["energy_kwh"] * rates["offtake_ct_per_kwh"] - year["injection_kwh"] * 3.217
    by_hand_eur = energy_ct / 100 + rates["billed_peak_kw"] * 57.45 + 69 + 18.92
    assert by_hand_eur == pytest.approx(option.mean(), abs=0.01) and 2.5 < rates["scop"] < 4.5
    assert advice.fuel.cost_eur == pytest.approx(10_000 * 0.101 + 165)
    assert 0.15 < advice.fuel.heat_pump_eur[0] / (year["heat_pump_kwh"] + 900) < 0.4


@pytest.mark.parametrize(("heating_kwh", "stated"), [(1500, {}), (5000, {}), (5000, {"heat_kwh": 6000})])
def test_the_house_is_fitted_to_the_meter_and_a_mismatch_is_questioned(tmp_path, heating_kwh, stated):
    shares = np.array([5, 4, 3, 1, 0, 0, 0, 0, 0, 1, 3, 5])[TIMES.month - 1]
    file = year_file(tmp_path / "meter.csv", "load_kw", 0.35 + 4 * heating_kwh * shares / shares.sum())
    keys = {
        "built": 2012,
        "heating": "floor",
        "meter": {"file": file, "includes": ["heat-pump", "hot-water"]},
    }
    advice = quick_advice(tmp_path, keys | stated, contracts=["fixed-2026"])
    metered_kwh = 0.35 * 8760 + heating_kwh
    assert advice.metered_kwh["year"] == pytest.approx(metered_kwh)
    assert advice.metered_kwh["simulated_year"] == pytest.approx(advice.ranking()[0].mean("energy_kwh"))
    assert any("match yours" in question for question in advice.questions) == bool(stated)
    assert stated or advice.ranking()[0].mean("energy_kwh") == pytest.approx(metered_kwh, rel=0.01)
