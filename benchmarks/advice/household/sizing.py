"""The simulated house for a household: a typical one, whose heat loss is set by the yearly use of heat."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....envs.billing.contracts import load_contract
from ....envs.buildings.catalogue import HOUSES, pump_size_kw
from ....envs.buildings.house import Emitter, Fabric, House
from ....envs.buildings.house_file import load_house
from ....envs.core.errors import InputError
from ....envs.devices.heat_pump import HeatPump
from ..phrases import Phrase
from .facts import RENOVATIONS, Household
from .simulation import CURVE, Dwelling, Simulation
from .years import Year

BOILER_EFFICIENCY = 0.85  # assumed, on the gross heating value in which gas is billed
HOT_WATER_COP = 2.5  # assumed

PERIOD_ENDS = (1945, 1970, 1990, 2005)
# The calculated heat loss of the houses of Reynders (2015), as published in modesto by KU Leuven and VITO,
# rounded. Each period has a figure for each of RENOVATIONS. The newest has only a plain and a well-insulated
# house.
CALCULATED_LOSS_W_K = {
    "detached": ((1270, 740, 270), (1030, 570, 290), (670, 410, 290), (570, 360, 270), (420, 330, 330)),
    "semi-detached": ((950, 500, 240), (740, 380, 220), (520, 300, 230), (470, 260, 230), (340, 270, 270)),
    "terraced": ((690, 380, 200), (630, 280, 280), (350, 230, 180), (330, 190, 170), (260, 210, 210)),
}
# Few people heat all rooms of a leaky house, so real use differs far less than calculated use. This line is
# assumed. It gives the default house about the 14,000 kWh of gas that Flemish homes averaged in 2019.
REAL_BASE_W_K, REAL_SHARE = 135.0, 0.17
NEW_FROM, NEW_SHARE = 2014, 0.8  # assumed, for the stricter EPB rules that came after Reynders' houses
LIKELY_LOSS_SHARES = (0.55, 1.7)  # of the typical loss
# Assumed: the flow temperature of radiators in each period, for each of RENOVATIONS.
RADIATOR_FLOW_C = (
    (58.0, 52.0, 48.0),
    (58.0, 52.0, 48.0),
    (55.0, 48.0, 48.0),
    (52.0, 48.0, 48.0),
    (48.0,) * 3,
)
LOSS_RANGE_W_K, SUITS_A_HEAT_PUMP_W_K = (30.0, 1500.0), 450.0
LIKELY_SIZING, POSSIBLE_SIZING = (0.9, 3.0), (0.5, 10.0)  # the pump's rated heat over the design heat load
FITTED_WITHIN, PROMISED_WITHIN, MOST_FITTING_STEPS = 0.004, 0.03, 10
KWH_PER_W_K, USUAL_SCOP = 70.0, 3.5  # first guesses; the first is about the degree hours of a Belgian year


class Sizing(NamedTuple):
    dwelling: Dwelling
    heat_kwh: float
    """What the simulated house needs in a year under the heating curve, as a mean of the judged years."""
    heat_pump_kwh: float
    stated_heat_kwh: float | None
    questions: list[str]


def size_house(household: Household, tuning: Sequence[Year], judged: Sequence[Year]) -> Sizing:
    """The house that has the household's yearly use under the heating curve, at the agreed comfort."""
    stated_kwh, contract = stated_heat_kwh(household), load_contract("fixed-2026")  # the curve ignores prices
    figure, scop = ("heat_kwh", 1.0) if stated_kwh else ("heat_pump_kwh", USUAL_SCOP)
    wanted_kwh = stated_kwh or household.heat_pump_kwh

    def sized(house: House) -> Sizing:
        dwelling = Dwelling(house, household.at_home, household.temperature_c)
        curve = Simulation(dwelling, contract, tuning).matched(CURVE).controller
        years = Simulation(dwelling, contract, judged).run(curve)
        heat_kwh, heat_pump_kwh = np.mean(
            [(one.heat_kwh, one.heat_pump_kwh) for one in years], axis=0
        ).tolist()
        return Sizing(dwelling, heat_kwh, heat_pump_kwh, stated_kwh, [])

    def fitted(home: Household, loss_w_k: float) -> Sizing:
        found, kwh_per_w_k = sized(_house(home, loss_w_k)), KWH_PER_W_K / scop
        for _ in range(MOST_FITTING_STEPS):
            if (
                wanted_kwh is None
                or abs((had_kwh := getattr(found, figure)) / wanted_kwh - 1) <= FITTED_WITHIN
            ):
                break
            wanted_w_k = loss_w_k + (wanted_kwh - had_kwh) / kwh_per_w_k
            if (next_w_k := round(float(np.clip(wanted_w_k, *LOSS_RANGE_W_K)), 1)) == loss_w_k:
                break
            found = sized(_house(home, next_w_k))
            kwh_per_w_k = max((getattr(found, figure) - had_kwh) / (next_w_k - loss_w_k), 20.0 / scop)
            loss_w_k = next_w_k
        return found

    if household.house_file is not None:
        return sized(_own_house(household))
    # First with a pump that fits, so that a wrong size cannot pass for a wrong use of heat.
    first_w_k = _of_its_age(household, CALCULATED_LOSS_W_K[household.house]) if stated_kwh else None
    found = fitted(replace(household, heat_pump_kw=None), first_w_k or typical_loss_w_k(household))
    if household.heat_pump_kw is not None:
        needed_kw = found.dwelling.house.design_heat_kw
        if not POSSIBLE_SIZING[0] <= household.heat_pump_kw / needed_kw <= POSSIBLE_SIZING[1]:
            sizes = Phrase("sizes", rated=household.heat_pump_kw, needed=needed_kw)
            raise InputError(f"{sizes} {_unit_hint(household)}".strip())
        found = fitted(household, round(found.dwelling.house.fabric.heat_loss_w_k, 1))
    is_stated = household.source in household.given  # a meter that cannot be matched gets a question instead
    if wanted_kwh and is_stated and abs(getattr(found, figure) / wanted_kwh - 1) > PROMISED_WITHIN:
        raise InputError(
            f"No simulated house of this kind needs {wanted_kwh:,.0f} kWh a year for its rooms; the nearest "
            f"needs {getattr(found, figure):,.0f}. {_unit_hint(household)}"
        )
    return found._replace(questions=_questions(household, found))


