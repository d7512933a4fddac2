"""A live controller's own count of each month's peak, comfort and starts, and the clock that it goes by."""

import calendar
import math
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from ...envs.core.arrays import Flags
from ...envs.core.calendar import STEP_S, STEPS_PER_DAY
from ...envs.core.week import steps_of_week
from ...envs.homes.site import Site
from ...envs.household.occupancy import load_occupancy
from ...envs.simulation.layout import MOST_USED


def month_name(time: datetime) -> str:
    return f"{time.year}-{time.month:02}"


def step_of_day(time: datetime) -> int:
    return (time.hour * 60 + time.minute) * 60 // STEP_S


def steps_left(time: datetime) -> int:
    """In the month, by the clock."""
    return (calendar.monthrange(time.year, time.month)[1] - time.day + 1) * STEPS_PER_DAY - step_of_day(time)


def clock_parts(time: datetime) -> dict[str, float]:
    """The parts of an observation that tell the time."""
    day_share = step_of_day(time) / STEPS_PER_DAY
    day, week = math.tau * day_share, math.tau * (time.weekday() + day_share) / 7
    month_left = steps_left(time) / (calendar.monthrange(time.year, time.month)[1] * STEPS_PER_DAY)
    waves = {"day_sin": math.sin(day), "day_cos": math.cos(day)}
    return waves | {"week_sin": math.sin(week), "week_cos": math.cos(week), "month_left": month_left}


@lru_cache(maxsize=8)
def _week(occupancy: str) -> Flags:
    week: Flags = np.any([steps_of_week(*window) for window in load_occupancy(occupancy).windows], axis=0)
    return week


def at_home(occupancy: str, time: datetime, count: int) -> Flags:
    first = time.weekday() * STEPS_PER_DAY + step_of_day(time)
    return _week(occupancy).take(first + np.arange(count), mode="wrap")


@dataclass
class Month:
    """A calendar month is to a live controller what an episode is in the env. Its first may be a part."""

    steps: int
    occupied_steps: int
    """Both as planned at the first call in it."""
    peak_kw: float = 0.0
    outside_steps: int = 0
    """Occupied, and outside the comfort band."""
    widest_used: float = 0.0
    """How far the room has been from the middle of the widest band, which ends at 1."""
    starts: int = 0

    @classmethod
    def beginning(cls, time: datetime, occupancy: str) -> "Month":
        return cls(steps_left(time), int(at_home(occupancy, time, steps_left(time)).sum()))

    def book_room(self, site: Site, room_c: float) -> None:
        """At the end of an occupied step."""
        (low_c, high_c), (lowest_c, highest_c) = site.comfort_band_c, site.widest_band_c
        self.outside_steps += not low_c <= room_c <= high_c
        reach = abs(2 * room_c - lowest_c - highest_c) / max(highest_c - lowest_c, 1e-9)
        self.widest_used = max(self.widest_used, reach)

    def used(self, site: Site) -> dict[str, float]:
        """The parts of a context that say how much of each limit is used."""
        allowed_starts = (site.max_starts_per_day or math.inf) * self.steps / STEPS_PER_DAY
        shares = {
            "outside_used": self.outside_steps / max(site.outside_share * self.occupied_steps, 1.0),
            "pmv_max_used": self.widest_used,
            "starts_used": self.starts / allowed_starts,
        }
        return {name: min(share, MOST_USED) for name, share in shares.items()}
