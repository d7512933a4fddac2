"""A home battery whose own fast loop follows the meter."""

import math
from dataclasses import dataclass, fields

from ..core.arrays import Record, Records, filled_record, record_type
from ..core.calendar import STEP_H
from ..core.checks import Checked, within
from ..core.errors import InputError
from ..core.jit.compiled import inner_kernel

THRESHOLD_REACH_KW = 16.0  # a threshold this far from zero stands for "never" or "always"


@dataclass(frozen=True, kw_only=True)
class Battery(Checked):
    """A battery with its own inverter. It never feeds the grid.

    Its arguments are the fields below, whose names carry their units. At a power P, in either direction, the
    inverter loses `running_w + full_power_loss * P**2 / power_kw`.
    """

    capacity_kwh: float = within(1, 100, default=8.0)
    """The usable part."""
    power_kw: float = within(0.5, THRESHOLD_REACH_KW, default=3.5)
    running_w: float = within(0, 100, default=25.0)
    full_power_loss: float = within(0, 0.2, default=0.05)
    cell_efficiency: float = within(0.7, 1, default=0.969)
    """Of a round trip through the cells alone."""
    standby_w: float = within(0, 200, default=13.0)
    wear_eur_per_kwh: float = within(0, 1, default=0.04)
    """For each kWh that leaves the cells."""
    start_share: float = within(0, 1, default=0.5)
    """How full it is at the start of an episode."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.power_kw > 2 * self.capacity_kwh:
            raise InputError(
                f"power_kw is {self.power_kw:g}, which would empty the capacity_kwh of {self.capacity_kwh:g} "
                "in under half an hour. Check both units."
            )

    @property
    def best_round_trip(self) -> float:
        """The efficiency of a round trip at the power that suits the inverter best."""
        least_loss = 2 * math.sqrt(self.running_w / 1000 * self.full_power_loss / self.power_kw)
        return self.cell_efficiency * (1 - least_loss) / (1 + least_loss)


BATTERY = record_type(*((entry.name, float) for entry in fields(Battery)), ("stored_kwh", float))


def battery_record(battery: Battery | None) -> Records:
    """One that is absent has no capacity."""
    if battery is None:
        return filled_record(BATTERY, {})
    return filled_record(BATTERY, vars(battery) | {"stored_kwh": battery.start_share * battery.capacity_kwh})


@inner_kernel
def _inverter_loss_kw(battery: Record, power_kw: float) -> float:
    loss_kw: float = (
        battery.running_w / 1000 + battery.full_power_loss * power_kw * power_kw / battery.power_kw
    )
    return loss_kw


@inner_kernel
def follow_meter(
    battery: Record, others_kw: float, charge_below_kw: float, discharge_above_kw: float
) -> tuple[float, float]:
    """Keep the meter between two thresholds for one step, as far as power and charge allow.

    `others_kw` is the rest of the home. Returns the battery's mean kW, which is negative while it discharges,
    and its wear in EUR. Where the thresholds cross, the one for charging wins.
    """
    if battery.capacity_kwh == 0:
        return 0.0, 0.0
    standby_kw = battery.standby_w / 1000
    meter_kw = others_kw + standby_kw
    if meter_kw < charge_below_kw:
        power_kw = min(charge_below_kw - meter_kw, battery.power_kw)
        offered_kwh = (power_kw - _inverter_loss_kw(battery, power_kw)) * battery.cell_efficiency * STEP_H
        if offered_kwh > 0:
            taken_kwh = min(offered_kwh, battery.capacity_kwh - battery.stored_kwh)
            battery.stored_kwh = min(battery.stored_kwh + taken_kwh, battery.capacity_kwh)
            return standby_kw + power_kw * (taken_kwh / offered_kwh), 0.0
    elif meter_kw > max(discharge_above_kw, charge_below_kw):
        power_kw = min(meter_kw - max(discharge_above_kw, charge_below_kw), battery.power_kw)
        asked_kwh = (power_kw + _inverter_loss_kw(battery, power_kw)) * STEP_H
        given_kwh = min(asked_kwh, battery.stored_kwh)
        battery.stored_kwh -= given_kwh
        return standby_kw - power_kw * (given_kwh / asked_kwh), given_kwh * battery.wear_eur_per_kwh
    return standby_kw, 0.0
