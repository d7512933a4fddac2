"""A January of Simplified MPC: as tuners evaluate it, and by the other ways that there are."""

import numpy as np
import pytest
from heatpump_tariff.agents import Controller, SimplifiedMPC, run_episode
from heatpump_tariff.agents.solvers.qp import DaqpSolver
from heatpump_tariff.benchmarks import Task

# Near the optimum, where tuners spend their evaluations.
PARAMETERS = {"u_low": 0.75, "u_max": 0.95, "t_occupied": 19.4, "t_unoccupied": 16.0}

pytestmark = pytest.mark.benchmark(group="a January of MPC")


@pytest.fixture(scope="module")
def simulator():
    with Task().open() as opened:
        yield opened


@pytest.fixture(scope="module")
def bill_eur(simulator):
    return simulator.evaluate(PARAMETERS).outcome.bill_eur


def test_month_as_tuners_evaluate_it(benchmark, simulator, bill_eur):
    evaluation = benchmark.pedantic(simulator.evaluate, (PARAMETERS,), rounds=20)
    assert evaluation.outcome.bill_eur == bill_eur and evaluation.outcome.failed_solves == 0


@pytest.mark.parametrize(("solver", "rounds"), [("fast", 5), ("fast-daqp", 5), ("clarabel", 1)])
def test_month_step_by_step(benchmark, simulator, bill_eur, solver, rounds):
    agent = SimplifiedMPC(**PARAMETERS, solver=solver)
    outcome = benchmark.pedantic(run_episode, (simulator.env, agent), {"compiled": False}, rounds=rounds)
    assert outcome.bill_eur == pytest.approx(bill_eur, rel=0.005)


def test_daqp_alone_on_the_months_problems(benchmark, simulator):
    agent, problems = SimplifiedMPC(**PARAMETERS), []

    def record():
        _, cost, least, most, floor_k, ceiling_k = agent._problem
        problems.append((np.append(cost, 0 * cost), np.append(most, ceiling_k), np.append(least, floor_k)))

    run_episode(simulator.env, agent, compiled=False, on_step=record)
    workspace = DaqpSolver(agent._problem.gain)._workspace

    def solve_all():
        solved = 0
        for cost, upper, lower in problems:
            workspace.update(f=cost, bupper=upper, blower=lower)
            solved += workspace.solve()[2] >= 1
        return solved

    assert benchmark.pedantic(solve_all, rounds=10) == 2976


def test_month_of_tariff_mpc(benchmark, simulator):
    outcome = benchmark.pedantic(simulator.run, (Controller("tariff-mpc"),), rounds=10, warmup_rounds=1)
    assert outcome.steps == 2976 and outcome.failed_solves == 0


def test_month_of_miqp_mpc(benchmark, simulator):
    outcome = benchmark.pedantic(simulator.run, (Controller("miqp-mpc"),), rounds=1)
    assert outcome.steps == 2976 and outcome.failed_solves == 0
