import cvxpy as cp
import numpy as np
import pytest
from heatpump_tariff.agents import QpMPC
from heatpump_tariff.agents.solvers.problem import objective
from heatpump_tariff.benchmarks import recorded_problems
from heatpump_tariff.benchmarks.solver_problems import STRETCHES, recorded_observations
from heatpump_tariff.envs import InputError


@pytest.mark.parametrize("horizon", [1, 3, 36])
@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_each_form_as_documented_has_the_problems_optimum(form, horizon):
    for problem in recorded_problems(horizon)[::45]:
        qp = getattr(problem, form)
        x = cp.Variable(len(qp.cost), bounds=[qp.least, qp.most])
        value = cp.quad_form(x, qp.hessian.toarray(), assume_PSD=True) / 2 + qp.cost @ x
        limits = [qp.row_least <= qp.rows @ x, qp.rows @ x <= qp.row_most]
        optimum = cp.Problem(cp.Minimize(value), limits).solve("CLARABEL")
        assert optimum == pytest.approx(problem.lower_bound, abs=1e-4)
        assert -1e-9 < problem.error(x.value) < 1e-5


def test_the_problems_are_those_that_the_mpc_solved():
    problems, first = recorded_problems(), STRETCHES[0][1]
    assert [at for at, problem in enumerate(problems) if not problem.follows] == [0, 25, 50, 75]
    assert len(problems) == 100
    agent = QpMPC()
    for step, observation in enumerate(recorded_observations()[0]):
        agent.act(observation.entries)
        if step >= first:
            assert np.array_equal(agent._problem[1:], problems[step - first].condensed[1:])


def test_a_poor_plan_has_a_large_error():
    problem, full = recorded_problems()[0], np.ones(36)
    assert problem.error(full) > 0.5 and objective(problem.condensed, full) > problem.lower_bound
    assert problem.error(2 * full) == problem.error(np.nan * full) == np.inf
    with pytest.raises(InputError, match="36 moves, or the 72 or 108 variables"):
        problem.error(np.ones(35))


@pytest.mark.parametrize("horizon", [0, 961, 1.5, "36"])
def test_a_wrong_horizon_is_refused(horizon):
    with pytest.raises(InputError, match="horizon"):
        recorded_problems(horizon)
