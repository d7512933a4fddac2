from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.agents import load_model
from heatpump_tariff.agents.identification.commissioning import run_experiment
from heatpump_tariff.agents.identification.log_model import identify
from heatpump_tariff.agents.identification.twin_model import prbs
from heatpump_tariff.benchmarks.studies.home_logs import measured_log, ordinary_log

DAYS = 20


@pytest.fixture(scope="module")
def log():
    speeds = np.repeat(np.random.default_rng(0).uniform(0.3, 1, DAYS * 8), 12)
    operation, power_kw = run_experiment(prbs(DAYS * 96, 12) * speeds, start_day=0)
    times = pd.date_range("2025-01-01", periods=DAYS * 96, freq="15min")
    return pd.DataFrame({"time": times, **vars(operation), "power_kw": power_kw})


def saved(table):
    table.to_csv("log.csv", index=False)
    return "log.csv"


def test_every_mpc_takes_the_model_and_controls_about_as_well_with_it(printed, log):
    result = printed("identify --json --out model.json", saved(log))
    assert (result["fitted_days"], result["unseen_days"]) == pytest.approx((15, 5), abs=0.02)
    assert result["error_k"][-1] < 0.5 * result["unchanged_error_k"][-1]
    assert load_model("model.json").power.running_kw == pytest.approx(
        load_model().power.fixed_kw("all"), rel=0.1
    )
    for agent in ("qp-mpc", "simplified-mpc", "tariff-mpc", "miqp-mpc"):
        command = f"simulate --json --agent {agent} --start-day 40 --days {1 if agent == 'miqp-mpc' else 7}"
        own, built_in = printed(f"{command} --model model.json"), printed(command)
        assert own["bill_eur"] != built_in["bill_eur"] == pytest.approx(own["bill_eur"], rel=0.1)


def test_other_names_kelvin_and_the_sun_from_the_weather_give_the_same_model(printed, log):
    expected = printed("identify --json", saved(log))["error_k"]
    theirs = log.assign(Room=log["temperature_c"] + 273.15).drop(columns=["temperature_c", "sun_w_m2"])
    result = printed("identify --json --weather brussels --column temperature_c=Room --", saved(theirs))
    assert result["error_k"] == pytest.approx(expected, rel=0.01) and "From the weather" in result["notes"][0]


def test_gaps_are_left_out_and_counted(printed, log):
    text = printed("identify", saved(log.drop(range(300, 492))))
    assert "Gaps take up 2.0 days" in text and "after 9 hours" in text


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (lambda log: log[:200], "", "2.1 days of complete rows"),
        (lambda log: log.assign(modulation=0.5), "", "modulation hardly changes"),
        (lambda log: log.assign(modulation=1 - log["modulation"]), "", "at full speed would change"),
        (lambda log: log.drop(columns="outdoor_c"), "", "--weather"),
        (lambda log: log.drop(columns="sun_w_m2"), "--weather generated:9", "not the weather of this log"),
        (lambda log: log, "--out log.csv", "would overwrite log.csv"),
    ],
)
def test_a_poor_log_is_refused_with_the_cause(refused, log, spoil, flags, message):
    assert message in refused(f"identify {saved(spoil(log))} {flags or '--out model.json'}")
    assert not Path("model.json").exists()


@pytest.mark.parametrize(("home", "lacks"), [(1001, ["heat_kw"]), (1005, ["heat_kw", "sun_w_m2"])])
def test_a_heating_curves_log_gives_a_model_that_controls_like_the_homes_own(printed, home, lacks):
    table = pd.DataFrame(vars(ordinary_log(home=home))).rename(columns={"time_s": "time"})
    result = printed("identify --json --out model.json", saved(table.drop(columns=["utc_offset_h", *lacks])))
    assert result["error_k"][-1] < result["unchanged_error_k"][-1]
    command = f"simulate --json --agent home-mpc --home {home}"
    own, built_in = printed(f"{command} --model model.json"), printed(command)
    assert own["heating_eur"] == pytest.approx(built_in["heating_eur"], rel=0.03)
    assert own["mean_occupied_c"] == pytest.approx(built_in["mean_occupied_c"], abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Purdue", "Dutch 3"])
def test_a_measured_house_gives_a_model_that_beats_a_constant_temperature(homes_data, name):
    found = identify(measured_log(homes_data, name))
    assert found.error_k[-1] < found.unchanged_error_k[-1]


def test_boptests_own_recordings_give_a_model(printed, boptest_data):
    index = pd.read_csv(boptest_data / "runs" / "index.csv")
    longest = boptest_data / "runs" / index.sort_values("days")["file"].iloc[-1]
    result = printed("identify --json --weather boptest", longest)
    assert result["error_k"][-1] < min(0.6, result["unchanged_error_k"][-1])
