"""Whole advice for households whose answer is known by reasoning."""

from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import advise_household
from heatpump_tariff.benchmarks.studies import real_years
from heatpump_tariff.envs import InputError, load_contract

from .households import EXAMPLE, TIMES, UNTUNED, quick_advice, year_file

FIXED = {"contracts": ["fixed-2026"]}


def test_on_a_flat_market_dynamic_is_no_better_than_an_equal_fixed_rate(tmp_path):
    same = {"fee_eur_per_year": 70, "injection_ct": 3}
    offers = [
        {"name": "dynamic", "market_factor": 1.1, "markup_ct": 2, **same},
        {"name": "fixed", "energy_ct": 1.1 * 9 + 2, **same},
    ]
    years = [{"prices": year_file(tmp_path / "flat.csv", "price (EUR/MWh)", 90)}]
    advice = quick_advice(tmp_path, {"solar_kw": 3, "offers": offers, "years": years}, contracts=[])
    for control in "curve", "smart":
        assert advice.option("dynamic", control).mean() == pytest.approx(
            advice.option("fixed", control).mean()
        )
        assert len(advice.too_close(control)) == 1
    assert advice.break_even().market_eur_per_mwh == pytest.approx(90)


def test_a_car_on_the_evening_peak_raises_the_capacity_charge_by_its_power(tmp_path):
    # Cooking takes 9 kW from 18:00 to 18:15 each day, so every month's peak falls then.
    cooking_kw, is_charging = 0.2 + 9 * ((TIMES.hour == 18) & (TIMES.minute == 0)), TIMES.hour == 18
    without, with_car = (
        quick_advice(
            tmp_path,
            {
                "grid_area": "limburg",
                "meter": {"file": year_file(tmp_path / "meter.csv", "load_kw", load_kw)},
            },
            **FIXED,
        ).option("Fixed")
        for load_kw in (cooking_kw, cooking_kw + 7.4 * is_charging)
    )
    rise_eur = with_car.mean("capacity_cost_eur") - without.mean("capacity_cost_eur")
    assert rise_eur == pytest.approx(7.4 * 51.99, abs=0.01)
    energy_eur = 7.4 * 365 * (18.938 + 5.75 + 4.876 + 1.58) / 100
    assert with_car.mean() - without.mean() == pytest.approx(rise_eur + energy_eur, abs=0.01)


@pytest.mark.slow
def test_more_panels_never_raise_the_bill_while_injection_pays(tmp_path):
    bills_eur = [
        [one.mean() for one in quick_advice(tmp_path, {"solar_kw": size_kw}, **FIXED).options]
        for size_kw in (0, 1, 20)
    ]
    assert (np.diff(bills_eur, axis=0) < 0).all()


@pytest.mark.slow
def test_at_the_break_even_level_the_two_bills_are_equal(tmp_path):
    request = {"contracts": ["fixed-2026", "dynamic-2026"], "years": 2}
    level = quick_advice(tmp_path, {"solar_kw": 5}, **request).break_even().market_eur_per_mwh
    there = quick_advice(tmp_path, {"solar_kw": 5, "market_eur_per_mwh": level}, **request)
    assert there.option("Fixed").mean() == pytest.approx(there.option("Dynamic").mean(), abs=0.01)


@pytest.mark.slow
def test_saved_runs_serve_only_their_own_question(tmp_path):
    def advised(contract=load_contract("fixed-2026"), **keys):  # noqa: B008
        told = []
        advice = quick_advice(tmp_path, keys, contracts=[contract], on_progress=lambda *n: told.append(n))
        return told[0], advice.as_data()

    _, first = advised()
    lost, changed, _ = (path for path in (tmp_path / "runs").iterdir() if "bill_eur" in path.read_text())
    lost.unlink()
    assert advised() == ((2, 4), first)
    assert advised(replace(load_contract("fixed-2026"), fixed_eur=0))[0] == advised(car_kwh=900)[0] == (0, 4)
    changed.write_text(changed.read_text().replace('"bill_eur": ', '"bill_eur": 1'))
    with pytest.raises(InputError, match=f"{changed.name} was changed"):
        advised()


@pytest.mark.slow
def test_a_house_that_stays_cold_is_reported(tmp_path):
    advice = quick_advice(tmp_path, {"heat_pump_kw": 3.5, "temperature_c": 24}, **FIXED)
    assert any(question.startswith("Is the heating strong enough?") for question in advice.questions)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"controller": Controller("mine.py:Mine")}, "Choose from: .*thermostat"),
        ({"controller": Controller("thermostat", {"margin_k": 1})}, "temperature_c"),
        ({"controller": Controller("thermostat", {"sped": 1})}, "Did you mean 'speed'"),
        ({"years": 0}, "from 1 to 30"),
        ({"contracts": []}, "at least one"),
    ],
)
def test_a_wrong_request_is_refused(tmp_path, request_, message):
    with pytest.raises(InputError, match=message):
        quick_advice(tmp_path, {}, **request_)


@pytest.mark.slow
def test_the_smart_controller_saves_at_the_same_comfort_in_years_that_it_was_not_tuned_in(tmp_path):
    advice = advise_household(EXAMPLE, tmp_path, contracts=["dynamic-2026"], years=3, budget=2, workers=2)
    assert [one.mean("coldest_tenth_c") for one in advice.options] == pytest.approx([20.0] * 3, abs=0.05)
    assert advice.control_saving("Dynamic").years == 3 and advice.questions == ()


@pytest.mark.slow
def test_generated_years_give_the_answer_of_the_real_one(homes_data, tmp_path):
    real, generated = real_years.real_and_generated(homes_data, tmp_path, "2024", UNTUNED)
    assert real.market_eur_per_mwh == pytest.approx(70.3, abs=0.5)
    assert real.ranking()[0].name == generated.ranking()[0].name
    for one in real.ranking():
        assert generated.option(one.name).mean() == pytest.approx(one.mean(), rel=0.1)


@pytest.mark.slow
def test_an_agent_whose_defaults_depend_on_the_house_can_be_tuned(tmp_path):
    advice = quick_advice(tmp_path, {}, controller=Controller("home-mpc"), budget=2, **FIXED)
    assert advice.option("Fixed", "smart").agent == "home-mpc"
    assert advice.option("Fixed", "smart").mean("coldest_tenth_c") == pytest.approx(20, abs=0.2)
