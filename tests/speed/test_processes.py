"""Whole processes, once the caches are warm."""

import os
import subprocess
import sys

import pytest

FIRST_STEP = (
    "import gymnasium; env = gymnasium.make('heatpump_tariff:HeatPumpTariff-v0'); env.reset(); env.step(1)"
)
WORKER = """
import sys, psutil
from heatpump_tariff.benchmarks import Task, tune
sizes, budget = [], int(sys.argv[1])
measure = lambda: sizes.append(psutil.Process().memory_info().rss)
for tuner in ("config", "penalty-bo", "random"):
    tune(Task(), tuner, budget=budget, on_evaluation=measure)
print(max(sizes) / 1e6)
"""

pytestmark = pytest.mark.benchmark(group="process")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def test_help(benchmark):
    assert "compare" in benchmark.pedantic(
        python, ("-m", "heatpump_tariff", "--help"), rounds=7, warmup_rounds=1
    )


def test_start_to_first_step(in_turns):
    def process_s():
        started = sum(os.times()[2:4])  # the CPU time of finished children
        assert python("-c", f"{FIRST_STEP}; print(env.unwrapped.report().steps)") == "1\n"
        return sum(os.times()[2:4]) - started

    in_turns(5, process_s=process_s)


def test_tuning_worker(benchmark, size):
    peak_mb = float(benchmark.pedantic(python, ("-c", WORKER, size("50", "2"))))
    benchmark.extra_info["peak_mb"] = peak_mb
    assert peak_mb > 50


def test_main_job(benchmark, size):
    flags = size([], ["--days", "1", "--budget", "2", "--seeds", "1", "--workers", "1"])
    assert "config" in benchmark.pedantic(python, ("-m", "heatpump_tariff", "compare", *flags))


def test_quick_suite(benchmark, size, tmp_path):
    command = "-m", "heatpump_tariff", "benchmark", "--suite", "quick", "--out", tmp_path
    assert "random" in benchmark.pedantic(
        python, (*command, *size([], ["--tuners", "random", "--workers", "1"]))
    )
