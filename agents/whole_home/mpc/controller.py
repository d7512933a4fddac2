"""The agent `whole-home-mpc`."""

import math
from dataclasses import KW_ONLY, astuple, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....envs.buildings.house import DESIGN_INDOOR_C
from ....envs.core.arrays import Floats, Floats32, filled_record, record_type
from ....envs.core.calendar import STEPS_PER_DAY
from ....envs.core.errors import InputError
from ....envs.core.jit.compiled import kernel
from ....envs.core.text import FilePath
from ....envs.devices.battery import battery_record
from ....envs.devices.car import car_record
from ....envs.devices.tank import tank_record
from ....envs.homes.site import Site
from ....envs.simulation.layout import DEVICE_COUNT, Seen
from ....envs.simulation.observation import SEEN_DAY_COS, SEEN_DAY_SIN, SEEN_OUTDOOR, SEEN_TEMPERATURE, seen
from ...built_in import decides_with
from ...coasting import TRUSTED_STEPS
from ...identification.commissioning import modes_of
from ...identification.model import Draw, Model
from ...identification.modes import draw_of
from ...installation import WINTER_CAPACITY
from ...mpc.base import MODEL, Mpc
from ...mpc.estimator import HEAT, Estimator, new_estimator
from ...mpc.home_tariff.controller import DRIFT_K, SLOWEST
from ...mpc.home_tariff.forecast import LOAD, STEPS_PER_WEEK, new_forecast
from ...mpc.home_tariff.offers import mean
from ...mpc.home_tariff.pump import Pump
from ...parameters import like, number, with_parameters
from ...reading import TOP_SPEED
from ...solvers.simplex import new_programme
from ..controllers import SteersDevices
from .beliefs import MEMORY_FIELDS, State, take_in
from .blocks import BLOCK_STEPS, BLOCKS, COLUMNS, PLAN_STEPS, ROWS
from .plan import make_plan
from .steering import adopt_plan, plan_safely, steer

IDLE_LIFT_K = 28.0  # from freezing air to water as warm as the rooms, with both heat exchangers


@kernel
def _decide(state: State, observation: Seen) -> float:
    own = state.own[0]
    if take_in(state, own, observation) or own.plan_steps_left == 0:
        angle = math.atan2(seen(observation, SEEN_DAY_SIN, 0), seen(observation, SEEN_DAY_COS, 0))
        own.plan_steps_left = PLAN_STEPS - round(angle / (2 * math.pi) * STEPS_PER_DAY) % PLAN_STEPS
        if not make_plan(state, own, observation):
            own.failed_solves += 1
            plan_safely(state, own, observation)
        own.planned_load_kw = mean(state.forecast.ahead[LOAD], 0, state.ends[1])
        adopt_plan(state, own, observation)
    speed = steer(state, own, observation)
    own.step, own.plan_steps_left = own.step + 1, own.plan_steps_left - 1
    return speed


def _bent(draw: Draw, site: Site) -> Draw:
    """Where the water grew too hot for the pump in the experiment, the fit misses what haste costs."""
    flow_k = (site.design_flow_c - DESIGN_INDOOR_C) * WINTER_CAPACITY * site.rated_kw / site.design_heat_kw
    half_kw = draw.kw + (draw.kw_per_heat + draw.kw_per_recent_heat) / 2
    lacking_kw = half_kw * flow_k / (IDLE_LIFT_K + flow_k / 2) - draw.kw_per_heat - draw.kw_per_recent_heat
    lacking_kw = max(lacking_kw, 0.0)
    return replace(draw, kw=draw.kw - lacking_kw / 2, kw_per_recent_heat=draw.kw_per_recent_heat + lacking_kw)


def _warming_k(estimator: Estimator) -> Floats:
    left = np.cumprod([np.ones_like(estimator.poles), *[estimator.poles] * sum(BLOCK_STEPS)], axis=0)
    warming_k: Floats = ((1 - left) * estimator.steady_k[HEAT]).sum(axis=1)
    return warming_k


