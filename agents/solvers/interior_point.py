"""A primal-dual interior-point solver for `Problem` (the predictor and corrector of Mehrotra, 1992).

Beside its move, each step has an aim: a rise between its floor and its ceiling. The slack is the distance
from the rise to the aim, so the only constraints are the two ends of each move and of each aim. A solve takes
about nine Newton steps at any horizon, and `riccati` finds each without the dense `gain`.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.jit.compiled import inner_kernel, kernel
from .problem import CEILING, FLOOR, LEAST, MOST, PLAN_CURVATURE, Dynamics, Problem
from .riccati import Riccati, factorise, minimise, new_riccati, set_rise

# How far above the optimum the objective may stay. The optimum is so flat that 1e-7 would leave moves 0.005
# off, which is enough to change a bill.
GAP_PER_STEP = 1e-9
SLOPE_LEFT = 1e-6  # the share of the start's error in the optimality conditions that may stay
NARROWEST = 1e-9  # a range without width has no interior, so it gets this much
NEWTON_STEPS = 50
# How far inside its range each variable starts, and what share of the way to a bound a step may go. The first
# attempt stays near the last solution. The second is slower and surer: it starts from the middle.
ATTEMPTS = (0.1, 0.995), (0.5, 0.9)


class Workspace(NamedTuple):
    """The first five have a row for each kind of bound, and a column for each step."""

    distances: Floats
    multipliers: Floats
    distance_changes: Floats
    multiplier_changes: Floats
    pushes: Floats
    """Each bound's force on its variable: the wanted `distance * multiplier`, over the distance."""
    rise_k: Floats
    rise_changes_k: Floats
    aim_compliance: Floats
    """One over the curvature in each aim."""
    riccati: Riccati


def new_workspace(dynamics: Dynamics, horizon: int) -> Workspace:
    """For problems whose `gain` is that of these dynamics."""
    arrays = *np.zeros((5, 4, horizon)), *np.zeros((3, horizon))
    return Workspace._make([*arrays, new_riccati(dynamics, horizon)])


@inner_kernel
def _place(distances: Floats, low: int, step: int, wanted: float, width: float, inset: float) -> None:
    width = max(width, NARROWEST)
    room = inset * min(width, 2.0)
    distances[low, step] = min(max(wanted, room), width - room)
    distances[low + 1, step] = width - distances[low, step]


@inner_kernel
def _start(problem: Problem, work: Workspace, plan: Floats, inset: float) -> None:
    """From the last solution a step later, moved away from the bounds."""
    distances, multipliers, size = work.distances, work.multipliers, len(plan)
    for step in range(size):
        last_move = distances[LEAST, min(step + 1, size - 1)]
        _place(distances, LEAST, step, last_move, problem.most[step] - problem.least[step], inset)
        plan[step] = problem.least[step] + distances[LEAST, step]
    set_rise(work.riccati, plan, work.rise_k)
    for step in range(size):
        floor_k = problem.floor_k[step]
        _place(distances, FLOOR, step, work.rise_k[step] - floor_k, problem.ceiling_k[step] - floor_k, inset)
        for row in range(len(distances)):
            last = multipliers[row, min(step + 1, size - 1)]
            multipliers[row, step] = max(last, inset**2 / distances[row, step])


@inner_kernel
def _factorise(work: Workspace) -> None:
    """Each aim is eliminated, which leaves a weight on its rise."""
    move_weights, rise_weights = work.distance_changes[LEAST], work.rise_changes_k  # both free until later
    stiffness = work.multiplier_changes
    for at in range(stiffness.size):
        stiffness.flat[at], work.pushes.flat[at] = work.multipliers.flat[at] / work.distances.flat[at], 0.0
    for step in range(len(move_weights)):
        on_aim = stiffness[FLOOR, step] + stiffness[CEILING, step]
        work.aim_compliance[step] = 1 / (2 + on_aim)
        move_weights[step] = PLAN_CURVATURE + stiffness[LEAST, step] + stiffness[MOST, step]
        rise_weights[step] = 2 * on_aim * work.aim_compliance[step]
    factorise(work.riccati, move_weights, rise_weights)


