"""The MIQP MPC of Yu, Shi, Xu and Jones (arXiv 2501.10859)."""

from dataclasses import KW_ONLY
from typing import Protocol

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError, unknown_name
from ...envs.core.text import FilePath
from ...envs.settings import METERS
from ...envs.simulation.layout import Seen, split_observation
from ..identification.model import Model
from ..identification.predictor import condense
from ..parameters import anything, choice, like, with_parameters
from ..solvers.miqp import CvxpyOnOffSolver, ScipSolver
from ..solvers.problem import GAP, Answer, OnOffProblem, Unsolved, blank_problem
from .base import MODEL, Mpc
from .outlook import new_outlook
from .simplified import QpMPC, bounds_of, first_move, pose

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


@with_parameters
class MiqpMPC(Mpc):
    """The QP MPC with an on/off decision for each step, and the heat pump's power in place of its modulation.

    It minimises price x (phi x modulation + gamma x on) plus the squared temperature violations, to a gap of
    0.5 %. Both come from the model's power: gamma is the draw of running at all, and phi is what full speed
    adds, at the horizon's mean outdoor temperature.

    The default parameters are the publication's hand tuning.
    """

    # fmt: off
    u_max: float = like(QpMPC.u_max)
    t_occupied: float = like(QpMPC.t_occupied)
    t_unoccupied: float = like(QpMPC.t_unoccupied)
    _: KW_ONLY
    horizon: int = like(QpMPC.horizon)
    model: FilePath | Model | None = like(MODEL)
    solver: str = anything("fast",
        help="`fast` and `scip` both mean SCIP; or a mixed-integer solver that CVXPY has.")
    meter: str = choice("all", METERS, help="The env's. With `all`, gamma includes the fan and the pump.")
    # fmt: on

    def _start(self) -> None:
        self._bounds, self._horizon = bounds_of(self._settings), self._settings.horizon
        self._model = self._choose_model()
        # A fit may put this a little below zero, and the MPC would then be paid for idling.
        self._running_kw = max(self._model.power.fixed_kw(self._settings.meter), 0.0)
        _, self._gain = condense(self._model.predictor, self._horizon)
        self._outlook = new_outlook(self._model.predictor, self._horizon)
        self._solver = make_on_off_solver(self._settings.solver, self._gain)
        self._failures = self._solves = self._searches = self._improvements = self._above_gap = 0
        self._gap_sum = self._worst_gap = 0.0

    def _decide_in_python(self, observation: Seen) -> float:
        try:
            answer = self._solver.solve(self._pose(observation))
        except Unsolved:
            self._failures += 1
            return first_move(self._bounds, np.zeros(self._horizon), False, observation)
        self._count(answer)
        return first_move(self._bounds, answer.plan, True, observation)

    def _failed_plans(self) -> int:
        return self._failures

    def summary(self) -> dict[str, float]:
        """Since the last reset: the proven gaps, and how often the mixed-integer solver was needed."""
        return {
            "mean_gap_percent": 100 * self._gap_sum / max(self._solves, 1),
            "worst_gap_percent": 100 * self._worst_gap,
            "steps_above_gap": self._above_gap,
            "steps_searched": self._searches,
            "steps_improved_by_search": self._improvements,
        }

    def _pose(self, observation: Seen) -> OnOffProblem:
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
