"""The built-in agents for a whole home."""

from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, Floats32, Records, filled_record, record_type
from ...envs.core.errors import InputError
from ...envs.core.jit.compiled import kernel
from ...envs.core.text import FilePath
from ...envs.simulation.layout import Layout, Seen
from ...envs.simulation.observation import SEEN_TEMPERATURE, seen, seen_context
from ..built_in import CompiledAgent, decides_with
from ..identification.model import Model
from ..mpc.base import MODEL
from ..mpc.home import controller as home_mpc
from ..mpc.home.controller import HomeMPC
from ..parameters import like, number, with_parameters
from ..reading import LOW_C, TOP_SPEED
from ..rules import pi
from ..rules.heating_curve import HeatingCurve
from ..rules.pi import PI
from .devices import HORIZON, RULE_FIELDS, DeviceRules, steer_devices

_RULE = record_type(*((name, float) for name in RULE_FIELDS))


@with_parameters
class AsInstalled(HeatingCurve):
    """A heating curve with a room sensor, while each device looks after itself. It ignores prices and peaks.

    The tank keeps its set point, the car charges at once, and the battery serves self-consumption.
    """

    margin_k: float = like(HeatingCurve.margin_k, default=1.0)
    away_setback_k: float = like(HeatingCurve.away_setback_k)
    slope: float = like(HeatingCurve.slope)
    room_influence: float = like(HeatingCurve.room_influence, default=10.0)
    cycle_h: float = like(HeatingCurve.cycle_h, default=0.5)
    summer_c: float = like(HeatingCurve.summer_c)


class _State(NamedTuple):
    heating: Any
    rule: Records
    action: Floats
    scratch: Floats


class SteersDevices(CompiledAgent):
    """An agent whose kernel writes a whole home's action into `_action`."""

    needs_context = True

    def _layout_of(self, entries: Floats32) -> Layout:
        if not (layout := super()._layout_of(entries)).devices:
            raise InputError(
                f"{type(self).__name__} steers a tank, a car and a battery, which this env lacks. "
                "Use WholeHome-v0, or --whole-home on the command line."
            )
        return layout

    def _decide(self, observation: Seen) -> Any:
        super()._decide(observation)
        return self._action


class _WithRules(DeviceRules, SteersDevices):
    """A heating agent decides first, and the rules fit the other devices around it."""

    _horizon = HORIZON

    def _heating(self) -> CompiledAgent:
        raise NotImplementedError

    def _start(self) -> None:
        heating, site = self._heating(), self._site
        heating.install(self._installation)
        known = {
            "lowest_speed": site.lowest_speed,
            "tank_hysteresis_k": site.tank.hysteresis_k if site.tank else 0,
        }
        values = {
            name: value for name, value in (vars(self._settings) | known).items() if name in RULE_FIELDS
        }
        self._action = site.as_installed()
        self._state = _State(heating._state, filled_record(_RULE, values), self._action, np.zeros(HORIZON))

    def _shared_with(self, agent_class: type) -> dict[str, Any]:
        """The settings that are also that agent's. Its cap means something else than the rules' own."""
        return {
            name: value
            for name, value in vars(self._settings).items()
            if hasattr(agent_class, name) and name != "cap_kw"
        }


@kernel
def _decide_by_rules(state: _State, observation: Seen) -> float:
    speed = pi.decide(state.heating, observation)
    if speed >= TOP_SPEED and seen(observation, SEEN_TEMPERATURE, 0) < seen_context(observation, LOW_C):
        speed = 1.0  # pi never calls the backup heater, which a cold spell may need
    steer_devices(state.rule[0], observation, speed, state.action, state.scratch)
    return speed


