"""CPU times beside the last release's, from empty caches on. Two processes take turns at the same work."""

import json
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

RELEASE, ROOT = "0e04494", Path(__file__).parents[2]
FOLDERS = ("envs", "agents", "tuners", "benchmarks", "leaderboard")
WORKER = """
import json, sys, time
import gymnasium as gym, heatpump_tariff, numpy as np
from heatpump_tariff.agents import *
from heatpump_tariff.benchmarks import Task

ID, speed = "HeatPumpTariff-v0", np.full(1, 0.5, np.float32)
print(json.dumps(heatpump_tariff.__file__), flush=True)
for line in sys.stdin:
    code, result = compile(json.loads(line), "case", "exec"), None
    started = time.process_time()
    exec(code)
    print(json.dumps([time.process_time() - started, result]), flush=True)
"""
FIRST = {
    "first_step": "env = gym.make(ID); env.reset(); result = env.step(speed)[1]",
    "first_month": "result = run_episode(env, SimplifiedMPC()).bill_eur",
}
SET_UP = """
home, drawn = gym.make(ID, home=1000, context=True), gym.make(ID, randomize=True)
numbers, simulator = iter(range(3000, 4000)), Task().open().__enter__()
def steps(env):
    env.reset(seed=0)
    return sum(env.step(speed)[1] for _ in range(2000))
"""
LATER = {
    "steps": "result = steps(env)",
    "steps_in_a_home": "result = steps(home)",
    "resets": "result = [drawn.reset(seed=seed)[1]['start_day'] for seed in range(20)]",
    "new_home": "result = gym.make(ID, home=next(numbers)).reset(seed=0)[0].tolist()",
    "evaluation": "result = simulator.evaluate({'u_low': 0.75, 't_occupied': 19.4}).outcome.bill_eur",
    "simplified_mpc": "result = run_episode(env, SimplifiedMPC()).bill_eur",
    "simplified_mpc_step_by_step": "result = run_episode(env, SimplifiedMPC(), compiled=False).bill_eur",
    "tariff_mpc": "result = run_episode(env, TariffMPC()).bill_eur",
    "thermostat": "result = run_episode(home, Thermostat(), seed=0).bill_eur",
    "home_mpc": "result = run_episode(home, HomeMPC(), seed=0).bill_eur",
    "home_tariff_mpc": "result = run_episode(home, HomeTariffMPC(), seed=0).bill_eur",
}

pytestmark = pytest.mark.benchmark(group="process")


@contextmanager
def worker(folder, is_cold):
    """The package's path, and a function from code to its CPU time and its `result`."""
    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME") * is_cold, str(folder / "cache"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", WORKER], cwd=folder, env=os.environ | caches, **pipes
    ) as process:

        def run(code):
            print(json.dumps(code), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield Path(json.loads(process.stdout.readline())), run


def unpack_release(folder):
    """As the package `heatpump_tariff`, which a process that starts in this folder finds first."""
    package, archive = folder / "heatpump_tariff", folder / "release.tar"
    for tree in ([f"{RELEASE}:app"], [RELEASE, *FOLDERS]):
        if subprocess.run(["git", "archive", "-o", archive, *tree], cwd=ROOT, check=False).returncode:
            pytest.skip(f"This needs a git clone that has the commit {RELEASE}.")
        with tarfile.open(archive) as files:
            files.extractall(package, filter="data")


def test_against_release(benchmark, size, tmp_path_factory):
    """`make bench-check` compiles nothing anew, so it leaves the release out."""
    folders = {side: tmp_path_factory.mktemp("side") for side in size(("released_", ""), ("",))}
    workers, least_s = {}, benchmark.extra_info

    def take_turns(cases):
        for name, code in cases.items():
            answers = {f"{side}{name}_s": run(code) for side, run in workers.items()}
            least_s.update({key: min(taken, least_s.get(key, taken)) for key, (taken, _) in answers.items()})
            results = [result for _, result in answers.values()]
            assert results[0] == results[-1] is not None, name

    with ExitStack() as stack:
        for side, folder in folders.items():
            if side:
                unpack_release(folder)
            package, workers[side] = stack.enter_context(worker(folder, size(True, False)))
            assert package.is_relative_to(folder) == bool(side)
        take_turns(FIRST)
        for run in workers.values():
            run(SET_UP)
        benchmark.pedantic(take_turns, (LATER,), rounds=30)
