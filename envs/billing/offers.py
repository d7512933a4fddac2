"""Flemish offers of 2026, put together from their parts for each grid area.

The figures are from ENGIE's tariff cards Easy Fixed and Dynamic for Flanders of April 2026, and from
Eneco's card Flex of that month. Network charges and certificates are rounded to two decimals. Amounts include
6 % VAT unless a comment says otherwise.
"""

from typing import Any, NamedTuple

from ..core.errors import unknown_name
from .market import Formula
from .rates import Window


class Levies(NamedTuple):
    """The federal levies in ct/kWh, for a household of up to 20,000 kWh a year."""

    date: str
    excise_ct: float
    contribution_ct: float


APRIL_LEVIES = Levies("April 2026", 5.0329, 0.2042)
# From 1 August 2026 on all use, whatever the card's date. The source is secondary:
# github.com/renaudallard/homeassistant_be_electricity_prices/pull/51.
CURRENT_LEVIES = Levies("August 2026", 4.876, 0.0)

CONTRACTS_2026 = ("fixed-2026", "day-night-2026", "dynamic-2026")
STANDARD_OFFERS = (*CONTRACTS_2026, "variable-2026")
CURRENT_CONTRACTS = tuple(f"{name}-08" for name in CONTRACTS_2026)
# Suites are scored on these names, so new levies get new names.
OFFER_LEVIES = dict.fromkeys(STANDARD_OFFERS, APRIL_LEVIES) | {
    f"{name}-08": CURRENT_LEVIES for name in STANDARD_OFFERS
}
TARIFF_DATE = "April 2026"
DEFAULT_AREA = "imewo"

# Fluvius' charges for a digital meter: capacity in EUR/kW a year, and network in ct/kWh.
_GRID_CHARGES = {
    "antwerpen": (52.37, 5.35),
    "halle-vilvoorde": (59.41, 5.64),
    "imewo": (57.45, 5.54),
    "kempen": (59.58, 6.34),
    "limburg": (51.99, 5.75),
    "midden-vlaanderen": (53.13, 5.28),
    "west": (60.53, 6.70),
    "zenne-dijle": (59.49, 5.87),
}
GRID_AREAS = tuple(_GRID_CHARGES)

MINIMUM_PEAK_KW = 2.5
DATA_FEE_EUR_PER_YEAR = 18.92
CERTIFICATES_CT = 1.58
VAT_FACTOR = 1.06

SINGLE_CT, DAY_CT, NIGHT_CT = 18.938, 20.197, 17.176
FIXED_INJECTION_CT = 3.217  # injection bears no VAT
FIXED_FEE_EUR_PER_YEAR, DYNAMIC_FEE_EUR_PER_YEAR = 69.0, 100.70
DYNAMIC_FACTOR, DYNAMIC_MARKUP_CT = 1.039, 0.8702  # without VAT
DYNAMIC_INJECTION = Formula(factor=1.0, markup_eur_per_kwh=-0.013135)
VARIABLE_FACTOR, VARIABLE_MARKUP_CT = 1.02, 3.237  # without VAT; the card weights the month's hours a little
VARIABLE_INJECTION = Formula(factor=0.8, markup_eur_per_kwh=-0.0265, monthly=True)
VARIABLE_FEE_EUR_PER_YEAR = 65.0
EXPECTED_MARKET_EUR_PER_MWH = 110.75  # the dynamic card's estimate for the coming year
MARKET_NOTE = (
    f"The fixed offers of {TARIFF_DATE} date from a market that was expected to average "
    f"{EXPECTED_MARKET_EUR_PER_MWH:.0f} EUR/MWh. A cheaper market favours the dynamic contract."
)


def with_charges_eur_per_kwh(energy_ct: float, area: str, levies: Levies = CURRENT_LEVIES) -> float:
    """A supplier's energy price in ct/kWh, plus the network charge of this grid area and the levies."""
    network_ct = _GRID_CHARGES[area][1]
    total_ct = energy_ct + network_ct + levies.excise_ct + levies.contribution_ct + CERTIFICATES_CT
    return round(total_ct / 100, 10)


def monthly_fee_eur(supplier_eur_per_year: float) -> float:
    """With the meter's data fee."""
    return (supplier_eur_per_year + DATA_FEE_EUR_PER_YEAR) / 12


def offer_arguments(name: str) -> dict[str, Any]:
    """The arguments of `Contract` for a name such as "fixed-2026" or "dynamic-2026-08:limburg"."""
    offer, colon, area = name.partition(":")
    area = area if colon else DEFAULT_AREA
    if area not in GRID_AREAS:
        raise unknown_name("grid area", area, GRID_AREAS)
    supplier = "Eneco" if offer.startswith("variable") else "ENGIE"
    notes = [f"The rates are those of {supplier}'s tariff card of {TARIFF_DATE}, in Fluvius {area.title()}."]
    if (levies := OFFER_LEVIES[offer]).date != TARIFF_DATE:
        notes.append(f"The levies are those of {levies.date}.")
    energy: dict[str, Any] = {"injection_eur_per_kwh": FIXED_INJECTION_CT / 100}
    fee_eur_per_year = FIXED_FEE_EUR_PER_YEAR
    if offer.startswith("fixed"):
        energy["rate_eur_per_kwh"] = with_charges_eur_per_kwh(SINGLE_CT, area, levies)
    elif offer.startswith("day-night"):
        energy["rate_eur_per_kwh"] = with_charges_eur_per_kwh(NIGHT_CT, area, levies)
        energy["windows"] = [
            Window(with_charges_eur_per_kwh(DAY_CT, area, levies), days="mon-fri", hours="07:00-22:00")
        ]
    elif offer.startswith("variable"):
        markup_eur_per_kwh = with_charges_eur_per_kwh(VAT_FACTOR * VARIABLE_MARKUP_CT, area, levies)
        formula = Formula(VAT_FACTOR * VARIABLE_FACTOR, markup_eur_per_kwh, monthly=True)
        energy = {"formula": formula, "injection_eur_per_kwh": VARIABLE_INJECTION}
        fee_eur_per_year = VARIABLE_FEE_EUR_PER_YEAR
        notes.append(MARKET_NOTE)
    else:
        formula = Formula(
            VAT_FACTOR * DYNAMIC_FACTOR,
            with_charges_eur_per_kwh(VAT_FACTOR * DYNAMIC_MARKUP_CT, area, levies),
        )
        energy = {"formula": formula, "injection_eur_per_kwh": DYNAMIC_INJECTION}
        fee_eur_per_year = DYNAMIC_FEE_EUR_PER_YEAR
        notes.append(MARKET_NOTE)
    return {
        "name": name,
        "capacity_eur_per_kw": _GRID_CHARGES[area][0] / 12,
        "minimum_peak_kw": MINIMUM_PEAK_KW,
        "fixed_eur": monthly_fee_eur(fee_eur_per_year),
        "month_notes": [(month, note) for month in range(12) for note in notes],
        **energy,
    }
