"""The contracts that a household compares: those of 2026 in its grid area, and its own offers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from ....envs.billing.contracts import Contract, Formula, load_contract
from ....envs.billing.offers import (
    DATA_FEE_EUR_PER_YEAR,
    STANDARD_OFFERS,
    monthly_fee_eur,
    with_charges_eur_per_kwh,
)
from ....envs.core.errors import InputError, unknown_name
from ....envs.core.text import FilePath
from ..phrases import LANGUAGES, Phrase, said
from .facts import Household, Table, check_flag, check_keys, check_name
from .typed import Figure

FIXED, DAY_NIGHT, DYNAMIC, VARIABLE = STANDARD_OFFERS
# The keys that make an offer one of a kind, and the built-in contract that fills its gaps.
_KINDS = {("energy_ct",): FIXED, ("day_ct", "night_ct"): DAY_NIGHT, ("markup_ct",): DYNAMIC}
_RATES = ("energy_ct", "day_ct", "night_ct")
_FACTOR_HINT = "A card's 0.102 ct for each EUR/MWh is a factor of 1.02, and with VAT of 1.02 x 1.06."
_FIGURES = {
    **dict.fromkeys(_RATES, Figure(2, 100, "Give cents: 0.15 EUR is 15.")),
    "markup_ct": Figure(-10, 30),
    "market_factor": Figure(0.5, 2, _FACTOR_HINT),
    "injection_ct": Figure(-20, 50),
    "injection_factor": Figure(0.2, 2, "A card's 0.08 ct for each EUR/MWh is a factor of 0.8."),
    "injection_markup_ct": Figure(-20, 20),
    "fee_eur_per_year": Figure(0, 1000),
}
_FLAGS = ("monthly", "injection_monthly", "all_in")
# Assumed: a supplier's own part stays below these, and what is smaller than the last was meant in euros.
_LIKELY_ALL_IN_CT = dict.fromkeys(_RATES, 26.0) | {"markup_ct": 10.0}
_LIKELY_EUROS_CT = {"injection_ct": 0.3, "markup_ct": 0.1, "injection_markup_ct": 0.1}


class Offers(NamedTuple):
    contracts: list[Contract]
    present: int
    """Which of them the household has now."""
    notes: list[str]
    questions: list[str]


def contracts_of(household: Household, named: Iterable[FilePath | Contract]) -> Offers:
    """The `named` contracts and the household's offers."""
    offers = Offers([_in_area(one, household) for one in named], 0, [], [])
    for number, offer in enumerate(household.offers, start=1):
        try:
            _add(offers, offer, household)
        except InputError as error:
            raise InputError(f"Entry {number} of [[offers]]: {error}") from None
    names = [contract.name for contract in offers.contracts]
    if not names:
        raise InputError("Name at least one contract.")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"The contract {twice!r} is there twice. Give each once, under its own name.")
    if household.contract is None:
        return offers
    places = {said(name, one).lower(): at for one in LANGUAGES for at, name in enumerate(names)}
    if household.contract.lower() not in places:
        raise unknown_name("present contract", household.contract, names)
    return offers._replace(present=places[household.contract.lower()])


def _in_area(contract: FilePath | Contract, household: Household) -> Contract:
    """A household pays today's levies under any offer, whatever the date of its card."""
    code, colon, area = (contract.strip().lower() if isinstance(contract, str) else "").partition(":")
    if (offer := code.removesuffix("-08")) not in STANDARD_OFFERS:
        return load_contract(contract, household.read_options)
    current = load_contract(f"{offer}-08:{area if colon else household.grid_area}")
    return replace(current, name=f"{code}:{area}" if colon else Phrase(offer), month_notes=())


def _add(offers: Offers, offer: Table, household: Household) -> None:
    if "file" in offer:
        check_keys(offer, "[[offers]] with a file", ("name", "file"))
        contract = load_contract(household.file(offer, "file"), household.read_options)
        offers.contracts.append(replace(contract, name=offer.get("name", contract.name)))
        return
    check_keys(offer, "[[offers]]", ("name", "file", *_FIGURES, *_FLAGS))
    name = check_name(offer.get("name", Phrase("your_offer")))
    card = {key: figure.read(key, offer[key]) for key, figure in _FIGURES.items() if key in offer}
    flags = {key: check_flag(key, offer[key]) for key in _FLAGS if key in offer}
    kind = _KINDS.get(tuple(key for keys in _KINDS for key in keys if key in card))
    if kind is None or (kind != DYNAMIC and ("market_factor" in card or flags.get("monthly"))):
        raise InputError(
            "Give energy_ct; or day_ct and night_ct; or markup_ct and market_factor, with monthly = true if "
            "they follow the month's mean; or a file."
        )
    like = _in_area(VARIABLE if flags.get("monthly") else kind, household)
    usual = {"fee_eur_per_year": round(12 * like.fixed_eur - DATA_FEE_EUR_PER_YEAR, 2)}
    usual |= {"market_factor": round(like.formula.factor, 5)} if like.formula else {}
    gaps = [Phrase(f"gap_{key}", value=value) for key, value in usual.items() if key not in card]
    changes = _prices(usual | card, like, household.grid_area, flags.get("all_in", False))
    if (injection := _injection(card, flags)) is None:
        gaps.append(Phrase("gap_injection"))
    else:
        changes["injection_eur_per_kwh"] = injection
    offers.contracts.append(replace(like, name=name, **changes))
    offers.notes.extend([Phrase("filled", name=name, gaps=gaps, like=like.name)] if gaps else [])

    charges_ct = 100 * with_charges_eur_per_kwh(0, household.grid_area)
    for key, value in card.items():
        if "all_in" not in flags and value >= _LIKELY_ALL_IN_CT.get(key, float("inf")):
            offers.questions.append(Phrase("ask_all_in", name=name, key=key, value=value, charges=charges_ct))
        if 0 < abs(value) < _LIKELY_EUROS_CT.get(key, 0):
            offers.questions.append(Phrase("ask_cents", name=name, key=key, value=value, cents=100 * value))
    if like.formula and "injection_ct" in card:
        offers.questions.append(Phrase("ask_injection", name=name))


def _prices(card: dict[str, float], like: Contract, area: str, is_all_in: bool) -> dict[str, Any]:
    def paid(key: str) -> float:
        if not is_all_in:
            return with_charges_eur_per_kwh(card[key], area)
        if key in _RATES and card[key] / 100 <= with_charges_eur_per_kwh(0, area):
            raise InputError(f"{key} is {card[key]:g}, less than the charges alone. Leave out all_in.")
        return card[key] / 100

    fee = {"fixed_eur": monthly_fee_eur(card["fee_eur_per_year"])}
    if like.formula:
        return fee | {"formula": Formula(card["market_factor"], paid("markup_ct"), like.formula.monthly)}
    windows = [replace(day, rate_eur_per_kwh=paid("day_ct")) for day in like.windows]
    return fee | {"rate_eur_per_kwh": paid("night_ct" if windows else "energy_ct"), "windows": windows}


def _injection(card: dict[str, float], flags: dict[str, bool]) -> Formula | float | None:
    if not {"injection_factor", "injection_markup_ct", "injection_monthly"} & {*card, *flags}:
        return card["injection_ct"] / 100 if "injection_ct" in card else None
    if "injection_ct" in card or "injection_markup_ct" not in card:
        raise InputError("For solar power, give injection_ct, or injection_markup_ct and injection_factor.")
    is_monthly = flags.get("injection_monthly", flags.get("monthly", False))
    return Formula(card.get("injection_factor", 1.0), card["injection_markup_ct"] / 100, is_monthly)
