"""A board on a choice of its cells: all that the terminal, Markdown and HTML show of it."""

from collections.abc import Sequence
from functools import cached_property

from ..scoring.board import Board
from ..scoring.scores import rank_tuners
from . import findings, tables
from .text import one_line


class View:
    """The scores, tables and sentences of the cells with these contracts and months; of all by default."""

    def __init__(self, board: Board, contracts: Sequence[str] = (), months: Sequence[str] = ()) -> None:
        self.board, self.cells = board, board.suite.select(contracts, months)
        runs = {one.name: one for one in board.tuner_runs(self.cells)}
        self.scores, self.parts = rank_tuners(list(runs.values())), board.parts(contracts, months)
        self.runs = [runs[score.name] for score in self.scores]
        self.comparisons = board.controllers(contracts, months)
        self.tuner_tables = tables.tuner_tables(board.suite, self.scores, self.parts)
        self.controller_tables = tables.controller_tables(board.suite, self.comparisons, self.cells)

    @cached_property
    def notes(self) -> list[str]:
        """What the tables show, and what they leave out."""
        board, rows = self.board, self.comparisons[0].rows if self.comparisons else []
        lines = [
            *findings.leaders(self.scores),
            *findings.parts(board.suite, self.parts, self.scores),
            *findings.fixed_guess(self.scores),
            *findings.best_controller(board.suite, rows),
            *findings.thermostat(board, self.cells, rows),
            *findings.tuner_caveats(self.scores),
            *findings.caveats(board, self.comparisons),
        ]
        return list(map(one_line, lines))
