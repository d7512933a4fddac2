"""Checks for a real BOPTEST server. They run only when BOPTEST_URL is set: see docs/boptest.md."""

import os
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Baseline, run_episode
from heatpump_tariff.envs.boptest.client.building import BoptestBuilding
from heatpump_tariff.envs.weather.sources import load_weather

from .episodes import episode

pytestmark = [
    pytest.mark.skipif(not os.environ.get("BOPTEST_URL"), reason="BOPTEST_URL names no server"),
    pytest.mark.filterwarnings("error::heatpump_tariff.envs.boptest.BoptestWarning"),
]

PUBLISHED_PEAK_HEAT_KWH_M2 = 3.478024


@pytest.fixture(autouse=True)
def _isolated():
    """Unlike the tests beside these, use the real lock files and proxy settings."""


@pytest.fixture
def building():
    with closing(BoptestBuilding(os.environ["BOPTEST_URL"])) as building:
        yield building


def test_overrides_act_and_can_be_released(building):
    building.start(episode(start_day=16, warmup_days=1), 4)
    full, part, off = (building.advance(modulation)[1] for modulation in (1, 0.523456789, 0))
    assert 1 < part < full < 5
    assert off < 0.01
    assert max(building.advance(0 if step < 24 else None)[1] for step in range(96)) > 1
    np.testing.assert_allclose(np.diff(building.history(["reaTZon_y"])["time"]), 30)
    building.finish()


def test_the_weather_is_boptests_all_year_and_wraps(building):
    start = building.start(episode(start_day=0, days=365, weather=load_weather("boptest")), 192)
    np.testing.assert_allclose(start.weather[:, -191:], start.weather[:, 1:192], atol=1e-3)


def test_the_built_in_controller_uses_its_published_energy(building):
    building.start(episode(start_day=16, days=14, warmup_days=7), 1)
    energy_kwh = sum(sum(building.advance(None)[1:]) / 4 for _ in range(14 * 96))
    building.finish()
    assert energy_kwh == pytest.approx(192 * PUBLISHED_PEAK_HEAT_KWH_M2, rel=0.005)


def test_an_episode_repeats_and_is_close_to_the_twins():
    arguments = {"start_day": 16, "days": 3, "weather": "boptest"}
    with gym.make("HeatPumpTariff-v0", backend=os.environ["BOPTEST_URL"], **arguments) as env:
        first, second = run_episode(env, Baseline()), run_episode(env, Baseline())
    twin = run_episode(gym.make("HeatPumpTariff-v0", **arguments), Baseline())
    assert second.bill_eur == pytest.approx(first.bill_eur, rel=1e-6)
    assert first.bill_eur == pytest.approx(twin.bill_eur, rel=0.03)
