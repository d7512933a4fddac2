"""A board on a choice of its cells: the tables and sentences that the terminal, Markdown and HTML show.

Text from result files stays text, wherever it is shown.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ...benchmarks.cells import Cell
from ...benchmarks.protocols.base import Column, Row, counted, listed
from ...benchmarks.protocols.controllers.rows import first_years
from ...benchmarks.protocols.recommendations import RecommendationScore
from ...envs.homes.description import describe_devices, describe_home
from ...envs.household.comfort import limits_text
from ..scoring.board import Board, Part
from ..scoring.statistics import LEAST_RUNS

_LEADING = Column("Rank", "rank"), Column("Name", "name")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=\S)|(?<=www)\.|^[-+]", re.IGNORECASE)
_LIST_MARKER = re.compile(r"^(\d+)([.)])(?= |$)")


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    """The rank, the name, and then the protocol's own."""
    rows: Sequence[Row]

    @property
    def is_ranked(self) -> bool:
        return any(row.rank for row in self.rows)

    @property
    def texts(self) -> list[list[str]]:
        """A rank that several rows share is marked with =."""
        ranks = [row.rank for row in self.rows]
        return [
            [
                f"{row.rank}{'=' * (ranks.count(row.rank) > 1)}" if row.rank else "-",
                one_line(row.name, 110) + "".join(f" ({mark})" for mark in row.marks),
                *(column.text(row) for column in self.columns[2:]),
            ]
            for row in self.rows
        ]


