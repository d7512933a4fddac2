"""A tuner's own time for 50 rounds in four dimensions, on a function that costs microseconds."""

import pytest
from heatpump_tariff.tuners import tuner_class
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
