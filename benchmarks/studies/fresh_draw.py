"""Does the order of the first five tuners on `whole-homes` hold in other homes and years?

They run with one seed on the draw 2027, which was fixed before any of them had run on the suite. Our
`cross-year` runs in any case. Runs are kept in a folder, so the study resumes.
"""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from ...leaderboard import load_board
from ..runner import run_benchmark
from ..suites import WHOLE_HOMES
from .tables import markdown_table, publish, study_parser

DRAW, PLACES, OURS = 2027, 5, "cross-year"


def verdict(board: Sequence[Any], drawn: Sequence[Any]) -> str:
    """Which pairs changed places between these two rankings."""
    places = {row.name: place for place, row in enumerate(drawn)}
    swaps = [
        f"`{later.name}` passes `{row.name}` "
        + ("(tied on the board)" if later.name in row.tied_with else "(apart on the board)")
        for row, later in combinations(board, 2)
        if places[later.name] < places[row.name]
    ]
    return f"The order does not hold: {', '.join(swaps)}." if swaps else "The order holds."


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/fresh-draw"), help="for the runs")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    board = load_board(suite=WHOLE_HOMES)
    first = [row for place, row in enumerate(board.tuners()) if place < PLACES or row.name == OURS]
    texts = {entry.name: entry.header["tuner"] for entry in board.entries}
    tuners = {row.name: texts[row.name] for row in first}
    results = run_benchmark(WHOLE_HOMES.drawn(DRAW), tuners, given.out, workers=given.workers, seeds=1)
    drawn = load_board(*results.entries["path"], alone=True).tuners()
    there = {row.name: row for row in drawn}
    rows = [
        [f"`{row.name}`", f"{row.saving_eur:.2f}", f"{new.saving_eur:.2f}", f"{100 * new.held_share:.0f}"]
        for row, new in ((row, there[row.name]) for row in first)
    ]
    table = markdown_table(["Tuner", "Saving on the board, EUR", "On the draw", "Holds there, %"], rows)
    publish("fresh-draw", f"{table}\n\n{verdict(first, drawn)}", given.write)


if __name__ == "__main__":
    main()