class View:
    """The scores, tables and sentences of the cells with these contracts and months; of all by default."""

    def __init__(self, board: Board, contracts: Sequence[str] = (), months: Sequence[str] = ()) -> None:
        self.board, self.suite, self.cells = board, board.suite, board.suite.select(contracts, months)
        self.scores, self.parts = board.tuners(contracts, months), board.parts(contracts, months)
        self.comparisons = board.controllers(contracts, months)
        whole = [Part(self.cells, self.suite.seeds, self.scores)] if self.scores else []
        self._parts = {"tuner": whole + self.parts, "controller": self.comparisons}
        self.tuner_tables, self.controller_tables = (
            [Table(self._title(kind, part), self._columns(kind), part.rows) for part in parts]
            for kind, parts in self._parts.items()
        )

    @cached_property
    def runs(self) -> list[Any]:
        """The tuners' runs as arrays, best first, if their protocol gives curves."""
        runs = {one.name: one for one in self.board.tuner_runs(self.cells)}
        return [runs[score.name] for score in self.scores if score.name in runs]

    @property
    def savings_eur(self) -> dict[str, list[tuple[int, float]]]:
        """Where tuners recommend: each one's saving against the start, after each number of evaluations."""
        return {
            row.name: [(0, 0.0), *zip(row.checkpoints, row.start_eur - np.array(row.scores_eur), strict=True)]
            for row in self.scores
            if isinstance(row, RecommendationScore)
        }

    @property
    def title(self) -> str:
        suite = self.suite
        return (
            f"Suite {suite.name}, version {suite.version}: {counted(len(suite.cells), suite.unit)}, each "
            f"with {counted(suite.seeds, 'run')} of {suite.budget} evaluations"
        )

    def introduction(self, kind: str) -> str:
        """The rule for tuners or for controllers."""
        return self.suite.protocol(kind).introduction(self.suite)

    @property
    def notes(self) -> list[str]:
        """What the tables show, and what they leave out."""
        return [*self.headlines, *self.notes_on("tuner"), *self.notes_on("controller")]

    @property
    def headlines(self) -> list[str]:
        lines = []
        if self.scores and (first := self.scores[0]).rank:
            rivals = f", but cannot be told from {listed(first.tied_with)}" if first.tied_with else ""
            lines.append(f"{first.name} has the best score{rivals}.")
            if 1 < len(self.cells) < LEAST_RUNS:
                lines.append(
                    f"In {counted(len(self.cells), self.suite.unit)}, only very large differences can show."
                )
        return _lines(lines, self.findings("tuner"), self.findings("controller"))

    def findings(self, kind: str) -> list[str]:
        """The protocol's headlines. Only ranked tables of all the shown cells have any."""
        return _lines(*(self.suite.protocol(kind).headlines(*whole) for whole in self._whole(kind)))

    def notes_on(self, kind: str) -> list[str]:
        """The protocol's notes, and what the tables of this kind leave out."""
        tables = self.tuner_tables if kind == "tuner" else self.controller_tables
        unit = self.suite.unit if self.suite.protocol(kind).pools_seeds else "run"
        rows = {row.name: row for table in reversed(tables) for row in table.rows}
        return _lines(
            *(self.suite.protocol(kind).notes(*whole) for whole in islice(self._whole(kind), 1)),
            *(row.caveats for row in rows.values()),
            self.board.absences if kind == "tuner" else (),
            (
                f'The table "{table.title}" ranks nobody, as that takes {LEAST_RUNS} {unit}s or more.'
                for table in tables
                if not table.is_ranked and any(row.best_place for row in table.rows)
            ),
            (
                f"{entry.name} ran only in {first_years(entry.years)} of each home. It is compared with "
                "the others on just those months, in a table of its own."
                for entry in self.board.entries
                if entry.years and entry.name in rows
            ),
            (
                f"{entry.name} is not ranked, as it lacks {counted(len(entry.missing), 'run')}. "
                "To finish it, repeat the command that made it."
                for entry in self.board.given
                if entry.missing and entry.header["kind"] == kind
            ),
        )

    def home_lines(self, cell: Cell) -> list[str]:
        """What a drawn home is: its house, its household, and its limits with the best cost known."""
        if cell.home is None:
            return []
        task, reference = self.suite.task(cell), self.board.basis([cell]).references.get(cell)
        cost = "score" if task.objective == "score_eur" else "cost of heating"
        best = f". Best {cost} known: {reference['reference_eur']:.2f} EUR" if reference else ""
        house, household = describe_home(task.settings)
        household = ". ".join([household, *describe_devices(task.settings)])
        return [house, household, f"Comfort limits: {limits_text(task.limits)}{best}"]

    @property
    def homes(self) -> list[list[str]]:
        """The `home_lines` of each shown cell that is a drawn home."""
        return [lines for cell in self.cells if (lines := self.home_lines(cell))]

    @property
    def descriptions(self) -> list[tuple[str, str]]:
        """What each entry says of itself."""
        found = []
        for entry in sorted(self.board.entries, key=lambda one: (one.header["kind"] != "tuner", one.name)):
            about, steps = entry.header["about"], entry.header.get("forecast_steps")
            about += " It sees the env's context." * bool(entry.header.get("context"))
            if text := about + (f" It sees a forecast of {steps} steps." if steps else ""):
                found.append((one_line(entry.name), one_line(text)))
        return found

    def _whole(self, kind: str) -> Iterator[tuple[Any, list[Any]]]:
        """The basis and the rows of each ranked table that has all the shown cells, with the most seeds."""
        for part in (parts := self._parts[kind]):
            if (part.cells, part.seeds) == (self.cells, parts[0].seeds) and any(
                row.rank for row in part.rows
            ):
                yield self.board.basis(part.cells, part.seeds, part.years), part.rows

    def _columns(self, kind: str) -> tuple[Column, ...]:
        return *_LEADING, *self.suite.protocol(kind).columns

    def _title(self, kind: str, part: Part) -> str:
        cells = counted(len(part.cells), self.suite.unit)
        if kind == "tuner":
            first = "the first " * (len(part.cells) > 1 and part.cells == self.suite.cells[: len(part.cells)])
            is_part = part.rows is not self.scores
            seeds = f" with {counted(part.seeds, 'seed')}" * (not self.suite.protocol(kind).pools_seeds)
            return "Tuners" + f" on a part: {first}{cells}{seeds}" * is_part
        own, shown = (
            [list(dict.fromkeys(getattr(cell, axis) for cell in group)) for axis in self.suite.axes]
            for group in (part.cells, self.cells)
        )
        named = ", ".join(listed(names) for names, every in zip(own, shown, strict=True) if names != every)
        title = "Controllers" + f" on {cells} only" * (part.cells != self.cells) + f" ({named})" * bool(named)
        return title + (f", in {first_years(part.years)}" if part.years else "")


def _lines(*groups: Iterable[str]) -> list[str]:
    return [one_line(line) for group in groups for line in group]


def one_line(text: str, limit: int = 1000) -> str:
    """Control characters are spelt out, so that they can neither steer a terminal nor break a row."""
    spelt = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in " ".join(text.split()))
    return spelt if len(spelt) <= limit else spelt[: limit - 1] + "…"


def markdown_text(text: str) -> str:
    return _LIST_MARKER.sub(r"\1\\\2", _MARKDOWN.sub(r"\\\g<0>", one_line(text, 10_000)))


def csv_text(text: str) -> str:
    """A spreadsheet runs a field that starts like a formula, unless an apostrophe comes first.

    Where the list separator is a semicolon, as in Belgium, it also starts a field after each of those.
    """
    return re.sub(r"""(^|;)(?=[\s"]*[-+=@])""", r"\1'", one_line(text, 10_000))
