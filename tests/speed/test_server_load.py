"""The server's time for a step must not grow with the run or the day of the year, nor its memory with resets.

The server is a process of its own, so that its memory can be read. Runs that are compared take turns, so that
other load on the machine slows them alike.
"""

import json
import time
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import psutil
import pytest

from ..envs.boptest.server.calling import CASE, DAY_S, POWER, modulation
from ..envs.boptest.server.running import server_process

YEAR_STEPS = 35_040

pytestmark = pytest.mark.benchmark(group="server")


class Run:
    """A test, through http.client: `requests` takes longer for a call than the server does."""

    def __init__(self, connection, day):
        self.connection = connection
        connection.request("POST", f"/testcases/{CASE}/select")
        self.testid = json.load(connection.getresponse())["testid"]
        self.start(day)
        self.step_ms, self.reply_bytes = [], []

    def call(self, method, route, **body):
        self.connection.request(method, f"/{route}/{self.testid}", json.dumps(body).encode())
        reply = self.connection.getresponse()
        assert reply.status == 200
        return reply.read()

    def start(self, day):
        self.call("PUT", "initialize", start_time=day * DAY_S, warmup_period=7 * DAY_S)
        self.call("PUT", "step", step=900)

    def leap(self, days):
        self.call("PUT", "step", step=days * DAY_S)
        self.call("POST", "advance")
        self.call("GET", "kpi")
        self.call("PUT", "step", step=900)

    def step(self):
        started = time.perf_counter()
        end_s = json.loads(self.call("POST", "advance", **modulation(0.3)))["payload"]["time"]
        window = {"start_time": end_s - 900, "final_time": end_s}
        self.reply_bytes.append(len(self.call("PUT", "results", point_names=["reaTZon_y", *POWER], **window)))
        self.call("GET", "kpi")
        self.step_ms.append(1000 * (time.perf_counter() - started))


@pytest.fixture
def served():
    """A connection, and a function that gives the server's memory in MB."""
    with (
        server_process() as (process, url),
        closing(HTTPConnection(url.removeprefix("http://"))) as connection,
    ):
        yield connection, lambda: psutil.Process(process.pid).memory_info().rss / 1e6


def test_server_on_day_10_and_day_340(benchmark, served):
    runs = [Run(served[0], day) for day in (10, 340)]
    benchmark.pedantic(lambda: [run.step() for run in runs], rounds=500)
    benchmark.extra_info.update(first_ms=np.median(runs[0].step_ms), last_ms=np.median(runs[1].step_ms))
    assert runs[1].reply_bytes[-1] < 1.2 * runs[0].reply_bytes[-1]


def test_200_server_resets(benchmark, size, served):
    connection, memory_mb = served
    run, after_mb = Run(connection, day=16), []
    resets = size(200, 10)

    def reset_often():
        for _ in range(resets):
            run.start(day=16)
            run.leap(days=14)
            after_mb.append(memory_mb())

    benchmark.pedantic(reset_often)
    growth_mb = max(after_mb[resets // 2 :]) - max(after_mb[: resets // 10 + 1])
    benchmark.extra_info["growth_mb"] = growth_mb
    assert growth_mb < 5


def test_a_year_of_server_steps(benchmark, size, served):
    connection, memory_mb = served
    steps = size(YEAR_STEPS, 300)
    old, start_mb, tenth = Run(connection, day=0), memory_mb(), steps // 10

    def run_the_year():
        for _ in range(steps - tenth):
            old.step()
        young = Run(connection, day=0)
        for _ in range(tenth):
            young.step()
            old.step()
        return young

    young = benchmark.pedantic(run_the_year)
    first_ms, last_ms = np.median(young.step_ms), np.median(old.step_ms[-tenth:])
    growth_mb = memory_mb() - start_mb
    benchmark.extra_info.update(first_ms=first_ms, last_ms=last_ms, growth_mb=growth_mb)
    assert np.mean(old.reply_bytes[-tenth:]) < 1.1 * np.mean(young.reply_bytes)
    assert growth_mb < 20
