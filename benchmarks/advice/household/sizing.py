"""The simulated house for a household: a typical one, whose heat loss is set by the yearly use of heat."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....envs.billing.contracts import load_contract
from ....envs.buildings.catalogue import HOUSES, pump_size_kw
from ....envs.buildings.house import Emitter, Fabric, House
from ....envs.core.calendar import STEP_H
from ....envs.core.errors import InputError
from ....envs.devices.heat_pump import HeatPump
from ....envs.env import HeatPumpTariffEnv
from .facts import RENOVATIONS, Household
from .simulation import CURVE, Dwelling, Simulation
from .years import Year

BOILER_EFFICIENCY = 0.85  # assumed, on the gross heating value in which gas is billed
HOT_WATER_COP = 2.5  # assumed
GAS_KWH_PER_M3 = 11

PERIOD_ENDS = (1945, 1970, 1990, 2005)
# The heat loss in W/K of the houses of Reynders (2015), as published in modesto by KU Leuven and VITO,
# rounded. Each period has a figure for each of RENOVATIONS. The newest has a plain and a well-insulated house
# only.
TYPICAL_LOSS_W_K = {
    "detached": ((1270, 740, 270), (1030, 570, 290), (670, 410, 290), (570, 360, 270), (420, 330, 330)),
    "semi-detached": ((950, 500, 240), (740, 380, 220), (520, 300, 230), (470, 260, 230), (340, 270, 270)),
    "terraced": ((690, 380, 200), (630, 280, 280), (350, 230, 180), (330, 190, 170), (260, 210, 210)),
}
# Of the typical loss. The range is wide and lopsided, since few people heat all rooms of a leaky house.
LIKELY_LOSS_SHARES = (0.35, 1.6)
LOSS_RANGE_W_K, SUITS_A_HEAT_PUMP_W_K = (30.0, 1500.0), 450.0
LIKELY_SIZING, POSSIBLE_SIZING = (0.9, 3.0), (0.5, 10.0)  # the pump's rated heat over the design heat load
FITTED_WITHIN, PROMISED_WITHIN, MOST_FITTING_STEPS = 0.004, 0.03, 10


class Sizing(NamedTuple):
    dwelling: Dwelling
    heat_kwh: float
    """What the simulated house needs in a year under the heating curve, as a mean of the judged years."""
    stated_heat_kwh: float | None
    questions: list[str]


def size_house(household: Household, tuning: Sequence[Year], judged: Sequence[Year]) -> Sizing:
    """The house that needs the household's heat under the heating curve, at the agreed comfort."""
    stated_kwh, typical_w_k = stated_heat_kwh(household), typical_loss_w_k(household)
    contract = load_contract("fixed-2026")  # the curve ignores prices

    def sized(home: Household, loss_w_k: float) -> Sizing:
        dwelling = Dwelling(_house(home, loss_w_k), home.at_home, home.temperature_c)
        curve = Simulation(dwelling, contract, tuning).matched(CURVE).controller
        (years := Simulation(dwelling, contract, judged)).run(curve)
        return Sizing(
            dwelling, float(np.mean([delivered_heat_kwh(env) for env in years.envs])), stated_kwh, []
        )

    def fitted(home: Household, loss_w_k: float) -> Sizing:
        found, kwh_per_w_k = sized(home, loss_w_k), 70.0  # about the degree hours of a Belgian year
        for _ in range(MOST_FITTING_STEPS):
            if stated_kwh is None or abs(found.heat_kwh / stated_kwh - 1) <= FITTED_WITHIN:
                break
            wanted_w_k = loss_w_k + (stated_kwh - found.heat_kwh) / kwh_per_w_k
            if (next_w_k := round(float(np.clip(wanted_w_k, *LOSS_RANGE_W_K)), 1)) == loss_w_k:
                break
            before, found = found, sized(home, next_w_k)
            kwh_per_w_k = max((found.heat_kwh - before.heat_kwh) / (next_w_k - loss_w_k), 20.0)
            loss_w_k = next_w_k
        return found

    # First with a pump that fits, so that a wrong size cannot pass for a wrong use of heat.
    found = fitted(replace(household, heat_pump_kw=None), typical_w_k)
    if household.heat_pump_kw is not None:
        needed_kw = found.dwelling.house.design_heat_kw
        if not POSSIBLE_SIZING[0] <= household.heat_pump_kw / needed_kw <= POSSIBLE_SIZING[1]:
            raise InputError(
                f"{_about_pump(household.heat_pump_kw, needed_kw)} {_unit_hint(household)}".strip()
            )
        found = fitted(household, round(found.dwelling.house.fabric.heat_loss_w_k, 1))
    if stated_kwh is not None and abs(found.heat_kwh / stated_kwh - 1) > PROMISED_WITHIN:
        raise InputError(
            f"No simulated house of this kind needs {stated_kwh:,.0f} kWh of heat a year; the nearest needs "
            f"{found.heat_kwh:,.0f}. {_unit_hint(household)}"
        )
    return found._replace(questions=_questions(household, found, typical_w_k))


