"""The observation: its layout, its scaling, and the kernel that fills it."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from .billing.ledger import (
    CAPACITY_EUR_PER_KW,
    FORECAST_ERROR_K,
    FORECAST_ERROR_SUN,
    MINIMUM_PEAK_KW,
    MODULATION,
    NOISE_KEY,
    SENSOR_NOISE_K,
    STEP,
    TEMPERATURE_C,
    standing_peak_kw,
)
from .billing.tables import LOAD_KW, OCCUPANCY, OUTDOOR_C, SUN_W_M2
from .core.arrays import Floats, Floats32
from .core.compiled import inner_kernel
from .core.errors import InputError
from .core.noise import OUTDOOR, SENSOR, SUN, bell_noise


class Observation(NamedTuple):
    """An observation's parts in physical units. The last five are forecasts; element 0 is the present."""

    temperature_c: Floats
    last_action: Floats
    peak_kw: Floats
    capacity_eur_per_kw: Floats
    minimum_peak_kw: Floats
    day_sin: Floats
    day_cos: Floats
    week_sin: Floats
    week_cos: Floats
    month_left: Floats
    outdoor_c: Floats
    sun_w_m2: Floats
    price_eur_per_kwh: Floats
    occupied: Floats
    load_kw: Floats


SCALAR_COUNT, FORECAST_COUNT = 10, 5
# fmt: off
(
    SEEN_TEMPERATURE, SEEN_ACTION, SEEN_PEAK, SEEN_CAPACITY_RATE, SEEN_MINIMUM_PEAK,
    SEEN_DAY_SIN, SEEN_DAY_COS, SEEN_WEEK_SIN, SEEN_WEEK_COS, SEEN_MONTH_LEFT,
    SEEN_OUTDOOR, SEEN_SUN, SEEN_PRICE, SEEN_OCCUPIED, SEEN_LOAD,
) = range(SCALAR_COUNT + FORECAST_COUNT)
# fmt: on

MAX_PRICE_EUR_PER_KWH, MAX_POWER_KW, MAX_CAPACITY_EUR_PER_KW = 100.0, 200.0, 1000.0
# For each part: an entry is (value - centre) / scale, which is near 1 in size, as neural networks like.
# The scales are powers of two, so they round nothing.
CENTRES, SCALES, LOWEST, HIGHEST = np.array([
    (20.0, 2.0, -100.0, 150.0),
    (0.0, 1.0, 0.0, 1.0),
    (0.0, 4.0, 0.0, MAX_POWER_KW),
    (0.0, 4.0, 0.0, MAX_CAPACITY_EUR_PER_KW),
    (0.0, 4.0, 0.0, MAX_POWER_KW),
    *[(0.0, 1.0, -1.0, 1.0)] * 4,
    (0.0, 1.0, 0.0, 1.0),
    (4.0, 8.0, -70.0, 70.0),
    (0.0, 512.0, 0.0, 1500.0),
    (0.25, 0.125, -MAX_PRICE_EUR_PER_KWH, MAX_PRICE_EUR_PER_KWH),
    (0.0, 1.0, 0.0, 1.0),
    (0.0, 4.0, 0.0, MAX_POWER_KW),
]).T.copy()  # fmt: skip
ERROR_LEAD_STEPS = 36  # the lead at which forecast errors have their stated size


def observation_space(forecast_steps: int) -> Box:
    repeats = [1] * SCALAR_COUNT + [forecast_steps] * FORECAST_COUNT
    low, high = (
        np.repeat((ends - CENTRES) / SCALES, repeats).astype(np.float32) for ends in (LOWEST, HIGHEST)
    )
    return Box(low, high, dtype=np.float32)


def forecast_length(size: int) -> int:
    """The number of forecast steps in an observation of this size."""
    steps, rest = divmod(size - SCALAR_COUNT, FORECAST_COUNT)
    if steps < 1 or rest:
        raise InputError(
            f"An observation has {SCALAR_COUNT} + {FORECAST_COUNT} x forecast_steps entries, not {size}."
        )
    return steps


def checked_observation(observation: ArrayLike, horizon: int) -> Floats32:
    """Kernels do not check their indices, so whatever reaches them is checked here."""
    flat = np.ascontiguousarray(observation, dtype=np.float32)
    if flat.ndim != 1:
        raise InputError(f"An agent takes one observation at a time, not the shape {flat.shape}.")
    if (steps := forecast_length(len(flat))) < horizon:
        raise InputError(
            f"The agent's horizon is {horizon} steps, but the env forecasts {steps}. "
            "Raise forecast_steps or shorten the horizon."
        )
    return flat


