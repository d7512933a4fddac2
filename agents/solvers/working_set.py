"""Which bounds of a `Problem` are active, and the optimum of the problem with just those as equalities.

A move is free or at one of its bounds. A step of the horizon is free, with no slack, or held at its floor or
ceiling, with its distance from there as its slack. The inverse Hessian of the free moves is kept up to date:
each change of the set costs one outer product instead of a factorisation.
"""

from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, aligned
from ...envs.core.jit.compiled import inner_kernel, shared_kernel
from .problem import Problem
from .products import add_outer, add_scaled, set_masked_product, set_sparse_product

LOW, FREE, HIGH = -1.0, 0.0, 1.0
FLAT_SLOPE, FAR_OUT = 1e-10, 100.0


class WorkingSet(NamedTuple):
    """Belongs to one `gain`."""

    move_side: Floats
    step_side: Floats
    inverse: Floats
    """Zero in the rows and columns of moves that are not free."""
    gain_by_step: Floats
    """The transposed gain, so that every product runs along rows."""
    rise_k: Floats
    gradient: Floats
    direction: Floats
    scratch: Floats
    curvature: float
    """This times half the squared plan is added to the objective."""


def new_working_set(gain: Floats, curvature: float) -> WorkingSet:
    """Every move at its lowest, and no step held."""
    size = len(gain)
    arrays = np.full(size, LOW), np.zeros(size), np.zeros_like(gain), gain.T, *np.zeros((4, size))
    return WorkingSet._make([*map(aligned, arrays), curvature])


@inner_kernel
def _times_inverse(result: Floats, weights: Floats, active: WorkingSet) -> None:
    """Only the rows of free moves count, and `FREE` is zero."""
    set_masked_product(result, weights, active.inverse, active.move_side, True)


@shared_kernel
def _curvature(problem: Problem, active: WorkingSet) -> float:
    """The Hessian along `direction`, leaving its rise in `scratch`. Squares cannot round below 0."""
    set_sparse_product(active.scratch, active.direction, problem.gain)
    total = 0.0
    for at in range(len(active.scratch)):
        total += (
            2 * (active.step_side[at] * active.scratch[at]) ** 2
            + active.curvature * active.direction[at] ** 2
        )
    return total


@shared_kernel
def _make_conjugate(active: WorkingSet) -> None:
    """Add free moves to `direction`, whose rise is in `scratch`, until it leaves their gradient alone."""
    for step in range(len(active.scratch)):
        active.scratch[step] *= 2 * abs(active.step_side[step])
    set_sparse_product(active.gradient, active.scratch, active.gain_by_step)
    add_scaled(active.gradient, active.curvature, active.direction)
    _times_inverse(active.scratch, active.gradient, active)
    add_scaled(active.direction, -1.0, active.scratch)


@shared_kernel
def set_move_side(problem: Problem, active: WorkingSet, move: int, side: float) -> None:
    """Free a move, which borders the inverse, or put a free one at a bound, which undoes that."""
    size = len(active.scratch)
    if side == FREE:
        for at in range(size):
            active.direction[at], active.scratch[at] = at == move, problem.gain[move, at]
        # This is Gram-Schmidt in the Hessian's inner product, and like it needs a second pass to be stable.
        _make_conjugate(active)
        set_sparse_product(active.scratch, active.direction, problem.gain)
        _make_conjugate(active)
        add_outer(active.inverse, 1 / _curvature(problem, active), active.direction)
    else:
        for other in range(size):
            active.direction[other] = active.inverse[move, other]
        add_outer(active.inverse, -1 / active.direction[move], active.direction)
        for other in range(size):
            active.inverse[move, other] = active.inverse[other, move] = 0.0
    active.move_side[move] = side


@inner_kernel
def set_step_side(problem: Problem, active: WorkingSet, step: int, side: float) -> None:
    """Hold a free step or free a held one, by the Sherman-Morrison formula."""
    _times_inverse(active.direction, active.gain_by_step[step], active)
    active.step_side[step] = FREE
    without_step = _curvature(problem, active)
    reach_k = active.scratch[step]
    if side != FREE:
        add_outer(active.inverse, -2 / (1 + 2 * reach_k), active.direction)
    elif without_step > 0:
        add_outer(active.inverse, 2 * reach_k / without_step, active.direction)
    active.step_side[step] = side


@inner_kernel
def rebuild_inverse(problem: Problem, active: WorkingSet) -> None:
    """Shed the rounding errors that the updates have gathered."""
    size = len(active.scratch)
    for move in range(size):
        for other in range(size):
            active.inverse[move, other] = 0.0
    for move in range(size):
        if active.move_side[move] == FREE:
            set_move_side(problem, active, move, FREE)


@inner_kernel
def _evaluate(problem: Problem, active: WorkingSet, plan: Floats) -> None:
    set_sparse_product(active.rise_k, plan, problem.gain)
    for step in range(len(plan)):
        floor_k, ceiling_k, side = problem.floor_k[step], problem.ceiling_k[step], active.step_side[step]
        active.scratch[step] = 2 * abs(side) * (active.rise_k[step] - (floor_k if side == LOW else ceiling_k))
    set_sparse_product(active.gradient, active.scratch, active.gain_by_step)
    add_scaled(active.gradient, 1.0, problem.cost)
    add_scaled(active.gradient, active.curvature, plan)


@inner_kernel
def _is_stationary(active: WorkingSet, plan: Floats) -> bool:
    """Far outside the box, the plan only points the way and need not be as exact."""
    sloping = far_out = 0
    for move in range(len(plan)):
        sloping += (active.move_side[move] == FREE) & (not abs(active.gradient[move]) <= FLAT_SLOPE)
        far_out += abs(plan[move]) > FAR_OUT
    return sloping == 0 or far_out > 0


@inner_kernel
def optimise(problem: Problem, active: WorkingSet, plan: Floats) -> bool:
    """Set `plan`, `rise_k` and `gradient` to the working set's optimum; False if rounding prevents it."""
    for attempt in range(8):
        if attempt == 3:
            rebuild_inverse(problem, active)
        if attempt in (0, 3):
            for move in range(len(plan)):
                least, most, side = problem.least[move], problem.most[move], active.move_side[move]
                within = plan[move] if least < plan[move] < most else least
                plan[move] = within if side == FREE else least if side == LOW else most
        else:
            # One Newton step would do, but for rounding.
            _times_inverse(active.direction, active.gradient, active)
            add_scaled(plan, -1.0, active.direction)
        _evaluate(problem, active, plan)
        if attempt not in (0, 3) and _is_stationary(active, plan):
            return True
    return False
