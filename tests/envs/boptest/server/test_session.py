"""Overrides, periods, results and forecasts."""

import numpy as np
import pytest

from .calling import DAY_S, POWER, modulation, selected

YEAR_S = 365 * DAY_S


@pytest.mark.parametrize("value", [1, 0, 0.123456789, np.float64(0.123456789)])
@pytest.mark.parametrize("encoding", ["json", "data"])
def test_a_modulation_is_echoed_exactly(case, value, encoding):
    case.start(day=10)
    state = case.send("POST", "advance", **{encoding: modulation(value)}).json()["payload"]
    assert (state["oveHeaPumY_u"], state["oveHeaPumY_activate"]) == (value, 1)
    assert [state[name] > 0 for name in POWER] == [value > 0] * 3


def test_an_override_holds_until_it_is_released(case):
    case.start(day=10, step_s=6 * 3600)
    case.advance(**modulation(0))
    assert case.advance()["reaPHeaPum_y"] == 0
    assert case.advance(oveHeaPumY_u=None, oveHeaPumY_activate=None)["reaPHeaPum_y"] == 0
    released = case.advance(oveHeaPumY_activate=0)
    assert released["oveHeaPumY_activate"] == 0
    assert released["reaPHeaPum_y"] > 1500


def test_a_value_without_its_switch_does_nothing_and_says_so(case):
    case.start(day=10)
    baseline = case.advance()
    case.start(day=10)
    reply = case.send("POST", "advance", json={"oveHeaPumY_u": 0.987}).json()
    assert reply["payload"] == baseline
    assert "no effect until oveHeaPumY_activate is 1" in reply["message"]


def test_a_switch_without_a_value_applies_zero(case):
    case.start(day=10)
    state = case.advance(oveHeaPumY_activate=1)
    assert (state["oveHeaPumY_u"], state["oveHeaPumY_activate"], state["reaPHeaPum_y"]) == (0, 1, 0)


@pytest.mark.parametrize("value", [None, 0])
def test_inactive_fan_and_pump_inputs_change_nothing(case, value):
    case.start(day=10)
    baseline = case.advance()
    case.start(day=10)
    names = ("oveFan_u", "oveFan_activate", "ovePum_u", "ovePum_activate")
    assert case.advance(**dict.fromkeys(names, value)) == baseline


