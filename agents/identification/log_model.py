"""A model from a user's log, checked on days that the fit has not seen."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...envs.core.arrays import Floats
from ...envs.core.calendar import HOUR_S, STEPS_PER_DAY
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ...envs.files.logs import Log
from ...envs.weather.year import Weather
from .fitting import (
    LEAST_VARIATION,
    ORDER,
    Operation,
    fit_heat,
    fit_power,
    fit_predictor,
    has_several_speeds,
    prediction_errors_k,
)
from .model import HeatModel, Model, PowerModel, load_model
from .predictor import HORIZON, Predictor, condense

LEAST_DAYS, UNSEEN_SHARE = 4, 0.25
LEAST_RISE_K = 0.2  # over the horizon, at full speed
MOST_ERROR_K = 1.5  # at the horizon's end: a third of the comfort band
MOST_WEATHER_GAP_K = 2.0
_BETTER_LOG = "Log two weeks or more of heating weather, with the heat pump on and off for hours at a time."


@dataclass(frozen=True, eq=False)
class Identified:
    model: Model
    fitted_days: float
    unseen_days: float
    gap_days: float
    error_k: Floats
    """The RMS prediction error on the unseen days, for each of 36 steps ahead."""
    unchanged_error_k: Floats
    """The same for the guess that the temperature stays as it is."""
    rise_k: float
    """What the model expects from nine hours at full speed, against none."""
    notes: tuple[str, ...]


def identify(
    log: Log, weather: Weather | None = None, order: int = ORDER, delay_steps: int = 0
) -> Identified:
    """Fit on the first three quarters of the log, and measure on the rest. A log that is too poor is refused.

    `weather` supplies the outdoor temperature and the sun where the log has no such column.
    """
    check_integer("order", order, 1, 48)
    check_integer("delay_steps", delay_steps, 0, 24)
    notes: list[str] = []
    operation = _with_weather(log, weather, notes)
    complete = np.flatnonzero(np.isfinite(operation.series()).all(axis=0))
    if (days := len(complete) / STEPS_PER_DAY) < LEAST_DAYS:
        raise _too_poor(f"it has {days:.1f} days of complete rows, and {LEAST_DAYS} are the least")
    fitted_rows = int(len(complete) * (1 - UNSEEN_SHARE))
    split = complete[fitted_rows]
    fitted, unseen = (Operation(*(one[part] for one in operation.series())) for part in np.s_[:split, split:])
    if np.nanstd(fitted.modulation) < LEAST_VARIATION:
        raise _too_poor("the modulation hardly changes")
    for name, values in ("outdoor temperature", fitted.outdoor_c), ("sun", fitted.sun_w_m2):
        if np.nanmin(values) == np.nanmax(values):
            raise _too_poor(f"the {name} never changes")

    predictor = fit_predictor(fitted, order, delay_steps)
    errors_k = prediction_errors_k(predictor, unseen, HORIZON)
    if len(errors_k) < HORIZON:
        raise _too_poor("gaps leave its last quarter no full day on which to check the model")
    error_k, rise_k = _rms(errors_k), _rise_k(predictor)
    if rise_k < LEAST_RISE_K:
        raise _too_poor(f"nine hours at full speed would change the temperature by {rise_k:+.2f} K")
    if error_k[-1] > MOST_ERROR_K:
        raise _too_poor(f"on unseen days the model is off by {error_k[-1]:.1f} K after nine hours")
    windows = sliding_window_view(unseen.temperature_c, HORIZON + 1)
    unchanged_error_k = _rms(windows[:, 1:] - windows[:, :1])
    if error_k[-1] > unchanged_error_k[-1]:
        notes.append(f"The model predicts no better than a constant temperature does. {_BETTER_LOG}")

    has_speeds = has_several_speeds(fitted.modulation)
    power = _power(log, operation, has_speeds, notes)
    heat = _heat(fitted, unseen, predictor, (order, delay_steps)) if has_speeds else None
    if heat is None:
        notes.append("The log shows no heat curve, so tariff-mpc will take the heat to be the modulation.")
    sizes = fitted_rows, len(complete) - fitted_rows, len(log.time_s) - len(complete)
    fitted_days, unseen_days, gap_days = (rows / STEPS_PER_DAY for rows in sizes)
    model = Model(predictor, power, heat)
    return Identified(
        model, fitted_days, unseen_days, gap_days, error_k, unchanged_error_k, rise_k, tuple(notes)
    )


def _too_poor(cause: str) -> InputError:
    return InputError(f"The log is too poor to identify from: {cause}. {_BETTER_LOG}")


def _rms(errors_k: Floats) -> Floats:
    return np.asarray(np.sqrt(np.nanmean(errors_k**2, axis=0)))


def _rise_k(predictor: Predictor) -> float:
    return float(condense(predictor, HORIZON)[1][:, -1].sum())


def _with_weather(log: Log, weather: Weather | None, notes: list[str]) -> Operation:
    logged = {"outdoor_c": log.outdoor_c, "sun_w_m2": log.sun_w_m2}
    missing = [name for name, values in logged.items() if values is None]
    columns = {name: values for name, values in logged.items() if values is not None}
    if missing:
        if weather is None:
            raise InputError(
                f"The log has no {' and no '.join(missing)}. Name it with --column {missing[0]}=NAME, "
                "or give the weather of those days with --weather."
            )
        ahead_h = 0.0 if log.utc_offset_h is None else weather.utc_offset_h - log.utc_offset_h
        time_s = log.time_s + ahead_h * HOUR_S
        outdoor_c = weather.at("outdoor_c", time_s)
        if log.outdoor_c is not None:
            gap_k = np.nanmean(np.abs(log.outdoor_c - outdoor_c))
            if gap_k > MOST_WEATHER_GAP_K:
                raise InputError(
                    f"{weather.name} is not the weather of this log: their outdoor temperatures differ by "
                    f"{gap_k:.1f} K on average. Give the weather of the logged days, or log the sun."
                )
        columns = {"outdoor_c": outdoor_c, "sun_w_m2": weather.at("global_w_m2", time_s)} | columns
        notes.append(f"From the weather {weather.name}: {' and '.join(missing)}.")
    elif weather is not None:
        notes.append(f"The log has its own outdoor temperature and sun, so {weather.name} was not used.")
    return Operation(log.temperature_c, log.modulation, **columns)


def _power(log: Log, operation: Operation, has_speeds: bool, notes: list[str]) -> PowerModel:
    if log.power_kw is not None and has_speeds:
        try:
            power = fit_power(log.modulation, operation.outdoor_c, log.power_kw, np.zeros(len(log.power_kw)))
        except InputError:
            pass  # said below
        else:
            notes.append("The power model is fitted to the logged power, whatever the meter is set to.")
            return replace(power, running_kw=max(power.running_kw, 0.0))
    notes.append(
        "The log has no power at several speeds, so miqp-mpc and tariff-mpc keep the built-in power model."
    )
    return load_model().power


def _heat(fitted: Operation, unseen: Operation, plain: Predictor, shape: tuple[int, int]) -> HeatModel | None:
    """Kept only if it predicts the unseen days better than the modulation alone does."""
    try:
        heat = fit_heat(fitted, *shape)
    except InputError:  # unstable
        return None
    with_heat = prediction_errors_k(heat.predictor, unseen.with_heat(heat.running, heat.per_k), HORIZON)
    is_better = _rms(with_heat)[-1] < _rms(prediction_errors_k(plain, unseen, HORIZON))[-1]
    return heat if is_better and _rise_k(heat.predictor) >= LEAST_RISE_K else None
