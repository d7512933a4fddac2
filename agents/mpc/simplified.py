"""The QP MPC and the Simplified MPC of Yu, Shi, Xu and Jones (arXiv 2501.10859)."""

from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, Floats32, Integers
from ...envs.core.checks import check_integer, check_number
from ...envs.core.jit.compiled import kernel
from ...envs.core.text import FilePath
from ...envs.settings import MAX_FORECAST_STEPS
from ...envs.simulation.observation import SEEN_PRICE, seen
from ..built_in import Box, CompiledAgent, decides_with
from ..identification.model import HomeModel, Model, load_model
from ..identification.predictor import HORIZON as HORIZON
from ..identification.predictor import condense
from ..solvers.active_set import Workspace, move_on, solve
from ..solvers.problem import Problem, blank_problem
from ..solvers.qp import FastSolver, make_solver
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
def _decide(state: _State, observation: Floats32) -> float:
    bounds, outlook, problem, workspace, plan, failed_solves, shifts = state
    pose(bounds, outlook, problem, observation)
    if shifts:
        move_on(problem, workspace, plan)
    solved = solve(problem, workspace, plan)
    failed_solves[0] += not solved
    return first_move(bounds, plan, solved, observation)


@decides_with(_decide)
class SimplifiedMPC(CompiledAgent):
    """Minimises price x modulation plus the squared temperature violations, and drops small first moves.

    Args:
        u_low: A first move below this is applied as 0, because running at all has a large fixed draw.
        u_max: The highest modulation, which holds the peak down.
        t_occupied, t_unoccupied: The lower temperature bounds in C. The upper ones are 24 and 30 C.
        horizon: In steps of 15 minutes.
        model: A `Model` or its file; by default, that of the env's house.
        solver: `fast`, `fast-daqp`, or any solver that CVXPY has.

    The default parameters are the publication's optimum for January.
    """

    box: ClassVar[Box] = MappingProxyType(
        {"u_low": (0.0, 0.8), "u_max": (0.8, 1.0), "t_occupied": (18.0, 23.0), "t_unoccupied": (15.0, 20.0)}
    )

    def __init__(
        self,
        u_low: float = 0.8,
        u_max: float = 0.959,
        t_occupied: float = 21.163,
        t_unoccupied: float = 15.0,
        *,
        horizon: int = HORIZON,
        model: FilePath | Model | None = None,
        solver: str = "fast",
    ) -> None:
        self._bounds = checked_bounds(u_low, u_max, t_occupied, t_unoccupied)
        self._horizon = check_integer("horizon", horizon, 1, MAX_FORECAST_STEPS)
        self._own_model = None if model is None else load_model(model)
        self._solver_name = solver
        self.reset()

    def _start(self) -> None:
        model = self._choose_model()
        predictor = model.predictor
        _, gain = condense(predictor, self._horizon)
        self._outlook = new_outlook(predictor, self._horizon)
        self._problem, self._plan = blank_problem(gain), np.zeros(self._horizon)
        self._solver, self._failures = make_solver(self._solver_name, gain, predictor), np.zeros(1, np.int64)
        if isinstance(self._solver, FastSolver):
            parts = self._outlook, self._problem, self._solver.workspace, self._plan, self._failures
            self._state = _State(self._bounds, *parts, isinstance(model, HomeModel))
        else:
            self._state = None

    def _decide_in_python(self, observation: Floats32) -> float:
        pose(self._bounds, self._outlook, self._problem, observation)
        solved = self._solver.solve(self._problem, self._plan)
        self._failures += not solved
        return first_move(self._bounds, self._plan, solved, observation)

    @property
    def failed_solves(self) -> int:
        """The steps since the last reset that a plain thermostat took, because no plan was found."""
        return int(self._failures[0])


class QpMPC(SimplifiedMPC):
    """The `SimplifiedMPC` with every first move applied, so with the same arguments except for `u_low`.

    The default parameters are the publication's hand tuning.
    """

    box: ClassVar[Box] = MappingProxyType(
        {name: ends for name, ends in SimplifiedMPC.box.items() if name != "u_low"}
    )

    def __init__(
        self,
        u_max: float = 1.0,
        t_occupied: float = 21.5,
        t_unoccupied: float = 16.0,
        *,
        horizon: int = HORIZON,
        model: FilePath | Model | None = None,
        solver: str = "fast",
    ) -> None:
        super().__init__(0.0, u_max, t_occupied, t_unoccupied, horizon=horizon, model=model, solver=solver)


def checked_bounds(u_low: float, u_max: float, t_occupied: float, t_unoccupied: float) -> Bounds:
    u_max = check_number("u_max", u_max, 0, 1)
    return Bounds(
        check_number("u_low (above u_max it would never heat)", u_low, 0, u_max),
        u_max,
        check_number("t_occupied", t_occupied, 0, OCCUPIED_CEILING_C),
        check_number("t_unoccupied", t_unoccupied, 0, UNOCCUPIED_CEILING_C),
    )


@kernel
def pose(bounds: Bounds, outlook: Outlook, problem: Problem, observation: Floats32) -> None:
    """Fill in this step's problem."""
    update_outlook(outlook, observation)
    set_comfort_bounds(problem, outlook.unheated_c, observation, bounds.t_occupied, bounds.t_unoccupied)
    for lead in range(len(problem.cost)):
        problem.cost[lead], problem.most[lead] = seen(observation, SEEN_PRICE, lead), bounds.u_max


@kernel
def first_move(bounds: Bounds, plan: Floats, solved: bool, observation: Floats32) -> float:
    if not solved:
        return safe_modulation(observation, bounds.u_max, bounds.t_occupied, bounds.t_unoccupied)
    move: float = min(max(plan[0], 0.0), bounds.u_max)
    # Interior-point solvers stop just short of a bound, and u_low may equal u_max.
    return move if move >= bounds.u_low - 1e-6 else 0.0
