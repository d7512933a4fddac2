"""One step of a home as kernels. The env, the compiled loop of an agent and the vector env all run these."""

from typing import NamedTuple

import numpy as np

from ..buildings.twin.physics import AIR, EMITTER, MEAN_SUPPLY
from ..buildings.twin.stepping import Measured, rows_of_step, run_substeps
from ..core.arrays import Floats, Floats32, Record, Records
from ..core.calendar import STEP_S
from ..core.jit.compiled import inner_kernel, kernel
from ..devices.battery import follow_meter
from ..devices.car import charge_car, come_and_go
from ..devices.own_curve import OFFSET_REACH_K, own_speed
from ..devices.tank import SENSOR, draw_water, lose_heat
from .books import FIRST_DEVICE, NO_FLOWS, Flows, book, heating_kw, write_info
from .layout import DEVICE_ACTIONS, Seen
from .observation import observe, remember
from .score import deposits_eur, hold_back
from .tables import DRAW_KWH, HOT_CYCLE, OUTDOOR_C, STATED_STEPS, TRIP_KWH, Devices, Tables

TRACED = ("temperature_c", "modulation", "power_kw", "heat_kw")
TRACED_DEVICES = (
    "heating_kw", "hot_water_kw", "hot_water_heat_kw", "car_kw", "battery_kw", "tank_c", "battery_kwh",
)  # fmt: skip
FIRST_TRACED_DEVICE = len(TRACED)
LOOK_ONLY = -1.0  # as a command, it books no step. A kernel of its own would take a second to compile.

WATER_SET_POINT, WATER_SPEED, CAR_SHARE, CHARGE_BELOW, DISCHARGE_ABOVE, SPARED_CAR = range(1, 7)
ACTION_CENTRES, ACTION_SCALES = np.array([(0, 1), *(part[2:4] for part in DEVICE_ACTIONS)]).T.copy()

# Assumed: over the last K of the comfort band, people lower the blinds and, if they are home, open windows.
AIRING_RANGE_K, BLINDS_SHADE, WINDOWS_W_K = 1.0, 0.6, 400.0


class TwinRun(NamedTuple):
    """The arrays of a running env. A kernel that steps them is stepping that env."""

    state: Records
    physics: Records
    boundary: Floats32
    books: Records
    trace: Floats
    info: Floats
    observation: Seen
    walks: Floats32
    tables: Tables
    devices: Devices | None
    """Where it is None, the code for the devices is not even compiled."""


@inner_kernel
def _air_rooms(state: Record, books: Record, outdoor_c: float, occupied: float) -> None:
    opening = min(max((books.temperature_c - books.airing_above_c) / AIRING_RANGE_K, 0.0), 1.0)
    state.shade = BLINDS_SHADE * opening
    warmer_k = max(state.temperatures_c[AIR] - outdoor_c, 0.0)
    state.temperatures_c[AIR] -= books.airing_share * opening * occupied * warmer_k


@inner_kernel
def _lever(devices: Devices, entry: int) -> float:
    """An entry of the action in physical units."""
    value: float = ACTION_CENTRES[entry] + ACTION_SCALES[entry] * devices.action[entry]
    return value


@inner_kernel
def _use_tank(devices: Devices, row: int) -> float:
    """Set the tank for a step, and take its draws and its loss. Returns the kWh that came too cold."""
    tank = devices.tank[0]
    if tank.litres == 0:
        return 0.0
    tank.wanted_c, tank.speed = _lever(devices, WATER_SET_POINT), _lever(devices, WATER_SPEED)
    tank.is_in_cycle |= devices.events[row, HOT_CYCLE] > 0
    lose_heat(tank, STEP_S)
    return draw_water(tank, devices.events[row, DRAW_KWH])[1]