def split_observation(observation: ArrayLike) -> Observation:
    """Give an observation's parts by name, in physical units. A batch of observations works too."""
    flat = np.atleast_1d(np.asarray(observation, dtype=np.float64))
    steps = forecast_length(flat.shape[-1])
    scalars = np.moveaxis(flat[..., :SCALAR_COUNT], -1, 0)
    forecasts = np.moveaxis(flat[..., SCALAR_COUNT:].reshape(*flat.shape[:-1], FORECAST_COUNT, steps), -2, 0)
    parts = zip([*scalars, *forecasts], SCALES, CENTRES, strict=True)
    return Observation(*(entries * scale + centre for entries, scale, centre in parts))


@inner_kernel
def _position(observation: Floats32, part: int) -> int:
    if part < SCALAR_COUNT:
        return part
    return SCALAR_COUNT + (part - SCALAR_COUNT) * ((len(observation) - SCALAR_COUNT) // FORECAST_COUNT)


@inner_kernel
def seen(observation: Floats32, part: int, lead: int) -> float:
    """`split_observation` for kernels: one value in physical units. The lead of a scalar is 0."""
    value: float = observation[np.uintp(_position(observation, part) + lead)] * SCALES[part] + CENTRES[part]
    return value


@inner_kernel
def _show(observation: Floats32, part: int, lead: int, value: float) -> None:
    observation[np.uintp(_position(observation, part) + lead)] = (value - CENTRES[part]) * (1 / SCALES[part])


@inner_kernel
def _show_forecast(observation: Floats32, part: int, year: Floats | Floats32, step: int, steps: int) -> None:
    for lead in range(steps):
        _show(observation, part, lead, year[np.uintp(step + lead)])


@inner_kernel
def _clipped(part: int, value: float) -> float:
    within: float = min(max(value, LOWEST[part]), HIGHEST[part])
    return within


@inner_kernel
def observe(
    observation: Floats32,
    ledger: Floats,
    calendar: Floats,
    household: Floats,
    prices: Floats,
    weather: Floats32,
) -> None:
    """Write what an agent sees before the ledger's coming step."""
    step, steps = int(ledger[STEP]), (len(observation) - SCALAR_COUNT) // FORECAST_COUNT
    sensed_c = ledger[TEMPERATURE_C]
    if ledger[SENSOR_NOISE_K] > 0:
        sensed_c += ledger[SENSOR_NOISE_K] * bell_noise(ledger[NOISE_KEY], SENSOR, step)
    _show(observation, SEEN_TEMPERATURE, 0, _clipped(SEEN_TEMPERATURE, sensed_c))
    _show(observation, SEEN_ACTION, 0, ledger[MODULATION])
    _show(observation, SEEN_PEAK, 0, standing_peak_kw(ledger, calendar))
    _show(observation, SEEN_CAPACITY_RATE, 0, ledger[CAPACITY_EUR_PER_KW])
    _show(observation, SEEN_MINIMUM_PEAK, 0, ledger[MINIMUM_PEAK_KW])
    for column in range(SCALAR_COUNT - SEEN_DAY_SIN):
        observation[SEEN_DAY_SIN + column] = calendar[step, column]
    _show_forecast(observation, SEEN_OUTDOOR, weather[OUTDOOR_C], step, steps)
    _show_forecast(observation, SEEN_SUN, weather[SUN_W_M2], step, steps)
    _show_forecast(observation, SEEN_PRICE, prices, step, steps)
    _show_forecast(observation, SEEN_OCCUPIED, household[OCCUPANCY], step, steps)
    _show_forecast(observation, SEEN_LOAD, household[LOAD_KW], step, steps)

    if ledger[FORECAST_ERROR_K] > 0 or ledger[FORECAST_ERROR_SUN] > 0:
        # A random walk over the lead. Each stride belongs to a time, so successive forecasts agree.
        stride = 1 / math.sqrt(ERROR_LEAD_STEPS)
        error_k = sun_error = 0.0
        for lead in range(1, steps):
            error_k += ledger[FORECAST_ERROR_K] * stride * bell_noise(ledger[NOISE_KEY], OUTDOOR, step + lead)
            sun_error += ledger[FORECAST_ERROR_SUN] * stride * bell_noise(ledger[NOISE_KEY], SUN, step + lead)
            outdoor_c = weather[OUTDOOR_C, step + lead] + error_k
            sun_w_m2 = weather[SUN_W_M2, step + lead] * (1 + sun_error)
            _show(observation, SEEN_OUTDOOR, lead, _clipped(SEEN_OUTDOOR, outdoor_c))
            _show(observation, SEEN_SUN, lead, _clipped(SEEN_SUN, sun_w_m2))
