"""A stratified hot-water tank that the heat pump heats, and the household's draws from it."""

from dataclasses import dataclass, fields

import numpy as np

from ..core.arrays import Flags, Floats, Integers, Record, Records, filled_record, record_type
from ..core.calendar import DAYS_PER_YEAR, STEPS_PER_DAY, hour_of, step_times_s, weekday_of
from ..core.checks import Checked, within
from ..core.jit.compiled import inner_kernel
from .heat_pump import capacity_w, cop, delivered_w

WATER_KWH_PER_LITRE_K = 4186 / 3.6e6
COLD_C, USABLE_C, HOT_CYCLE_C, CUPBOARD_C = 10.0, 40.0, 60.0, 16.0
# All assumed. The layers are counted from the bottom, and the coil lies in the lowest ones.
LAYERS, SENSOR, COIL_LAYERS = 6, 2, 3
COIL_W_M2K, LEAST_APPROACH_K = 400.0, 5.0
LUKEWARM_K = 3.0  # this far below `USABLE_C`, all of a draw counts as cold
HOT_CYCLE_STEP_OF_WEEK = 6 * STEPS_PER_DAY + 14 * 4  # Sunday at 14:00
REACHED_K = 0.01
INSTALLED_SPEED = 0.56  # 75 % of the badge output, which is 1 / 1.33 of the most that a unit gives
OFF, COMPRESSOR, IMMERSION = range(3)

# OpenDHW's four kinds of draw (short, medium, shower and bath): litres warmed by 35 K, and share of volume.
DRAW_KWH = np.array([1, 6, 40, 140]) * 35 * WATER_KWH_PER_LITRE_K
DRAW_SHARES = np.array([0.14, 0.36, 0.40, 0.10])
# Its weights until each hour of a workday. On days off, the morning's peak is from 07:00 to 09:00.
_UNTIL_H = np.array([[6.5, 7.5, 12, 13, 18, 22, 24], [7, 9, 12, 13, 18, 22, 24]])
_WEIGHTS = np.array([0.01, 0.5, 0.06, 0.16, 0.06, 0.2, 0.01])
WINTER_EXCESS = 0.1


@dataclass(frozen=True, kw_only=True)
class Tank(Checked):
    """A hot-water tank with a coil, and what the household draws from it.

    Its arguments are the fields below, whose names carry their units. Cold water enters at 10 C, and is
    mixed to 40 C at the tap.
    """

    litres: float = within(50, 1000, default=250.0)
    set_point_c: float = within(USABLE_C, HOT_CYCLE_C, default=48.0)
    """As installed. The water is this warm at the start of an episode."""
    hysteresis_k: float = within(1, 15, default=7.0)
    """Heating begins when the sensor, just below the middle, is this far under the set point."""
    loss_w_k: float = within(0, 10, default=1.8)
    coil_m2: float = within(0.5, 10, default=3.0)
    cop_share: float = within(0.3, 1, default=0.86)
    """The COP for hot water, as a share of that for the rooms at the same temperatures."""
    hot_cycle: bool = False
    """Whether the tank heats itself to 60 C each Sunday at 14:00, against legionella."""
    immersion_kw: float = within(0.5, 9, default=2.0)
    """An electric heater, which finishes a hot cycle, and takes over when the compressor cannot run."""
    daily_kwh: float = within(0, 40, default=4.5)
    """The heat in an average day's draws."""
    cold_share: float = within(0, 1, default=0.05)
    """The limit: so much of an episode's average draws may come too cold."""


TANK = record_type(
    *((entry.name, float) for entry in fields(Tank)),
    ("layers_c", float, (LAYERS,)),
    ("layer_kwh_k", float),
    ("wanted_c", float),
    ("speed", float),
    ("is_heating", int),
    ("is_in_cycle", int),
)


def tank_record(tank: Tank | None) -> Records:
    """A full tank. One that is absent has no litres."""
    if tank is None:
        return filled_record(TANK, {})
    layer_kwh_k = tank.litres / LAYERS * WATER_KWH_PER_LITRE_K
    return filled_record(TANK, vars(tank) | {"layers_c": tank.set_point_c, "layer_kwh_k": layer_kwh_k})


def random_draws_kwh(tank: Tank, steps: Integers, occupied: Flags, rng: np.random.RandomState) -> Floats:
    """The heat that is asked for in these steps of the year. People draw only while they are home."""
    time_s = step_times_s()[steps]
    hours, is_day_off = hour_of(time_s), weekday_of(time_s) >= 5
    spans = np.where(is_day_off, *(np.searchsorted(until, hours, side="right") for until in _UNTIL_H[::-1]))
    weights = _WEIGHTS[spans] * occupied
    season = 1 + WINTER_EXCESS * np.cos(2 * np.pi * (steps / STEPS_PER_DAY - 14) / DAYS_PER_YEAR)
    mean_kwh = tank.daily_kwh / STEPS_PER_DAY * season * weights / weights.mean()
    draws_kwh: Floats = rng.poisson(np.outer(mean_kwh, DRAW_SHARES / DRAW_KWH)) @ DRAW_KWH
    return draws_kwh.round(6)


