"""What a household's advice rests on, in its own words: its facts, our defaults and our assumptions."""

from collections.abc import Sequence

from ....envs.billing.contracts import Contract
from ....envs.billing.offers import CURRENT_LEVIES, EXPECTED_MARKET_EUR_PER_MWH, MARKET_NOTE, TARIFF_DATE
from ....envs.household.occupancy import load_occupancy
from .answer import CLEAR_SHARE_OF_BILL, Fact, Option
from .facts import Household
from .simulation import ALLOWED_DIP_K
from .sizing import BOILER_EFFICIENCY, Sizing, typical_loss_w_k
from .use import Use
from .years import (
    DEAR_WINTER_EUR_PER_MWH,
    Year,
    follows_the_years,
    mean_level_eur_per_mwh,
    winter_eur_per_mwh,
)

NOTABLE_K = 0.2  # a larger difference in comfort is worth about 2 % of the heating


def facts_of(household: Household, use: Use, sizing: Sizing, judged: Sequence[Year]) -> tuple[Fact, ...]:
    house, added = sizing.dwelling.house, use.household
    rows = [
        ("house", "Kind of house", household.house),
        ("built", "Built in", str(household.built)),
        ("renovation", "Renovation", household.renovation),
        ("heating", "Heating by", household.heating),
        ("flow_c", "Heating water on the coldest day", f"{house.emitter.design_flow_c:g} °C"),
    ]
    if household.gas_kwh is None:
        rows.append(
            ("heat_kwh", "Heat for the rooms", f"{household.heat_kwh or sizing.heat_kwh:,.0f} kWh a year")
        )
    else:
        rows.append(("gas_kwh", "Gas", f"{household.gas_kwh:,.0f} kWh a year"))
        rows.append(
            ("gas_heats_water", "That gas also heated water", "yes" if household.gas_heats_water else "no")
        )
    windows = "; ".join(" ".join(window) for window in load_occupancy(household.at_home).windows)
    rows += [
        ("heat_pump_kw", "Heat pump", f"{house.heat_pump.rated_kw:g} kW of heat"),
        ("temperature_c", "Temperature that you like", f"{household.temperature_c:g} °C"),
        ("at_home", "Somebody is home", windows.replace(" 00:00-24:00", " all day")),
        ("grid_area", "Grid area", f"Fluvius {household.grid_area.title()}"),
    ]
    if household.meter is None:
        rows.append(("other_use_kwh", "Other electricity", f"{household.other_use_kwh:,.0f} kWh a year"))
    extra = "Added " * (use.metered_kw is not None)
    for key, label, unit in (
        ("hot_water_kwh", "hot water", "kWh of electricity a year"),
        ("solar_kw", "solar panels", "kW at their peak, facing south"),
        ("car_kwh", "electric car", "kWh a year at home"),
    ):
        amount = getattr(added, key)
        rows.append((key, (extra + label).capitalize(), f"{amount:,g} {unit}" if amount else "none"))
    if added.hot_water_kwh:
        rows.append(("hot_water_hour", "Water is heated from", _clock(added.hot_water_hour)))
    if added.car_kwh:
        rows.append(("car_kw", "The car charges at", f"{added.car_kw:g} kW"))
        rows.append(("car_hour", "The car charges from", _clock(added.car_hour)))
    given = household.given | (
        {"market_eur_per_mwh"} if any(year.has_own_prices for year in judged) else set()
    )
    rows.append(("market_eur_per_mwh", "Mean market price", f"{mean_level_eur_per_mwh(judged):.0f} EUR/MWh"))
    return tuple(Fact(key, label, text, key not in given) for key, label, text in rows)


