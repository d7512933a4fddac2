from statistics import fmean

import numpy as np
import pytest
from heatpump_tariff.agents import Controller, load_controller
from heatpump_tariff.benchmarks import Task, over_years, tune
from heatpump_tariff.benchmarks.task import MARGIN_SPREADS, with_margin
from heatpump_tariff.benchmarks.years import default_point
from heatpump_tariff.cli import main
from heatpump_tariff.envs import InputError

TASK = Task({"home": 1001, "days": 3}, Controller("thermostat"), objective="heating_eur")


def test_an_evaluation_is_the_mean_of_the_development_years_with_a_margin():
    (evaluation,) = tune(TASK, "random", 1, years=2, start=default_point(TASK)).evaluations
    with TASK.open() as simulator:
        alone = [simulator.run(TASK.controller, year) for year in (1001, 1002)]
    costs_eur = [outcome.heating_eur for outcome in alone]
    assert [outcome.heating_eur for outcome in evaluation.years] == costs_eur and len(set(costs_eur)) == 2
    assert evaluation.trial.objective == pytest.approx(fmean(costs_eur))
    assert np.all(evaluation.trial.constraints > np.mean([one.constraints for one in alone], axis=0))


@pytest.mark.parametrize("years", [1, 3, 8])
def test_the_margin_holds_as_often_as_it_should_for_figures_with_the_usual_spread(years):
    *seen, unseen = np.random.default_rng(0).normal(5, 0.1, (years + 1, 20_000))
    assert 0.96 < np.mean(unseen <= with_margin(seen, [0.1] * 20_000, MARGIN_SPREADS)) < 0.985


def test_no_year_that_was_seen_may_break_a_limit():
    assert with_margin([[-1.0]] * 31 + [[0.5]], [0.01], MARGIN_SPREADS) == [0.5]


@pytest.mark.parametrize(
    ("arguments", "years", "message"),
    [
        ({}, 0, "years"),
        ({}, 33, "years"),
        ({}, 2.5, "years"),
        ({"weather": "brussels"}, 2, "years or weather"),
        ({"randomize": "homes"}, 2, "years or randomize"),
    ],
)
def test_what_cannot_be_tuned_over_years_is_refused(arguments, years, message):
    with pytest.raises(InputError, match=message):
        over_years(Task(arguments), years)


def test_the_command_shows_each_year_and_saves_them_with_the_controller(tmp_path, capsys):
    flags = "--agent thermostat --home 1001 --days 3 --tuner random --budget 12 --years 2"
    assert main(["tune", *flags.split(), "--out", str(tmp_path / "tuned.json")]) == 0
    text = capsys.readouterr().out
    assert "weather year:1001 to year:1002," in text and "\nyear:1002 " in text
    assert load_controller(tmp_path / "tuned.json").tuned_for["years"] == [1001, 1002]
