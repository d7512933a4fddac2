"""An electric car on a home charger, and its driver's comings and goings."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Integers, Record, Records, filled_record, record_type
from ..core.calendar import STEP_H, STEPS_PER_DAY, step_times_s, weekday_of
from ..core.checks import Checked, within
from ..core.errors import InputError
from ..core.jit.compiled import inner_kernel

CHARGE_ABOVE = 0.01
# The hour of the day at these shares of the sessions, on workdays and on days off. The middle three were
# measured in Trondheim (Sørensen and others, 2021), and the ends are assumed.
_SHARES = (0.0, 0.1, 0.5, 0.9, 1.0)
_PLUG_IN_H = ((8.0, 12.9, 17.4, 21.8, 23.75), (8.0, 10.8, 16.7, 21.7, 23.75))
_PLUG_OUT_H = ((5.5, 6.8, 7.8, 13.4, 16.0), (6.5, 8.5, 11.8, 16.9, 19.0))
ENERGY_SHAPE = 1.6  # of the gamma distribution that has the measured ratios of the 10, 50 and 90 % sessions
SHORT_SHARE, SHORT_H, EARLY_H = 0.25, (0.25, 3.0), (0.25, 3.0)  # assumed: brief stops, and early departures
SHORT_KW = 2.0  # assumed: a brief stop asks for this much, and leaves the rest for the next session


@dataclass(frozen=True, kw_only=True)
class Car(Checked):
    """A car, its charger and its driver's habits.

    Its arguments are the fields below, whose names carry their units. Charge is counted in the car's battery,
    and charging stops at the level that the driver wants.
    """

    charger_kw: float = within(1, 22, default=7.4)
    lowest_kw: float = within(0.5, 22, default=1.4)
    """Asked for less than this, the charger gives this. Its 6 A are 1.4 kW on one phase and 4.1 on three."""
    loss_share: float = within(0, 0.3, default=0.067)
    running_kw: float = within(0, 1, default=0.18)
    """The car's own use while it charges, which makes slow charging less efficient."""
    capacity_kwh: float = within(5, 200, default=50.0)
    """The most that one session can take."""
    weekly_kwh: float = within(0, 500, default=42.0)
    weekly_sessions: float = within(0.1, 7, default=3.6)
    early_share: float = within(0, 1, default=0.1)
    """The share of the sessions in which the driver leaves up to three hours before the stated time."""
    weekly_missing_kwh: float = within(0, 500, default=1.0)
    """The limit: the charge that may be missing at departures, for each week of the episode."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lowest_kw > self.charger_kw:
            raise InputError(f"lowest_kw is {self.lowest_kw:g}, above the charger_kw of {self.charger_kw:g}.")
        if self.running_kw >= self.lowest_kw * (1 - self.loss_share):
            raise InputError(
                f"running_kw is {self.running_kw:g}, so a lowest_kw of {self.lowest_kw:g} charges nothing."
            )
        if self.weekly_kwh > self.weekly_sessions * self.capacity_kwh:
            raise InputError(
                f"weekly_kwh is {self.weekly_kwh:g}, but {self.weekly_sessions:g} weekly_sessions of at most "
                f"capacity_kwh = {self.capacity_kwh:g} cannot take that much."
            )


class Sessions(NamedTuple):
    """One value for each step."""

    stated_steps: Floats
    """The steps until the stated departure, this one included. 0 while the car is away."""
    trip_kwh: Floats
    """What the driver asks for, in the step in which it arrives."""


CAR = record_type(
    *((entry.name, float) for entry in fields(Car)),
    ("stated_steps", float),
    ("need_kwh", float),
    ("out_of_reach_kwh", float),  # what it would need now, had it charged at full power since it arrived
)


def car_record(car: Car | None, stated_steps: float) -> Records:
    """A charged car. One that is absent has no charger, and never arrives."""
    return filled_record(CAR, vars(car) | {"stated_steps": stated_steps} if car else {})


def random_sessions(car: Car, steps: Integers, occupied: Flags, rng: np.random.RandomState) -> Sessions:
    """At most one session a day in these whole days of the year. The car comes when somebody is home."""
    is_day_off = (weekday_of(step_times_s()[steps[::STEPS_PER_DAY]]) >= 5).tolist()
    dice, home = rng.random_sample((len(is_day_off), 6)), np.flatnonzero(occupied)
    mean_kwh = car.weekly_kwh / car.weekly_sessions
    trips_kwh = rng.gamma(ENERGY_SHAPE, mean_kwh / ENERGY_SHAPE, len(dice)).clip(0, car.capacity_kwh)
    stated_steps, trip_kwh = np.zeros((2, len(steps)))
    free_from, due_kwh = 0, 0.0
    for day in np.flatnonzero(dice[:-1, 0] < car.weekly_sessions / 7).tolist():
        _, comes, is_short, goes, is_early, earlier = dice[day].tolist()
        wished = day * STEPS_PER_DAY + round(np.interp(comes, _SHARES, _PLUG_IN_H[is_day_off[day]]) / STEP_H)
        if (at := np.searchsorted(home, max(wished, free_from))) == len(home):
            break
        arrival = int(home[at])
        stated = arrival + round(np.interp(goes, (0, 1), SHORT_H) / STEP_H)
        due_kwh = min(due_kwh + trips_kwh[day], car.capacity_kwh)
        asked_kwh = min(due_kwh, SHORT_KW * (stated - arrival) * STEP_H)
        if is_short >= SHORT_SHARE:
            asked_kwh = due_kwh
            hour = np.interp(goes, _SHARES, _PLUG_OUT_H[is_day_off[day + 1]])
            stated = max((day + 1) * STEPS_PER_DAY + round(hour / STEP_H), arrival + 1)
        early_steps = round(np.interp(earlier, (0, 1), EARLY_H) / STEP_H) if is_early < car.early_share else 0
        departure = min(max(stated - early_steps, arrival + 1), len(steps))
        stated_steps[arrival:departure] = stated - np.arange(arrival, departure)
        trip_kwh[arrival], due_kwh, free_from = round(asked_kwh, 3), due_kwh - asked_kwh, departure + 1
    return Sessions(stated_steps, trip_kwh)


@inner_kernel
def stored_kw(car: Record, power_kw: float) -> float:
    """What reaches the car's battery."""
    rest_kw: float = power_kw * (1 - car.loss_share) - car.running_kw
    return rest_kw


