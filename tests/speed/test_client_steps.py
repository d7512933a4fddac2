"""The BOPTEST client's cost per step, and its memory, stay flat.

Our own server runs in another process, so CPU time and memory here are the client's and the env's alone.
"""

import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import psutil
import pytest
import requests

pytestmark = pytest.mark.benchmark(group="BOPTEST client")

SERVE = """
import sys
from tests.envs.boptest.server.running import running_server
with running_server() as url:
    print(url, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def url():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVE], cwd=Path(__file__).parents[2], **pipes) as server:
        yield server.stdout.readline().strip()


def resident_mb():
    return psutil.Process().memory_info().rss / 1e6


def test_a_year_of_client_steps(benchmark, size, url, monkeypatch):
    days = size(365, 3)
    steps, tenth = 96 * days, 96 * days // 10
    cpu_ms, calls, reply_bytes = np.zeros((3, steps))
    step, send = 0, requests.Session.send

    def counted_send(*arguments, **options):
        response = send(*arguments, **options)
        calls[step] += 1
        reply_bytes[step] += int(response.headers["Content-Length"])
        return response

    def run_year():
        nonlocal step
        for step in range(steps):
            began_s = time.process_time()
            env.step(0.3)
            cpu_ms[step] = 1000 * (time.process_time() - began_s)

    with gym.make("HeatPumpTariff-v0", backend=url, start_day=0, days=days) as env:
        env.reset()
        env.step(0.3)  # loads the kernels
        env.reset()
        before_mb = resident_mb()
        monkeypatch.setattr(requests.Session, "send", counted_send)
        benchmark.pedantic(run_year, rounds=1)
        monkeypatch.undo()
        growth_mb = resident_mb() - before_mb

    first_ms, last_ms = np.quantile([cpu_ms[:tenth], cpu_ms[-tenth:]], 0.01, axis=1)  # the least disturbed
    benchmark.extra_info.update(first_ms=first_ms, last_ms=last_ms, growth_mb=growth_mb)
    assert np.median(reply_bytes[-tenth:]) < 1.3 * np.median(reply_bytes[:tenth])
    assert calls.tolist() == [2] * (steps - 1) + [3]  # the last step asks for /kpi
    assert growth_mb < 10


def test_200_client_resets(benchmark, url):
    with gym.make("HeatPumpTariff-v0", backend=url, month="february") as env:

        def reset_and_step():
            env.reset()
            env.step(0.3)

        for _ in range(5):
            reset_and_step()
        before_mb = resident_mb()
        benchmark.pedantic(reset_and_step, rounds=200)
        growth_mb = resident_mb() - before_mb
    benchmark.extra_info["growth_mb"] = growth_mb
    assert growth_mb < 5


def test_client_on_day_10_and_day_340(benchmark, url):
    seconds = {10: [], 340: []}

    def run_both():
        for start_day, taken in seconds.items():
            began_s = time.perf_counter()
            env.reset(options={"start_day": start_day, "days": 1})
            for _ in range(96):
                truncated = env.step(0.3)[3]
            assert truncated
            taken.append(time.perf_counter() - began_s)

    with gym.make("HeatPumpTariff-v0", backend=url) as env:
        benchmark.pedantic(run_both, rounds=9)
    benchmark.extra_info.update(first_ms=1000 * min(seconds[10]), last_ms=1000 * min(seconds[340]))
