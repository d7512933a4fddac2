"""The KPIs, and the sums that a client can make from the samples."""

import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs import HeatPumpTariffEnv
from heatpump_tariff.envs.boptest.server import kpis as kpis_module
from heatpump_tariff.envs.boptest.server.limits import Limits
from heatpump_tariff.envs.boptest.server.session import Session
from heatpump_tariff.envs.boptest.server.tables import Tables

from .calling import DAY_S, POWER, modulation

AREA_M2 = 192


@pytest.mark.parametrize("step_s", [600, 450, 100])
def test_kpis_are_the_sums_of_the_samples(case, step_s):
    """These steps leave a bin open at most calls, and the start is off the clock's quarters."""
    start_s = 17 * DAY_S + 420
    case.call("PUT", "initialize", start_time=start_s, warmup_period=1800)  # too short to warm the house
    case.call("PUT", "step", step=step_s)
    case.call("PUT", "scenario", electricity_price="dynamic")
    table = case.forecast(["PriceElectricPowerDynamic", "LowerSetp[1]", "UpperSetp[1]"], 50 * step_s, 1)
    energy_kwh = cost_eur = discomfort_k_h = 0
    all_w = {}
    for value in np.random.default_rng(0).choice([0, 0, 0.2, 1], 50):
        end_s = case.advance(**modulation(value))["time"]
        samples = case.results(["reaTZon_y", *POWER], end_s - step_s, end_s)
        second = (samples["time"] - start_s).astype(int)
        price, lower_k, upper_k = (table[name][second] for name in list(table)[1:])
        power_w, zone_k = sum(samples[name] for name in POWER), samples["reaTZon_y"]
        hours = samples["time"] / 3600
        energy_kwh += np.trapezoid(power_w / 1000, hours)
        cost_eur += np.trapezoid(price * power_w / 1000, hours)
        discomfort_k_h += np.trapezoid((lower_k - zone_k).clip(0) + (zone_k - upper_k).clip(0), hours)
        all_w |= dict(zip(second, power_w, strict=True))
        peak_w = pd.Series(all_w).groupby(lambda second: second // 900).mean().max()
        expected = {
            "ener_tot": energy_kwh / AREA_M2,
            "cost_tot": cost_eur / AREA_M2,
            "emis_tot": 0.167 * energy_kwh / AREA_M2,
            "tdis_tot": discomfort_k_h,
            "pele_tot": peak_w / 1000 / AREA_M2,
        }
        assert case.kpis() == pytest.approx(expected, rel=1e-6)
    assert discomfort_k_h > 0.1


def test_gas_and_district_heat_are_null(case):
    case.advance()
    case.advance()
    kpis = case.call("GET", "kpi")
    assert len(kpis) == 9
    assert {name for name, value in kpis.items() if value is None} == {"pgas_tot", "pdih_tot"}


def test_overheating_is_discomfort(case):
    case.start(day=200, step_s=3 * DAY_S)
    case.advance(**modulation(1))
    assert case.results(["reaTZon_y"], from_s=200 * DAY_S)["reaTZon_y"].min() > 294.15
    assert case.kpis()["tdis_tot"] > 50


@pytest.mark.slow
def test_the_step_does_not_change_the_kpis(case):
    def baseline(step_s):
        case.start(day=16, step_s=step_s)
        for _ in range(14 * DAY_S // step_s):
            case.advance()
        return case.kpis()

    at_once = baseline(14 * DAY_S)
    assert baseline(3600) == pytest.approx(at_once, rel=1e-9)
    assert baseline(900) == pytest.approx(at_once, rel=1e-9)


def test_stale_air_counts_above_the_limit(case, monkeypatch):
    """The house never passes BOPTEST's limit, so this one is lower."""
    monkeypatch.setattr(kpis_module, "LIMIT_PPM", 700)
    case.start(day=4, warmup_days=0, step_s=DAY_S)
    case.advance()
    samples = case.results(["reaCO2RooAir_y"])
    expected_ppm_h = np.trapezoid((samples["reaCO2RooAir_y"] - 700).clip(0), samples["time"] / 3600)
    assert case.call("GET", "kpi")["idis_tot"] == pytest.approx(expected_ppm_h)
    assert expected_ppm_h > 1000


def test_a_new_price_prices_the_past(case):
    def cost(price_before):
        case.call("PUT", "scenario", electricity_price=price_before)
        case.start(day=16, step_s=DAY_S)
        case.advance()
        before = case.kpis()["cost_tot"]
        case.call("PUT", "scenario", electricity_price="dynamic")
        return before, case.kpis()["cost_tot"]

    constant, repriced = cost("constant")
    assert constant != repriced == cost("dynamic")[0]


def test_the_warm_up_and_the_last_run_do_not_count(case):
    for _ in range(2):
        case.start(day=16)
        kpis = case.call("GET", "kpi")
        assert (kpis["ener_tot"], kpis["cost_tot"], kpis["tdis_tot"]) == (0, 0, 0)
        case.advance()
        assert case.call("GET", "kpi")["time_rat"] is None
        case.advance()
        assert 0 < case.call("GET", "kpi")["time_rat"] < 1


def test_a_month_s_bill_from_the_samples_is_the_twin_s():
    """Lone steps at full power are the worst case: each loses a share to the step after it."""
    actions, twin = np.tile([1.0, 0.0], 28 * 48), HeatPumpTariffEnv(month="february")
    twin.reset(seed=0)
    true_kw = np.array([twin.step(action)[4]["power_kw"] for action in actions])
    session = Session(Tables("brussels"), Limits())
    session.initialize({"start_time": 31 * DAY_S, "warmup_period": 7 * DAY_S})
    session.set_step({"step": 900})
    for action in actions:
        session.advance(modulation(action))
    samples = session.results({"point_names": POWER, "start_time": 31 * DAY_S, "final_time": 1e9}).payload
    steps_kw = np.lib.stride_tricks.sliding_window_view(sum(samples[name] for name in POWER) / 1000, 31)[::30]

    def bill_eur(power_kw):
        return 0.27 * power_kw.sum() / 4 + 3.35 * power_kw.max()

    np.testing.assert_allclose(steps_kw[:, 1:].mean(axis=1), true_kw, rtol=1e-12)
    for name, mean_kw in (("trapezoid", np.trapezoid(steps_kw) / 30), ("mean of 31", steps_kw.mean(axis=1))):
        bill_error = bill_eur(mean_kw) / bill_eur(true_kw) - 1
        print(f"\n{name}: bill {bill_error:+.2%}, peak {mean_kw.max() / true_kw.max() - 1:+.2%}")
        assert abs(bill_error) < 0.0025


def test_the_baseline_scores_as_on_boptest(real_case, boptest_data):
    real = pd.read_csv(boptest_data / "baseline_kpis.csv", index_col=["start_day", "price"])
    rows = {}
    for day in real.index.unique("start_day"):
        real_case.start(day, step_s=14 * DAY_S)
        real_case.advance()
        for price in real.loc[day].index:
            real_case.call("PUT", "scenario", electricity_price=price)
            rows[day, price] = real_case.kpis()
    served = pd.DataFrame(list(rows.values()), real.index)[real.columns]
    assert list(rows) == list(real.index)
    errors = 100 * (served / real - 1)
    errors["tdis_tot"] = served["tdis_tot"] - real["tdis_tot"]
    print(f"\n{len(real)} runs; errors in %, tdis_tot in K h\n{errors.agg(['min', 'mean', 'max']).round(2)}")
    bounds = pd.Series({"cost_tot": 0.5, "ener_tot": 0.5, "emis_tot": 0.5, "pele_tot": 1, "tdis_tot": 0.5})
    assert (errors.abs().max(skipna=False) - bounds).max(skipna=False) < 0
