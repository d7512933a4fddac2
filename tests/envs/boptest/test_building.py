"""Episodes on the scripted server: power, energy, weather and repeatability."""

import dataclasses
import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from heatpump_tariff.envs.boptest import BoptestWarning
from heatpump_tariff.envs.boptest.client.building import BoptestBuilding
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.simulation.layout import split_observation
from heatpump_tariff.envs.weather.sources import load_weather

from .episodes import episode, play
from .scripted import ScriptedServer, edit, envelope, reply
from .toy_case import AUXILIARY_KW, DAY_S, FULL_END_KW, FULL_MEAN_KW, ToyCase, outdoor_k, sun_w_m2


@pytest.mark.parametrize(("meter", "extra_kw"), [("all", AUXILIARY_KW), ("compressor", 0)])
def test_power_is_the_mean_of_this_step_alone(server, make_env, meter, extra_kw):
    env = make_env(server.url, meter=meter, warmup_days=1)
    env.reset()
    assert env.step([0.0])[4]["power_kw"] == 0  # the warm-up ended with the heat pump on
    info = env.step([1.0])[4]
    assert server.case.samples["reaPHeaPum_y"][-1] == 1000 * FULL_END_KW
    assert info["power_kw"] == info["peak_kw"] == pytest.approx(FULL_MEAN_KW + extra_kw)
    assert info["temperature_c"] == pytest.approx(server.case.zone_k - 273.15)
    assert env.step([0.0])[4]["power_kw"] == 0


def test_an_episode_asks_for_one_forecast_and_for_kpis_only_at_its_end(server, make_env):
    env = make_env(server.url, start_day=3, warmup_days=7)
    server.log.clear()
    observation, _, _, truncated, _ = play(env, 96)[-1]
    assert server.routes() == ["step", "initialize", "forecast", *["advance", "results"] * 96, "kpi"]
    assert server.log[1].body == {"start_time": 3 * DAY_S, "warmup_period": 3 * DAY_S}
    assert truncated
    np.testing.assert_allclose(
        split_observation(observation).outdoor_c,
        outdoor_k(4 * DAY_S + 900 * np.arange(36)) - 273.15,
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (edit(ener_tot=lambda value: 1.01 * value), r"add up to [\d.]+ kWh, but .*/kpi reports [\d.]+ kWh"),
        (edit(ener_tot=lambda value: 0.99 * value), "add up to"),
        (edit(ener_tot=None), "not checked.*ener_tot"),
        (reply(*envelope(500, "Failed to query KPIs")), "not checked.*Failed to query KPIs"),
    ],
)
def test_a_total_that_differs_or_fails_warns_and_keeps_the_episode(service, make_env, fault, words):
    service.fail("kpi", fault)
    with pytest.warns(BoptestWarning, match=words):
        record = play(make_env(service.url), 96)
    assert "report" in record[-1][4]


@pytest.mark.parametrize("modulations", [[0.0] * 4, [0.0, 0.0, 0.0, 1.0]])
def test_the_half_samples_at_an_episodes_ends_raise_no_false_alarm(service, modulations):
    building = BoptestBuilding(service.url)
    building.start(episode(warmup_days=1), 4)
    energy_kwh = sum(sum(building.advance(modulation)[1:]) / 4 for modulation in modulations)
    assert energy_kwh != pytest.approx(192 * service.case.get_kpi(None)["ener_tot"], rel=0.005)
    building.finish()
    building.close()


