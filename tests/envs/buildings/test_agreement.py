import pytest
from heatpump_tariff.benchmarks.studies import agreement
from heatpump_tariff.envs.core.calendar import WINTER_MONTHS


@pytest.mark.slow
def test_every_baseline_window_matches_boptest(boptest_data):
    errors = agreement.baseline_errors(boptest_data).abs()
    assert len(errors) >= 32 and errors.notna().all().all()
    assert errors["energy, %"].max() <= 0.5
    assert errors["peak, %"].max() <= 1
    assert errors["discomfort, K h"].max() <= 0.4


def test_every_long_replay_matches_boptest(boptest_data):
    errors_k = agreement.replay_errors_k(boptest_data)
    assert len(errors_k) >= 7
    assert (errors_k <= 0.06).all(), errors_k


@pytest.mark.parametrize("month", WINTER_MONTHS)
def test_the_built_in_winter_is_as_demanding_as_boptests(boptest_data, month):
    energy, peak = agreement.built_in_over_boptest(month)
    assert energy == pytest.approx(1, abs=0.03)
    assert peak == pytest.approx(1, abs=0.05)
