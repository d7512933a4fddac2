"""From the speeds that an agent wishes to the offsets that a real unit takes, in few writes."""

from dataclasses import dataclass, field

from ..envs.core.calendar import STEP_H, STEPS_PER_DAY
from ..envs.core.checks import check_integer
from ..envs.devices.own_curve import FREE_HEAT_K, OFFSET_REACH_K, OUTDOOR_LAG_H
from ..envs.homes.site import Site
from ..envs.simulation.layout import Seen
from ..envs.simulation.observation import CENTRES, SCALES, SEEN_ACTION, SEEN_OUTDOOR
from .installation import speed_per_k

WRITES_PER_DAY = 12
# Chosen on development homes
WISH_LAG_H, BIAS_LAG_H = 2.0, 12.0
PATIENCE_K = 2.0  # an error of this size is mended after the mean time between writes, and twice it in half
LEAST_CHANGE_K = 0.7


def check_writes(count: object) -> int:
    return check_integer("writes_per_day", count, 2, STEPS_PER_DAY)


@dataclass
class Offsets:
    """Finds the whole offset in K at which the unit's own curve gives the wished speed on average.

    No 24 hours hold more than `writes_per_day` changes. One of them is always kept for the way back to 0.
    """

    writes_per_day: int = WRITES_PER_DAY
    offset_k: float = 0.0
    step: int = 0
    write_steps: list[int] = field(default_factory=list)
    outdoor_c: float | None = None
    wished: float | None = None
    bias: float = 0.0
    """How much faster the unit runs than its nameplate and its curve suggest."""

    def expected_speed(self, site: Site) -> float:
        """The mean speed at the present offset."""
        return self.speed_at(site, self.offset_k)

    def speed_at(self, site: Site, offset_k: float) -> float:
        return min(max(self._unbounded_speed(site, offset_k), 0.0), 1.0)

    def command(self, site: Site, observation: Seen, wished: float) -> float:
        """`steer` for the env's next step, as entry 0 of its action."""
        ran_at, outdoor = observation.entries[[SEEN_ACTION, SEEN_OUTDOOR]].tolist()
        outdoor_c = outdoor * SCALES[SEEN_OUTDOOR] + CENTRES[SEEN_OUTDOOR]
        return (1 + self.steer(site, self.step + 1, (ran_at, wished), outdoor_c) / OFFSET_REACH_K) / 2

    def steer(
        self,
        site: Site,
        step: int,
        speeds: tuple[float | None, float],
        outdoor_c: float,
        within_k: tuple[float, float] = (-OFFSET_REACH_K, OFFSET_REACH_K),
    ) -> float:
        """The offset for this step. `speeds` are what the last offset gave, if known, and the wish."""
        self.step, (ran_at, wished) = step, speeds
        if self.outdoor_c is None or self.wished is None:
            self.outdoor_c, self.wished = outdoor_c, wished
        if ran_at is not None:
            self.bias += (ran_at - self.expected_speed(site)) * (STEP_H / BIAS_LAG_H)
        self.outdoor_c += (outdoor_c - self.outdoor_c) * (STEP_H / OUTDOOR_LAG_H)
        self.wished += (wished - self.wished) * (STEP_H / WISH_LAG_H)

        k_per_speed = site.own_curve()["curve_slope"] / speed_per_k(site)
        error_k = abs(self.wished - self.expected_speed(site)) * k_per_speed
        best_k = round(
            self.offset_k + (self.wished - self._unbounded_speed(site, self.offset_k)) * k_per_speed
        )
        self.write_steps = [written for written in self.write_steps if 0 <= step - written <= STEPS_PER_DAY]
        waited_days = (step - max(self.write_steps, default=step - STEPS_PER_DAY)) / STEPS_PER_DAY
        is_due = error_k >= LEAST_CHANGE_K and error_k * waited_days * self.writes_per_day >= PATIENCE_K
        if not within_k[0] <= self.offset_k <= within_k[1]:
            self.write(step, 0.0)
        elif is_due and len(self.write_steps) + 2 <= self.writes_per_day:
            self.write(step, min(max(best_k, within_k[0]), within_k[1]))
        return self.offset_k

    def write(self, step: int, offset_k: float) -> None:
        if offset_k != self.offset_k:
            self.offset_k = float(offset_k)
            self.write_steps.append(step)

    def _unbounded_speed(self, site: Site, offset_k: float) -> float:
        if self.outdoor_c is None:
            return 0.0
        curve = site.own_curve()
        cold_k = curve["curve_room_c"] - FREE_HEAT_K - self.outdoor_c + offset_k / curve["curve_slope"]
        return float(speed_per_k(site) * cold_k + self.bias)
