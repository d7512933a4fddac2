"""The best plan under quadratic costs alone, by Riccati's recursion: in a time proportional to the horizon.

The ARX model is taken in observer form. Its state holds, for the last step and for each of the next few, what
the past adds to that step's rise. The state is a ring, in which step t has the slot `(t + 1) % size`, so that
nothing has to be shifted. A step spends the slot of the last rise, which then serves the farthest one:

    last_rise_k, state[slot] = state[slot], 0
    state += last_rise_k * from_rise[slot] + move * from_move[slot]
"""

from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, aligned_zeros
from ...envs.core.jit.compiled import inner_kernel, shared_kernel
from .problem import Dynamics
from .products import SHORT, add_outer, add_scaled, dot, set_product


class Riccati(NamedTuple):
    """Belongs to one ARX model and one horizon."""

    from_rise: Floats
    """The model's temperature coefficients, in a row for each turn of the ring."""
    from_move: Floats
    """The same for the modulation."""
    to_go: Floats
    """The Hessian, in the state, of the least cost of the later steps."""
    coupling: Floats
    """For each step, how the slope of that cost in its move changes with the state before it."""
    compliance: Floats
    """For each step, one over the curvature of that cost in its move."""
    state: Floats


def new_riccati(dynamics: Dynamics, horizon: int) -> Riccati:
    temperature, modulation = dynamics.temperature[:horizon], dynamics.modulation[:horizon]
    size = -(-max(len(temperature), len(modulation)) // SHORT) * SHORT  # whole blocks multiply fastest
    rings = aligned_zeros((2, size, size))
    for ring, coefficients in zip(rings, (temperature, modulation), strict=True):
        padded = np.pad(coefficients, (0, size - len(coefficients)))
        ring[:] = [np.roll(padded, slot + 1) for slot in range(size)]
    shapes = (size, size), (horizon, size), (horizon,), (size,)
    return Riccati(*rings, *map(aligned_zeros, shapes))


@inner_kernel
def _clear(values: Floats) -> None:
    for at in range(values.size):
        values.flat[at] = 0.0


@inner_kernel
def _slots(riccati: Riccati, step: int) -> tuple[int, int]:
    """The slot that a step spends, and the slot of its own rise."""
    spent = int(np.uint32(step) % np.uint32(len(riccati.state)))  # 64 bits would divide far more slowly
    return spent, spent + 1 if spent + 1 < len(riccati.state) else 0


@inner_kernel
def _advance(riccati: Riccati, step: int, move: float) -> float:
    """Take the state through a step, and return that step's rise."""
    state, (spent, own) = riccati.state, _slots(riccati, step)
    last_rise_k, state[spent] = state[spent], 0.0
    add_scaled(state, last_rise_k, riccati.from_rise[spent])
    add_scaled(state, move, riccati.from_move[spent])
    rise_k: float = state[own]
    return rise_k


@shared_kernel
def set_rise(riccati: Riccati, plan: Floats, rise_k: Floats) -> None:
    """`rise_k = plan @ gain`."""
    _clear(riccati.state)
    for step in range(len(plan)):
        rise_k[step] = _advance(riccati, step, plan[step])


@shared_kernel
def factorise(riccati: Riccati, move_weights: Floats, rise_weights: Floats) -> None:
    """Prepare `minimise` for `hessian = diag(move_weights) + gain @ diag(rise_weights) @ gain.T`."""
    from_rise, from_move, to_go, coupling, compliance, edge = riccati
    _clear(to_go)
    for step in range(len(move_weights) - 1, -1, -1):
        (spent, own), row = _slots(riccati, step), coupling[step]
        to_go[own, own] += rise_weights[step]
        set_product(row, from_move[spent], to_go)
        set_product(edge, from_rise[spent], to_go)
        compliance[step] = 1 / (move_weights[step] + dot(from_move[spent], row))
        # Going back through the step changes only the spent slot's row and column.
        row[spent], edge[spent] = dot(from_rise[spent], row), dot(from_rise[spent], edge)
        for slot in range(len(edge)):
            to_go[spent, slot] = to_go[slot, spent] = edge[slot]
        add_outer(to_go, -compliance[step], row)


@shared_kernel
def minimise(riccati: Riccati, moves: Floats, rises: Floats) -> None:
    """Replace the slopes of a cost, in the moves and in the rises, by the best plan and its rise.

    `plan = -solve(hessian, moves + gain @ rises)`.
    """
    from_rise, from_move, _, coupling, compliance, state = riccati
    _clear(state)  # on the way back it is the slope of the cost to go
    for step in range(len(moves) - 1, -1, -1):
        spent, own = _slots(riccati, step)
        state[own] += rises[step]
        moves[step] = -compliance[step] * (moves[step] + dot(from_move[spent], state))
        state[spent] = dot(from_rise[spent], state)
        add_scaled(state, moves[step], coupling[step])
    _clear(state)
    for step in range(len(moves)):
        moves[step] -= compliance[step] * dot(coupling[step], state)
        rises[step] = _advance(riccati, step, moves[step])
