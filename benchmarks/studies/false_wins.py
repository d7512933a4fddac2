"""How often a tuner seems to beat itself: `python -m heatpump_tariff.benchmarks.studies.false_wins`.

In each draw, one tuner's runs in some cells of `standard` are dealt out to several entries. None of those is
better than another, so every table in which two are told apart has a false win.
"""

import numpy as np

from ...leaderboard.scoring.board import load_board
from ...leaderboard.scoring.statistics import ranked
from ..protocols.base import PlainRow, Score
from ..protocols.regret import TunerRuns, interquartile_mean
from .tables import markdown_table, publish, study_parser

DRAWS = 100
TABLES = (4, 2), (24, 2), (24, 4)  # cells, and the entries that share each cell's four runs


def false_win_rate(runs: TunerRuns, cells: int, entries: int, draws: int = DRAWS) -> float:
    """The share of tables with a false win."""
    rng, regret, wins = np.random.default_rng(0), runs.regret.mean(axis=-1), 0
    for _ in range(draws):
        dealt = np.hsplit(rng.permuted(rng.choice(regret, cells, replace=False), axis=1), entries)
        rows = ranked(
            [Score(own, PlainRow(name=str(at)), interquartile_mean) for at, own in enumerate(dealt)]
        )
        wins += any(row.best_place > 1 for row in rows)
    return wins / draws


def main() -> None:
    docs, board, rows = study_parser(__doc__).parse_args().write, load_board(), []
    tuners = board.tuner_runs(board.suite.cells)
    for cells, entries in TABLES:
        share = np.mean([false_win_rate(runs, cells, entries) for runs in tuners])
        rows.append(
            [cells, entries, board.suite.seeds // entries, DRAWS * len(tuners), f"{100 * share:.1f} %"]
        )
    publish(
        "false-wins", markdown_table(["Cells", "Entries", "Seeds", "Tables", "With a false win"], rows), docs
    )


if __name__ == "__main__":
    main()
