from dataclasses import replace

import pytest
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board
from heatpump_tariff.leaderboard.rendering.view import View

BILL = 4  # its place in a trial


def own(scores):
    return {
        score.name: replace(score, rank=0, tied_with=(), best_place=0, worst_place=0, role="")
        for score in scores
    }


def controller_rows(folder):
    return {row.name: row for row in load_board(folder).controllers()[0].rows}


def test_a_newcomer_stands_among_the_shipped_tuners_and_changes_none_of_their_scores(edited):
    before, after = own(load_board(suite="quick").tuners()), own(load_board(edited()).tuners())
    assert {"config", "random"} < set(before)
    assert after == before | {"mine": replace(before["random"], name="mine")}
    assert own(load_board(edited(), alone=True).tuners()) == {"mine": after["mine"]}


def test_neither_a_cheap_infeasible_trial_nor_a_stated_answer_moves_a_score(edited):
    def cheapen(header, runs):
        for run in runs:
            run["outcome"] = run["outcome"] and run["outcome"] | {"bill_eur": 1}
            for trial in run["trials"]:
                trial[BILL] = 1 if max(trial[BILL + 1 :]) > 0 else trial[BILL]

    scores = own(load_board(edited(change=cheapen)).tuners())
    assert replace(scores["mine"], name="random") == scores["random"] and scores["mine"].violation_pmv > 0


def test_lost_runs_score_as_nothing_feasible_and_are_said(edited):
    def lose(header, runs):
        for run in runs:
            run["error"] = "KeyError"

    view = View(load_board(edited("quick/config", lose)))
    scores = view.scores
    assert (scores[-1].name, scores[-1].feasible_share, scores[-1].saving_vs_baseline) == ("mine", 0, 0)
    assert "mine lost 8 of its 8 runs to errors." in view.notes


@pytest.mark.parametrize("suite", ["homes", "standard", "quick"])
def test_entries_that_share_a_rank_are_all_tied_and_each_rank_is_a_possible_place(shipped, suite):
    board = shipped(suite).board
    for rows in board.tuners(), [row for row in board.controllers()[0].rows if row.rank]:
        for place, row in enumerate(rows, start=1):
            assert row.best_place <= place <= row.worst_place
            assert {one.name for one in rows if one.rank == row.rank} <= {row.name, *row.tied_with}


def test_four_runs_get_no_rank_no_interval_and_no_headline(shipped):
    view = View(shipped("standard").board, ["ddd"], ["january"])
    assert {(row[0], row[3], row[4]) for row in view.tuner_tables[0].texts} == {("-", "-", "-")}
    assert view.headlines == [] and {row.runs for row in view.scores} == {4}


def test_an_unfinished_entry_is_named_but_not_ranked(edited):
    board = load_board(edited(change=lambda header, runs: runs.pop()))
    assert "mine" not in own(board.tuners()) and "lacks 1 run" in " ".join(View(board).notes)


def test_no_file_can_pass_for_a_shipped_entry(edited):
    scores = own(load_board(edited(name="config")).tuners())
    assert scores["config (yours)"].regret == scores["random"].regret != scores["config"].regret


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, runs: header["suite"].update(version=2), "quick version 2, not of quick version 1"),
        (lambda header, runs: header["suite"].update(budget=99), r"other settings: budget"),
        (lambda header, runs: header["suite"].update(name="private"), "no reference bills"),
        (lambda header, runs: header["box"].update(t_occupied=[10, 23]), "suite's rules: box"),
        (lambda header, runs: header["controller"].update(agent="tariff-mpc"), "suite's rules: controller"),
        (lambda header, runs: (header["cells"].pop(0), runs.clear()), "suite's rules: cells"),
    ],
)
def test_results_of_another_version_or_other_rules_are_refused(edited, change, message):
    with pytest.raises(InputError, match=message):
        load_board(edited(change=change))


def test_a_filter_scores_its_cells_alone():
    board = load_board(suite="quick")
    assert {score.runs for score in board.tuners(["ddd"], ["january"])} == {2}
    with pytest.raises(InputError, match="Unknown quick contract 'dds'"):
        board.tuners(["dds"])


def test_comfort_ranks_controllers_before_the_bill(edited):
    def cheap_but_cold_once(header, runs):
        for run in runs:
            run["outcome"]["bill_eur"] = 1
        runs[0]["outcome"]["constraints"][0] = 0.01

    rows = controller_rows(edited("standard/baseline", cheap_but_cold_once))
    assert (rows["mine"].feasible_cells, rows["mine"].bill_eur) == (47, 1)
    assert rows["mine"].rank > rows["baseline"].rank


def test_a_controller_gains_nothing_by_failing_in_a_dear_cell(edited):
    rows = controller_rows(
        edited("standard/baseline", lambda _, runs: runs[2].update(outcome=None, error="x"))
    )
    assert rows["mine"].bill_eur == pytest.approx(rows["baseline"].bill_eur) and rows["mine"].lost_cells == 1


def test_the_shipped_controllers_meet_their_targets_and_the_miqp_stands_apart(shipped):
    whole, ddd = shipped("standard").comparisons
    rows = {row.name: row for row in whole.rows}
    assert set(rows) == {"baseline", "qp-mpc", "tuned-mpc", "tariff-mpc", "ppo", "thermostat"}
    assert {row.name for row in ddd.rows} == {*rows, "miqp-mpc"} and len(ddd.cells) == 4
    assert rows["tuned-mpc"].feasible_cells == rows["tariff-mpc"].feasible_cells == 48
    assert rows["tariff-mpc"].bill_eur < rows["tuned-mpc"].bill_eur
    tuned = {name for name, row in rows.items() if row.tuned_on_scored_month}
    assert tuned == {"tuned-mpc", "tariff-mpc", "thermostat"}
    assert rows["ppo"].feasible_cells >= 44 and rows["ppo"].saving_vs_baseline > 0


@pytest.mark.parametrize(("steps", "is_marked"), [(96, True), (36, False), (4, False)])
def test_a_longer_forecast_is_marked_in_the_table_and_the_notes(edited, steps, is_marked):
    board = load_board(edited("standard/baseline", forecast_steps=steps))
    view = View(board, ["ddd"], ["january"])
    names = [row[1] for row in view.controller_tables[0].texts]
    assert (f"mine (longer forecast: {steps} steps)" if is_marked else "mine") in names
    assert any("has an advantage" in note for note in view.notes) == is_marked
