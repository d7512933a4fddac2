"""The MPCs' problems: the quadratic programme, and the MIQP, which adds a fixed cost for running at all."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...envs.core.arrays import Floats

# Active-set solvers need some curvature in every move. This much, times half the squared plan, is added for
# them. It changes the optimal objective by under 1e-6 a step of the horizon.
PLAN_CURVATURE = 1e-6
LEAST, MOST, FLOOR, CEILING = range(4)  # the kinds of bound, as the rows of a table
GAP = 0.005  # to which the MIQP is solved
# Objectives near zero have no useful relative gap. This one is about a hundredth of a step's heating.
SMALLEST_OBJECTIVE = 0.01


class Problem(NamedTuple):
    """Minimise `cost @ plan + sum(slack**2)` with `least <= plan <= most` and `floor_k - slack <= plan @ gain
    <= ceiling_k + slack`.

    `plan @ gain` is how far the plan raises the temperature at the end of each step, above its course without
    heating; `floor_k` and `ceiling_k` are the comfort bounds above that same course. Only `gain` is fixed
    from one step to the next.
    """

    gain: Floats
    cost: Floats
    least: Floats
    most: Floats
    floor_k: Floats
    ceiling_k: Floats


class Dynamics(Protocol):
    """The coefficients of the ARX model that a `gain` was condensed from, as a `Predictor` has them."""

    @property
    def temperature(self) -> Sequence[float]: ...

    @property
    def modulation(self) -> Sequence[float]: ...


def blank_problem(gain: Floats) -> Problem:
    return Problem(gain, *np.zeros((5, len(gain))))


def objective(problem: Problem, plan: Floats) -> float:
    rise_k = plan @ problem.gain
    slack_k = rise_k - np.clip(rise_k, problem.floor_k, problem.ceiling_k)
    return float(problem.cost @ plan + slack_k @ slack_k)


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
