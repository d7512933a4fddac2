"""The kernels that write an observation, and those with which agents read one."""

import math

import numpy as np

from ..buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C
from ..core.arrays import Floats, Floats32, Record, aligned_zeros
from ..core.calendar import STEP_H, STEPS_PER_DAY
from ..core.jit.compiled import inner_kernel
from ..core.noise import NOISE_PER_COUNT, OUTDOOR, SENSOR, SUN, bell_count, bell_noise
from ..devices import tank as tanks
from .layout import (
    ABOVE_COMFORT_RANGE_K,
    CONTEXT,
    CONTEXT_COUNT,
    DEVICES,
    FORECAST_COUNT,
    FORECASTS,
    MOST_NEEDED,
    MOST_RISE_K,
    MOST_USED,
    SCALAR_COUNT,
    SCALARS,
    USUAL_HOURS,
    Context,
    Seen,
)
from .tables import (
    INJECTION,
    MONTH_LEFT,
    OFFTAKE,
    OUTDOOR_C,
    PANELS_KW_PER_W_M2,
    SUN_W_M2,
    SURPRISE_KW,
    USUAL_KW,
    Devices,
    Tables,
)

# fmt: off
(
    SEEN_TEMPERATURE, SEEN_ACTION, SEEN_PEAK, SEEN_CAPACITY_RATE, SEEN_MINIMUM_PEAK,
    SEEN_DAY_SIN, SEEN_DAY_COS, SEEN_WEEK_SIN, SEEN_WEEK_COS, SEEN_MONTH_LEFT,
    SEEN_OUTDOOR, SEEN_SUN, SEEN_PRICE, SEEN_OCCUPIED, SEEN_LOAD,
) = range(SCALAR_COUNT + FORECAST_COUNT)
INJECTION_PRICE, OUTSIDE_USED, PMV_MAX_USED, STARTS_USED, EPISODE_LEFT = range(CONTEXT_COUNT)[-5:]
LOW_C, RATED_KW, DESIGN_KW = map(Context._fields.index, ("comfort_low_c", "rated_kw", "design_heat_kw"))
FIXED_COUNT = INJECTION_PRICE  # the context's parts before it hold for the whole episode
(
    TANK_LITRES, TANK_TOP, TANK_SENSOR, TANK_BOTTOM, TANK_IS_HEATING, COLD_WATER_USED,
    CHARGER_POWER, CHARGER_LOWEST, CAR_LEAVES_IN, CAR_NEED, MISSING_CHARGE_USED,
    BATTERY_CAPACITY, BATTERY_POWER, BATTERY_STORED,
    LAST_METER, LAST_HEAT_PUMP, LAST_CAR, LAST_BATTERY,
    ABOVE_COMFORT, ROOM_RISE, RECENT_SPEED, HEAT_NEED_SHARE, CAR_NEED_SHARE, USUAL_DRAWS, USUAL_TRIPS,
) = range(len(DEVICES))
# fmt: on

CENTRES, SCALES, LOWEST, HIGHEST = np.array([part[2:6] for part in (*SCALARS, *FORECASTS)]).T.copy()
CONTEXT_CENTRES, CONTEXT_SCALES = np.array([(part.centre, part.scale) for part in CONTEXT]).T.copy()
DEVICE_CENTRES, DEVICE_SCALES = np.array([(part.centre, part.scale) for part in DEVICES]).T.copy()
DEVICE_STARTS = CONTEXT_COUNT + np.cumsum([0, *(part.size for part in DEVICES)])

ERROR_LEAD_STEPS = 36  # the lead at which forecast errors have their stated size
WALK_STEPS = 32  # how many steps share one draw of the forecast errors
PUBLICATION_STEP = 13 * 4  # of each day, at which the next day's market prices appear
ROOM_LAG_STEPS, SPEED_LAG_STEPS = 6, 12  # of the running means behind `room_rise_k` and `recent_speed`
SURPRISE_LEFT = 0.5 ** np.arange(1, 9)  # assumed: how much of the last reading's surprise each lead keeps


