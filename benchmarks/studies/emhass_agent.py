"""EMHASS, the optimiser that many Home Assistant households run, as an agent for `WholeHome-v0`.

It needs `pip install emhass==0.18.7`, best in a venv of its own. Only its class `Optimization` is built,
which uses no network. EMHASS plans powers and commands nothing, so this agent is also its automation.
"""

import json
import logging
import math
from importlib import import_module, resources
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...agents import Installation
from ...agents.identification.model import HomeModel
from ...agents.installation import WINTER_CAPACITY
from ...agents.mpc.estimator import HEAT, OUTDOOR, Estimator, estimate, new_estimator
from ...agents.reading import TOP_SPEED
from ...agents.whole_home.controllers import HomeRules
from ...agents.whole_home.devices import AWAKE_H, CAR_GUARD_H, CHARGING_EFFICIENCY, WATER_KW_PER_HEAT_KW
from ...envs.core.arrays import Floats, Floats32
from ...envs.core.calendar import STEP_H
from ...envs.core.errors import InputError
from ...envs.core.jit.compiled import kernel
from ...envs.devices.battery import THRESHOLD_REACH_KW
from ...envs.devices.tank import COLD_C, CUPBOARD_C, HOT_CYCLE_C, USABLE_C, WATER_KWH_PER_LITRE_K
from ...envs.simulation.layout import Seen

