"""The meter and the bill. A ledger is one flat array per episode, laid out by the indices below.

The single env, the vector env and the compiled closed loop all keep their books with `settle`.
"""

from ..buildings.twin.heat_pump import is_running
from ..core.arrays import Floats
from ..core.calendar import STEP_H
from ..core.compiled import inner_kernel
from ..household.pmv import pmv_at, ppd_at
from .tables import LOAD_KW, MONTH_LEFT, MONTH_SHARE, OCCUPANCY

# fmt: off
(
    # Fixed for the episode
    FIRST_STEP, END_STEP, CAPACITY_EUR_PER_KW, MINIMUM_PEAK_KW, FIXED_EUR, AUXILIARY_METERED,
    COMFORT_WEIGHT, PMV_LIMIT, NOISE_KEY, SENSOR_NOISE_K, FORECAST_ERROR_K, FORECAST_ERROR_SUN,
    # The present
    STEP, TEMPERATURE_C, MODULATION, RUNNING, PEAK_KW,
    # Totals so far
    ENERGY_KWH, ENERGY_EUR, CAPACITY_EUR, FEES_EUR, HIGHEST_PEAK_KW, STARTS,
    LEDGER_SIZE,
) = range(24)
# fmt: on

INFO_KEYS = (
    "temperature_c", "power_kw", "peak_kw", "pmv", "ppd", "occupied",
    "energy_cost", "capacity_cost", "fixed_cost", "cost",
)  # fmt: skip
Info = tuple[float, float, float, float, float, float, float, float, float, float]


@inner_kernel
def standing_peak_kw(ledger: Floats, calendar: Floats) -> float:
    """The peak so far of the month that the coming step belongs to."""
    return 0.0 if calendar[int(ledger[STEP]), MONTH_LEFT] == 1 else ledger[PEAK_KW]


@inner_kernel
def settle(
    ledger: Floats,
    calendar: Floats,
    household: Floats,
    prices: Floats,
    pmv_table: Floats,
    modulation: float,
    measured: tuple[float, float, float],
) -> tuple[float, Info]:
    """Book one step from what the building measured. Returns the reward and the values of `INFO_KEYS`."""
    temperature_c, compressor_kw, auxiliary_kw = measured
    step = int(ledger[STEP])
    power_kw = compressor_kw + ledger[AUXILIARY_METERED] * auxiliary_kw + household[LOAD_KW, step]

    earlier_peak_kw = standing_peak_kw(ledger, calendar)
    peak_kw = max(earlier_peak_kw, power_kw)
    opens_a_bill = step == ledger[FIRST_STEP] or calendar[step, MONTH_LEFT] == 1
    already_billed_kw = 0.0 if opens_a_bill else max(earlier_peak_kw, ledger[MINIMUM_PEAK_KW])
    capacity_eur = ledger[CAPACITY_EUR_PER_KW] * (max(peak_kw, ledger[MINIMUM_PEAK_KW]) - already_billed_kw)
    energy_eur = prices[step] * power_kw * STEP_H
    fee_eur = ledger[FIXED_EUR] * calendar[step, MONTH_SHARE]

    pmv, occupied = pmv_at(pmv_table, temperature_c), household[OCCUPANCY, step]
    discomfort_h = max(abs(pmv) - ledger[PMV_LIMIT], 0.0) * occupied * STEP_H

    running = is_running(modulation, ledger[RUNNING] > 0)
    ledger[STARTS] += running and ledger[RUNNING] == 0
    ledger[STEP], ledger[TEMPERATURE_C], ledger[MODULATION] = step + 1, temperature_c, modulation
    ledger[RUNNING], ledger[PEAK_KW] = running, peak_kw
    ledger[ENERGY_KWH] += power_kw * STEP_H
    ledger[ENERGY_EUR] += energy_eur
    ledger[CAPACITY_EUR] += capacity_eur
    ledger[FEES_EUR] += fee_eur
    ledger[HIGHEST_PEAK_KW] = max(ledger[HIGHEST_PEAK_KW], peak_kw)

    reward = -(energy_eur + capacity_eur + fee_eur) - ledger[COMFORT_WEIGHT] * discomfort_h
    return reward, (
        temperature_c, power_kw, peak_kw, pmv, ppd_at(pmv), occupied,
        energy_eur, capacity_eur, fee_eur, discomfort_h,
    )  # fmt: skip
