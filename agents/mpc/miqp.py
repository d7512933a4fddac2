"""The MIQP MPC of Yu, Shi, Xu and Jones (arXiv 2501.10859)."""

from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...envs.core.arrays import Floats, Floats32
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError, unknown_name
from ...envs.core.text import FilePath
from ...envs.settings import MAX_FORECAST_STEPS, METERS
from ...envs.simulation.layout import split_observation
from ..built_in import Box, BuiltInAgent, checked_observation
from ..identification.model import Model, load_model
from ..identification.predictor import HORIZON, condense
from ..solvers.miqp import CvxpyOnOffSolver, ScipSolver
from ..solvers.problem import GAP, Answer, OnOffProblem, Unsolved, blank_problem
from .outlook import new_outlook
from .simplified import QpMPC, checked_bounds, first_move, pose

DIRECT_SOLVERS = ("fast", "scip")


class OnOffSolver(Protocol):
    def solve(self, problem: OnOffProblem) -> Answer:
        """Raises `Unsolved` if it finds no plan."""


def make_on_off_solver(name: str, gain: Floats) -> OnOffSolver:
    """SCIP directly, for `fast` and `scip`; or the CVXPY solver of this name."""
    if isinstance(name, str) and name.lower() in DIRECT_SOLVERS:
        return ScipSolver(gain)
    import cvxpy as cp

    if not isinstance(name, str) or name.upper() not in cp.installed_solvers():
        raise InputError(
            f"{unknown_name('MIQP solver', name, DIRECT_SOLVERS)} "
            "CVXPY's mixed-integer solvers, such as MOSEK and GUROBI, work by name once they are installed."
        )
    return CvxpyOnOffSolver(gain, name.upper())


class MiqpMPC(BuiltInAgent):
    """The QP MPC with an on/off decision for each step, and the heat pump's power in place of its modulation.

    It minimises price x (phi x modulation + gamma x on) plus the squared temperature violations, to a gap of
    0.5 %. Both come from the model's power: gamma is the draw of running at all, and phi is what full speed
    adds, at the horizon's mean outdoor temperature.

    Args:
        u_max: The highest modulation.
        t_occupied, t_unoccupied: The lower temperature bounds in C. The upper ones are 24 and 30 C.
        horizon: In steps of 15 minutes.
        model: A `Model` or its file; by default, that of the env's house.
        solver: `fast` and `scip` both mean SCIP; or a mixed-integer solver that CVXPY has.
        meter: The env's. With `all`, gamma includes the fan and the pump.

    The default parameters are the publication's hand tuning.
    """

    box: ClassVar[Box] = QpMPC.box

    def __init__(
        self,
        u_max: float = 1.0,
        t_occupied: float = 21.5,
        t_unoccupied: float = 16.0,
        *,
        horizon: int = HORIZON,
        model: FilePath | Model | None = None,
        solver: str = "fast",
        meter: str = "all",
    ) -> None:
        if meter not in METERS:
            raise unknown_name("meter", meter, METERS)
        self._bounds = checked_bounds(0.0, u_max, t_occupied, t_unoccupied)
        self._horizon = check_integer("horizon", horizon, 1, MAX_FORECAST_STEPS)
        self._own_model = None if model is None else load_model(model)
        self._solver_name, self._meter = solver, meter
        self.reset()

    def _start(self) -> None:
        self._model = self._choose_model()
        # A fit may put this a little below zero, and the MPC would then be paid for idling.
        self._running_kw = max(self._model.power.fixed_kw(self._meter), 0.0)
        _, self._gain = condense(self._model.predictor, self._horizon)
        self._outlook = new_outlook(self._model.predictor, self._horizon)
        self._solver = make_on_off_solver(self._solver_name, self._gain)
        self.failed_solves = self._solves = self._searches = self._improvements = self._above_gap = 0
        self._gap_sum = self._worst_gap = 0.0

    def act(self, observation: ArrayLike) -> Floats:
        """The modulation for the coming step, from 0 to 1, as an array of one number."""
        self._follow_episode()
        checked = checked_observation(observation, self._horizon)
        try:
            answer = self._solver.solve(self._pose(checked))
        except Unsolved:
            self.failed_solves += 1
            return np.array([first_move(self._bounds, np.zeros(self._horizon), False, checked)])
        self._count(answer)
        return np.array([first_move(self._bounds, answer.plan, True, checked)])

    def summary(self) -> dict[str, float]:
        """Since the last reset: the proven gaps, and how often the mixed-integer solver was needed."""
        return {
            "mean_gap_percent": 100 * self._gap_sum / max(self._solves, 1),
            "worst_gap_percent": 100 * self._worst_gap,
            "steps_above_gap": self._above_gap,
            "steps_searched": self._searches,
            "steps_improved_by_search": self._improvements,
        }

    def _pose(self, observation: Floats32) -> OnOffProblem:
        qp, power = blank_problem(self._gain), self._model.power
        pose(self._bounds, self._outlook, qp, observation)
        # One phi for the whole horizon. Cold hours draw less only because they yield less heat, which the
        # predictor does not know, so a phi for each step would make them look like bargains.
        outdoor_c = split_observation(observation.entries).outdoor_c[: self._horizon].mean()
        full_speed_kw = power.full_speed_kw + power.full_speed_kw_per_k * outdoor_c
        return OnOffProblem(qp._replace(cost=qp.cost * full_speed_kw), qp.cost * self._running_kw)

    def _count(self, answer: Answer) -> None:
        self._solves += 1
        self._searches += answer.searched
        self._improvements += answer.improved
        self._above_gap += answer.gap > GAP + 1e-5  # beyond the solver's tolerances
        self._gap_sum += answer.gap
        self._worst_gap = max(self._worst_gap, answer.gap)
