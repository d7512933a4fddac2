from dataclasses import replace
from statistics import fmean

import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, evaluate, task
from heatpump_tariff.benchmarks.protocols.controllers import unseen_years
from heatpump_tariff.benchmarks.protocols.controllers.unseen_years import scoring_years
from heatpump_tariff.benchmarks.task import reset_for
from heatpump_tariff.envs import InputError

SUITE = replace(SUITES["homes-quick"], name="small", homes=(1001,), env_arguments={"days": 2})
YEARS = scoring_years(SUITE.cells[0])


@pytest.mark.parametrize(("suite", "allowed"), [("homes", range(24, 100)), ("homes-dev", range(1100, 1200))])
def test_each_scored_month_has_a_year_of_its_own_that_nothing_is_tuned_on(suite, allowed):
    years = [year for cell in SUITES[suite].cells for year in scoring_years(cell)]
    assert len(set(years)) == 72 and set(years) <= set(allowed)


def test_a_tuner_sees_development_years_only_and_its_answer_is_scored_in_others(monkeypatch):
    seen = []
    monkeypatch.setattr(unseen_years, "TUNING_BUDGET", 3)
    monkeypatch.setattr(task, "reset_for", lambda year: seen.append(year) or reset_for(year))
    (row,) = evaluate("thermostat", suite=SUITE, tuner="random", workers=0).runs.to_dict("records")
    assert seen == [1001, 1002, 1003] * 3
    with SUITE.task(SUITE.cells[0]).open() as simulator:
        costs_eur = [
            simulator.run(Controller("thermostat", row["parameters"]), one).heating_eur for one in YEARS
        ]
    assert [month["heating_eur"] for month in row["years"]] == pytest.approx(costs_eur, abs=1e-4)
    assert row["heating_eur"] == pytest.approx(fmean(costs_eur), abs=1e-4)


def test_a_users_policy_gets_the_context_if_it_asks(tmp_path):
    def speed_by_size(observation):
        return 0.5 + len(observation) / 1000

    plain, with_context = (
        evaluate(speed_by_size, tmp_path / str(context), suite=SUITE, context=context).runs
        for context in (False, True)
    )
    assert plain["heating_eur"][0] != with_context["heating_eur"][0]
    with pytest.raises(InputError, match="other settings: context"):
        evaluate(speed_by_size, tmp_path / "True", suite=SUITE)


def test_a_policy_that_fails_loses_the_home_and_the_year_is_named():
    class Tiring:
        def reset(self):
            self.steps = iter([0.5] * 100)

        def act(self, observation):
            return next(self.steps)

    (row,) = evaluate(Tiring(), suite=SUITE).runs.to_dict("records")
    assert f"(year {YEARS[0]})" in row["error"] and not row["feasible"] and row["years"] == []


@pytest.mark.slow
def test_hindsight_is_at_least_as_cheap_as_the_entries_beside_it(tmp_path):
    rival, found = (
        evaluate(name, tmp_path, suite=SUITE, workers=0).runs["years"][0]
        for name in ("thermostat", "hindsight")
    )
    pairs = [(one, other) for one, other in zip(found, rival, strict=True) if other["feasible"]]
    assert pairs and all(
        one["feasible"] and one["heating_eur"] < other["heating_eur"] for one, other in pairs
    )


@pytest.mark.parametrize("arguments", [{"suite": "quick"}, {"suite": SUITE, "tuner": "random"}])
def test_hindsight_is_refused_where_it_means_nothing(arguments):
    with pytest.raises(InputError, match="hindsight needs"):
        evaluate("hindsight", **arguments)
