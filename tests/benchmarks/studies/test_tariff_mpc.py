import pytest
from heatpump_tariff.benchmarks.studies.tariff_mpc import outcome
from heatpump_tariff.benchmarks.suites import Cell
from heatpump_tariff.leaderboard import load_board


@pytest.mark.slow
def test_an_unchanged_world_gives_the_shipped_bill():
    shipped = next(entry for entry in load_board().entries if entry.name == "tariff-mpc").runs[0]
    found = outcome(Cell(shipped["contract"], shipped["month"]), "tariff-mpc", {})
    assert found.bill_eur == pytest.approx(shipped["outcome"]["bill_eur"], abs=0.01)
