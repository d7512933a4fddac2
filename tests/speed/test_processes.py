"""Whole processes, once the caches are warm."""

import subprocess
import sys

import pytest

FIRST_STEP = (
    "import gymnasium; env = gymnasium.make('heatpump_tariff:HeatPumpTariff-v0'); env.reset(); env.step(1)"
)
WORKER = """
import psutil
from heatpump_tariff.benchmarks import Task, tune
sizes = []
for tuner in ("config", "penalty-bo", "random"):
    tune(Task(), tuner, on_evaluation=lambda: sizes.append(psutil.Process().memory_info().rss))
print(max(sizes) / 1e6)
"""

pytestmark = pytest.mark.benchmark(group="process")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def test_help(benchmark):
    assert "compare" in benchmark.pedantic(
        python, ("-m", "heatpump_tariff", "--help"), rounds=7, warmup_rounds=1
    )


def test_start_to_first_step(benchmark):
    script = f"{FIRST_STEP}; print(env.unwrapped.report().steps)"
    assert benchmark.pedantic(python, ("-c", script), rounds=5, warmup_rounds=1) == "1\n"


def test_tuning_worker(benchmark):
    benchmark.extra_info["peak_mb"] = peak_mb = float(benchmark.pedantic(python, ("-c", WORKER), rounds=1))
    assert peak_mb > 50


def test_main_job(benchmark):
    assert "penalty-bo" in benchmark.pedantic(python, ("-m", "heatpump_tariff", "compare"), rounds=1)


def test_quick_suite(benchmark, tmp_path):
    command = "-m", "heatpump_tariff", "benchmark", "--suite", "quick", "--out", tmp_path
    assert "penalty-bo" in benchmark.pedantic(python, command, rounds=1)
