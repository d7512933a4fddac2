"""The MIQP on SCIP, built directly in PySCIPOpt. docs/solvers.md explains the formulation."""

from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from .miqp_problem import GAP, SMALLEST_OBJECTIVE, Answer, OnOffProblem, Unsolved, cutoff
from .miqp_rounding import Relaxation

NODE_LIMIT = 1000  # a time limit would make results depend on the machine
# Where each squared slack gets a tangent, from its relaxed value. Switching leaves a ripple of this size.
TANGENT_OFFSETS_K = np.array([-0.2, -0.12, -0.05, 0.0, 0.05, 0.12, 0.2])
SETTINGS = {
    "misc/catchctrlc": False,  # Ctrl-C must end the episode, not one solve
    # The search takes some thirty small LPs. Whatever else SCIP could do costs more than it saves.
    "branching/pscost/priority": 100_000,
    "conflict/enable": False,
    "nlp/disable": True,
    "propagating/maxrounds": 0,
    "propagating/maxroundsroot": 0,
}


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
        model.setParams(SETTINGS | {f"limits/{name}": limit for name, limit in limits.items()})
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
