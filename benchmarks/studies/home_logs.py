"""The logs that the studies of calibration read: of measured houses, and of simulated homes."""

from pathlib import Path
from typing import Any

import numpy as np

from ...agents import HeatingCurve, run_episode
from ...agents.identification.calibration import LEAST_DAYS
from ...agents.identification.house_log import HouseLog
from ...envs.buildings.house import House
from ...envs.env import HeatPumpTariffEnv
from ...envs.files.logs import Log, read_log

LOG_DAYS = 28
_DUTCH = {"temperature_c": "yTi", "outdoor_c": "Ta", "sun_w_m2": "Ps", "heat_kw": "Thm"}
_N2_ROOMS = "living_AT_h125cm", "corridor_AT", "bath_AT", "child_AT", "kitchen_AT", "doorway_AT", "bedroom_AT"
_N2_HEATERS = "living_room", "bath_room", "children_room", "kitchen", "doorway", "bedroom"
MEASURED = {
    "Purdue": (
        "purdue_dc_house.csv",
        {
            "temperature_c": "Indoor Temp [C]",
            "outdoor_c": "OutdoorTemp_C_",
            "sun_w_m2": "SolarIrradiation_W_m_2_",
            "heat_kw": "HeatSupply_kW_",
        },
    ),
    "Dutch 1": ("dutch_1.csv", _DUTCH),
    "Dutch 3": ("dutch_3.csv", _DUTCH),
    "N2": (
        "twin_n2_exp1.csv",
        {
            "temperature_c": "+".join(f"N2_{room}" for room in _N2_ROOMS),
            "outdoor_c": "Ambient_temperature",
            "sun_w_m2": "Solar_radiation_global_horizontal",
            "heat_kw": "+".join(f"N2_heat_elP_{room}" for room in _N2_HEATERS),
        },
    ),
}


def measured_log(homes_data: Path, name: str) -> Log:
    file, columns = MEASURED[name]
    return read_log(homes_data / "logs" / file, columns)


def ordinary_log(days: int = LOG_DAYS, **arguments: Any) -> Log:
    """What meters and a noisy sensor show of the env with these arguments, under the heating curve."""
    env = HeatPumpTariffEnv(days=days, load=None, **arguments)
    run_episode(env, HeatingCurve())
    trace, weather = env.trace(), env.episode.weather
    assert weather is not None
    noise_k = np.random.default_rng(0).normal(0, env.settings.sensor_noise_k, len(trace.time_s) - 1)
    return Log(
        time_s=trace.time_s[1:],
        temperature_c=trace.temperature_c[:-1] + noise_k,
        modulation=trace.modulation[1:],
        outdoor_c=trace.outdoor_c[1:],
        sun_w_m2=weather.at("global_w_m2", trace.time_s[1:]),
        power_kw=trace.power_kw[1:],
        heat_kw=trace.heat_kw[1:],
    )


def fitted_house(log: Log) -> House:
    """The house of `calibrate`, without the four more fits that measure its errors."""
    logged = HouseLog(log, None, {}, LEAST_DAYS, [])
    return logged.fit(np.ones(len(logged.log.time_s), dtype=np.bool_)).house
