"""The MIQP: the MPC's quadratic programme plus a fixed cost for every step in which the heat pump runs."""

from typing import NamedTuple

from ...envs.core.arrays import Floats
from .problem import Problem, objective

GAP = 0.005
# Objectives near zero have no useful relative gap. This one is about a hundredth of a step's heating.
SMALLEST_OBJECTIVE = 0.01


class Unsolved(Exception):
    """A solver failed on this step's problem."""


class OnOffProblem(NamedTuple):
    """Minimise `qp`'s objective plus `running_cost @ on`, with binary `on` and `0 <= plan <= most * on`."""

    qp: Problem
    running_cost: Floats


class Schedule(NamedTuple):
    """A feasible point, with its objective."""

    plan: Floats
    value: float


class Answer(NamedTuple):
    """A schedule, and how good it is known to be."""

    plan: Floats
    value: float
    bound: float
    """No plan has a lower objective."""
    searched: bool
    """Whether a mixed-integer solver was called."""
    improved: bool
    """Whether that solver found the plan, and not just the bound."""

    @property
    def gap(self) -> float:
        return max(self.value - self.bound, 0.0) / max(abs(self.value), SMALLEST_OBJECTIVE)


def schedule_of(problem: OnOffProblem, plan: Floats) -> Schedule:
    """`plan` with its best binaries: on where it heats, and wherever a negative price pays for being on."""
    on = (plan > 0) | (problem.running_cost < 0)
    return Schedule(plan.copy(), objective(problem.qp, plan) + float(problem.running_cost @ on))


def cutoff(value: float, gap: float) -> float:
    """The lowest bound that proves `value` to be within `gap` of the optimum."""
    return value - gap * max(abs(value), SMALLEST_OBJECTIVE)