@inner_kernel
def _position(observation: Seen, part: int) -> int:
    return part if part < SCALAR_COUNT else SCALAR_COUNT + (part - SCALAR_COUNT) * observation.forecast_steps


@inner_kernel
def _after_forecasts(observation: Seen, place: int) -> np.uintp:
    return np.uintp(SCALAR_COUNT + FORECAST_COUNT * observation.forecast_steps + place)


@inner_kernel
def seen(observation: Seen, part: int, lead: int) -> float:
    """`split_observation` for kernels: one value in physical units. The lead of a scalar is 0."""
    entry = observation.entries[np.uintp(_position(observation, part) + lead)]
    value: float = entry * SCALES[part] + CENTRES[part]
    return value


@inner_kernel
def seen_context(observation: Seen, part: int) -> float:
    """`split_context` for kernels: the part with this index in `Context`, in physical units."""
    entry = observation.entries[_after_forecasts(observation, part)]
    value: float = entry * CONTEXT_SCALES[part] + CONTEXT_CENTRES[part]
    return value


@inner_kernel
def seen_device(observation: Seen, part: int, hour: int) -> float:
    """The same for the part with this index in `DEVICES`. The hour of a scalar is 0."""
    entry = observation.entries[_after_forecasts(observation, DEVICE_STARTS[part] + hour)]
    value: float = entry * DEVICE_SCALES[part] + DEVICE_CENTRES[part]
    return value


@inner_kernel
def _show(observation: Seen, part: int, lead: int, value: float) -> None:
    entry = (value - CENTRES[part]) * (1 / SCALES[part])
    observation.entries[np.uintp(_position(observation, part) + lead)] = entry


@inner_kernel
def _show_within(observation: Seen, part: int, lead: int, value: float) -> None:
    _show(observation, part, lead, min(max(value, LOWEST[part]), HIGHEST[part]))


@inner_kernel
def _show_ahead(observation: Seen, part: int, series: Floats | Floats32, now: int) -> None:
    for lead in range(observation.forecast_steps):
        _show(observation, part, lead, series[np.uintp(now + lead)])


def new_walks(forecast_steps: int, *envs: int) -> Floats32:
    """Where `observe` keeps the forecast errors' random walks: one for the outdoor air, one for the sun."""
    return aligned_zeros((*envs, 2, forecast_steps + WALK_STEPS), np.float32)


@inner_kernel
def _draw_walks(walks: Floats32, books: Record) -> None:
    """From the present on. They are small whole numbers, so a difference is the same wherever they begin."""
    books.walks_end_clock = books.clock + WALK_STEPS
    outdoor = sun = 0.0
    for place in range(walks.shape[1]):
        outdoor += bell_count(books.noise_key, OUTDOOR, books.clock + place)
        sun += bell_count(books.noise_key, SUN, books.clock + place)
        walks[OUTDOOR_C, place], walks[SUN_W_M2, place] = outdoor, sun


@inner_kernel
def _show_erring_weather(observation: Seen, books: Record, walks: Floats32, weather: Floats32) -> None:
    """Errors are a random walk over the lead. Each stride belongs to a time, so forecasts agree."""
    if books.clock >= books.walks_end_clock:
        _draw_walks(walks, books)
    step, now = books.step, books.clock - books.walks_end_clock + WALK_STEPS
    stride = NOISE_PER_COUNT / math.sqrt(ERROR_LEAD_STEPS)
    stride_k, start = books.forecast_error_k * stride, np.float64(walks[OUTDOOR_C, now])
    for lead in range(observation.forecast_steps):
        error_k = stride_k * (walks[OUTDOOR_C, np.uintp(now + lead)] - start)
        _show_within(observation, SEEN_OUTDOOR, lead, weather[OUTDOOR_C, np.uintp(step + lead)] + error_k)
    sun_stride, start = books.forecast_error_sun * stride, np.float64(walks[SUN_W_M2, now])
    for lead in range(observation.forecast_steps):
        error = sun_stride * (walks[SUN_W_M2, np.uintp(now + lead)] - start)
        _show_within(observation, SEEN_SUN, lead, weather[SUN_W_M2, np.uintp(step + lead)] * (1 + error))