def stated_heat_kwh(household: Household) -> float | None:
    """The heat for the rooms in a year, by the household's own figure."""
    if household.fuel_kwh is None:
        return household.heat_kwh
    water_kwh = household.gas_heats_water * HOT_WATER_COP * household.hot_water_kwh
    if (rooms_kwh := BOILER_EFFICIENCY * household.fuel_kwh - water_kwh) <= 0:
        raise InputError(
            f"{household.source} is {household.gas_kwh or household.oil_litres:,.0f}, which hot water alone "
            f"would use up. {_unit_hint(household)} If it heats no water, write gas_heats_water = false."
        )
    return rooms_kwh


def typical_loss_w_k(household: Household) -> float:
    """That of a house with one temperature which uses as much as a real one of this kind and age."""
    loss_w_k = REAL_BASE_W_K + REAL_SHARE * _of_its_age(household, CALCULATED_LOSS_W_K[household.house])
    return loss_w_k * (NEW_SHARE if household.built >= NEW_FROM else 1.0)


def _of_its_age(household: Household, table: Sequence[Sequence[float]]) -> float:
    return float(table[bisect_left(PERIOD_ENDS, household.built)][RENOVATIONS.index(household.renovation)])


def _house(household: Household, loss_w_k: float) -> House:
    age = "recent" if household.built > PERIOD_ENDS[-1] else "renovated"
    like = HOUSES[f"{household.house}-{age}-{household.heating}"]
    assert isinstance(like.fabric, Fabric) and isinstance(like.emitter, Emitter)
    fabric, has_floor = like.fabric.with_heat_loss(loss_w_k), household.heating == "floor"
    usual_c = like.emitter.design_flow_c if has_floor else _of_its_age(household, RADIATOR_FLOW_C)
    emitter = replace(like.emitter, design_flow_c=household.flow_c or usual_c)
    return House(
        "household", fabric, emitter, HeatPump(rated_kw=household.heat_pump_kw or pump_size_kw(fabric))
    )


def _own_house(household: Household) -> House:
    if twice := sorted(
        household.given & {"house", "built", "renovation", "heating", "flow_c", "heat_pump_kw"}
    ):
        raise InputError(f"house_file describes the house and its heat pump. Leave out {', '.join(twice)}.")
    house = load_house(household.file(vars(household), "house_file"))
    if house.is_layered or not isinstance(house.heat_pump, HeatPump):
        raise InputError("house_file must be a house as calibrate writes it, and not one based on BOPTEST's.")
    return house


def _questions(household: Household, found: Sizing) -> list[str]:
    house, questions = found.dwelling.house, list[str]()
    loss_w_k, rated_kw = house.fabric.heat_loss_w_k, house.heat_pump.rated_kw
    if (
        not LIKELY_LOSS_SHARES[0]
        <= (share := loss_w_k / typical_loss_w_k(household))
        <= LIKELY_LOSS_SHARES[1]
    ):
        heat_kwh = found.stated_heat_kwh or found.heat_kwh
        questions.append(Phrase("ask_use", heat=heat_kwh, share=share, hint=_unit_hint(household)))
    if not LIKELY_SIZING[0] <= rated_kw / house.design_heat_kw <= LIKELY_SIZING[1]:
        questions.append(
            Phrase("ask_size", sizes=Phrase("sizes", rated=rated_kw, needed=house.design_heat_kw))
        )
    if loss_w_k > SUITS_A_HEAT_PUMP_W_K:
        questions.append(Phrase("ask_ready", needed=house.design_heat_kw))
    if household.heating == "floor" and (household.flow_c or 0) > 45:
        questions.append(Phrase("ask_flow", flow=household.flow_c))
    return questions


def _unit_hint(household: Household) -> str:
    return Phrase(f"hint_{household.source}") if household.source else ""
