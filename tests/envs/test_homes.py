"""Drawn homes, and the env arguments that they consist of."""

import hashlib
import inspect
import json
from dataclasses import fields

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Controller, run_episode
from heatpump_tariff.envs import (
    Contract,
    Emitter,
    Fabric,
    HeatPump,
    HeatPumpTariffEnv,
    HeatPumpTariffVectorEnv,
    House,
    InputError,
    Window,
    load_contract,
    load_weather,
    split_observation,
)
from heatpump_tariff.envs.core.checks import stored_fields
from heatpump_tariff.envs.homes.description import describe_home
from heatpump_tariff.envs.homes.drawn import draw_home, resolve_settings
from heatpump_tariff.envs.settings import Settings

ID = "HeatPumpTariff-v0"
YEAR = 35040


def play(actions=0.5, **arguments):
    env = gym.make(ID, **arguments).unwrapped
    env.reset(seed=0)
    infos = [env.step(action)[4] for action in np.resize(actions, env.episode.steps)]
    return env, infos


HOUSE_PARTS = House | Fabric | Emitter | HeatPump


def rounded(value):
    return json.loads(
        json.dumps(
            value, default=lambda part: stored_fields(part) if isinstance(part, HOUSE_PARTS) else str(part)
        ),
        parse_float=lambda text: round(float(text), 6),
    )


def test_the_scored_homes_are_frozen():
    drawn = rounded([draw_home(number).arguments() for number in range(100)])
    assert hashlib.sha256(json.dumps(drawn).encode()).hexdigest()[:16] == "6d89190466c292cc"


def test_homes_differ_and_have_a_sensible_pump():
    homes = [draw_home(number) for number in range(1000, 1200)]
    assert len({home.house for home in homes}) == 200 and len({home.house.name for home in homes}) == 12
    sizes = [home.house.heat_pump.rated_kw / home.house.design_heat_kw for home in homes]
    assert min(sizes) > 1.15 and max(sizes) < 2.25 and np.median(sizes) == pytest.approx(1.43, abs=0.1)


def test_development_never_meets_a_scored_home_or_year():
    assert {draw_home(number).weather for number in range(100)} == {f"year:{year}" for year in range(100)}
    env, drawn = gym.make(ID, randomize="homes", days=1), set()
    for seed in range(4):
        home = env.reset(seed=seed)[1]["home"]
        assert home >= 1000 and int(env.unwrapped.episode.weather.name.removeprefix("year:")) > 1000
        assert env.unwrapped.episode.house == draw_home(home).house
        drawn.add(home)
    assert len(drawn) == 4


def test_a_home_is_its_parts_and_other_arguments_override_them():
    env, infos = play(home=1001, days=1)
    parts = draw_home(1001).arguments() | {"initial_temperature_c": env.episode.initial_temperature_c}
    assert play(days=1, **parts)[1] == infos
    # "ddd" is the default too, but here it was given.
    env, infos = play(home=1001, contract="ddd", start_day=3, days=1, load=None, max_starts_per_day=None)
    assert (env.episode.contract.name, env.episode.start_day, env.episode.house) == ("ddd", 3, parts["house"])
    assert len(infos[-1]["report"]["constraints"]) == 2
    assert infos[-1]["report"]["heating_eur"] == pytest.approx(
        infos[-1]["report"]["bill_eur"] - infos[-1]["report"]["fixed_cost_eur"]
    )


def test_a_home_is_described_with_its_overrides():
    building, household = describe_home(resolve_settings({"home": 1000, "contract": "sns", "month": 2}))
    assert building.startswith("Home 1000: semi-detached-recent house") and "at most 3 starts" in building
    assert "kW of PV" in household and household.endswith("sns in February")


@pytest.mark.slow
def test_some_setting_meets_every_homes_limits():
    settings = [{"margin_k": margin_k, "cycle_h": 2.0, "slope": 1.2} for margin_k in (0.7, 1.4)]
    for number in range(1000, 1060):
        env = gym.make(ID, home=number)
        assert any(run_episode(env, Controller("heating-curve", one).build()).feasible for one in settings), (
            number
        )


@pytest.mark.slow
def test_a_million_random_steps_stay_finite():
    houses, rng = (
        gym.make_vec(ID, 100, home=list(range(1000, 1100)), context=True, days=105),
        np.random.default_rng(0),
    )
    houses.reset(seed=0)
    for step in range(10_000):
        if step % rng.choice([1, 50]) == 0:  # some actions hold for hours
            actions = rng.uniform(-0.5, 1.5, 100)
        observations, rewards, *_ = houses.step(actions)
        assert np.isfinite(rewards).all() and houses.observation_space.contains(observations)


@pytest.mark.parametrize("env_class", [HeatPumpTariffEnv, HeatPumpTariffVectorEnv])
def test_the_signature_shows_every_argument_with_its_default(env_class):
    shown = inspect.signature(env_class).parameters
    assert {entry.name: entry.default for entry in fields(Settings)}.items() <= {
        name: parameter.default for name, parameter in shown.items()
    }.items()


@pytest.mark.parametrize(
    "occupancy",
    [
        "mon-fri 18:00-08:00; sat",
        [{"days": "mon-fri", "hours": "18-8"}, {"days": "sat"}],
        [Window(0.1, "mon-fri", "18-8"), "sat"],
    ],
)
def test_occupancy_is_a_table_that_comfort_and_heat_follow(occupancy):
    env, infos = play(0.0, occupancy=occupancy, start_day=3, days=3)  # Friday to Sunday
    assert [info["occupied"] for info in infos] == [True] * 32 + [False] * 40 + [True] * 120 + [False] * 96
    assert env.report().mean_occupied_c == pytest.approx(
        env.trace().temperature_c[env.trace().occupied].mean()
    )
    assert (
        infos[-1]["temperature_c"]
        < play(0.0, occupancy="always-home", start_day=3, days=3)[1][-1]["temperature_c"]
    )


