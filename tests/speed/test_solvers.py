"""The solvers' times for one MPC step. The study `solver_times` gives the method."""

import time

import cvxpy as cp
import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.agents.mpc.miqp import make_on_off_solver
from heatpump_tariff.agents.solvers.miqp import ScipSolver
from heatpump_tariff.agents.solvers.problem import GAP
from heatpump_tariff.benchmarks import recorded_problems
from heatpump_tariff.benchmarks.solver_problems import STRETCH_STEPS, recorded_observations
from heatpump_tariff.benchmarks.studies import solver_times
from threadpoolctl import threadpool_limits

pytestmark = pytest.mark.benchmark(group="solvers")


@pytest.mark.parametrize("horizon", [36, 96, 360])
def test_qp(benchmark, size, horizon):
    problems = recorded_problems(horizon)[: size(None, 3)]
    with threadpool_limits(1):
        found = benchmark.pedantic(solver_times.race, (problems, size(5, 1)))
    rival_ms = min(found[name].mean_ms for name in solver_times.NATIVE)
    benchmark.extra_info.update(fast_ms=found["fast"].mean_ms, rival_ms=rival_ms)
    assert found["fast"].failed == 0 and found["fast"].worst_error < 1e-5


def on_off_problems(horizon, observations):
    # The publication's meter. Its MIQPs also need SCIP more often.
    agent = Controller("miqp-mpc", {"horizon": horizon}).build("compressor")
    return [agent._pose(observation) for observation in observations][-STRETCH_STEPS:]


@pytest.mark.parametrize(
    ("name", "horizon", "steps"),
    [("scip", 36, 24), ("scip", 96, 12), ("scip", 360, 1), ("mosek", 36, 6), ("gurobi", 36, 6)],
)
def test_miqp(benchmark, size, name, horizon, steps):
    if name.upper() not in cp.installed_solvers():
        pytest.skip(f"{name} is not installed")
    horizon, recorded = size(horizon, min(horizon, 48)), recorded_observations()[: size(None, 1)]
    stretches = [on_off_problems(horizon, seen)[: size(steps, 1) + 1] for seen in recorded]
    gain, step_ms, answers = stretches[0][0].qp.gain, [], []
    solver = make_on_off_solver(name, gain)

    def run():
        for first, *problems in stretches:
            solver.solve(first)  # it leaves the solver as the step before would have
            for problem in problems:
                started = time.process_time()
                answers.append((problem, solver.solve(problem)))
                step_ms.append(1000 * (time.process_time() - started))

    with threadpool_limits(1):
        benchmark.pedantic(run)
    benchmark.extra_info.update(mean_ms=np.mean(step_ms), worst_ms=max(step_ms))
    for problem, answer in answers:
        bound = answer.bound if name == "scip" else ScipSolver(gain).solve(problem).bound
        assert -1e-5 < (answer.value - bound) / max(abs(bound), 1.0) < 2 * GAP  # its gap, and the bound's
