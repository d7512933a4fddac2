"""The plan of `tariff-mpc`: what running costs in each step, and which peak is worth its charge."""

import math
from typing import NamedTuple

import numpy as np

from ....envs.core.arrays import Floats
from ....envs.core.calendar import STEP_H
from ....envs.core.jit.compiled import inner_kernel, kernel
from ....envs.simulation.layout import Seen
from ....envs.simulation.observation import (
    SEEN_CAPACITY_RATE,
    SEEN_LOAD,
    SEEN_MINIMUM_PEAK,
    SEEN_MONTH_LEFT,
    SEEN_OCCUPIED,
    SEEN_OUTDOOR,
    SEEN_PEAK,
    SEEN_PRICE,
    seen,
)
from ..outlook import UNOCCUPIED_CEILING_C
from .schedule import Choices, Search, Weights, best_schedule, new_search

WARMEST_PLANNED_C = 23.5  # negative prices push against it, so it lies inside the standard comfort limit
MARGIN_K = 0.03  # so that a small prediction error does not make a warm step cold
LEAST_SPEED = 0.3  # below this, the fixed draw is most of the power
LEAST_SLOPE = 0.05  # keeps the model's straight lines positive in extreme cold
EMPTY_H = 0.05  # an allowance below this counts as this, which bounds the price of a cold step
CAP_COUNT, CAP_SPACING_KW = 4, 0.5
MONTH_DAYS = 30.0


class Wishes(NamedTuple):
    """The parameters of `TariffMPC`."""

    t_occupied: float
    t_lowest: float
    cold_price: float
    storage_value: float
    cold_share: float
    t_unoccupied: float
    min_run_steps: int


class Pump(NamedTuple):
    """The identified power and heat models, and the house's steady rise under a unit of heat."""

    fixed_kw: float
    full_speed_kw: float
    full_speed_kw_per_k: float
    running_heat: float
    heat_per_k: float
    steady_rise_k: float


class Planner(NamedTuple):
    plan: Floats
    """The modulation in each step."""
    choices: Choices
    search: Search
    speeds: Floats
    power_kw: Floats
    """The whole meter's, while running at that speed."""
    schedule: Floats


def new_planner(gain: Floats) -> Planner:
    horizon = len(gain)
    choices = Choices(gain, *np.zeros((5, horizon)))
    return Planner(np.zeros(horizon), choices, new_search(horizon), *np.zeros((3, horizon)))


@inner_kernel
def heat_at(pump: Pump, speed: float, outdoor_c: float) -> float:
    return pump.running_heat + speed * max(1 - pump.running_heat + pump.heat_per_k * outdoor_c, LEAST_SLOPE)


@inner_kernel
def _kw_per_speed(pump: Pump, outdoor_c: float) -> float:
    return max(pump.full_speed_kw + pump.full_speed_kw_per_k * outdoor_c, LEAST_SLOPE)


@inner_kernel
def _set_bounds(wishes: Wishes, choices: Choices, unheated_c: Floats, observation: Seen) -> None:
    for lead in range(len(unheated_c)):
        if seen(observation, SEEN_OCCUPIED, lead) > 0.5:
            wanted_c, floor_c, ceiling_c = wishes.t_occupied + MARGIN_K, wishes.t_lowest, WARMEST_PLANNED_C
        else:
            wanted_c, floor_c, ceiling_c = -math.inf, wishes.t_unoccupied, UNOCCUPIED_CEILING_C
        choices.wanted_k[lead] = wanted_c - unheated_c[lead]
        choices.floor_k[lead] = floor_c - unheated_c[lead]
        choices.ceiling_k[lead] = ceiling_c - unheated_c[lead]


@inner_kernel
def _cheapest_heat_eur(pump: Pump, observation: Seen, horizon: int) -> float:
    least_eur = math.inf
    for lead in range(horizon):
        outdoor_c = seen(observation, SEEN_OUTDOOR, lead)
        energy_kwh = STEP_H * (pump.fixed_kw + _kw_per_speed(pump, outdoor_c))
        step_eur = seen(observation, SEEN_PRICE, lead) * energy_kwh
        least_eur = min(least_eur, step_eur / heat_at(pump, 1.0, outdoor_c))
    return max(least_eur, 0.0)


