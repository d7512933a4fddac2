from copy import deepcopy
from inspect import signature

import numpy as np
import pytest
from heatpump_tariff.agents import load_model
from heatpump_tariff.agents.identification.predictor import Predictor, condense
from heatpump_tariff.agents.solvers import products, riccati
from heatpump_tariff.agents.solvers.problem import Problem, objective
from heatpump_tariff.agents.solvers.qp import FastSolver, RiccatiSolver, make_solver
from heatpump_tariff.envs import InputError
from hypothesis import given, settings
from hypothesis import strategies as st


def house_gain(horizon):
    return condense(load_model().predictor, horizon)[1]


def awkward_gain(kind, horizon, rng):
    leads = np.arange(horizon) - np.arange(horizon)[:, None]
    return {
        "house": house_gain(horizon),
        "delayed": np.where(leads >= 3, 0.2 * 0.97**leads, 0.0),  # the last moves do nothing
        "integrator": np.where(leads >= 0, 0.1, 0.0),
        "equal moves": np.full((horizon, horizon), 0.1),  # rank 1
        "mixed signs": np.triu(rng.normal(0, 0.3, (horizon, horizon))),
        "useless": np.zeros((horizon, horizon)),
    }[kind]


def awkward_problem(gain, rng):
    """Flat, zero and negative prices; moves without room; bands without width, or out of reach."""
    size = len(gain)

    def one_of(*choices):
        return np.broadcast_to(choices[rng.integers(len(choices))], size).astype(float)

    cost = one_of(0.3, 0, -0.1, rng.choice([0.27, 0.31], size), rng.normal(0.1, 0.3, size), 40)
    most = one_of(1, 0.8, 0, rng.choice([0, 1], size))
    least = most * one_of(0, 0, rng.choice([0, 0.5, 1], size))
    ramp_k = np.arange(size) * rng.uniform(0, 0.12)
    floor_k = one_of(
        0, 15, -15, ramp_k, ramp_k - 6 * (rng.random(size) < 0.4), most @ gain, rng.normal(0, 2, size)
    )
    return Problem(gain, cost, least, most, floor_k, floor_k + one_of(3, 0, 1e-9, 15))


KINDS = ["house", "house", "delayed", "integrator", "equal moves", "mixed signs", "useless"]


@settings(max_examples=80)
@given(seed=st.integers(0, 2**32), kind=st.sampled_from(KINDS), horizon=st.sampled_from([36, 1, 2, 7, 50]))
def test_the_fast_solver_reaches_cvxpys_objective_on_hard_and_degenerate_problems(seed, kind, horizon):
    rng = np.random.default_rng(seed)
    gain = awkward_gain(kind, horizon, rng)
    fast, reference = make_solver("fast", gain), make_solver("clarabel", gain)
    plan, expected = np.zeros((2, horizon))
    for _ in range(6):  # each starts from the last one's unrelated working set
        problem = awkward_problem(gain, rng)
        assert fast.solve(problem, plan)
        # Clarabel gives up on a few of these.
        assert reference.solve(problem, expected) or make_solver("highs", gain).solve(problem, expected)
        assert (problem.least <= plan).all() and (plan <= problem.most).all()
        best = objective(problem, np.clip(expected, problem.least, problem.most))
        assert objective(problem, plan) == pytest.approx(best, rel=1e-6, abs=1e-6 * horizon)


def awkward_dynamics(kind, rng):
    temperature, modulation = {
        "house": (load_model().predictor.temperature, load_model().predictor.modulation),
        "delayed": ((0.97,), (0, 0, 0, 0.2)),
        "integrator": ((0.99999,), (0.1,)),
        "ringing": ((1.6, -0.9), (0.1, -0.05)),
        "mixed signs": (tuple(rng.normal(0, 0.02, 20)), tuple(rng.normal(0, 0.3, 30))),
        "useless": ((0.9,), (0.0,)),
    }[kind]
    return Predictor(temperature, modulation, (0.0,), (0.0,), 0.0)


DYNAMICS = ["house", "delayed", "integrator", "ringing", "mixed signs", "useless"]


@pytest.mark.parametrize("kind", DYNAMICS)
@pytest.mark.parametrize("horizon", [1, 7, 80])
def test_the_interior_point_solver_reaches_the_active_set_solvers_objective(kind, horizon):
    rng = np.random.default_rng(horizon)
    dynamics = awkward_dynamics(kind, rng)
    gain = condense(dynamics, horizon)[1]
    solver, reference, (plan, expected) = (
        RiccatiSolver(dynamics, horizon),
        FastSolver(gain),
        np.zeros((2, horizon)),
    )
    for _ in range(40):  # each starts from the last one's unrelated solution
        problem = awkward_problem(gain, rng)
        assert solver.solve(problem, plan) and reference.solve(problem, expected)
        assert (problem.least <= plan).all() and (plan <= problem.most).all()
        best = objective(problem, expected)
        assert objective(problem, plan) == pytest.approx(best, rel=1e-6, abs=1e-6 * horizon)


