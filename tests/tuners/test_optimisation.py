"""How well the tuners do. These seeds are not those on which the defaults were chosen."""

import numpy as np
import pytest
from heatpump_tariff.tuners import tuner_class
from heatpump_tariff.tuners.improvement import log_improvement
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.stats import norm

from .problems import PROBLEMS
from .wide_problems import BUDGET, SHAPES, wide_problem

SEED = 20
OUR_MODELS = ["config", "constrained-ei", "trust-region"]


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_the_stated_optimum_is_feasible_and_unbeaten(problem):
    assert max(problem.function(*problem.solution)[1:]) < 1e-5
    assert problem.sample(100_000).min() >= problem.optimum
    polished = minimize(
        lambda x: problem.function(*x)[0] / problem.typical_regret,
        problem.solution,
        bounds=problem.bounds,
        constraints={"type": "ineq", "fun": lambda x: -np.array(problem.function(*x)[1:])},
    )
    assert polished.fun > problem.optimum / problem.typical_regret - 1e-4


@pytest.mark.parametrize("problem", ["branin", "tank", "rough", "rosen-suzuki", "ellipsoid"])
@pytest.mark.parametrize("name", OUR_MODELS)
def test_ends_near_the_optimum(name, problem):
    problem = PROBLEMS[problem]
    assert problem.regrets(problem.run(tuner_class(name), SEED))[-1] < 0.02


@pytest.mark.parametrize(("name", "runs"), [("penalty-bo", 1), ("optuna-tpe", 3)])
@pytest.mark.slow
def test_the_adapters_beat_random_search_at_a_constraint(name, runs):
    problem = PROBLEMS["rosen-suzuki"]

    def final_regret(tuner_name, count):
        cls = tuner_class(tuner_name)
        return np.median([problem.regrets(problem.run(cls, SEED + run))[-1] for run in range(count)])

    assert final_regret(name, runs) < final_regret("random", 20)


@pytest.mark.parametrize("name", ["penalty-bo", "optuna-tpe"])
def test_the_adapters_heed_the_constraint(name):
    tuner = tuner_class(name)({"x": (0, 1)}, 1, SEED)
    for x in np.linspace(0, 1, 21):
        tuner.tell({"x": x}, x, [0.6 - x])
    assert 0.5 < tuner.ask()["x"] < 0.8


@pytest.mark.parametrize("name", [*OUR_MODELS, "penalty-bo"])
def test_units_do_not_change_the_next_point(name):
    plain = PROBLEMS["waves"].run(tuner_class("random"), SEED, budget=9)
    proposals = []
    for size, offset in [(1, 0), (1e-6, 0), (1e6, 1e9)]:
        tuner = tuner_class(name)(dict.fromkeys(plain.box, (0, size)), 2, SEED)
        for trial in plain.trials:
            point = tuner.from_unit(plain.to_unit(trial.parameters))
            tuner.tell(point, offset + size * trial.objective, np.divide(trial.constraints, size))
        proposals.append(tuner.to_unit(tuner.ask()))
    np.testing.assert_allclose(proposals[1:], [proposals[0]] * 2, atol=1e-6)


@pytest.mark.parametrize("name", OUR_MODELS)
def test_an_optimum_at_a_corner_is_hit_exactly_and_once(name):
    tuner = tuner_class(name)(dict.fromkeys("abcd", (0.1, 0.7)), 0, SEED)
    for _ in range(20):
        point = tuner.ask()
        tuner.tell(point, point["a"] - point["b"] + point["c"] - point["d"])
    assert [trial.parameters for trial in tuner.trials].count({"a": 0.1, "b": 0.7, "c": 0.1, "d": 0.7}) == 1


@pytest.mark.parametrize("name", OUR_MODELS)
def test_a_region_that_fails_does_not_trap_the_search(name):
    tuner = tuner_class(name)({"x": (0, 1), "y": (0, 1)}, 0, SEED)
    for _ in range(40):
        point = tuner.ask()
        tuner.tell(point, point["x"] + (point["y"] - 0.5) ** 2 if point["x"] > 0.3 else None)
    assert tuner.best.objective < 0.35


def test_log_improvement_matches_its_integral_and_never_underflows():
    z = np.array([-8.0, -1.0, 0.0, 3.0])
    exact = [quad(lambda gain, at=at: gain * norm.pdf(gain - at), 0, 20, epsabs=0)[0] for at in z]
    np.testing.assert_allclose(log_improvement(z), np.log(exact), rtol=1e-6)
    far = log_improvement(-np.logspace(1, 12, 50))
    assert np.isfinite(far).all() and (np.diff(far) < 0).all()


@pytest.mark.parametrize(("name", "bound"), [("trust-region", 0.2), ("cobyqa", 0.5)])
def test_a_small_feasible_region_in_twelve_dimensions_is_found_and_searched(name, bound):
    problem = wide_problem(SEED + 100, SHAPES["rough"])
    assert problem.optimum == 0 and max(problem.function(*problem.solution)[1:]) <= 0
    assert problem.sample(100_000).min() > 0 and len(problem.sample(100_000)) < 1000
    assert problem.regrets(problem.run(tuner_class(name), SEED, BUDGET), BUDGET)[-1] < bound


def test_cma_es_converges_onto_a_constraint():
    problem = PROBLEMS["rosen-suzuki"]
    assert problem.regrets(problem.run(tuner_class("cma-es"), SEED, 800), 800)[-1] < 0.01
