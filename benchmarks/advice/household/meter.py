"""A year at the meter as plain arrays: its bill, and what a battery makes of it."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ....envs.billing.contracts import Contract
from ....envs.core.arrays import Flags, Floats, Integers, Records
from ....envs.core.calendar import MONTH_START_DAYS, STEP_H, STEPS_PER_DAY, month_of, step_times_s
from ....envs.core.jit.compiled import kernel
from ....envs.devices.battery import Battery, battery_record, follow_meter

_MONTH = month_of(step_times_s())
_MONTH_STARTS = np.array(MONTH_START_DAYS[:12]) * STEPS_PER_DAY
# What a battery's rule may be in a month: the share of its charge that it keeps for peaks, the peak that it
# aims at as a share of the usual one, and whether it also fills in the day's cheap hours.
_RULES = np.array(list(product((0.0, 0.25, 0.5, 1.0), (0.4, 0.55, 0.7, 0.85), (0, 1))))


class Tariff(NamedTuple):
    """A contract with one year's prices."""

    contract: Contract
    offtake_eur_per_kwh: Floats
    injection_eur_per_kwh: Floats | float

    @classmethod
    def of(cls, contract: Contract) -> "Tariff":
        injection = contract.injection_prices_eur_per_kwh()
        return cls(contract, contract.prices_eur_per_kwh(), 0.0 if injection is None else injection)

    def monthly_eur(self, meter_kw: Floats) -> Floats:
        """As the env's ledger bills it."""
        prices = np.where(meter_kw >= 0, self.offtake_eur_per_kwh, self.injection_eur_per_kwh)
        billed_kw = np.maximum(np.maximum.reduceat(meter_kw, _MONTH_STARTS), self.contract.minimum_peak_kw)
        energy_eur: Floats = np.add.reduceat(prices * meter_kw, _MONTH_STARTS) * STEP_H
        return energy_eur + self.contract.capacity_eur_per_kw * billed_kw + self.contract.fixed_eur


@dataclass(frozen=True, eq=False)
class BatteryRule:
    """A battery that stores solar power, caps peaks and buys cheaply, as far as each pays in that month."""

    battery: Battery
    usual_peaks_kw: Floats
    rules: Floats
    """One of `_RULES` for each month."""

    @classmethod
    def chosen(cls, capacity_kwh: float, years: list[tuple[Tariff, Floats]]) -> "BatteryRule":
        """The cheapest rule for each month of these years at the meter."""
        battery = Battery(capacity_kwh=capacity_kwh, power_kw=min(capacity_kwh / 2, 5.0), start_share=0.0)
        peaks_kw = np.mean([np.maximum.reduceat(meter_kw, _MONTH_STARTS) for _, meter_kw in years], axis=0)
        tried = [cls(battery, peaks_kw, np.tile(rule, (12, 1))) for rule in _RULES]
        bills_eur = [[year[0].monthly_eur(one.meter_kw(*year)) for year in years] for one in tried]
        return replace(tried[0], rules=_RULES[np.sum(bills_eur, axis=1).argmin(axis=0)])

    def meter_kw(self, tariff: Tariff, others_kw: Floats) -> Floats:
        """With the battery. It knows each day's prices, and nothing of the load to come."""
        reserves, shares, buys = self.rules.T
        days = tariff.offtake_eur_per_kwh.reshape(-1, STEPS_PER_DAY)
        low, high = np.sort(days)[:, [STEPS_PER_DAY // 6, -STEPS_PER_DAY // 6], None].swapaxes(0, 1)
        is_cheap = ((days <= low) & (days < high * self.battery.best_round_trip)).ravel() & (buys > 0)[_MONTH]
        peaks_kw = np.maximum(shares * self.usual_peaks_kw, tariff.contract.minimum_peak_kw)
        meter_kw, kept_kwh = others_kw.copy(), reserves * self.battery.capacity_kwh
        _add_battery(battery_record(self.battery), meter_kw, is_cheap, _MONTH, peaks_kw, kept_kwh)
        return meter_kw


@kernel
def _add_battery(
    batteries: Records,
    meter_kw: Floats,
    is_cheap: Flags,
    months: Integers,
    peaks_kw: Floats,
    kept_kwh: Floats,
) -> None:
    """In place. A month's peak starts as the one aimed at, and rises once the battery cannot hold it."""
    battery = batteries[0]
    for step, month in enumerate(months):
        spare_kwh, peak_kw = battery.stored_kwh - kept_kwh[month], peaks_kw[month]
        fills = is_cheap[step] or spare_kwh < 0
        # Just above its reserve it rests, or it would buy back in each step what it gave in the last.
        holds = fills or (kept_kwh[month] > 0 and spare_kwh < battery.power_kw * STEP_H)
        meter_kw[step] += follow_meter(battery, meter_kw[step], peak_kw * fills, peak_kw * holds)[0]
        peaks_kw[month] = max(peak_kw, meter_kw[step])