@inner_kernel
def _use_car_and_battery(devices: Devices, row: int, others_kw: float, cold_kwh: float) -> Flows:
    """The battery comes last, since it follows the meter."""
    car, events = devices.car[0], devices.events
    car_kw = charge_car(car, _lever(devices, CAR_SHARE))
    missing_kwh = come_and_go(car, events[row + 1, STATED_STEPS], events[row + 1, TRIP_KWH])
    discharge_above_kw = _lever(devices, DISCHARGE_ABOVE) + _lever(devices, SPARED_CAR) * car_kw
    battery_kw, wear_eur = follow_meter(
        devices.battery[0], others_kw + car_kw, _lever(devices, CHARGE_BELOW), discharge_above_kw
    )
    return Flows(car_kw, battery_kw, wear_eur, cold_kwh, missing_kwh)


@inner_kernel
def simulate_step(run: TwinRun, devices: Devices | None, command: float) -> tuple[float, Measured]:
    """Move the home on by a step, and book it. Returns the reward, and what the building measured.

    `command` is entry 0 of the action, and `devices` holds the others.
    """
    state, physics, books, tables = run.state[0], run.physics[0], run.books[0], run.tables
    step, modulation = np.uintp(books.step), command
    occupied, rows = tables.occupancy[step], run.boundary[rows_of_step(books.step)]
    if books.speed_per_flow_k > 0:
        # A resting unit goes on circulating, so it senses the emitter and not its own still water.
        flow_c = state.temperatures_c[MEAN_SUPPLY if state.running else EMITTER]
        modulation = own_speed(
            books, OFFSET_REACH_K * (2 * command - 1), tables.weather[OUTDOOR_C, step], flow_c
        )
    if devices is not None:
        remember(books)
        before_eur, own_peak_kw = deposits_eur(books, state, physics, devices), books.unheated_billed_kw
    if books.airing_share > 0:
        _air_rooms(state, books, tables.weather[OUTDOOR_C, step], occupied)
    if devices is None:
        measured, flows = run_substeps(state, physics, rows, occupied, modulation, None), NO_FLOWS
    else:
        row = books.clock - books.first_clock
        cold_kwh = _use_tank(devices, row)
        measured = run_substeps(state, physics, rows, occupied, modulation, devices.tank[0])
        rooms_kw = heating_kw(books, measured)
        flows = _use_car_and_battery(
            devices, row, rooms_kw + measured.water_kw + tables.load_kw[step], cold_kwh
        )
        write_info(run.info, FIRST_DEVICE, (rooms_kw, measured.water_kw, flows.car_kw, flows.battery_kw))
    reward = book(books, tables, run.info, modulation, measured, flows)
    if devices is not None:
        deposited_eur = deposits_eur(books, state, physics, devices) - before_eur
        reward += books.rewards_score * hold_back(books, deposited_eur, own_peak_kw)
    return reward, measured


@inner_kernel
def _trace(trace: Floats, books: Record, measured: Measured, devices: Devices | None) -> None:
    row = trace[np.uintp(books.clock - books.first_clock - 1)]
    write_info(row, 0, (measured.temperature_c, books.modulation, books.meter_kw, measured.heat_kw))
    if devices is not None:
        write_info(row, FIRST_TRACED_DEVICE, (
            heating_kw(books, measured), measured.water_kw, measured.water_heat_kw, books.car_kw,
            books.battery_kw, devices.tank[0].layers_c[SENSOR], devices.battery[0].stored_kwh,
        ))  # fmt: skip


@kernel
def step_twin(run: TwinRun, command: float) -> float:
    """Simulate and trace one step, and write the next observation. The caller stops at the episode's end."""
    reward = 0.0
    if command != LOOK_ONLY:
        reward, measured = simulate_step(run, run.devices, command)
        _trace(run.trace, run.books[0], measured, run.devices)
    observe(run.observation, run.books[0], run.walks, run.tables, run.devices)
    return reward


@kernel
def step_measured(run: TwinRun, modulation: float, readings: tuple[float, float, float]) -> float:
    """`step_twin` for a house on a server, which reads out its temperature and two powers, but no heat."""
    reward = 0.0
    if modulation != LOOK_ONLY:
        measured = Measured(readings[0], readings[1], readings[2], np.nan, 0.0, 0.0, 0)
        reward = book(run.books[0], run.tables, run.info, modulation, measured, NO_FLOWS)
        _trace(run.trace, run.books[0], measured, None)
    observe(run.observation, run.books[0], run.walks, run.tables, None)
    return reward