@decides_with(_decide_by_rules)
@with_parameters
class HomeRules(_WithRules):
    """`pi` for the rooms, and the cheapest hours for tank, car and battery, under one cap on the meter.

    It has no model, and one setting for all homes, which the study `whole_home_settings` found on development
    homes. It shows what a planner is worth.
    """

    _: KW_ONLY
    margin_k: float = like(PI.margin_k, default=0.333, box=(0.0, 1.2))
    guard_k: float = like(PI.guard_k, default=2.98)
    away_setback_k: float = like(PI.away_setback_k, default=0.0877)
    slope: float = like(PI.slope, default=1.09)
    gain: float = like(PI.gain, default=0.519)
    hysteresis_k: float = like(PI.hysteresis_k, default=0.207)
    price_gain: float = like(PI.price_gain, default=0.268)
    solar_gain: float = like(PI.solar_gain, default=2.86)
    bargain_k: float = like(PI.bargain_k, default=1.43)
    kw_per_heat_kw: float = like(PI.kw_per_heat_kw, default=0.462)
    cap_slack_k: float = like(PI.cap_slack_k, default=0.0689)
    cap_gain: float = like(PI.cap_gain, default=3.93)

    def _heating(self) -> CompiledAgent:
        # The score settles the heat that a house lacks at the end, so cooling down there gains nothing.
        return PI(**self._shared_with(PI), free_peak_kw=self._settings.cap_kw, last_share=0.0)


@kernel
def _decide_by_plan(state: _State, observation: Seen) -> float:
    speed = home_mpc.decide(state.heating, observation)
    steer_devices(state.rule[0], observation, speed, state.action, state.scratch)
    return speed


@decides_with(_decide_by_plan)
@with_parameters
class HomeManager(_WithRules):
    """`home-mpc` for the rooms, and the rules of `home-rules` for the devices. It is there to be tuned.

    The defaults are one setting for all homes, which the study `whole_home_settings` found on development
    homes.
    """

    _: KW_ONLY
    margin_k: float = like(PI.margin_k, default=0.134, box=(-0.2, 1.2))
    away_setback_k: float = like(HomeMPC.away_setback_k, default=3.82)
    comfort_weight: float = like(HomeMPC.comfort_weight, default=23.5)
    speed_weight: float = like(HomeMPC.speed_weight, default=0.424)
    price_contrast: float = like(HomeMPC.price_contrast, default=1.03)
    solar_discount: float = like(HomeMPC.solar_discount, default=0.293)
    storage_value: float = like(HomeMPC.storage_value, default=0.592)
    start_speed: float = like(HomeMPC.start_speed, default=0.0659)
    stop_share: float = like(HomeMPC.stop_share, default=0.657)
    min_run_steps: int = like(HomeMPC.min_run_steps, default=2)
    heating_cap_kw: float = number(
        10.6, 0, box=(3.0, 12.0, "log"), help="The heating slows down or stops to keep the meter below this."
    )
    cap_kw: float = like(DeviceRules.cap_kw, default=3.05)
    reserve_kw: float = like(DeviceRules.reserve_kw, default=2.26)
    water_c: float = like(DeviceRules.water_c, default=46.4)
    water_share: float = like(DeviceRules.water_share, default=0.652)
    water_floor_c: float = like(DeviceRules.water_floor_c, default=23.1)
    water_speed: float = like(DeviceRules.water_speed, default=0.54)
    car_early_h: float = like(DeviceRules.car_early_h, default=2.14)
    battery_reserve_kwh: float = like(DeviceRules.battery_reserve_kwh, default=2.44)
    battery_spread_eur: float = like(DeviceRules.battery_spread_eur, default=0.0984)
    model: FilePath | Model | None = like(MODEL)

    @property
    def failed_solves(self) -> int:
        """The steps since the last reset at which no plan was found."""
        return int(self._state.heating.memory[home_mpc.FAILED_SOLVES])

    def _heating(self) -> CompiledAgent:
        given = self._settings
        home_c = self._site.comfort_band_c[0] + given.margin_k
        return HomeMPC(t_occupied=home_c, cap_kw=given.heating_cap_kw, **self._shared_with(HomeMPC))
