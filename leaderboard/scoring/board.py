"""Which entries stand on a board, and their scores on any choice of its cells."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...benchmarks.cells import Cell
from ...benchmarks.entries import (
    SUFFIX,
    Entry,
    Record,
    check_same_suite,
    differences,
    entry_files,
    read_entry,
)
from ...benchmarks.origin import controller_record
from ...benchmarks.protocols.base import Basis, Score
from ...benchmarks.references.stored import frozen_record, has_references, load_references
from ...benchmarks.runner.results import check_together, read_entries
from ...benchmarks.suites import SUITES, Suite, built_in_suite, find_suite
from ...envs.core.errors import InputError
from .statistics import ranked

SHIPPED = Path(__file__).parents[1] / "results"


@dataclass(frozen=True)
class Part:
    """The rows of the entries that cover these cells with at least so many seeds, best first."""

    cells: tuple[Cell, ...]
    seeds: int
    rows: list[Any]
    years: int | None = None
    """If only so many of the first scored years count."""


@dataclass(frozen=True, eq=False)
class Board:
    """The entries of one suite that are ranked together. `load_board` makes one."""

    suite: Suite
    given: tuple[Entry, ...]
    """The entries that were asked for."""
    shipped: tuple[Entry, ...] = ()
    """Those of this package that stand beside them."""

    @property
    def entries(self) -> list[Entry]:
        """The finished entries. Only these are ranked, so that nobody gains by leaving out hard cells."""
        return [entry for entry in (*self.given, *self.shipped) if not entry.missing]

    @property
    def flags(self) -> list[str]:
        """What looks like a breach of the rules in the finished entries that were asked for."""
        plans = [
            (one, [Cell(*cell) for cell in one.header["cells"]]) for one in self.given if not one.missing
        ]
        scores = (self._score(self.basis(cells, one.header["seeds"], one.years), one) for one, cells in plans)
        return [flag for score in scores for flag in score.row.flags]

    @property
    def absences(self) -> list[str]:
        """A sentence if the clone has results of this suite that an installed package leaves out."""
        name = self.suite.name
        is_absent = (
            name == "homes-dev" and _is_shipped(self.suite) and not _shipped_entry(self.suite, "random")
        )
        return [
            f"To keep the package small, it holds no tuners' results on {name}. They are in a clone of the "
            f"repository: there, run `heatpump-tariff leaderboard --alone leaderboard/results/{name}`, and "
            "add your own folder to rank it among them."
        ] * is_absent

    def tuners(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[Any]:
        """The tuners' rows, best first, on all cells or on those with these contracts and months."""
        return ranked(self.scores("tuner", self.suite.select(contracts, months)))

    def parts(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[Part]:
        """A table for each part of the suite that a tuner was run on, with all tuners that cover it."""
        shown = self.suite.select(contracts, months)
        plans = self._plans("tuner", shown)
        return [self._part("tuner", *plan) for plan in plans if plan != (shown, self.suite.seeds, None)]

    def controllers(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[Part]:
        """A table for each set of cells and years that some controller covers, the largest first.

        Costs differ far more between cells than between controllers, so each table has one set of cells.
        """
        plans = self._plans("controller", self.suite.select(contracts, months))
        return [self._part("controller", *plan) for plan in plans]

    def scores(
        self, kind: str, cells: Sequence[Cell], seeds: int | None = None, years: int | None = None
    ) -> list[Score]:
        """What the protocols make of each entry of this kind that covers these cells, seeds and years."""
        basis = self.basis(cells, seeds, years)
        return [
            self._score(basis, entry)
            for entry in self.entries
            if entry.header["kind"] == kind
            and self._seeds(entry) >= basis.seeds
            and (entry.years or math.inf) >= (years or math.inf)
            and all(list(cell) in entry.header["cells"] for cell in cells)
        ]

    def tuner_runs(self, cells: Sequence[Cell], seeds: int | None = None) -> list[Any]:
        """The runs as arrays, of each tuner that covers these cells with so many `seeds`; all by default."""
        return [score.curves for score in self.scores("tuner", cells, seeds) if score.curves]

    def basis(self, cells: Sequence[Cell], seeds: int | None = None, years: int | None = None) -> Basis:
        """What a protocol is given to score on these cells."""
        shipped = partial(_shipped_entry, self.suite)
        return Basis(
            self.suite, tuple(cells), seeds or self.suite.seeds, _references(self.suite), shipped, years
        )

    @cached_property
    def references(self) -> pd.DataFrame:
        """The table of `load_references`, indexed by cell."""
        return load_references(self.suite).set_index(list(Cell._fields))

    def _plans(self, kind: str, shown: Sequence[Cell]) -> list[tuple[tuple[Cell, ...], int, int | None]]:
        """Each choice of the shown cells, of seeds and of years that some entry has, the largest first."""
        plans = {
            (cells, self._seeds(entry), entry.years)
            for entry in self.entries
            if entry.header["kind"] == kind
            and (cells := tuple(cell for cell in shown if list(cell) in entry.header["cells"]))
        }
        return sorted(plans, key=lambda plan: (-(plan[2] or math.inf), -len(plan[0]) * plan[1], plan[:2]))

    def _part(self, kind: str, cells: tuple[Cell, ...], seeds: int, years: int | None) -> Part:
        return Part(cells, seeds, ranked(self.scores(kind, cells, seeds, years)), years)

    def _seeds(self, entry: Entry) -> int:
        """With how many seeds the entry counts."""
        return self.suite.seeds if self.suite.protocol(entry.kind).pools_seeds else int(entry.header["seeds"])

    def _score(self, basis: Basis, entry: Entry) -> Score:
        protocol = self.suite.protocol(entry.kind)
        score = protocol.score(basis, entry)
        values = np.asarray(score.values, float)
        if values.ndim != 2 or len(values) != len(basis.cells) or not np.isfinite(values).all():
            raise InputError(
                f"{type(protocol).__name__}.score must give {entry.name} a list of finite numbers for each "
                f"of the {len(basis.cells)} cells."
            )
        role = protocol.role(entry) if SHIPPED.resolve() in entry.path.resolve().parents else ""
        return replace(score, values=values, row=replace(score.row, name=entry.name, role=role))


def _is_shipped(suite: Suite) -> bool:
    return built_in_suite(suite.name) is suite


@cache
def _references(suite: Suite) -> dict[Cell, Record]:
    rows: list[Any] = load_references(suite).to_dict("records") if has_references(suite) else []
    return {Cell(row["contract"], row["month"]): row for row in rows}


@cache
def _shipped_entry(suite: Suite, name: str) -> Entry | None:
    path = SHIPPED / suite.name / (name + SUFFIX)
    return read_entry(path) if _is_shipped(suite) and path.is_file() else None


def load_board(
    *places: str | os.PathLike[str], suite: str | Suite | None = None, alone: bool = False
) -> Board:
    """Read results, and check that they follow their suite's rules.

    Args:
        places: Folders or files that `benchmark` or `evaluate` wrote. Without any, the shipped results.
        suite: Which shipped results to read if no place is given; `standard` by default. The results of a
            private suite need that `Suite` itself, since no code that a file names is ever run.
        alone: Leave out the shipped entries, which otherwise stand beside the given ones.

    Returns:
        The board, whose `tuners()` and `controllers()` give the scores.
    """
    if not places and not (folder := SHIPPED / find_suite(suite or "standard").name).is_dir():
        raise InputError(f"No results of {folder.name} are shipped. Give the --out of benchmark or evaluate.")
    given = read_entries(places or [folder])
    name = given[0].header["suite"]["name"]
    if suite is None and not built_in_suite(name):
        raise InputError(
            f"{given[0].path} holds results of {name!r}, which has no reference bills. Only "
            f"{', '.join(SUITES)} are ranked by name; load_board takes a Suite, and load_results reads any."
        )
    if (suite := find_suite(suite or name)).name != name:
        raise InputError(f"{given[0].path} holds results of {name}, not of {suite.name}. Leave out --suite.")
    record = frozen_record(suite) if _is_shipped(suite) else suite.with_files_read().record()
    check_same_suite(record, given[0], "Run it again with this release.")
    for entry in given:
        _check_rules(entry, suite)

    own_files = {entry.path.resolve() for entry in given}
    files = (
        entry_files(SHIPPED / name) if _is_shipped(suite) and (SHIPPED / name).is_dir() and not alone else []
    )
    shipped = [read_entry(path) for path in files if path.resolve() not in own_files]
    # The shipped entry keeps its name, so that no file can pass for it.
    taken = {entry.name for entry in shipped}
    given = [
        replace(entry, header=entry.header | {"name": f"{entry.name} (yours)"})
        if entry.name in taken
        else entry
        for entry in given
    ]
    check_together([*given, *shipped])
    return Board(suite, tuple(given), tuple(shipped))


def _check_rules(entry: Entry, suite: Suite) -> None:
    """Refuse an entry that names the suite but has other cells, seeds, ranges, years or controller."""
    task, cells, header = suite.task(suite.cells[0]), [list(cell) for cell in suite.cells], entry.header
    expected: Record = {"constraints": task.n_constraints, "seeds": 1}
    if header["kind"] == "tuner":
        # A part is the suite's first cells and seeds, so that nobody picks the easy ones.
        expected |= {
            "seeds": min(header["seeds"], suite.seeds),
            "cells": cells[: len(header["cells"]) or None],
        }
        expected |= {"box": {name: list(ends) for name, ends in task.box.items()}}
        expected |= {
            "controller": controller_record(suite.controller),
            "forecast_steps": None,
            "context": None,
        }
    else:
        expected["cells"] = [cell for cell in cells if cell in header["cells"]]
    protocol = suite.protocol(entry.kind)
    if entry.years not in range(1, protocol.most_years(suite)):
        expected["first_years"] = None
    unlike = differences(expected, {key: header.get(key) for key in expected})
    if unlike := unlike or protocol.misfit(suite, entry) or "":
        raise InputError(f"{entry.path} does not follow the suite's rules: {unlike}. Run it again.")