@inner_kernel
def _show_learned_load(observation: Seen, learned: Floats32, row: int) -> None:
    """The household's habits, less what its panels would make of the forecast sun, and the last surprise."""
    for lead in range(observation.forecast_steps):
        then = np.uintp(row + lead)
        panels_kw = learned[PANELS_KW_PER_W_M2, then] * seen(observation, SEEN_SUN, lead)
        _show(observation, SEEN_LOAD, lead, learned[USUAL_KW, then] - panels_kw)
    for lead in range(min(observation.forecast_steps, len(SURPRISE_LEFT))):
        load_kw = seen(observation, SEEN_LOAD, lead) + SURPRISE_LEFT[lead] * learned[SURPRISE_KW, row]
        _show_within(observation, SEEN_LOAD, lead, load_kw)


@inner_kernel
def _hide_unpublished_prices(observation: Seen, prices: Floats, step: int) -> None:
    """Such a price is shown as that of the same time on the last published day."""
    of_day = step % STEPS_PER_DAY
    published = STEPS_PER_DAY * (1 if of_day < PUBLICATION_STEP else 2) - of_day
    for lead in range(published, observation.forecast_steps):
        stand_in = step + published - STEPS_PER_DAY + (lead - published) % STEPS_PER_DAY
        _show(observation, SEEN_PRICE, lead, prices[OFFTAKE, stand_in])


def fixed_context(values: tuple[float, ...]) -> Floats:
    """The context's first entries, which hold for the whole episode, as the observation shows them."""
    centres, scales, lowest, highest = np.array([part[2:6] for part in CONTEXT[:FIXED_COUNT]]).T
    entries: Floats = (np.clip(values, lowest, highest) - centres) / scales
    return entries


@inner_kernel
def _show_context(entries: Floats32, books: Record, injection_eur_per_kwh: float) -> None:
    for part in range(FIXED_COUNT):
        entries[part] = books.fixed_context[part]
    outside_steps = books.week_outside_steps if books.is_weekly else books.outside_steps
    entries[INJECTION_PRICE] = injection_eur_per_kwh / CONTEXT_SCALES[INJECTION_PRICE]
    entries[OUTSIDE_USED] = min(outside_steps / books.allowed_outside_steps, MOST_USED)
    entries[PMV_MAX_USED] = min(books.pmv_max / books.widest_pmv_limit, MOST_USED)
    entries[STARTS_USED] = min(books.starts / books.allowed_starts, MOST_USED)
    entries[EPISODE_LEFT] = (books.end_clock - books.clock) / (books.end_clock - books.first_clock)


@inner_kernel
def _sensed_c(books: Record) -> float:
    sensed_c: float = books.temperature_c
    if books.sensor_noise_k > 0:
        sensed_c += books.sensor_noise_k * bell_noise(books.noise_key, SENSOR, books.clock)
    return sensed_c


@inner_kernel
def remember(books: Record) -> None:
    """Before a step, add what was last shown to the running means."""
    books.recent_c += (_sensed_c(books) - books.recent_c) / ROOM_LAG_STEPS
    books.recent_speed += (books.modulation - books.recent_speed) / SPEED_LAG_STEPS


@inner_kernel
def _derived(observation: Seen, books: Record, car: Record) -> tuple[float, float, float, float, float]:
    """The parts from `ABOVE_COMFORT` to `CAR_NEED_SHARE`. They follow from what has been shown."""
    room_c, low_c = seen(observation, SEEN_TEMPERATURE, 0), seen_context(observation, LOW_C)
    cold_share = (low_c - seen(observation, SEEN_OUTDOOR, 0)) / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C)
    heat_share = cold_share * seen_context(observation, DESIGN_KW) / seen_context(observation, RATED_KW)
    car_share = car.need_kwh / (car.charger_kw * car.stated_steps * STEP_H) if car.stated_steps > 0 else 0.0
    return (
        min(max(room_c - low_c, ABOVE_COMFORT_RANGE_K[0]), ABOVE_COMFORT_RANGE_K[1]),
        min(max(room_c - books.recent_c, -MOST_RISE_K), MOST_RISE_K),
        books.recent_speed,
        min(max(heat_share, 0.0), MOST_NEEDED),
        min(car_share, MOST_NEEDED),
    )


