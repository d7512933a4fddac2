"""The QP MPC and the Simplified MPC of Yu, Shi, Xu and Jones (arXiv 2501.10859)."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...envs.core.arrays import Floats, Floats32
from ...envs.core.checks import check_integer, check_number
from ...envs.core.compiled import kernel
from ...envs.core.text import FilePath
from ...envs.observation import SEEN_PRICE, checked_observation, seen
from ...envs.settings import MAX_FORECAST_STEPS
from ...envs.transition import TwinRun, step_twin
from ..identification.model import Model, load_model
from ..identification.predictor import condense
from ..solvers.active_set import Workspace, solve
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

HORIZON = 36
Box = Mapping[str, tuple[float, float]]


class Law(NamedTuple):
    u_low: float
    u_max: float
    t_occupied: float
    t_unoccupied: float


class SimplifiedMPC:
    """Minimises price x modulation plus the squared temperature violations, and drops small first moves.

    Args:
        u_low: A first move below this is applied as 0, because running at all has a large fixed draw.
        u_max: The highest modulation, which holds the peak down.
        t_occupied, t_unoccupied: The lower temperature bounds in C. The upper ones are 24 and 30 C.
        horizon: In steps of 15 minutes.
        model: A `Model` or its file; the built-in one by default.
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
        self._law = checked_law(u_low, u_max, t_occupied, t_unoccupied)
        self._horizon = check_integer("horizon", horizon, 1, MAX_FORECAST_STEPS)
        self._predictor = load_model(model).predictor
        self._solver_name = solver
        self.reset()

    def reset(self) -> None:
        _, gain = condense(self._predictor, self._horizon)
        self._outlook = new_outlook(self._predictor, self._horizon)
        self._problem, self._plan = blank_problem(gain), np.zeros(self._horizon)
        self._solver = make_solver(self._solver_name, gain)
        self.failed_solves = 0

    def act(self, observation: ArrayLike) -> Floats:
        checked = checked_observation(observation, self._horizon)
        pose(self._law, self._outlook, self._problem, checked)
        solved = self._solver.solve(self._problem, self._plan)
        self.failed_solves += not solved
        return np.array([first_move(self._law, self._plan, solved, checked)])

    @property
    def is_compiled(self) -> bool:
        return isinstance(self._solver, FastSolver) and type(self).act is SimplifiedMPC.act

    def run_compiled(self, run: TwinRun, steps: int) -> None:
        """Do what `act` and the env's `step` would, without returning to Python in between."""
        assert isinstance(self._solver, FastSolver)
        checked_observation(run.observation, self._horizon)
        self.failed_solves += _closed_loop(
            self._law, self._outlook, self._problem, self._solver.workspace, self._plan, run, steps
        )


class QpMPC(SimplifiedMPC):
    """The same problem with every first move applied. The defaults are the publication's hand tuning."""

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


def checked_law(u_low: float, u_max: float, t_occupied: float, t_unoccupied: float) -> Law:
    u_max = check_number("u_max", u_max, 0, 1)
    return Law(
        check_number("u_low (above u_max it would never heat)", u_low, 0, u_max),
        u_max,
        check_number("t_occupied", t_occupied, 0, OCCUPIED_CEILING_C),
        check_number("t_unoccupied", t_unoccupied, 0, UNOCCUPIED_CEILING_C),
    )


@kernel
def pose(law: Law, outlook: Outlook, problem: Problem, observation: Floats32) -> None:
    """Fill in this step's problem."""
    update_outlook(outlook, observation)
    set_comfort_bounds(problem, outlook.unheated_c, observation, law.t_occupied, law.t_unoccupied)
    for lead in range(len(problem.cost)):
        problem.cost[lead], problem.most[lead] = seen(observation, SEEN_PRICE, lead), law.u_max


@kernel
def first_move(law: Law, plan: Floats, solved: bool, observation: Floats32) -> float:
    if not solved:
        return safe_modulation(observation, law.u_max, law.t_occupied, law.t_unoccupied)
    move: float = min(max(plan[0], 0.0), law.u_max)
    # Interior-point solvers stop just short of a bound, and u_low may equal u_max.
    return move if move >= law.u_low - 1e-6 else 0.0


@kernel
def _closed_loop(
    law: Law, outlook: Outlook, problem: Problem, work: Workspace, plan: Floats, run: TwinRun, steps: int
) -> int:
    failed_solves = 0
    for _ in range(steps):
        pose(law, outlook, problem, run.observation)
        solved = solve(problem, work, plan)
        failed_solves += not solved
        step_twin(run, first_move(law, plan, solved, run.observation))
    return failed_solves
