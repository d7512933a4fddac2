"""Fit a house's heat pump to a log, by the env's own formulas for its capacity and efficiency."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...envs.buildings.house import DESIGN_INDOOR_C, House
from ...envs.buildings.twin.network import DESIGN_MEAN_DROP_K, PIPE_SHARE_OF_FLOOR
from ...envs.core.arrays import Flags, Floats
from ...envs.core.calendar import HOUR_S, STEP_H, STEP_S, STEPS_PER_DAY
from ...envs.core.jit.compiled import kernel
from ...envs.devices.heat_pump import capacity_w, cop
from ...envs.files.logs import Log
from .house_fit import Factors, Trust, changed, fit_factors
from .log_weather import filled

# As those of the house. The flow temperature's is that of its excess over the room.
SPREADS = {"carnot_share": 0.25, "design_flow_c": 0.3, "pump_w": 1.0}
RUNNING_ABOVE_W, LEAST_ERROR_KW, HIGH_SPEED = 50.0, 0.02, 0.5
BLOCK_STEPS, MOST_ERROR = 12, 0.1  # power is compared by its means over three hours


class _Pump(NamedTuple):
    rated_kw: float
    capacity_loss_per_k: float
    carnot_share: float
    lowest_speed: float
    frost_cop_loss: float


@kernel
def _operate(pump: _Pump, heat_w: Floats, outdoor_c: Floats, flow_c: Floats, found: Floats) -> None:
    """Fill `found` with a row of the heat at full speed, and one of the efficiency."""
    for step in range(len(heat_w)):
        found[0, step] = max(capacity_w(pump, outdoor_c[step], flow_c[step]), 1.0)
        speed = min(max(heat_w[step] / found[0, step], pump.lowest_speed), 1.0)
        found[1, step] = cop(pump, speed, outdoor_c[step], flow_c[step])


class PumpLog:
    """What a log shows of the heat pump. Heat and power are in W, with NaN in gaps."""

    def __init__(self, log: Log, outdoor_c: Floats, frost: Floats) -> None:
        self._log, self._room_c, self._outdoor_c, self._frost = (
            log,
            filled(log.temperature_c),
            outdoor_c,
            frost,
        )

    def heat_w(self, house: House) -> Floats:
        """The logged heat, or else what this house's heat pump makes of the logged power or speed."""
        log = self._log
        pump: Any = house.heat_pump
        if log.heat_kw is not None:
            return 1000 * log.heat_kw
        heat_w: Floats = np.full(len(self._room_c), 500 * house.design_heat_kw)
        for _ in range(6):  # the heat warms the water, which in turn changes the heat
            full_w, per_w = self._yields(house, heat_w)
            if log.power_kw is not None:
                resting_w = 1000 * min(np.nanquantile(log.power_kw, 0.02), 0.05)
                is_on = 1000 * log.power_kw > resting_w + RUNNING_ABOVE_W
                heat_w = is_on * ((1000 * log.power_kw - pump.pump_w).clip(0) * per_w + pump.pump_w)
            else:
                assert log.modulation is not None
                heat_w = log.modulation * full_w
        return heat_w

    def speeds(self, house: House) -> Floats:
        """The logged speed, or else that at which this house's heat pump gives the heat."""
        if self._log.modulation is not None:
            return self._log.modulation
        heat_w = self.heat_w(house)
        return np.where(heat_w <= RUNNING_ABOVE_W, 0.0, heat_w / self._yields(house, heat_w)[0])

    def power_w(self, house: House, heat_w: Floats) -> Floats:
        """What this house's heat pump draws to give this heat."""
        pump: Any = house.heat_pump
        running_w = (heat_w - pump.pump_w).clip(0) / self._yields(house, heat_w)[1] + pump.pump_w
        return np.asarray(np.where(heat_w <= RUNNING_ABOVE_W, pump.standby_w, running_w))

    def _yields(self, house: House, heat_w: Floats) -> tuple[Floats, Floats]:
        """The heat at full speed, and that for each W of the compressor, after defrosting and starts."""
        pump: Any = house.heat_pump
        emitter: Any = house.emitter
        heat_w, pole = filled(heat_w).clip(0), np.exp(-STEP_H / emitter.lag_h)
        # The water lies above the emitter by the present heat, and that above the room by the recent heat.
        recent_w = pd.Series(heat_w).ewm(alpha=1 - pole, adjust=False).mean().to_numpy()
        excess_k = emitter.design_flow_c - DESIGN_INDOOR_C - DESIGN_MEAN_DROP_K
        slow_k = excess_k * (1 - PIPE_SHARE_OF_FLOOR * (emitter.kind == "floor"))
        at_once_k = DESIGN_MEAN_DROP_K + excess_k - slow_k
        flow_c = self._room_c + (at_once_k * heat_w + slow_k * recent_w) / (1000 * house.design_heat_kw)
        found = np.empty((2, len(heat_w)))
        _operate(
            _Pump(*(getattr(pump, name) for name in _Pump._fields)), heat_w, self._outdoor_c, flow_c, found
        )
        starts = np.diff(1.0 * (heat_w > RUNNING_ABOVE_W), prepend=1) > 0
        full_w, per_w = (
            found * (1 - pump.defrost_share * self._frost) * (1 - starts * pump.start_lag_s / STEP_S)
        )
        return full_w, per_w

    def fitted(self, house: House, among: Flags, fixed: set[str]) -> tuple[House, set[str]]:
        """The house with what these steps show of its heat pump but is not `fixed`, and the names of that."""
        log, heat_w, values = self._log, self.heat_w(house), {}
        is_on, is_off = (
            among & flags & np.roll(flags, 1) & np.roll(flags, -1)
            for flags in (heat_w > RUNNING_ABOVE_W, heat_w <= RUNNING_ABOVE_W)
        )
        rated_kw = house.heat_pump.rated_kw
        needed_kw = rated_kw * heat_w / self._yields(house, heat_w)[0]  # the size that would run flat out
        if log.heat_kw is None and log.power_kw is None:
            assert log.modulation is not None
            speeds = log.modulation
        else:
            is_fast = np.zeros_like(is_on) if log.modulation is None else is_on & (log.modulation > 0.35)
            if "rated_kw" not in fixed and log.modulation is not None and is_fast.sum() > BLOCK_STEPS:
                values["rated_kw"] = rated_kw = np.median(needed_kw[is_fast] / log.modulation[is_fast])
            elif "rated_kw" not in fixed and is_on.any():
                rated_kw = max(rated_kw, np.quantile(needed_kw[is_on], 0.98))
            speeds = needed_kw / rated_kw
        # An hour's mean looks slow where the unit cycles, so an hourly log hides the lowest speed.
        if is_on.any() and (log.modulation is not None or not _is_hourly(log)):
            slowest, slow, fast = np.quantile(speeds[is_on], [0.03, 0.15, 0.95])
            # A unit that a thermostat runs at one high speed does not show how slowly it could run.
            dwells = slow < 1.1 * slowest and (slowest < HIGH_SPEED or fast > 1.5 * slowest)
            if dwells or slowest < house.heat_pump.lowest_speed:
                values["lowest_speed"] = slowest
        if log.power_kw is not None and (is_off := is_off & ~np.isnan(log.power_kw)).any():
            values["standby_w"] = 1000 * np.median(log.power_kw[is_off])
        house = replace(house, heat_pump=changed(house.heat_pump, **{"rated_kw": rated_kw} | values))
        if log.heat_kw is None or log.power_kw is None:
            return house, set(values)

        def errors_kw(factors: Factors) -> list[Floats]:
            return [self._errors_kw(_scaled(house, factors), among)]

        if (days := len(errors_kw({})[0]) * BLOCK_STEPS / STEPS_PER_DAY) < 1:
            return house, set(values)
        spreads = {name: spread for name, spread in SPREADS.items() if name not in fixed}
        trust = [Trust(days, LEAST_ERROR_KW)]
        rough = fit_factors(errors_kw, trust, spreads, {"pump_w": 5}).factors  # only to size the errors
        factors, determined, _ = fit_factors(errors_kw, trust, spreads, rough)
        spreads = {name: spreads[name] for name in spreads if name in {*determined, "carnot_share"}}
        return _scaled(house, fit_factors(errors_kw, trust, spreads, factors).factors), {*values, *spreads}

    def is_unlike(self, house: House) -> bool:
        """Whether the logged heat and electricity belong to another kind of heat pump than this house's."""
        if self._log.heat_kw is None or self._log.power_kw is None:
            return False
        errors_kw = self._errors_kw(house, np.ones(len(self._room_c), dtype=np.bool_))
        return bool(
            errors_kw.size and np.sqrt(np.mean(errors_kw**2)) > MOST_ERROR * np.nanmean(self._log.power_kw)
        )

    def _errors_kw(self, house: House, among: Flags) -> Floats:
        assert self._log.power_kw is not None
        error_kw = self.power_w(house, self.heat_w(house)) / 1000 - self._log.power_kw
        blocks = np.where(among, error_kw, np.nan)[: len(among) // BLOCK_STEPS * BLOCK_STEPS]
        means_kw: Floats = blocks.reshape(-1, BLOCK_STEPS).mean(axis=1)
        return means_kw[~np.isnan(means_kw)]


def _is_hourly(log: Log) -> bool:
    flow_kw = log.power_kw if log.heat_kw is None else log.heat_kw
    assert flow_kw is not None
    return bool(np.all(log.time_s[1:][np.abs(np.diff(flow_kw)) > 1e-9] % HOUR_S == 0))


def _scaled(house: House, factors: Factors) -> House:
    pump: Any = house.heat_pump
    flow_c = DESIGN_INDOOR_C + (house.emitter.design_flow_c - DESIGN_INDOOR_C) * factors.get(
        "design_flow_c", 1
    )
    emitter = changed(house.emitter, design_flow_c=flow_c)
    pump = changed(
        pump,
        carnot_share=pump.carnot_share * factors.get("carnot_share", 1),
        pump_w=pump.pump_w * factors.get("pump_w", 1),
        hottest_flow_c=max(pump.hottest_flow_c, emitter.design_flow_c + 5),
    )
    return replace(house, emitter=emitter, heat_pump=pump)
