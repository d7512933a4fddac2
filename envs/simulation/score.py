"""The score: what the devices cost, what they put off, and a price on each limit's excess.

`books` is a record with the fields of `SCORE_FIELDS`, among others. docs/whole-home.md gives the reasons.
"""

from bisect import bisect_left

import numpy as np

from ..core.arrays import Floats, Record, Records
from ..core.calendar import STEP_H, STEPS_PER_DAY
from ..core.jit.compiled import inner_kernel
from ..devices.car import stored_kw
from ..devices.heat_pump import CONDENSER_GAP_K, EVAPORATOR_GAP_K, LEAST_LIFT_K
from ..weather.sun import ZERO_C_IN_K
from .tables import Devices

STEPS_PER_WEEK = 7 * STEPS_PER_DAY
WORD_BITS = 56
WEEK_WORDS = STEPS_PER_WEEK // WORD_BITS  # hold a bit for each step of the last seven days

COMFORT_EUR_PER_PMV_H = 100.0
WORST_COMFORT_EUR_PER_PMV_H = 100.0
START_EUR = 2.0
COLD_WATER_EUR_PER_KWH = 15.0
MISSING_CHARGE_EUR_PER_KWH = 15.0
COST_KEYS = ("cost_comfort", "cost_worst_comfort", "cost_starts", "cost_hot_water", "cost_car")

# What was put off is bought with the worst efficiency that is usual, and a surplus is sold with the best.
DEAR_FACTOR, DEAR_DAYS = 1.5, 2
WORST_COP, BEST_COP, WORST_CHARGING = 2.0, 10.0, 0.8

# These only move reward from one step to another, and so change no score. They were chosen with PPO in
# development homes. The stores are worth less than they cost, or a learner that discounts would hoard.
HOUSE_CARNOT_SHARE, TANK_COP, BATTERY_WORTH = 0.66, 3.0, 0.55
OUTSIDE_DEPOSIT_EUR_PER_H, UNDELIVERED_DEPOSIT_EUR_PER_KWH = 1.0, 12.0
EARLY_STEPS = 8  # by which an early driver is taken to leave early

SCORE_FIELDS = (
    # The limits. The soft one may be passed for a share of the time, and the hard one never.
    "soft_pmv", "hard_pmv", "week_allowed_steps", "allowed_starts", "allowed_cold_kwh", "allowed_missing_kwh",
    # Fixed for the episode
    "dear_eur_per_kwh", "cheap_eur_per_kwh", "start_heat_kwh", "penalty_weight",
    "mean_eur_per_kwh", "house_cop",
    # The episode so far
    "week_outside_steps", "cold_kwh", "missing_kwh", "wear_eur", "penalty_eur", "rewarded_eur", "held_eur",
)  # fmt: skip


def settling_prices(prices: Floats, has_panels: bool) -> tuple[float, float]:
    """The dear and the cheap EUR/kWh of an episode with these prices. Spare sun costs its injection price."""
    offtake, injection = prices
    dear = max(DEAR_FACTOR * offtake.mean(), offtake[-DEAR_DAYS * STEPS_PER_DAY :].max(), 0.0)
    cheap = min(offtake.min(), injection.min()) if has_panels else offtake.min()
    return float(dear), max(float(cheap), 0.0)


@inner_kernel
def _newly_over(total: float, added: float, allowed: float) -> float:
    """How much of what was last added to a total lies above the allowance."""
    return min(max(total - allowed, 0.0), added)


@inner_kernel
def charge_limits(
    books: Record, pmv_size: float, starts: int, cold_kwh: float, missing_kwh: float
) -> tuple[float, float, float, float, float]:
    """Book a step against each limit. Returns the price of each one's new excess, as in `COST_KEYS`."""
    place = np.uintp(books.clock) % np.uintp(STEPS_PER_WEEK)
    word, bit = place // np.uintp(WORD_BITS), np.int64(place % np.uintp(WORD_BITS))
    is_outside, was_outside = np.int64(pmv_size > books.soft_pmv), books.week_outside[word] >> bit & 1
    books.week_outside[word] ^= (is_outside ^ was_outside) << bit
    books.week_outside_steps += is_outside - was_outside
    is_over = is_outside and books.week_outside_steps > books.week_allowed_steps
    books.cold_kwh += cold_kwh
    books.missing_kwh += missing_kwh
    costs_eur = (
        COMFORT_EUR_PER_PMV_H * STEP_H * (pmv_size - books.soft_pmv) if is_over else 0.0,
        WORST_COMFORT_EUR_PER_PMV_H * STEP_H * max(pmv_size - books.hard_pmv, 0.0),
        START_EUR * _newly_over(books.starts, float(starts), books.allowed_starts),
        COLD_WATER_EUR_PER_KWH * _newly_over(books.cold_kwh, cold_kwh, books.allowed_cold_kwh),
        MISSING_CHARGE_EUR_PER_KWH * _newly_over(books.missing_kwh, missing_kwh, books.allowed_missing_kwh),
    )
    books.penalty_eur += costs_eur[0] + costs_eur[1] + costs_eur[2] + costs_eur[3] + costs_eur[4]
    return costs_eur


