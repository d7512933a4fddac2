"""A log that is fit to calibrate from, and the house that best explains some of its days."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...envs.buildings.catalogue import EMITTERS
from ...envs.buildings.house import House
from ...envs.buildings.house_file import DEFAULT_BASE, load_house
from ...envs.buildings.twin.boundary import FROST, OUTDOOR, boundary_conditions
from ...envs.core.arrays import Flags, Floats
from ...envs.core.calendar import STEP_S, STEPS_PER_DAY, STEPS_PER_YEAR
from ...envs.core.errors import InputError
from ...envs.files.logs import Log
from ...envs.files.sensors import HEATING
from ...envs.weather.year import Weather
from .house_fit import SPREADS, Course, Factors, Follower, changed, fit_house, scaled_house
from .log_weather import weather_of
from .pump_fit import PumpLog

LEAST_LIFT_K, MILD_STEPS = 4.0, 7 * STEPS_PER_DAY  # in a week with less between in and out, windows are open
HOME_SHARE = 0.7  # of the time that people are home, which a log does not tell
FLOOR_LAG_H = 1.7  # between the typical lags of radiators and of a floor
LOSSES_W_K = 30.0, 1500.0  # what a house file may have
# A house keeps its heat in the inner mass, as the typical one does, or in the outer walls. Both are tried.
STARTS: tuple[Factors, ...] = {}, {"walls_mj_k": 20, "air_inner_w_k": 0.3}
GAPS_HINT = "If it has values only where they change, pass --gaps hold"


class Fit(NamedTuple):
    house: House
    follower: Follower
    speeds: Floats
    determined: set[str]


class HouseLog:
    """The latest year of a log `with_weather`. `known` may hold `kind`, `design_flow_c` and `rated_kw`."""

    def __init__(
        self, log: Log, weather: Weather | None, known: dict[str, Any], least_days: int, notes: list[str]
    ) -> None:
        self.known = known
        for name in HEATING:
            if (values := getattr(log, name)) is not None and not np.nanmax(values) > max(
                np.nanmin(values), 0
            ):
                notes.append(f"{name} never changes, so it is left out.")
                log = replace(log, **{name: None})  # type: ignore[arg-type]
        heating = next((one for one in (log.heat_kw, log.power_kw, log.modulation) if one is not None), None)
        if heating is None:
            raise too_poor("the heating never runs, or never changes")
        if log.heat_kw is not None and log.power_kw is not None:
            both = np.isfinite(log.heat_kw + log.power_kw)
            if log.heat_kw[both].sum() < log.power_kw[both].sum():
                raise InputError(
                    "The log has less heat than electricity, which no heat pump gives. Check whether the two "
                    "columns are swapped, their units, and whether the electricity is the whole meter's."
                )
        assert log.outdoor_c is not None
        lift_k = log.temperature_c - log.outdoor_c
        is_whole = np.isfinite(lift_k + heating)
        if (days := is_whole.sum() / STEPS_PER_DAY) < least_days - 0.1:
            raise too_poor(
                f"it has {days:.1f} days of complete rows, and {least_days} are the least. {GAPS_HINT}"
            )
        is_cold = pd.Series(lift_k).rolling(MILD_STEPS, 1, center=True).mean().to_numpy() > LEAST_LIFT_K
        whole = np.flatnonzero(is_whole & is_cold)
        whole = whole[whole > whole.max(initial=0) - STEPS_PER_YEAR]
        if (used := len(whole) / STEPS_PER_DAY) < least_days - 0.1:
            raise too_poor(
                f"the room is {LEAST_LIFT_K:g} K warmer than outdoors on only {used:.1f} days. Check both "
                "columns and their units, or log colder weeks"
            )
        if days - used >= 1:
            notes.append(f"{days - used:.0f} days are left out, as too mild or older than a year.")
        if not heating[whole].mean() > 0:
            raise too_poor("the heating gives no heat on the cold days")
        span = slice(whole[0], whole[-1] + 1)
        columns: dict[str, Any] = {name: one[span] for name, one in vars(log).items() if np.ndim(one)}
        log, self.whole, self._lift_k = replace(log, **columns), whole - whole[0], lift_k[span]
        self._is_cold = is_cold[span]

        self.weather = weather_of(log, weather)
        boundary = boundary_conditions(None, self.weather)
        steps = (log.time_s // STEP_S).astype(np.int64) % STEPS_PER_YEAR
        means = boundary.reshape(STEPS_PER_YEAR, -1, boundary.shape[1])[steps].mean(axis=1, dtype=np.float64)
        self._surroundings = np.column_stack([means[:, :FROST], np.full(len(steps), HOME_SHARE)])
        self.has_unit = log.heat_kw is not None or log.power_kw is not None or "rated_kw" in known
        if log.heat_kw is not None:
            loss_w_k = 1000 * log.heat_kw[self.whole].mean() / self._lift_k[self.whole].mean()
            if not LOSSES_W_K[0] / 2 < loss_w_k < LOSSES_W_K[1]:
                notes.append(
                    f"In kW, heat_kw would mean a loss of {loss_w_k:.0f} W/K, so it is taken for a signal "
                    "without a unit. If it has another unit, pass --unit heat_kw=UNIT."
                )
                typical_w_k = load_house(DEFAULT_BASE).fabric.heat_loss_w_k
                log = replace(log, heat_kw=log.heat_kw * typical_w_k / loss_w_k, power_kw=None)
                self.has_unit = False
        self.log, self.pump = log, PumpLog(log, means[:, OUTDOOR].copy(), means[:, FROST])

    def fit(self, among: Flags) -> Fit:
        """Fit all parameters to these steps, and then only those that they determine."""
        spreads = dict(SPREADS)
        if not self.has_unit:  # only the ratio of the two shows
            spreads["rated_kw"] = spreads.pop("heat_loss_w_k")
        kind = self.known.get("kind", "radiators")
        typical, _ = self._typical(kind, among, None)
        course = self._course(typical)
        tries = [fit_house(typical, course, among, spreads, start) for start in STARTS]
        factors = min(tries, key=lambda found: found.misfit).factors
        # The emitter is sized by the heat loss, so the water's temperature and the efficiency depend on it.
        loss_w_k = scaled_house(typical, factors).fabric.heat_loss_w_k if self.has_unit else None
        factors = {**factors, "heat_loss_w_k": 1.0}
        typical, of_pump = self._typical(kind, among, loss_w_k)
        factors, shown, _ = fit_house(typical, self._course(typical), among, spreads, factors)
        lag_h = EMITTERS[kind].lag_h * factors["lag_h"]
        if "kind" not in self.known and "lag_h" in shown and lag_h > FLOOR_LAG_H:
            typical, of_pump = self._typical("floor", among, loss_w_k)
            factors = {**factors, "lag_h": lag_h / EMITTERS["floor"].lag_h}
            factors, shown, _ = fit_house(typical, self._course(typical), among, spreads, factors)
            of_pump.add("kind")
        spreads, course = {name: spreads[name] for name in spreads if name in shown}, self._course(typical)
        factors = fit_house(typical, course, among, spreads, factors).factors
        house = scaled_house(typical, factors)
        course = replace(course, heat_w=course.heat_w * factors.get("rated_kw", 1))
        follower = Follower(house, course, {**factors, "rated_kw": 1})
        determined = {*spreads, *of_pump} | ({"kind"} if "lag_h" in spreads else set())
        return Fit(
            house,
            follower,
            self.pump.speeds(typical),
            determined - (set() if self.has_unit else {"rated_kw"}),
        )

    def _typical(self, kind: str, among: Flags, loss_w_k: float | None) -> tuple[House, set[str]]:
        """The typical house with this loss or about the logged heat, and what the log shows of its pump."""
        emitter = {"kind": kind} | {name: self.known[name] for name in self.known.keys() & {"design_flow_c"}}
        hottest_flow_c = max(60, self.known.get("design_flow_c", 0) + 5)
        table = {"base": DEFAULT_BASE, "emitter": emitter, "heat_pump": {"hottest_flow_c": hottest_flow_c}}
        house, rows = load_house(table), self.whole[among[self.whole]]
        size = {name: self.known[name] for name in self.known.keys() & {"rated_kw"}}
        for _ in range(3):
            house = replace(house, heat_pump=changed(house.heat_pump, **size))
            w_k = loss_w_k or max(self.pump.heat_w(house)[rows].mean() / self._lift_k[rows].mean(), 1.0)
            if self.has_unit:
                house = load_house(table | {"heat_loss_w_k": float(np.clip(w_k, *LOSSES_W_K))})
            elif self.log.heat_kw is None:
                size = {"rated_kw": house.heat_pump.rated_kw * house.fabric.heat_loss_w_k / w_k}
        house = replace(house, heat_pump=changed(house.heat_pump, **size))
        return self.pump.fitted(house, among, set(self.known))

    def _course(self, house: House) -> Course:
        heat_w = self.pump.heat_w(house)
        is_known = np.isfinite(np.array([heat_w, self.log.outdoor_c])).all(axis=0) & self._is_cold
        heat_w = np.where(np.isnan(heat_w), np.nanmean(heat_w), heat_w)
        return Course(self.log.temperature_c, self._surroundings, heat_w, is_known)


def too_poor(cause: str) -> InputError:
    return InputError(f"The log is too poor to fit a house to: {cause}.")
