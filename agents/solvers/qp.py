"""The ways to solve the MPC's quadratic programme: our own two, DAQP, and any solver that CVXPY has."""

import math
import warnings
from typing import Protocol

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError, unknown_name
from . import active_set, interior_point
from .problem import PLAN_CURVATURE, Dynamics, Problem

OWN_SOLVERS = ("fast", "fast-daqp")


class Solver(Protocol):
    def solve(self, problem: Problem, plan: Floats) -> bool:
        """Write the optimum to `plan`. Returns False if none was found."""


class CvxpySolver:
    """The readable reference. The problem is built once, with parameters for all that changes."""

    def __init__(self, gain: Floats, name: str) -> None:
        import cvxpy as cp
        from cvxpy.atoms.sum_squares import sum_squares

        self._name, horizon = name, len(gain)
        self._data = cost, least, most, floor_k, ceiling_k = [cp.Parameter(horizon) for _ in range(5)]
        self._plan = plan = cp.Variable(horizon)
        slack_k, rise_k = cp.Variable(horizon), gain.T @ plan
        self._problem = cp.Problem(
            cp.Minimize(cost @ plan + sum_squares(slack_k)),
            [least <= plan, plan <= most, floor_k - slack_k <= rise_k, rise_k <= ceiling_k + slack_k],
        )
        for parameter in self._data:
            parameter.value = np.zeros(horizon)
        try:
            self._problem.get_problem_data(name)
        except cp.error.SolverError:
            raise InputError(
                f"{name} does not solve quadratic programmes. Choose another, such as CLARABEL."
            ) from None

    def solve(self, problem: Problem, plan: Floats) -> bool:
        import cvxpy as cp

        if not np.isfinite(problem[1:]).all():
            return False
        for parameter, values in zip(self._data, problem[1:], strict=True):
            parameter.value = values
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # counted as a failure below
                self._problem.solve(solver=self._name, warm_start=True)
        except cp.error.SolverError:
            return False
        if self._problem.status != cp.OPTIMAL:
            return False
        plan[:] = self._plan.value
        return True


class DaqpSolver:
    """DAQP with a reused workspace, and one signed slack a step so that each step is one two-sided row."""

    def __init__(self, gain: Floats) -> None:
        import daqp

        horizon = len(gain)
        hessian = np.diag(np.repeat([PLAN_CURVATURE, 2.0], horizon))
        self._cost, self._upper, self._lower = np.zeros((3, 2 * horizon))
        self._workspace = daqp.Model()
        self._workspace.setup(
            hessian, self._cost, np.hstack([gain.T, np.eye(horizon)]), self._upper + 1, self._lower
        )

    def solve(self, problem: Problem, plan: Floats) -> bool:
        horizon = len(plan)
        self._cost[:horizon] = problem.cost
        self._lower[:horizon], self._lower[horizon:] = problem.least, problem.floor_k
        self._upper[:horizon], self._upper[horizon:] = problem.most, problem.ceiling_k
        if not math.isfinite(self._cost.sum() + self._lower.sum() + self._upper.sum()):
            return False  # DAQP would ignore a NaN bound
        self._workspace.update(f=self._cost, bupper=self._upper, blower=self._lower)
        solution, _, status, _ = self._workspace.solve()
        if status < 1:
            return False
        plan[:] = solution[:horizon]
        return True


class FastSolver:
    """The active-set solver, which a compiled loop can run too. Its time grows with the horizon's cube."""

    def __init__(self, gain: Floats) -> None:
        self.workspace = active_set.new_workspace(gain)

    def solve(self, problem: Problem, plan: Floats) -> bool:
        return active_set.solve(problem, self.workspace, plan)


class RiccatiSolver:
    """The interior-point solver. Its time is proportional to the horizon."""

    def __init__(self, dynamics: Dynamics, horizon: int) -> None:
        self._workspace = interior_point.new_workspace(dynamics, horizon)

    def solve(self, problem: Problem, plan: Floats) -> bool:
        return interior_point.solve(problem, self._workspace, plan)


def _longest_for_active_set(dynamics: Dynamics) -> int:
    """The horizon at which our two solvers take about as long. Only the interior-point one pays for lags."""
    return 56 + 2 * max(len(dynamics.temperature), len(dynamics.modulation))


def make_solver(name: str, gain: Floats, dynamics: Dynamics | None = None) -> Solver:
    """`fast`, `fast-daqp`, or the CVXPY solver of this name. Long horizons are fast only with `dynamics`."""
    if isinstance(name, str) and name.lower() == "fast":
        if dynamics is None or len(gain) <= _longest_for_active_set(dynamics):
            return FastSolver(gain)
        return RiccatiSolver(dynamics, len(gain))
    if isinstance(name, str) and name.lower() == "fast-daqp":
        return DaqpSolver(gain)
    import cvxpy as cp

    installed = [solver.lower() for solver in cp.installed_solvers()]
    if not isinstance(name, str) or name.lower() not in installed:
        raise InputError(
            f"{unknown_name('solver', name, [*OWN_SOLVERS, *installed])} "
            "Others that CVXPY supports must be installed first."
        )
    return CvxpySolver(gain, name.upper())