def test_a_long_plan_is_exactly_off_where_it_need_not_heat():
    gain, ones, plan = house_gain(200), np.ones(200), np.ones(200)
    solver = make_solver("fast", gain, load_model().predictor)
    assert isinstance(solver, RiccatiSolver)
    assert not solver.solve(Problem(gain, ones, 0 * ones, ones, np.nan * ones, ones), plan)
    assert solver.solve(Problem(gain, 0.3 * ones, 0 * ones, ones, -ones, 2 * ones), plan) and not plan.any()


@pytest.mark.parametrize("kind", DYNAMICS)
def test_riccatis_recursion_gives_its_equations(kind):
    rng = np.random.default_rng(0)
    dynamics = awkward_dynamics(kind, rng)
    gain, recursion = condense(dynamics, 50)[1], riccati.new_riccati(dynamics, 50)
    move_weights, rise_weights, moves, rises, plan, rise_k = rng.uniform(0.1, 1, (6, 50))
    riccati.set_rise(recursion, plan, rise_k)
    assert rise_k == pytest.approx(plan @ gain)

    hessian = np.diag(move_weights) + gain @ np.diag(rise_weights) @ gain.T
    plan = -np.linalg.solve(hessian, moves + gain @ rises)
    riccati.factorise(recursion, move_weights, rise_weights)
    riccati.minimise(recursion, moves, rises)
    assert moves == pytest.approx(plan) and rises == pytest.approx(plan @ gain)


@pytest.mark.parametrize("size", [4, 12, 36, 52, 100])  # each way to split a row into blocks
@pytest.mark.parametrize(
    "name",
    [name for name, value in vars(products).items() if getattr(value, "__module__", 0) == products.__name__],
)
def test_each_product_is_the_line_of_numpy_in_its_docstring(name, size):
    rng, function = np.random.default_rng(size), getattr(products, name)
    values = {"factor": 0.7, "at_zeros": True, "matrix": rng.normal(size=(size, size))}
    for vector in ("first", "second", "total", "row", "result", "weights", "vector", "mask"):
        values[vector] = rng.normal(size=size) * (rng.random(size) < 0.7)
    if "mask" in function.__doc__:
        values["weights"] *= (values["mask"] == 0) == values["at_zeros"]
    expected, line = deepcopy(values), function.__doc__.split("`")[1]
    returned = function(*(values[argument] for argument in signature(function.py_func).parameters))
    if returned is None:
        exec(line, {"np": np}, expected)
    else:
        assert returned == pytest.approx(eval(line, expected.copy()))
    for argument, value in values.items():
        assert value == pytest.approx(expected[argument])


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_daqp_reaches_the_same_objective(seed):
    rng, gain = np.random.default_rng(seed), house_gain(36)
    solvers, plans = [make_solver(name, gain) for name in ("fast-daqp", "CLARABEL")], np.zeros((2, 36))
    for _ in range(4):
        floor_k = np.cumsum(rng.normal(0.05, 0.05, 36)) - 5 * (np.arange(36) < rng.integers(36))
        problem = Problem(
            gain, rng.uniform(-0.05, 0.4, 36), np.zeros(36), np.full(36, 0.9), floor_k, floor_k + 3
        )
        assert all(solver.solve(problem, plan) for solver, plan in zip(solvers, plans, strict=True))
        assert objective(problem, plans[0]) == pytest.approx(objective(problem, plans[1]), rel=1e-6, abs=4e-5)


@pytest.mark.parametrize("name", ["fast", "fast-daqp", "clarabel"])
def test_nan_data_fail_and_do_not_spoil_the_next_solve(name):
    gain, ones = house_gain(36), np.ones(36)
    solver, plan = make_solver(name, gain), np.zeros(36)
    assert not solver.solve(Problem(gain, ones, 0 * ones, ones, np.nan * ones, np.nan * ones), plan)
    assert solver.solve(Problem(gain, 0.3 * ones, 0 * ones, ones, 20 * ones, 23 * ones), plan)
    assert plan == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "message"), [("clarabell", "Did you mean 'clarabel'"), ("scipy", "quadratic"), (None, "Unknown")]
)
def test_an_unusable_solver_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        make_solver(name, house_gain(4))
