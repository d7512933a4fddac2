import warnings

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.envs.core import cache
from heatpump_tariff.envs.household import pmv, pmv_table
from heatpump_tariff.envs.household.comfort import HOME_CONDITIONS


def exact(zone_c, clo=1.0, met=1.2, air_speed_m_s=0.1, humidity_percent=50):
    from pythermalcomfort.models import pmv_ppd_iso

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pmv_ppd_iso(
            zone_c, zone_c, air_speed_m_s, humidity_percent, met, clo, limit_inputs=False, round_output=False
        )


@pytest.mark.parametrize("conditions", [(1.0, 1.2), (0.5, 1.0), (1.5, 2.0, 0.3, 30), *HOME_CONDITIONS])
@pytest.mark.slow
def test_pmv_and_ppd_agree_with_pythermalcomfort(conditions, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    zone_c = np.concatenate([np.random.default_rng(0).uniform(-10, 60, 5000), np.linspace(23.7, 23.9, 2000)])
    table, expected = pmv_table.pmv_table.__wrapped__(*conditions), exact(zone_c, *conditions)
    ours = [pmv.pmv_at(table, value) for value in zone_c]
    assert ours == pytest.approx(expected.pmv, abs=1e-3)
    assert [pmv.ppd_at(value) for value in ours] == pytest.approx(expected.ppd, abs=1e-3)
    assert pmv.pmv_of(table, zone_c) == pytest.approx(ours, abs=1e-9)


@pytest.mark.slow
def test_the_env_reports_the_pmv_of_its_temperature_and_percentiles_of_occupied_steps():
    limits = [(0.5, 0.2), (0.8, 0.5), (1.0, 3.0)]
    env = gym.make("HeatPumpTariff-v0", days=3, comfort_limits=limits)
    env.reset()
    infos = [env.step(0.15)[4] for _ in range(288)]
    expected = exact(np.array([info["temperature_c"] for info in infos]))
    assert [info["pmv"] for info in infos] == pytest.approx(expected.pmv, abs=1e-3)
    assert [info["ppd"] for info in infos] == pytest.approx(expected.ppd, abs=1e-3)
    sizes = np.abs(expected.pmv)[[info["occupied"] for info in infos]]
    report = infos[-1]["report"]
    assert report["constraints"] == pytest.approx(
        [np.quantile(sizes, s) - most for s, most in limits], abs=1e-4
    )
    assert report["pmv_p80"] == pytest.approx(np.percentile(sizes, 80), abs=1e-4)
    assert report["constraints"][0] > 0 > report["constraints"][2] and not report["feasible"]


@pytest.mark.slow
def test_another_clothing_is_computed_once_and_survives_an_unwritable_cache(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    first = pmv_table.pmv_table.__wrapped__(0.7, 1.2)
    with monkeypatch.context() as patch:
        patch.setattr(pmv_table, "compute_knots", None)
        assert np.array_equal(pmv_table.pmv_table.__wrapped__(0.7, 1.2), first)
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "file" / "cache")
    assert pmv_table.pmv_table.__wrapped__(0.7, 1.2)[:, :2] == pytest.approx(first[:, :2], abs=1e-8)
    assert "could not be cached" in caplog.text