@inner_kernel
def draw_water(tank: Record, wanted_kwh: float) -> tuple[float, float]:
    """Returns the heat that the taps got, and how much of `wanted_kwh` came too cold."""
    layers_c, given_kwh, cold_kwh = tank.layers_c, 0.0, 0.0
    while wanted_kwh > 1e-12:
        top_c = layers_c[LAYERS - 1]
        # Hotter water is mixed with cold, so less of it is needed. Colder water flows at the full rate.
        layer_serves_kwh = tank.layer_kwh_k * (max(top_c, USABLE_C) - COLD_C)
        share = min(wanted_kwh / layer_serves_kwh, 1.0)
        given_kwh += share * tank.layer_kwh_k * (top_c - COLD_C)
        cold_kwh += share * layer_serves_kwh * min(max(USABLE_C - top_c, 0.0) / LUKEWARM_K, 1.0)
        wanted_kwh -= share * layer_serves_kwh
        below_c = COLD_C
        for layer in range(LAYERS):  # all the water moves up by that share of a layer
            below_c, layers_c[layer] = layers_c[layer], layers_c[layer] + share * (below_c - layers_c[layer])
    return given_kwh, cold_kwh


@inner_kernel
def lose_heat(tank: Record, duration_s: float) -> None:
    share = tank.loss_w_k / LAYERS * duration_s / (3.6e6 * tank.layer_kwh_k)
    for layer in range(LAYERS):
        tank.layers_c[layer] -= share * (tank.layers_c[layer] - CUPBOARD_C)


@inner_kernel
def _stop_c(tank: Record, pump: Record, source: int) -> float:
    """Where this source stops. The compressor's water must stay hotter than the tank's."""
    hottest_c: float = pump.hottest_flow_c - LEAST_APPROACH_K
    if tank.is_in_cycle:
        return min(HOT_CYCLE_C, hottest_c) if source == COMPRESSOR else HOT_CYCLE_C
    return min(float(tank.wanted_c), hottest_c)


@inner_kernel
def choose_source(tank: Record, pump: Record, outdoor_c: float) -> int:
    """The tank's own thermostat: what heats it in the coming sub-step."""
    if tank.litres == 0:
        return OFF
    sensed_c = tank.layers_c[SENSOR] + REACHED_K
    if tank.is_in_cycle and sensed_c >= HOT_CYCLE_C:
        tank.is_in_cycle = False
    hysteresis_k = 0.0 if tank.is_heating or tank.is_in_cycle else tank.hysteresis_k
    tank.is_heating = sensed_c < _stop_c(tank, pump, IMMERSION) - hysteresis_k
    if not tank.is_heating:
        return OFF
    can_run = sensed_c < _stop_c(tank, pump, COMPRESSOR) and capacity_w(pump, outdoor_c, sensed_c) > 0
    return COMPRESSOR if can_run else IMMERSION


@inner_kernel
def heat_tank(
    tank: Record, pump: Record, source: int, outdoor_c: float, frost: float, running_s: float
) -> tuple[float, float]:
    """Heat for one sub-step, or until the water is warm. Returns the mean W of power and of heat."""
    if source == OFF:
        return 0.0, 0.0
    power_w = heat_w = 1000 * tank.immersion_kw
    stop_c, coil_c, lacking_kwh = _stop_c(tank, pump, source), 0.0, 0.0
    for layer in range(LAYERS):
        coil_c += tank.layers_c[layer] / COIL_LAYERS if layer < COIL_LAYERS else 0.0
        lacking_kwh += tank.layer_kwh_k * max(stop_c - tank.layers_c[layer], 0.0)
    if source == COMPRESSOR:
        speed, coil_w_k = max(tank.speed, pump.lowest_speed), COIL_W_M2K * tank.coil_m2
        made_w = min(speed * capacity_w(pump, outdoor_c, coil_c), (pump.hottest_flow_c - coil_c) * coil_w_k)
        ratio = max(tank.cop_share * cop(pump, speed, outdoor_c, coil_c + made_w / coil_w_k), 1.0)
        power_w, heat_w = made_w / ratio + pump.pump_w, delivered_w(pump, made_w, running_s, frost)
    heat_kwh, share = heat_w * pump.substep_s / 3.6e6, 1.0
    if heat_kwh > lacking_kwh:
        share = lacking_kwh / heat_kwh
        tank.is_heating = False
    _warm_from_below(tank, share * heat_kwh)
    return share * power_w, share * heat_w


@inner_kernel
def _warm_from_below(tank: Record, heat_kwh: float) -> None:
    """Warmed water rises, and mixes with each layer above it that is colder."""
    layers_c, count = tank.layers_c, 1
    total_c = layers_c[0] + heat_kwh / tank.layer_kwh_k
    while count < LAYERS and total_c > count * layers_c[count]:
        total_c, count = total_c + layers_c[count], count + 1
    for layer in range(count):
        layers_c[layer] = total_c / count
