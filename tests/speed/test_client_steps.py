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
from tests.envs.server.running import running_server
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


@pytest.mark.slow
def test_a_year_of_steps(benchmark, url, monkeypatch):
    steps, tenth = 35_040, 3504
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

    with gym.make("HeatPumpTariff-v0", backend=url, start_day=0, days=365) as env:
        env.reset()
        env.step(0.3)  # loads the kernels
        env.reset()
        before_mb = resident_mb()
        monkeypatch.setattr(requests.Session, "send", counted_send)
        benchmark.pedantic(run_year, rounds=1)
        monkeypatch.undo()
        growth_mb = resident_mb() - before_mb

    for name, values in (("cpu_ms", cpu_ms), ("reply_bytes", reply_bytes)):
        first, last = np.median(values[:tenth]), np.median(values[-tenth:])
        benchmark.extra_info[f"{name}_first_and_last_tenth"] = [round(first, 2), round(last, 2)]
        assert last < 1.3 * first
    benchmark.extra_info["growth_mb"] = round(growth_mb, 1)
    assert calls.tolist() == [2] * (steps - 1) + [3]  # the last step asks for /kpi
    assert growth_mb < 10


def test_two_hundred_resets(benchmark, url):
    with gym.make("HeatPumpTariff-v0", backend=url, month="february") as env:

        def reset_and_step():
            env.reset()
            env.step(0.3)

        for _ in range(5):
            reset_and_step()
        before_mb = resident_mb()
        benchmark.pedantic(reset_and_step, rounds=200)
        growth_mb = resident_mb() - before_mb
    benchmark.extra_info["growth_mb"] = round(growth_mb, 1)
    assert growth_mb < 5


def test_a_late_start_costs_as_much_as_an_early_one(benchmark, url):
    seconds = {10: [], 340: []}

    def run_both():
        for start_day, taken in seconds.items():
            began_s = time.perf_counter()
            env.reset(options={"start_day": start_day, "days": 1})
            for _ in range(96):
                env.step(0.3)
            taken.append(time.perf_counter() - began_s)

    with gym.make("HeatPumpTariff-v0", backend=url) as env:
        benchmark.pedantic(run_both, rounds=9)
    ratio = min(seconds[340]) / min(seconds[10])
    benchmark.extra_info["day_340_over_day_10"] = round(ratio, 2)
    assert 1 / 1.2 < ratio < 1.2
