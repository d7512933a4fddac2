"""The moves that a sweep tries for each device. The other devices keep the known schedule's actions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....envs.buildings.house import DESIGN_INDOOR_C, House
from ....envs.buildings.twin.physics import AIR, capacities_kwh_k, discretise, temperature_names
from ....envs.core.arrays import Floats
from ....envs.devices.battery import THRESHOLD_REACH_KW, Battery
from ....envs.devices.car import Car
from ....envs.devices.tank import COLD_C, HOT_CYCLE_C, WATER_KWH_PER_LITRE_K, Tank
from ....envs.simulation import step as lever
from ..month import store_weights
from ..search import TOP_PERCENT, Grid, speed_moves
from .schedules import PARTS, rounded
from .sweep import BATTERY, CAR, ROOMS, TANK, Choices

SPEED = 0
WATER_LOSS_PER_K = 0.01  # heat in the water is worth the less, the hotter the emitters need it
TANK_REACH_K, TANK_LEVELS, TANK_SPEEDS = 40.0, 48, (0.0, 0.45, 0.8)
MAKING_UP, MAKING_UP_STEPS = 1.15, 32  # rooms that waited for the tank catch up nearby, at a higher speed
CAR_REACH_KWH, CAR_LEVELS = 16.0, 48
BATTERY_LEVELS, GENTLE_SHARE = 40, 0.4


class Known(NamedTuple):
    """A schedule, and what its replay did at each step."""

    actions: Floats
    pmv_sizes: Floats
    """0 while nobody is home."""
    modulation: Floats
    meter_kw: Floats
    heating_kw: Floats
    hot_water_kw: Floats
    car_kw: Floats
    battery_kw: Floats

    def others_kw(self, own_kw: Floats) -> Floats:
        """The meter without a device. A battery that charges would give way to it."""
        return self.meter_kw - own_kw - np.maximum(self.battery_kw, 0.0)

    def moves(self, entries: Sequence[int], options: Sequence[Sequence[Any]]) -> Floats:
        """These actions, and then the same with each option, in physical units, in these entries."""
        moves = np.repeat(self.actions[:, None], 1 + len(options), axis=1)
        for move, option in enumerate(options, start=1):
            for entry, value in zip(entries, option, strict=True):
                moves[:, move, entry] = (value - lever.ACTION_CENTRES[entry]) / lever.ACTION_SCALES[entry]
        return rounded(moves)


def for_rooms(house: House, known: Known, top_kw: float, grid: Grid) -> Choices:
    """The speeds of the search for the heating alone, and each of them slowed to stay under `top_kw`."""
    pump, percents = house.heat_pump, np.rint(100 * known.actions[:, SPEED]).astype(np.int64)
    speeds = speed_moves(percents, grid, min(round(100 * pump.lowest_speed), TOP_PERCENT)).T / 100
    speeds = np.repeat(speeds, grid.block_steps, axis=1)
    ran, options = np.flatnonzero(known.modulation), [*speeds, *[1.0] * (not grid.spread)]
    if len(ran):
        full_kw = np.interp(np.arange(len(percents)), ran, known.heating_kw[ran] / known.modulation[ran])
        spare_kw = top_kw - known.others_kw(known.heating_kw + known.hot_water_kw)
        fitting = np.floor(100 * spare_kw / full_kw) / 100
        options += [*np.minimum([known.actions[:, SPEED], *speeds], fitting * (fitting >= pump.lowest_speed))]
    moves = known.moves([SPEED], [(speed,) for speed in options])
    # A compressor that is running heats the tank without a lag, and the tank's schedule counts on that heat.
    before_tank = np.append(np.diff(1 * (known.hot_water_kw > 0)) > 0, False) & (known.meter_kw <= top_kw)
    switches = (moves[:, :, SPEED] > 0) != (moves[:, :1, SPEED] > 0)
    moves = np.where((switches & before_tank[:, None])[:, :, None], moves[:, :1], moves)
    water_worth = 1 - WATER_LOSS_PER_K * (house.emitter.design_flow_c - DESIGN_INDOOR_C)
    weights = store_weights(discretise(house)[0]["from_nodes"][1], temperature_names(house), water_worth)
    heat_kwh_k = weights / weights[AIR] * capacities_kwh_k(house)[AIR]
    return Choices(
        ROOMS,
        moves,
        grid.block_steps,
        grid.reach_k * heat_kwh_k.sum(),
        grid.level_count,
        heat_kwh_k,
    )


def for_tank(tank: Tank, known: Known, lowest_speed: float, paid_eur_per_kwh: Floats) -> Choices:
    """Its lowest set point stops the heating, and its highest starts it."""
    heating = [(HOT_CYCLE_C, speed * (speed > lowest_speed)) for speed in TANK_SPEEDS]
    moves = known.moves([lever.WATER_SET_POINT, lever.WATER_SPEED], [(COLD_C, 0.0), *heating])
    reach_kwh = TANK_REACH_K * tank.litres * WATER_KWH_PER_LITRE_K
    nearby = np.maximum(paid_eur_per_kwh, uniform_filter1d(paid_eur_per_kwh, MAKING_UP_STEPS))
    return Choices(TANK, moves, 1, reach_kwh, TANK_LEVELS, rooms_eur_per_kwh=MAKING_UP * nearby)


def for_car(car: Car, known: Known, cap_kw: float, top_kw: float, battery_kw: float, reach: float) -> Choices:
    """Nothing, the least, the most, the spare sun, and what fits under the cap, also with the battery."""
    idle_kw = known.meter_kw - known.car_kw - known.battery_kw
    fitting_kw = cap_kw - idle_kw, cap_kw - idle_kw + battery_kw, top_kw - known.others_kw(known.car_kw)
    shares = [
        np.floor(PARTS * kw / car.charger_kw) / PARTS * (kw >= car.lowest_kw)
        for kw in (0.0, car.lowest_kw, car.charger_kw, -idle_kw, *fitting_kw)
    ]
    moves = known.moves([lever.CAR_SHARE], [(share,) for share in shares])
    return Choices(CAR, moves, 1, reach * CAR_REACH_KWH, CAR_LEVELS)


def for_battery(battery: Battery, known: Known, cap_kw: float, top_kw: float, reach: float) -> Choices:
    """Pairs of thresholds. Most hold the meter at zero or at the cap, whatever the other devices do later."""
    never_kw, idle_kw = THRESHOLD_REACH_KW, known.meter_kw - known.battery_kw
    gently_kw = np.minimum(np.round(idle_kw + GENTLE_SHARE * battery.power_kw), cap_kw)
    options = [
        (0.0, 0.0), (0.0, cap_kw), (-never_kw, cap_kw), (-never_kw, top_kw), (-never_kw, never_kw),
        (cap_kw, cap_kw), (top_kw, top_kw), (gently_kw, cap_kw),
    ]  # fmt: skip
    moves = known.moves([lever.CHARGE_BELOW, lever.DISCHARGE_ABOVE], options)
    return Choices(BATTERY, moves, 1, reach * battery.capacity_kwh, BATTERY_LEVELS)
