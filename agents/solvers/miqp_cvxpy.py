"""The MIQP as it is written down, for any mixed-integer solver that CVXPY has."""

import warnings
from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from .miqp_problem import GAP, Answer, OnOffProblem, Unsolved, cutoff, schedule_of

# A solver that is not listed keeps its own gap, which is taken to be no wider.
GAP_OPTIONS: dict[str, dict[str, Any]] = {
    "CPLEX": {"cplex_params": {"mip.tolerances.mipgap": GAP}},
    "GUROBI": {"MIPGap": GAP},
    "MOSEK": {"mosek_params": {"MSK_DPAR_MIO_TOL_REL_GAP": GAP}},
}


class CvxpyOnOffSolver:
    """The readable reference. The problem is built once, with parameters for all that changes."""

    def __init__(self, gain: Floats, name: str) -> None:
        import cvxpy as cp
        from cvxpy.atoms.affine.binary_operators import multiply
        from cvxpy.atoms.sum_squares import sum_squares

        self._name, horizon = name, len(gain)
        self._data = [cp.Parameter(horizon) for _ in range(5)]
        cost, running_cost, most, floor_k, ceiling_k = self._data
        self._plan = plan = cp.Variable(horizon, nonneg=True)
        self._on = on = cp.Variable(horizon, boolean=True)
        slack_k, rise_k = cp.Variable(horizon), gain.T @ plan
        self._problem = cp.Problem(
            cp.Minimize(cost @ plan + running_cost @ on + sum_squares(slack_k)),
            [plan <= multiply(most, on), floor_k - slack_k <= rise_k, rise_k <= ceiling_k + slack_k],
        )
        for parameter in self._data:
            parameter.value = np.zeros(horizon)
        try:
            self._problem.get_problem_data(name)
        except cp.error.SolverError:
            raise InputError(
                f"{name} does not solve mixed-integer quadratic programmes. "
                "Choose scip, or one that does, such as MOSEK or GUROBI."
            ) from None

    def solve(self, problem: OnOffProblem) -> Answer:
        import cvxpy as cp

        qp = problem.qp
        data = qp.cost, problem.running_cost, qp.most, qp.floor_k, qp.ceiling_k
        if not np.isfinite(data).all():
            raise Unsolved
        for parameter, values in zip(self._data, data, strict=True):
            parameter.value = values
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # counted as a failure below
                self._problem.solve(solver=self._name, **GAP_OPTIONS.get(self._name, {}))
        except cp.error.SolverError as error:
            raise Unsolved from error
        if self._problem.status != cp.OPTIMAL:
            raise Unsolved
        # A move of 1e-9 left by the solver's tolerances would start the heat pump.
        plan = np.clip(np.asarray(self._plan.value), 0, qp.most) * np.round(np.asarray(self._on.value))
        schedule = schedule_of(problem, np.where(plan > 1e-6, plan, 0.0))
        return Answer(*schedule, cutoff(schedule.value, GAP), searched=True, improved=True)
