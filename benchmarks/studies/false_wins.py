"""How often a tuner seems to beat itself: `python -m heatpump_tariff.leaderboard.scoring.false_wins`."""

import numpy as np

from ...leaderboard.scoring.board import load_board
from ...leaderboard.scoring.scores import TunerRuns
from ...leaderboard.scoring.statistics import are_tied, resampled_means
from ..suites import QUICK

DRAWS = 1000


def false_win_rate(runs: TunerRuns, draws: int = DRAWS, seed: int = 0) -> float:
    """The share of untied pairs, when a tuner's `standard` runs are split into two `quick` entries."""
    rng, regret = np.random.default_rng(seed), runs.regret[..., : QUICK.budget].mean(axis=-1)
    wins = 0
    for _ in range(draws):
        cells = rng.permuted(regret[rng.choice(len(regret), len(QUICK.cells), replace=False)], axis=1)
        first, second = cells[:, : QUICK.seeds], cells[:, QUICK.seeds : 2 * QUICK.seeds]
        wins += not are_tied(resampled_means(first), resampled_means(second))
    return wins / draws


if __name__ == "__main__":
    board = load_board()
    for tuner in board.tuner_runs(board.suite.cells):
        print(
            f"{tuner.name} beats or loses to itself in {100 * false_win_rate(tuner):.1f} % of {DRAWS} draws"
        )
