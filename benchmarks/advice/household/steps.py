"""What a household can do, and what each step saves on top of those before it.

A heating curve minds neither prices nor other loads. So under it, another contract, a timer or a battery
changes only the sums at the meter, and thousands of choices are tried without simulating the house again.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from ....agents.controller import Controller
from ....envs.billing.contracts import Contract
from ....envs.buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C, Emitter
from ....envs.core.arrays import Floats
from ....envs.core.calendar import DAYS_PER_YEAR
from ....envs.devices.car import Car
from ....envs.devices.own_curve import FREE_HEAT_K
from ....envs.household.load import CAR_CHANCE, LARGEST_SESSION
from .meter import BatteryRule, Tariff
from .simulation import NOTABLE_K, Dwelling, Lived, Simulation
from .use import Use, hot_water_kw
from .years import Year

CHARGER_STEPS_KW = (2.3, 3.7, 5.5, 7.4, 11.0)  # a socket, then 16, 24 and 32 A on one phase and 16 A on three
EARLIEST_CAR_HOUR = 18  # by day, nobody knows where the car is
LEAST_SAVING_EUR = 2.0  # nobody changes a timer for less
MILD_OUTDOOR_C = 7.0


class Charging(NamedTuple):
    car_kw: float
    car_hour: float
    car_kwh: float


class Setup(NamedTuple):
    """The state of a home. Each field is a kind of step."""

    contract: int
    car: Charging
    hot_water: float | None
    """Its hour."""
    curve: str | None = "curve"
    smart: bool = False
    battery: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A job that finds the steps. Settings are chosen in the tuning years, and judged in the others."""

    dwelling: Dwelling
    use: Use
    tuning: Sequence[Year]
    judged: Sequence[Year]
    contracts: Sequence[Contract]
    present: int
    controllers: Sequence[dict[str, Controller]]
    """For each contract, the setting of each control."""

    def __call__(self) -> dict[str, Any]:
        return _Planner(self).record()