def test_a_run_recorded_on_boptest_adds_up_to_its_recorded_kpi(boptest_data):
    name = "official_shoulder_2d_30s.csv"
    run = pd.read_csv(boptest_data / "runs" / name, index_col="time")
    kpis = json.loads(pd.read_csv(boptest_data / "runs/index.csv", index_col="file").reference_kpis[name])
    columns = ["reaTZon_y", "reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y", "oveHeaPumY_u"]
    rows = dict(zip(run.index, run[columns].to_numpy().tolist(), strict=True))

    class Recorded(ToyCase):
        def _sample(self):
            return rows.get(self.time_s) or super()._sample()

        def get_kpi(self, body):
            return kpis

    with ScriptedServer(case=Recorded) as server:
        for route in ("inputs", "measurements", "forecast_points"):
            points = json.loads((boptest_data / f"api/get_{route}.json").read_text())
            server.fail(route, reply(*envelope(200, "Queried.", points)))
        building = BoptestBuilding(server.url)
        building.start(episode(start_day=118, days=2), 4)
        energy_kwh = sum(sum(building.advance(None)[1:]) / 4 for _ in range(192))
        building.finish()
        building.close()
    assert energy_kwh == pytest.approx(192 * kpis["ener_tot"], rel=2e-4)


def test_an_initial_temperature_is_refused(server, make_env):
    with pytest.raises(InputError, match="initial_temperature_c cannot be set"):
        make_env(server.url, initial_temperature_c=19).reset()
    assert "initialize" not in server.routes()
    assert not server.tests


def serve_weather(server, weather):
    server.case.forecasts = {
        "TDryBul": lambda time_s: weather.at("outdoor_c", time_s) + 273.15,
        "HGloHor": lambda time_s: weather.at("global_w_m2", time_s),
    }


@pytest.mark.parametrize(("column", "change"), [("outdoor_c", 1.0), ("global_w_m2", 40.0)])
def test_weather_that_differs_from_the_servers_for_an_hour_is_refused(single, make_env, column, change):
    weather = load_weather("brussels")
    serve_weather(single, weather)
    env = make_env(single.url, weather=weather)
    env.reset()
    values = getattr(weather, column).copy()
    values[36] += change
    with pytest.raises(InputError, match=f"on day 1 its {column} is .* Leave out weather"):
        env.reset(options={"weather": dataclasses.replace(weather, **{column: values})})


def test_boptests_weather_agrees_with_what_boptest_recorded(single, boptest_data):
    run = pd.read_csv(boptest_data / "api/results_shoulder.csv")
    single.case.forecasts = {
        point: lambda time_s, point=point: np.interp(time_s, run.time, run[f"weaSta_reaWea{point}_y"])
        for point in ("TDryBul", "HGloHor")
    }
    building = BoptestBuilding(single.url)
    start = building.start(episode(start_day=118, weather=load_weather("boptest")), 96)
    assert start.weather[1].max() > 300
    with pytest.raises(InputError, match="'brussels' is not what"):
        building.start(episode(start_day=118, weather=load_weather("brussels")), 96)


def test_forecasts_wrap_into_january(server, make_env):
    env = make_env(server.url, start_day=364, forecast_steps=192)
    last = split_observation(play(env, 96)[-1][0])
    january_s = 900 * np.arange(192)
    np.testing.assert_allclose(last.outdoor_c, outdoor_k(january_s) - 273.15, atol=1e-5)
    np.testing.assert_allclose(last.sun_w_m2, sun_w_m2(january_s), atol=1e-3)


def test_an_episode_across_new_year_finds_its_weather_at_the_wrapped_step(server, caplog):
    building = BoptestBuilding(server.url)
    weather = building.start(episode(start_day=364, days=3), 36).weather
    assert weather.shape == (2, 365 * 96 + 36)
    for step in (364 * 96, 365 * 96 - 1, 365 * 96, 367 * 96):
        expected_c = outdoor_k(900 * (step + np.arange(36))) - 273.15
        np.testing.assert_allclose(weather[0, step % (365 * 96) :][:36], expected_c, atol=1e-5)
    assert "crosses New Year" in caplog.text
    with pytest.raises(InputError, match="New Year twice"):
        building.start(episode(start_day=364, days=365), 192)


