"""Kernels give the same results whatever part of numba breaks, and without numba's compiler."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from heatpump_tariff.envs.core import cache
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.core.jit import compiled, routes, short_pipeline, vectors
from heatpump_tariff.envs.core.jit.lanes import load, plus_scaled, store

VALUES = np.random.default_rng(0).normal(size=(2, 15))


@pytest.fixture(autouse=True)
def new_process(monkeypatch):
    monkeypatch.delenv(routes.ROUTE_VARIABLE, raising=False)
    monkeypatch.setattr(compiled, "_BROKEN_ROUTES", set())
    compiled._say_once.cache_clear()


def assert_lanes_equal_numpy():
    @compiled.inner_kernel
    def add(total, factor, row):
        store(total, 1, plus_scaled(load(total, 1, 13), factor, load(row, 2, 13)))

    (total, row), expected = VALUES.copy(), VALUES[0].copy()
    compiled.shared_kernel(lambda total, row: add(total, 0.3, row))(total, row)
    expected[1:14] += 0.3 * row[2:]
    assert total.tolist() == expected.tolist()


@pytest.mark.parametrize("route", routes.ROUTES)
def test_each_route_gives_numpys_bits_without_falling_back(route, monkeypatch, caplog):
    monkeypatch.setenv(routes.ROUTE_VARIABLE, route)
    assert_lanes_equal_numpy()
    assert not caplog.text


def test_an_unknown_route_is_refused(monkeypatch):
    monkeypatch.setenv(routes.ROUTE_VARIABLE, "stok")
    with pytest.raises(InputError, match="Did you mean 'stock'"):
        assert_lanes_equal_numpy()


def refuse(*arguments):
    raise NotImplementedError("changed")


BREAKS = {
    "module": ("stock", lambda patch: patch.setitem(sys.modules, short_pipeline.__name__, None)),
    "name": ("stock", lambda patch: patch.setitem(short_pipeline.PRIVATE_PARTS, object, ("_gone",))),
    "passes": ("stock", lambda patch: patch.setattr(short_pipeline, "UNUSED_PASSES", ("TranslateByteCode",))),
    "inner": ("stock", lambda patch: patch.setattr(short_pipeline._InnerCode, "set_env", refuse)),
    "option": ("plain", lambda patch: patch.delattr(numba.core.cpu._options_mixin, "_nrt")),
    "llvm": ("plain", lambda patch: patch.setattr(vectors, "_addresses", refuse)),
}


@pytest.mark.parametrize("part", BREAKS)
def test_a_broken_part_leads_to_the_next_route_with_one_notice(part, monkeypatch, caplog):
    route, damage = BREAKS[part]
    damage(monkeypatch)
    assert_lanes_equal_numpy()
    assert compiled.inner_kernel(lambda value: value + 1)(1) == 2
    (notice,) = caplog.messages
    assert routes.ROUTES[route].description in notice and numba.__version__ in notice


def test_a_kernels_own_mistake_is_not_blamed_on_a_route(caplog):
    with pytest.raises(numba.TypingError, match="missing"):
        compiled.inner_kernel(lambda value: value.missing)(1.0)
    assert not caplog.text and not compiled._BROKEN_ROUTES


@pytest.mark.slow
def test_a_newer_numba_that_would_crash_is_found_out_in_another_process(tmp_path, monkeypatch, caplog):
    crash = f"import os\nif os.environ['{routes.ROUTE_VARIABLE}'] == 'short':\n    os._exit(139)"
    (tmp_path / "sitecustomize.py").write_text(crash)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(routes, "NEWEST_TRIED_NUMBA", (0, 1))
    monkeypatch.setattr(compiled, "check_by_trial", routes.check_by_trial.__wrapped__)
    assert_lanes_equal_numpy()
    assert "status 139" in caplog.text and routes.Stock.description in caplog.text


A_FEW_HOURS = """
import json, gymnasium, heatpump_tariff
from heatpump_tariff.agents import AGENT_NAMES, Controller, install
from tests.compile_kernels import env_for

def hours():
    seen = {}
    for name in sorted(set(AGENT_NAMES) - {"miqp-mpc"}):
        env = env_for(agent := Controller(name).build(), sensor_noise_k=0.1)
        observation = env.reset(seed=1)[0]
        install(agent, env)
        for _ in range(8):
            observation, *_ = env.step(agent.act(observation))
        seen[name] = observation.tolist()
    houses = gymnasium.make_vec("HeatPumpTariff-v0", 2, days=1, randomize="homes", forecast_error_k=1)
    houses.reset(seed=1)
    return seen | {"vector": houses.step([[0.5], [0.7]])[0].ravel().tolist()}
"""
WITH_A_DEBUGGER = """
import sys
from pathlib import Path
entered = set()
sys.settrace(lambda frame, *_: entered.add(frame.f_code.co_name))
env = gymnasium.make("HeatPumpTariff-v0", days=1)
env.reset(), env.step(0.5)
sys.settrace(None)
assert {"spread_heat", "observe", "plus_scaled"} <= entered
print(json.dumps(hours()))
"""


@pytest.mark.slow
def test_without_the_compiler_a_debugger_enters_kernels_and_results_agree():
    command = [sys.executable, "-c", A_FEW_HOURS + WITH_A_DEBUGGER]
    variables, root = os.environ | {"NUMBA_DISABLE_JIT": "1"}, Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    exec(A_FEW_HOURS, program := {})
    interpreted = json.loads(done.stdout)
    for name, observation in program["hours"]().items():
        # NumPy keeps a float32 in single precision where numba widens it.
        assert interpreted[name] == pytest.approx(observation, abs=1e-4), name
