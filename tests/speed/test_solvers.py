"""Each solver's time for one MPC step, and how far from the optimum it lands. See docs/solvers.md."""

import time
from functools import cache
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pytest
from heatpump_tariff.agents.mpc.miqp import make_on_off_solver
from heatpump_tariff.agents.solvers.miqp_problem import GAP, Unsolved, schedule_of
from heatpump_tariff.agents.solvers.miqp_scip import ScipSolver
from heatpump_tariff.agents.solvers.problem import objective
from heatpump_tariff.agents.solvers.qp import OWN_SOLVERS, FastSolver, make_solver
from threadpoolctl import threadpool_limits

from .recorded import stretches

# For each horizon: how many stretches, and how many timed steps in each.
USUAL_SIZES = {36: (4, 24), 96: (4, 12), 360: (2, 3)}


class Timed(NamedTuple):
    kind: str
    name: str
    """As `--solver` takes it."""
    sizes: dict = USUAL_SIZES
    rounds: int = 1
    """A step's time is its median over this many runs, as one interruption outlasts a fast solve."""


SOLVERS = [
    Timed("qp", "fast", rounds=5),
    Timed("qp", "fast-daqp", rounds=5),
    Timed("qp", "clarabel"),
    Timed("qp", "osqp"),
    Timed("qp", "highs"),
    Timed("qp", "scip", {36: (4, 3), 96: (2, 2)}),  # one step at 360 outlasts any other case
    Timed("qp", "mosek"),
    Timed("qp", "gurobi"),
    Timed("miqp", "scip"),
    Timed("miqp", "mosek", {36: (4, 6)}),
    Timed("miqp", "gurobi", {36: (4, 6)}),
]
MOST_ERROR = {"qp": 1e-3, "miqp": 2 * GAP}  # the MIQP's own gap, and that of the bound it is held against


def qp_bound(problem, plan):
    """A convex objective lies above its tangent, so this is below the optimum whatever `plan` is."""
    rise_k = plan @ problem.gain
    slope = problem.cost + 2 * problem.gain @ (rise_k - np.clip(rise_k, problem.floor_k, problem.ceiling_k))
    descent = np.minimum(slope * (problem.least - plan), slope * (problem.most - plan))
    return objective(problem, plan) + descent.sum()


@cache
def lower_bound(kind, horizon, stretch, step):
    problem = stretches(kind, horizon)[stretch][step]
    if kind == "miqp":
        return ScipSolver(problem.qp.gain, GAP / 5 if horizon == 36 else GAP).solve(problem).bound
    plan = np.zeros(horizon)
    FastSolver(problem.gain).solve(problem, plan)
    return qp_bound(problem, plan)


def objective_error(kind, problem, plan, bound):
    """At most this far above the optimum, as a share of it; or of 1, since the optimum may be 0."""
    if kind == "miqp":
        value = schedule_of(problem, plan).value
    else:
        plan = np.clip(plan, problem.least, problem.most)
        value, bound = objective(problem, plan), max(bound, qp_bound(problem, plan))
    return (value - bound) / max(abs(bound), 1.0)


def solving(timed, first_problem):
    """A function from a problem to its plan, or to None if the solver fails."""
    if timed.kind == "qp":
        solver, plan = make_solver(timed.name, first_problem.gain), np.zeros(len(first_problem.gain))
        return lambda problem: plan if solver.solve(problem, plan) else None
    solver = make_on_off_solver(timed.name, first_problem.qp.gain)

    def solve(problem):
        try:
            return solver.solve(problem).plan
        except Unsolved:
            return None

    return solve


@pytest.mark.parametrize(
    ("timed", "horizon"),
    [
        pytest.param(timed, horizon, id=f"{timed.kind}-{timed.name}-{horizon}")
        for timed in SOLVERS
        for horizon in timed.sizes
    ],
)
def test_solver(benchmark, timed, horizon):
    if timed.name not in OWN_SOLVERS and timed.name.upper() not in cp.installed_solvers():
        pytest.skip(f"{timed.name} is not installed")
    stretch_count, steps = (1, 1) if benchmark.disabled else timed.sizes[horizon]
    recorded = stretches(timed.kind, horizon)[:stretch_count]
    solve, rounds_ms, plans = solving(timed, recorded[0][0]), [], {}

    def run():
        rounds_ms.append([])
        for stretch, problems in enumerate(recorded):
            solve(problems[0])  # untimed: it leaves the solver as the step before would have
            for step in range(1, steps + 1):
                started = time.perf_counter()
                plan = solve(problems[step])
                rounds_ms[-1].append(1000 * (time.perf_counter() - started))
                plans[stretch, step] = None if plan is None else plan.copy()

    benchmark.group = f"solver: {timed.kind}, horizon {horizon}"
    with threadpool_limits(1):
        benchmark.pedantic(run, rounds=timed.rounds)
        errors = [
            objective_error(timed.kind, recorded[at][step], plan, lower_bound(timed.kind, horizon, at, step))
            for (at, step), plan in plans.items()
            if plan is not None
        ]
    if not errors and timed.name in ("mosek", "gurobi"):
        pytest.skip(f"{timed.name} solved nothing: its licence may be missing, or too small for this horizon")
    assert errors, "Every solve failed."
    step_ms = np.median(rounds_ms, axis=0)
    benchmark.extra_info.update(
        mean_ms=float(step_ms.mean()),
        worst_ms=float(step_ms.max()),
        objective_error=float(max(errors)),
        failed=len(plans) - len(errors),
        problems=len(plans),
    )
    assert min(errors) > -1e-5 and max(errors) < MOST_ERROR[timed.kind]
    if timed.name in OWN_SOLVERS or timed[:2] == ("miqp", "scip"):
        assert len(errors) == len(plans)
