"""Render the published board, and its block in the project's README.

Run `python -m heatpump_tariff.leaderboard.rendering.front` in the root of a clone.
"""

import argparse
import re
from pathlib import Path

from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ..scoring.board import load_board
from . import findings, page
from .publish import write_boards
from .view import View

PUBLISHED = {"homes-": "homes", "": "standard"}  # by the prefix of their files; the first leads
_BLOCK = re.compile(r"(?<=<!-- board -->\n).*?(?=<!-- end of board -->)", re.DOTALL)
_LEADING_ROWS = 3


def readme_block(view: View) -> str:
    """The picture, the leading tuners with the best outsider and the controls, and the best controller."""
    outsider = next((score.name for score in view.scores if score.name in findings.OUTSIDERS), None)
    always = outsider, findings.RANDOM, findings.FIXED_GUESS
    table = view.tuner_tables[0]
    fields = "rank", "name", "regret", "final_regret", "held_share", "tuner_seconds"
    kept = [at for at, column in enumerate(table.columns) if column.field in fields]
    rows = [
        [texts[at] for at in kept]
        for place, (row, texts) in enumerate(zip(table.rows, table.texts, strict=True))
        if place < _LEADING_ROWS or row.name in always
    ]
    parts = findings.parts(view.board.suite, view.parts[:1], view.scores)
    lines = [*view.headlines[1:], *parts]  # the table shows who is first
    return page.render("front.md", view=view, rows=rows, lines=lines)


def publish(root: Path) -> list[Path]:
    """Write the board of the shipped results into `root`/leaderboard, and the block into its README.md."""
    readme = root / "README.md"
    if not (readme.is_file() and _BLOCK.search(text := readme.read_text(encoding="utf-8"))):
        raise InputError(f"{readme} has no block between <!-- board --> and <!-- end of board -->.")
    boards = {prefix: load_board(suite=name) for prefix, name in PUBLISHED.items()}
    if not (leading := View(boards["homes-"])).scores:
        raise InputError("No tuner has finished the suite homes. Run leaderboard/run_entries.sh first.")
    written = write_boards(boards, root / "leaderboard")
    write_whole(readme, _BLOCK.sub(lambda _: readme_block(leading), text).encode())
    return [*written, readme]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "root", type=Path, nargs="?", default=Path(), help="the clone; this folder by default"
    )
    try:
        print("Wrote", *publish(parser.parse_args().root))
    except InputError as error:
        parser.error(str(error))
