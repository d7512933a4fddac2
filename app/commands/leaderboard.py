"""`heatpump-tariff leaderboard`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ..envs.core.errors import InputError
from . import terminal
from .flags import Json, Workers
from .progress import progress
from .running import Contracts, Homes, Months, chosen_cells, suite_or_default

if TYPE_CHECKING:
    from ..leaderboard import Board, Verification

MAX_FAULTS_SHOWN = 5


def leaderboard(
    *folders: Path,
    out: Path | None = None,
    suite: str | None = None,
    alone: bool = False,
    contracts: Contracts = None,
    months: Months = None,
    homes: Homes = None,
    verify: bool = False,
    sample: int | None = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Score results and render the board.

    Parameters
    ----------
    folders
        Folders or files from benchmark and evaluate. They are ranked among the shipped results.
    out
        Also write the whole board to this folder: README.md with plots, index.html and CSV files.
    suite
        Without folders, whose shipped board to show: whole-homes, homes, standard (the default),
        homes-dev, homes-quick, quick or paper.
    alone
        Leave the shipped results out.
    verify
        First simulate every claimed trial again, and refuse results that differ.
    sample
        With --verify, check only this many of each entry's claims.
    """
    from ..leaderboard import load_board, write_board
    from ..leaderboard.rendering.view import View

    if sample is not None and not verify:
        raise InputError("--sample limits --verify. Add --verify, or leave it out.")
    board = load_board(*folders, suite=suite if folders else suite_or_default(suite), alone=alone)
    view = View(board, *chosen_cells(board.suite, contracts, months, homes))
    cells = view.cells
    verified = _verified(board, sample, workers) if verify else None
    notes = list(view.notes)
    if verified:
        notes.append(f"Simulated {verified.simulated:,} claims again, and none differs.")
        notes += [f"{name} is not verified, as its policy is not built in." for name in verified.unverifiable]
    written = write_board(board, out) if out else []
    if as_json:
        terminal.print_json(
            {
                "suite": board.suite.name,
                "suite_version": board.suite.version,
                "cells": len(cells),
                "tuners": [asdict(score) for score in view.scores],
                "parts": [asdict(part) for part in view.parts],
                "controllers": [asdict(comparison) for comparison in view.comparisons],
                "verification": verified and asdict(verified),
                "notes": notes,
                "files": list(map(str, written)),
            }
        )
        return
    is_part = len(cells) < len(board.suite.cells)
    terminal.say(view.title + f". Shown: {len(cells)} of them." * is_part + "\n")
    if len(cells) == 1 and view.homes:
        terminal.say("\n".join(view.homes[0]) + "\n")
    for table in view.tuner_tables + view.controller_tables:
        terminal.say(table.title, "bold")
        terminal.print_table(
            ["", *(column.heading for column in table.columns[2:])],
            ([f"{rank:2} {name}", *figures] for rank, name, *figures in table.texts),
        )
    for line in notes:
        terminal.say(line)
    if written:
        terminal.say(f"Wrote {', '.join(path.name for path in written)} to {out}")


def _verified(board: "Board", sample: int | None, workers: int | None) -> "Verification":
    from ..leaderboard import verify

    with progress("Verifying") as tell:
        found = verify(board, sample, workers=workers, on_progress=tell)
    if found.faults:
        more = len(found.faults) - MAX_FAULTS_SHOWN
        lines = [*found.faults[:MAX_FAULTS_SHOWN], *[f"... and {more:,} more."] * (more > 0)]
        raise InputError(
            "These results are rejected. Restore the files, or run them again.\n  " + "\n  ".join(lines)
        )
    return found
