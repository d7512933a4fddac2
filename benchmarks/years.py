"""Tuning that holds: from the agent's defaults, over several years, and with a margin to the limits."""

from dataclasses import replace

from ..envs.core.checks import check_integer
from ..envs.homes.drawn import DEVELOPMENT_YEARS
from .task import MARGIN_SPREADS, Evaluation, Task

__all__ = ["MARGIN_SPREADS", "default_point", "development_years", "over_years"]

CHECK_YEARS = tuple(range(DEVELOPMENT_YEARS.stop, DEVELOPMENT_YEARS.stop + 8))  # no tuner is offered these

YearsTask, YearsEvaluation = Task, Evaluation  # the names in pickles of release 0.1.0


def development_years(count: int) -> tuple[int, ...]:
    """The numbers of the first `count` development years: 1001 and up."""
    return tuple(DEVELOPMENT_YEARS[: check_integer("years", count, 1, len(DEVELOPMENT_YEARS))])


def over_years(task: Task, years: int) -> Task:
    """The task of finding a setting that is cheap on average, and keeps the limits in a year to come.

    Args:
        task: What to tune. Its days stay, and its weather, market prices and noise are those of each year.
        years: How many development years an evaluation simulates, from 1 to 32: `year:1001` and up.

    Returns:
        A task for `tune`. Its objective is the mean over the years, and its constraints include the margin
        of `with_margin`. Each evaluation also has the outcomes of the single `years`.
    """
    return replace(task, years=development_years(years), training_years=None)


def with_training_years(task: Task) -> Task:
    """The task with the development years to choose from, unless its years or its weather are settled."""
    if task.training_years is not None or task.years or task.why_one_year:
        return task
    return replace(task, training_years=tuple(DEVELOPMENT_YEARS))


def in_check_years(task: Task) -> Task:
    """Where an answer from training years is shown: its means in other years, and the worst constraints."""
    if not task.training_years:
        return task
    return replace(task, training_years=(), years=CHECK_YEARS, margin_spreads=0)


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
