"""A board on a choice of its cells: all that the terminal, Markdown and HTML show of it."""

from collections.abc import Iterable, Sequence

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
        self._controllers = self.comparisons[0].rows if self.comparisons else []
        self.tuner_tables = tables.tuner_tables(board.suite, self.scores, self.parts)
        self.controller_tables = tables.controller_tables(board.suite, self.comparisons, self.cells)

    @property
    def notes(self) -> list[str]:
        """What the tables show, and what they leave out."""
        return [*self.headlines, *self.tuner_notes, *self.controller_notes]

    @property
    def headlines(self) -> list[str]:
        best = findings.best_controller(self.board.suite, self._controllers)
        return _lines(findings.leaders(self.scores), findings.absent_outsiders(self.board), best)

    @property
    def tuner_notes(self) -> list[str]:
        parts = findings.parts(self.board.suite, self.parts, self.scores)
        return _lines(findings.fixed_guess(self.scores), parts, findings.tuner_caveats(self.scores))

    @property
    def controller_notes(self) -> list[str]:
        control = findings.thermostat(self.board, self.cells, self._controllers)
        return _lines(control, findings.caveats(self.board, self.comparisons))


def _lines(*groups: Iterable[str]) -> list[str]:
    return [one_line(line) for group in groups for line in group]
