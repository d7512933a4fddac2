"""Whole years of one home under one contract, and the setting at which a controller gives the agreed comfort.

The houses have no cooling, shading or open windows, so sun overheats them whatever the heating does. Comfort
is therefore judged on the cold side alone: by the mean of the coldest tenth of the time at home from October
to April.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....agents.controller import AGENT_NAMES, Controller
from ....agents.episode import Outcome, run_episode
from ....envs.billing.contracts import Contract
from ....envs.buildings.house import House
from ....envs.core.arrays import Floats
from ....envs.core.calendar import DAYS_PER_YEAR, MONTH_START_DAYS, STEP_H, STEPS_PER_DAY, month_of
from ....envs.env import HeatPumpTariffEnv
from ....envs.household.comfort import HOME_CONDITIONS
from ....envs.household.pmv import pmv_of
from ....envs.household.pmv_table import pmv_table
from ....envs.report import Trace
from ...task import NOISE_SEED
from .years import Year

FIRST_DAY = MONTH_START_DAYS[6]  # from July to June, so that a winter stays in one piece
HEATING_MONTHS = (9, 10, 11, 0, 1, 2, 3)
ALLOWED_DIP_K = 0.5  # the coldest tenth is this far below the temperature that the household likes
NOTABLE_K = 0.2  # a larger difference in comfort is worth about 2 % of the heating
MATCHED_WITHIN_K, MOST_MATCHING_STEPS, WIDEST_TURN_K = 0.01, 6, 3.0
MAX_STARTS_PER_DAY = 12.0
BAND_PMV, NARROWEST_BAND_PMV = 0.4, 0.3  # the band in which a controller may store heat is about 3.5 K wide
NOISE = {"sensor_noise_k": 0.05, "forecast_error_k": 1.1, "forecast_error_sun": 0.25}  # as in a middling home
CURVE = Controller("heating-curve")


@dataclass(frozen=True)
class Dwelling:
    """A house with its people."""

    house: House
    at_home: str
    temperature_c: float

    @property
    def coldest_tenth_c(self) -> float:
        """The comfort that every controller must give."""
        return self.temperature_c - ALLOWED_DIP_K

    def env_arguments(self) -> dict[str, Any]:
        """Controllers aim at the env's comfort band, so clothing and limits are chosen to put it in place."""
        pmv = {one: float(pmv_of(pmv_table(*one), np.array(self.coldest_tenth_c))) for one in HOME_CONDITIONS}
        conditions = min(pmv, key=lambda one: abs(pmv[one] + BAND_PMV))
        limit = round(max(-pmv[conditions], NARROWEST_BAND_PMV), 4)
        return {
            "house": self.house,
            "occupancy": self.at_home,
            "comfort_limits": ((0.9, limit), (1.0, limit + 0.25)),
            "max_starts_per_day": MAX_STARTS_PER_DAY,
            **conditions._asdict(),
            **NOISE,
            "start_day": FIRST_DAY,
            "days": DAYS_PER_YEAR,
            "context": True,
        }


class Lived(NamedTuple):
    """One simulated year. The temperatures are those at home from October to April."""

    outcome: Outcome
    trace: Trace
    heat_pump_kw: Floats
    """From 1 January on, while the trace starts on `FIRST_DAY`."""
    coldest_tenth_c: float
    mean_c: float
    warmest_tenth_c: float

    @property
    def heat_pump_kwh(self) -> float:
        return float(self.heat_pump_kw.sum() * STEP_H)

    @property
    def heat_kwh(self) -> float:
        return float(self.trace.heat_kw.sum() * STEP_H)


class Matched(NamedTuple):
    """A controller at the agreed comfort, or as near as it gets, and its mean bill there."""

    controller: Controller
    bill_eur: float
    too_cold_k: float


class Simulation:
    def __init__(self, dwelling: Dwelling, contract: Contract, years: Sequence[Year]) -> None:
        self._wanted_c, self._years = dwelling.coldest_tenth_c, years
        shared = dwelling.env_arguments()
        self.envs = [
            HeatPumpTariffEnv(
                contract=year.priced(contract), weather=year.weather, load=year.load_kw, **shared
            )
            for year in years
        ]

    def run(self, controller: Controller) -> list[Lived]:
        return [_lived(env, year, controller) for env, year in zip(self.envs, self._years, strict=True)]

    def too_cold_k(self, years: Sequence[Lived]) -> float:
        return self._wanted_c - float(np.mean([year.coldest_tenth_c for year in years]))

    def matched(self, controller: Controller) -> Matched:
        """Turn the controller's dial, as one turns a thermostat, until the comfort is the agreed one."""
        dial, tried = dial_of(controller), list[Matched]()
        zero = self._wanted_c if dial == "t_occupied" else 0.0
        turn_k, gain, last_k = controller.parameters.get(dial, zero) - zero, 1.0, 0.0
        for _ in range(MOST_MATCHING_STEPS):
            years = self.run(turned := controller.with_parameters({dial: round(zero + turn_k, 3)}))
            tried.append(Matched(turned, mean_bill_eur(years), too_cold_k := self.too_cold_k(years)))
            if len(tried) > 1:
                gain = min(max((tried[-2].too_cold_k - too_cold_k) / (turn_k - last_k), 0.4), 1.5)
            last_k, turn_k = turn_k, min(max(turn_k + too_cold_k / gain, -WIDEST_TURN_K), WIDEST_TURN_K)
            if abs(too_cold_k) <= MATCHED_WITHIN_K or turn_k == last_k:
                break
        return min(tried, key=lambda one: abs(one.too_cold_k))


def dial_of(controller: Controller) -> str:
    """The parameter that sets its temperature, or "" if it is not a built-in agent that has one."""
    accepted = controller.arguments() if controller.agent in AGENT_NAMES else ()
    return next((name for name in ("margin_k", "t_occupied") if name in accepted), "")


def mean_bill_eur(years: Sequence[Lived]) -> float:
    return float(np.mean([year.outcome.bill_eur for year in years]))


def _lived(env: HeatPumpTariffEnv, year: Year, controller: Controller) -> Lived:
    outcome, trace = run_episode(env, controller.build(), seed=NOISE_SEED), env.trace()
    felt_c = np.sort(trace.temperature_c[trace.occupied & np.isin(month_of(trace.time_s), HEATING_MONTHS)])
    tenth = len(felt_c) // 10
    means_c = (float(part.mean()) for part in (felt_c[:tenth], felt_c, felt_c[-tenth:]))
    return Lived(outcome, trace, np.roll(trace.power_kw, FIRST_DAY * STEPS_PER_DAY) - year.load_kw, *means_c)
