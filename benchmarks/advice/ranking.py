"""The answer of `advise`, and what follows from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...agents.controller import Controller
from ...agents.episode import Outcome
from ..runner.results import Results
from ..task import saving


@dataclass(frozen=True)
class MonthAdvice:
    """The cheapest setting within the comfort limits; if `outcome` is not feasible, the closest to them."""

    month: str
    parameters: Mapping[str, float]
    controller: Controller
    outcome: Outcome
    spread_eur: float | None
    """The dearest tuning run's answer minus the cheapest's. It takes two runs with an answer."""


@dataclass(frozen=True)
class ContractAdvice:
    name: str
    months: tuple[MonthAdvice, ...]
    untuned_eur: Mapping[str, float]
    """The total under the baseline and under the hand-tuned QP MPC."""

    @property
    def feasible(self) -> bool:
        return all(month.outcome.feasible for month in self.months)

    @property
    def bill_eur(self) -> float | None:
        """The total, if every month is within the comfort limits."""
        return self.total("bill_eur") if self.feasible else None

    @property
    def spread_eur(self) -> float | None:
        spreads = [month.spread_eur for month in self.months if month.spread_eur is not None]
        return sum(spreads) if len(spreads) == len(self.months) else None

    def total(self, figure: str) -> float:
        """The sum over the months of a figure of the outcomes, such as `capacity_cost_eur`."""
        return float(sum(getattr(month.outcome, figure) for month in self.months))


class Choice(NamedTuple):
    """What choosing well is worth, among the contracts that meet the comfort limits."""

    best: str
    bill_eur: float
    worst: str
    saving_potential_eur: float
    saving_ratio: float | None
    """The potential as a share of the worst bill."""


@dataclass(frozen=True, eq=False)
class Advice:
    """What `advise` returns: the ranked `contracts`, the `folder` of the runs, and their `results`."""

    contracts: tuple[ContractAdvice, ...]
    """Cheapest first, then those that break the comfort limits in some month."""
    folder: Path
    results: Results

    def choice(self, month: str | None = None) -> Choice | None:
        """The best and the worst contract over all months, or in `month`. None if none meets the limits."""
        bills_eur = {}
        for contract in self.contracts:
            outcomes = [one.outcome for one in contract.months if month in (None, one.month)]
            if outcomes and all(outcome.feasible for outcome in outcomes):
                bills_eur[contract.name] = sum(outcome.bill_eur for outcome in outcomes)
        if not bills_eur:
            return None
        best, worst = (pick(bills_eur, key=bills_eur.__getitem__) for pick in (min, max))
        least_eur, most_eur = bills_eur[best], bills_eur[worst]
        return Choice(best, least_eur, worst, most_eur - least_eur, saving(least_eur, most_eur))

    def untuned_choices(self) -> dict[str, ContractAdvice]:
        """The contract that each untuned controller's bills point to."""
        return {
            name: min(self.contracts, key=lambda contract: contract.untuned_eur[name])
            for name in self.contracts[0].untuned_eur
        }

    def within_spread_of(self, contract: ContractAdvice) -> list[str]:
        """The contracts whose total differs from this one's by no more than the larger of their spreads."""
        return [
            other.name
            for other in self.contracts
            if other is not contract
            and contract.bill_eur is not None
            and other.bill_eur is not None
            and abs(other.bill_eur - contract.bill_eur)
            <= max(contract.spread_eur or 0, other.spread_eur or 0)
        ]


def ranked(contracts: Iterable[ContractAdvice]) -> tuple[ContractAdvice, ...]:
    def merit(contract: ContractAdvice) -> tuple[float, float]:
        excess = sum(max(value, 0.0) for month in contract.months for value in month.outcome.constraints)
        return excess, contract.total("bill_eur")

    return tuple(sorted(contracts, key=merit))