@inner_kernel
def charge_car(car: Record, share: float) -> float:
    """Charge for one step at this share of the charger's power, or until full. Returns the mean kW."""
    if car.stated_steps == 0:
        return 0.0
    car.out_of_reach_kwh = max(car.out_of_reach_kwh - stored_kw(car, car.charger_kw) * STEP_H, 0.0)
    if share <= CHARGE_ABOVE:
        return 0.0
    power_kw: float = max(share * car.charger_kw, car.lowest_kw)
    offered_kwh = stored_kw(car, power_kw) * STEP_H
    taken_kwh: float = min(offered_kwh, car.need_kwh)
    car.need_kwh -= taken_kwh
    return power_kw * (taken_kwh / offered_kwh)


@inner_kernel
def come_and_go(car: Record, stated_steps: float, trip_kwh: float) -> float:
    """Move on to a step with these `Sessions`. Returns the charge that was missing, if the car has left.

    The driver buys that charge elsewhere. What no charger could have given in the time is not missing, and
    is still needed when the car returns.
    """
    missing_kwh = 0.0
    if car.stated_steps > 0 and stated_steps == 0:
        missing_kwh = max(car.need_kwh - car.out_of_reach_kwh, 0.0)
        car.need_kwh -= missing_kwh
    elif car.stated_steps == 0 and stated_steps > 0:
        car.need_kwh = car.out_of_reach_kwh = min(car.need_kwh + trip_kwh, car.capacity_kwh)
    car.stated_steps = stated_steps
    return missing_kwh