@inner_kernel
def running_score_eur(books: Record) -> float:
    """All of the score so far but the stores, which are settled at the end."""
    flexible_eur = books.energy_eur + books.capacity_eur - books.unheated_eur + books.wear_eur
    undelivered_eur = books.dear_eur_per_kwh * (
        books.cold_kwh / WORST_COP + books.missing_kwh / WORST_CHARGING
    )
    score_eur: float = flexible_eur + undelivered_eur + books.penalty_weight * books.penalty_eur
    return score_eur


def house_cop(outdoor_c: float, flow_c: float) -> float:
    """That at which the rewards value the heat in the house. One for all seasons would overheat in spring."""
    lift_k = max(flow_c + CONDENSER_GAP_K - (outdoor_c - EVAPORATOR_GAP_K), LEAST_LIFT_K)
    return HOUSE_CARNOT_SHARE * (flow_c + CONDENSER_GAP_K + ZERO_C_IN_K) / lift_k


@inner_kernel
def _missing_after_kwh(car: Record, steps: float) -> float:
    """What would be missing if the car charged at full power from now on, and left after these steps."""
    given_kwh = stored_kw(car, car.charger_kw) * STEP_H * max(steps, 0.0)
    missing_kwh: float = max(car.need_kwh - max(car.out_of_reach_kwh, given_kwh), 0.0)
    return missing_kwh if car.stated_steps > 0 else 0.0


@inner_kernel
def deposits_eur(books: Record, state: Record, physics: Record, devices: Devices) -> float:
    """A deposit on each allowance that is used, less the worth of the stores. Only its changes count."""
    tank, car, house_kwh = devices.tank[0], devices.car[0], 0.0
    for node in range(len(state.temperatures_c)):
        house_kwh += physics.capacities_kwh_k[node] * state.temperatures_c[node]
    stored_kwh = house_kwh / books.house_cop + BATTERY_WORTH * devices.battery[0].stored_kwh
    for layer_c in tank.layers_c:
        stored_kwh += tank.layer_kwh_k * layer_c * (1 / TANK_COP)
    at_risk_kwh = (1 - car.early_share) * _missing_after_kwh(car, car.stated_steps)
    at_risk_kwh += car.early_share * _missing_after_kwh(car, car.stated_steps - EARLY_STEPS)
    used_eur = OUTSIDE_DEPOSIT_EUR_PER_H * STEP_H * books.outside_steps
    used_eur += UNDELIVERED_DEPOSIT_EUR_PER_KWH * (books.cold_kwh + books.missing_kwh + at_risk_kwh)
    total_eur: float = books.penalty_weight * used_eur - books.mean_eur_per_kwh * stored_kwh
    return total_eur


@inner_kernel
def hold_back(books: Record, deposited_eur: float, own_peak_before_kw: float) -> float:
    """What a booked step's reward gains, so that it tells a learner sooner what the step was worth.

    The step pays its new deposits, is paid for the car's charge, and waits for the credit for a rise in the
    household's own peak. Each is returned in equal parts over the steps that are left, so the sum is zero.
    """
    own_rise_kw = max(books.unheated_billed_kw - max(own_peak_before_kw, books.minimum_peak_kw), 0.0)
    charged_eur = books.mean_eur_per_kwh * books.car_kw * STEP_H
    new_eur: float = deposited_eur + books.capacity_eur_per_kw * own_rise_kw - charged_eur
    returned_eur: float = (books.held_eur + new_eur) / (books.end_clock - books.clock + 1)
    books.held_eur += new_eur - returned_eur
    return returned_eur - new_eur


def settlement_eur(books: Record, house_gain_kwh: float, devices: Devices | None) -> float:
    """The price of what was put off. One store's surplus never pays for another's lack at the dear price."""
    heat_gains_kwh, charge_gains_kwh = [house_gain_kwh, -books["cold_kwh"]], [-books["missing_kwh"]]
    if devices is not None:
        tank, car, battery = devices.tank[0], devices.car[0], devices.battery[0]
        heat_gains_kwh.append(tank["layer_kwh_k"] * (tank["layers_c"] - tank["set_point_c"]).sum())
        start_kwh = battery["start_share"] * battery["capacity_kwh"]
        charge_gains_kwh += [-car["need_kwh"], battery["stored_kwh"] - start_kwh]
    gains_kwh = [gain / (BEST_COP if gain > 0 else WORST_COP) for gain in heat_gains_kwh]
    gains_kwh += [gain * WORST_CHARGING if gain > 0 else gain / WORST_CHARGING for gain in charge_gains_kwh]
    dear, cheap = books["dear_eur_per_kwh"], books["cheap_eur_per_kwh"]
    return float(sum(-gain * (cheap if gain > 0 else dear) for gain in gains_kwh))


def house_heat_kwh(state: Records, capacities_kwh_k: Floats, too_warm_k: float) -> float:
    """The heat in a house, less what holds it above its comfort band."""
    return float(capacities_kwh_k @ (state["temperatures_c"][0] - max(too_warm_k, 0.0)))


def worst_week_pmv(pmv_sizes: Floats, allowed_steps: float) -> float:
    """The least |PMV| limit that no seven days in a row pass in more than the allowed number of steps."""

    def holds(limit: float) -> bool:
        counts = np.concatenate([np.zeros(STEPS_PER_WEEK), np.cumsum(pmv_sizes > limit)])
        return bool((counts[STEPS_PER_WEEK:] - counts[:-STEPS_PER_WEEK]).max() <= allowed_steps)

    limits = np.unique(np.append(pmv_sizes, 0.0)).tolist()
    return float(limits[bisect_left(limits, True, key=holds)])
