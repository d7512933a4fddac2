import itertools
import tomllib
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pyscipopt
import pytest
from heatpump_tariff.agents import Controller, QpMPC, load_model, run_episode
from heatpump_tariff.agents.identification.predictor import condense
from heatpump_tariff.agents.mpc.miqp import MiqpMPC, make_on_off_solver
from heatpump_tariff.agents.solvers.miqp import CvxpyOnOffSolver, ScipSolver
from heatpump_tariff.agents.solvers.problem import GAP, OnOffProblem, Problem, Unsolved, cutoff, objective
from heatpump_tariff.agents.solvers.qp import DaqpSolver
from heatpump_tariff.benchmarks.runner.results import load_results
from heatpump_tariff.benchmarks.suites import STANDARD, Cell
from heatpump_tariff.envs import Contract, InputError, Layout, Window, split_observation
from hypothesis import given, settings
from hypothesis import strategies as st

RESULTS = Path(__file__).parents[2] / "leaderboard" / "results"
TOLERANCE = 2e-5  # SCIP's 1e-6 on each epigraph, and the QP solvers' added curvature


def make(**arguments):
    """Two mild days, on which the heat pump cycles."""
    return gym.make(
        "HeatPumpTariff-v0", **{"weather": "generated:7", "start_day": 320, "days": 2} | arguments
    )


def drawn_problem(seed, horizon, lowest_price=0.02):
    """The floor lies near the rise of some plan at part load, so that on and off both miss it."""
    rng = np.random.default_rng(seed)
    gain = condense(load_model().predictor, horizon)[1] * rng.uniform(1, 5)
    price, most = rng.uniform(lowest_price, 0.3, horizon), np.full(horizon, rng.uniform(0.5, 1))
    floor_k = rng.uniform(0, most) @ gain + rng.normal(0, 0.3, horizon)
    qp = Problem(gain, 2 * price, np.zeros(horizon), most, floor_k, floor_k + rng.choice([0, 0.2, 5]))
    return OnOffProblem(qp, rng.uniform(0.5, 2) * price)


def enumerated_optimum(problem):
    """Every choice of binaries, each with its own QP on DAQP, which the MIQP's solvers do not use."""
    qp, values = problem.qp, []
    solver, plan = DaqpSolver(qp.gain), np.zeros(len(qp.cost))
    for on in itertools.product((0.0, 1.0), repeat=len(plan)):
        assert solver.solve(qp._replace(most=qp.most * on), plan)
        values.append(objective(qp, plan) + problem.running_cost @ on)
    return min(values)


def assert_within_gap(problem, answer, optimum, gap):
    assert (answer.plan >= 0).all() and (answer.plan <= problem.qp.most).all()
    running_cost = np.where(answer.plan > 0, problem.running_cost, np.minimum(problem.running_cost, 0))
    assert answer.value == pytest.approx(objective(problem.qp, answer.plan) + running_cost.sum())
    assert answer.bound - TOLERANCE <= optimum <= answer.value + TOLERANCE
    assert answer.bound >= cutoff(answer.value, gap) - TOLERANCE


@pytest.mark.slow
@settings(max_examples=100)
@given(
    seed=st.integers(0, 10**6),
    horizon=st.integers(1, 9),
    lowest_price=st.sampled_from([0.02, -0.1]),
    gap=st.sampled_from([0, GAP]),
)
def test_scip_agrees_with_enumeration(seed, horizon, lowest_price, gap):
    problem = drawn_problem(seed, horizon, lowest_price)
    answer = ScipSolver(problem.qp.gain, gap).solve(problem)
    assert_within_gap(problem, answer, enumerated_optimum(problem), gap)


def test_scip_finds_the_optimum_where_rounding_misses_it():
    improved = 0
    for seed in range(40):
        problem = drawn_problem(seed, 9)
        answer = ScipSolver(problem.qp.gain, 0).solve(problem)
        if answer.improved:
            improved += 1
            assert_within_gap(problem, answer, enumerated_optimum(problem), 0)
    assert improved >= 3


@pytest.mark.parametrize("name", ["SCIP", "MOSEK", "GUROBI"])
def test_the_cvxpy_formulation_agrees_with_enumeration(name):
    if name not in cp.installed_solvers():
        pytest.skip(f"{name} is not installed")
    for seed, lowest_price in itertools.product(range(3), (0.02, -0.1)):
        problem = drawn_problem(seed, 6, lowest_price)
        solver = CvxpyOnOffSolver(problem.qp.gain, name)
        assert_within_gap(problem, solver.solve(problem), enumerated_optimum(problem), GAP)
    with pytest.raises(Unsolved):
        solver.solve(problem._replace(running_cost=np.full(6, np.nan)))


def test_at_the_node_limit_the_plan_stands_and_its_gap_is_reported():
    problem = drawn_problem(0, 24)
    stopped = ScipSolver(problem.qp.gain, node_limit=1).solve(problem)
    finished = ScipSolver(problem.qp.gain).solve(problem)
    assert stopped.gap > 2 * GAP and finished.gap <= GAP + 1e-6
    assert stopped.bound <= finished.value <= stopped.value


