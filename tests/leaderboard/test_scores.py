from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.benchmarks.protocols.base import PlainRow, Score
from heatpump_tariff.benchmarks.protocols.regret import TunerRuns, interquartile_mean
from heatpump_tariff.benchmarks.studies.false_wins import false_win_rate
from heatpump_tariff.leaderboard import load_board
from heatpump_tariff.leaderboard.scoring.statistics import ranked
from scipy.stats import trim_mean


def runs_of(name, best_eur, cells=6, seeds=4):
    """Against a reference of 100 EUR and a baseline of 150."""
    best_eur, zeros = (
        np.broadcast_to(best_eur, (cells, seeds, np.shape(best_eur)[-1])),
        np.zeros((cells, seeds)),
    )
    return TunerRuns(name, best_eur, zeros, zeros, zeros, np.full(cells, 100.0), np.full(cells, 150.0))


def rank_tuners(tuners):
    return ranked([runs.score() for runs in tuners])


def rows_of(*values):
    return ranked([Score(own, PlainRow(name=str(at))) for at, own in enumerate(values)])


def test_the_interquartile_mean_is_scipys_trimmed_mean_and_weighs_straddling_values():
    values = np.random.default_rng(0).lognormal(size=(3, 192))
    assert interquartile_mean(values) == pytest.approx(trim_mean(values, 0.25, axis=-1))
    assert interquartile_mean(np.array([0, 1, 2, 9, 99.0])) == pytest.approx((0.75 * 1 + 2 + 0.75 * 9) / 2.5)


def test_the_interval_covers_the_mean_of_all_homes_about_95_times_in_100():
    rng = np.random.default_rng(0)
    rows = [rows_of(rng.normal(size=(12, 1)) + rng.normal(0, 0.5, (12, 3)))[0] for _ in range(200)]
    assert 0.92 <= np.mean([row.score_low <= 0 <= row.score_high for row in rows]) <= 0.99


@pytest.mark.parametrize("values", [np.arange(4.0)[:, None] * np.ones(4), np.arange(4.0) * np.ones((4, 1))])
def test_both_homes_and_seeds_widen_the_interval_but_never_beyond_the_runs(values):
    (row,) = rows_of(values**3)
    assert 0 <= row.score_low < 0.5 * row.score and 1.5 * row.score < row.score_high <= 27


def test_a_lead_that_comes_from_the_choice_of_homes_is_a_tie():
    lead = np.array([[3.0], [-2], [2], [-1], [1], [-2]]) * np.ones(3)
    assert [row.rank for row in rows_of(0 * lead, lead)] == [1, 1]


def test_a_table_of_many_equal_entries_seldom_has_a_false_win():
    rng = np.random.default_rng(0)
    tables = [rows_of(*rng.normal(size=(10, 12, 1))) for _ in range(100)]
    assert np.mean([rows[-1].best_place > 1 for rows in tables]) <= 0.08


def test_the_figures_of_a_run_worked_by_hand():
    runs = runs_of("one", [np.inf, 160, 110, 100.5])
    (score,) = rank_tuners([runs])
    assert runs.convergence()[1] == pytest.approx([0.5, 0.5, 0.1, 0.005])
    assert (score.regret, score.final_regret) == pytest.approx((1.105 / 4, 0.005))
    assert score.saving_vs_baseline == pytest.approx(0.33)
    assert (score.evaluations_to_target, score.feasible_share, score.runs) == (4, 1, 24)


def test_sooner_beats_a_better_end_and_nothing_feasible_comes_last():
    scores = rank_tuners(
        [runs_of("never", [np.inf] * 3), runs_of("late", [140, 140, 100]), runs_of("soon", [103, 102, 102])]
    )
    assert [(score.rank, score.name) for score in scores] == [(1, "soon"), (2, "late"), (3, "never")]
    assert (scores[2].regret, scores[2].feasible_share, scores[2].saving_vs_baseline) == (0.5, 0, 0)
    assert scores[0].evaluations_to_target is None


def test_a_difference_within_the_noise_is_a_tie():
    noisy = 110 + np.random.default_rng(1).normal(0, 3, (6, 4, 1))
    scores = rank_tuners([runs_of("a", noisy), runs_of("b", noisy[:, ::-1] + 0.1), runs_of("c", noisy + 9)])
    assert [(score.rank, score.tied_with) for score in scores] == [(1, ("b",)), (1, ("a",)), (3, ())]


def test_lost_runs_are_not_trimmed_away_and_share_no_rank():
    lost = np.zeros((4, 2))
    lost[:2, 0] = 1
    crashing = replace(runs_of("crashing", np.where(lost, np.inf, 101)[..., None], 4, 2), lost=lost)
    steady, last = rank_tuners([crashing, runs_of("steady", [103], 4, 2)])
    assert (steady.name, steady.rank, last.rank) == ("steady", 1, 2)
    assert last.regret == last.final_regret == pytest.approx(0.75 * 0.01 + 0.25 * 0.5)


def test_on_few_runs_a_tuner_seldom_beats_itself_and_a_clear_lead_still_shows():
    board = load_board()
    assert np.mean([false_win_rate(runs, 4, 2, 20) for runs in board.tuner_runs(board.suite.cells)]) < 0.07
    noisy = 110 + np.random.default_rng(1).normal(0, 1, (4, 2, 1))
    scores = rank_tuners([runs_of("a", noisy, 4, 2), runs_of("b", noisy[:, ::-1] + 5, 4, 2)])
    assert [score.rank for score in scores] == [1, 2]
