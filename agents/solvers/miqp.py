"""Two ways to solve the MIQP: rounding and then SCIP, or through CVXPY.

Each step has a binary `on`, with speed <= `u_max` x `on`. Ours takes three stages:

1. Bound. With fractional binaries the problem is the QP again, at a higher price. The active-set method
   solves it.
2. Round. The earliest fraction is rounded, the later moves make up for it, and so on. Then single steps and
   close pairs are switched while that helps. If the result is within the gap of the bound, it stands.
3. Search. Otherwise SCIP looks for a plan that beats it by the gap, with one epigraph for each slack that
   some plan could need, and tangents near the relaxed solution. It branches on the number of steps run so
   far: fixing one binary hardly lifts the bound, since its neighbours make up for it.
"""

import warnings
from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from .problem import (
    GAP,
    PLAN_CURVATURE,
    SMALLEST_OBJECTIVE,
    Answer,
    OnOffProblem,
    Schedule,
    Unsolved,
    cutoff,
    objective,
    schedule_of,
)
from .qp import FastSolver

WHOLE = 1e-7  # a move this near an end of its range is at that end
NODE_LIMIT = 1000  # a time limit would make results depend on the machine
# Where each squared slack gets a tangent, from its relaxed value. Switching leaves a ripple of this size.
TANGENT_OFFSETS_K = np.array([-0.2, -0.12, -0.05, 0.0, 0.05, 0.12, 0.2])
SCIP_SETTINGS = {
    "misc/catchctrlc": False,  # Ctrl-C must end the episode, not one solve
    # The search takes some thirty small LPs. Whatever else SCIP could do costs more than it saves.
    "branching/pscost/priority": 100_000,
    "conflict/enable": False,
    "nlp/disable": True,
    "propagating/maxrounds": 0,
    "propagating/maxroundsroot": 0,
}
# A solver of CVXPY that is not listed keeps its own gap, which is taken to be no wider.
GAP_OPTIONS: dict[str, dict[str, Any]] = {
    "CPLEX": {"cplex_params": {"mip.tolerances.mipgap": GAP}},
    "GUROBI": {"MIPGap": GAP},
    "MOSEK": {"mosek_params": {"MSK_DPAR_MIO_TOL_REL_GAP": GAP}},
}


class Relaxation:
    """The MIQP with each binary held between `low` and `high`, but free to be a fraction.

    The cheapest fraction is `move / most`. So this is the MPC's own QP, with the running cost of each
    undecided step spread over its range of modulation.
    """

    def __init__(self, gain: Floats) -> None:
        horizon = len(gain)
        self._solver, self._plan = FastSolver(gain), np.zeros(horizon)
        one = np.eye(horizon)
        self._switches = np.vstack([one, one[:-1] + one[1:], one[:-2] + one[2:]])

    def solve(self, problem: OnOffProblem, low: Floats, high: Floats) -> tuple[Floats, float]:
        """The best plan, and a lower bound for every schedule with its binaries in this range."""
        qp, running_cost = problem
        on = np.where(running_cost < 0, high, low)
        spread = np.maximum(running_cost, 0) * (high - low) / np.maximum(qp.most, WHOLE)
        relaxed = qp._replace(cost=qp.cost + spread, most=qp.most * high)
        if not self._solver.solve(relaxed, self._plan):
            raise Unsolved
        plan = self._plan.copy()
        # The solver's added curvature can leave its plan this far above the optimum.
        excess = PLAN_CURVATURE * plan @ (relaxed.most - plan)
        return plan, objective(relaxed, plan) + float(running_cost @ on - excess)

    def best_with(self, problem: OnOffProblem, on: Floats) -> Schedule:
        return schedule_of(problem, self.solve(problem, on, on)[0])

    def rounded(self, problem: OnOffProblem, plan: Floats) -> Schedule:
        """Round the earliest fraction, let the later moves make up for it, and repeat."""
        most, low, high = problem.qp.most, np.zeros(len(plan)), np.ones(len(plan))
        while True:
            is_fraction = (low < high) & (plan > 0) & (plan < most - WHOLE) & (problem.running_cost > 0)
            if not is_fraction.any():
                return schedule_of(problem, plan)
            step = is_fraction.argmax()
            low[step] = high[step] = plan[step] >= most[step] / 2
            plan, _ = self.solve(problem, low, high)

    def improved(self, problem: OnOffProblem, schedule: Schedule) -> Schedule:
        """Switch one step, or two that lie close, for as long as that helps."""
        (qp, running_cost), switches = problem, self._switches
        while True:
            on = schedule.plan > 0
            change = np.where(on, -schedule.plan, qp.most)
            change_cost = change * qp.cost + np.where(on, -1, 1) * np.maximum(running_cost, 0)
            rise_k = (schedule.plan + switches * change) @ qp.gain
            slack_k = rise_k - np.clip(rise_k, qp.floor_k, qp.ceiling_k)
            best = np.argmin(switches @ change_cost + (slack_k**2).sum(axis=1))
            neighbour = self.best_with(problem, np.abs(on - switches[best]))
            if neighbour.value >= schedule.value - WHOLE:
                return schedule
            schedule = neighbour