@inner_kernel
def _set_newton_step(problem: Problem, work: Workspace) -> float:
    """Set the changes under the present `pushes`. Returns the share of them that leaves nothing negative."""
    distances, multipliers, changes, multiplier_changes, pushes, rise_k, rises, aim_compliance, riccati = work
    moves, aims = changes[LEAST], changes[FLOOR]
    for step in range(len(moves)):
        move = problem.least[step] + distances[LEAST, step]
        slack_k = rise_k[step] - problem.floor_k[step] - distances[FLOOR, step]
        moves[step] = problem.cost[step] + PLAN_CURVATURE * move - pushes[LEAST, step] + pushes[MOST, step]
        aims[step] = aim_compliance[step] * (2 * slack_k + pushes[FLOOR, step] - pushes[CEILING, step])
        rises[step] = 2 * (slack_k - aims[step])
    minimise(riccati, moves, rises)
    for step in range(len(moves)):
        aims[step] += 2 * aim_compliance[step] * rises[step]
        changes[MOST, step], changes[CEILING, step] = -moves[step], -aims[step]
    for at in range(distances.size):
        growth = 1 + changes.flat[at] / distances.flat[at]
        multiplier_changes.flat[at] = pushes.flat[at] - multipliers.flat[at] * growth
    share = 1.0
    for at in range(distances.size):
        if distances.flat[at] + share * changes.flat[at] < 0:
            share = -distances.flat[at] / changes.flat[at]
        if multipliers.flat[at] + share * multiplier_changes.flat[at] < 0:
            share = -multipliers.flat[at] / multiplier_changes.flat[at]
    return share


@inner_kernel
def _gap(work: Workspace, share: float) -> float:
    """The duality gap after this share of the changes."""
    total = 0.0
    for at in range(work.distances.size):
        distance = work.distances.flat[at] + share * work.distance_changes.flat[at]
        total += distance * (work.multipliers.flat[at] + share * work.multiplier_changes.flat[at])
    return total


@inner_kernel
def _converge(problem: Problem, work: Workspace, caution: float) -> bool:
    distances, multipliers, changes, multiplier_changes, pushes, rise_k, rise_changes_k, _, _ = work
    gap, slope_left = _gap(work, 0.0), 1.0
    for _ in range(NEWTON_STEPS):
        _factorise(work)
        for is_predictor in (True, False):
            share = _set_newton_step(problem, work)
            if is_predictor:
                # The farther a step straight at the optimum gets, the less the next is held off the bounds.
                wanted = (_gap(work, share) / gap) ** 3 * gap / distances.size
                for at in range(distances.size):
                    overshoot = changes.flat[at] * multiplier_changes.flat[at]
                    pushes.flat[at] = (wanted - overshoot) / distances.flat[at]
        share *= caution
        gap, slope_left = _gap(work, share), slope_left * (1 - share)
        for at in range(distances.size):
            distances.flat[at] += share * changes.flat[at]
            multipliers.flat[at] += share * multiplier_changes.flat[at]
        for step in range(len(rise_k)):
            rise_k[step] += share * rise_changes_k[step]
        if gap < GAP_PER_STEP * len(rise_k) and slope_left < SLOPE_LEFT:
            return True
        if not math.isfinite(gap):
            break
    return False


@kernel
def solve(problem: Problem, work: Workspace, plan: Floats) -> bool:
    """Write the optimum to `plan`. Returns False if that fails."""
    distances, multipliers = work.distances, work.multipliers
    for inset, caution in ATTEMPTS:
        _start(problem, work, plan, inset)
        if _converge(problem, work, caution):
            for step in range(len(plan)):
                # The method ends just short of a bound, and a move of 1e-9 would start the heat pump.
                least, most = problem.least[step], problem.most[step]
                is_least = distances[LEAST, step] < multipliers[LEAST, step]
                is_most = distances[MOST, step] < multipliers[MOST, step]
                plan[step] = least if is_least else most if is_most else least + distances[LEAST, step]
            return True
        for values in work[:4]:
            for at in range(values.size):
                values.flat[at] = 0.0
    return False