@inner_kernel
def _set_speeds(pump: Pump, planner: Planner, observation: Seen, cap_kw: float, heat_eur: float) -> None:
    """Run as fast as the cap allows: the fixed draw makes the highest speed the most efficient."""
    for lead in range(len(planner.plan)):
        outdoor_c, load_kw = seen(observation, SEEN_OUTDOOR, lead), seen(observation, SEEN_LOAD, lead)
        slope_kw = _kw_per_speed(pump, outdoor_c)
        speed = min(max((cap_kw - load_kw - pump.fixed_kw) / slope_kw, 0.0), 1.0)
        pump_kw, heat = pump.fixed_kw + speed * slope_kw, heat_at(pump, speed, outdoor_c)
        running_eur = seen(observation, SEEN_PRICE, lead) * pump_kw * STEP_H - heat_eur * heat
        planner.speeds[lead], planner.power_kw[lead] = speed, min(load_kw + pump_kw, cap_kw)
        planner.choices.heat[lead] = heat
        planner.choices.running_eur[lead] = running_eur if speed >= LEAST_SPEED else math.inf


@kernel
def make_plan(
    wishes: Wishes,
    pump: Pump,
    planner: Planner,
    unheated_c: Floats,
    observation: Seen,
    is_on: bool,
    allowance_h: float,
) -> float:
    """Write `planner.plan`. Returns the capacity charge that it adds in EUR, or NaN if there is no plan."""
    horizon, data_sum = len(unheated_c), unheated_c[0]
    for value in observation.entries:
        data_sum += value
    if not math.isfinite(data_sum):
        return math.nan
    _set_bounds(wishes, planner.choices, unheated_c, observation)
    stored_eur = wishes.storage_value * _cheapest_heat_eur(pump, observation, horizon)
    weights = Weights(wishes.cold_price * STEP_H / max(allowance_h, EMPTY_H), stored_eur / pump.steady_rise_k)

    # Power up to here is paid for already, or will be for the household's own load.
    paid_kw = max(seen(observation, SEEN_PEAK, 0), seen(observation, SEEN_MINIMUM_PEAK, 0))
    for lead in range(horizon):
        paid_kw = max(paid_kw, seen(observation, SEEN_LOAD, lead))
    # A higher peak serves the rest of the month, so this plan bears one day's share of its charge.
    rate_eur_per_kw = seen(observation, SEEN_CAPACITY_RATE, 0)
    borne_eur_per_kw = rate_eur_per_kw / max(seen(observation, SEEN_MONTH_LEFT, 0) * MONTH_DAYS, 1.0)

    # First without a cap, then with caps from the paid peak up to that plan's. The caps do not depend on
    # the rate, so a dearer kW can only move the choice to a lower peak.
    least_eur, charge_eur, cap_kw, spacing_kw = math.inf, math.nan, math.inf, 0.0
    tried, cap_count = 0, 0
    while tried <= cap_count:
        _set_speeds(pump, planner, observation, cap_kw, stored_eur)
        cost_eur = best_schedule(
            planner.choices, weights, wishes.min_run_steps, is_on, planner.search, planner.schedule
        )
        extra_kw = 0.0
        for lead in range(horizon):
            extra_kw = max(extra_kw, planner.schedule[lead] * (planner.power_kw[lead] - paid_kw))
        cost_eur += borne_eur_per_kw * extra_kw
        if cost_eur < least_eur:
            least_eur, charge_eur = cost_eur, rate_eur_per_kw * extra_kw
            for lead in range(horizon):
                planner.plan[lead] = planner.schedule[lead] * planner.speeds[lead]
        if tried == 0 and borne_eur_per_kw * extra_kw > 0:
            cap_count = min(math.ceil(extra_kw / CAP_SPACING_KW), CAP_COUNT)
            spacing_kw = extra_kw / cap_count
        cap_kw = paid_kw + tried * spacing_kw
        tried += 1
    return charge_eur
