import os
import shutil
import subprocess
import sys
from pathlib import Path

import heatpump_tariff.envs
import pytest

FIRST_STEP = """
import gymnasium
from heatpump_tariff.envs.transition import book_step
env = gymnasium.make("HeatPumpTariff-v0")
env.reset()
print(env.step(0.5)[1], sum(book_step.stats.cache_hits.values()), book_step.stats.cache_path)
"""


def start(folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", FIRST_STEP], cwd=folder, env=inherited | variables, **pipes
    )


def finish(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return *out.split(maxsplit=2), err


@pytest.mark.slow
def test_two_processes_can_fill_the_cache_at_once(tmp_path):
    racing = [start(tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    rewards = {finish(process)[0] for process in racing}
    reward, cache_hits, _, _ = finish(start(tmp_path, NUMBA_CACHE_DIR=str(tmp_path)))
    assert rewards == {reward} and cache_hits == "1"


@pytest.mark.slow
def test_a_read_only_install_caches_in_the_users_folder_or_says_that_it_cannot(tmp_path):
    package, skip_caches = tmp_path / "heatpump_tariff", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(heatpump_tariff.envs.__file__).parent, package / "envs", ignore=skip_caches)
    shutil.copy(heatpump_tariff.__file__, package)
    # Permissions do not stop root, but a file in the folder's place does.
    for source in package.rglob("__init__.py"):
        (source.parent / "__pycache__").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    reward = finish(start(tmp_path, **home))[0]
    again, cache_hits, cache_path, _ = finish(start(tmp_path, **home))
    assert (again, cache_hits) == (reward, "1") and cache_path.startswith(home["HOME"])

    nowhere = dict.fromkeys(home, str(package / "__pycache__"))
    again, _, _, warning = finish(start(tmp_path, **nowhere))
    assert again == reward and "Set NUMBA_CACHE_DIR" in warning


def test_a_kernels_cache_name_follows_the_constants_and_kernels_inside_it():
    from heatpump_tariff.envs.core.compiled import _fingerprint, inner_kernel

    def fingerprint(scale):
        module = {"SCALE": scale, "inner_kernel": inner_kernel}
        exec("inner = inner_kernel(lambda x: SCALE * x)\nouter = lambda x: inner(x)", module)
        return _fingerprint(module["outer"])

    assert fingerprint(1.0) == fingerprint(1.0) != fingerprint(2.0)
