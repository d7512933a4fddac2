"""Write a board as Markdown with its plots, as CSV and as HTML."""

import csv
import inspect
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...benchmarks.protocols.base import Row
from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ..scoring.board import Board
from .view import View, csv_text


def write_board(board: Board, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a board as README.md with its plots, index.html, tuners.csv and controllers.csv.

    Args:
        board: From `load_board`.
        folder: Where to write. It is made if need be, and only an earlier board's files are replaced.

    Returns:
        The paths of the files.
    """
    return write_boards({"": board}, folder)


def write_boards(boards: Mapping[str, Board], folder: str | os.PathLike[str]) -> list[Path]:
    """Several boards in one README and one page. A key is the prefix of its board's other files."""
    from . import page, plots

    folder, views = Path(folder).expanduser(), {prefix: View(board) for prefix, board in boards.items()}
    texts = {
        "README.md": page.render("board.md", views=views),
        "index.html": page.html_page(*boards.values()),
    }
    figures = {}
    for prefix, view in views.items():
        controllers = [row for one in view.comparisons for row in one.rows]
        texts[f"{prefix}tuners.csv"] = _csv(view.scores)
        texts[f"{prefix}controllers.csv"] = _csv(controllers)
        if view.runs or view.savings_eur:
            figures[f"{prefix}overview.png"] = plots.overview_figure(view)
        if view.savings_eur:
            figures[f"{prefix}convergence.png"] = plots.savings_figure(view)
        if view.runs:
            figures[f"{prefix}ranking.png"] = plots.ranking_figure(view.scores)
            figures[f"{prefix}convergence.png"] = plots.regret_figure(view.runs)
    try:
        _check_replaceable(folder, [*texts, *figures], page.GENERATOR)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            # Spreadsheets read UTF-8 only after a byte-order mark.
            needs_mark = name.endswith(".csv") and not text.isascii()
            write_whole(folder / name, text.encode("utf-8-sig" if needs_mark else "utf-8"))
        for name, figure in figures.items():
            figure.savefig(picture := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
            write_whole(folder / name, picture.getvalue())
    except OSError as error:
        raise InputError(f"The board cannot be written to {folder}: {error.strerror}.") from None
    return [folder / name for name in (*texts, *figures)]


def _check_replaceable(folder: Path, names: Sequence[str], mark: str) -> None:
    """Only an earlier board is overwritten."""
    present = [folder / name for name in names if (folder / name).exists()]
    pages = [path for path in present if path.suffix in (".md", ".html")]
    foreign = [path for path in pages if f"Made by {mark}".encode() not in path.read_bytes()[:300]]
    tables = [path for path in present if path.suffix == ".csv"]
    foreign += [path for path in tables if b"rank,name," not in path.read_bytes()[:20]]
    if foreign or (present and not pages):
        raise InputError(f"{(foreign or present)[0]} is not from a board. Choose another --out folder.")


def _csv(rows: Sequence[Row]) -> str:
    from .page import rounded

    def cell(value: Any) -> Any:
        value = ", ".join(str(rounded(one)) for one in value) if isinstance(value, tuple) else value
        return csv_text(value) if isinstance(value, str) else rounded(value)

    record = type(rows[0]) if rows else Row
    names = dict.fromkeys(
        ["rank", "name", *inspect.get_annotations(record), *(one.name for one in fields(record))]
    )
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(names)
    writer.writerows([cell(getattr(row, name)) for name in names] for row in rows)
    return text.getvalue()
