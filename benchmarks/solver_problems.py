"""The quadratic programmes that `qp-mpc` meets in a January, for timing solvers. See docs/solvers.md."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..agents.built_in import install
from ..agents.identification.model import load_model
from ..agents.identification.predictor import HORIZON, Predictor, condense
from ..agents.mpc.outlook import new_outlook
from ..agents.mpc.simplified import Bounds, QpMPC, pose
from ..agents.solvers.problem import Problem, blank_problem, objective
from ..agents.solvers.qp import FastSolver
from ..envs.core.arrays import Floats
from ..envs.core.checks import check_integer
from ..envs.core.errors import InputError
from ..envs.env import HeatPumpTariffEnv
from ..envs.settings import MAX_FORECAST_STEPS
from ..envs.simulation.layout import Seen

# The day and the step at which each stretch starts. Together they cover every hour of the day once.
STRETCHES = ((2, 24), (10, 48), (18, 72), (26, 96))
STRETCH_STEPS = 25
HAND_TUNING = Bounds(u_low=0.0, u_max=1.0, t_occupied=21.5, t_unoccupied=16.0)  # the publication's
MOVE_TOLERANCE = 1e-3  # how far outside its range a move may lie


class Programme(NamedTuple):
    """Minimise `x @ hessian @ x / 2 + cost @ x`, with `row_least <= rows @ x <= row_most`
    and `least <= x <= most`.

    The matrices are the same objects for all problems of one horizon. A missing bound is infinite.
    """

    hessian: sparse.csc_matrix
    cost: Floats
    rows: sparse.csc_matrix
    row_least: Floats
    row_most: Floats
    least: Floats
    most: Floats


@dataclass(frozen=True, eq=False)
class RecordedProblem:
    """One step's problem. Its forms have the same optimum."""

    condensed: Problem
    """As the built-in solvers take it."""
    dense: Programme
    """`x` is the plan and then the slacks. A row is a step's rise, from all moves, less its slack."""
    sparse: Programme
    """`x` is each step's move, rise and nearest rise within the bounds. A row is the ARX model's equality."""
    follows: bool
    """Whether the problem before it in the list is that of the step before."""
    _reference: FastSolver = field(repr=False)

    @cached_property
    def lower_bound(self) -> float:
        """No plan has a lower objective. A convex objective lies above its tangent, wherever that touches."""
        qp, plan = self.condensed, np.zeros(len(self.condensed.cost))
        self._reference.solve(qp, plan)
        rise_k = plan @ qp.gain
        slope = qp.cost + 2 * qp.gain @ (rise_k - np.clip(rise_k, qp.floor_k, qp.ceiling_k))
        descent = np.minimum(slope * (qp.least - plan), slope * (qp.most - plan))
        return objective(qp, plan) + float(descent.sum())

    def error(self, plan: ArrayLike) -> float:
        """At most how far a plan's objective lies above the optimum, as a share of it (or of 1, if more).

        `plan` may also be the `x` of either form. The error is infinite if a move is outside its range.
        """
        qp, values = self.condensed, np.asarray(plan, float)
        horizon = len(qp.cost)
        if values.shape not in [(horizon,), self.dense.cost.shape, self.sparse.cost.shape]:
            raise InputError(
                f"A solution has {horizon} moves, or the {len(self.dense.cost)} or {len(self.sparse.cost)} "
                f"variables of the dense or the sparse form, but this one has the shape {values.shape}."
            )
        moves = values[::3] if values.shape == self.sparse.cost.shape else values[:horizon]
        within = np.clip(moves, qp.least, qp.most)
        if not np.abs(moves - within).max() <= MOVE_TOLERANCE:
            return np.inf
        return (objective(qp, within) - self.lower_bound) / max(abs(self.lower_bound), 1.0)


