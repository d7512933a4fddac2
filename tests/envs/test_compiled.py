import gc
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import heatpump_tariff.envs
import numba
import numpy as np
import pytest
from heatpump_tariff.envs.core.jit import compiled, lanes
from heatpump_tariff.envs.core.jit.fingerprint import compiler_hash, fingerprint

FIRST_STEP = """
import gymnasium
from heatpump_tariff.envs.simulation.step import step_twin
env = gymnasium.make("HeatPumpTariff-v0")
env.reset()
reward, (code,) = env.step(0.5)[1], step_twin.compiled.values()
print(reward, sum(code.stats.cache_hits.values()), code.stats.cache_path)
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
    reward, cache_hits, _, said = finish(start(tmp_path, NUMBA_CACHE_DIR=str(tmp_path)))
    assert rewards == {reward} and cache_hits == "1" and "Compiling" not in said


@pytest.mark.slow
def test_a_read_only_install_caches_in_the_users_folder_or_says_that_it_cannot(tmp_path):
    package, skip_caches = tmp_path / "heatpump_tariff", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(heatpump_tariff.envs.__file__).parent, package / "envs", ignore=skip_caches)
    shutil.copy(heatpump_tariff.__file__, package)
    # Permissions do not stop root, but a file in the folder's place does.
    for source in package.rglob("__init__.py"):
        (source.parent / "__pycache__").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    reward, _, _, said = finish(start(tmp_path, **home))
    assert said.count("Compiling the simulator") == 1
    again, cache_hits, cache_path, _ = finish(start(tmp_path, **home))
    assert (again, cache_hits) == (reward, "1") and cache_path.startswith(home["HOME"])

    nowhere = dict.fromkeys(home, str(package / "__pycache__"))
    again, _, _, warning = finish(start(tmp_path, **nowhere))
    assert again == reward and "Set NUMBA_CACHE_DIR" in warning


KERNELS = """
import enum, types, typing
import numpy as np
from heatpump_tariff.envs.core.jit.compiled import inner_kernel, kernel

class Pair(typing.NamedTuple):
    first: float
    second: float

class Side(enum.IntEnum):
    LOW = 1

other = types.ModuleType("other")
other.OFFSET, other.UNUSED = 2.0, 3.0
SCALE, TABLES, WORD = np.float32(4), (np.full(2000, 5.0),), np.uint64(6)

def adding(amount):
    return inner_kernel(lambda x: x + amount)

add = adding(7.0)

@kernel
def outer(pair):
    return add(defined_later(pair.first)) + other.OFFSET + TABLES[0][1000] + WORD + Side.LOW

@inner_kernel
def defined_later(x, power=8):
    return SCALE * x**power
"""


def fingerprint_of(source):
    module = {"__name__": "kernels"}
    exec(source, module)
    return fingerprint(module["outer"], (numba.typeof(module["Pair"](1.0, 2.0)),))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("first: float\n    second", "second: float\n    first"),
        ("LOW = 1", "LOW = 0"),
        ("= 2.0, 3.0", "= 2.5, 3.0"),
        ("float32(4)", "float32(4.5)"),
        ("np.full(2000, 5.0)", "np.where(np.arange(2000) == 1000, 0, 5.0)"),
        ("uint64(6)", "uint64(0)"),
        ("adding(7.0)", "adding(7.5)"),
        ("power=8", "power=9"),
        ("SCALE * x", "SCALE + x"),
    ],
)
def test_any_edit_that_reaches_a_kernel_renames_its_machine_code(before, after):
    assert fingerprint_of(KERNELS.replace(before, after)) != fingerprint_of(KERNELS)


def test_an_edit_that_does_not_reach_it_keeps_the_name():
    assert fingerprint_of("\n\n" + KERNELS.replace("2.0, 3.0", "2.0, 3.5")) == fingerprint_of(KERNELS)


@pytest.mark.parametrize("edited", ["vectors.py", "compiled.py", "short_pipeline.py"])
def test_an_edit_to_the_files_that_write_llvm_code_renames_it(monkeypatch, edited):
    before, read = fingerprint(double_three, ()), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.name == edited))
    monkeypatch.setattr(f"{fingerprint.__module__}.compiler_hash", compiler_hash.__wrapped__)
    assert fingerprint(double_three, ()) != before


@compiled.inner_kernel
def double_three(values):
    lanes.store(values, 0, lanes.plus_scaled(lanes.load(values, 0, 3), 1.0, lanes.load(values, 0, 3)))


def test_python_can_call_and_pickle_an_inner_kernel():
    values = np.arange(4.0)
    pickle.loads(pickle.dumps(double_three))(values)
    assert values.tolist() == [0, 2, 4, 3]


def test_numba_is_left_as_it_was_even_by_a_kernel_that_fails_to_compile():
    search = numba.types.Function.get_call_type
    with pytest.raises(numba.TypingError, match="add"):
        compiled.inner_kernel(lambda value: value + (1, 2))(1.0)  # noqa: RUF005
    assert numba.types.Function.get_call_type is search and gc.isenabled()
    assert numba.njit(lambda values: (2 * values + 1).sum())(np.arange(3.0)) == 9


def test_a_users_own_numba_function_can_call_a_kernel():
    values = np.arange(4.0)
    numba.njit(lambda array: double_three(array))(values)
    assert values.tolist() == [0, 2, 4, 3]


def test_an_entry_point_is_found_once_for_each_variant():
    twice = compiled.inner_kernel(lambda value: 2 * value)
    whole, real = (compiled.entry_point(twice, value, variant=type(value)) for value in (1, 1.0))
    assert (whole(3), real(0.25)) == (6, 0.5) and compiled.entry_point(twice, variant=int) is whole
