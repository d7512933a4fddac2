"""What the simulated years say: each contract's bills, the winner, and the value of control."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ....envs.billing.contracts import Contract, Formula
from ....envs.core.arrays import Floats
from .simulation import NOTABLE_K
from .years import follows_the_years

CONTROLS = ("curve", "tuned_curve", "smart")
# A saving is clear if it is this share of the bill, and if it shows in this share of the years.
CLEAR_SHARE_OF_BILL, CLEAR_SHARE_OF_YEARS = 0.02, 0.75
TIE_EUR = 0.005


@dataclass(frozen=True, eq=False)
class Option:
    """One contract under one of `CONTROLS`: the one setting, its figures in each year, and a cold week."""

    contract: Contract
    control: str
    agent: str
    parameters: Mapping[str, float]
    years: list[dict[str, float]]
    week: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.contract.name

    @property
    def bills_eur(self) -> Floats:
        return np.array([year["bill_eur"] for year in self.years])

    def mean(self, figure: str = "bill_eur") -> float:
        """Over the years."""
        return float(np.mean([year[figure] for year in self.years]))

    def rates(self) -> dict[str, float]:
        """With the yearly kWh, these give the bill by hand."""

        def ratio(amount: str, quantity: str) -> float:
            return self.mean(amount) / (self.mean(quantity) or np.inf)

        yearly_eur_per_kw = 12 * self.contract.capacity_eur_per_kw
        return {
            "offtake_ct_per_kwh": 100 * ratio("offtake_cost_eur", "energy_kwh"),
            "injection_ct_per_kwh": 100 * ratio("injection_credit_eur", "injection_kwh"),
            "capacity_eur_per_kw_year": yearly_eur_per_kw,
            "billed_peak_kw": self.mean("capacity_cost_eur") / (yearly_eur_per_kw or np.inf),
            "scop": ratio("heat_kwh", "heat_pump_kwh"),
        }

    @property
    def eur_per_market_eur_per_mwh(self) -> float:
        """How the mean bill rises with the market's level, if the heat pump runs as it did."""
        offtake, injection = (
            price.factor if isinstance(price, Formula) and follows_the_years(self.contract) else 0.0
            for price in (self.contract.formula, self.contract.injection_eur_per_kwh)
        )
        return (offtake * self.mean("energy_kwh") - injection * self.mean("injection_kwh")) / 1000


class Saving(NamedTuple):
    """What one option saves against another in a year, and in how many years it saves anything."""

    mean_eur: float
    lowest_eur: float
    highest_eur: float
    years: int
    is_clear: bool


class BreakEven(NamedTuple):
    """The market's yearly mean at which two contracts cost the same. None if no positive level does that."""

    dynamic: str
    fixed: str
    market_eur_per_mwh: float | None
    dynamic_wins_below: bool
    """False for a household that sells more than it buys."""


class Fact(NamedTuple):
    """One thing that the advice rests on, and whether a default filled it in."""

    key: str
    label: str
    text: str
    is_default: bool


@dataclass(frozen=True)
class Step:
    """One thing to do, and what it saves in each year on top of the steps before it."""

    PAYBACK_YEARS: ClassVar[int] = 10

    kind: str
    """One of "contract", "car", "hot_water" or "curve", which are free, or "smart" or "battery"."""
    is_change: bool
    saved_eur: list[float]
    settings: Mapping[str, Any]

    @property
    def is_free(self) -> bool:
        return self.kind not in ("smart", "battery")

    @property
    def mean_eur(self) -> float:
        return float(np.mean(self.saved_eur))

    @property
    def pays_below_eur(self) -> float:
        """The highest price at which it pays for itself."""
        return self.PAYBACK_YEARS * max(round(self.mean_eur), 0)

    @property
    def is_advised(self) -> bool:
        return self.is_change and (self.is_free or self.pays_below_eur > 0)

    def as_data(self) -> dict[str, Any]:
        span = {
            "mean_eur": self.mean_eur,
            "lowest_eur": min(self.saved_eur),
            "highest_eur": max(self.saved_eur),
        }
        return asdict(self) | span | ({} if self.is_free else {"pays_below_eur": self.pays_below_eur})


def summed_eur(steps: list[Step]) -> Floats:
    return np.array(np.sum([step.saved_eur for step in steps], axis=0))


class Fuel(NamedTuple):
    """A year of gas or oil, and what a heat pump adds to each year's bill after the free steps."""

    name: str
    price: str
    cost_eur: float
    heat_pump_eur: list[float]


def saving_of(option: Option, against: Option) -> Saving:
    saved_eur = against.bills_eur - option.bills_eur
    years = int((saved_eur > TIE_EUR).sum())
    is_large = saved_eur.mean() > max(CLEAR_SHARE_OF_BILL * abs(against.mean()), TIE_EUR)
    is_clear = bool(is_large and years >= CLEAR_SHARE_OF_YEARS * len(saved_eur))
    return Saving(float(saved_eur.mean()), float(saved_eur.min()), float(saved_eur.max()), years, is_clear)


