"""Which entries stand on a board, and their scores on any choice of its cells."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from ...benchmarks.origin import controller_record
from ...benchmarks.references.stored import frozen_record, load_references
from ...benchmarks.runner.entries import Entry, Record, check_same_suite, differences, entry_files, read_entry
from ...benchmarks.runner.results import check_together, read_entries
from ...benchmarks.suites import SUITES, Cell, Suite, find_suite
from ...envs.core.errors import InputError
from .controllers import Comparison, compare_controllers
from .scores import TunerRuns, TunerScore, rank_tuners, tuner_runs

SHIPPED = Path(__file__).parents[1] / "results"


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

    def controllers(self, contracts: Iterable[str] = (), months: Iterable[str] = ()) -> list[Comparison]:
        """One comparison for each set of cells that some controller covers, the largest first."""
        baseline_eur = self._references["baseline_eur"]
        return compare_controllers(
            [entry for entry in self.entries if entry.header["kind"] == "controller"],
            {cell: float(baseline_eur.loc[tuple(cell)]) for cell in self.suite.select(contracts, months)},
        )

    def tuner_runs(self, cells: Sequence[Cell]) -> list[TunerRuns]:
        """Each tuner's bills in EUR after each evaluation in these cells, as arrays."""
        order = self.suite.cells
        return [runs.on([order.index(cell) for cell in cells]) for runs in self._tuner_runs]

    @cached_property
    def _references(self) -> pd.DataFrame:
        table = load_references(self.suite).set_index(["contract", "month"])
        return table.loc[[tuple(cell) for cell in self.suite.cells]]

    @cached_property
    def _tuner_runs(self) -> list[TunerRuns]:
        bills_eur = [self._references[column].to_numpy() for column in ("reference_eur", "baseline_eur")]
        tuners = (entry for entry in self.entries if entry.header["kind"] == "tuner")
        return [tuner_runs(entry, self.suite, *bills_eur) for entry in tuners]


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
    files = [] if alone else [path for path in entry_files(SHIPPED / name) if path.resolve() not in own_files]
    shipped = [read_entry(path) for path in files]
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
    """Refuse an entry that names the suite but has other cells, seeds, ranges or another controller."""
    task, cells = suite.task(suite.cells[0]), [list(cell) for cell in suite.cells]
    expected: Record = {"constraints": task.n_constraints, "seeds": 1}
    if entry.header["kind"] == "tuner":
        box = {name: list(ends) for name, ends in task.box.items()}
        expected |= {"seeds": suite.seeds, "cells": cells, "box": box}
        expected |= {"controller": controller_record(suite.controller), "forecast_steps": None}
    else:
        expected["cells"] = [cell for cell in cells if cell in entry.header["cells"]]
    if unlike := differences(expected, {key: entry.header.get(key) for key in expected}):
        raise InputError(f"{entry.path} does not follow the suite's rules: {unlike}. Run it again.")
