import shutil

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Baseline, run_episode
from heatpump_tariff.envs import InputError, load_weather
from heatpump_tariff.envs.core.calendar import MONTH_DAYS, month_of
from heatpump_tariff.envs.files import downloads
from heatpump_tariff.envs.weather.generator import BUILT_IN_SEED, generate_year
from heatpump_tariff.envs.weather.year import COLUMN_RANGES

HOURS_S = np.arange(8760) * 3600.0


def test_the_shipped_year_is_what_the_generator_gives():
    shipped, generated = load_weather("brussels"), generate_year(BUILT_IN_SEED)
    for column in COLUMN_RANGES:
        assert getattr(shipped, column) == pytest.approx(getattr(generated, column), abs=0.51)


def test_generated_years_repeat_by_seed_and_differ_between_seeds():
    assert generate_year(3) == generate_year(3) != generate_year(4)


def test_the_released_generated_years_have_not_moved():
    hashes = [load_weather(f"generated:{seed}").sha256[:12] for seed in range(4)]
    assert hashes == ["c97645e1df3c", "7a0c9af5ac32", "69350dbbdbde", "a20a75f450ba"]


@pytest.mark.parametrize("name", ["brussels", "generated:5", "year:0"])
def test_a_year_has_seasons_days_and_cold_spells(name):
    year = load_weather(name)
    days_c = year.outdoor_c.reshape(365, 24)
    assert days_c[181:212].mean() > days_c[:31].mean() + 9
    assert 13 <= days_c.mean(axis=0).argmax() <= 16
    assert days_c.mean(axis=1).min() < -1
    assert year.global_w_m2.reshape(365, 24)[:, :3].max() == 0
    assert (year.dew_point_c <= year.outdoor_c).all() and (year.diffuse_w_m2 <= year.global_w_m2).all()


def test_the_built_in_year_has_boptests_climate_but_not_its_hours(boptest_data):
    difference_k = load_weather("brussels").outdoor_c - load_weather("boptest").outdoor_c
    assert np.abs(np.bincount(month_of(HOURS_S), difference_k) / 24 / MONTH_DAYS).max() < 0.2
    assert difference_k.std() > 2


@pytest.mark.parametrize("month", range(1, 13))
def test_every_month_runs(month):
    outcome = run_episode(gym.make("HeatPumpTariff-v0", month=month), Baseline())
    assert outcome.steps == 96 * MONTH_DAYS[month - 1]
    assert 20.5 < outcome.mean_occupied_c < 28 and outcome.bill_eur >= 11.19


def test_a_mos_file_gives_the_same_year_as_its_name(boptest_data):
    assert load_weather(boptest_data / "Brussels.mos") == load_weather("boptest")


def test_a_data_folder_without_the_right_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("HEATPUMP_TARIFF_DATA", str(tmp_path))
    with pytest.raises(InputError, match=r"has no Brussels\.mos. Download https://"):
        load_weather("boptest")
    (tmp_path / "Brussels.mos").write_text("something else")
    with pytest.raises(InputError, match="SHA-256 differs"):
        load_weather("boptest")


def test_a_failed_download_says_how_to_get_the_file(tmp_path, monkeypatch):
    def offline(*arguments, **options):
        raise ConnectionError

    monkeypatch.delenv("HEATPUMP_TARIFF_DATA", raising=False)
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr("pooch.retrieve", offline)
    with pytest.raises(InputError, match=r"fetching it failed \(ConnectionError\).*HEATPUMP_TARIFF_DATA"):
        load_weather("boptest")


def test_the_file_is_downloaded_once_and_then_cached(boptest_data, tmp_path, monkeypatch):
    fetched = []

    def download(self, url, target, pooch):
        fetched.append(url)
        shutil.copy(boptest_data / "Brussels.mos", target)

    monkeypatch.delenv("HEATPUMP_TARIFF_DATA")
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr("pooch.HTTPDownloader.__call__", download)
    assert load_weather("boptest") == load_weather("boptest")
    assert fetched == [downloads.BOPTEST_RESOURCES + "Brussels.mos"]
    (path := tmp_path / "cache" / "Brussels.mos").write_text("cut short")
    assert downloads.boptest_file(path.name).read_bytes() == (boptest_data / path.name).read_bytes()


@pytest.mark.parametrize(
    ("weather", "message"),
    [
        ("brusels", "Did you mean 'brussels'"),
        ("generated:x", "whole number"),
        ("year:-1", "whole number, as in 'year:1'"),
        ("year:4294967296", "number must be from 0"),
        ("no.epw", "no.epw"),
        (3, "not 3"),
    ],
)
def test_unknown_weather_is_refused(weather, message):
    with pytest.raises(InputError, match=message):
        load_weather(weather)
