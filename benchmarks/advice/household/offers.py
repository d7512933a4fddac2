"""The contracts that a household compares: those of 2026 in its grid area, and its own offers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....envs.billing.contracts import CONTRACTS_2026, Contract, Formula, load_contract
from ....envs.billing.offers import (
    DYNAMIC_FACTOR,
    DYNAMIC_FEE_EUR_PER_YEAR,
    FIXED_FEE_EUR_PER_YEAR,
    VAT_FACTOR,
    monthly_fee_eur,
    with_charges_eur_per_kwh,
)
from ....envs.core.checks import check_number
from ....envs.core.errors import InputError
from ....envs.core.text import FilePath
from .facts import Household, Table, check_keys, check_name

PLAIN_NAMES = dict(zip(CONTRACTS_2026, ("Fixed", "Day/night", "Dynamic"), strict=True))
# The keys that make an offer one of a kind, and the built-in contract that fills its gaps.
_KINDS = dict(zip((("energy_ct",), ("day_ct", "night_ct"), ("markup_ct",)), CONTRACTS_2026, strict=True))
_RANGES = {
    **dict.fromkeys(("energy_ct", "day_ct", "night_ct"), (2, 100)),
    "markup_ct": (-10, 30),
    "market_factor": (0.5, 2),
    "injection_ct": (-20, 50),
    "fee_eur_per_year": (0, 1000),
}
_GAPS = {"fee_eur_per_year": "the fee of {:.0f} EUR a year", "market_factor": "the market factor of {:.2f}"}


def contracts_of(
    household: Household, named: Iterable[FilePath | Contract]
) -> tuple[list[Contract], list[str]]:
    """The `named` contracts and the household's offers, and a sentence for each gap that was filled."""
    contracts, filled = [_in_area(one, household) for one in named], []
    for number, offer in enumerate(household.offers, start=1):
        try:
            contract, gaps = _offer(offer, household)
        except InputError as error:
            raise InputError(f"Entry {number} of [[offers]]: {error}") from None
        contracts.append(contract)
        filled += gaps
    names = [contract.name for contract in contracts]
    if not names:
        raise InputError("Name at least one contract.")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"The contract {twice!r} is there twice. Give each once, under its own name.")
    return contracts, filled


def _in_area(contract: FilePath | Contract, household: Household) -> Contract:
    """A household pays today's levies under any offer, whatever the date of its card."""
    code, colon, area = (contract.strip().lower() if isinstance(contract, str) else "").partition(":")
    if (offer := code.removesuffix("-08")) not in CONTRACTS_2026:
        return load_contract(contract, household.read_options)
    current = load_contract(f"{offer}-08:{area if colon else household.grid_area}")
    return replace(current, name=f"{code}:{area}" if colon else PLAIN_NAMES[offer])


def _offer(offer: Table, household: Household) -> tuple[Contract, list[str]]:
    if "file" in offer:
        check_keys(offer, "[[offers]] with a file", ("name", "file"))
        contract = load_contract(household.file(offer, "file"), household.read_options)
        return replace(contract, name=offer.get("name", contract.name)), []
    check_keys(offer, "[[offers]]", ("name", "file", *_RANGES))
    name = check_name(offer.get("name", "Your offer"))
    card = {key: check_number(key, offer[key], *ends) for key, ends in _RANGES.items() if key in offer}
    kind = _KINDS.get(tuple(key for keys in _KINDS for key in keys if key in card))
    if kind is None or ("market_factor" in card and "markup_ct" not in card):
        raise InputError("Give energy_ct; or day_ct and night_ct; or markup_ct and market_factor; or a file.")
    area, like = household.grid_area, _in_area(kind, household)
    usual = {"fee_eur_per_year": DYNAMIC_FEE_EUR_PER_YEAR if like.formula else FIXED_FEE_EUR_PER_YEAR}
    usual |= {"market_factor": round(VAT_FACTOR * DYNAMIC_FACTOR, 5)} if like.formula else {}
    gaps = [_GAPS[key].format(value) for key, value in usual.items() if key not in card]
    card = usual | card

    changes: dict[str, Any] = {"fixed_eur": monthly_fee_eur(card["fee_eur_per_year"]), "month_notes": ()}
    if like.formula:
        changes["formula"] = Formula(card["market_factor"], with_charges_eur_per_kwh(card["markup_ct"], area))
    else:
        rate_ct = card["night_ct" if like.windows else "energy_ct"]
        changes["rate_eur_per_kwh"] = with_charges_eur_per_kwh(rate_ct, area)
        changes["windows"] = [
            replace(day, rate_eur_per_kwh=with_charges_eur_per_kwh(card["day_ct"], area))
            for day in like.windows
        ]
    if "injection_ct" in card:
        changes["injection_eur_per_kwh"] = card["injection_ct"] / 100
    else:
        gaps.append("the price for solar power")
    filled = (
        [f"For {name}, we took {' and '.join(gaps)} from the standard offer {like.name}."] if gaps else []
    )
    return replace(like, name=name, **changes), filled
