"""Which entries stand on a board, and their scores on any choice of its cells."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ...benchmarks.origin import controller_record
from ...benchmarks.references.stored import frozen_record, load_references
from ...benchmarks.runner.entries import Entry, Record, check_same_suite, differences, entry_files, read_entry
from ...benchmarks.runner.results import check_together, read_entries
from ...benchmarks.runner.unseen_years import scoring_years
from ...benchmarks.suites import SUITES, Cell, Suite, find_suite
from ...envs.core.errors import InputError
from .controllers import Comparison, compare_controllers
from .scores import TunerRuns, TunerScore, rank_tuners, tuner_runs
from .yardsticks import SHIPPED, Yardsticks, shipped_yardsticks


@dataclass(frozen=True)
class Part:
    """The tuners that were run on these cells with at least so many seeds, best first."""

    cells: tuple[Cell, ...]
    seeds: int
    rows: list[TunerScore]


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

    def tuners(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[TunerScore]:
        """The tuners' scores, best first, on all cells or on those with these contracts and months."""
        return rank_tuners(self.tuner_runs(self.suite.select(contracts, months)))

    def parts(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[Part]:
        """A ranking for each part of the suite that a tuner was run on, with all tuners that cover it."""
        shown, plans = self.suite.select(contracts, months), set()
        for entry in self._of_kind("tuner"):
            cells = tuple(cell for cell in shown if list(cell) in entry.header["cells"])
            # A filter that leaves one run leaves nothing to rank by.
            is_rankable = len(cells) * entry.header["seeds"] > 1 or len(shown) == len(self.suite.cells)
            if is_rankable and (len(cells), entry.header["seeds"]) != (len(shown), self.suite.seeds):
                plans.add((cells, entry.header["seeds"]))
        ordered = sorted(plans, key=lambda plan: (-len(plan[0]) * plan[1], plan))
        return [Part(*plan, rank_tuners(self.tuner_runs(*plan))) for plan in ordered]

    def controllers(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[Comparison]:
        """One comparison for each set of cells that some controller covers, the largest first."""
        cells = self.suite.select(contracts, months)
        return compare_controllers(self._of_kind("controller"), cells, self._yardsticks)

    def tuner_runs(self, cells: Sequence[Cell], seeds: int | None = None) -> list[TunerRuns]:
        """The runs as arrays, of each tuner that covers these cells with so many `seeds`; all by default."""
        seeds = seeds or self.suite.seeds
        return [
            runs.on([own.index(list(cell)) for cell in cells], seeds)
            for own, runs in self._tuner_runs
            if runs.lost.shape[1] >= seeds and all(list(cell) in own for cell in cells)
        ]

    @cached_property
    def references(self) -> pd.DataFrame:
        """The table of `load_references`, indexed by cell."""
        return load_references(self.suite).set_index(list(Cell._fields))

    def _of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.header["kind"] == kind]

    @cached_property
    def _yardsticks(self) -> Yardsticks:
        return shipped_yardsticks(self.suite)

    @cached_property
    def _tuner_runs(self) -> list[tuple[list[list[str]], TunerRuns]]:
        tuners = self._of_kind("tuner")
        return [(entry.header["cells"], tuner_runs(entry, self.suite, self.references)) for entry in tuners]


def load_board(*places: str | os.PathLike[str], suite: str | None = None, alone: bool = False) -> Board:
    """Read results, and check that they follow their suite's rules.

    Args:
        places: Folders or files that `benchmark` or `evaluate` wrote. Without any, the shipped results.
        suite: Which shipped results to read if no place is given; `standard` by default.
        alone: Leave out the shipped entries, which otherwise stand beside the given ones.

    Returns:
        The board, whose `tuners()` and `controllers()` give the scores.
    """
    given = read_entries(places or [SHIPPED / find_suite(suite or "standard").name])
    name = given[0].header["suite"]["name"]
    if name not in SUITES:
        raise InputError(
            f"{given[0].path} holds results of {name!r}, which has no reference bills. "
            f"Only {', '.join(SUITES)} are ranked; load_results reads any."
        )
    if suite is not None and find_suite(suite).name != name:
        raise InputError(f"{given[0].path} holds results of {name}, not of {suite}. Leave out --suite.")
    check_same_suite(frozen_record(SUITES[name]), given[0], "Run it again with this release.")
    for entry in given:
        _check_rules(entry, SUITES[name])

    own_files = {entry.path.resolve() for entry in given}
    files = entry_files(SHIPPED / name) if (SHIPPED / name).is_dir() and not alone else []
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
    return Board(SUITES[name], tuple(given), tuple(shipped))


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
    unlike = differences(expected, {key: header.get(key) for key in expected})
    if not unlike and suite.homes and header["kind"] == "controller":
        for run in entry.runs:
            years = tuple(month["year"] for month in run.get("years", ()))
            if not run["error"] and years != scoring_years(Cell(run["contract"], run["month"])):
                unlike = f"the years that score {run['contract']}"
    if unlike:
        raise InputError(f"{entry.path} does not follow the suite's rules: {unlike}. Run it again.")
