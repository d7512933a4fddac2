"""What a household's advice rests on, in its own words: its facts, our defaults and our assumptions."""

from collections.abc import Mapping, Sequence

from ....envs.billing.contracts import Contract
from ....envs.billing.offers import CURRENT_LEVIES, EXPECTED_MARKET_EUR_PER_MWH, TARIFF_DATE
from ....envs.devices.heat_pump import HeatPump
from ....envs.household.occupancy import load_occupancy
from ..phrases import Phrase
from .answer import CLEAR_SHARE_OF_BILL, Fact, Option
from .facts import Household
from .simulation import ALLOWED_DIP_K, NOTABLE_K
from .sizing import BOILER_EFFICIENCY, Sizing, typical_loss_w_k
from .use import Use
from .years import (
    DEAR_WINTER_EUR_PER_MWH,
    Year,
    follows_the_years,
    mean_level_eur_per_mwh,
    winter_eur_per_mwh,
)

METERED_WITHIN = 0.1


def facts_of(
    household: Household, use: Use, sizing: Sizing, judged: Sequence[Year], present: Contract
) -> tuple[Fact, ...]:
    house, added = sizing.dwelling.house, use.household
    texts: dict[str, str] = {"house_file": house.name}
    if household.house_file is None:
        texts = {key: Phrase(getattr(household, key)) for key in ("house", "renovation", "heating")}
        texts["built"] = str(household.built)
    texts["flow_c"] = Phrase("celsius", value=house.emitter.design_flow_c)
    source = added.source if added.source not in (None, "house_file") else "heat_kwh"
    amount = getattr(added, source) or sizing.heat_kwh
    texts[source] = Phrase("litres" if source == "oil_litres" else "kwh", value=amount)
    if household.fuel_kwh is not None:
        texts["gas_heats_water"] = Phrase("yes" if household.gas_heats_water else "no")
    windows = "; ".join(" ".join(window) for window in load_occupancy(household.at_home).windows)
    texts |= {
        "heat_pump_kw": Phrase("kw_of_heat", value=house.heat_pump.rated_kw),
        "temperature_c": Phrase("celsius", value=household.temperature_c),
        "at_home": Phrase("date", text=windows),
        "grid_area": f"Fluvius {household.grid_area.title()}",
        "contract": present.name,
    }
    if household.meter is None:
        texts["other_use_kwh"] = Phrase("kwh", value=household.other_use_kwh)
    parts = {"hot_water_kwh": "kwh_of_electricity", "solar_kw": "kw_of_panels", "car_kwh": "kwh"}
    forms = parts | ({"hot_water_hour": "clock"} if added.hot_water_kwh else {})
    forms |= {"car_kw": "kw", "car_hour": "clock", "car_ready_hour": "clock"} if added.car_kwh else {}
    for key, form in forms.items():
        amount = getattr(added, key)
        texts[key] = Phrase(form if amount or key not in parts else "none", value=amount)
    texts["market_eur_per_mwh"] = Phrase("eur_per_mwh", value=mean_level_eur_per_mwh(judged))

    given = household.given | {added.source}
    given |= {"market_eur_per_mwh"} if any(year.has_own_prices for year in judged) else set()
    given |= {"flow_c", "heat_kwh", "heat_pump_kw"} if household.house_file else set()
    labels = {key: Phrase("added", label=Phrase(key)) for key in parts if use.metered_kw is not None}
    return tuple(
        Fact(key, labels.get(key, Phrase(key)), text, key not in given) for key, text in texts.items()
    )


def assumptions_of(
    household: Household, sizing: Sizing, contracts: Sequence[Contract], judged: Sequence[Year]
) -> list[str]:
    own = [
        Phrase("own_prices", name=one.name)
        for one in contracts
        if one.series_eur_per_kwh is not None or (one.follows_market and not follows_the_years(one))
    ]
    if any((year.load_kw < 0).any() for year in judged):
        own += [Phrase("unpaid", name=one.name) for one in contracts if one.injection_eur_per_kwh is None]
    is_expected = household.market_eur_per_mwh is None and not any(year.has_own_prices for year in judged)
    levels = {"level": mean_level_eur_per_mwh(judged), "expected": EXPECTED_MARKET_EUR_PER_MWH}
    return [
        Phrase("tariffs", cards=TARIFF_DATE, levies=CURRENT_LEVIES.date),
        *dict.fromkeys(note for one in contracts for note in one.notes(range(12))),
        *own,
        Phrase(
            "own_years" if household.years else "years" if len(judged) > 1 else "one_year",
            count=len(judged),
            dear=winter_eur_per_mwh(judged[-1].market_eur_per_kwh),
            real=DEAR_WINTER_EUR_PER_MWH,
        ),
        Phrase("market" if is_expected else "own_market", cards=TARIFF_DATE, **levels),
        *_about_house(household, sizing),
        Phrase("comfort", dip_k=ALLOWED_DIP_K),
        Phrase("settings"),
        Phrase("foresight"),
        Phrase("clear", share=CLEAR_SHARE_OF_BILL),
    ]


def comfort_questions(options: Sequence[Option], wanted_c: float) -> list[str]:
    """What the judged years show of the comfort that the settings were chosen for."""
    reached_c, questions = [one.mean("coldest_tenth_c") for one in options], list[str]()
    coldest_c = min(year["coldest_tenth_c"] for one in options for year in one.years)
    if coldest_c < wanted_c - ALLOWED_DIP_K:
        questions.append(Phrase("ask_strength", coldest=coldest_c, wanted=wanted_c))
    if max(reached_c) - min(reached_c) > NOTABLE_K:
        questions.append(Phrase("ask_comfort", low=min(reached_c), high=max(reached_c)))
    return questions


def beside_the_meter(use: Use, option: Option) -> dict[str, float]:
    """The kWh of an export that holds a heat pump, and the simulated ones without what was added to it."""
    simulated = {
        f"simulated_{span}": option.mean(f"net_{span}_kwh") - kwh for span, kwh in use.added_kwh.items()
    }
    return dict(use.export_kwh) | simulated


def meter_questions(kwh: Mapping[str, float], heat_pump_kwh: float) -> list[str]:
    """Panels can bring a year's sum near zero, so a gap must also be that share of the heat pump's use."""
    is_off = any(
        abs(kwh[f"simulated_{span}"] - kwh[span]) > METERED_WITHIN * max(abs(kwh[span]), heat_pump_kwh)
        for span in ("year", "winter")
        if span in kwh
    )
    return [Phrase("ask_meter", metered=Phrase("metered", **kwh))] if is_off else []


def _about_house(household: Household, sizing: Sizing) -> list[str]:
    house = sizing.dwelling.house
    text = Phrase("model", loss=house.fabric.heat_loss_w_k, heat=sizing.heat_kwh)
    if household.source is None:
        text = Phrase("both", first=text, second=Phrase("typical_house"))
    elif household.house_file is None:
        key = {"heat_kwh": "from_heat", "heat_pump_kwh": "from_electricity"}.get(
            household.source, "from_fuel"
        )
        source = Phrase(
            key, kwh=household.heat_pump_kwh or sizing.stated_heat_kwh, efficiency=BOILER_EFFICIENCY
        )
        fitted = Phrase("fitted_house", source=source, typical=typical_loss_w_k(household))
        text = Phrase("both", first=text, second=fitted)
    if not isinstance(pump := house.heat_pump, HeatPump) or not pump.backup_kw:
        return [text]
    return [
        text,
        Phrase("backup", kw=pump.backup_kw, delay_h=pump.backup_delay_h, below_c=pump.backup_below_c),
    ]