@pytest.mark.parametrize("step_s", [30, 45, 60, 100.5, 120, 180, 450, 1000])
def test_a_step_is_cut_into_samples_as_boptest_cuts_it(case, step_s):
    start_s = case.start(day=10, step_s=step_s)["time"]
    assert case.call("GET", "step") == step_s
    assert [case.advance(**modulation(value))["time"] - start_s for value in (0, 1)] == [step_s, 2 * step_s]
    parts = int(step_s // 30)
    samples = case.results(["reaPHeaPum_y"], start_s)
    np.testing.assert_allclose(
        samples["time"] - start_s, np.linspace(0, 2 * step_s, 2 * parts + 1), atol=1e-6
    )
    assert (samples["reaPHeaPum_y"][1:] > 0).tolist() == [False] * parts + [True] * parts


def test_short_and_long_steps_may_be_mixed_and_give_one_house(case):
    def day(steps_s):
        case.start(day=16)
        for step_s in steps_s * 4:
            case.call("PUT", "step", step=step_s)
            state = case.advance()
        return state["time"], state["reaTZon_y"], case.kpis()["ener_tot"]

    time_s, zone_k, energy = day([21_600])
    assert day([7230, 7200, 7170]) == (
        time_s,
        pytest.approx(zone_k, abs=0.01),
        pytest.approx(energy, rel=0.002),
    )


@pytest.mark.parametrize(("signal", "sent", "used"), [("oveHeaPumY", 1.5, 1), ("oveTSet", 21, 278.15)])
def test_an_input_out_of_range_is_clipped_with_a_warning(case, signal, sent, used):
    reply = case.send("POST", "advance", json={f"{signal}_u": sent, f"{signal}_activate": 1}).json()
    assert reply["payload"][f"{signal}_u"] == used
    assert "WARNING" in reply["message"]


def test_the_baseline_controller_follows_a_set_point(case):
    case.start(day=320, step_s=5 * DAY_S)
    assert case.advance(oveTSet_u=296.15, oveTSet_activate=1)["oveTSet_u"] == 296.15
    last_days_k = case.results(["reaTZon_y"], from_s=323 * DAY_S)["reaTZon_y"]
    assert np.median(last_days_k) == pytest.approx(296.15, abs=0.3)
    assert case.advance(oveTSet_activate=0)["oveTSet_u"] == pytest.approx(294.35)


@pytest.mark.parametrize(("period", "day"), [("peak_heat_day", 16), ("typical_heat_day", 108)])
def test_a_period_runs_for_two_weeks_and_then_ends(case, period, day):
    assert "time_period" not in case.call("GET", "scenario")
    by_hand = case.start(day, step_s=10 * DAY_S)
    assert case.call("PUT", "scenario", time_period=period)["time_period"] == by_hand
    assert case.call("GET", "scenario")["time_period"] == period
    assert [case.advance().get("time") for _ in range(3)] == [(day + 10) * DAY_S, (day + 14) * DAY_S, None]
    assert len(case.forecast(["TDryBul"], DAY_S)["TDryBul"]) == 97
    case.start(day + 14)
    assert case.advance()["time"] == (day + 14) * DAY_S + 900


def test_final_time_ends_a_run(case):
    for end_s in (1500, 607):
        case.call("PUT", "initialize", start_time=600, warmup_period=100, final_time=end_s)
        assert [case.advance().get("time") for _ in range(2)] == [end_s, None]
        assert case.results([])["time"][0] == 500


def test_the_warm_up_is_cut_at_the_start_of_the_year(case):
    reply = case.send("PUT", "initialize", json={"start_time": 3600, "warmup_period": 7 * DAY_S})
    assert "warm-up of 3600 s" in reply.json()["message"]
    assert case.results(["reaTZon_y"])["time"].tolist() == list(range(0, 3601, 30))


def test_a_run_may_start_at_any_second(case):
    def zone_k(offset_s):
        start_s = 40 * DAY_S + 10 * 3600 + offset_s
        case.call("PUT", "initialize", start_time=start_s, warmup_period=DAY_S)
        state = case.advance()
        assert state["time"] == start_s + 3600
        times_s = case.results(["reaTZon_y"], start_s, start_s + 3600)["time"]
        assert times_s.tolist() == list(range(start_s, start_s + 3601, 30))
        return state["reaTZon_y"]

    before_k, between_k, after_k = zone_k(0), zone_k(137), zone_k(300)
    assert (between_k - before_k) / (after_k - before_k) == pytest.approx(137 / 300, abs=0.1)


def test_a_sample_on_an_edge_belongs_to_the_step_that_ends(case):
    start_s = case.start(day=10)["time"]
    case.advance(**modulation(0))
    state = case.advance(**modulation(1))
    results = case.results([name for name in state if name != "time"], start_s + 900, start_s + 1800)
    assert results["oveHeaPumY_u"].tolist() == [0] + [1] * 30
    assert {name: values[-1] for name, values in results.items()} == state


def test_windows_are_trimmed_to_the_history(case):
    case.advance()
    assert case.results(["time", "reaTZon_y", "reaTZon_y"], 3531, 1e300)["time"].tolist() == [
        3540,
        3570,
        3600,
    ]
    for window_s in ((900, 0), (4000, 5000), (-900, -1), (1, 29)):
        assert case.results(["reaTZon_y"], *window_s)["reaTZon_y"].size == 0


def test_a_long_reply_equals_its_parts(case):
    case.start(day=14, warmup_days=14)
    names = ["reaTZon_y", "weaSta_reaWeaTDryBul_y"]
    whole = case.results(names)
    parts = [case.results(names, day * DAY_S, (day + 1) * DAY_S - 1) for day in range(15)]
    for name in ("time", *names):
        np.testing.assert_array_equal(whole[name], np.concatenate([part[name] for part in parts]))


def test_nothing_survives_initialize(url, case):
    def episode(caller):
        states = [caller.start(day=30), caller.advance(), caller.advance(**modulation(0.4))]
        return states, caller.kpis()

    first = episode(case)
    case.start(day=5, step_s=DAY_S)
    case.advance(**modulation(1), oveTSet_u=300, oveTSet_activate=1)
    case.kpis()
    assert episode(case) == first
    with selected(url) as fresh:
        assert episode(fresh) == first


def test_a_forecast_wraps_into_january(case):
    names = list(case.call("GET", "forecast_points"))
    january = case.forecast(names, DAY_S)
    case.start(day=364, step_s=2 * DAY_S)
    across = case.forecast(names, 2 * DAY_S)
    assert across["time"].tolist() == list(range(364 * DAY_S, 366 * DAY_S + 1, 900))
    for name in names:
        np.testing.assert_array_equal(across[name][96:], january[name])
    assert case.advance()["weaSta_reaWeaTDryBul_y"] == january["TDryBul"][-1]


def test_a_forecast_comes_true(case):
    names = list(case.call("GET", "forecast_points"))
    case.start(day=16, step_s=13 * 900)  # 13 and the 96 steps of a day are coprime, so every hour is met
    foreseen = case.forecast(names, 14 * DAY_S)
    for step in range(13, 14 * 96, 13):
        state = case.advance()
        now = {name: values.item() for name, values in case.forecast(names, 0).items()}
        assert now == {name: values[step] for name, values in foreseen.items()}
        assert state["weaSta_reaWeaHGloHor_y"] == now["HGloHor"]


def test_the_schedules_change_when_boptest_s_do(case):
    def edges_h(series, name):
        return (series["time"][1:][np.diff(series[name]) != 0] / 3600).tolist()

    week = case.forecast(["LowerSetp[1]", "Occupancy[1]", "PriceElectricPowerDynamic"], 7 * DAY_S, 300)
    weekdays = (0, 1, 2, 3, 6)  # day 0 is a Tuesday
    comfort_edges_h = [24 * day + hour for day in weekdays for hour in (7.25, 20)]
    assert edges_h(week, "LowerSetp[1]") == edges_h(week, "Occupancy[1]") == comfort_edges_h
    assert edges_h(week, "PriceElectricPowerDynamic") == [24 * d + h for d in range(7) for h in (7, 22.25)]
    case.start(day=1)
    assert edges_h(case.results(["reaTSetHea_y"]), "reaTSetHea_y") == [7, 20]


def test_weather_is_interpolated_between_rows(case):
    case.start(day=100)
    outdoor_k = case.forecast(["TDryBul"], 1000, 450)["TDryBul"]
    assert len(outdoor_k) == 3
    assert outdoor_k[0] != outdoor_k[2]
    assert outdoor_k[1] == pytest.approx((outdoor_k[0] + outdoor_k[2]) / 2, abs=1e-9)
