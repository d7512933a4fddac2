"""Times one MPC step for each solver, on the recorded problems. It needs the extra `solvers`.

- Sparse. The temperature model stays as equalities. Each solver is called directly, set up once, and then
  given only the vectors that change. It gets the loosest tolerance that keeps every error within 1e-4, and
  the fastest of several set-ups, among them PIQP's multistage backend. OSQP starts from its last solution,
  moved on by a step. These solvers and ours take turns five times, and a step's least time counts.
- Dense. The model is condensed into one matrix. This suits DAQP, and is the worst case for the others.
  Through CVXPY they keep its default settings and bear its overhead. Beyond 96 steps, these rows time eight
  problems.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import clarabel
import numpy as np
import osqp
import piqp
from scipy import sparse
from threadpoolctl import threadpool_limits

from ...agents.identification.model import load_model
from ...agents.solvers.qp import make_solver
from ...envs.core.arrays import Floats
from ..solver_problems import STRETCH_STEPS, RecordedProblem, recorded_problems
from .tables import markdown_table, publish, study_parser

Solve = Callable[[RecordedProblem], Floats | None]
"""Gives the plan or all variables, or None if the solver fails."""
SetUp = Callable[..., Solve]
"""From the first problem, and a tolerance if the solver takes one."""

HORIZONS = 36, 60, 96, 192, 360
MOST_ERROR = 1e-4
TOLERANCES = 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7
LONG, FEW_STEPS = 96, 2  # beyond this horizon, solvers of the dense form get so many steps of each stretch


def by_name(first: RecordedProblem, name: str) -> Solve:
    """As an MPC with `solver=name` solves it."""
    gain = first.condensed.gain
    solver, plan = make_solver(name, gain, load_model().predictor), np.zeros(len(gain))
    return lambda problem: plan if solver.solve(problem.condensed, plan) else None


def with_piqp(first: RecordedProblem, tolerance: float, backend: str, **settings: Any) -> Solve:
    qp, solver = first.sparse, piqp.SparseSolver()
    settings |= dict.fromkeys(("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"), tolerance)
    settings |= {"kkt_solver": getattr(piqp.KKTSolver, backend), "preconditioner_reuse_on_update": True}
    for name, value in settings.items():
        setattr(solver.settings, name, value)
    solver.setup(qp.hessian, qp.cost, qp.rows, qp.row_least, x_l=qp.least, x_u=qp.most)

    def solve(problem: RecordedProblem) -> Floats | None:
        solver.update(c=problem.sparse.cost, x_l=problem.sparse.least, x_u=problem.sparse.most)
        return solver.result.x if solver.solve() == piqp.PIQP_SOLVED else None

    return solve


def with_clarabel(first: RecordedProblem, tolerance: float, **chosen: Any) -> Solve:
    qp, settings = first.sparse, clarabel.DefaultSettings()
    chosen |= dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    # Updates need the presolver off.
    chosen |= {"verbose": False, "presolve_enable": False, "direct_solve_method": "qdldl", "max_threads": 1}
    for name, value in chosen.items():
        setattr(settings, name, value)
    bounded = np.flatnonzero(np.isfinite(qp.most))
    picks = sparse.eye(len(qp.cost), format="csr")[bounded]

    def limits(problem: RecordedProblem) -> list[float]:
        qp = problem.sparse
        return list(np.concatenate([qp.row_most, qp.most[bounded], -qp.least[bounded]]).tolist())

    cones = [clarabel.ZeroConeT(len(qp.row_most)), clarabel.NonnegativeConeT(2 * len(bounded))]
    rows = sparse.vstack([qp.rows, picks, -picks], "csc")
    solver = clarabel.DefaultSolver(
        sparse.triu(qp.hessian, 0, "csc"), qp.cost, rows, limits(first), cones, settings
    )

    def solve(problem: RecordedProblem) -> Floats | None:
        solver.update(q=problem.sparse.cost.tolist(), b=limits(problem))
        solution = solver.solve()
        return np.array(solution.x) if solution.status == clarabel.SolverStatus.Solved else None

    return solve


def with_osqp(first: RecordedProblem, tolerance: float, row_scale: float, **settings: Any) -> Solve:
    """Each solve starts from the last solution and its multipliers, moved on by a step."""
    qp, solver, horizon = first.sparse, osqp.OSQP(), len(first.sparse.row_most)
    bounded = np.flatnonzero(np.isfinite(qp.most))
    rows = sparse.vstack([row_scale * qp.rows, sparse.eye(len(qp.cost), format="csr")[bounded]], "csc")
    next_step = np.minimum(np.arange(horizon) + 1, horizon - 1)[:, None]
    next_x = (3 * next_step + np.arange(3)).ravel()
    next_y = np.append(next_step, horizon + 2 * next_step + np.arange(2))

    def vectors(problem: RecordedProblem) -> dict[str, Floats]:
        qp = problem.sparse
        least, most = np.append(qp.row_least, qp.least[bounded]), np.append(qp.row_most, qp.most[bounded])
        return {"q": qp.cost, "l": least, "u": most}

    settings |= {"eps_abs": tolerance, "eps_rel": tolerance, "max_iter": 20_000, "verbose": False}
    solver.setup(P=sparse.triu(qp.hessian, 0, "csc"), A=rows, **vectors(first), **settings)

    def solve(problem: RecordedProblem) -> Floats | None:
        solver.update(**vectors(problem))
        result = solver.solve(raise_error=False)
        solver.warm_start(result.x[next_x], result.y[next_y])
        return result.x if result.info.status == "solved" else None

    return solve


NATIVE: dict[str, list[SetUp]] = {
    "PIQP": [
        partial(with_piqp, backend=backend, preconditioner_iter=passes)
        for backend, passes in product(("sparse_ldlt", "sparse_multistage"), (10, 0))
    ],
    "Clarabel": [
        partial(with_clarabel, iterative_refinement_enable=False, equilibrate_enable=scales)
        for scales in (True, False)
    ],
    # Its own scaling is slower here than heavier equalities.
    "OSQP": [
        partial(with_osqp, scaling=0, row_scale=scale, polishing=polishes, check_termination=10)
        for scale, polishes in product((30.0, 100.0), (False, True))
    ],
}


class Timing(NamedTuple):
    mean_ms: float
    worst_error: float
    failed: int


def _error(problem: RecordedProblem, solution: Floats | None) -> float:
    return np.inf if solution is None else problem.error(solution)


def accurate(set_up: SetUp, problems: Sequence[RecordedProblem]) -> Solve | None:
    """The solver at the loosest tolerance that keeps every error within `MOST_ERROR`."""
    for tolerance in TOLERANCES:
        solve = set_up(problems[0], tolerance)
        errors = ((problem, _error(problem, solve(problem))) for problem in problems)
        if all(error <= MOST_ERROR or not problem.follows for problem, error in errors):
            return solve
    return None


def timings(solves: Sequence[Solve], problems: Sequence[RecordedProblem], rounds: int) -> list[Timing]:
    """The solvers take turns, and a step's time is its least. A stretch's first step only warms them up."""
    seconds, errors = np.zeros((2, len(solves), rounds, len(problems)))
    for turn, (at, solve) in product(range(rounds), enumerate(solves)):
        solutions = []
        for step, problem in enumerate(problems):
            started = time.process_time()
            solution = solve(problem)
            seconds[at, turn, step] = time.process_time() - started
            solutions.append(None if solution is None else solution.copy())
        errors[at, turn] = list(map(_error, problems, solutions))
    timed = [problem.follows for problem in problems]
    return [
        Timing(1000 * times.mean(), found[np.isfinite(found)].max(initial=0), int(np.isinf(found).sum()))
        for times, found in zip(seconds.min(axis=1)[:, timed], errors.max(axis=1)[:, timed], strict=True)
    ]


def race(problems: Sequence[RecordedProblem], rounds: int) -> dict[str, Timing]:
    """Of `fast`, of `fast-daqp` unless the horizon is long, and of each of `NATIVE` at its best."""
    own = ["fast", "fast-daqp"] if len(problems[0].condensed.cost) <= LONG else ["fast"]
    entrants = [(name, by_name(problems[0], name)) for name in own]
    for name, set_ups in NATIVE.items():
        entrants += [(name, solve) for set_up in set_ups if (solve := accurate(set_up, problems))]
    names, solves = zip(*entrants, strict=True)
    slowest_first = sorted(zip(timings(solves, problems, rounds), names, strict=True), reverse=True)
    return {name: timing for timing, name in slowest_first}


def column(horizon: int, rounds: int, cvxpy_names: Sequence[str]) -> dict[str, Timing]:
    problems = recorded_problems(horizon)
    found = race(problems, rounds)
    if horizon > LONG:
        problems = [problem for at, problem in enumerate(problems) if at % STRETCH_STEPS <= FEW_STEPS]
    for name in ("fast-daqp", *cvxpy_names):
        if name not in found:
            (found[name],) = timings([by_name(problems[0], name)], problems, 1)
    return found


def table(columns: dict[int, dict[str, Timing]], cvxpy_names: Sequence[str]) -> str:
    labels = {
        "fast": "`fast`",
        **{name: f"{name}, sparse" for name in NATIVE},
        "fast-daqp": "`fast-daqp`, dense",
    }
    labels |= {name: f"`{name}`, dense, through CVXPY" for name in cvxpy_names}
    rows = []
    for name, label in labels.items():
        found = [timed[name] for timed in columns.values()]
        times = [f"{float(f'{timing.mean_ms:.2g}'):g}" for timing in found]
        worst, failed = max(timing.worst_error for timing in found), sum(timing.failed for timing in found)
        rows.append([label, *times, f"{worst:.0e}", str(failed)])
    for label, rivals in (("the best sparse solver", NATIVE), ("the best of all", labels.keys() - {"fast"})):
        leads = [
            min(timed[name].mean_ms for name in rivals) / timed["fast"].mean_ms for timed in columns.values()
        ]
        rows.append([f"Lead over {label}", *(f"{lead:.1f}x" for lead in leads), "", ""])
    return markdown_table(
        ["Mean, ms", *(f"{horizon} steps" for horizon in columns), "Worst error", "Failed"], rows
    )


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--horizons", nargs="+", type=int, default=HORIZONS, metavar="STEPS")
    parser.add_argument("--rounds", type=int, default=5, help="of the solvers that take turns (default: 5)")
    parser.add_argument(
        "--cvxpy",
        nargs="*",
        type=str.lower,
        default=["piqp", "clarabel", "osqp"],
        metavar="SOLVER",
        help="those to time through CVXPY (default: piqp clarabel osqp)",
    )
    flags = parser.parse_args()
    if flags.rounds < 1:
        parser.error("--rounds must be at least 1.")
    with threadpool_limits(1):
        columns = {horizon: column(horizon, flags.rounds, flags.cvxpy) for horizon in flags.horizons}
    publish("solver-times", table(columns, flags.cvxpy), flags.write)


if __name__ == "__main__":
    main()
