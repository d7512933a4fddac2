"""A tuner's own time, on functions that cost microseconds."""

import numpy as np
import pytest
from heatpump_tariff.benchmarks.tuning import search
from heatpump_tariff.tuners import Trial, tuner_class
from skopt import gp_minimize
from threadpoolctl import threadpool_limits

from ..tuners.problems import PROBLEMS

PROBLEM = PROBLEMS["rough"]
ROUNDS = 50

pytestmark = pytest.mark.benchmark(group="tuner: 50 rounds")


def test_config_50_rounds(benchmark):
    with threadpool_limits(1):
        tuner = benchmark.pedantic(PROBLEM.run, (tuner_class("config"), 0, ROUNDS), rounds=5, warmup_rounds=1)
    assert len(tuner.trials) == ROUNDS


def test_gp_minimize_50_rounds(benchmark, size):
    def penalised(point):
        objective, constraint = PROBLEM.function(*point)
        return objective + 100 * max(constraint, 0)

    rounds = size(ROUNDS, 11)
    bounds = [(float(low), float(high)) for low, high in PROBLEM.bounds]  # whole numbers make integer axes
    with threadpool_limits(1):
        result = benchmark.pedantic(gp_minimize, (penalised, bounds), {"n_calls": rounds, "random_state": 0})
    assert len(result.func_vals) == rounds


@pytest.mark.benchmark(group="tuner: long runs in 20 dimensions")
@pytest.mark.parametrize("rounds", [100, 1000])
def test_cross_year(benchmark, size, rounds):
    box, years = {f"x{at}": (0.0, 1.0) for at in range(20)}, np.random.default_rng(0).normal(size=(100, 6))
    slopes = np.random.default_rng(1).normal(size=(6, 20)) ** 3 / 10

    def trial(point, year=0):
        moves = np.array(list(point.values())) - 0.5
        cost, *limits = slopes @ moves + 0.1 * years[year] + 0.02 * np.sin(1e3 * moves.sum() + years[year])
        return Trial(point, cost + moves @ moves, tuple(np.subtract(limits, 0.5)), year=year)

    terms = {"start": dict.fromkeys(box, 0.5), "training_years": 100, "prices": (50.0,) * 5}
    found = benchmark.pedantic(search, (trial, box, 5, "cross-year", size(rounds, 12)), terms, rounds=3)
    assert found.error is None