@decides_with(_decide)
@with_parameters
class WholeHomeMPC(SteersDevices, Mpc):
    """Every hour, plans rooms, tank, car and battery together for the least bill under the month's peak.

    The defaults are one setting for all homes, which the study `whole_home_settings` found on development
    homes. Past days stand in for what lies beyond the env's forecasts, so those may be of any length.
    """

    # fmt: off
    _: KW_ONLY
    margin_k: float = number(-0.0246, -10, 10, box=(-0.25, 0.35),
        help="The rooms' aim while people are home, in K above the lower end of the comfort band.")
    spread_k: float = number(0.247, 0, 10, box=(0.0, 0.4),
        help="How far it expects the rooms to stray from the plan.")
    cold_price: float = number(1.52, 0, box=(0.35, 4.0, "log"),
        help="The price of cold. At 1, the rooms lie below the aim for the share of the time that may lie "
             "outside the band.")
    reserve_share: float = number(0.0951, 0, 1, box=(0.0, 0.4),
        help="The share of that allowance which it keeps for surprises.")
    floor_margin_k: float = number(0.338, -10, 10, box=(0.0, 0.6),
        help="When only that reserve is left, it holds the rooms this far above the band's lower end.")
    depth_k_per_h: float = number(0.0504, 0, box=(0.012, 0.13, "log"),
        help="They may be this much colder for each hour of the allowance that is in hand.")
    speed_weight: float = number(0.993, 0, box=(0.7, 1.7),
        help="Multiplies the efficiency that the model loses at higher speeds.")
    storage_value: float = number(0.746, 0, 2, box=(0.5, 1.2),
        help="What heat left after the horizon is worth, as a share of the cost of making it then.")
    reserve_kw: float = number(2.64, 0, box=(2.0, 5.2),
        help="How far the household may exceed a forecast of 1 kW. It grows with the forecast's root.")
    peak_risk: float = number(0.00777, 0, box=(0.003, 0.075, "log"),
        help="Each kWh within that reserve costs this share of the capacity rate, and more near the cap.")
    pause_share: float = number(0.829, 0, box=(0.2, 1.2),
        help="The compressor pauses to keep this share of the reserve.")
    free_peak_kw: float = number(3.54, 0, box=(2.0, 5.0),
        help="The month's peak that it expects of the household alone.")
    car_peak_kw: float = number(0.8, 0, box=(0.0, 1.6),
        help="What a car adds to that at least.")
    car_peak_per_h: float = number(0.234, 0, box=(0.0, 0.4),
        help="The kW that it expects the car to need once a month, for each kWh of its usual session.")
    battery_share: float = number(0.648, 0, box=(0.3, 1.1),
        help="The share of the battery's power by which it expects a lower peak.")
    peak_spread: float = number(0.178, 0.01, 10, box=(0.06, 0.4, "log"),
        help="How uncertain the expected peak is, as a share of it.")
    battery_reserve_h: float = number(0.871, 0, box=(0.3, 1.3),
        help="The battery keeps the charge to meet the household's reserve for this long.")
    battery_reserve_eur: float = number(0.0365, 0, box=(0.004, 0.1, "log"),
        help="The price of each kWh that it lacks of that, for an hour.")
    water_c: float = number(44.9, 41, 54, box=(41.5, 46.0),
        help="The tank is heated to this at least, and further when that pays.")
    overheating_per_h: float = number(0.0341, 0, box=(0.009, 0.1, "log"),
        help="Each hour of keeping heat above that costs this share of making it.")
    water_kw: float = number(3.67, 0, box=(1.5, 4.5),
        help="The heat with which it fills the tank, if the rooms and the taps can wait.")
    water_step_k: float = number(8.82, 0, box=(4.0, 16.0),
        help="It is heated only if that warms its water by this much, or if the taps would run cold.")
    cold_water_eur: float = number(0.052, 0, box=(0.016, 0.4, "log"),
        help="The price of a kWh that comes cold. It rises as the allowance is used.")
    car_daring: float = number(0.886, 0, 1, box=(0.3, 1.0),
        help="The share of the allowance for missing charge that it stakes on a driver who leaves on time.")
    model: FilePath | Model | None = like(MODEL)
    # fmt: on

    def _start(self) -> None:
        given, model, site = self._settings, self._choose_model(), self._site
        modes, draw = modes_of(model), _bent(draw_of(model), site)
        if sum(modes.heat) <= 0 or draw.kw <= 0:
            raise InputError("In this model, heating gives no warmth or takes no power. Identify another.")
        slowest, estimator = max(site.lowest_speed, SLOWEST), new_estimator(modes, DRIFT_K)
        values = {name: getattr(given, name) for name in WholeHomeMPC.box} | dict.fromkeys(MEMORY_FIELDS, 0.0)
        values |= {
            "low_c": site.comfort_band_c[0],
            "high_c": site.comfort_band_c[1],
            "lowest_c": site.widest_band_c[0],
            "outside_share": site.outside_share,
            "rated_kw": site.rated_kw,
            "top_speed": max(TOP_SPEED, slowest),
            "draw_scale": 1.0,
            "room_c": site.comfort_band_c[0],
        }
        self._action, self._unread_steps, self._blind_steps = site.as_installed(), 0, 0
        self._state = State(
            filled_record(record_type(*((name, float) for name in values)), values),
            Pump(*map(float, (*astuple(draw), model.heat.per_k if model.heat else 0, slowest))),
            tank_record(site.tank),
            car_record(site.car, 0),
            battery_record(site.battery),
            estimator,
            new_forecast(sum(BLOCK_STEPS)),
            np.zeros(STEPS_PER_WEEK),
            np.zeros(BLOCKS + 1, np.int64),
            _warming_k(estimator),
            np.zeros(sum(BLOCK_STEPS) + 1),
            new_programme(COLUMNS, ROWS),
            self._action,
        )

    def _checked(self, observation: ArrayLike) -> Floats32:
        entries = super()._checked(observation)
        self._unread_steps = 0 if np.isfinite(entries[-DEVICE_COUNT:]).all() else self._unread_steps + 1
        self._blind_steps = 0 if np.isfinite(entries[SEEN_TEMPERATURE]) else self._blind_steps + 1
        self._has_weather = bool(np.isfinite(entries[SEEN_OUTDOOR]))
        return entries

    @property
    def _must_coast(self) -> bool:
        """A plan may have let the rooms cool, so for a day its model knows better than a heating curve."""
        return super()._must_coast and (self._blind_steps > STEPS_PER_DAY or not self._has_weather)

    def _decide(self, observation: Seen) -> Any:
        state = self._state
        if self._blind_steps:  # the filter gives the stale reading no weight
            self._state = state._replace(estimator=state.estimator._replace(sensor_variance=math.inf))
        action, self._state = super()._decide(observation), state
        if self._unread_steps > TRUSTED_STEPS:  # a plan for a tank that never seems to cool would not heat it
            action[1:] = self._site.as_installed()[1:]
        return action

    def _failed_plans(self) -> int:
        return int(self._state.own["failed_solves"][0])
