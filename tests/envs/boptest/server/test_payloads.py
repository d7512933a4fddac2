"""The server's payloads beside those of a real BOPTEST."""

import json

import numpy as np
import pandas as pd
import pytest

from .calling import DAY_S

LISTS = {"inputs": 4, "measurements": 25, "forecast_points": 22}


def real_points(boptest_data, route):
    return json.loads((boptest_data / "api" / f"get_{route}.json").read_text())


@pytest.mark.parametrize("route", LISTS)
def test_listed_points_have_boptest_s_names_units_and_ranges(real_case, boptest_data, route):
    served, real = real_case.call("GET", route), real_points(boptest_data, route)
    assert len(served) == LISTS[route]
    for name, point in served.items():
        assert point["Description"]
        assert point | {"Description": ""} == real[name] | {"Description": ""}


def test_every_other_point_is_refused_by_name(real_case, boptest_data):
    def missing(route):
        return real_points(boptest_data, route).keys() - real_case.call("GET", route).keys()

    for name in missing("inputs"):
        assert name in real_case.refusal("POST", "advance", json={name: 1})
    for name in missing("inputs") | missing("measurements"):
        body = {"point_names": [name], "start_time": 0, "final_time": 0}
        assert name in real_case.refusal("PUT", "results", json=body)
    for name in missing("forecast_points"):
        body = {"point_names": [name], "horizon": 0, "interval": 900}
        assert name in real_case.refusal("PUT", "forecast", json=body)


def tolerance(name, real_values):
    """Weather comes from the same file. The house is a model: 0.3 K, or 5 % of a flow's usual size."""
    if name == "time" or name.startswith("weaSta"):
        return 1e-6 + 0.01 * np.ptp(real_values)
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
        # Standing water is a known difference, which the manual states.
        compared = alike & running if name in ("reaTSup_y", "reaTRet_y") else alike
        assert errors[name][compared].mean() <= tolerance(name, real[name]), name