class ScipSolver:
    """Rounds the relaxation, and calls SCIP unless that already meets the gap."""

    def __init__(self, gain: Floats, gap: float = GAP, node_limit: int = NODE_LIMIT) -> None:
        self._relaxation, self._gap, self._node_limit = Relaxation(gain), gap, node_limit

    def solve(self, problem: OnOffProblem) -> Answer:
        relaxation, horizon = self._relaxation, len(problem.running_cost)
        relaxed_plan, bound = relaxation.solve(problem, np.zeros(horizon), np.ones(horizon))
        best = relaxation.improved(problem, relaxation.rounded(problem, relaxed_plan))
        target = cutoff(best.value, self._gap)
        if bound >= target:
            return Answer(*best, bound, searched=False, improved=False)

        on, searched_bound = self._search(problem, relaxed_plan, target)
        # SCIP's own moves are only as exact as its tangents and tolerances.
        found = best if on is None else relaxation.best_with(problem, on)
        improved = found.value < best.value
        return Answer(*(found if improved else best), max(bound, searched_bound), True, improved)

    def _search(
        self, problem: OnOffProblem, relaxed_plan: Floats, target: float
    ) -> tuple[Floats | None, float]:
        """The binaries of a schedule that costs less than `target`, if one is found, and a lower bound."""
        from pyscipopt.scip import PY_SCIP_PARAMSETTING, Model

        model = Model()
        model.hideOutput()
        for set_emphasis in (model.setPresolve, model.setHeuristics, model.setSeparating):
            set_emphasis(PY_SCIP_PARAMSETTING.OFF)
        limits = {"nodes": self._node_limit, "gap": self._gap, "absgap": self._gap * SMALLEST_OBJECTIVE}
        model.setParams(SCIP_SETTINGS | {f"limits/{name}": limit for name, limit in limits.items()})
        moves, on = _add_moves(model, problem)
        _add_comfort(model, problem, moves, relaxed_plan)
        model.setObjlimit(target)
        try:
            model.optimize()
        except Exception as error:  # PySCIPOpt raises nothing narrower
            raise Unsolved from error
        solutions = model.getSols()  # the best first
        found = np.round([solutions[0][binary] for binary in on]) if solutions else None
        bound = min(model.getDualbound(), target)
        model.freeProb()  # the garbage collector does not see how much SCIP holds
        return found, bound


def _add_moves(model: Any, problem: OnOffProblem) -> tuple[list[Any], list[Any]]:
    qp, moves, on, runs = problem.qp, [], [], 0
    for step, (cost, running_cost, most) in enumerate(
        zip(qp.cost, problem.running_cost, qp.most, strict=True)
    ):
        moves.append(model.addVar(ub=most, obj=cost))
        on.append(model.addVar(vtype="B", obj=running_cost))
        model.addCons(moves[-1] <= float(most) * on[-1])
        # Fixing one binary hardly lifts the bound, since its neighbours make up for it. The house stores
        # heat, so what matters is how many steps have run so far: SCIP branches on that count.
        earlier_runs, runs = runs, model.addVar(vtype="I", ub=step + 1)
        model.addCons(runs == earlier_runs + on[-1])
        model.chgVarBranchPriority(runs, 1)
    return moves, on


def _add_comfort(model: Any, problem: OnOffProblem, moves: list[Any], relaxed_plan: Floats) -> None:
    """One signed slack and one epigraph for each step whose bounds some plan could cross."""
    from pyscipopt import quicksum

    qp = problem.qp
    relaxed_k = relaxed_plan @ qp.gain
    lowest_k, highest_k = qp.most @ np.minimum(qp.gain, 0), qp.most @ np.maximum(qp.gain, 0)
    for step in np.flatnonzero((lowest_k < qp.floor_k) | (highest_k > qp.ceiling_k)):
        floor_k, ceiling_k = float(qp.floor_k[step]), float(qp.ceiling_k[step])
        slack_k, square = model.addVar(lb=None), model.addVar(obj=1.0)
        rise_k = quicksum(
            gain * move for gain, move in zip(qp.gain[:, step].tolist(), moves, strict=True) if gain
        )
        model.addCons(floor_k <= (rise_k - slack_k <= ceiling_k))
        model.addCons(slack_k * slack_k <= square)
        near_k = relaxed_k[step] + TANGENT_OFFSETS_K
        for point_k in (near_k - np.clip(near_k, floor_k, ceiling_k)).tolist():
            if point_k:
                model.addCons(2 * point_k * slack_k - square <= point_k**2)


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
