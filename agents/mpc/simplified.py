"""The QP MPC and the Simplified MPC of Yu, Shi, Xu and Jones (arXiv 2501.10859)."""

from dataclasses import KW_ONLY
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, Integers
from ...envs.core.checks import check_number
from ...envs.core.jit.compiled import kernel
from ...envs.core.text import FilePath
from ...envs.settings import MAX_FORECAST_STEPS
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import SEEN_PRICE, seen
from ..built_in import decides_with
from ..identification.model import HomeModel, Model
from ..identification.predictor import HORIZON as HORIZON
from ..identification.predictor import condense
from ..parameters import anything, like, number, whole, with_parameters
from ..solvers.active_set import Workspace, move_on, solve
from ..solvers.problem import Problem, blank_problem
from ..solvers.qp import FastSolver, make_solver
from .base import MODEL, Mpc
from .outlook import (
    OCCUPIED_CEILING_C,
    UNOCCUPIED_CEILING_C,
    Outlook,
    new_outlook,
    safe_modulation,
    set_comfort_bounds,
    update_outlook,
)


class Bounds(NamedTuple):
    """The bounds on the modulation and the temperature: see `SimplifiedMPC`."""

    u_low: float
    u_max: float
    t_occupied: float
    t_unoccupied: float


class _State(NamedTuple):
    bounds: Bounds
    outlook: Outlook
    problem: Problem
    workspace: Workspace
    plan: Floats
    failed_solves: Integers
    shifts: bool
    """Whether each solve starts from the last plan moved on by a step, which is faster under a noisy sensor.

    It changes a plan's last bits, so it is off for the models that stored bills were made with.
    """


@kernel
def _decide(state: _State, observation: Seen) -> float:
    bounds, outlook, problem, workspace, plan, failed_solves, shifts = state
    pose(bounds, outlook, problem, observation)
    if shifts:
        move_on(problem, workspace, plan)
    solved = solve(problem, workspace, plan)
    failed_solves[0] += not solved
    return first_move(bounds, plan, solved, observation)


@decides_with(_decide)
@with_parameters
class SimplifiedMPC(Mpc):
    """Minimises price x modulation plus the squared temperature violations, and drops small first moves.

    The default parameters are the publication's optimum for January.
    """

    # fmt: off
    u_low: float = number(0.8, 0, 1, box=(0.0, 0.8),
        help="A first move below this is applied as 0, because running at all has a large fixed draw.")
    u_max: float = number(0.959, 0, 1, box=(0.8, 1.0),
        help="The highest modulation, which holds the peak down.")
    t_occupied: float = number(21.163, 0, OCCUPIED_CEILING_C, box=(18.0, 23.0),
        help="The lower temperature bound in C while people are home. The upper one is 24 C.")
    t_unoccupied: float = number(15.0, 0, UNOCCUPIED_CEILING_C, box=(15.0, 20.0),
        help="The same while nobody is. The upper one is 30 C.")
    _: KW_ONLY
    horizon: int = whole(HORIZON, 1, MAX_FORECAST_STEPS, help="In steps of 15 minutes.")
    model: FilePath | Model | None = like(MODEL)
    solver: str = anything("fast", help="`fast`, `fast-daqp`, or any solver that CVXPY has.")
    # fmt: on

    def _start(self) -> None:
        self._bounds, self._horizon = bounds_of(self._settings), self._settings.horizon
        model = self._choose_model()
        predictor = model.predictor
        _, gain = condense(predictor, self._horizon)
        self._outlook = new_outlook(predictor, self._horizon)
        self._problem, self._plan = blank_problem(gain), np.zeros(self._horizon)
        self._solver, self._failures = (
            make_solver(self._settings.solver, gain, predictor),
            np.zeros(1, np.int64),
        )
        if isinstance(self._solver, FastSolver):
            parts = self._outlook, self._problem, self._solver.workspace, self._plan, self._failures
            self._state = _State(self._bounds, *parts, isinstance(model, HomeModel))
        else:
            self._state = None

    def _decide_in_python(self, observation: Seen) -> float:
        pose(self._bounds, self._outlook, self._problem, observation)
        solved = self._solver.solve(self._problem, self._plan)
        self._failures += not solved
        return first_move(self._bounds, self._plan, solved, observation)

    def _failed_plans(self) -> int:
        return int(self._failures[0])


@with_parameters
class QpMPC(SimplifiedMPC):
    """The `SimplifiedMPC` with every first move applied, so with the same arguments except for `u_low`.

    The default parameters are the publication's hand tuning.
    """

    u_max: float = like(SimplifiedMPC.u_max, default=1.0)
    t_occupied: float = like(SimplifiedMPC.t_occupied, default=21.5)
    t_unoccupied: float = like(SimplifiedMPC.t_unoccupied, default=16.0)
    _: KW_ONLY
    horizon: int = like(SimplifiedMPC.horizon)
    model: FilePath | Model | None = like(MODEL)
    solver: str = like(SimplifiedMPC.solver)


def bounds_of(given: SimpleNamespace) -> Bounds:
    u_low = check_number(
        "u_low (above u_max it would never heat)", getattr(given, "u_low", 0.0), 0, given.u_max
    )
    return Bounds(u_low, given.u_max, given.t_occupied, given.t_unoccupied)


@kernel
def pose(bounds: Bounds, outlook: Outlook, problem: Problem, observation: Seen) -> None:
    """Fill in this step's problem."""
    update_outlook(outlook, observation)
    set_comfort_bounds(problem, outlook.unheated_c, observation, bounds.t_occupied, bounds.t_unoccupied)
    for lead in range(len(problem.cost)):
        problem.cost[lead], problem.most[lead] = seen(observation, SEEN_PRICE, lead), bounds.u_max


@kernel
def first_move(bounds: Bounds, plan: Floats, solved: bool, observation: Seen) -> float:
    if not solved:
        return safe_modulation(observation, bounds.u_max, bounds.t_occupied, bounds.t_unoccupied)
    move: float = min(max(plan[0], 0.0), bounds.u_max)
    # Interior-point solvers stop just short of a bound, and u_low may equal u_max.
    return move if move >= bounds.u_low - 1e-6 else 0.0
