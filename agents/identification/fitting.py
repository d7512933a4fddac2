"""Fit the predictor and the power model to logged operation, by least squares."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from ...envs.devices.heat_pump import START_ABOVE
from .model import MAX_HEAT_PER_K, MAX_RUNNING_HEAT, HeatModel, PowerModel
from .predictor import Predictor, condense

ORDER = 10
LEAST_VARIATION = 0.05  # the standard deviation of the modulation, and of the speed while running


@dataclass(frozen=True, eq=False)
class Operation:
    """Rows 15 minutes apart, with NaN in gaps. The modulation is held from its row; the rest holds at it."""

    temperature_c: Floats
    modulation: Floats
    outdoor_c: Floats
    sun_w_m2: Floats

    def rows(self, span: slice) -> "Operation":
        return Operation(*(series[span] for series in self.series()))

    def series(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.temperature_c, self.modulation, self.outdoor_c, self.sun_w_m2

    def with_heat(self, running: float, per_k: float) -> "Operation":
        """With the heat of a `HeatModel` in place of the modulation."""
        heat = running + self.modulation * (1 - running + per_k * self.outdoor_c)
        return replace(self, modulation=np.where(self.modulation <= START_ABOVE, 0.0, np.maximum(heat, 0.0)))


def fit_predictor(log: Operation, order: int = ORDER, delay_steps: int = 0) -> Predictor:
    """The ARX model with the least one-step error. Rows near gaps are left out. It must be stable."""
    solution, _ = _regress(log, order, delay_steps)
    temperature, *inputs = solution[:-1].reshape(4, order).tolist()
    modulation, outdoor, sun = ((0.0,) * delay_steps + tuple(weights) for weights in inputs)
    return Predictor(tuple(temperature), modulation, outdoor, sun, float(solution[-1]))


def _regress(log: Operation, order: int, delay_steps: int) -> tuple[Floats, Floats]:
    """The coefficients, and the one-step errors that they leave."""
    lags, unknowns = order + delay_steps, 4 * order + 1
    too_short = InputError(f"A predictor of order {order} needs more than {unknowns + lags} rows in a row.")
    if len(log.temperature_c) <= lags:
        raise too_short
    pasts = [sliding_window_view(series[:-1], lags)[:, ::-1] for series in log.series()]
    columns = [pasts[0][:, :order], *(past[:, delay_steps:] for past in pasts[1:])]
    table = np.column_stack([*columns, np.ones(len(pasts[0])), log.temperature_c[lags:]])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) <= unknowns:
        raise too_short
    solution: Floats = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[0]
    return solution, table[:, :-1] @ solution - table[:, -1]


def fit_heat(log: Operation, order: int = ORDER, delay_steps: int = 0) -> HeatModel:
    """The heat curve whose predictor has the least one-step error. That takes several speeds."""
    from scipy.optimize import least_squares

    most = np.array([MAX_RUNNING_HEAT, MAX_HEAT_PER_K])
    found = least_squares(
        lambda curve: _regress(log.with_heat(*curve), order, delay_steps)[1],
        most / 2,
        bounds=(0, most),
        x_scale=most,
        diff_step=1e-4,
    )
    # Rounded, so that the search's last digits do not reach the predictor.
    running, per_k = np.round(found.x, 3).tolist()
    return HeatModel(running, per_k, fit_predictor(log.with_heat(running, per_k), order, delay_steps))


def prediction_errors_k(predictor: Predictor, log: Operation, horizon: int) -> Floats:
    """Predicted minus logged temperature: a row for each start with no gap in reach, a column a lead."""
    lags = predictor.lags
    if len(log.temperature_c) <= lags + horizon:
        return np.empty((0, horizon))
    # In each window, the present is column `lags`.
    temperature, modulation, outdoor, sun = (sliding_window_view(s, lags + horizon + 1) for s in log.series())
    pasts = [temperature[:, lags:0:-1], *(window[:, lags - 1 :: -1] for window in (modulation, outdoor, sun))]
    known = np.column_stack([*pasts, outdoor[:, lags:-1], sun[:, lags:-1], np.ones(len(sun))])
    drift, gain = condense(predictor, horizon)
    errors_k: Floats = known @ drift + modulation[:, lags:-1] @ gain - temperature[:, lags + 1 :]
    return errors_k[np.isfinite(errors_k).all(axis=1)]


def has_several_speeds(modulation: Floats) -> bool:
    """Whether the speed varies enough, while the heat pump runs, to show what depends on it."""
    return bool(modulation[modulation > START_ABOVE].std() >= LEAST_VARIATION)


def fit_power(
    modulation: Floats, outdoor_c: Floats, compressor_kw: Floats, auxiliary_kw: Floats
) -> PowerModel:
    """Fit the draw while running. That takes at least two speeds, and some change in the weather."""
    table = _running_rows(modulation, outdoor_c, compressor_kw, auxiliary_kw)
    solution, _, rank, _ = np.linalg.lstsq(table[:, :3], table[:, 3], rcond=1e-3)
    if rank < 3:
        raise InputError("The power model needs a log in which the heat pump runs at several speeds.")
    running_kw, full_speed_kw, full_speed_kw_per_k = solution.tolist()
    return PowerModel(running_kw, full_speed_kw, full_speed_kw_per_k, float(table[:, 4].mean()))


def fit_power_at_one_speed(
    modulation: Floats, outdoor_c: Floats, compressor_kw: Floats, auxiliary_kw: Floats
) -> PowerModel:
    """For a heat pump that can hardly slow down. No part of its draw can be told to be fixed, so none is."""
    table = _running_rows(modulation, outdoor_c, compressor_kw, auxiliary_kw)
    full_speed_kw, full_speed_kw_per_k = np.linalg.lstsq(table[:, 1:3], table[:, 3], rcond=None)[0].tolist()
    return PowerModel(0.0, full_speed_kw, full_speed_kw_per_k, float(table[:, 4].mean()))


def _running_rows(modulation: Floats, outdoor_c: Floats, *powers_kw: Floats) -> Floats:
    table = np.column_stack([np.ones(len(modulation)), modulation, modulation * outdoor_c, *powers_kw])
    rows: Floats = table[np.isfinite(table).all(axis=1) & (modulation > START_ABOVE)]
    return rows
