"""A warm-started parametric active-set solver for `Problem` (the method of Best, 1996).

Every bound has a margin: its distance if it is inactive, its multiplier if it is active. A working set is the
right one when its optimum leaves no margin negative. The last problem's set is right for some nearby problem,
so the solver slides from that problem to the new one, and switches each bound whose margin runs out on the
way. From one MPC step to the next, that takes about eight switches.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.jit.compiled import inner_kernel, kernel
from .problem import CEILING, FLOOR, LEAST, MOST, PLAN_CURVATURE, Problem
from .working_set import (
    FREE,
    HIGH,
    LOW,
    WorkingSet,
    new_working_set,
    optimise,
    rebuild_inverse,
    set_move_side,
    set_step_side,
)

MARGIN_TOLERANCE = 1e-9
SWITCHES_PER_MOVE, ATTEMPTS = 12, 3


class Workspace(NamedTuple):
    active: WorkingSet
    margins: Floats
    """A row for each kind of bound, at the point that the slide has reached."""
    final_margins: Floats
    """At its end, were the working set to stay as it is."""


def new_workspace(gain: Floats, curvature: float = PLAN_CURVATURE) -> Workspace:
    return Workspace(new_working_set(gain, curvature), *np.zeros((2, 4, len(gain))))


@inner_kernel
def _set_final_margins(problem: Problem, work: Workspace, plan: Floats) -> None:
    """While one side is active, the other cannot be reached, and any positive margin stands for it."""
    active, final, size = work.active, work.final_margins, len(plan)
    for move in range(size):
        side, slope, least, most = (
            active.move_side[move],
            active.gradient[move],
            problem.least[move],
            problem.most[move],
        )
        has_room = least < most
        low = plan[move] - least if side == FREE else slope if (side == LOW) & has_room else 1.0
        high = most - plan[move] if side == FREE else -slope if (side == HIGH) & has_room else 1.0
        final[LEAST, move], final[MOST, move] = low, high
    for step in range(size):
        side, rise_k = active.step_side[step], active.rise_k[step]
        above_k, below_k = rise_k - problem.floor_k[step], problem.ceiling_k[step] - rise_k
        low = above_k if side == FREE else -above_k if side == LOW else 1.0
        high = below_k if side == FREE else -below_k if side == HIGH else 1.0
        final[FLOOR, step], final[CEILING, step] = low, high


@inner_kernel
def _slide(work: Workspace) -> int:
    """Move on until a margin runs out, and return its flat index; or to the end, and return -1."""
    margins, final_margins, share, spent = work.margins.flat, work.final_margins.flat, 1.0, -1
    for index in range(work.margins.size):
        final = final_margins[index]
        if final < -MARGIN_TOLERANCE:
            margin = max(margins[index], 0.0)
            if margin / (margin - final) < share:
                share, spent = margin / (margin - final), index
    for index in range(work.margins.size):
        margins[index] += share * (final_margins[index] - margins[index])
    return spent


@inner_kernel
def _switch(problem: Problem, active: WorkingSet, row: int, at: int) -> None:
    side = LOW if row in (LEAST, FLOOR) else HIGH
    if row in (LEAST, MOST):
        set_move_side(problem, active, at, side if active.move_side[at] == FREE else FREE)
    else:
        set_step_side(problem, active, at, side if active.step_side[at] == FREE else FREE)


@inner_kernel
def _shift(values: Floats) -> None:
    for at in range(len(values) - 1):
        values[at] = values[at + 1]


@inner_kernel
def move_on(problem: Problem, work: Workspace, plan: Floats) -> None:
    """Move the last solution one step earlier, as the start for the MPC's next problem."""
    for values in (plan, work.active.move_side, work.active.step_side):
        _shift(values)
    for row in range(len(work.margins)):
        _shift(work.margins[row])
    rebuild_inverse(problem, work.active)


@kernel
def solve(problem: Problem, work: Workspace, plan: Floats) -> bool:
    """Write the optimum to `plan`. Returns False if that fails."""
    size, data_sum = len(plan), 0.0
    for at in range(size):
        data_sum += problem.cost[at] + problem.floor_k[at] + problem.ceiling_k[at]
    if not math.isfinite(data_sum):
        return False

    for attempt in range(ATTEMPTS):
        # Margins that all differ keep two from running out at once, which could make the switches cycle.
        margins = work.margins.flat
        for index in range(work.margins.size):
            margins[index] = max(margins[index], 0.0) + 10.0 ** (attempt - 3) * (1 + index / 512)
        for _ in range(SWITCHES_PER_MOVE * (size + 2)):
            if not optimise(problem, work.active, plan):
                break
            _set_final_margins(problem, work, plan)
            spent = _slide(work)
            if spent < 0:
                for move in range(size):
                    plan[move] = min(max(plan[move], problem.least[move]), problem.most[move])
                return True
            _switch(problem, work.active, spent // size, spent % size)
        for at in range(size):
            work.active.move_side[at], work.active.step_side[at] = LOW, FREE
            for other in range(size):
                work.active.inverse[at, other] = 0.0
    return False
