import pytest
from heatpump_tariff.benchmarks import load_references
from heatpump_tariff.benchmarks.studies.saving_split import split_saving


def test_the_saving_is_split_at_equal_temperature():
    cell = load_references().query("contract == 'ddd' and month == 'february'").iloc[0]
    baseline, tuned, cooled, warmed = split_saving("february", cell["parameters"])
    assert (baseline.bill_eur, tuned.bill_eur) == pytest.approx((cell["baseline_eur"], cell["reference_eur"]))
    assert cooled.mean_occupied_c == pytest.approx(tuned.mean_occupied_c, abs=0.02)
    assert warmed.mean_occupied_c == pytest.approx(baseline.mean_occupied_c, abs=0.02)
    assert tuned.bill_eur < warmed.bill_eur < cooled.bill_eur < baseline.bill_eur
