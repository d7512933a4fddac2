"""The observation: its layout, its scaling, and the kernel that fills it."""

import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Floats32, Record, aligned_zeros
from ..core.blocks import BLOCK, load_block, running_sums, store_block
from ..core.calendar import STEPS_PER_DAY
from ..core.errors import InputError
from ..core.jit.compiled import inner_kernel
from ..core.noise import NOISE_PER_COUNT, OUTDOOR, SENSOR, SUN, bell_counts, bell_noise
from .context import CONTEXT_COUNT, CONTEXT_HIGHEST, CONTEXT_LOWEST, Context, context_of, show_context
from .tables import INJECTION, MONTH_LEFT, OFFTAKE, OUTDOOR_C, SUN_W_M2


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
WALK_STEPS = 32  # how many steps share one draw of the forecast errors
PUBLICATION_STEP = 13 * 4  # of each day, at which the next day's market prices appear


def observation_space(forecast_steps: int, context: bool = False, may_inject: bool = False) -> Box:
    """The load is negative only in a household that `may_inject`."""
    lowest, repeats = LOWEST.copy(), [1] * SCALAR_COUNT + [forecast_steps] * FORECAST_COUNT
    lowest[SEEN_LOAD] = -MAX_POWER_KW if may_inject or context else 0.0
    low, high = (np.repeat((ends - CENTRES) / SCALES, repeats) for ends in (lowest, HIGHEST))
    if context:
        low, high = np.append(low, CONTEXT_LOWEST), np.append(high, CONTEXT_HIGHEST)
    return Box(low.astype(np.float32), high.astype(np.float32), dtype=np.float32)


def has_context(size: int) -> bool:
    """The size tells, as the context's length is no multiple of the number of forecasts."""
    return (size - SCALAR_COUNT) % FORECAST_COUNT != 0


