"""A suite's cells as plain functions with bounds, for optimisers that need no runner."""

import logging
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..envs.core.arrays import Floats
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError
from ..tuners import TunerError
from ..tuners.ranges import SearchSpace
from ..tuners.validation import coordinates
from .references.stored import load_references
from .suites import Suite, find_suite
from .task import Simulator, Task

_log = logging.getLogger(__name__)
_ONE_AT_A_TIME = threading.Lock()  # an optimiser's threads would otherwise step the same env


class Problem:
    """One cell of a suite as a function to minimise. `problem(suite, index)` makes one.

    Attributes:
        names: The coordinates, in order. A logarithmic parameter NAME appears as `log10_NAME`.
        bounds: An array of the shape (2, d): the coordinates' lows, then their highs.
        whole: For each coordinate, whether it is rounded to a whole number.
        n_constraints: How many constraint values a call returns.
        budget: How many evaluations the suite allows a run. Calls are not counted.
        cell: Which of the suite's cells this is.
        task: The cell as a `Task`, for `tune`.
    """

    def __init__(self, suite: Suite, index: int) -> None:
        self.cell = suite.cells[
            check_integer(f"A cell's index in {suite.name}", index, 0, len(suite.cells) - 1)
        ]
        self.task, self.budget = suite.task(self.cell), suite.budget
        self._suite, self._space = suite, SearchSpace(self.task.box)
        self.names = tuple(self._space.box)
        self.bounds: Floats = np.array(list(self._space.box.values())).T.copy()
        self.whole = tuple(ends.whole for ends in self._space.box.values())
        self.n_constraints = self.task.n_constraints

    def __repr__(self) -> str:
        return f"<Problem {self._suite.name}: {', '.join(map(str, self.cell))}>"

    def __call__(
        self, x: ArrayLike | Mapping[str, float], *, year: int | None = None, days: int | None = None
    ) -> tuple[float, Floats]:
        """Simulate one episode. The same arguments always give the same result.

        Args:
            x: A value for each of `names`: a list, an array, a tensor or a dict. A dict of the controller's
                own parameters will do too.
            year: Another generated year of weather, prices and noise, by its number.
            days: Another length than the cell's month, from the same first day.

        Returns:
            The objective in EUR, and an array of the constraints, each met at 0 or below. If the controller
            fails, all are NaN and a warning gives the reason.
        """
        parameters = self.parameters(x)
        year = None if year is None else check_integer("year", year, 0)
        days = None if days is None else check_integer("days", days, 1)
        with _ONE_AT_A_TIME:
            evaluation = _simulator(self.task, days).evaluate(parameters, year)
        trial = evaluation.trial
        if trial.objective is None:
            _log.warning("The controller failed at %s: %s", parameters, evaluation.error)
            return np.nan, np.full(self.n_constraints, np.nan)
        return trial.objective, np.array(trial.constraints)

    def parameters(self, x: ArrayLike | Mapping[str, float]) -> dict[str, float]:
        """The controller's parameters, in their own units, that `x` stands for."""
        try:
            if not isinstance(x, Mapping):
                x = coordinates(list(self.names), x)
            elif set(x) != set(self.names) and set(x) == set(self.task.box):
                x = self._space.point(x)
            return self._space.parameters(x)
        except TunerError as error:
            raise InputError(str(error)) from None

    @cached_property
    def reference(self) -> float:
        """The best feasible objective known, in EUR, for the cell's own year and length."""
        references = load_references(self._suite).set_index(list(self.cell._fields))["reference_eur"]
        return float(references.to_dict()[tuple(self.cell)])


def problem(suite: str | Suite, index: int) -> Problem:
    """A cell of a suite as a plain function: `objective, constraints = problem("homes", 3)(x)`.

    Args:
        suite: A name in `SUITES`, or a `Suite`.
        index: The cell's place in the suite's `cells`, from 0.

    Returns:
        A callable with `names`, `bounds`, `n_constraints` and `reference`.
    """
    return Problem(find_suite(suite), index)


@lru_cache(maxsize=32)
def _simulator(task: Task, days: int | None) -> Simulator:
    """Making an env takes longer than an episode, so the latest stay open."""
    if days is not None:
        task = replace(task, env_arguments={**task.env_arguments, "days": days})
    return Simulator(task.make_env(), task)