Parts = dict[str, Any]
HOURS, PER_HOUR = 16, 4
LAGS_H = (0.0, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
SPEED_RUNG = 1.15  # a load's top power is part of EMHASS's cached problem, so it comes in few sizes
WATER_C, WATER_SPEED, LEAST_CAP_KW = 46.5, 0.47, 2.7  # as in `home-rules`
# Chosen on weeks in development homes.
AWAY_K, LEAK_PER_H, HASTE_PER_H, COLD_EUR_PER_KH, WATER_FLOOR_C = 0.5, 0.015, 0.008, 2.0, 34.0
CAR_EARLY_H, LONG_STAY_H = 3.0, 9.0  # a plan under a peak charges until its deadline
DRIFT_K, IDLE_KW, KELVIN, NEVER_C = 0.03, 0.05, 273.15, 90.0

_log = logging.getLogger(__name__)


@kernel
def _estimate(estimator: Estimator, observation: Seen, heat: float) -> None:
    estimate(estimator, observation, heat)


def _hourly(values: Floats) -> Floats:
    means: Floats = values[: HOURS * PER_HOUR].reshape(HOURS, PER_HOUR).mean(axis=1)
    return means


def _store(kwh_per_k: float, **more: Any) -> Parts:
    """A thermal battery with soft lower bounds. EMHASS has those only with a temperature to overshoot."""
    size = {"volume": kwh_per_k, "density": 3600.0, "heat_capacity": 1.0}
    return size | {"min_temperatures": [0.0] * HOURS, "overshoot_temperature": NEVER_C} | more


class Rooms:
    """The identified model and our own state estimator, in the terms of EMHASS's thermal battery."""

    def __init__(self, installation: Installation) -> None:
        model = installation.model
        if not isinstance(model, HomeModel) or model.draw is None or model.heat is None:
            raise InputError("The agent for EMHASS needs a drawn home's model, with its modes and its draw.")
        self._draw, self._heat_per_k, self._site = model.draw, model.heat.per_k, installation.site
        self._estimator, self._kw = new_estimator(model.modes, DRIFT_K), WINTER_CAPACITY * self._site.rated_kw
        self._decay = self._estimator.poles ** (PER_HOUR * np.arange(HOURS + 1)[:, None])
        self._rise_k = (1 - self._decay) @ self._estimator.steady_k[HEAT]
        fits = []
        for lag_h in LAGS_H:  # EMHASS's store adds up heat that has passed through a first-order lag
            arrived = 1 - (1 - 1 / lag_h) ** np.arange(HOURS) if lag_h else np.ones(HOURS)
            shape = np.r_[0.0, arrived.cumsum()]
            gain = shape @ self._rise_k / (shape @ shape)
            fits.append((np.sum((gain * shape - self._rise_k) ** 2), lag_h, gain, gain * shape))
        _, self._lag_h, self._k_per_h, self._own_rise_k = min(fits, key=lambda fit: fit[0])

    def full_heat(self, outdoor_c: float) -> float:
        return max(1 + self._heat_per_k * outdoor_c, 0.3)

    def observe(self, observation: Seen, speed: float) -> None:
        heat = max(speed, self._site.lowest_speed) * self.full_heat(self._estimator.inputs[OUTDOOR])
        _estimate(self._estimator, observation, heat if speed > 0 else 0.0)

    def kw_per_heat(self, heat: float, outdoor_c: float) -> float:
        draw = self._draw
        return max(
            draw.kw
            + draw.fixed_kw / heat
            + draw.kw_per_room_k * (self._site.comfort_band_c[0] - 20)
            + (draw.kw_per_heat + draw.kw_per_recent_heat) * heat
            + draw.kw_per_outdoor_k * outdoor_c,
            self._kw / 8,  # EMHASS's highest COP
        )

    def power_kw(self, speed: float, outdoor_c: float) -> float:
        heat = speed * self.full_heat(outdoor_c)
        return heat and heat * self.kw_per_heat(heat, outdoor_c)

    def unheated_c(self, seen: Parts) -> Floats:
        """Now and at the end of each hour."""
        inputs = np.column_stack([_hourly(seen[name]) for name in ("outdoor_c", "sun_w_m2", "occupied")])
        states = [self._estimator.state_k]
        for settled_k in inputs @ self._estimator.steady_k[OUTDOOR:]:
            states.append(settled_k + self._decay[1] * (states[-1] - settled_k))
        total_c: Floats = np.sum(states, axis=1)
        return total_c

    def needed_heat(self, unheated_c: Floats, aim_c: float) -> float:
        """The steady heat that holds the aim over the second half of the horizon."""
        return max(float(((aim_c - unheated_c)[HOURS // 2 :] / self._rise_k[HOURS // 2 :]).max()), 0.0)

    def store(self, unheated_c: Floats, needed: float, running: float, outdoor_c: float) -> Parts:
        """At the needed heat, this store has the model's temperatures, and at the running heat its COP."""
        coasting_c = unheated_c + needed * (self._rise_k - self._own_rise_k)
        kwh_per_k, slope = self._kw / self._k_per_h, max(-self._draw.kw_per_outdoor_k, 1e-3 * self._kw)
        supply_c = outdoor_c + self.kw_per_heat(running, outdoor_c) / slope
        return _store(
            kwh_per_k,
            start_temperature=unheated_c[0],
            draw_off_demand=(-kwh_per_k * np.diff(coasting_c)).tolist(),
            thermal_loss=0.0,
            max_temperatures=np.maximum(coasting_c[:-1] + 0.1, self._site.comfort_band_c[1] - 0.7).tolist(),
            supply_temperature=supply_c,
            carnot_efficiency=self._kw / slope / (supply_c + KELVIN),
            thermal_inertia_time_constant=self._lag_h,
            q_input_initial=0.0,  # the heat that is under way is part of the demand
        )


class Plan(NamedTuple):
    """The first hour of EMHASS's plan. The battery's power is positive while it discharges."""

    speed: float
    water_kw: float
    car_kw: float
    battery_kw: float
    meter_kw: float
    peak_kw: float


class Emhass:
    """Plans 16 hours with EMHASS, on the hour and when the car arrives.

    Args:
        margin_k: The rooms' lower bound lies this far above the comfort band's.
        headroom: The heating may run at this many times the steady need. EMHASS's COP does not fall with the
            speed, so without such a limit it would heat at full speed in the cheapest hours.
        reserve_kw: While people are home and awake, this much is left for appliances.
        start_penalty: EMHASS's own, for the heating. With it, EMHASS also plans with the lowest speed.
    """

    def __init__(
        self,
        margin_k: float = 0.15,
        headroom: float = 1.2,
        reserve_kw: float = 2.2,
        start_penalty: float = 0.0,
    ) -> None:
        try:
            self._optimization = import_module("emhass.optimization").Optimization
        except ModuleNotFoundError as error:
            raise InputError(f"This agent needs `pip install emhass==0.18.7`: {error}") from error
        self._defaults = json.loads((resources.files("emhass") / "data/config_defaults.json").read_text())
        self.margin_k, self.headroom, self.reserve_kw = margin_k, headroom, reserve_kw
        self.start_penalty = start_penalty
        self._fallback = HomeRules()
        self.failed_solves = 0

    def install(self, installation: Installation) -> None:
        self._installation, self._site, self._layout = installation, installation.site, installation.layout
        self._water_kw = (
            WATER_KW_PER_HEAT_KW * self._site.rated_kw * max(WATER_SPEED, self._site.lowest_speed)
        )
        self._fallback.install(installation)
        self.reset()

    def reset(self) -> None:
        if hasattr(self, "_installation"):
            self._rooms = Rooms(self._installation)
            self._fallback.reset()
        self._problems: dict[float, Any] = {}
        self._plan: Plan | None = None
        self._steps = self._held_steps = self.failed_solves = 0
        self._stay_h = self._car_owed_kw = self._speed = 0.0

    def act(self, observation: Floats32) -> Any:
        seen: Parts = self._layout.split(observation)
        self._rooms.observe(self._layout.check(observation), float(seen["last_action"]))
        has_arrived = seen["car_leaves_in_h"] > 0 and self._stay_h == 0
        self._stay_h = max(self._stay_h, seen["car_leaves_in_h"]) * (seen["car_leaves_in_h"] > 0)
        if self._steps % PER_HOUR == 0 or has_arrived:
            self._plan, self._car_owed_kw = self._solve(seen), 0.0
        self._steps += 1
        by_rules = self._fallback.act(observation)  # at each step, since it has a memory
        if self._plan is None:
            self.failed_solves += 1
            return by_rules
        return self._follow(self._plan, seen)

    def _reserves_kw(self, seen: Parts) -> Floats:
        """At each lead: what appliances may add to the forecast, and the battery could not shave."""
        hour = math.atan2(seen["day_sin"], seen["day_cos"]) * 12 / math.pi
        hours = (hour + STEP_H * (np.arange(len(seen["occupied"])) + 0.5)) % 24
        unshaved_kw = max(self.reserve_kw - min(seen["battery_power_kw"], seen["battery_kwh"]), 0.0)
        reserves_kw: Floats = unshaved_kw * seen["occupied"] * (hours >= AWAKE_H[0]) * (hours < AWAKE_H[1])
        return reserves_kw

    def _car_hours(self, seen: Parts) -> float:
        """Until the car is to be full. Missing charge adds caution, as in `home-rules`."""
        early_h = (CAR_EARLY_H + CAR_GUARD_H * min(seen["missing_charge_used"], 1.0)) * min(
            self._stay_h / LONG_STAY_H, 1.0
        )
        return max(float(seen["car_leaves_in_h"] - early_h), STEP_H)

    def _tank_store(self, seen: Parts) -> Parts:
        tank = self._site.tank
        if tank is None:
            return {}
        mean_c = (1.5 * seen["tank_bottom_c"] + 2 * seen["tank_sensor_c"] + 2.5 * seen["tank_top_c"]) / 6
        store = _store(
            tank.litres * WATER_KWH_PER_LITRE_K,
            start_temperature=float(mean_c),
            draw_off_demand=seen["usual_draws_kwh"][:HOURS].tolist(),
            thermal_loss=tank.loss_w_k * (USABLE_C - CUPBOARD_C) / 1000,
            desired_temperatures=[WATER_FLOOR_C + 6 * min(seen["cold_water_used"], 1.0)] * HOURS,
            max_temperatures=[max(WATER_C, float(mean_c))] * HOURS,
            penalty_factor=0.05,
            supply_temperature=WATER_C,
            carnot_efficiency=0.45 * tank.cop_share,
        )
        return {"thermal_battery": store}

    def _problem(self, top_speed: float, stores: list[Parts], seen: Parts) -> Any:
        site, battery, outdoor_c = self._site, self._site.battery, float(seen["outdoor_c"].mean())
        rooms_kw, lowest_kw = (self._rooms.power_kw(one, outdoor_c) for one in (top_speed, site.lowest_speed))
        nominal_w = [1000 * kw for kw in (rooms_kw, self._water_kw, site.car.charger_kw if site.car else 1.0)]
        car_w = 1000 * site.car.lowest_kw if site.car else 0
        # EMHASS's own defaults serve as both of its configurations, with each load's options for three loads.
        conf = self._defaults | {
            "number_of_deferrable_loads": 3,
            "def_load_config": stores,
            "nominal_power_of_deferrable_loads": nominal_w,
            "minimum_power_of_deferrable_loads": [1000 * lowest_kw * (self.start_penalty > 0), 0, car_w],
            "set_deferrable_startup_penalty": [self.start_penalty, 0, 0],
            "treat_deferrable_load_as_semi_cont": [False] * 3,
            "set_deferrable_load_single_constant": [False] * 3,
            "deferrable_load_max_cost": [0] * 3,
            "deferrable_load_groups": [
                {"names": ["deferrable0", "deferrable1"], "max_power": max(nominal_w[:2])}
            ],
            "capacity_cost_per_kw": float(seen["capacity_eur_per_kw"]),
            "maximum_power_from_grid": 40_000,
            "maximum_power_to_grid": 40_000,
            "num_threads": 1,
        }
        if battery:
            one_way = math.sqrt(battery.best_round_trip)
            conf |= {
                "set_use_battery": True,
                "battery_nominal_energy_capacity": 1000 * battery.capacity_kwh,
                "battery_charge_power_max": 1000 * battery.power_kw,
                "battery_discharge_power_max": 1000 * battery.power_kw,
                "battery_charge_efficiency": one_way,
                "battery_discharge_efficiency": one_way,
                "battery_minimum_state_of_charge": 0.0,
                "battery_maximum_state_of_charge": 1.0,
                "weight_battery_discharge": battery.wear_eur_per_kwh,
                "battery_soc_deficit_threshold": min(self.reserve_kw / battery.capacity_kwh, 0.6),
                "battery_soc_deficit_cost": 0.05,
                "battery_soc_final_reward_factor": 0.65,
            }
        clock = {"optimization_time_step": pd.Timedelta(hours=1), "time_zone": "UTC"}
        return self._optimization(
            conf | clock, conf, conf, "price", "injection", "profit", {}, _log, num_timesteps=HOURS
        )

    def _solve(self, seen: Parts) -> Plan | None:
        site, rooms, outdoor_c = self._site, self._rooms, _hourly(seen["outdoor_c"])
        aim_c = float(
            seen["comfort_low_c"] + self.margin_k + 3 * np.clip(seen["outside_used"] - 0.7, 0.0, 0.3)
        )
        unheated_c, full_heat = rooms.unheated_c(seen), rooms.full_heat(outdoor_c.mean())
        needed = min(rooms.needed_heat(unheated_c, aim_c), full_heat)
        rungs = math.ceil(
            math.log(max(self.headroom * needed / full_heat / site.lowest_speed, 1), SPEED_RUNG)
        )
        top_speed = min(site.lowest_speed * SPEED_RUNG**rungs, max(TOP_SPEED, site.lowest_speed))
        store = rooms.store(unheated_c, needed, top_speed * full_heat, outdoor_c.mean())
        is_home = _hourly(seen["occupied"]) > 0
        is_home[1:] |= is_home[:-1].copy()  # a bound holds at the start of its hour
        store |= {
            "desired_temperatures": (aim_c - AWAY_K * ~is_home).tolist(),
            "penalty_factor": COLD_EUR_PER_KH,
        }
        stores = [{"thermal_battery": store}, self._tank_store(seen), {}]
        if top_speed not in self._problems:
            self._problems[top_speed] = self._problem(top_speed, stores, seen)
        problem = self._problems[top_speed]
        problem.optim_conf.update(def_load_config=stores, def_current_state=[int(self._speed > 0), 0, 0])

        hours = self._car_hours(seen)
        window = min(max(int(hours + STEP_H), 1), HOURS)
        car_kwh = seen["car_need_kwh"] / CHARGING_EFFICIENCY * min(HOURS / hours, 1.0) * (self._stay_h > 0)
        car_h = 0.0
        if site.car and car_kwh > 0:  # less than an hour at the lowest power would be infeasible
            car_h = min(max(car_kwh, site.car.lowest_kw) / site.car.charger_kw, window)
        # EMHASS knows no reserve. Weights on each hour's peak keep it free.
        reserves_kw = _hourly(self._reserves_kw(seen))
        steady_kw = rooms.power_kw(needed / full_heat, outdoor_c.mean()) + max(seen["load_kw"].mean(), 0.0)
        paid_kw = max(self._paid_kw(seen), steady_kw + reserves_kw.max())
        caps_kw = np.maximum(paid_kw - reserves_kw, paid_kw / 3)
        price, load_w = _hourly(seen["price_eur_per_kwh"]), 1000 * _hourly(seen["load_kw"])
        moved = seen["injection_per_price"] * (price - seen["price_eur_per_kwh"][0])
        injection = seen["injection_eur_per_kwh"] + moved
        forecasts = {"outdoor_temperature_forecast": outdoor_c, "price": price, "injection": injection}
        # Its stores lose no more heat for being warmer, and its driver never leaves early. So early heat
        # and late charge get dearer prices of their own.
        ramp = np.abs(price).mean() * np.arange(HOURS)
        own_prices = [(price + LEAK_PER_H * ramp[::-1]).tolist(), None, (price + HASTE_PER_H * ramp).tolist()]
        problem.optim_conf["cost_forecast_per_deferrable_load"] = own_prices
        plan = problem.perform_optimization(
            pd.DataFrame(forecasts),
            np.maximum(-load_w, 0.0),
            np.maximum(load_w, 0.0),
            price,
            injection,
            soc_init=min(seen["battery_kwh"] / site.battery.capacity_kwh, 1.0) if site.battery else None,
            soc_final=0.0,
            current_period_peak=1000 * caps_kw.min(),
            capacity_charge_window=(caps_kw.min() / caps_kw).tolist(),
            def_total_hours=[0, 0, float(car_h)],
            def_start_timestep=[0, 0, 0],
            def_end_timestep=[0, 0, window],
        )
        if not problem.optim_status.startswith("Optimal"):
            return None
        names = "P_deferrable0", "P_deferrable1", "P_deferrable2", "P_batt", "P_grid"
        heating_kw, water_kw, car_kw, battery_kw, meter_kw = (
            plan[name].iloc[0] / 1000 if name in plan else 0.0 for name in names
        )
        heat = heating_kw / rooms.kw_per_heat(top_speed * full_heat, outdoor_c[0])
        peak_kw = max(paid_kw, plan["P_grid"].max() / 1000)
        speed = min(heat / rooms.full_heat(outdoor_c[0]), TOP_SPEED)
        return Plan(speed, water_kw, car_kw, battery_kw, meter_kw, peak_kw)

    @staticmethod
    def _paid_kw(seen: Parts) -> float:
        return max(float(seen["peak_kw"]), float(seen["minimum_peak_kw"]), LEAST_CAP_KW)

    def _heating_speed(self, plan: Plan, seen: Parts, free_kw: float) -> float:
        """Below the lowest speed the pump runs or rests, and the next plan makes up for it."""
        lowest, was_on = self._site.lowest_speed, self._speed > 0
        is_on = plan.speed > lowest * (0.25 if was_on else 0.5)
        if seen["starts_used"] + seen["episode_left"] > 1.005 and self._held_steps < 2 * PER_HOUR:
            is_on = was_on  # the starts are ahead of their time
        self._held_steps = self._held_steps + 1 if is_on == was_on else 0
        speed = plan.speed
        while speed > lowest and self._rooms.power_kw(speed, seen["outdoor_c"][0]) > free_kw:
            speed -= 0.02
        self._speed = min(max(speed, lowest), TOP_SPEED) * is_on
        needs_backup = plan.speed >= 0.99 * TOP_SPEED and seen["temperature_c"] < seen["comfort_low_c"] - 0.7
        return 1.0 if needs_backup else self._speed

    def _car_kw(self, plan: Plan, seen: Parts, spare_kw: float) -> float:
        """The hour's planned charge, as far as the meter has room, and whatever the departure demands."""
        if not (car := self._site.car) or not self._stay_h:
            return 0.0
        hours, need_kwh = self._car_hours(seen), seen["car_need_kwh"] / CHARGING_EFFICIENCY
        self._car_owed_kw += plan.car_kw
        kw = min(max(self._car_owed_kw, car.lowest_kw), spare_kw) * (self._car_owed_kw > IDLE_KW)
        kw *= kw >= car.lowest_kw
        if hours <= 1.5 or need_kwh > car.charger_kw * (hours - 0.5):
            kw = max(kw, need_kwh / min(hours + 0.5, seen["car_leaves_in_h"]))
        kw = min(max(kw, car.lowest_kw), car.charger_kw) * (kw > 0)
        self._car_owed_kw -= kw
        return float(kw)

    def _follow(self, plan: Plan, seen: Parts) -> Floats:
        """The automation: a guard on the peak, the tank's thermostat, and the battery's two thresholds."""
        site, peak_kw = self._site, min(max(plan.peak_kw, self._paid_kw(seen)), THRESHOLD_REACH_KW)
        free_kw = peak_kw - seen["load_kw"][0] + min(seen["battery_power_kw"], seen["battery_kwh"])
        speed = self._heating_speed(plan, seen, free_kw)
        pump_kw, water_c = self._rooms.power_kw(speed, seen["outdoor_c"][0]), COLD_C
        if site.tank:
            # Half a charge only makes the lower layers lukewarm, so the tank's thermostat ends each one.
            is_planned = plan.water_kw > IDLE_KW and seen["tank_sensor_c"] < WATER_C - 4
            is_urgent = seen["tank_top_c"] < USABLE_C + 1 or (is_planned and seen["cold_water_used"] > 0.5)
            if seen["tank_is_heating"]:
                water_c = WATER_C if is_urgent or free_kw >= self._water_kw else COLD_C
            elif is_urgent or (is_planned and free_kw >= self._water_kw):
                water_c = min(max(WATER_C, seen["tank_sensor_c"] + site.tank.hysteresis_k + 0.5), HOT_CYCLE_C)
            pump_kw = self._water_kw if water_c > COLD_C else pump_kw
        # Where the plan has the car charge beside a reserve that is too small, that is because it must.
        spare_kw = max(free_kw - self._reserves_kw(seen)[0] - pump_kw, min(plan.car_kw, free_kw - pump_kw))
        car_kw = self._car_kw(plan, seen, spare_kw)
        meter_kw = min(max(plan.meter_kw, 0.0), peak_kw)
        return self._layout.action(
            speed=speed,
            water_set_point_c=water_c,
            water_speed=WATER_SPEED,
            car_share=car_kw / site.car.charger_kw if site.car else 0.0,
            charge_below_kw=meter_kw * (plan.battery_kw < -IDLE_KW),
            discharge_above_kw=meter_kw if plan.battery_kw > IDLE_KW or meter_kw < IDLE_KW else peak_kw,
            spared_car_share=0.0,
        )
