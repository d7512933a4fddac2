from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.agents import Thermostat, run_episode
from heatpump_tariff.agents.identification import calibrate
from heatpump_tariff.agents.identification.house_log import HouseLog
from heatpump_tariff.benchmarks.studies.home_logs import measured_log, ordinary_log
from heatpump_tariff.envs import HeatPumpTariffEnv, load_house
from heatpump_tariff.envs.homes.drawn import draw_home

HOME, DAYS = 1005, 21


@pytest.fixture(scope="module")
def log():
    return ordinary_log(DAYS, home=HOME)


def saved(log, **changes):
    columns = {"time" if name == "time_s" else name: one for name, one in (vars(log) | changes).items()}
    pd.DataFrame({name: one for name, one in columns.items() if one is not None}).to_csv(
        "log.csv", index=False
    )
    return "log.csv"


@pytest.mark.slow
def test_the_house_of_a_homes_log_has_that_homes_heat_loss_and_bill(printed, refused, log):
    result = printed("calibrate --json --out house.toml --plot fit.png", saved(log))
    true, fitted = draw_home(HOME).house, load_house("house.toml")
    assert result["heat_loss_w_k"] == fitted.fabric.heat_loss_w_k
    assert result["heat_loss_w_k"] == pytest.approx(true.fabric.heat_loss_w_k, rel=0.1)
    assert result["rmse_24h_k"] < result["persistence_24h_k"]
    assert max(result["week_heat_error"], result["week_power_error"]) < 0.1 and not result["energy_refusal"]
    assert "air_share" in result["undetermined"] and "heat_loss_w_k" not in result["undetermined"]
    assert fitted.emitter.air_share == true.emitter.air_share  # both are the typical one of a floor
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")

    command = f"simulate --json --agent heating-curve --home {HOME} --weather year:1100"
    assert printed(f"{command} --house house.toml")["heating_eur"] == pytest.approx(
        printed(command)["heating_eur"], rel=0.1
    )
    with Path("house.toml").open("a") as file:
        file.write("[tank]\n")
    assert "would overwrite" in refused("calibrate log.csv --out house.toml")


@pytest.mark.slow
def test_a_speed_alone_predicts_no_energy_and_its_house_says_so_wherever_it_runs(printed, caplog, log):
    Path("house.toml").touch()
    text = printed("calibrate --out house.toml", saved(log, heat_kw=None, power_kw=None, sun_w_m2=None))
    assert "Do not use this house's kWh" in text and "heat_loss_w_k" in text and "W/K" not in text
    assert "no sun" in text
    printed("simulate --days 1 --house house.toml")
    assert "Do not use this house's kWh" in caplog.text


def test_a_fit_does_not_see_the_days_that_are_held_out(log):
    among = np.arange(len(log.time_s)) < len(log.time_s) - 4 * 96
    spoilt = replace(log, temperature_c=log.temperature_c + 2 * ~among, heat_kw=log.heat_kw * (2 - among))
    first, second = (HouseLog(one, None, {}, 7, []).fit(among).house for one in (log, spoilt))
    assert first == second


def test_hourly_means_do_not_pass_for_the_lowest_speed(log):
    hourly_kw = pd.Series(log.heat_kw).groupby(log.time_s // 3600).transform("mean").to_numpy()
    for heat_kw, shows in (log.heat_kw, True), (hourly_kw, False):
        pump = HouseLog(replace(log, heat_kw=heat_kw, power_kw=None, modulation=None), None, {}, 7, []).pump
        _, shown = pump.fitted(draw_home(HOME).house, np.ones(len(heat_kw), dtype=bool), set())
        assert ("lowest_speed" in shown) == shows


def test_a_heat_pump_with_a_large_fixed_draw_is_told_from_ours(log):
    for own, is_unlike in (log, False), (ordinary_log(7, home=HOME, house="boptest"), True):
        logged = HouseLog(own, None, {}, 7, [])
        assert logged.pump.is_unlike(logged.fit(np.ones(len(own.time_s), dtype=bool)).house) == is_unlike


@pytest.mark.slow
def test_heat_that_the_log_misses_is_noticed(log):
    with_a_stove = replace(
        log, heat_kw=log.heat_kw * np.repeat([1, 0.4, 1, 0.5], DAYS * 24)[1:], power_kw=None
    )
    assert "its energy is off" in calibrate(with_a_stove).energy_refusal


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (
            lambda log: {"heat_kw": np.where(np.arange(len(log.time_s)) < 480, log.heat_kw, np.nan)},
            "",
            "5.0 days",
        ),
        (lambda log: {"heat_kw": 0 * log.heat_kw, "power_kw": None, "modulation": None}, "", "never runs"),
        (lambda log: {"outdoor_c": log.outdoor_c + 20}, "", "warmer than outdoors on only"),
        (lambda log: {"outdoor_c": None}, "", "--weather"),
        (lambda log: {}, "--rated-kw 6000", "rated_kw"),
        (lambda log: {}, "--out log.csv", ".toml"),
        (lambda log: {}, "--unit heat_kw=BTU", "unit of heat_kw"),
    ],
)
def test_a_poor_log_or_flag_is_refused_with_the_cause(refused, log, spoil, flags, message):
    assert message in refused(f"calibrate {saved(log, **spoil(log))} {flags or '--out house.toml'}")
    assert not Path("house.toml").exists()


@pytest.mark.slow
def test_a_measured_house_is_predicted_on_days_that_were_not_fitted(homes_data):
    found = calibrate(measured_log(homes_data, "N2"))
    assert found.rmse_24h_k < min(0.5, found.persistence_24h_k) and found.week_heat_error < 0.1


def test_swapped_heat_and_electricity_are_refused(refused, log):
    assert "swapped" in refused("calibrate", saved(log, heat_kw=log.power_kw, power_kw=log.heat_kw))


@pytest.mark.slow
def test_a_thermostat_s_log_does_not_set_the_lowest_speed(printed):
    env = HeatPumpTariffEnv(home=1007, days=21, load=None)
    run_episode(env, Thermostat())
    trace = env.trace()
    columns = {name: getattr(trace, name) for name in ("time_s", "outdoor_c", "heat_kw", "power_kw")}
    table = pd.DataFrame(columns | {"temperature_c": np.roll(trace.temperature_c, 1)})[1:]
    table["time"] = pd.Timestamp("2026-01-01") + pd.to_timedelta(table.pop("time_s"), unit="s")
    table.to_csv("log.csv", index=False)
    assert "lowest_speed" in printed("calibrate log.csv --json")["undetermined"]