def stated_heat_kwh(household: Household) -> float | None:
    """The heat for the rooms in a year, by the household's own figure."""
    if household.gas_kwh is None:
        return household.heat_kwh
    water_kwh = household.gas_heats_water * HOT_WATER_COP * household.hot_water_kwh
    if (rooms_kwh := BOILER_EFFICIENCY * household.gas_kwh - water_kwh) <= 0:
        raise InputError(
            f"gas_kwh is {household.gas_kwh:,.0f}, which hot water alone would use up. "
            f"{_unit_hint(household)} If the gas heats no water, write gas_heats_water = false."
        )
    return rooms_kwh


def typical_loss_w_k(household: Household) -> float:
    by_renovation = TYPICAL_LOSS_W_K[household.house][bisect_left(PERIOD_ENDS, household.built)]
    return float(by_renovation[RENOVATIONS.index(household.renovation)])


def delivered_heat_kwh(env: HeatPumpTariffEnv) -> float:
    """The heat that the rooms' water got in the last episode."""
    return float(env.trace().heat_kw.sum()) * STEP_H


def _house(household: Household, loss_w_k: float) -> House:
    age = "recent" if household.built > PERIOD_ENDS[-1] else "renovated"
    like = HOUSES[f"{household.house}-{age}-{household.heating}"]
    assert isinstance(like.fabric, Fabric) and isinstance(like.emitter, Emitter)
    fabric = like.fabric.with_heat_loss(loss_w_k)
    emitter = replace(like.emitter, design_flow_c=household.flow_c or like.emitter.design_flow_c)
    return House(
        "household", fabric, emitter, HeatPump(rated_kw=household.heat_pump_kw or pump_size_kw(fabric))
    )


def _questions(household: Household, found: Sizing, typical_w_k: float) -> list[str]:
    house, questions = found.dwelling.house, []
    loss_w_k = house.fabric.heat_loss_w_k
    if not LIKELY_LOSS_SHARES[0] <= loss_w_k / typical_w_k <= LIKELY_LOSS_SHARES[1]:
        questions.append(
            f"Is your yearly use right? {found.stated_heat_kwh:,.0f} kWh of heat means a house that loses "
            f"{loss_w_k / typical_w_k:.0%} of what is typical for its kind and age. {_unit_hint(household)}"
        )
    if not LIKELY_SIZING[0] <= house.heat_pump.rated_kw / house.design_heat_kw <= LIKELY_SIZING[1]:
        questions.append(
            f"Is the heat pump's size right? {_about_pump(house.heat_pump.rated_kw, house.design_heat_kw)}"
        )
    if loss_w_k > SUITS_A_HEAT_PUMP_W_K:
        questions.append(
            f"Is the house ready for a heat pump? It needs {house.design_heat_kw:.0f} kW on a day of -8 °C. "
            "Insulation may save more than any contract."
        )
    if household.heating == "floor" and (household.flow_c or 0) > 45:
        questions.append(f"Is flow_c right? Floor heating rarely takes water of {household.flow_c:g} °C.")
    return questions


def _about_pump(rated_kw: float, needed_kw: float) -> str:
    return (
        f"The heat pump gives {rated_kw:g} kW, and the house needs {needed_kw:.1f} kW on a day of -8 °C. "
        "heat_pump_kw is its heat output, not its electric power."
    )


def _unit_hint(household: Household) -> str:
    if household.gas_kwh is not None:
        return f"Check that gas_kwh is a whole year in kWh: a cubic metre is about {GAS_KWH_PER_M3} kWh."
    if household.heat_kwh is not None:
        return "Check that heat_kwh is a whole year's heat, and not a heat pump's electricity."
    return ""
