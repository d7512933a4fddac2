"""Scoring in drawn homes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.benchmarks import SUITES, load_references
from heatpump_tariff.cli import main
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import Board, load_board, verify
from heatpump_tariff.leaderboard.rendering.view import View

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
    assert runs.targets_reached()[[9, 10]].tolist() == [0, 3 / 6]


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
    assert {row.rank for row in part.rows} == {0} and "ranks nobody" in " ".join(view.notes)


@pytest.mark.parametrize(
    ("regret", "is_tied", "words"),
    [(0.1, False, "beats"), (0.3, False, "loses to"), (0.1, True, "cannot be told from")],
)
def test_the_board_says_who_wins_against_the_outsiders_and_the_controls(regret, is_tied, words):
    board = load_board(suite="homes-quick")
    row, rivals = board.tuners()[0], {"outsider": "cma-es", "control": "random"}
    ours = replace(row, name="config", role="ours", regret=regret, tied_with=tuple(rivals.values()) * is_tied)
    others = [replace(row, name=name, role=role, regret=0.2) for role, name in rivals.items()]
    control, outsider = SUITE.protocol("tuner").headlines(board.basis(SUITE.cells), [ours, *others])
    assert f"config, {words} the best outsider, cma-es" in outsider
    assert f"config, {words} the best control, random" in control
    assert ("do not show" in control) == (words != "beats")


def test_only_shipped_entries_have_a_role_and_penalty_bo_is_ours(edited):
    view = View(load_board(edited()))
    roles = {row.name: row.role for row in view.scores}
    assert [roles[name] for name in ("penalty-bo", "optuna-tpe", "random", "mine")] == [
        "ours",
        "outsider",
        "control",
        "",
    ]
    assert "random (control)" in [row[1] for row in view.tuner_tables[0].texts]
    assert "These outsiders have no entry on this suite: optuna-gp" in " ".join(view.notes)


def test_a_trial_that_equals_the_shipped_reference_is_flagged(edited):
    reference = load_references(SUITE).iloc[0]

    def look_up(header, runs):
        runs[0]["trials"][1][:COST] = [reference["parameters"][name] for name in header["box"]]

    board = load_board(edited("homes-quick/random", look_up))
    assert [row.name for row in board.tuners() if row.flags] == ["mine"]
    assert "mine (flagged)" in [row[1] for row in View(board).tuner_tables[0].texts]
    (flag,) = verify(board, 1, workers=0).flags
    assert "in 1 of its 8 runs a trial equals the shipped reference" in flag and flag in View(board).notes


def test_a_run_that_beats_the_reference_has_a_negative_regret(edited):
    (score,) = load_board(edited("homes-quick/random", feasible_from(1, -0.02)), alone=True).tuners()
    assert (score.regret, score.regret_low, score.regret_high) == pytest.approx((-0.02,) * 3)


def test_controllers_that_differ_by_chance_share_a_rank(shipped):
    rows = {row.name: row for row in shipped("homes").comparisons[0].rows}
    assert len({rows[f"learned-{seed}"].rank for seed in range(3)}) == 1
    row = rows["home-tariff-mpc"]
    assert (
        row.saving_low < row.saving == pytest.approx(row.saving_vs_heating_curve)
        and row.saving < row.saving_high
    )
    assert row.saving == pytest.approx(1 - 175.40 / 187.57, abs=1e-4) and "home-mpc" not in row.tied_with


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


def test_no_shipped_controller_beats_hindsight_in_any_month(shipped):
    board = shipped("homes").board
    hindsight, *rows = board.controllers()[0].rows
    assert (hindsight.name, hindsight.rank, hindsight.feasible_cells) == ("hindsight", 0, 72)
    assert len(rows) >= 8 and {row.months_below_hindsight for row in rows} == {0}


def test_a_package_without_the_development_tuners_says_where_they_are(monkeypatch):
    board = Board(SUITES["homes-dev"], ())
    assert not View(board).notes
    monkeypatch.setattr("heatpump_tariff.leaderboard.scoring.board._shipped_entry", lambda *_: None)
    assert "leaderboard/results/homes-dev" in View(board).notes[0]


@pytest.mark.slow
def test_the_development_homes_have_the_same_controllers(shipped):
    scored, development = (shipped(name).comparisons for name in ("homes", "homes-dev"))
    assert {row.name for row in scored[0].rows} == {row.name for row in development[0].rows}


def test_what_the_manual_says_of_the_controls_on_homes_still_holds(shipped):
    view = shipped("homes")
    rows = {row.name: row for row in (*view.scores, *view.comparisons[0].rows)}
    assert rows["coordinate-search"].best_place == rows["pi"].best_place == 1
    assert "trust-region" in rows["set-point-search"].tied_with and "home-tariff-mpc" in rows["pi"].tied_with
    assert "botorch also ran, but did not get the same start" in " ".join(view.headlines)


def test_an_entry_that_beats_hindsight_is_named(edited):
    cheaper = edited("homes/hindsight", lambda _, runs: runs[0]["years"][0].update(heating_eur=1))
    view = View(load_board(cheaper, alone=True))
    assert "mine is cheaper than hindsight in 1 month" in " ".join(view.notes)


@pytest.mark.parametrize("suite", ["homes", "standard", "homes-quick", "quick"])
def test_a_board_carries_both_controls(shipped, suite):
    notes = " ".join(shipped(suite).notes)
    assert "fixed-guess is a control" in notes and ("thermostat is a control" in notes) == (suite != "quick")


def test_the_json_has_the_keys_of_the_standard_suite(capsys):
    def keys(flags):
        assert main(["leaderboard", "--json", *flags.split()]) == 0
        found = json.loads(capsys.readouterr().out)
        assert np.isfinite(found["tuners"][0]["regret"])
        return [list(part) for part in (found, found["tuners"][0], found["controllers"][0]["rows"][0])]

    assert keys("--suite homes-quick --homes 1001") == keys("--suite quick")


def test_the_headline_names_a_tuned_outsider_that_ran_with_fewer_seeds():
    board, suite = load_board(suite="homes"), SUITES["homes"]
    assert "optuna-gp-tuned" in [row.name for row in board.parts()[0].rows]
    headlines = " ".join(suite.protocol("tuner").headlines(board.basis(suite.cells), board.tuners()))
    assert "leaves out the outsider optuna-gp-tuned, which ran with only 1 seed" in headlines