@inner_kernel
def _show_devices(observation: Seen, entries: Floats32, books: Record, devices: Devices) -> None:
    tank, car, battery = devices.tank[0], devices.car[0], devices.battery[0]
    values = (
        tank.litres, tank.layers_c[tanks.LAYERS - 1], tank.layers_c[tanks.SENSOR], tank.layers_c[0],
        float(tank.is_heating), min(books.cold_kwh / max(books.allowed_cold_kwh, 1e-9), MOST_USED),
        car.charger_kw, car.lowest_kw, car.stated_steps * STEP_H, car.need_kwh,
        min(books.missing_kwh / max(books.allowed_missing_kwh, 1e-9), MOST_USED),
        battery.capacity_kwh, battery.power_kw, battery.stored_kwh,
        books.meter_kw, books.heat_pump_kw, books.car_kw, books.battery_kw,
        *_derived(observation, books, car),
    )  # fmt: skip
    for part in range(USUAL_DRAWS):
        entries[part] = (values[part] - DEVICE_CENTRES[part]) * (1 / DEVICE_SCALES[part])
    hour = (books.clock - books.first_clock) * 24 // STEPS_PER_DAY
    for kind in range(len(devices.usual)):
        start, factor = USUAL_DRAWS + kind * USUAL_HOURS, 1 / DEVICE_SCALES[USUAL_DRAWS + kind]
        for lead in range(USUAL_HOURS):
            entries[np.uintp(start + lead)] = devices.usual[kind, np.uintp(hour + lead)] * factor


@inner_kernel
def observe(
    observation: Seen, books: Record, walks: Floats32, tables: Tables, devices: Devices | None
) -> None:
    """Write what an agent sees before the coming step."""
    step = np.uintp(books.step)
    _show_within(observation, SEEN_TEMPERATURE, 0, _sensed_c(books))
    _show(observation, SEEN_ACTION, 0, books.modulation)
    _show(observation, SEEN_PEAK, 0, 0.0 if tables.calendar[step, MONTH_LEFT] == 1 else books.peak_kw)
    _show(observation, SEEN_CAPACITY_RATE, 0, books.capacity_eur_per_kw)
    _show(observation, SEEN_MINIMUM_PEAK, 0, books.minimum_peak_kw)
    for column in range(SCALAR_COUNT - SEEN_DAY_SIN):
        observation.entries[SEEN_DAY_SIN + column] = tables.calendar[step, column]

    if books.forecast_error_k > 0 or books.forecast_error_sun > 0:
        _show_erring_weather(observation, books, walks, tables.weather)
    else:
        _show_ahead(observation, SEEN_OUTDOOR, tables.weather[OUTDOOR_C], books.step)
        _show_ahead(observation, SEEN_SUN, tables.weather[SUN_W_M2], books.step)
    _show_ahead(observation, SEEN_PRICE, tables.prices[OFFTAKE], books.step)
    if books.is_day_ahead:
        _hide_unpublished_prices(observation, tables.prices, books.step)
    _show_ahead(observation, SEEN_OCCUPIED, tables.occupancy, books.step)
    if books.learns_load:
        _show_learned_load(observation, tables.learned, books.clock - books.first_clock)
    else:
        _show_ahead(observation, SEEN_LOAD, tables.load_kw, books.step)

    if books.has_context:
        rest = observation.entries[_after_forecasts(observation, 0) :]
        _show_context(rest, books, tables.prices[INJECTION, step])
        if devices is not None:
            _show_devices(observation, rest[CONTEXT_COUNT:], books, devices)
