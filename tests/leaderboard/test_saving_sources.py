import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, Task
from heatpump_tariff.benchmarks.studies import holding
from heatpump_tariff.benchmarks.studies.saving_sources import Account, account, saving_by_source

BEFORE = Account(heat_kwh=2000, electricity_kwh=500, energy_eur=150, peak_eur=20)


@pytest.mark.parametrize(
    ("after", "expected_eur"),
    [
        (Account(1600, 400, 120, 20), [30, 0, 0, 0]),
        (Account(2000, 400, 120, 20), [0, 30, 0, 0]),
        (Account(2000, 500, 120, 20), [0, 0, 30, 0]),
        (Account(2000, 500, 150, 5), [0, 0, 0, 15]),
        (Account(1000, 125, 37.5, 20), [56.25, 56.25, 0, 0]),
    ],
)
def test_a_saving_goes_to_the_factor_that_moved(after, expected_eur):
    assert saving_by_source(BEFORE, after) == pytest.approx(expected_eur)


def test_the_bare_twin_uses_the_electricity_that_the_env_bills():
    task = Task({"home": 1001, "days": 3, "load": None}, Controller("thermostat"))
    found = account(task, 1100)
    with task.open() as simulator:
        outcome = simulator.run(task.controller, 1100)
    assert found.electricity_kwh == pytest.approx(outcome.energy_kwh)
    assert found.energy_eur == pytest.approx(outcome.energy_cost_eur)
    assert 2 < found.heat_kwh / found.electricity_kwh < 6


@pytest.mark.slow
def test_the_study_of_holding_counts_the_unseen_years(monkeypatch):
    monkeypatch.setattr(holding, "UNSEEN_YEARS", range(1200, 1203))
    homes = [holding.unseen_outcomes(cell, "thermostat", 1, 2.0, 3) for cell in SUITES["homes-dev"].cells[:2]]
    held = np.mean([[outcome.feasible for outcome in home] for home in homes])
    assert len({outcome.heating_eur for outcome in homes[0]}) == 3
    assert holding.summary(homes)[0].startswith(f"{100 * held:.0f} ± ")
