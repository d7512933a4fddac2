"""January's bills, computed by hand from the tariff cards, for a household whose heat pump stays off."""

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.envs import load_contract, load_weather
from heatpump_tariff.envs.billing.contracts import Market
from heatpump_tariff.envs.billing.market import generate_prices_eur_per_mwh

IS_NOON = np.arange(35_040) % 96 // 4 == 12
# It takes 31 x 23 h x 0.5 kW = 356.5 kWh, of which 23 weekdays x 14 h x 0.5 kW = 161 kWh by day.
# It injects 31 x 1 h x 3 kW = 93 kWh, which sets no peak.
LOAD_KW = np.where(IS_NOON, -3.0, 0.5)
MARKET = Market(series_eur_per_kwh=np.where(IS_NOON, -0.02, 0.1))


def january(contract, load_kw=LOAD_KW, **arguments):
    env = gym.make("HeatPumpTariff-v0", contract=contract, load=load_kw, month="january", **arguments)
    env.reset(seed=0)
    for _ in range(31 * 96):
        *_, info = env.step(np.zeros(1, dtype=np.float32))
    return info["report"]


# In Imewo, each kWh bears 5.54 + 5.0329 + 0.2042 + 1.58 = 12.3571 ct, and the floor of 2.5 kW costs
# 2.5 x 57.45 / 12 = 11.969 EUR. The fees are (69 + 18.92) / 12 = 7.327 and (100.70 + 18.92) / 12 = 9.968 EUR.
@pytest.mark.parametrize(
    ("name", "bill_eur"),
    [
        # 356.5 x 0.312951 - 93 x 0.03217 + 11.969 + 7.327
        ("fixed-2026", 127.871),
        # 161 x 0.325541 + 195.5 x 0.295331 - 93 x 0.03217 + 11.969 + 7.327
        ("day-night-2026", 126.453),
        # Offtake costs 1.06 x (10.39 + 0.8702) + 12.3571 ct, and injection costs 2 + 1.3135 ct.
        # 356.5 x 0.242929 + 93 x 0.033135 + 11.969 + 9.968
        ("dynamic-2026", 111.623),
    ],
)
def test_a_bill_with_injection_and_the_floor(name, bill_eur):
    report = january(load_contract(name).on_market(MARKET))
    assert report["bill_eur"] == pytest.approx(bill_eur, abs=0.002)
    assert report["capacity_cost_eur"] == pytest.approx(11.969, abs=0.001)


def test_a_peak_in_another_area_on_the_episodes_own_market():
    load_kw = np.zeros(35_040)
    load_kw[1000] = 4.0
    market_eur_per_mwh = generate_prices_eur_per_mwh(load_weather("year:1000"))[1000]
    price_ct = 1.06 * (0.1039 * market_eur_per_mwh + 0.8702) + 6.70 + 5.0329 + 0.2042 + 1.58
    report = january("dynamic-2026:west", load_kw, weather="year:1000")
    assert report["bill_eur"] == pytest.approx(price_ct / 100 + 4 * 60.53 / 12 + 119.62 / 12)