def recorded_problems(horizon: int = HORIZON) -> list[RecordedProblem]:
    """100 problems of `qp-mpc` in BOPTEST's house, in four stretches of consecutive steps of a January.

    Args:
        horizon: In steps of 15 minutes. Every horizon meets the same house in the same states.
    """
    horizon = check_integer("horizon", horizon, 1, MAX_FORECAST_STEPS)
    predictor, recorded = load_model().predictor, []
    gain = condense(predictor, horizon)[1]
    dense_matrices, sparse_matrices = _dense_matrices(gain), _sparse_matrices(predictor, horizon)
    reference = FastSolver(gain)  # shared, so that each bound starts from the last
    for observations in recorded_observations():
        outlook = new_outlook(predictor, horizon)
        for step, observation in enumerate(observations, start=STRETCH_STEPS - len(observations)):
            pose(HAND_TUNING, outlook, qp := blank_problem(gain), observation)
            if step >= 0:
                forms = _dense_form(qp, *dense_matrices), _sparse_form(qp, *sparse_matrices)
                recorded.append(RecordedProblem(qp, *forms, step > 0, reference))
    return recorded


@cache
def recorded_observations() -> list[list[Seen]]:
    """For each stretch, all from the reset to the stretch's end, under `qp-mpc` at its usual horizon."""
    recorded = []
    for day, first in STRETCHES:
        with HeatPumpTariffEnv(start_day=day, days=2, forecast_steps=MAX_FORECAST_STEPS) as env:
            agent, observations = QpMPC(*HAND_TUNING[1:]), [env.reset(seed=0)[0]]
            install(agent, env)
            while len(observations) < first + STRETCH_STEPS:
                observations.append(env.step(agent.act(observations[-1]))[0])
        recorded.append([env.layout.check(observation) for observation in observations])
    return recorded


def _dense_matrices(gain: Floats) -> tuple[sparse.csc_matrix, sparse.csc_matrix]:
    hessian, rows = np.diag(np.repeat([0.0, 2.0], len(gain))), np.hstack([gain.T, -np.eye(len(gain))])
    return sparse.csc_matrix(hessian), sparse.csc_matrix(rows)


def _dense_form(qp: Problem, hessian: sparse.csc_matrix, rows: sparse.csc_matrix) -> Programme:
    free = np.full(len(qp.cost), np.inf)
    cost, least, most = np.append(qp.cost, 0 * qp.cost), np.append(qp.least, -free), np.append(qp.most, free)
    return Programme(hessian, cost, rows, qp.floor_k.copy(), qp.ceiling_k.copy(), least, most)


def _sparse_matrices(predictor: Predictor, horizon: int) -> tuple[sparse.csc_matrix, sparse.csc_matrix]:
    """Variables are in the order of time, which solvers for multistage problems need."""

    def lagged(coefficients: list[float]) -> sparse.dia_matrix:
        kept = coefficients[:horizon]
        return sparse.diags(kept, -np.arange(len(kept)), (horizon, horizon))

    hessian = sparse.kron(sparse.eye(horizon), 2.0 * np.outer([0, 1, -1], [0, 1, -1]), "csc")
    of_moves = sparse.kron(lagged([*predictor.modulation]), [[1.0, 0, 0]], "csc")
    of_rises = sparse.kron(lagged([-1.0, *predictor.temperature]), [[0, 1.0, 0]], "csc")
    return sparse.csc_matrix(hessian), sparse.csc_matrix(of_moves + of_rises)


def _sparse_form(qp: Problem, hessian: sparse.csc_matrix, rows: sparse.csc_matrix) -> Programme:
    zeros, free = np.zeros(len(qp.cost)), np.full(len(qp.cost), np.inf)
    cost, least, most = (
        np.column_stack(columns).ravel()
        for columns in ((qp.cost, zeros, zeros), (qp.least, -free, qp.floor_k), (qp.most, free, qp.ceiling_k))
    )
    return Programme(hessian, cost, rows, zeros, zeros.copy(), least, most)
