import dataclasses
import hashlib
import pickle

import numpy as np
import pytest
from heatpump_tariff.benchmarks.studies import market_figures as check
from heatpump_tariff.envs import InputError, load_weather
from heatpump_tariff.envs.billing.contracts import Contract, Formula, Market, load_contract
from heatpump_tariff.envs.billing.market import WEEKDAY_PROFILES, generate_prices_eur_per_mwh

from ..files.writing import step


@pytest.fixture(scope="module")
def years():
    return check.numbered_years(0)


def test_ten_years_match_the_belgian_market(years):
    found = check.figures(years)
    assert check.misses(found) == []
    assert found["Weekend minus weekday"] == pytest.approx(check.BELGIAN["Weekend minus weekday"], abs=5)
    assert check.within_hour_eur_per_mwh(years) == pytest.approx(7.5, rel=0.15)
    assert np.ptp(check.winter_means(years)) > 30


def test_ten_years_have_spikes_and_negative_hours(years):
    found = check.figures(years)
    assert found["Highest in two years"] == pytest.approx(check.BELGIAN["Highest in two years"], rel=0.3)
    winter, *others = found["Hours below zero, %"]
    assert others == pytest.approx(check.BELGIAN["Hours below zero, %"][1:], rel=0.5)
    assert winter == pytest.approx(0.5, abs=0.05)  # under half of Belgium's, as the docs say


@pytest.mark.parametrize("season", range(3))
def test_weekdays_have_the_measured_profile(season):
    prices = check.hourly_prices(check.numbered_years(0, 30))  # so that a few spikes do not decide an hour
    hours = prices[:, (season == check.SEASON_OF_DAY) & ~check.IS_WEEKEND].mean(axis=(0, 1))
    assert hours - hours.mean() == pytest.approx(WEEKDAY_PROFILES[season], abs=8)


def test_brussels_real_weather_gives_a_belgian_market(homes_data):
    found = check.figures(check.real_years(homes_data, 2024) + check.real_years(homes_data, 2025))
    assert check.misses(found) == ["Correlation with temperature (May-Aug)"]  # as the docs say
    ours, wind_alone = check.agreement_with_2024(homes_data)
    assert ours > wind_alone > 0.4


def test_the_stored_likeness_is_that_of_the_real_prices(homes_data):
    real = check.tariff_of_2024(homes_data)[None]
    stored = check.BELGIAN["Correlation of a day with the profile"]
    assert [check.likeness(real, season) for season in range(3)] == pytest.approx(stored, abs=0.005)


def test_a_cold_still_week_is_dearer_than_a_mild_windy_one(years):
    def week_eur_per_mwh(outdoor_c, wind_m_s):
        columns = {"outdoor_c": years[0].outdoor_c.copy(), "wind_m_s": years[0].wind_m_s.copy()}
        columns["outdoor_c"][336:504], columns["wind_m_s"][336:504] = outdoor_c, wind_m_s
        return generate_prices_eur_per_mwh(dataclasses.replace(years[0], **columns))[1344:2016].mean()

    assert week_eur_per_mwh(-5, 1) > 2 * week_eur_per_mwh(10, 10)


@pytest.mark.parametrize("wind_m_s", [0, 60])
def test_extreme_weather_has_finite_prices(years, wind_m_s):
    weather = dataclasses.replace(years[0], wind_m_s=np.full(8760, wind_m_s), outdoor_c=np.full(8760, -70))
    assert np.abs(generate_prices_eur_per_mwh(weather)).max() < 4000


@pytest.mark.parametrize(
    ("name", "weather_hash", "prices_hash"),
    [
        ("brussels", "c97645e1df3c", "ee0f5a0b2fa2"),
        ("year:0", "4c66d7dfdff7", "75c97a83a63a"),
        ("year:99", "1d7b149b9e9d", "b4efe45083fb"),
    ],
)
def test_scored_years_never_move(name, weather_hash, prices_hash):
    weather = load_weather(name)
    assert weather.sha256[:12] == weather_hash
    assert hashlib.sha256(generate_prices_eur_per_mwh(weather).astype("<f8")).hexdigest()[:12] == prices_hash


