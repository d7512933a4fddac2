"""The MPC's quadratic programme, with the dynamics condensed into one matrix."""

from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats

# Active-set solvers need some curvature in every move. This much, times half the squared plan, is added for
# them. It changes the optimal objective by under 1e-6 a step of the horizon.
PLAN_CURVATURE = 1e-6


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


def blank_problem(gain: Floats) -> Problem:
    return Problem(gain, *np.zeros((5, len(gain))))


def objective(problem: Problem, plan: Floats) -> float:
    rise_k = plan @ problem.gain
    slack_k = rise_k - np.clip(rise_k, problem.floor_k, problem.ceiling_k)
    return float(problem.cost @ plan + slack_k @ slack_k)