def test_a_test_case_with_another_input_is_noticed(server):
    server.fail("inputs", edit(oveTSetSup_u={"Unit": "K"}, oveFan_u={"Unit": "1"}))
    with pytest.warns(BoptestWarning, match=r"not the one that the twin models.* oveTSetSup_u\. .*v0\.9\.0"):
        BoptestBuilding(server.url).close()


def test_a_test_case_with_weather_from_another_site_is_noticed(server):
    airport, uccle = (
        edit(weaSta_reaWeaLat_y=np.radians(north), weaSta_reaWeaLon_y=np.radians(east))
        for north, east in ((50.9, 4.53), (50.8, 4.36))
    )
    server.fail("initialize", airport, uccle)
    building = BoptestBuilding(server.url)
    building.start(episode(), 4)
    with pytest.warns(BoptestWarning, match=r"weather is from 50\.80 N, 4\.36 E"):
        building.start(episode(), 4)
    building.close()


def test_a_server_that_cannot_wrap_is_refused_up_front():
    with ScriptedServer("single", "0.5.0") as server:
        building = BoptestBuilding(server.url)
        with pytest.raises(InputError, match=r"before v0\.6\.0 cannot forecast past 31 December"):
            building.start(episode(start_day=364), 192)
        assert "initialize" not in server.routes()
        assert building.start(episode(start_day=362), 192).weather[0, 365 * 96 - 1] > -5
        building.close()


@pytest.mark.slow
def test_forecasts_come_true_for_two_weeks(service, make_env):
    record = play(make_env(service.url, start_day=0, days=14), 14 * 96)
    seen = split_observation([record[0], *(step[0] for step in record[1:])])
    for forecast in (seen.outdoor_c, seen.sun_w_m2, seen.price_eur_per_kwh, seen.occupied):
        for lead in range(1, 36):
            np.testing.assert_array_equal(forecast[:-lead, lead], forecast[lead:, 0])
    np.testing.assert_allclose(seen.outdoor_c[:, 0], outdoor_k(900 * np.arange(1345)) - 273.15, atol=1e-5)
    occupied = seen.occupied[:-1, 0].reshape(14, 96)
    assert np.flatnonzero(occupied.all(axis=1)).tolist() == [4, 5, 11, 12]  # day 0 is a Tuesday
    assert np.flatnonzero(occupied[0] == 0).tolist() == list(range(7 * 4, 20 * 4))


def test_an_episode_leaves_nothing_for_the_next(server, make_env):
    env = make_env(server.url, warmup_days=1)
    first = play(env, 10, seed=0)
    assert play(env, 7, seed=1, options={"start_day": 40, "days": 2}) != first[:8]
    assert play(env, 10, seed=0) == first
    env.close()
    assert play(make_env(server.url, warmup_days=1), 10, seed=0) == first


def test_seeds_decide_the_start_and_the_noise(service, make_env):
    arguments = {"randomize": {"start_days": range(300)}, "sensor_noise_k": 0.1}
    env = make_env(service.url, **arguments)
    first = play(env, 3, seed=0)
    assert play(env, 3, seed=1) != first
    env.close()
    assert play(make_env(service.url, **arguments), 3, seed=0) == first


def test_copies_in_other_processes_follow_their_own_seeds(service, make_env):
    service.workers = 2
    arguments = {"randomize": {"start_days": range(300)}, "days": 1, "warmup_days": 0}
    envs = gym.make_vec("HeatPumpTariff-v0", 2, "async", backend=service.url, **arguments)
    observations = envs.reset(seed=0)[0].tolist()
    envs.close()
    assert not service.tests
    env = make_env(service.url, **arguments)
    assert observations == [play(env, 0, seed=seed)[0] for seed in (0, 1)]
    assert observations[0] != observations[1]


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")
def test_gymnasiums_checker_passes(service, make_env):
    service.workers = 2  # the checker makes a second env
    check_env(make_env(service.url).unwrapped, skip_render_check=True)
    assert len(service.tests) == 1
