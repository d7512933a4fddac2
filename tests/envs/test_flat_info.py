import gymnasium as gym
import numpy as np
import pytest


def test_every_info_has_the_same_numbers_and_the_last_agrees_with_the_report():
    flat, usual = (
        gym.make("HeatPumpTariff-v0", home=1002, days=2, flat_info=is_flat) for is_flat in (True, False)
    )
    infos = [flat.reset(seed=0)[1]]
    usual.reset(seed=0)
    for action in np.tile([0.0, 0.0, 0.0, 0.4], 48):
        *result, info = flat.step(action)
        *usual_result, usual_info = usual.step(action)
        np.testing.assert_equal(result, usual_result)
        report = usual_info.pop("report", None)
        assert usual_info.items() <= info.items()
        infos.append(info)

    first, last = infos[0], infos[-1]
    assert all(list(info) == list(first) and set(map(type, info.values())) == {np.float64} for info in infos)
    assert first["temperature_c"] == pytest.approx(flat.unwrapped.episode.initial_temperature_c)
    assert first["bill_eur"] == first["starts"] == 0 and 5 < first["ppd"] < 10
    for key in ("bill_eur", "heating_eur", "energy_kwh", "pmv_p80", "feasible"):
        assert last[key] == report[key]
    assert last["pmv_max"] == pytest.approx(report["pmv_max"])
    assert last["starts"] == 48 == 2 * report["starts_per_day"]
    assert (
        last["violation"] == pytest.approx(np.maximum(report["constraints"], 0).sum())
        and last["violation"] > 10
    )
    assert not any(info["violation"] or info["feasible"] for info in infos[:-1])
    assert infos[100]["bill_eur"] == pytest.approx(
        sum(info["energy_cost"] + info["capacity_cost"] + info["fixed_cost"] for info in infos[:101])
    )
