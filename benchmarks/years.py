"""Tuning that holds: a task whose evaluations span several years, and keep a margin to the limits."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

import gymnasium
import numpy as np

from ..agents.controller import Controller
from ..agents.episode import Outcome
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError
from ..envs.homes.drawn import DEVELOPMENT_YEARS
from .task import Evaluation, Simulator, Task

# How far a tuned controller's constraints stray from year to year, as standard deviations. They are about a
# tuned thermostat's medians in development homes: `python -m heatpump_tariff.leaderboard.scoring.holding`.
PERCENTILE_SPREAD_PMV, MAXIMUM_SPREAD_PMV, STARTS_SPREAD_SHARE = 0.01, 0.04, 0.05
USUAL_SPREAD_YEARS = 3  # the usual spread weighs as much as this many years, since a few may agree by chance
MARGIN_SPREADS = 2.0  # a normal figure passes this once in 44 years


@dataclass(frozen=True)
class YearsEvaluation(Evaluation):
    """One setting in several years. `outcome` holds the means, and constraints that include the margin."""

    years: tuple[Outcome, ...] = ()
    """Each year's own outcome."""


@dataclass(frozen=True, eq=False)
class YearsTask(Task):
    """A task whose every evaluation simulates these generated `years`. `over_years` makes one."""

    years: tuple[int, ...] = ()
    margin_spreads: float = MARGIN_SPREADS
    """How many standard deviations the margin is. At 0, only the years seen must keep the limits."""

    @contextmanager
    def open(self) -> Iterator[Simulator]:
        with super().open() as simulator:
            yield _YearsSimulator(simulator.env, self)

    @property
    def usual_spreads(self) -> list[float]:
        """Of each constraint from year to year."""
        spreads = [MAXIMUM_SPREAD_PMV if limit.share == 1 else PERCENTILE_SPREAD_PMV for limit in self.limits]
        most_starts = self.settings.max_starts_per_day
        return spreads if most_starts is None else [*spreads, STARTS_SPREAD_SHARE * most_starts]


def development_years(count: int) -> tuple[int, ...]:
    """The numbers of the first `count` development years: 1001 and up."""
    return tuple(DEVELOPMENT_YEARS[: check_integer("years", count, 1, len(DEVELOPMENT_YEARS))])


def over_years(task: Task, years: int) -> YearsTask:
    """The task of finding a setting that is cheap on average, and keeps the limits in a year to come.

    Args:
        task: What to tune. Its days stay, and its weather, market prices and noise are those of each year.
        years: How many development years an evaluation simulates, from 1 to 32: `year:1001` and up.

    Returns:
        A task for `tune`. Its objective is the mean over the years, and its constraints include the margin
        of `with_margin`. Each evaluation also has the outcomes of the single `years`.
    """
    numbers = development_years(years)
    for name in ("weather", "randomize"):
        if task.env_arguments.get(name):
            raise InputError(f"Tuning over years brings its own weather. Give years or {name}, not both.")
    if task.settings.backend != "twin":
        raise InputError("A BOPTEST server has only one year of weather. Tune over years on the twin.")
    return YearsTask(**{field.name: getattr(task, field.name) for field in fields(Task)}, years=numbers)


def default_point(task: Task) -> dict[str, float]:
    """The agent's own defaults as a first point. A parameter without one starts in its range's middle.

    An agent whose defaults depend on the house gives them by a method `defaults_in(site)`.
    """
    defaults = {name: argument.default for name, argument in task.controller.arguments().items()}
    middle = {name: ends.from_unit(0.5) for name, ends in task.box.items()}
    if defaults_in := getattr(task.controller.with_parameters(middle).build(), "defaults_in", None):
        with task.open() as simulator:
            defaults |= defaults_in(simulator.env.get_wrapper_attr("site"))
    return {
        name: ends.nearest(defaults[name]) if isinstance(defaults.get(name), int | float) else middle[name]
        for name, ends in task.box.items()
    }


def with_margin(
    constraints: Sequence[Sequence[float]], usual_spreads: Sequence[float], margin_spreads: float
) -> list[float]:
    """For each constraint, a value that another year is unlikely to pass, from a row for each year seen.

    It is a normal prediction bound, and never below the worst year seen. The spread is pooled with the usual
    one, because one year shows none and a tuner seeks out settings whose few years agree by chance.
    """
    values, count = np.array(constraints), len(constraints)
    squares = count * values.var(axis=0) + USUAL_SPREAD_YEARS * np.square(usual_spreads)
    spreads = np.sqrt(squares / (count - 1 + USUAL_SPREAD_YEARS) * (1 + 1 / count))
    return list(np.maximum(values.mean(axis=0) + margin_spreads * spreads, values.max(axis=0)).tolist())


def mean_outcome(outcomes: Sequence[Outcome], constraints: Sequence[float]) -> Outcome:
    """The means of the figures, with these constraints. Failed solves and seconds are summed."""
    values = {field.name: [getattr(one, field.name) for one in outcomes] for field in fields(Outcome)}
    own: dict[str, Any] = {name: sum(values[name]) for name in ("failed_solves", "seconds")}
    own |= {"constraints": tuple(constraints), "feasible": all(value <= 0 for value in constraints)}
    own["steps"] = outcomes[0].steps
    own |= {name: fmean(each) for name, each in values.items() if name not in own}
    return Outcome(**own)


class _YearsSimulator(Simulator):
    def __init__(self, env: gymnasium.Env[Any, Any], task: YearsTask) -> None:
        super().__init__(env, task)
        self._years, self._margin = task.years, (task.usual_spreads, task.margin_spreads)
        self._latest: tuple[Outcome, ...] = ()

    def run(self, controller: Controller, year: int | None = None) -> Outcome:
        """All the task's years, or the one that is named."""
        if year is not None:
            return super().run(controller, year)
        self._latest = outcomes = tuple(self.run(controller, one) for one in self._years)
        return mean_outcome(outcomes, with_margin([one.constraints for one in outcomes], *self._margin))

    def evaluate(self, parameters: Mapping[str, float], year: int | None = None) -> Evaluation:
        self._latest = ()
        return YearsEvaluation(**vars(super().evaluate(parameters, year)), years=self._latest)