def forecast_length(size: int) -> int:
    """The number of forecast steps in an observation of this size."""
    steps, rest = divmod(size - SCALAR_COUNT - CONTEXT_COUNT * has_context(size), FORECAST_COUNT)
    if steps < 1 or rest:
        raise InputError(
            f"An observation has {SCALAR_COUNT} + {FORECAST_COUNT} x forecast_steps entries, "
            f"and {CONTEXT_COUNT} more with context=True, not {size}."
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
    """Give an observation's parts by name, in physical units.

    Args:
        observation: One observation of the env, or a batch with the observations along its last axis.

    Returns:
        An `Observation`. What `context=True` adds is left to `split_context`.
    """
    flat = np.atleast_1d(np.asarray(observation, dtype=np.float64))
    steps = forecast_length(flat.shape[-1])
    flat = flat[..., : SCALAR_COUNT + FORECAST_COUNT * steps]
    scalars = np.moveaxis(flat[..., :SCALAR_COUNT], -1, 0)
    forecasts = np.moveaxis(flat[..., SCALAR_COUNT:].reshape(*flat.shape[:-1], FORECAST_COUNT, steps), -2, 0)
    parts = zip([*scalars, *forecasts], SCALES, CENTRES, strict=True)
    return Observation(*(entries * scale + centre for entries, scale, centre in parts))


def split_context(observation: ArrayLike) -> Context:
    """Give what `context=True` adds to an observation by name, in physical units.

    Args:
        observation: One observation of such an env, or a batch with the observations along its last axis.

    Returns:
        A `Context`.
    """
    flat = np.atleast_1d(np.asarray(observation, dtype=np.float64))
    if flat.shape[-1] == SCALAR_COUNT + FORECAST_COUNT * forecast_length(flat.shape[-1]):
        raise InputError("This observation has no context. Make the env with context=True.")
    return context_of(flat[..., -CONTEXT_COUNT:])


@inner_kernel
def _forecast_steps(observation: Floats32) -> int:
    entries, count = np.uintp(len(observation) - SCALAR_COUNT), np.uintp(FORECAST_COUNT)
    return int(np.intp(entries // count) - (CONTEXT_COUNT // FORECAST_COUNT if entries % count else 0))


@inner_kernel
def _position(observation: Floats32, part: int) -> int:
    return (
        part if part < SCALAR_COUNT else SCALAR_COUNT + (part - SCALAR_COUNT) * _forecast_steps(observation)
    )


@inner_kernel
def seen(observation: Floats32, part: int, lead: int) -> float:
    """`split_observation` for kernels: one value in physical units. The lead of a scalar is 0."""
    value: float = observation[np.uintp(_position(observation, part) + lead)] * SCALES[part] + CENTRES[part]
    return value


@inner_kernel
def _show(observation: Floats32, part: int, lead: int, value: float) -> None:
    observation[np.uintp(_position(observation, part) + lead)] = (value - CENTRES[part]) * (1 / SCALES[part])


@inner_kernel
def _block_lead(start: int, steps: int) -> int:
    """The last block of a forecast overlaps the one before, so only a very short one has a partial block."""
    return max(min(start, steps - BLOCK), 0)


@inner_kernel
def _show_block(observation: Floats32, part: int, lead: int, values: Any) -> None:
    """`_show` for the block from a `_block_lead` on."""
    start, steps = _position(observation, part) + lead, _forecast_steps(observation)
    store_block(observation, start, steps, values - CENTRES[part], 1 / SCALES[part])


def new_walks(forecast_steps: int, *envs: int) -> Floats32:
    """Where `observe` keeps the forecast errors' random walks: one for the outdoor air, one for the sun."""
    return aligned_zeros((*envs, 2, math.ceil((forecast_steps + WALK_STEPS) / BLOCK) * BLOCK), np.float32)


@inner_kernel
def walk_place(books: Record) -> int:
    """Where the present lies in the walks."""
    place: int = books.clock - books.walks_end_clock + WALK_STEPS
    return place


@inner_kernel
def _draw_walks(walks: Floats32, books: Record) -> None:
    """From the present on. They are small whole numbers, so a difference is the same wherever they begin."""
    books.walks_end_clock = books.clock + WALK_STEPS
    for row, stream in ((OUTDOOR_C, OUTDOOR), (SUN_W_M2, SUN)):
        total = 0.0
        for start in range(0, walks.shape[1], BLOCK):
            sums, total = running_sums(total, bell_counts(books.noise_key, stream, books.clock + start))
            store_block(walks[row], start, BLOCK, sums, 1.0)


@inner_kernel
def _show_erring_weather(observation: Floats32, books: Record, walks: Floats32, weather: Floats32) -> None:
    """Errors are a random walk over the lead. Each stride belongs to a time, so forecasts agree."""
    if books.clock >= books.walks_end_clock:
        _draw_walks(walks, books)
    step, steps = books.step, _forecast_steps(observation)
    stride = NOISE_PER_COUNT / math.sqrt(ERROR_LEAD_STEPS)
    stride_k, sun_stride = books.forecast_error_k * stride, books.forecast_error_sun * stride
    now = walk_place(books)
    outdoor_now, sun_now = (
        np.float64(walks[OUTDOOR_C, np.uintp(now)]),
        np.float64(walks[SUN_W_M2, np.uintp(now)]),
    )
    for start in range(0, steps, BLOCK):
        lead = _block_lead(start, steps)
        outdoor_walk = load_block(walks[OUTDOOR_C], now + lead, steps) - outdoor_now
        sun_walk = load_block(walks[SUN_W_M2], now + lead, steps) - sun_now
        outdoor_c = load_block(weather[OUTDOOR_C], step + lead, steps) + stride_k * outdoor_walk
        sun_w_m2 = load_block(weather[SUN_W_M2], step + lead, steps) * (1 + sun_stride * sun_walk)
        outdoor_c = min(max(outdoor_c, LOWEST[SEEN_OUTDOOR]), HIGHEST[SEEN_OUTDOOR])
        sun_w_m2 = min(max(sun_w_m2, LOWEST[SEEN_SUN]), HIGHEST[SEEN_SUN])
        _show_block(observation, SEEN_OUTDOOR, lead, outdoor_c)
        _show_block(observation, SEEN_SUN, lead, sun_w_m2)


@inner_kernel
def observe(
    observation: Floats32,
    books: Record,
    walks: Floats32,
    calendar: Floats,
    occupancy: Floats,
    load_kw: Floats,
    prices: Floats,
    now: int,
    weather: Floats32,
) -> None:
    """Write what an agent sees before the coming step.

    `now` is that step's place in `load_kw` and `prices`, which must reach back to the start of its day.
    """
    step, steps = books.step, _forecast_steps(observation)
    sensed_c = books.temperature_c
    if books.sensor_noise_k > 0:
        sensed_c += books.sensor_noise_k * bell_noise(books.noise_key, SENSOR, books.clock)
    sensed_c = min(max(sensed_c, LOWEST[SEEN_TEMPERATURE]), HIGHEST[SEEN_TEMPERATURE])
    _show(observation, SEEN_TEMPERATURE, 0, sensed_c)
    _show(observation, SEEN_ACTION, 0, books.modulation)
    _show(observation, SEEN_PEAK, 0, 0.0 if calendar[step, MONTH_LEFT] == 1 else books.peak_kw)
    _show(observation, SEEN_CAPACITY_RATE, 0, books.capacity_eur_per_kw)
    _show(observation, SEEN_MINIMUM_PEAK, 0, books.minimum_peak_kw)
    for column in range(SCALAR_COUNT - SEEN_DAY_SIN):
        observation[SEEN_DAY_SIN + column] = calendar[step, column]
    for start in range(0, steps, BLOCK):
        lead = _block_lead(start, steps)
        _show_block(observation, SEEN_PRICE, lead, load_block(prices[OFFTAKE], now + lead, steps))
        _show_block(observation, SEEN_OCCUPIED, lead, load_block(occupancy, step + lead, steps))
        _show_block(observation, SEEN_LOAD, lead, load_block(load_kw, now + lead, steps))
    if books.forecast_error_k > 0 or books.forecast_error_sun > 0:
        _show_erring_weather(observation, books, walks, weather)
    else:
        for start in range(0, steps, BLOCK):
            lead = _block_lead(start, steps)
            _show_block(observation, SEEN_OUTDOOR, lead, load_block(weather[OUTDOOR_C], step + lead, steps))
            _show_block(observation, SEEN_SUN, lead, load_block(weather[SUN_W_M2], step + lead, steps))

    if books.is_day_ahead:
        # A price that is not published yet is shown as that of the same time on the last published day.
        of_day = step % STEPS_PER_DAY
        published = STEPS_PER_DAY * (1 if of_day < PUBLICATION_STEP else 2) - of_day
        for lead in range(published, steps):
            stand_in = now + published - STEPS_PER_DAY + (lead - published) % STEPS_PER_DAY
            _show(observation, SEEN_PRICE, lead, prices[OFFTAKE, stand_in])

    if len(observation) > SCALAR_COUNT + FORECAST_COUNT * steps:
        show_context(observation[-CONTEXT_COUNT:], books, prices[INJECTION, now])
