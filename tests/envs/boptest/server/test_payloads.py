"""The server's payloads beside those of a real BOPTEST."""

import json

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs.boptest.server.station import weather_columns
from heatpump_tariff.envs.weather.sources import load_weather

from .calling import DAY_S

LISTS = {"inputs": 8, "measurements": 36, "forecast_points": 34}


def real_points(boptest_data, route):
    return json.loads((boptest_data / "api" / f"get_{route}.json").read_text())


@pytest.mark.parametrize("route", LISTS)
def test_listed_points_have_boptest_s_names_units_and_ranges(real_case, boptest_data, route):
    served, real = real_case.call("GET", route), real_points(boptest_data, route)
    assert served.keys() == real.keys()
    for name, point in served.items():
        assert point["Description"]
        assert point | {"Description": ""} == real[name] | {"Description": ""}


def tolerance(name, real_values):
    """Weather comes from the same file. The house is a model: 0.3 K, or 5 % of a flow's usual size."""
    if name == "time" or name.startswith("weaSta"):
        return 1e-6 + 0.01 * np.ptp(real_values)
    if name == "reaCO2RooAir_y":
        return 0.5
    return 0.3 if name.startswith(("reaT", "oveT")) else 0.05 * np.abs(real_values).mean()


def test_the_initial_state(real_case, boptest_data):
    real = pd.read_csv(boptest_data / "api" / "initial_values.csv", index_col="keys")["value"]
    state = real_case.start(day=0.5, warmup_days=0.5)
    assert len(state) == 1 + LISTS["inputs"] + LISTS["measurements"]
    for name, value in state.items():
        assert value == pytest.approx(real[name], abs=tolerance(name, real[name])), name


def test_the_forecast(real_case, boptest_data):
    real = pd.read_csv(boptest_data / "api" / "put_forecast_all.csv")
    for name, values in real_case.forecast(
        list(real_case.call("GET", "forecast_points")), 7200, 1800
    ).items():
        np.testing.assert_allclose(values, real[name], atol=1e-6, err_msg=name)


def test_a_year_of_prices(real_case, boptest_data):
    real = pd.read_csv(boptest_data / "prices.csv").iloc[:-1]  # the last row is the next year's first
    for name, values in real_case.forecast(list(real.columns), 365 * DAY_S - 900).items():
        np.testing.assert_allclose(values, real[name], atol=1e-12, err_msg=name)


def test_two_days_of_results(real_case, boptest_data):
    """By mean absolute error, away from the starts and stops that the two houses make minutes apart."""
    real = pd.read_csv(boptest_data / "api" / "results_shoulder.csv")
    state = real_case.start(day=118, warmup_days=0, step_s=2 * DAY_S)
    assert (state["reaTZon_y"], state["oveHeaPumY_u"]) == pytest.approx((293.15, real["oveHeaPumY_u"][0]))
    real_case.advance()
    samples = real_case.results(list(state))
    served = pd.DataFrame({name: np.interp(real["time"], samples["time"], samples[name]) for name in state})
    running, really_running = served["reaPFan_y"] > 0, real["reaPFan_y"] > 0
    alike = running == really_running
    errors = (served - real[served.columns]).abs()
    print(f"\nBoth run or both rest in {alike.mean():.0%} of the samples. Mean absolute errors, by running:")
    print(errors[alike].groupby(running).mean().filter(regex="^rea").T.round(2))
    assert alike.mean() > 0.9
    for name in state:
        assert errors[name][alike].mean() <= tolerance(name, real[name]), name


def test_co2_and_idis_tot(real_case, boptest_data):
    real = pd.read_csv(boptest_data / "api" / "results_shoulder.csv")
    real_case.start(day=118, warmup_days=0, step_s=2 * DAY_S)
    real_case.advance()
    served = real_case.results(["reaCO2RooAir_y"])
    error_ppm = np.interp(real["time"], served["time"], served["reaCO2RooAir_y"]) - real["reaCO2RooAir_y"]
    noon_ppm = real_case.start(day=0.5, warmup_days=0.5)["reaCO2RooAir_y"]
    real_noon_ppm = pd.read_csv(boptest_data / "api" / "initial_values.csv", index_col="keys")["value"][
        "reaCO2RooAir_y"
    ]
    print(f"\nCO2: at most {error_ppm.abs().max():.2f} ppm off; {noon_ppm - real_noon_ppm:.2f} on 1 January")
    assert error_ppm.abs().max() < 1
    assert noon_ppm == pytest.approx(real_noon_ppm, abs=0.1)

    runs = pd.read_csv(boptest_data / "runs" / "index.csv").dropna(subset="reference_kpis")
    assert len(runs) == 9
    for run in runs.itertuples():
        days = 2 if run.file.startswith("official") else run.days
        real_case.start(run.start_time / DAY_S, run.warmup_period / DAY_S, step_s=days * DAY_S)
        real_case.advance()
        assert real_case.call("GET", "kpi")["idis_tot"] == json.loads(run.reference_kpis)["idis_tot"]


def test_points_derived_for_other_weather_are_near_those_in_boptest_s_file(boptest_data):
    weather = load_weather("boptest")
    read, derived = (weather_columns(weather, file) for file in (boptest_data / "Brussels.mos", None))
    bounds = {"relHum": 0.02, "TWetBul": 0.1, "HHorIR": 5, "nTot": 0.2}
    errors = {name: float(np.abs(derived[name] - read[name]).mean()) for name in bounds}
    print(f"\nMean absolute errors: {errors}")
    assert all(0 < errors[name] < bound for name, bound in bounds.items())