def test_it_undercuts_the_qp_within_its_gap_and_repeats_exactly():
    env, agent = make(), MiqpMPC()
    outcome, summary = run_episode(env, agent), agent.summary()
    assert outcome.feasible and outcome.failed_solves == 0
    assert outcome.bill_eur < 0.97 * run_episode(env, QpMPC()).bill_eur
    assert 0 < summary["mean_gap_percent"] < summary["worst_gap_percent"] <= 0.501
    assert summary["steps_above_gap"] == 0 < summary["steps_searched"] < outcome.steps
    assert (run_episode(env, agent).bill_eur, agent.summary()) == (outcome.bill_eur, summary)


def test_the_summary_counts_gaps_left_open():
    env, agent = make(), MiqpMPC(meter="compressor")
    observation, _ = env.reset(seed=0)
    agent._solver = ScipSolver(agent._gain, node_limit=1)
    for _ in range(96):
        observation, *_ = env.step(agent.act(observation))
    summary = agent.summary()
    assert 0 < summary["steps_above_gap"] <= summary["steps_searched"] and summary["worst_gap_percent"] > 0.5


@pytest.mark.parametrize(("meter", "gamma_kw"), [("all", 1.5), ("compressor", 1.0)])
def test_the_cost_is_the_price_of_the_metered_power(meter, gamma_kw):
    model = load_model()
    power = replace(model.power, running_kw=1.0, full_speed_kw=2.0, full_speed_kw_per_k=0.1, auxiliary_kw=0.5)
    agent = Controller("miqp-mpc", {"horizon": 30}, replace(model, power=power)).build(meter)
    observation, _ = make().reset(seed=0)
    seen, problem = split_observation(observation), agent._pose(Layout.of(observation).check(observation))
    price = seen.price_eur_per_kwh[:30]
    assert problem.running_cost == pytest.approx(gamma_kw * price)
    assert problem.qp.cost == pytest.approx((2.0 + 0.1 * seen.outdoor_c[:30].mean()) * price)


def test_it_heats_while_prices_are_negative():
    contract = Contract("paid", rate_eur_per_kwh=0.3, windows=[Window(-0.1, hours="12:00-15:00")])
    env, agent = make(contract=contract, days=1), MiqpMPC(u_max=0.9)
    observation, _ = env.reset(seed=0)
    moves = []
    for _ in range(96):
        moves.append(agent.act(observation)[0])
        observation, *_ = env.step(moves[-1])
    assert moves[48:60] == pytest.approx([0.9] * 12)
    assert agent.failed_solves == agent.summary()["steps_above_gap"] == 0


def test_an_unreadable_sensor_gets_the_thermostat_until_it_recovers():
    env, agent = make(), MiqpMPC(u_max=0.9)
    observation, _ = env.reset(seed=0)
    observation[0] = np.nan
    assert agent.act(observation)[0] == 0.9 and agent.failed_solves == 1
    for _ in range(20):
        agent.act(env.step(0.5)[0])
    assert agent.failed_solves == load_model().predictor.lags


def test_an_error_in_scip_is_a_failed_solve(monkeypatch):
    class Failing(pyscipopt.Model):
        def optimize(self):
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt.scip, "Model", Failing)
    agent = MiqpMPC(meter="compressor")
    outcome = run_episode(make(days=1), agent)
    assert outcome.failed_solves > 0 and agent.summary()["steps_searched"] == 0


def test_fast_and_scip_are_the_direct_path():
    gain = drawn_problem(0, 4).qp.gain
    assert all(isinstance(make_on_off_solver(name, gain), ScipSolver) for name in ("fast", "scip", "SCIP"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "clarabel"}, "CLARABEL does not solve mixed-integer.*Choose scip"),
        ({"solver": "highs"}, "HIGHS does not solve mixed-integer"),
        ({"solver": "fast-daqp"}, "Choose from: fast, scip"),
        ({"solver": "scpi"}, "Did you mean 'scip'"),
        ({"solver": 3}, "Unknown MIQP solver 3"),
        ({"meter": "fan"}, "Unknown meter"),
        ({"horizon": 0}, "horizon must be from 1"),
        ({"u_max": 1.2}, "u_max must be from 0 to 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        MiqpMPC(**arguments)


def test_the_committed_bills_are_within_5_percent_of_the_published():
    published = tomllib.loads((RESULTS / "reproduction" / "published.toml").read_text())
    runs = load_results(RESULTS / "paper" / "miqp-mpc.jsonl").runs.query("contract == 'ddd'")
    runs = runs.set_index("month").loc[published["months"]]
    assert list(runs.bill_eur) == pytest.approx(published["bills_eur"]["miqp-mpc"]["ddd"], rel=0.05)
    assert runs.feasible.all() and not runs.failed_solves.any()


@pytest.mark.slow
def test_a_committed_month_is_what_the_agent_does_now():
    runs = load_results(RESULTS / "standard" / "miqp-mpc.jsonl").runs.set_index(["contract", "month"])
    with STANDARD.task(Cell("ddd", "january")).open() as simulator:
        outcome = simulator.run(Controller("miqp-mpc"))
    # Another SCIP or processor may settle on other plans within the gap.
    assert outcome.bill_eur == pytest.approx(runs.bill_eur["ddd", "january"], rel=0.005)
