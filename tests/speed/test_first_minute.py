"""The first env step and the first MPC month with empty caches, beside the release's. The two take turns."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pytest

RELEASE, ROOT = "d1763c9", Path(__file__).parents[2]
FOLDERS = ("envs", "agents", "tuners", "benchmarks", "leaderboard")
FIRST_MINUTE = """
import json, time
import gymnasium, heatpump_tariff
from heatpump_tariff.agents import SimplifiedMPC, run_episode

def timed(function):
    started = time.process_time()
    function()
    return time.process_time() - started

env, outcomes = gymnasium.make("HeatPumpTariff-v0"), []
step_s = timed(lambda: (env.reset(), env.step(0.5)))
month_s, *later_s = (timed(lambda: outcomes.append(run_episode(env, SimplifiedMPC()))) for _ in range(21))
steps_s = [(env.reset(), timed(lambda: [env.step(0.5)[1] for _ in range(2000)]))[1] for _ in range(50)]
later_s = min(later_s), min(steps_s) / 2000
print(json.dumps([heatpump_tariff.__file__, outcomes[0].bill_eur, step_s, month_s, *later_s]))
"""

pytestmark = pytest.mark.benchmark(group="process")


def first_minute(folder):
    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), tempfile.mkdtemp(dir=folder))
    command = [sys.executable, "-c", FIRST_MINUTE]
    done = subprocess.run(command, cwd=folder, env=os.environ | caches, capture_output=True, check=True)
    return json.loads(done.stdout)


def unpack_release(folder):
    """As the package `heatpump_tariff`, which a process that starts in this folder finds first."""
    package, archive = folder / "heatpump_tariff", folder / "release.tar"
    for tree in ([f"{RELEASE}:app"], [RELEASE, *FOLDERS]):
        if subprocess.run(["git", "archive", "-o", archive, *tree], cwd=ROOT, check=False).returncode:
            pytest.skip(f"This needs a git clone that has the commit {RELEASE}.")
        with tarfile.open(archive) as files:
            files.extractall(package, filter="data")


def test_first_minute(benchmark, tmp_path_factory):
    released = tmp_path_factory.mktemp("released")
    unpack_release(released)
    before, now = [], []
    benchmark.pedantic(
        lambda: now.append(first_minute(tmp_path_factory.mktemp("now"))),
        setup=lambda: before.append(first_minute(released)),
        rounds=3,
    )
    assert Path(before[0][0]).is_relative_to(released) and len({run[1] for run in before + now}) == 1
    released_s, now_s = (np.min([run[2:] for run in runs], axis=0).tolist() for runs in (before, now))
    for name, before_s, after_s in zip(
        ("step", "month", "later_month", "later_step"), released_s, now_s, strict=True
    ):
        benchmark.extra_info |= {f"released_{name}_s": before_s, f"{name}_s": after_s}
        print(f"{name}: {after_s:.3g} s of CPU, {after_s / before_s:.2f} of the release's {before_s:.3g} s")
