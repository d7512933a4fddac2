"""The commands with a tuner that chooses its years, and on a fresh draw."""

from pathlib import Path

import pytest
from heatpump_tariff.agents import load_controller
from heatpump_tariff.benchmarks.years import CHECK_YEARS

TUNER = """
from heatpump_tariff.tuners import Done, Tuner

class Mine(Tuner):
    def ask(self):
        if len(self.trials) == 3:
            raise Done
        return self.trials[0].parameters

    def choose_year(self):
        return self.training_years - 1

    def recommend(self):
        return self.from_unit([0.5] * len(self.box))

class InOneYear(Mine):
    choose_year = Tuner.choose_year

class Cooler(Tuner):
    def ask(self):
        return self.trials[0].parameters | {"margin_k": 0.08}
"""
HOME = "--whole-home 1001 --days 2 --budget 3"


@pytest.fixture(autouse=True)
def mine(scratch):
    Path("mine.py").write_text(TUNER)


def test_tune_saves_the_recommendation_and_shows_it_in_unseen_years(printed):
    found = printed(f"tune {HOME} --tuner mine.py:Mine --out mine.json --json")
    assert [trial["training_year"] for trial in found["trials"]] == [0, 31, 31]
    assert [one["year"] for one in found["by_year"]] == list(CHECK_YEARS)
    assert found["best"]["score_eur"] == pytest.approx(sum(one["score_eur"] for one in found["by_year"]) / 8)
    assert load_controller("mine.json").parameters["water_c"] == found["best_parameters"]["water_c"] == 49
    assert "Recommended after 3" in printed(f"tune {HOME} --tuner mine.py:Mine")


def test_a_whole_home_is_tuned_across_years_by_default(printed):
    shown = printed("tune --whole-home 1001 --days 2 --budget 7 --out tuned.json")
    assert "tuned by cross-year" in shown and "margin" not in shown.replace("margin_k", "")
    assert "weather year:1001 to year:1032," in load_controller("tuned.json").tuned_for["episode"]


def test_a_tuner_that_chooses_no_years_still_gives_its_own_recommendation(printed):
    assert printed(f"tune {HOME} --tuner mine.py:InOneYear --json")["best_parameters"]["water_c"] == 49


def test_the_answer_keeps_the_margin_that_the_tuner_was_given(printed):
    found = printed("tune --whole-home 1001 --days 7 --budget 3 --tuner mine.py:Cooler(margin=0.99) --json")
    first, cooler, _ = found["trials"]
    assert cooler["feasible"] and cooler["score_eur"] < first["score_eur"]
    assert found["best_parameters"] == pytest.approx(first["parameters"])


def test_compare_gives_all_tuners_the_same_start_and_judges_them_alike(printed, refused):
    command = f"compare {HOME} --tuners mine.py:Mine,fixed-guess --seeds 1 --workers 0"
    mine, guess = (tuner["runs"][0] for tuner in printed(f"{command} --json")["tuners"])
    assert mine["trials"][0]["score_eur"] == guess["trials"][0]["score_eur"] != guess["best"]["score_eur"]
    assert "--plot" in refused(f"{command} --plot plot.png")


def test_a_fresh_draw_opens_verifies_and_is_never_mixed(printed, refused):
    command = "benchmark --tuners mine.py:Mine --cells 1 --seeds 1 --workers 0 --out out"
    shown = printed(f"{command} --draw 5")
    assert "Suite whole-homes-draw-5," in shown and "every year" in shown
    assert "whole-homes-draw-5" in printed("leaderboard out --verify --sample 2 --workers 0")
    for other in "--draw 6", "--suite whole-homes":
        assert "holds results of whole-homes-draw-5" in refused(f"{command} {other}")
