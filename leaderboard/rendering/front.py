"""Render the published board, and its block in the project's README.

Run `python -m heatpump_tariff.leaderboard.rendering.front` in the root of a clone.
"""

import argparse
import re
from pathlib import Path

from ...benchmarks.protocols.base import CONTROL, OURS, OUTSIDER
from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ..scoring.board import load_board
from . import page
from .publish import write_boards
from .view import View

PUBLISHED = {
    "whole-homes-": "whole-homes",
    "homes-": "homes",
    "": "standard",
}  # by the prefix of their files; the first leads
_BLOCK = re.compile(r"(?<=<!-- board -->\n).*?(?=<!-- end of board -->)", re.DOTALL)
_FIELDS = "rank", "name", "saving_eur", "saving_low_eur", "held_share", "tuner_seconds"


def readme_block(view: View) -> str:
    """The picture, the best of each role beside two plain controls, and the headlines."""
    best, table = {row.role: row.name for row in reversed(view.scores)}, view.tuner_tables[0]
    shown = *map(best.get, (CONTROL, OURS, OUTSIDER)), "coordinate-search", "random"
    kept = [at for at, column in enumerate(table.columns) if column.field in _FIELDS]
    pairs = zip(table.rows, table.texts, strict=True)
    rows = [[texts[at] for at in kept] for row, texts in pairs if row.name in shown]
    lines = [*view.findings("tuner"), *view.findings("controller")]
    return page.render("front.md", view=view, rows=rows, lines=lines)


def publish(root: Path) -> list[Path]:
    """Write the board of the shipped results into `root`/leaderboard, and the block into its README.md."""
    readme = root / "README.md"
    if not (readme.is_file() and _BLOCK.search(text := readme.read_text(encoding="utf-8"))):
        raise InputError(f"{readme} has no block between <!-- board --> and <!-- end of board -->.")
    boards = {prefix: load_board(suite=name) for prefix, name in PUBLISHED.items()}
    if not (leading := View(boards["whole-homes-"])).scores:
        raise InputError("No tuner has finished the suite whole-homes. Run leaderboard/run_entries.sh first.")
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
