import warnings

import gymnasium as gym
import pytest
from heatpump_tariff.envs.boptest import BoptestWarning

from .clock import Clock
from .scripted import ScriptedServer


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """Private lock files, no proxy, and no warning that a test did not ask for."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
    warnings.simplefilter("error", BoptestWarning)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture(params=["service", "single"])
def server(request):
    with ScriptedServer(request.param) as server:
        yield server


@pytest.fixture
def service():
    with ScriptedServer("service") as server:
        yield server


@pytest.fixture
def single():
    with ScriptedServer("single") as server:
        yield server


@pytest.fixture
def make_env():
    """List it after the server, so that its envs are closed while the server is still up."""
    envs = []

    def make(url, **arguments):
        arguments = {"start_day": 1, "days": 1, "warmup_days": 0} | arguments
        envs.append(gym.make("HeatPumpTariff-v0", backend=url, **arguments))
        return envs[-1]

    yield make
    for env in envs:
        env.close()
