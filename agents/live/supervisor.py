"""Between a controller and the house: it doubts the sensor, guards the bounds and trims the aim."""

from dataclasses import dataclass

from ...envs.core.calendar import STEP_H, STEPS_PER_DAY
from ...envs.homes.site import Site
from .readings import Readings

# All assumed
JUMP_K, JUMP_K_PER_STEP = 2.5, 0.5
# A sensor is stuck when it has missed this many of its usual changes, which takes from 2 to 12 hours.
MISSED_CHANGES, FEWEST_CHANGES_PER_STEP = 8, 1 / 6
SMOOTHING = 0.5
BOUND_SLACK_K, EMPTY_SLACK_K = 0.1, 5.0  # beyond the widest band, with and without people at home
MOST_TRIM_K, TRIM_K_PER_STEP, RELEASE_K_PER_STEP = 2.0, 1 / STEPS_PER_DAY, 0.05 / STEPS_PER_DAY
FIRST_FREE_SHARE, LAST_FREE_SHARE = 0.5, 0.95  # of the comfort allowance, at the month's start and end


@dataclass
class Supervisor:
    room_c: float | None = None
    """The last reading that it believed."""
    room_step: int = 0
    smooth_c: float = 0.0
    same_steps: int = 0
    changes_per_step: float = FEWEST_CHANGES_PER_STEP
    trim_k: float = 0.0
    """The controller is shown a room that is this much colder, which raises any set point that it has."""

    def sense(self, readings: Readings) -> str | None:
        """Take in the room temperature, or say why not."""
        room_c, waited = readings.numbers.get("room_c"), abs(readings.step - self.room_step)
        if room_c is None:
            return readings.faults.get("room_c", "room_c is missing.")
        if self.room_c is not None:
            if abs(room_c - self.room_c) > JUMP_K + JUMP_K_PER_STEP * waited:
                return f"room_c has jumped from {self.room_c:g} to {room_c:g} C, as no room does."
            self.same_steps = self.same_steps + 1 if room_c == self.room_c else 0
            if self.same_steps * max(self.changes_per_step, FEWEST_CHANGES_PER_STEP) >= MISSED_CHANGES:
                return f"room_c is stale: it has been {room_c:g} C for {self.same_steps * STEP_H:g} hours."
            self.changes_per_step += ((not self.same_steps) - self.changes_per_step) / STEPS_PER_DAY
        weight = SMOOTHING if waited == 1 and self.room_c is not None else 1.0
        self.smooth_c += (room_c - self.smooth_c) * weight
        self.room_c, self.room_step = room_c, readings.step
        return None

    def beyond_bounds_k(self, site: Site, is_occupied: bool) -> float:
        """How far the room is too warm, or below 0 too cold. An empty house may cool further."""
        lowest_c = site.widest_band_c[0] - (BOUND_SLACK_K if is_occupied else EMPTY_SLACK_K)
        room_c = self.room_c or lowest_c
        return room_c - min(max(room_c, lowest_c), site.widest_band_c[1] + BOUND_SLACK_K)

    def trim(self, site: Site, outside_used: float, month_gone: float, is_heating: bool) -> None:
        """After an occupied step. A controller that paces its own allowance is left alone."""
        is_ahead = outside_used > FIRST_FREE_SHARE + (LAST_FREE_SHARE - FIRST_FREE_SHARE) * month_gone
        low_c, high_c = site.comfort_band_c if is_ahead else site.widest_band_c
        if self.smooth_c < low_c:
            self.trim_k = min(self.trim_k + TRIM_K_PER_STEP, MOST_TRIM_K)
        elif self.smooth_c > high_c and is_heating:
            self.trim_k = max(self.trim_k - TRIM_K_PER_STEP, -MOST_TRIM_K)
        else:
            self.trim_k -= min(max(self.trim_k, -RELEASE_K_PER_STEP), RELEASE_K_PER_STEP)
