"""The planner's simplex method, which starts afresh, against HiGHS, which starts from its last basis."""

import time

import pytest
from heatpump_tariff.agents.solvers.simplex import solve

from ..agents.highs import Highs, cost, planned_programmes

pytestmark = pytest.mark.benchmark(group="solvers")


def test_the_planners_programmes(benchmark, size, in_turns):
    programmes = list(planned_programmes(size(168, 3)))
    highs = Highs(programmes)

    def simplex_s():
        started = time.process_time()
        assert all(solve(programme) for programme in programmes)
        return (time.process_time() - started) / len(programmes)

    def highs_s():
        total_s = 0.0
        for programme in programmes:
            highs.pose(programme)  # is not counted
            started = time.process_time()
            highs.run()
            total_s += time.process_time() - started
            ours = programme.values[: len(programme.prices)]
            assert cost(programme, ours) == pytest.approx(cost(programme, highs.answer()), abs=1e-4)
        return total_s / len(programmes)

    in_turns(size(3, 1), simplex_s=simplex_s, highs_s=highs_s)
