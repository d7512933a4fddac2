"""A lower bound and a good schedule for the MIQP, both from the `fast` QP solver."""

import numpy as np

from ...envs.core.arrays import Floats
from .miqp_problem import OnOffProblem, Schedule, Unsolved, schedule_of
from .problem import PLAN_CURVATURE, objective
from .qp import FastSolver

WHOLE = 1e-7  # a move this near an end of its range is at that end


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
