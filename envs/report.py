"""What an episode came to: its itemised bill and comfort, and its course step by step."""

import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .billing.ledger import bill_eur, heating_eur
from .buildings.twin.physics import capacities_kwh_k
from .core.arrays import Flags, Floats, Record, Records
from .core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR
from .homes.world import World
from .household.pmv import pmv_of
from .simulation.score import house_heat_kwh, settlement_eur, worst_week_pmv
from .simulation.tables import Devices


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
    """For each comfort limit, its percentile of |PMV| minus the limit. With `max_starts_per_day`, the next
    is the starts a day minus that limit. A constraint is met at 0 or below. With devices or a score as the
    reward, the percentiles are those of the worst seven days. Devices add two: the kWh a day of cold water
    and of missing charge, each minus its limit."""
    feasible: bool
    mean_occupied_c: float
    starts_per_day: float
    steps: int
    _: KW_ONLY
    heating_eur: float = math.nan
    """The bill, minus what the same household would pay without its heat pump, tank, car and battery."""
    injection_kwh: float = 0.0
    injection_credit_eur: float = 0.0
    flexible_eur: float = math.nan
    """`heating_eur` plus the battery's wear."""
    settlement_eur: float = math.nan
    """The price of the energy that was put off or not delivered, less that of a surplus."""
    penalty_eur: float = math.nan
    """Each limit's excess times its price. Here, comfort is always judged over any seven days in a row."""
    score_eur: float = math.nan
    """The sum of those three. It is NaN on a server, and with several comfort shares below 1."""
    cold_water_kwh: float = 0.0
    missing_charge_kwh: float = 0.0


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
    _: KW_ONLY
    heat_kw: Floats = field(default_factory=lambda: np.zeros(0))
    """What the rooms' water got. A server does not tell, so there it is NaN."""
    heating_kw: Floats | None = None
    """The electricity for the rooms. This and all that follow are None in an env without devices."""
    hot_water_kw: Floats | None = None
    hot_water_heat_kw: Floats | None = None
    car_kw: Floats | None = None
    battery_kw: Floats | None = None
    """Negative while the battery discharges."""
    tank_c: Floats | None = None
    """At the tank's sensor."""
    battery_kwh: Floats | None = None


def make_report(
    books: Record, temperatures_c: Floats, world: World, state: Records, devices: Devices | None
) -> Report:
    """Of the steps so far, at whose ends the zone had these temperatures. The last two hold the stores."""
    first, steps = int(books["first_clock"]), len(temperatures_c)
    occupied = world.occupancy.steps()[np.arange(first, first + steps) % STEPS_PER_YEAR]
    occupied_c = temperatures_c[occupied]
    sizes = np.sort(np.abs(pmv_of(world.pmv, occupied_c))) if len(occupied_c) else np.zeros(1)
    ranks = np.array([0.8, 1.0, *(limit.share for limit in world.limits)]) * (len(sizes) - 1)
    pmv_p80, pmv_max, *reached = np.interp(ranks, np.arange(len(sizes)), sizes).tolist()
    if world.settings.has_weekly_comfort:
        course = np.abs(pmv_of(world.pmv, temperatures_c)) * occupied
        allowed_steps = float(books["week_allowed_steps"])
        reached = [
            worst_week_pmv(course, allowed_steps) if one.share < 1 else pmv_max for one in world.limits
        ]
    constraints = [value - limit.pmv for value, limit in zip(reached, world.limits, strict=True)]
    starts_per_day = float(books["starts"]) * STEPS_PER_DAY / steps
    if world.settings.max_starts_per_day is not None:
        constraints.append(starts_per_day - float(world.settings.max_starts_per_day))
    if devices is not None:
        days = float(books["end_clock"] - first) / STEPS_PER_DAY
        constraints += [
            float(books[name] - books[f"allowed_{name}"]) / days for name in ("cold_kwh", "missing_kwh")
        ]
    flexible_eur, settled_eur, penalty_eur = float(heating_eur(books) + books["wear_eur"]), math.nan, math.nan
    if world.has_score:
        too_warm_k = temperatures_c[-1] - world.site.comfort_band_c[1]
        gain_kwh = house_heat_kwh(state, capacities_kwh_k(world.house), too_warm_k) - books["start_heat_kwh"]
        settled_eur, penalty_eur = settlement_eur(books, gain_kwh, devices), float(books["penalty_eur"])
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
        flexible_eur=flexible_eur,
        settlement_eur=settled_eur,
        penalty_eur=penalty_eur,
        score_eur=flexible_eur + settled_eur + penalty_eur if world.has_score else math.nan,
        cold_water_kwh=float(books["cold_kwh"]),
        missing_charge_kwh=float(books["missing_kwh"]),
    )


def closing_reward(books: Record, report: Report) -> float:
    """What the last step's reward gets besides, so that a return is all of minus the score."""
    if not books["rewards_score"]:
        return 0.0
    owed_eur = report.flexible_eur + report.settlement_eur + books["penalty_weight"] * report.penalty_eur
    return float(books["rewarded_eur"] - owed_eur)
