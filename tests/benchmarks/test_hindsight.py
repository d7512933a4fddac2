import itertools

import numpy as np
import pytest
from heatpump_tariff.agents import HomeTariffMPC, Thermostat, run_episode
from heatpump_tariff.benchmarks.hindsight import hindsight, replay
from heatpump_tariff.benchmarks.hindsight.month import month_of
from heatpump_tariff.benchmarks.hindsight.schedules import as_text
from heatpump_tariff.envs import HeatPumpTariffEnv, InputError

DAYS = {"home": 1007, "days": 3}  # with solar panels and market prices
STEPS = 3 * 96


@pytest.fixture(scope="module")
def found():
    return hindsight(DAYS)


def test_it_keeps_the_limits_and_clearly_beats_the_best_controller(found):
    controller = run_episode(HeatPumpTariffEnv(**DAYS, context=True), HomeTariffMPC())
    assert found.outcome.feasible and controller.feasible
    assert found.outcome.heating_eur < 0.97 * controller.heating_eur


def test_its_text_is_short_and_replays_to_the_same_bill(found):
    assert found.text.isascii() and len(found.text) < 2 * STEPS
    for schedule in (found.text, found.speeds, found.speeds.tolist()):
        again = replay(DAYS, schedule)
        assert (again.bill_eur, again.constraints) == (found.outcome.bill_eur, found.outcome.constraints)


def test_it_gives_the_same_answer_again_and_none_worse_than_a_start(found):
    assert hindsight(DAYS).text == found.text
    assert hindsight(DAYS, [found.text, np.zeros(STEPS)]).outcome.bill_eur <= found.outcome.bill_eur


def test_no_small_change_of_one_hour_saves_much():
    day = {"home": 1003, "days": 1}
    best = hindsight(day)
    for hour, change in itertools.product(range(0, 24, 2), (-1, -0.05, 0.05)):
        speeds = best.speeds.copy()
        speeds[4 * hour : 4 * hour + 4] += change
        other = replay(day, speeds.clip(0, 1))
        assert not other.feasible or other.heating_eur > 0.995 * best.outcome.heating_eur


@pytest.mark.parametrize(
    "arguments",
    [
        {"home": 1011, "days": 3, "max_starts_per_day": 1 / 3},
        {"home": 1004, "days": 2, "comfort_limits": [(1.0, 0.5)]},
        {"home": 1004, "days": 2, "comfort_limits": []},
        {"home": 1005, "start_day": 364, "days": 2},  # into another month and year
        {"days": 2, "meter": "compressor", "forecast_steps": 13},  # BOPTEST's house
    ],
)
def test_it_follows_other_limits_and_houses(arguments):
    outcome = hindsight(arguments).outcome
    assert outcome.feasible
    assert outcome.bill_eur < run_episode(HeatPumpTariffEnv(**arguments), Thermostat()).bill_eur


def test_limits_that_nothing_keeps_give_an_infeasible_answer():
    assert not hindsight({"home": 1004, "days": 1, "initial_temperature_c": 12}).outcome.feasible


def test_its_allowance_is_the_most_that_the_percentile_permits():
    month, allowed = month_of(HeatPumpTariffEnv(**DAYS, comfort_limits=[(0.8, 0.5)]))
    ranks = np.arange(month.occupied.sum())[::-1]
    assert np.quantile(1.0 * (ranks < allowed.outside_steps), 0.8) == 0
    assert np.quantile(1.0 * (ranks <= allowed.outside_steps), 0.8) > 0


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("not base64!", "list of speeds or the text"),
        (as_text(np.ones(STEPS))[:-4], "list of speeds or the text"),
        ({"speed": 1}, "list of speeds or the text"),
        (as_text(np.ones(100 * STEPS)), f"needs a list of {STEPS} speeds"),
        ([0.5] * 3, f"needs a list of {STEPS} speeds"),
        ([np.nan] * STEPS, "from 0 to 1"),
        (as_text(np.full(STEPS, 2.0)), "from 0 to 1"),
    ],
    ids=range(7),
)
def test_a_bad_schedule_is_refused(schedule, message):
    with pytest.raises(InputError, match=message):
        replay(DAYS, schedule)


def test_two_limits_with_exceptions_are_refused():
    with pytest.raises(InputError, match="one comfort limit with a share below 1, not 2"):
        hindsight(DAYS | {"comfort_limits": [(0.8, 0.5), (0.9, 0.7)]})
