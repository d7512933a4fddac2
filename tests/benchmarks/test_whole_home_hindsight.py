import base64
import json
import lzma
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.agents import HomeRules, run_episode
from heatpump_tariff.benchmarks import SUITES, evaluate
from heatpump_tariff.benchmarks.hindsight.whole_home import replay, search
from heatpump_tariff.benchmarks.hindsight.whole_home.schedules import as_text
from heatpump_tariff.envs import Battery, Contract, HeatPumpTariffEnv, InputError
from heatpump_tariff.envs.core.calendar import STEPS_PER_YEAR
from heatpump_tariff.leaderboard import load_board, verify

STEPS = 3 * 96


def whole_home(home=1022, **arguments):
    """Home 1022 has all the devices, solar panels and market prices."""
    return HeatPumpTariffEnv(whole_home=True, home=home, **{"days": 3} | arguments)


@pytest.fixture(scope="module")
def found():
    return search(whole_home())


def test_it_keeps_the_limits_and_clearly_beats_the_rules(found):
    rules = run_episode(whole_home(), HomeRules())
    assert found.outcome.feasible and found.outcome.penalty_eur == 0
    assert found.outcome.score_eur < 0.9 * rules.score_eur


def test_its_actions_and_its_text_give_its_score_in_the_ordinary_env(found):
    env = whole_home()
    env.reset(seed=0)
    assert -sum(env.step(action)[1] for action in found.actions) == pytest.approx(found.outcome.score_eur)
    assert found.text.isascii() and len(found.text) < 4 * STEPS
    assert replay(whole_home(), found.text).score_eur == found.outcome.score_eur


@pytest.mark.parametrize(
    "arguments",
    [{"tank": None}, {"car": None, "battery": None}, {"tank": None, "car": None}, {"home": 1021}],
    ids=["no tank", "only a tank", "only a battery", "on/off pump"],
)
def test_it_beats_the_rules_with_other_devices(arguments):
    outcome = search(whole_home(**arguments)).outcome
    assert outcome.feasible
    assert outcome.score_eur < run_episode(whole_home(**arguments), HomeRules()).score_eur


def test_a_battery_alone_shaves_a_peak_by_all_its_power():
    load_kw = np.full(STEPS_PER_YEAR, 0.3)
    load_kw[60::96] = 8.0
    battery = Battery(power_kw=3.0, standby_w=0, start_share=0.0)
    env = whole_home(1012, days=1, load=load_kw, tank=None, battery=battery)
    assert search(env).outcome.peak_kw == pytest.approx(8.0 - 3.0, abs=0.05)


def test_at_negative_prices_it_fills_the_battery_at_full_power():
    prices = np.where(np.arange(STEPS_PER_YEAR) % 96 // 4 == 12, -0.5, 0.3)
    contract = Contract("noon", series_eur_per_kwh=prices, capacity_eur_per_kw=0.0)
    env = whole_home(1012, days=2, contract=contract, battery=Battery(power_kw=3.5, standby_w=0))
    replay(env, search(env).text)
    trace = env.trace()
    is_paid = trace.price_eur_per_kwh < 0
    assert is_paid.sum() == 8 and trace.battery_kw[is_paid] == pytest.approx(3.5)
    assert (trace.heating_kw + trace.hot_water_kw)[is_paid].min() > 2 * trace.heating_kw.mean()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("no schedule", "not the text"),
        (base64.b64encode(b"plain bytes, and no xz").decode(), "not the text"),
        ("", "needs 288 actions"),
        (as_text(np.zeros((STEPS - 1, 7))), "needs 288 actions"),
        (as_text(np.zeros((STEPS + 1, 7))), "needs 288 actions"),
        (base64.b64encode(lzma.compress(bytes(14 * STEPS))[:-8]).decode(), "needs 288 actions"),
    ],
    ids=["no Base64", "no xz", "empty", "short", "long", "cut off"],
)
def test_a_wrong_text_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        replay(whole_home(), text)


@pytest.mark.parametrize(
    "arguments",
    [{"home": 1003}, {"whole_home": True, "reward": "cost"}, {"whole_home": True, "command": "offset"}],
)
def test_an_env_that_it_cannot_search_is_refused(arguments):
    with pytest.raises(InputError, match="needs a whole home"):
        search(HeatPumpTariffEnv(days=1, **arguments))


def test_its_entry_is_unranked_and_is_verified_by_its_own_schedules(tmp_path):
    quick = SUITES["whole-homes-quick"]
    short = {"homes": quick.homes[:1], "other_years": quick.other_years[:2]}
    suite = replace(quick, name="small", env_arguments={**quick.env_arguments, "days": 2}, **short)
    for agent in ("home-rules", "hindsight"):
        evaluate(agent, tmp_path, suite=suite, workers=0)
    (part,) = load_board(tmp_path, suite=suite).controllers()
    rows = {row.name: row for row in part.rows}
    assert not rows["hindsight"].rank and rows["hindsight"].saving_vs_home_rules > 0.05
    assert verify(load_board(tmp_path, suite=suite), workers=0).faults == []

    path = tmp_path / "hindsight.jsonl"
    header, run = map(json.loads, path.read_text().splitlines())
    run["years"][0]["schedule"] = run["years"][1]["schedule"]
    path.write_text(f"{json.dumps(header)}\n{json.dumps(run)}\n")
    (fault,) = verify(load_board(tmp_path, suite=suite), workers=0).faults
    assert "year 1100" in fault
