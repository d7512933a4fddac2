"""Short steps and the overrides of fan and pump, beside BOPTEST's recordings."""

import numpy as np
import pandas as pd
import pytest

from .calling import DAY_S, POWER, modulation


def forced(signal, value):
    return {f"ove{signal}_u": value, f"ove{signal}_activate": 1}


def beside_the_recording(case, path):
    """The served samples and the recorded ones, both by time."""
    real = pd.read_csv(path, index_col="time").drop(columns="weaSta_reaWeaTDryBul_y", errors="ignore")
    served = pd.DataFrame(case.results(list(real.columns))).set_index("time")
    return served.loc[real.index], real


def energy_error(served, real):
    return served[POWER].to_numpy().sum() / real[POWER].to_numpy().sum() - 1


def test_the_pump_toggled_each_hour(real_case, boptest_data):
    real_case.start(day=118, warmup_days=0, step_s=3600)
    for hour in range(4):
        real_case.advance(**forced("Pum", hour % 2))
    served, real = beside_the_recording(real_case, boptest_data / "runs/official_pump_toggle_4h_30s.csv")
    errors = (served - real).abs()
    print(f"\nEnergy {energy_error(served, real):+.2%}\n{errors.agg(['mean', 'max']).T.round(3)}")
    assert errors["ovePum_u"].max() == 0
    assert errors["oveFan_u"].max() == 0  # the fan stops with each trip of the compressor
    assert errors[["reaTSup_y", "reaTRet_y"]].mean().max() < 0.2
    assert errors[["reaQFloHea_y", "reaQHeaPumCon_y"]].mean().max() < 100
    assert abs(energy_error(served, real)) < 0.005

    # The twin's zone is furthest off just after a cold start. Toggling the pump must add little to that.
    real_case.start(day=118, warmup_days=0, step_s=2 * DAY_S)
    real_case.advance()
    served, real = beside_the_recording(real_case, boptest_data / "runs/official_shoulder_2d_30s.csv")
    untouched_k = (served - real)["reaTZon_y"][errors.index].abs().max()
    print(f"The same start with the pump left alone: zone at most {untouched_k:.3f} K off")
    assert errors["reaTZon_y"].max() < untouched_k + 0.02


@pytest.mark.parametrize("name", ["jan01_36h", "shoulder_2d", "summer_2d"])
def test_short_steps_are_as_near_to_the_recordings_as_long_ones(real_case, boptest_data, name):
    path = boptest_data / f"runs/official_{name}_30s.csv"
    start_s, *_, end_s = pd.read_csv(path)["time"]
    errors = []
    for step_s in (end_s - start_s, end_s - start_s + 30):  # in parts of 300 s, and of 30 s
        real_case.start(start_s / DAY_S, warmup_days=0, step_s=step_s)
        real_case.advance()
        served, real = beside_the_recording(real_case, path)
        zone_k = np.sqrt(((served - real)["reaTZon_y"] ** 2).mean())
        errors.append([zone_k, abs(energy_error(served, real))])
        print(f"\n{name}, step {step_s:.0f} s: {zone_k:.3f} K RMS, energy {energy_error(served, real):+.2%}")
    assert (np.array(errors[1]) < np.array(errors[0]) + 0.003).all()
    assert errors[1][0] < 0.04


def test_fan_and_pump_run_without_the_compressor(case):
    case.start(day=10)
    state = case.advance(**modulation(0), **forced("Fan", 0.5), **forced("Pum", True))
    assert [state[name] for name in POWER] == [0, 510.2, 20.5]
    assert (state["oveFan_u"], state["ovePum_u"]) == (0.5, 1)
    assert state["reaQFloHea_y"] > 0
    state = case.advance(oveFan_u=0.49, ovePum_activate=0)
    assert [state[name] for name in POWER] == [0, 0, 0]


def test_a_tripped_compressor_waits_for_the_pump(case):
    case.start(day=10, step_s=1800)
    reply = case.send("POST", "advance", json=modulation(1) | forced("Pum", 0)).json()
    assert "protection has stopped it" in reply["message"]
    assert case.advance(ovePum_activate=0)["reaPHeaPum_y"] == 0  # the pump follows the stopped compressor
    assert case.advance(ovePum_activate=1, ovePum_u=1)["reaPHeaPum_y"] > 2500
    assert case.advance(ovePum_activate=0)["reaPHeaPum_y"] > 2500


def test_without_the_fan_the_evaporator_soon_gives_no_heat(case):
    case.start(day=10, step_s=3600)
    assert case.advance(**modulation(1), **forced("Fan", 0))["reaQHeaPumEva_y"] > -100
    assert case.advance(oveFan_u=1)["reaQHeaPumEva_y"] < -3000
