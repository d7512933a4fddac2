"""What every built-in agent does about readings that are missing, which an observation shows as NaN."""

import math
from functools import lru_cache

import numpy as np

from ..envs.core.arrays import Floats32, Records, new_records, record_type
from ..envs.core.calendar import STEP_H, STEPS_PER_DAY
from ..envs.core.jit.compiled import kernel
from ..envs.devices.own_curve import FREE_HEAT_K
from ..envs.homes.site import Site
from ..envs.simulation.layout import Layout, Seen, split_observation
from ..envs.simulation.observation import SEEN_ACTION, SEEN_OUTDOOR, SEEN_SUN, SEEN_TEMPERATURE, seen
from .installation import speed_per_k
from .reading import LEAST_RUNNING_SPEED, TOP_SPEED

TRUSTED_STEPS = 4  # for this long, the last room temperature stands in for a missing one
REMEMBERED_STEPS = 2 * STEPS_PER_DAY
SUN_K_PER_W_M2 = 0.02  # assumed: the sun counts like this much warmer air
MARGIN_K = 0.5  # it aims at least this far inside the comfort band
CYCLE_H = 0.75  # it starts and stops when it is this many hours of running behind or ahead
_MEANS = record_type(*((name, float) for name in ("steps", "room_c", "weather_c", "speed", "running")))


@kernel
def _keep(last: Floats32, means: Records, entries: Floats32, forecast_steps: int) -> bool:
    """Remember an observation, if it is whole."""
    missing, observation = 0, Seen(entries, forecast_steps)
    for at in range(len(entries)):
        missing += not abs(entries[at]) < math.inf
    if missing:
        return False
    for at in range(len(entries)):
        last[at] = entries[at]
    mean, speed = means[0], seen(observation, SEEN_ACTION, 0)
    mean.steps = min(mean.steps + 1, REMEMBERED_STEPS)
    weather_c = seen(observation, SEEN_OUTDOOR, 0) + SUN_K_PER_W_M2 * seen(observation, SEEN_SUN, 0)
    mean.room_c += (seen(observation, SEEN_TEMPERATURE, 0) - mean.room_c) / mean.steps
    mean.weather_c += (weather_c - mean.weather_c) / mean.steps
    mean.speed += (speed - mean.speed) / mean.steps
    mean.running += ((speed > 0) - mean.running) / mean.steps
    return True


@lru_cache(maxsize=16)
def _typical(layout: Layout) -> Floats32:
    """What stands in for a value that has never been read."""
    parts = {part.name: part.centre for part in layout.observations}
    return layout.join(**parts | {"temperature_c": math.nan, "occupied": 1.0})


class Coasting:
    """Fills an observation's gaps with the last values, and heats by the weather while the room is unknown.

    Feedback on a room temperature that no longer moves would heat without end, or never.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._last, self._means = layout, _typical(layout).copy(), new_records(_MEANS)
        self._blind_steps, self._owed_h = 0, 0.0
        self.filled_steps = 0
        self.last_speed = 0.0
        """The agent's last answer, which stands in for the speed that ran."""

    def filled(self, entries: Floats32) -> Seen:
        """The observation without gaps. Only a room temperature that has never been read stays NaN."""
        steps = self._layout.forecast_steps
        if _keep(self._last, self._means, entries, steps):
            self._blind_steps = 0
            return Seen(entries, steps)
        is_read, self._last[SEEN_ACTION] = np.isfinite(entries), self.last_speed
        whole = np.where(is_read, entries, self._last)
        self._blind_steps = 0 if is_read[SEEN_TEMPERATURE] else self._blind_steps + 1
        self.filled_steps += not math.isnan(whole[SEEN_TEMPERATURE])
        if not self._blind_steps:
            _keep(self._last, self._means, whole, steps)
        self._last[:] = whole
        return Seen(whole, steps)

    @property
    def is_needed(self) -> bool:
        return self._blind_steps > TRUSTED_STEPS

    def speed(self, site: Site) -> float:
        """The nameplate's heating curve, corrected by what the last two days needed. Ask once a step."""
        now, (steps, room_c, weather_c, speed, running) = (
            split_observation(self._last, self._layout),
            self._means[0].item(),
        )
        low_c, high_c = site.comfort_band_c
        aim_c = max(min(room_c, high_c - MARGIN_K), low_c + MARGIN_K)

        def by_nameplate(lift_k: float) -> float:
            return speed_per_k(site) * (lift_k - FREE_HEAT_K)

        trust = steps / (steps + STEPS_PER_DAY / 4)
        needed = by_nameplate(aim_c - np.mean(now.outdoor_c + SUN_K_PER_W_M2 * now.sun_w_m2))
        needed = max(needed + trust * (speed - max(by_nameplate(room_c - weather_c), 0.0)), 0.0)
        # It cycles at its recent running speed, since heat need not be in proportion to speed.
        usual = trust * speed / running if running > 0 else 0.0
        run_at = min(max(needed, usual, site.lowest_speed, LEAST_RUNNING_SPEED), TOP_SPEED)
        most_h, ran_at = CYCLE_H * run_at, float(now.last_action)
        self._owed_h = min(max(self._owed_h + (needed - ran_at) * STEP_H, -most_h), most_h)
        is_due = self._owed_h > -most_h if ran_at > 0 else self._owed_h >= most_h
        return float(run_at) if needed >= run_at or (needed > 0 and is_due) else 0.0
