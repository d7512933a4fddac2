"""Settings that fit any tuner to several years, to prices and to a good start."""

import os
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
from heatpump_tariff.benchmarks.tuner_names import find_tuner
from heatpump_tariff.tuners import Done, Minimizer, Tuner, TunerError
from heatpump_tariff.tuners.building import built

PRICE = 50.0


def month(x, year):
    """A lower x is cheaper. The limit lies at 0.2 in the first year, at 0.3 in the second, and so on."""
    excess = 0.2 + 0.1 * year - x
    return 100 + 10 * x + 20 * year, [excess], PRICE * max(excess, 0)


def run(factory, budget, years=5, prices=(PRICE,)):
    factory = find_tuner(factory) if isinstance(factory, str) else factory
    with built(factory, {"x": (0, 1), "y": (1, 9, "whole")}, 1, 0, budget) as tuner, suppress(Done):
        tuner.training_years, tuner.prices = years, prices

        def evaluate(point):
            year = tuner.choose_year() if tuner.trials else 0
            objective, constraints, penalty = month(point["x"], year)
            tuner.tell(point, objective, constraints, year=year, penalty=penalty if prices else 0)
            if len(tuner.trials) == budget:
                raise Done

        evaluate({"x": 0.8, "y": 5})
        if isinstance(tuner, Minimizer):
            tuner.run(evaluate)
        while True:
            evaluate(tuner.ask())
    return tuner


class Scripted:
    """A tuner that derives from nothing, and knows neither years nor penalties."""

    def __init__(self, box, n_constraints, seed, *, seen):
        self.points, self.seen = iter([0.5, 0.35, 0.25, 0.1]), seen

    def ask(self):
        return {"x": next(self.points), "y": 5}

    def tell(self, parameters, objective, constraints):
        self.seen.append((objective, *constraints))


def test_a_point_meets_each_year_and_the_tuner_sees_the_mean_and_the_worst():
    tuner = run(partial(Scripted, seen=(seen := []), years=3), 7)
    assert [(t.parameters["x"], t.year) for t in tuner.trials[2:]] == [
        (0.8, 2), (0.5, 0), (0.5, 1), (0.5, 2), (0.35, 0),
    ]  # fmt: skip
    assert seen == [pytest.approx((128, -0.4)), pytest.approx((125, -0.1))]
    assert tuner.recommend()["x"] == 0.5


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("prices", [(PRICE,), None])
@pytest.mark.parametrize(("view", "x"), [({}, 0.25), ({"years": 2}, 0.35), ({"margin": [0.4]}, 0.5)])
def test_more_years_and_a_margin_make_the_answer_safer(view, x, priced, prices):
    factory = partial(Scripted, seen=(seen := []), priced=priced, **view)
    assert run(factory, 5 * view.get("years", 1), prices=prices).recommend()["x"] == x
    assert len(seen[-1]) == (1 if priced else 2)


def test_a_race_drops_a_point_that_is_behind_and_estimates_its_other_years():
    tuner = run(partial(Scripted, seen=(seen := []), years=3, race=True), 9)
    assert [trial.parameters["x"] for trial in tuner.trials] == [0.8] * 3 + [0.5] * 3 + [0.35, 0.25, 0.1]
    assert seen[2] == pytest.approx(
        (123.5, 0.05)
    )  # as in all three years, although it kept the first's limit
    assert tuner.recommend()["x"] == 0.5


def test_a_cheap_miss_wins_only_by_its_price():
    answers = [run(partial(Scripted, seen=[], years=3, priced=p), 15).recommend()["x"] for p in (False, True)]
    assert answers == [0.5, 0.35]


def test_with_nothing_feasible_the_lowest_score_is_recommended():
    tuner = run(partial(Scripted, seen=[], years=8), 16, years=8)
    assert tuner.recommend()["x"] == 0.8


def test_an_optimiser_that_owns_its_loop_is_started_once():
    starts = []

    class Walk(Minimizer):
        def minimize(self, f, x0):
            starts.append(self.budget)
            for step in range(1, 99):
                f(x0 - [step / 100, 0])

    assert [trial.year for trial in run(partial(Walk, years=2), 20).trials] == [0, 1] * 10
    assert starts == [10]


def test_reach_keeps_the_search_near_the_first_point():
    trials = run("random(reach=0.05)", 40).trials
    assert all(0.75 <= trial.parameters["x"] <= 0.851 for trial in trials)
    assert {trial.parameters["y"] for trial in trials} == {4, 5, 6}


def test_a_tuners_own_setting_and_own_choice_of_years_come_first():
    class Own(Tuner):
        def __init__(self, box, n_constraints, seed, years):
            super().__init__(box, n_constraints, seed)
            self.years = years

        def ask(self):
            return {"x": 0.7, "y": 5}

        def choose_year(self):
            return self.years

    assert [trial.year for trial in run(partial(Own, years=4, margin=0.1), 3).trials] == [0, 4, 4]


@pytest.mark.parametrize("setting", ["years=0", "years=6", "priced=2", "margin=1", "margin=[0,0]", "reach=0"])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(TunerError, match=setting.partition("=")[0]):
        run(f"random({setting})", 3)


def test_config_with_new_years_keeps_clear_of_the_first_years_limit():
    tuner = run("config-noisy(new_years=True)", 24, years=3)
    assert [trial.year for trial in tuner.trials[:5]] == [0, 1, 2, 0, 1]
    assert tuner.recommend()["x"] >= 0.38


def test_smac_races_over_years_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tuner = run("smac", 40)
    years = [trial.year for trial in tuner.trials if trial.parameters == tuner.recommend()]
    assert sorted(years) == [0, 1, 2] and 0.28 < tuner.recommend()["x"] < 0.5
    assert len({trial.parameters["x"] for trial in tuner.trials}) > 40 / 3 + 1  # losers are dropped early
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_smac_repeats_itself_in_a_process_that_hashes_text_otherwise():
    code = "from tests.tuners.test_adapter import run; print(run('smac', 30).trials)"
    ask = partial(subprocess.check_output, [sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert ask(env=os.environ | {"PYTHONHASHSEED": "1"}) == ask(env=os.environ | {"PYTHONHASHSEED": "2"})