@dataclass(frozen=True, eq=False, kw_only=True)
class HouseholdAdvice:
    """What `advise_household` returns. Amounts are in EUR a year.

    A `control` is "curve" (the ordinary heating curve), "tuned_curve" or "smart" (the tuned controller).
    """

    name: str
    options: tuple[Option, ...]
    years: tuple[tuple[str, float], ...]
    """Each judged year's name, and its mean market price in EUR/MWh."""
    temperature_c: float
    house: Mapping[str, float | None]
    facts: tuple[Fact, ...]
    assumptions: tuple[str, ...]
    questions: tuple[str, ...]
    """Figures that look wrong, and results that should not be trusted."""
    folder: Path
    steps: tuple[Step, ...] = ()
    """The free ones, and then those that cost money. Each is counted on top of those before it."""
    controller_file: Path | None = None
    """The smart controller of the steps, as `control` runs it."""
    fuel: Fuel | None = None
    metered_kwh: Mapping[str, float] = field(default_factory=dict)
    """Of an export that holds a heat pump: its year and its winter, beside the simulated ones."""
    language: str = "en"

    @property
    def market_eur_per_mwh(self) -> float:
        """The mean over the years."""
        return float(np.mean([level for _, level in self.years]))

    def ranked_steps(self) -> list[list[Step]]:
        """The `steps` by rank. One that saves more than the one before, because of it, shares its rank."""
        ranks: list[list[Step]] = []
        for step in self.steps:
            ranks.append([step])
            while len(ranks) > 1 and ranks[-2][0].is_free == step.is_free and step.is_advised:
                if summed_eur(ranks[-1]).mean() <= summed_eur(ranks[-2]).mean():
                    break
                ranks[-2:] = [ranks[-2] + ranks[-1]]
        return ranks

    def ranking(self, control: str = "curve") -> list[Option]:
        """The contracts under this control, the lowest mean bill first."""
        return sorted((one for one in self.options if one.control == control), key=Option.mean)

    def option(self, name: str, control: str = "curve") -> Option:
        """The contract of this name under this control."""
        return {one.name: one for one in self.ranking(control)}[name]

    def wins(self, option: Option) -> int:
        """In how many years no other contract is cheaper under the same control."""
        least_eur = np.min([one.bills_eur for one in self.ranking(option.control)], axis=0)
        return int((option.bills_eur <= least_eur + TIE_EUR).sum())

    def too_close(self, control: str = "curve") -> list[Option]:
        """The contracts that the cheapest does not clearly beat."""
        best, *others = self.ranking(control)
        return [one for one in others if not saving_of(best, one).is_clear]

    def break_even(self, control: str = "curve") -> BreakEven | None:
        """Of the cheapest contract that follows the market and the cheapest at fixed rates, if both exist."""
        ranked = self.ranking(control)
        dynamic = next(
            (one for one in ranked if one.contract.formula and follows_the_years(one.contract)), None
        )
        fixed = next(
            (one for one in ranked if not one.contract.formula and one.contract.series_eur_per_kwh is None),
            None,
        )
        if dynamic is None or fixed is None:
            return None
        slope = dynamic.eur_per_market_eur_per_mwh - fixed.eur_per_market_eur_per_mwh
        level = self.market_eur_per_mwh + (fixed.mean() - dynamic.mean()) / slope if slope else 0.0
        return BreakEven(dynamic.name, fixed.name, level if level > 0 else None, slope > 0)

    def control_saving(self, name: str, control: str = "smart") -> Saving:
        """What this control saves against the ordinary heating curve, under the same contract."""
        saving = saving_of(self.option(name, control), self.option(name))
        return saving._replace(is_clear=saving.is_clear and self.is_as_warm(name, control))

    def is_as_warm(self, name: str, control: str = "smart") -> bool:
        """Whether this control gave the comfort of the ordinary curve. If not, its saving means nothing."""
        own_c, usual_c = (self.option(name, one).mean("coldest_tenth_c") for one in (control, "curve"))
        return abs(own_c - usual_c) <= NOTABLE_K

    def as_data(self) -> dict[str, Any]:
        """Everything but the cold week, fit for JSON."""
        return {
            "name": self.name,
            "steps": [
                step.as_data() | {"rank": rank}
                for rank, steps in enumerate(self.ranked_steps(), start=1)
                for step in steps
            ],
            "controller_file": self.controller_file and str(self.controller_file),
            "fuel": self.fuel and self.fuel._asdict(),
            "metered_kwh": dict(self.metered_kwh),
            "market_eur_per_mwh": self.market_eur_per_mwh,
            "years": [{"name": name, "market_eur_per_mwh": level} for name, level in self.years],
            "house": dict(self.house),
            "controls": {control: self._control_data(control) for control in CONTROLS},
            "facts": [fact._asdict() for fact in self.facts],
            "assumptions": list(self.assumptions),
            "questions": list(self.questions),
            "folder": str(self.folder),
        }

    def _control_data(self, control: str) -> dict[str, Any]:
        ranked, even = self.ranking(control), self.break_even(control)
        return {
            "agent": ranked[0].agent,
            "cheapest": ranked[0].name,
            "too_close_to_call": [one.name for one in self.too_close(control)],
            "break_even": even and even._asdict(),
            "contracts": [
                {
                    "name": one.name,
                    **{figure: one.mean(figure) for figure in one.years[0]},
                    **one.rates(),
                    "is_as_warm": self.is_as_warm(one.name, control),
                    "lowest_eur": float(one.bills_eur.min()),
                    "highest_eur": float(one.bills_eur.max()),
                    "wins": self.wins(one),
                    "saving_against_curve": self.control_saving(one.name, control)._asdict(),
                    "parameters": dict(one.parameters),
                    "years": one.years,
                }
                for one in ranked
            ],
        }
