import os
import sys
from pathlib import Path

import heatpump_tariff  # noqa: F401  (registers the env)
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def no_route_breaks():
    """Kernels fall back on a safer way to compile, with the same results, so no other test would tell."""
    yield
    if compiled := sys.modules.get("heatpump_tariff.envs.core.jit.compiled"):
        assert not [route.name for route in compiled._BROKEN_ROUTES]


@pytest.fixture(scope="session")
def boptest_data():
    """The folder of real BOPTEST data. CI sets it, and treats its absence as a failure."""
    folder = os.environ.get("HEATPUMP_TARIFF_DATA")
    if not folder:
        reason = "HEATPUMP_TARIFF_DATA does not name a folder of BOPTEST data (see docs/development.md)"
        if os.environ.get("HEATPUMP_TARIFF_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return Path(folder)


@pytest.fixture(scope="session")
def homes_data(boptest_data):
    """The folder of real houses, heat pumps, households and prices, which lies beside BOPTEST's."""
    folder = boptest_data.resolve().with_name("homes")
    if not folder.is_dir():
        reason = f"There is no folder {folder} (see docs/development.md)"
        if os.environ.get("HEATPUMP_TARIFF_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