def test_an_episode_with_nobody_home_meets_the_comfort_limits():
    report = play(0.0, occupancy="sun", days=1)[1][-1]["report"]
    assert report["feasible"] and report["pmv_max"] == 0 and np.isfinite(report["mean_occupied_c"])


def test_the_limit_on_starts_is_the_last_constraint():
    report = play([0, 0, 0, 1], days=1, max_starts_per_day=20, comfort_limits=[(1, 3)])[1][-1]["report"]
    assert report["constraints"][0] < 0 and report["constraints"][1:] == (4.0,) and not report["feasible"]


def test_moving_air_and_dry_air_feel_colder():
    pmv = [
        play(days=1, **more)[1][0]["pmv"] for more in ({}, {"air_speed_m_s": 0.16}, {"humidity_percent": 20})
    ]
    assert pmv[1] < pmv[0] > pmv[2]


def test_injection_earns_its_own_price_and_sets_no_peak():
    contract = Contract("pv", rate_eur_per_kwh=0.3, injection_eur_per_kwh=0.05, capacity_eur_per_kw=4)
    env, infos = play(0.0, contract=contract, load=np.resize([1.0, -6.0], YEAR), days=1)
    report = env.report()
    assert (report.energy_kwh, report.injection_kwh, report.peak_kw) == (12, 72, 1)
    assert report.injection_credit_eur == pytest.approx(72 * 0.05)
    assert report.bill_eur == pytest.approx(12 * 0.3 - 72 * 0.05 + 4) and report.heating_eur == pytest.approx(
        0
    )
    assert infos[1]["power_kw"] == -6 and env.observation_space.contains(env.reset()[0])


def test_heating_is_the_bill_minus_that_of_the_unheated_household():
    home = {"contract": "dynamic-2026", "load": "generated:1,car,pv=6", "start_day": 50, "days": 20}
    heated, unheated = (play(action, **home)[0].report() for action in ([0, 0.6], 0.0))
    assert (
        heated.heating_eur == pytest.approx(heated.bill_eur - unheated.bill_eur)
        and unheated.injection_kwh > 0
    )


def test_a_files_injection_counts_only_under_a_contract_that_pays_for_it(tmp_path):
    rows = [
        f"01-01-2019;{at // 4:02}:{at % 4 * 15:02}:00;{register};{kwh};kWh"
        for at in range(96)
        for register, kwh in (("Afname Dag", "0,1"), ("Injectie Dag", "0,6"))
    ]
    (path := tmp_path / "fluvius.csv").write_text(
        "\n".join(["Van (datum);Van (tijdstip);Register;Volume;Eenheid", *rows])
    )
    paid, unpaid = (play(0.0, contract=name, load=path, days=1)[0].report() for name in ("fixed-2026", "sns"))
    assert (paid.energy_kwh, paid.injection_kwh) == pytest.approx((0, 48))
    assert (unpaid.energy_kwh, unpaid.injection_kwh) == pytest.approx((9.6, 0))


def test_no_price_is_seen_before_it_is_published():
    env = gym.make(ID, contract="dynamic-2026", weather="year:1001", start_day=9, days=1, forecast_steps=300)
    true = load_contract("dynamic-2026").in_weather(load_weather("year:1001")).prices_eur_per_kwh()[9 * 96 :]
    observation = env.reset()[0]
    for step in range(96):
        days = true[:96] if step < 52 else true[:192]
        known = np.concatenate([days, np.tile(days[-96:], 4)])
        assert split_observation(observation).price_eur_per_kwh == pytest.approx(known[step:][:300], abs=1e-6)
        observation = env.step(0.0)[0]


@pytest.mark.parametrize("house", ["boptest", "terraced-recent-floor"])
def test_an_episode_runs_on_into_january(house):
    env, infos = play([0.2, 0.7], house=house, start_day=364, days=2)
    trace, january = env.trace(), play(house=house, days=1)[0].trace()
    assert np.array_equal(trace.outdoor_c[96:], january.outdoor_c) and np.all(np.diff(trace.time_s) == 900)
    assert np.array_equal(trace.price_eur_per_kwh[96:], january.price_eur_per_kwh)
    assert np.abs(np.diff(trace.temperature_c)).max() < 0.3
    peaks_kw = trace.power_kw[:96].max() + trace.power_kw[96:].max()
    assert infos[-1]["report"]["capacity_cost_eur"] == pytest.approx(3.35 * peaks_kw)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"home": -1}, "home must be from 0"),
        ({"home": 1.5}, "whole number"),
        ({"home": 1, "randomize": "homes"}, "not both"),
        ({"home": 1, "backend": "http://localhost:9"}, "simulates its own house"),
        ({"occupancy": "comuters"}, "Did you mean 'commuters'"),
        ({"occupancy": "mon 25-26"}, "quarter-hours"),
        ({"occupancy": []}, "at least one window"),
        ({"max_starts_per_day": 0}, "max_starts_per_day must be from"),
        ({"humidity_percent": 150}, "humidity_percent must be from 0 to 100"),
        ({"context": "yes"}, "True or False"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, **arguments)


def test_a_load_with_gaps_is_refused_with_what_it_covers():
    load_kw = np.full(YEAR, np.nan)
    load_kw[: 3 * 96] = load_kw[364 * 96 :] = 1.0
    assert play(load=load_kw, start_day=364, days=4)[0].report().steps == 4 * 96
    with pytest.raises(InputError, match=r"all of 4 January.* covers 1 January to 3 January, 31 December to"):
        gym.make(ID, load=load_kw, start_day=364, days=5)
