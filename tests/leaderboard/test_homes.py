"""Scoring in drawn homes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.benchmarks import SUITES, load_references
from heatpump_tariff.cli import main
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board
from heatpump_tariff.leaderboard.rendering import findings
from heatpump_tariff.leaderboard.rendering.view import View
from heatpump_tariff.leaderboard.scoring.scores import targets_reached

SUITE = SUITES["homes-quick"]
COST = len(SUITE.task(SUITE.cells[0]).box)  # its place in a trial


def mine(rows):
    return next(row for row in rows if row.name == "mine")


def feasible_from(first, regret):
    """Every run is infeasible until this evaluation, and has this regret from then on."""
    references = load_references(SUITE).set_index("contract")["reference_eur"]

    def change(header, runs):
        for run in runs:
            for number, trial in enumerate(run["trials"], start=1):
                trial[COST:] = [(1 + regret) * references[run["contract"]], -1, -1, 2 * (number < first)]
            run["other_years"] = [[1, -1, -1, -1]] * 2 + [[1, -1, -1, 0.1], [1, 0.1, -1, -1], []]

    return change


def test_a_run_pays_half_again_until_it_is_within_the_limits(edited):
    board = load_board(edited("homes-quick/random", feasible_from(11, 0.03)), alone=True)
    (score,), (runs,) = board.tuners(), board.tuner_runs(SUITE.cells)
    assert score.regret == pytest.approx((10 * 0.5 + 40 * 0.03) / 50)
    assert score.held_share == pytest.approx(2 / 5) and score.violation_pmv == 0  # starts are no discomfort
    assert targets_reached(runs)[[9, 10]].tolist() == [0, 3 / 6]


def test_a_lost_run_is_never_free(edited):
    def lose_one(header, runs):
        feasible_from(1, 0.03)(header, runs)
        runs[0]["error"] = "KeyError"

    (score,) = load_board(edited("homes-quick/random", lose_one), alone=True).tuners()
    assert score.regret == pytest.approx(0.03 + (0.5 - 0.03) / 8)


def test_a_tuner_on_a_part_stands_in_a_table_of_its_own(edited):
    def cut(header, runs):
        header |= {"cells": header["cells"][:2], "seeds": 1}
        runs[:] = [
            run for run in runs if [run["contract"], run["month"]] in header["cells"] and not run["seed"]
        ]

    view = View(load_board(edited("homes-quick/random", cut)))
    (part,) = view.parts
    rows = {row.name: row for row in part.rows}
    assert "mine" not in [score.name for score in view.scores] and {row.runs for row in part.rows} == {2}
    assert rows["mine"].regret == rows["random"].regret
    assert view.tuner_tables[1].title == "Tuners on a part: the first 2 homes with 1 seed"


@pytest.mark.parametrize(
    ("regrets", "tied_with", "words"),
    [((0.1, 0.2), (), "beats the best outsider"), ((0.2, 0.1), (), "An outsider wins"),
     ((0.2, 0.1), ("trust-region",), "is tied with")],
)  # fmt: skip
def test_the_board_says_who_wins_against_the_outsiders(regrets, tied_with, words):
    score = load_board(suite="quick").tuners()[0]
    ours = replace(score, name="trust-region", regret=regrets[0])
    theirs = replace(score, name="cma-es", regret=regrets[1], tied_with=tied_with)
    assert words in list(findings.leaders([ours, theirs]))[1]


def test_a_cheap_controller_ranks_last_if_it_often_breaks_the_limits(edited):
    def cheap_and_cold(header, runs):
        for month in (month for run in runs for month in run["years"]):
            month |= {"heating_eur": month["heating_eur"] / 2, "constraints": [0.1, -1, -1]}

    rows = load_board(edited("homes-quick/thermostat", cheap_and_cold)).controllers()[0].rows
    assert rows[-1].name == "mine" and (rows[-1].feasible_cells, rows[-1].cells) == (0, 12)
    assert rows[-1].saving_vs_thermostat == pytest.approx(0.5)


def test_a_controller_gains_nothing_by_failing_in_a_home(edited):
    folder = edited(
        "homes-quick/thermostat", lambda _, runs: runs[0].update(outcome=None, years=[], error="x")
    )
    row = mine(load_board(folder).controllers()[0].rows)
    assert row.lost_cells == 3 and row.saving_vs_thermostat <= 0 and row.feasible_cells <= 9


def test_a_controller_cannot_choose_its_years(edited):
    with pytest.raises(InputError, match="the years that score home-1000"):
        load_board(edited("homes-quick/thermostat", lambda _, runs: runs[0]["years"][0].update(year=1001)))


def test_no_shipped_controller_beats_hindsight_in_any_month():
    board = load_board(suite="homes")
    hindsight, *rows = board.controllers()[0].rows
    assert (hindsight.name, hindsight.rank, hindsight.feasible_cells) == ("hindsight", 0, 72)
    assert len(rows) >= 8 and {row.months_below_hindsight for row in rows} == {0}


def test_an_entry_that_beats_hindsight_is_named(edited):
    cheaper = edited("homes/hindsight", lambda _, runs: runs[0]["years"][0].update(heating_eur=1))
    view = View(load_board(cheaper, alone=True))
    assert "mine is cheaper than hindsight in 1 month" in " ".join(view.notes)


@pytest.mark.parametrize("suite", ["homes", "standard", "homes-quick", "quick"])
def test_a_board_carries_both_controls(suite):
    notes = " ".join(View(load_board(suite=suite)).notes)
    assert "fixed-guess is a control" in notes and "thermostat is a control" in notes


def test_the_json_has_the_keys_of_the_standard_suite(capsys):
    def keys(flags):
        assert main(["leaderboard", "--json", *flags.split()]) == 0
        found = json.loads(capsys.readouterr().out)
        assert np.isfinite(found["tuners"][0]["regret"])
        return [list(part) for part in (found, found["tuners"][0], found["controllers"][0]["rows"][0])]

    assert keys("--suite homes-quick --homes 1001") == keys("--suite quick")
