"""A suite's cells as plain functions with bounds, for optimisers that need no runner."""

import logging
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from statistics import fmean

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
from .task import Evaluation, Simulator, Task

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
        training_years: How many years a call can choose from; 0 in a suite without training years.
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
        self.training_years = len(suite.training_years)

    def __repr__(self) -> str:
        return f"<Problem {self._suite.name}: {', '.join(map(str, self.cell))}>"

    def __call__(
        self, x: ArrayLike | Mapping[str, float], *, year: int | None = None, days: int | None = None
    ) -> tuple[float, Floats]:
        """Simulate one episode. The same arguments always give the same result.

        Args:
            x: A value for each of `names`: a list, an array, a tensor or a dict. A dict of the controller's
                own parameters will do too.
            year: Another generated year of weather, prices and noise, by its number. Where the suite has
                training years, it counts those from 0, and the first is the default.
            days: Another length than the cell's month, from the same first day.

        Returns:
            The objective in EUR, and an array of the constraints, each met at 0 or below. If the controller
            fails, all are NaN and a warning gives the reason. In whole homes the objective is the score
            without the penalty for broken limits.
        """
        trial = self._evaluate(x, *self._year(year), days).trial
        if trial.objective is None:
            return np.nan, np.full(self.n_constraints, np.nan)
        return trial.objective, np.array(trial.constraints)

    def priced(self, x: ArrayLike | Mapping[str, float], *, year: int | None = None) -> float:
        """The `score_eur` of the month that a call simulates. It has the penalty for broken limits in it."""
        return _figure(self._evaluate(x, *self._year(year)), "score_eur")

    def score(self, x: ArrayLike | Mapping[str, float]) -> float:
        """The suite's objective, in whole homes `score_eur`, as a mean over the years that no tuner sees.

        It is for judging an answer. A tuner that calls it in a benchmark is disqualified.
        """
        if not (years := self._suite.other_years):
            raise InputError(f"The suite {self._suite.name} has no other years to score an answer in.")
        return fmean(_figure(self._evaluate(x, year), self.task.objective) for year in years)

    @property
    def start(self) -> Floats:
        """The coordinates at which a run with seed 0 starts. In whole homes, every run starts there."""
        return np.array(list(self._space.point(self._suite.start(self.task, self.cell, 0)).values()), float)

    @property
    def prices(self) -> tuple[float, ...] | None:
        """In whole homes, what a unit of each constraint's excess typically adds to the score, in EUR."""
        return self.task.prices

    def _year(self, year: int | None) -> tuple[int | None, int | None]:
        """The generated year that a call's `year` stands for, and its place among the training years."""
        if not self.training_years:
            return None if year is None else check_integer("year", year, 0), None
        place = check_integer("year", 0 if year is None else year, 0, self.training_years - 1)
        return self._suite.training_years[place], place

    def _evaluate(
        self,
        x: ArrayLike | Mapping[str, float],
        year: int | None,
        training_year: int | None = None,
        days: int | None = None,
    ) -> Evaluation:
        parameters = self.parameters(x)
        days = None if days is None else check_integer("days", days, 1)
        with _ONE_AT_A_TIME:
            evaluation = _simulator(self.task, days).evaluate(parameters, year)
        if evaluation.error:
            _log.warning("The controller failed at %s: %s", parameters, evaluation.error)
        return replace(evaluation, training_year=training_year)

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
        """The best feasible objective known, in EUR, for the cell's own year and length.

        In whole homes, it is the best `score` known.
        """
        references = load_references(self._suite).set_index(list(self.cell._fields))["reference_eur"]
        return float(references.to_dict()[tuple(self.cell)])


def problem(suite: str | Suite, index: int) -> Problem:
    """A cell of a suite as a plain function: `objective, constraints = problem("homes", 3)(x)`.

    Args:
        suite: A name in `SUITES`, or a `Suite`.
        index: The cell's place in the suite's `cells`, from 0.

    Returns:
        A callable with `names`, `bounds`, `n_constraints`, `start`, `score` and `reference`.
    """
    return Problem(find_suite(suite), index)


def _figure(evaluation: Evaluation, name: str) -> float:
    return float(getattr(evaluation.outcome, name, np.nan))


@lru_cache(maxsize=32)
def _simulator(task: Task, days: int | None) -> Simulator:
    """Making an env takes longer than an episode, so the latest stay open."""
    if days is not None:
        task = replace(task, env_arguments={**task.env_arguments, "days": days})
    return Simulator(task.make_env(), task)