def test_a_contract_follows_the_weather_year(years):
    contract = Contract("mine", formula=Formula(1.1, 0.13), injection_eur_per_kwh=Formula(0.9, -0.01))
    resolved, market = contract.in_weather(years[3]), generate_prices_eur_per_mwh(years[3]) / 1000
    assert np.allclose(resolved.prices_eur_per_kwh(), 1.1 * market + 0.13)
    assert np.allclose(resolved.injection_prices_eur_per_kwh(), 0.9 * market - 0.01)
    assert (resolved.name, resolved.is_day_ahead) == ("mine", True)
    assert resolved is contract.in_weather(years[3]) is resolved.in_weather(years[3])
    assert resolved.in_weather(years[4]) == contract.in_weather(years[4]) != resolved
    assert contract.in_weather(load_weather("brussels")) == contract
    assert contract.in_weather(dataclasses.replace(years[3], name="renamed")) == resolved
    assert pickle.loads(pickle.dumps(resolved)) == resolved


def test_other_contracts_ignore_weather_and_market(years):
    for contract in map(load_contract, ("ddd", "fixed-2026")):
        assert contract.in_weather(years[0]) is contract is contract.on_market(Market(scale=2))
        assert not contract.is_day_ahead


def test_the_hash_tells_a_formula_from_a_copy_of_its_prices():
    contract = Contract("x", formula=Formula())
    copy = Contract("x", series_eur_per_kwh=contract.prices_eur_per_kwh())
    variants = [{}, {"is_day_ahead": True}, {"injection_eur_per_kwh": 0}, {"injection_eur_per_kwh": 0.03}]
    assert len({contract, *(dataclasses.replace(copy, **variant) for variant in variants)}) == 5


def test_the_level_moves_in_every_year(years):
    contract, january = Contract("x", formula=Formula(1, 0.1)), slice(step(2, 1))
    usual = contract.in_weather(years[0]).prices_eur_per_kwh()

    def prices(**level):
        return contract.on_market(Market(**level)).in_weather(years[0]).prices_eur_per_kwh()

    dear = prices(scale={"default": 1, "january": 2})
    assert np.allclose(dear[january] - 0.1, 2 * (usual[january] - 0.1))
    assert np.array_equal(dear[january.stop :], usual[january.stop :])
    assert np.allclose(prices(shift_eur_per_kwh=0.02), usual + 0.02)
    assert np.allclose(prices(scale=0, shift_eur_per_kwh=0.09), 0.19)


def test_own_prices_go_under_the_same_formula_in_any_weather(years):
    series = np.r_[0.1, np.full(35_039, np.nan)]
    contract = load_contract("dynamic-2026").on_market(Market(series_eur_per_kwh=series))
    assert contract.in_weather(years[0]) is contract
    assert contract.prices_eur_per_kwh()[:2] == pytest.approx([0.24293, np.nan], abs=1e-5, nan_ok=True)
    assert contract.injection_prices_eur_per_kwh()[0] == pytest.approx(0.086865)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Market(scale=-1), "scale must be from 0 to 10"),
        (lambda: Market(shift_eur_per_kwh=30), "in EUR/kWh"),
        (lambda: Market(series_eur_per_kwh=np.full(35_040, 80)), "Divide EUR/MWh"),
        (lambda: Market(weather="year:1"), "load_weather"),
        (lambda: Formula(markup_eur_per_kwh=13.3), "in EUR/kWh"),
        (lambda: Contract("x", formula=Formula(), rate_eur_per_kwh=0.3), "not both"),
        (lambda: Contract("x", formula=1.1), "must be a Formula"),
        (lambda: Contract("x", formula=Formula(), injection_eur_per_kwh=np.zeros(24)), "35040"),
        (lambda: load_contract("ddd").on_market(2), "must be a Market"),
        (lambda: load_contract("ddd").in_weather("year:1"), "load_weather"),
    ],
)
def test_wrong_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()
