"""What an episode came to: its itemised bill and comfort, and its course step by step."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .billing.ledger import bill_eur, heating_eur
from .core.arrays import Flags, Floats, Record
from .core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR
from .homes.world import World
from .household.pmv import pmv_of


@dataclass(frozen=True)
class Report:
    """An episode's bill, which is the sum of its three costs, and its comfort.

    Comfort is judged over the occupied steps, by the temperature at each one's end. If nobody was home, the
    comfort limits are met, and `mean_occupied_c` is the mean of all steps.
    """

    bill_eur: float
    energy_cost_eur: float
    """After the credit for injection."""
    capacity_cost_eur: float
    fixed_cost_eur: float
    energy_kwh: float
    """Taken from the grid."""
    peak_kw: float
    pmv_p80: float
    """The 80th percentile of |PMV|."""
    pmv_max: float
    constraints: tuple[float, ...]
    """For each comfort limit, its percentile of |PMV| minus the limit. With `max_starts_per_day`, the last
    is the starts a day minus that limit. A constraint is met at 0 or below."""
    feasible: bool
    mean_occupied_c: float
    starts_per_day: float
    steps: int
    _: KW_ONLY
    heating_eur: float = math.nan
    """The bill, minus what the same household would pay without its heat pump."""
    injection_kwh: float = 0.0
    injection_credit_eur: float = 0.0


@dataclass(frozen=True, eq=False)
class Trace:
    """One value for each step so far. Temperature and PMV are at the step's end.

    The modulation is the speed at which the heat pump ran, and the power is negative while the home injects.
    """

    time_s: Floats
    temperature_c: Floats
    modulation: Floats
    power_kw: Floats
    pmv: Floats
    price_eur_per_kwh: Floats
    outdoor_c: Floats
    occupied: Flags


def make_report(books: Record, temperatures_c: Floats, world: World) -> Report:
    """Of the steps so far, at whose ends the zone had these temperatures."""
    first, steps = int(books["first_clock"]), len(temperatures_c)
    occupied = world.occupancy.steps()[np.arange(first, first + steps) % STEPS_PER_YEAR]
    occupied_c = temperatures_c[occupied]
    sizes = np.sort(np.abs(pmv_of(world.pmv, occupied_c))) if len(occupied_c) else np.zeros(1)
    ranks = np.array([0.8, 1.0, *(limit.share for limit in world.limits)]) * (len(sizes) - 1)
    pmv_p80, pmv_max, *reached = np.interp(ranks, np.arange(len(sizes)), sizes).tolist()
    constraints = [value - limit.pmv for value, limit in zip(reached, world.limits, strict=True)]
    starts_per_day = float(books["starts"]) * STEPS_PER_DAY / steps
    if world.settings.max_starts_per_day is not None:
        constraints.append(starts_per_day - float(world.settings.max_starts_per_day))
    return Report(
        bill_eur=float(bill_eur(books)),
        energy_cost_eur=float(books["energy_eur"]),
        capacity_cost_eur=float(books["capacity_eur"]),
        fixed_cost_eur=float(books["fees_eur"]),
        energy_kwh=float(books["energy_kwh"]),
        peak_kw=float(books["highest_peak_kw"]),
        pmv_p80=pmv_p80,
        pmv_max=pmv_max,
        constraints=tuple(constraints),
        feasible=all(value <= 0 for value in constraints),
        mean_occupied_c=float((occupied_c if len(occupied_c) else temperatures_c).mean()),
        starts_per_day=starts_per_day,
        steps=steps,
        heating_eur=float(heating_eur(books)),
        injection_kwh=float(books["injection_kwh"]),
        injection_credit_eur=float(books["credit_eur"]),
    )
