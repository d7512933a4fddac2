"""The server's cost for a step must not grow with the run or the day of the year, nor its memory with resets.

The server is a process of its own, so that its memory can be read.
"""

import time

import numpy as np
import psutil
import pytest

from ..envs.server.calling import DAY_S, POWER, modulation, selected
from ..envs.server.running import server_process

YEAR_STEPS = 35_040

pytestmark = pytest.mark.benchmark(group="server")


@pytest.fixture
def served():
    """A test, and a function that gives its server's memory in MB."""
    with server_process() as (process, url), selected(url) as caller:
        yield caller, lambda: psutil.Process(process.pid).memory_info().rss / 1e6


def step(caller):
    """Advance, and fetch the step's samples. Returns the size of their reply."""
    end_s = caller.advance(**modulation(0.3))["time"]
    body = {"point_names": ["reaTZon_y", *POWER], "start_time": end_s - 900, "final_time": end_s}
    return len(caller.send("PUT", "results", json=body).content)


@pytest.mark.parametrize(("start_day", "days_run"), [(10, 0), (340, 0), (0, 360)])
def test_a_step_with_results_and_kpis(benchmark, served, start_day, days_run):
    caller, _ = served
    caller.start(start_day, step_s=days_run * DAY_S + 900)
    caller.advance()
    caller.call("PUT", "step", step=900)
    _, kpis = benchmark.pedantic(lambda: (step(caller), caller.kpis()), rounds=300, warmup_rounds=5)
    assert kpis["ener_tot"] > 0


def test_200_resets(benchmark, served):
    caller, memory_mb = served
    after_mb = []

    def reset_and_run():
        caller.start(day=16, step_s=14 * DAY_S)
        caller.advance()
        caller.kpis()
        after_mb.append(memory_mb())

    benchmark.pedantic(lambda: [reset_and_run() for _ in range(200)])
    benchmark.extra_info["growth_mb"] = growth_mb = max(after_mb[100:]) - max(after_mb[:20])
    assert growth_mb < 5


@pytest.mark.slow
def test_a_year_of_steps(benchmark, served):
    caller, memory_mb = served
    caller.start(day=0)
    start_mb = memory_mb()
    seconds, reply_bytes = np.empty((2, YEAR_STEPS))

    def run():
        for index in range(YEAR_STEPS):
            started = time.perf_counter()
            reply_bytes[index] = step(caller)
            seconds[index] = time.perf_counter() - started

    benchmark.pedantic(run)
    first_ms, *_, last_ms = 1000 * np.median(seconds.reshape(10, -1), axis=1)
    growth_mb = memory_mb() - start_mb
    benchmark.extra_info.update(first_ms=first_ms, last_ms=last_ms, start_mb=start_mb, growth_mb=growth_mb)
    assert last_ms < 1.3 * first_ms
    assert reply_bytes[-3504:].mean() < 1.1 * reply_bytes[:3504].mean()
    assert growth_mb < 20