class _Planner:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.home, self.years = plan, plan.use.household, [*plan.tuning, *plan.judged]
        self.tuning, self.judged = range(len(plan.tuning)), range(len(plan.tuning), len(self.years))
        self.simulation = Simulation(plan.dwelling, plan.contracts[plan.present], self.years)
        self.lived = {"curve": self.simulation.run(plan.controllers[plan.present]["curve"])}
        self.load_kw, self.tariff, self.rule = cache(self._load_kw), cache(self._tariff), cache(self._rule)

    def record(self) -> dict[str, Any]:
        plan, home = self.plan, self.home
        now = Setup(plan.present, Charging(home.car_kw, home.car_hour, home.car_kwh), home.hot_water_hour)
        timed = (self._timed(now._replace(contract=at)) for at in range(len(plan.contracts)))
        free = min(
            timed, key=lambda one: (round(self.bills_eur(one).mean(), 2), one.contract != now.contract)
        )
        controllers = plan.controllers[free.contract]
        self.lived["tuned_curve"] = self.simulation.run(controllers["tuned_curve"])
        if self._is_as_warm("tuned_curve", "curve"):
            free = self._better(free, [free._replace(curve="tuned_curve")])
        assert free.curve is not None
        smart = self._smart(free, controllers["smart"])
        is_as_warm = self._is_as_warm("smart", free.curve)

        is_there = {"contract": True, "car": home.car_kwh, "hot_water": home.hot_water_kwh, "curve": True}
        steps = self._ranked(now, {kind: getattr(free, kind) for kind in is_there if is_there[kind]})
        steps += self._ranked(free, {"smart": is_as_warm} | ({"battery": True} if home.battery_kwh else {}))
        settings: dict[str, dict[str, Any]] = {
            "contract": {"old": now.contract, "new": free.contract},
            "car": free.car._asdict()
            | {"extra_kwh": free.car.car_kwh - home.car_kwh, "ready_hour": home.car_ready_hour},
            "hot_water": {"hot_water_hour": free.hot_water},
            "curve": self._for_installers(controllers[free.curve], self.lived[free.curve]),
            "smart": {"agent": smart.agent, "parameters": dict(smart.parameters), "is_as_warm": is_as_warm},
            "battery": {"battery_kwh": home.battery_kwh},
        }
        if home.battery_kwh and is_as_warm:  # few will buy both, so the second is also counted alone
            kind = steps[-1]["kind"]
            alone = free._replace(smart=kind == "smart", battery=kind == "battery")
            settings[kind]["alone_eur"] = float((self.bills_eur(free) - self.bills_eur(alone)).mean())
        burning = free._replace(curve=None, hot_water=None if home.gas_heats_water else free.hot_water)
        return {
            "steps": [step | {"settings": settings[step["kind"]]} for step in steps],
            "heat_pump_eur": (self.bills_eur(free) - self.bills_eur(burning)).round(3).tolist(),
        }

    def bills_eur(self, setup: Setup, years: Iterable[int] | None = None) -> Floats:
        """In the judged years, by default."""
        meters = [self._meter(setup, at) for at in years or self.judged]
        return np.array([tariff.monthly_eur(meter_kw).sum() for tariff, meter_kw in meters])

    def _meter(self, setup: Setup, at: int) -> tuple[Tariff, Floats]:
        tariff, meter_kw = self.tariff(setup.contract, at), self.load_kw(setup.car, at)
        if setup.hot_water is not None:
            meter_kw = meter_kw + hot_water_kw(self.home.hot_water_kwh, setup.hot_water)
        if setup.curve is not None:
            meter_kw = meter_kw + self.lived["smart" if setup.smart else setup.curve][at].heat_pump_kw
        return tariff, self.rule(setup).meter_kw(tariff, meter_kw) if setup.battery else meter_kw

    def _load_kw(self, car: Charging, at: int) -> Floats:
        use = replace(self.plan.use, household=replace(self.home, hot_water_kwh=0.0, **car._asdict()))
        return use.power_kw(self.years[at].weather, self.years[at].seed)

    def _tariff(self, contract: int, at: int) -> Tariff:
        return Tariff.of(self.years[at].priced(self.plan.contracts[contract]))

    def _rule(self, setup: Setup) -> BatteryRule:
        without = setup._replace(battery=False)
        return BatteryRule.chosen(self.home.battery_kwh, [self._meter(without, at) for at in self.tuning])

    def _better(self, setup: Setup, others: Iterable[Setup]) -> Setup:
        def cost_eur(one: Setup) -> float:
            return float(self.bills_eur(one, self.tuning).mean()) + LEAST_SAVING_EUR * (one != setup)

        return min([setup, *others], key=cost_eur)

    def _timed(self, setup: Setup) -> Setup:
        """With the best timers. Each is chosen twice, since the two share the peak."""
        cars, hours = _ways_to_charge(setup.car, self.home.car_ready_hour), range(24)
        for _ in range(2):
            setup = self._better(setup, (setup._replace(car=car) for car in cars))
            setup = self._better(setup, (setup._replace(hot_water=float(hour)) for hour in hours))
        return setup

    def _smart(self, setup: Setup, controller: Controller) -> Controller:
        """It plans around the other loads, so it is brought to the agreed comfort beside the new timers."""
        dwelling, contract = self.plan.dwelling, self.plan.contracts[setup.contract]
        unheated = setup._replace(curve=None)
        years = [replace(year, load_kw=self._meter(unheated, at)[1]) for at, year in enumerate(self.years)]
        controller = Simulation(dwelling, contract, years[: len(self.tuning)]).matched(controller).controller
        self.lived["smart"] = Simulation(dwelling, contract, years).run(controller)
        return controller

    def _is_as_warm(self, control: str, other: str) -> bool:
        own, others = self.lived[control], self.lived[other]
        gaps_k = [own[at].coldest_tenth_c - others[at].coldest_tenth_c for at in self.judged]
        return bool(abs(np.mean(gaps_k)) <= NOTABLE_K)

    def _ranked(self, start: Setup, changes: dict[str, Any]) -> list[dict[str, Any]]:
        """In the order in which each saves no more than the one before, with the largest saving first."""
        bills_eur: Callable[[Setup], Floats] = cache(self.bills_eur)

        def steps(order: Sequence[str]) -> list[dict[str, Any]]:
            setups = accumulate(order, lambda one, kind: one._replace(**{kind: changes[kind]}), initial=start)
            return [
                {"kind": kind, "is_change": old != new}
                | {"saved_eur": (bills_eur(old) - bills_eur(new)).round(3).tolist()}
                for kind, (old, new) in zip(order, pairwise(setups), strict=True)
            ]

        def merit(some: list[dict[str, Any]]) -> tuple[bool, list[float]]:
            means_eur = [float(np.mean(step["saved_eur"])) for step in some]
            return means_eur == sorted(means_eur, reverse=True), means_eur

        return max(map(steps, permutations(changes)), key=merit)

    def _for_installers(self, curve: Controller, lived: Sequence[Lived]) -> dict[str, float]:
        """The curve asks for heat, and the emitter's heat is in proportion to its water's excess."""
        emitter, site = self.plan.dwelling.house.emitter, self.simulation.envs[0].site
        assert isinstance(emitter, Emitter)
        own = {name: argument.default for name, argument in curve.arguments().items()} | dict(
            curve.parameters
        )
        room_c = site.comfort_band_c[0] + own["margin_k"]
        slope = (
            own["slope"] * (emitter.design_flow_c - DESIGN_INDOOR_C) / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C)
        )
        return {
            "room_c": room_c,
            "away_c": room_c - own["away_setback_k"],
            "cold_flow_c": room_c + slope * (room_c - FREE_HEAT_K - DESIGN_OUTDOOR_C),
            "mild_flow_c": room_c + slope * (room_c - FREE_HEAT_K - MILD_OUTDOOR_C),
            "room_influence_k": slope * own["room_influence"],
            "summer_c": own["summer_c"],
            "starts_per_day": float(np.mean([year.outcome.starts_per_day for year in lived])),
        }


def _ways_to_charge(now: Charging, ready_hour: float) -> list[Charging]:
    """Those by night that finish the largest session in time. A slower charge loses more on the way."""

    def efficiency(power_kw: float) -> float:
        return 1 - Car.loss_share - Car.running_kw / power_kw

    ways = []
    for power_kw in sorted({now.car_kw, *(one for one in CHARGER_STEPS_KW if one < now.car_kw)}):
        yearly_kwh = round(now.car_kwh * efficiency(now.car_kw) / efficiency(power_kw), 3)
        needed_h = LARGEST_SESSION * yearly_kwh / (CAR_CHANCE * DAYS_PER_YEAR) / power_kw
        hours = range(EARLIEST_CAR_HOUR, int(24 + ready_hour - needed_h) + 1)
        ways += [Charging(power_kw, float(hour % 24), yearly_kwh) for hour in hours if yearly_kwh]
    return ways
