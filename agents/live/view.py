"""From readings to books, and from books to the observation that the env would have shown."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...envs.core.arrays import Floats, Floats32
from ...envs.core.calendar import STEP_S
from ...envs.devices.heat_pump import START_ABOVE
from ...envs.simulation.layout import Context
from ..installation import Circumstances, Installation
from ..reading import KW_PER_HEAT_KW
from .books import Month, at_home, clock_parts, month_name, step_of_day, steps_left
from .forecasts import STEPS_PER_HOUR, Series, on_steps, usual_sun_w_m2
from .readings import Readings
from .state import State

NEEDED_SERIES, NEEDED_HOURS = ("outdoor_c", "price_eur_per_kwh"), 3
UNKNOWN_OUTDOOR_C, UNKNOWN_EUR_PER_KWH = 4.0, 0.3  # for a call that has never been given one
STEP = timedelta(seconds=STEP_S)


def take_forecasts(state: State, now: Readings) -> list[str]:
    """Returns a note for each needed forecast that this call lacks."""
    for name, points in now.series.items():
        state.series.setdefault(name, Series()).take(name, now.step, points)
    soon = now.step + np.arange(NEEDED_HOURS * STEPS_PER_HOUR)
    return [
        f"{name} does not cover the next {NEEDED_HOURS} hours, so earlier or usual values stand in."
        for name in NEEDED_SERIES
        if name not in now.series or np.isnan(on_steps(name, now.series[name], soon)).any()
    ]


def _series(state: State, name: str) -> Series:
    return state.series.get(name) or Series()


def knows_outdoor(state: State, now: Readings) -> bool:
    return not np.isnan(_series(state, "outdoor_c").known(now.step, 1)[0])


def outdoor_c(state: State, step: int) -> float:
    return float(_series(state, "outdoor_c").ahead(step, 1, UNKNOWN_OUTDOOR_C)[0])


@dataclass(frozen=True)
class View:
    installation: Installation
    circumstances: Circumstances

    def ran_at(self, state: State, now: Readings, takes_offset: bool) -> float:
        """The speed in the last step: as it is reported, as the power suggests, or else as it was wished."""
        site = self.installation.site
        if "speed" in now.numbers:
            return now.numbers["speed"]
        if takes_offset and "heat_pump_kw" in now.numbers:
            fixed_kw, full_kw = self._draws_kw(outdoor_c(state, now.step - 1))
            speed = min((now.numbers["heat_pump_kw"] - fixed_kw) / full_kw, 1.0)
            return max(speed, site.lowest_speed) if speed > site.lowest_speed / 2 else 0.0
        speed = float(state.answer.get("speed", 0.0))
        return max(speed, site.lowest_speed) if speed > START_ABOVE else speed

    def book(self, state: State, now: Readings, ran_at: float, is_room_known: bool) -> list[str]:
        """Book the step that has ended. Returns a note if the meter was not read."""
        site, ended, step = self.installation.site, now.time - STEP, now.step - 1
        coming = self._month(state, now.time)
        month = state.months.get(month_name(ended))
        coming.peak_kw = max(coming.peak_kw, now.numbers.get("peak_kw", 0.0) * (month is coming))
        if month and state.step is not None:
            month.starts += ran_at > 0 and not state.ran_at
            if is_room_known and self.occupied(state, ended, step, 1)[0]:
                month.book_room(site, state.supervisor.smooth_c)
                gone = 1 - steps_left(ended) / month.steps
                state.supervisor.trim(site, month.used(site)["outside_used"], gone, ran_at > 0)
        if (meter_kw := now.numbers.get("meter_kw")) is None:
            state.load.surprise_kw = 0.0
            return ["meter_kw is missing, so the month's peak may be higher."] * (
                "meter_kw" not in now.faults
            )
        if month:
            month.peak_kw = max(month.peak_kw, meter_kw)
        if state.step is not None:
            fixed_kw, full_kw = self._draws_kw(outdoor_c(state, step))
            own_kw = now.numbers.get("heat_pump_kw", (fixed_kw + full_kw * ran_at) * (ran_at > 0))
            state.load.learn(step_of_day(ended), meter_kw - own_kw, float(self._sun_w_m2(state, step, 1)[0]))
        return []

    def occupied(self, state: State, time: datetime, step: int, count: int) -> Floats:
        given = _series(state, "occupied").known(step, count)
        return (
            np.where(np.isnan(given), at_home(self.circumstances.occupancy, time, count), given > 0.5) * 1.0
        )

    def observation(
        self, state: State, now: Readings, steps_ago: int, room_c: float, ran_at: float
    ) -> Floats32:
        site, layout, terms = self.installation.site, self.installation.layout, self.circumstances
        time, step, count = now.time - steps_ago * STEP, now.step - steps_ago, layout.forecast_steps
        month, sun_w_m2 = self._month(state, now.time), self._sun_w_m2(state, step, count)
        prices = _series(state, "price_eur_per_kwh").ahead(step, count, UNKNOWN_EUR_PER_KWH)
        parts: dict[str, Any] = {
            "temperature_c": room_c,
            "last_action": ran_at,
            "peak_kw": month.peak_kw,
            "capacity_eur_per_kw": terms.capacity_eur_per_kw,
            "minimum_peak_kw": terms.minimum_peak_kw,
            **clock_parts(time),
            "outdoor_c": _series(state, "outdoor_c").ahead(step, count, UNKNOWN_OUTDOOR_C),
            "sun_w_m2": sun_w_m2,
            "price_eur_per_kwh": prices,
            "occupied": self.occupied(state, time, step, count),
            "load_kw": state.load.ahead(step_of_day(time), sun_w_m2),
        }
        if layout.context:
            fixed = (
                *site.comfort_band_c, *site.widest_band_c, site.outside_share, site.max_starts_per_day or 0.0,
                site.rated_kw, site.lowest_speed, site.design_heat_kw, site.emitter == "floor",
                terms.injection_per_price,
                terms.injection_base_eur_per_kwh + terms.injection_per_price * prices[0],
            )  # fmt: skip
            left = steps_left(time)
            parts |= dict(zip(Context._fields, fixed, strict=False)) | month.used(site)
            parts["episode_left"] = left / (left + step - state.episode_step)
        return layout.join(**parts)

    def _month(self, state: State, time: datetime) -> Month:
        if month_name(time) not in state.months:
            state.months[month_name(time)] = Month.beginning(time, self.circumstances.occupancy)
        return state.months[month_name(time)]

    def _sun_w_m2(self, state: State, step: int, count: int) -> Floats:
        given = _series(state, "sun_w_m2").known(step, count)
        return (
            np.where(np.isnan(given), usual_sun_w_m2(step, count), given) if np.isnan(given).any() else given
        )

    def _draws_kw(self, outdoor_c: float) -> tuple[float, float]:
        """What running at all draws, and what full speed adds: by the model, or else by the nameplate."""
        if (model := self.installation.model) is None:
            return 0.0, KW_PER_HEAT_KW * self.installation.site.rated_kw
        power = model.power
        return power.fixed_kw("all"), max(power.full_speed_kw + power.full_speed_kw_per_k * outdoor_c, 0.1)