def assumptions_of(
    household: Household, sizing: Sizing, contracts: Sequence[Contract], judged: Sequence[Year]
) -> list[str]:
    own = [
        f"{one.name} brings its own market prices, which are the same in every year."
        for one in contracts
        if one.series_eur_per_kwh is not None or (one.follows_market and not follows_the_years(one))
    ]
    if any((year.load_kw < 0).any() for year in judged):
        unpaid = [one.name for one in contracts if one.injection_eur_per_kwh is None]
        own += [f"{name} names no price for solar power, so it pays nothing for it." for name in unpaid]
    notes = dict.fromkeys(note for one in contracts for note in one.notes(range(12)))
    return [
        f"Network charges and the standard offers are those of {TARIFF_DATE}, and the levies those of "
        f"{CURRENT_LEVIES.date}, all with VAT. The standard "
        "offers are one supplier's, so compare today's offers before you sign.",
        *(note for note in notes if note != MARKET_NOTE),  # `_about_market` takes its place
        *own,
        _about_years(household, judged),
        _about_market(household, judged),
        _about_house(household, sizing),
        "Every controller is set to the same comfort: in the coldest tenth of your time at home from October "
        f"to April, the house averages {ALLOWED_DIP_K:g} °C less than you like. Overheating is not judged, "
        "since the simulated house has no blinds or open windows.",
        "Each controller keeps one setting all year, which was chosen in two other simulated years.",
        "The smart controller has an imperfect weather forecast, but it knows your other electricity use "
        "nine hours ahead, which no real one does. It steers only the heating, not hot water or a car.",
        f"A difference is too close to call if it is under {CLEAR_SHARE_OF_BILL:.0%} of the bill, or if it "
        "shows in fewer than three years out of four.",
    ]


def comfort_questions(options: Sequence[Option], wanted_c: float) -> list[str]:
    """What the judged years show of the comfort that the settings were chosen for."""
    reached_c, questions = [one.mean("coldest_tenth_c") for one in options], []
    if (
        coldest_c := min(year["coldest_tenth_c"] for one in options for year in one.years)
    ) < wanted_c - ALLOWED_DIP_K:
        questions.append(
            "Is the heating strong enough? In the worst year, the coldest tenth of your time at home "
            f"averaged {coldest_c:.1f} °C instead of {wanted_c:.1f} °C."
        )
    if max(reached_c) - min(reached_c) > NOTABLE_K:
        questions.append(
            f"The controllers did not give quite the same comfort: their coldest tenths range from "
            f"{min(reached_c):.1f} to {max(reached_c):.1f} °C. The colder ones look cheaper than they are."
        )
    return questions


def _clock(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(15 * round(4 * hour), 60))


def _about_years(household: Household, judged: Sequence[Year]) -> str:
    if household.years:
        lacking = [key for key in ("weather", "prices") if any(key not in year for year in household.years)]
        return "The years are your own." + "".join(
            f" A year that names no {key} has simulated {key}." for key in lacking
        )
    if len(judged) == 1:
        return "Only one year of weather and prices was simulated, so there is no range and no dear winter."
    dear_eur_per_mwh = winter_eur_per_mwh(judged[-1].market_eur_per_kwh)
    return (
        f"The bills are for {len(judged)} simulated years of Brussels weather and market prices. The last "
        f"has a dear winter, in which the market averages {dear_eur_per_mwh:.0f} EUR/MWh "
        f"from November to February. The winter of 2021/22 had {DEAR_WINTER_EUR_PER_MWH:.0f}."
    )


def _about_market(household: Household, judged: Sequence[Year]) -> str:
    level = f"{mean_level_eur_per_mwh(judged):.0f} EUR/MWh"
    expected = f"the supplier of the standard offers expected in {TARIFF_DATE}"
    if household.market_eur_per_mwh is None and not any(year.has_own_prices for year in judged):
        return (
            f"Over all years the market averages {level}, which is what {expected}. From late 2023 to late "
            "2025 it was about 76 EUR/MWh. Nobody knows next year's level, so look at where the contracts "
            "break even."
        )
    return (
        f"Over all years the market averages {level}, by your own figures. A level below "
        f"{EXPECTED_MARKET_EUR_PER_MWH:.0f} EUR/MWh, which {expected}, favours a dynamic contract."
    )


def _about_house(household: Household, sizing: Sizing) -> str:
    text = (
        f"The house is a model with one temperature for all rooms. It loses "
        f"{sizing.dwelling.house.fabric.heat_loss_w_k:.0f} W for each degree of cold, and needs "
        f"{sizing.heat_kwh:,.0f} kWh of heat a year."
    )
    if sizing.stated_heat_kwh is None:
        return f"{text} That is typical of its kind and age; your own yearly gas would be a better guide."
    source = "Your own figure is"
    if household.gas_kwh is not None:
        water = ", less the hot water," * household.gas_heats_water
        source = f"Your gas in a boiler of {BOILER_EFFICIENCY:.0%} efficiency{water} gives"
    return (
        f"{text} {source} {sizing.stated_heat_kwh:,.0f} kWh, taken as an average year. "
        f"A typical house of this kind and age loses {typical_loss_w_k(household):.0f} W."
    )
