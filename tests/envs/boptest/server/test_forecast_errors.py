"""Uncertain forecasts: the statistics of BOPTEST's error models, and when errors are drawn."""

import numpy as np
import pytest
from heatpump_tariff.envs.boptest.server.forecast_errors import sun_forecast_w_m2, temperature_forecast_k

from .calling import DAY_S

POINTS = ["TDryBul", "HGloHor", "HDirNor"]
UNCERTAIN = {"temperature_uncertainty": "medium", "solar_uncertainty": "low"}


@pytest.mark.parametrize(
    ("level", "first_mean_k", "first_spread_k", "memory", "shock_k"),
    [("low", 0, 0.6, 0.92, 0.4), ("medium", 0.15, 1.2, 0.93, 0.6), ("high", -0.58, 1.5, 0.95, 0.7)],
)
def test_temperature_errors_have_the_published_statistics(
    level, first_mean_k, first_spread_k, memory, shock_k
):
    errors_k = -np.array([temperature_forecast_k(np.zeros(49), level, seed) for seed in range(600)])
    assert errors_k[:, 0].mean() == pytest.approx(first_mean_k, abs=0.1 * first_spread_k)
    assert errors_k[:, 0].std() == pytest.approx(first_spread_k, rel=0.1)
    before, after = errors_k[:, :-1].ravel(), errors_k[:, 1:].ravel()
    assert np.polyfit(before, after, 1)[0] == pytest.approx(memory, abs=0.006)
    assert (after - memory * before).std() == pytest.approx(shock_k, rel=0.02)


@pytest.mark.parametrize(
    ("level", "mean_w_m2", "scale_w_m2"),
    [("low", 4.44, 57.42), ("medium", 15.02, 122.6), ("high", 32.09, 119.94)],
)
def test_the_first_sun_error_has_the_published_statistics(level, mean_w_m2, scale_w_m2):
    true_w_m2 = np.full(2, 1e4)  # so bright that nothing is drawn again or clipped
    errors = np.array([1e4 - sun_forecast_w_m2(true_w_m2, level, seed)[0] for seed in range(600)])
    assert np.median(errors) == pytest.approx(mean_w_m2, abs=0.12 * scale_w_m2)
    assert np.abs(errors - mean_w_m2).mean() == pytest.approx(scale_w_m2, rel=0.12)


def test_a_sun_forecast_is_dark_at_night_and_plausible_by_day():
    true_w_m2 = np.maximum(-400 * np.cos(np.arange(49) * np.pi / 12), 0)
    forecast = sun_forecast_w_m2(true_w_m2, "high", seed=1)
    assert (0.2 * true_w_m2 <= forecast).all()
    assert (forecast <= 2 * true_w_m2).all()
    assert np.abs(forecast - true_w_m2).max() > 50


def test_uncertainty_touches_two_forecasts_and_neither_the_house_nor_the_price(case):
    case.start(day=100)
    exact, state = case.forecast(POINTS, DAY_S, 3600), case.advance()
    case.start(day=100)
    settings = UNCERTAIN | {"electricity_price": "dynamic", "seed": 7}
    assert case.call("PUT", "scenario", **settings) == settings | {"time_period": None}
    assert case.call("GET", "scenario") == settings
    forecast = case.forecast(POINTS, DAY_S, 3600)
    assert [(forecast[name] != exact[name]).any() for name in POINTS] == [True, True, False]
    assert case.advance() == state
    case.start(day=100)
    case.call("PUT", "scenario", solar_uncertainty="none")  # which clears the other too
    np.testing.assert_equal(case.forecast(POINTS, DAY_S, 3600), exact)


@pytest.mark.parametrize("seed", [None, 7])
def test_errors_hold_for_the_clock_hour_and_a_seed_repeats_them(case, seed):
    def three_forecasts_of_noon():
        case.start(day=100, step_s=1800)
        values = []
        for half_hours in range(3):
            values.append([case.forecast([name], DAY_S, 1800)[name][24 - half_hours] for name in POINTS[:2]])
            case.advance()
        return values

    case.call("PUT", "scenario", **UNCERTAIN, seed=seed)
    values = on_the_hour, half_past, next_hour = three_forecasts_of_noon()
    assert on_the_hour == half_past != next_hour
    assert (three_forecasts_of_noon() == values) == (seed is not None)


def test_a_seed_gives_the_error_that_it_gives_on_boptest(case):
    """BOPTEST's reference forecast for this scenario starts 2.099 and 1.585 K too cold."""
    exact_k = case.forecast(["TDryBul"], 3600, 3600)["TDryBul"]
    case.call("PUT", "scenario", **UNCERTAIN, seed=1)
    error_k = exact_k - case.forecast(["TDryBul"], 3600, 3600)["TDryBul"]
    assert error_k == pytest.approx([2.099, 1.585], abs=1e-3)


def test_an_uncertain_forecast_reaches_48_hours(case):
    case.call("PUT", "scenario", temperature_uncertainty="low")
    assert len(case.forecast(POINTS, 2 * DAY_S, 3600)["time"]) == 49
    assert len(case.forecast(["HGloHor"], 3 * DAY_S, 3600)["time"]) == 73
    body = {"point_names": POINTS, "horizon": 2 * DAY_S + 1, "interval": 3600}
    assert "48 hours" in case.refusal("PUT", "forecast", json=body)
