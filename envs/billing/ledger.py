"""The meter and the bill. A `ledger` is a record with at least the fields of `LEDGER_FIELDS`."""

from ..core.arrays import Record
from ..core.calendar import STEP_H
from ..core.jit.compiled import inner_kernel

LEDGER_FIELDS = (
    # The contract's charges
    "capacity_eur_per_kw", "minimum_peak_kw", "fixed_eur",
    # The month so far
    "peak_kw", "billed_kw",
    # The episode so far. `energy_eur` is after the credit for injection.
    "energy_kwh", "injection_kwh", "energy_eur", "credit_eur", "capacity_eur", "fees_eur", "highest_peak_kw",
    # The same household without its heat pump
    "unheated_billed_kw", "unheated_eur",
)  # fmt: skip


@inner_kernel
def open_month(ledger: Record) -> None:
    ledger.peak_kw = ledger.billed_kw = ledger.unheated_billed_kw = 0.0


@inner_kernel
def energy_cost_eur(power_kw: float, price_eur_per_kwh: float, injection_eur_per_kwh: float) -> float:
    """Of one step. Negative power is injection, which is credited at its own price."""
    return (price_eur_per_kwh if power_kw >= 0 else injection_eur_per_kwh) * power_kw * STEP_H


@inner_kernel
def settle(
    ledger: Record,
    heat_pump_kw: float,
    load_kw: float,
    price_eur_per_kwh: float,
    injection_eur_per_kwh: float,
    month_share: float,
) -> tuple[float, float, float]:
    """Book one step, `month_share` of its month. Returns its energy cost, capacity charge and fee."""
    power_kw = heat_pump_kw + load_kw
    ledger.peak_kw = max(ledger.peak_kw, power_kw)
    billed_kw = max(ledger.peak_kw, ledger.minimum_peak_kw)
    capacity_eur = ledger.capacity_eur_per_kw * (billed_kw - ledger.billed_kw)
    energy_eur = energy_cost_eur(power_kw, price_eur_per_kwh, injection_eur_per_kwh)
    fee_eur = ledger.fixed_eur * month_share

    if power_kw >= 0:
        ledger.energy_kwh += power_kw * STEP_H
    else:
        ledger.injection_kwh -= power_kw * STEP_H
        ledger.credit_eur -= energy_eur
    ledger.billed_kw = billed_kw
    ledger.energy_eur += energy_eur
    ledger.capacity_eur += capacity_eur
    ledger.fees_eur += fee_eur
    ledger.highest_peak_kw = max(ledger.highest_peak_kw, ledger.peak_kw)

    unheated_billed_kw = max(max(ledger.unheated_billed_kw, load_kw), ledger.minimum_peak_kw)
    ledger.unheated_eur += ledger.capacity_eur_per_kw * (unheated_billed_kw - ledger.unheated_billed_kw)
    ledger.unheated_eur += energy_cost_eur(load_kw, price_eur_per_kwh, injection_eur_per_kwh)
    ledger.unheated_billed_kw = unheated_billed_kw
    return energy_eur, capacity_eur, fee_eur


def bill_eur(ledger: Record) -> Record:
    """Of one ledger, or of each in an array."""
    return ledger["energy_eur"] + ledger["capacity_eur"] + ledger["fees_eur"]


def heating_eur(ledger: Record) -> Record:
    """The bill, minus what the same household would pay without its heat pump."""
    return ledger["energy_eur"] + ledger["capacity_eur"] - ledger["unheated_eur"]
