"""What an episode came to: its itemised bill and comfort, and its course step by step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .billing import ledger as books
from .billing.tables import OCCUPANCY
from .core.arrays import Flags, Floats
from .core.calendar import STEPS_PER_DAY
from .household.comfort import ComfortLimit
from .household.pmv import pmv_of


@dataclass(frozen=True)
class Report:
    """Comfort is judged over the occupied steps, by the temperature at each one's end."""

    bill_eur: float
    energy_cost_eur: float
    capacity_cost_eur: float
    fixed_cost_eur: float
    energy_kwh: float
    peak_kw: float
    pmv_p80: float
    """The 80th percentile of |PMV|."""
    pmv_max: float
    constraints: tuple[float, ...]
    """For each comfort limit, its percentile of |PMV| minus the limit. It is met at 0 or below."""
    feasible: bool
    mean_occupied_c: float
    starts_per_day: float
    steps: int


@dataclass(frozen=True, eq=False)
class Trace:
    """One value for each step so far. Temperature and PMV are at the step's end."""

    time_s: Floats
    temperature_c: Floats
    modulation: Floats
    power_kw: Floats
    pmv: Floats
    price_eur_per_kwh: Floats
    outdoor_c: Floats
    occupied: Flags


def make_report(
    ledger: Floats,
    temperatures_c: Floats,
    household: Floats,
    pmv_table: Floats,
    limits: Sequence[ComfortLimit],
) -> Report:
    first, steps = int(ledger[books.FIRST_STEP]), len(temperatures_c)
    # An episode starts at midnight, when people are home, so there is always an occupied step.
    occupied_c = temperatures_c[household[OCCUPANCY, first : first + steps] > 0]
    sizes = np.sort(np.abs(pmv_of(pmv_table, occupied_c)))
    ranks = np.array([0.8, 1.0, *(limit.share for limit in limits)]) * (len(sizes) - 1)
    pmv_p80, pmv_max, *reached = np.interp(ranks, np.arange(len(sizes)), sizes).tolist()
    constraints = tuple(value - limit.pmv for value, limit in zip(reached, limits, strict=True))
    totals: list[float] = ledger.tolist()
    costs_eur = totals[books.ENERGY_EUR], totals[books.CAPACITY_EUR], totals[books.FEES_EUR]
    return Report(
        sum(costs_eur),
        *costs_eur,
        energy_kwh=totals[books.ENERGY_KWH],
        peak_kw=totals[books.HIGHEST_PEAK_KW],
        pmv_p80=pmv_p80,
        pmv_max=pmv_max,
        constraints=constraints,
        feasible=all(value <= 0 for value in constraints),
        mean_occupied_c=float(occupied_c.mean()),
        starts_per_day=totals[books.STARTS] * STEPS_PER_DAY / steps,
        steps=steps,
    )
