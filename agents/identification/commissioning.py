"""The model of a house other than BOPTEST's, from an experiment that an installer could run in it."""

import hashlib
import json
import random
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.cache import cached_text
from ...envs.core.calendar import STEPS_PER_DAY
from ...envs.env import HeatPumpTariffEnv
from ...envs.simulation.layout import Observation, split_observation
from .fitting import Operation, fit_power, fit_power_at_one_speed, fit_predictor, has_several_speeds
from .model import HeatModel, HomeModel, Model, Modes, PowerModel, model_from
from .modes import fit_draw, fit_modes
from .predictor import Predictor

WEATHER = "year:1000"  # a development year, which scores nothing
FIT_START_DAY, FIT_DAYS = 10, 28
HOLD_STEPS = (2, 4, 8, 12, 16, 24, 32)
NOISY_ORDER = 20  # more lags average more of the sensor's noise away
USUAL_NOISE_K = 0.05  # assumed for a model that does not tell its sensor's noise
TOP_SPEED = 0.9  # near full speed, a backup heater may come on


def random_speeds(lowest_speed: float, mean_speed: float, days: int = FIT_DAYS) -> Floats:
    """Runs and rests of random lengths, with a random speed for each run."""
    draw = random.Random(0).random  # Python keeps this stream the same in every version
    lowest_speed, top_speed = max(lowest_speed, 0.2), max(lowest_speed, TOP_SPEED)
    running_share = min(max(2 * mean_speed / (lowest_speed + top_speed), 0.2), 0.8)
    speeds: list[float] = []
    while len(speeds) < days * STEPS_PER_DAY:
        runs, speed = draw() < running_share, round(lowest_speed + draw() * (top_speed - lowest_speed), 2)
        speeds += [runs * max(speed, lowest_speed)] * HOLD_STEPS[int(draw() * len(HOLD_STEPS))]
    return np.array(speeds[: days * STEPS_PER_DAY])


def identify_house(arguments: Mapping[str, Any], speeds: Floats) -> Model:
    """Apply the speeds in the env with these arguments, and fit a model to what its sensor and meter show."""
    seen, power_kw = record(speeds, weather=WEATHER, start_day=FIT_START_DAY, **arguments)
    weather = seen.outdoor_c[:, 0], seen.sun_w_m2[:, 0]
    # Rounded as a logger would, which also drops the last bits in which machines differ.
    table = np.round([seen.temperature_c, speeds, *weather, seen.occupied[:, 0], power_kw], 3)
    # Named by the log and the code that fits it, so that no change to either can meet an old model.
    name = hashlib.sha256(table.tobytes() + _fitting_code()).hexdigest()[:24]
    return model_from(json.loads(cached_text(f"models/{name}.json", lambda: json.dumps(asdict(_fit(table))))))


@cache
def _fitting_code() -> bytes:
    modules = "commissioning", "fitting", "model", "modes", "predictor"
    return b"".join(Path(__file__).with_name(f"{module}.py").read_bytes() for module in modules)


def _fit(table: Floats) -> HomeModel:
    *series, occupied, power_kw = table
    log = Operation(*series)
    modes, per_k = fit_modes(log, occupied)
    has_speeds = has_several_speeds(log.modulation)
    fit = fit_power if has_speeds else fit_power_at_one_speed
    power = fit(log.modulation, log.outdoor_c, power_kw, np.zeros(len(power_kw)))
    return HomeModel(
        _rounded_predictor(log),
        PowerModel(*(round(value, 4) for value in astuple(power))),
        HeatModel(0.0, per_k, _rounded_predictor(log.with_heat(0.0, per_k))),
        modes=modes,
        draw=fit_draw(log.with_heat(0.0, per_k), power_kw, has_speeds),
    )


def _rounded_predictor(log: Operation) -> Predictor:
    """So that the last bits, which differ between machines, do not reach the model."""
    return Predictor(*(np.round(part, 7).tolist() for part in astuple(fit_predictor(log, NOISY_ORDER))))


@lru_cache(maxsize=16)
def modes_of(model: Model) -> Modes:
    """A model's own modes. For one without, those that follow its predictor under random inputs."""
    if isinstance(model, HomeModel):
        return model.modes
    predictor = model.heat.predictor if model.heat else model.predictor
    heat = random_speeds(0.2, 0.4)
    # A predictor has only met weather that changes slowly, so it is asked about such weather.
    angle = np.arange(len(heat)) * (2 * np.pi / STEPS_PER_DAY)
    outdoor_c = np.round(3 * np.sin(angle) + 4 * np.sin(angle / 3.7) + 3 * np.sin(angle / 11), 3)
    sun_w_m2 = np.round(np.maximum(np.sin(angle + 1) - 0.4, 0) * (300 + 250 * np.sin(angle / 2.3)), 3)
    rise_k = np.zeros(len(heat))
    for weights, values in zip(astuple(predictor)[1:4], (heat, outdoor_c, sun_w_m2), strict=True):
        rise_k[1:] += np.convolve(values, weights)[: len(heat) - 1]
    for step in range(1, len(heat)):
        past_k = rise_k[step - 1 :: -1][: len(predictor.temperature)]
        rise_k[step] += past_k @ predictor.temperature[: len(past_k)]
    level_c = predictor.constant_c / (1 - sum(predictor.temperature))
    log = Operation(np.round(level_c + rise_k, 3), heat, outdoor_c, sun_w_m2)
    return replace(fit_modes(log, np.zeros(len(heat)))[0], noise_k=USUAL_NOISE_K)


def record(modulation: Floats, **arguments: Any) -> tuple[Observation, Floats]:
    """Apply whole days of modulation. Returns what an agent sees before each step, and the metered kW."""
    env = HeatPumpTariffEnv(days=len(modulation) // STEPS_PER_DAY, forecast_steps=1, **arguments)
    try:
        observations = [env.reset(seed=0)[0], *(env.step(value)[0] for value in modulation.tolist())]
        return split_observation(np.array(observations[:-1])), env.trace().power_kw
    finally:
        env.close()


def run_experiment(modulation: Floats, **arguments: Any) -> tuple[Operation, Floats]:
    """`record`, with the log in the form that the fits take."""
    seen, power_kw = record(np.asarray(modulation), **arguments)
    return Operation(seen.temperature_c, modulation, seen.outdoor_c[:, 0], seen.sun_w_m2[:, 0]), power_kw
