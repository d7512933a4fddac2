"""Reading time is proportional to size: ten years should take at most about ten times one year."""

import numpy as np
import pytest
from heatpump_tariff.envs.files.load import read_load
from heatpump_tariff.envs.files.options import ReadOptions

from ..envs.files.writing import belgian_times, fluvius_lines, write

pytestmark = pytest.mark.benchmark(group="reading")


def time_reading(benchmark, folder, years):
    times = belgian_times(f"{2025 - years}-01-01", "2025-01-01")
    path = write(folder, fluvius_lines(times, np.random.default_rng(0).uniform(0, 2, times.size)))
    benchmark.extra_info["megabytes"] = round(path.stat().st_size / 1e6, 1)
    load_kw = benchmark.pedantic(read_load, (path, ReadOptions(year=2024)), rounds=3)
    assert load_kw.mean() == pytest.approx(4, rel=0.02)


def test_read_one_year(benchmark, tmp_path):
    time_reading(benchmark, tmp_path, years=1)


def test_read_ten_years(benchmark, size, tmp_path):
    time_reading(benchmark, tmp_path, years=size(10, 2))
