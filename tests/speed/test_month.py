"""A January of Simplified MPC: as tuners evaluate it, and by the other ways that there are."""

import time

import gymnasium
import numpy as np
import pytest
from heatpump_tariff.agents import Controller, HomeMPC, HomeTariffMPC, SimplifiedMPC, install, run_episode
from heatpump_tariff.agents.solvers.qp import DaqpSolver
from heatpump_tariff.benchmarks import Task

ENV_ID = "HeatPumpTariff-v0"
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


def cpu_s(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


@pytest.mark.parametrize("agent", [SimplifiedMPC, HomeMPC])
def test_month_in_homes(benchmark, agent):
    """The mean over twelve homes, against BOPTEST's house as timed between them. Building counts."""

    def per_step_s(env):
        seconds = min(cpu_s(lambda: run_episode(env, agent())) for _ in range(3))
        return seconds / env.unwrapped.episode.steps

    boptest, homes = gymnasium.make(ENV_ID), [gymnasium.make(ENV_ID, home=home) for home in range(1000, 1012)]
    times_s = benchmark.pedantic(lambda: [(per_step_s(boptest), per_step_s(env)) for env in homes], rounds=1)
    boptest_ms, home_ms = 1000 * 2976 * np.mean(times_s, axis=0)
    benchmark.extra_info |= {"boptest_ms": boptest_ms, "home_ms": home_ms}
    print(f"{agent.__name__}: {home_ms:.3g} ms in a home, {boptest_ms:.3g} ms in BOPTEST's house")
    assert run_episode(homes[0], agent()).failed_solves == 0


def test_new_home_with_its_model(benchmark, monkeypatch, tmp_path):
    """With an empty cache folder, in a process that has made one home already."""
    monkeypatch.setattr("heatpump_tariff.envs.core.cache.cache_folder", lambda: tmp_path)
    numbers, times_s = iter(range(2000, 2011)), []

    def make_ready():
        env = gymnasium.make(ENV_ID, home=next(numbers))
        env.reset(seed=0)
        install(HomeMPC(), env)

    make_ready()
    benchmark.pedantic(lambda: times_s.append(cpu_s(make_ready)), rounds=10)
    benchmark.extra_info |= {"median_s": np.median(times_s), "worst_s": max(times_s)}
    print(f"A new home: {np.median(times_s):.3g} s of CPU, at worst {max(times_s):.3g} s")
    assert len(list(tmp_path.glob("models/*.json"))) == 1 + len(times_s)


def test_month_of_home_tariff_mpc(benchmark, simulator):
    """Its mean month in twelve homes, against the Simplified MPC's January as timed between them."""
    homes = [gymnasium.make(ENV_ID, home=home, month="january", context=True) for home in range(1000, 1012)]

    def pair_s(env):
        runs = (env, HomeTariffMPC()), (simulator.env, SimplifiedMPC(**PARAMETERS))
        return [min(cpu_s(run_episode, *run) for _ in range(2)) for run in runs]

    own_ms, simplified_ms = 1000 * np.mean(
        benchmark.pedantic(lambda: list(map(pair_s, homes)), rounds=1), axis=0
    )
    benchmark.extra_info |= {"home_tariff_mpc_ms": own_ms, "simplified_mpc_ms": simplified_ms}
    print(
        f"home-tariff-mpc: {own_ms:.3g} ms, {own_ms / simplified_ms:.2f} times the Simplified MPC's January"
    )
    assert run_episode(homes[0], HomeTariffMPC()).failed_solves == 0
