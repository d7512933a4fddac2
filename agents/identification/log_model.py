"""A model from a user's log, checked on days that the fit has not seen."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...envs.buildings.house import House
from ...envs.core.arrays import Floats, Integers
from ...envs.core.calendar import STEPS_PER_DAY
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ...envs.files.logs import Log
from ...envs.weather.year import Weather
from .commissioning import (
    FIT_START_DAY,
    NOISY_ORDER,
    USUAL_NOISE_K,
    WEATHER,
    identify_house,
    random_speeds,
    run_experiment,
)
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
from .house_log import HouseLog
from .log_weather import with_weather
from .model import HeatModel, Model, PowerModel, load_model
from .predictor import HORIZON, Predictor, condense

LEAST_DAYS, UNSEEN_SHARE = 4, 0.25
LEAST_RISE_K = 0.2  # over the horizon, at full speed
MOST_ERROR_K = 1.5  # at the horizon's end: a third of the comfort band
# In an experiment the room moves this far in nine hours, and an ARX model leaves at most this share of it.
LEAST_MOVE_K, MOST_ERROR_SHARE = 0.6, 0.7
JITTER_K, JITTER_SUN = 0.2, 0.2
WINTER_LOAD = 0.7  # the experiment's mean speed, for a heat pump as large as the design heat load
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

    The log of an experiment gets an ARX fit of this `order` and delay. Under a thermostat or a heating curve,
    the speed follows the room and the weather, which misleads such a fit. Then a house is fitted to the log,
    and the experiment is run in that house.

    `weather` supplies the outdoor temperature and the sun where the log has no such column.
    """
    check_integer("order", order, 1, 48)
    check_integer("delay_steps", delay_steps, 0, 24)
    notes: list[str] = []
    log = with_weather(log, weather, notes)
    if log.modulation is not None and np.nanmin(log.modulation) == np.nanmax(log.modulation):
        raise _too_poor("the modulation hardly changes")
    found = _from_experiment(log, (order, delay_steps), list(notes)) or _through_house(log, weather, notes)
    if found.rise_k < LEAST_RISE_K:
        raise _too_poor(f"nine hours at full speed would change the temperature by {found.rise_k:+.2f} K")
    if found.error_k[-1] > MOST_ERROR_K:
        raise _too_poor(f"on unseen days the model is off by {found.error_k[-1]:.1f} K after nine hours")
    return found


def _from_experiment(log: Log, shape: tuple[int, int], notes: list[str]) -> Identified | None:
    """None unless the log moves the room so much that a stable ARX model explains most of that."""
    if log.modulation is None or log.outdoor_c is None or log.sun_w_m2 is None:
        return None
    operation = Operation(log.temperature_c, log.modulation, log.outdoor_c, log.sun_w_m2)
    complete = np.flatnonzero(np.isfinite(operation.series()).all(axis=0))
    if len(complete) < LEAST_DAYS * STEPS_PER_DAY:
        return None
    fitted, unseen = map(operation.rows, np.s_[: _split(complete), _split(complete) :])
    if np.nanstd(fitted.modulation) < LEAST_VARIATION or np.nanstd(fitted.outdoor_c) == 0:
        return None
    try:
        predictor = fit_predictor(fitted, *shape)
    except InputError:  # unstable
        return None
    has_speeds = has_several_speeds(fitted.modulation)
    power = _power(log, operation, has_speeds, notes)
    heat = _heat(fitted, unseen, predictor, shape) if has_speeds else None
    if heat is None:
        notes.append("The log shows no heat curve, so tariff-mpc will take the heat to be the modulation.")
    found = _checked(Model(predictor, power, heat), operation, complete, notes)
    move_k = found.unchanged_error_k[-1]
    return found if move_k > LEAST_MOVE_K and found.error_k[-1] < MOST_ERROR_SHARE * move_k else None


def _through_house(log: Log, weather: Weather | None, notes: list[str]) -> Identified:
    logged = HouseLog(log, weather, {}, LEAST_DAYS, notes)
    log = logged.log
    fit = logged.fit(np.arange(len(log.time_s)) < _split(logged.whole))
    notes.append(
        "The log is no experiment, so a house was fitted to it, and the model comes from an experiment in "
        "that house. --order and --delay-steps do not apply."
    )
    if log.modulation is None:
        notes.append(
            "The log has no modulation, so the heat pump's size is a guess. calibrate takes --rated-kw."
        )
    if log.power_kw is None:
        notes.append("The log has no electricity, so the power model is that of a typical heat pump.")
    assert log.outdoor_c is not None
    sun_w_m2 = logged.weather.at("global_w_m2", log.time_s) if log.sun_w_m2 is None else log.sun_w_m2
    operation = Operation(log.temperature_c, fit.speeds, log.outdoor_c, sun_w_m2)
    return _checked(_model_of(fit.house), operation, logged.whole, notes)


def _model_of(house: House) -> Model:
    """As a drawn home gets it, but with ARX models that have met the jitter of measured weather."""
    pump, arguments = house.heat_pump, {"house": house, "sensor_noise_k": USUAL_NOISE_K}
    speeds = random_speeds(pump.lowest_speed, WINTER_LOAD * house.design_heat_kw / pump.rated_kw)
    model = identify_house(arguments, speeds)
    assert model.heat is not None
    smooth, _ = run_experiment(speeds, weather=WEATHER, start_day=FIT_START_DAY, **arguments)
    outdoor_k, sun_share = np.random.default_rng(0).normal(0, [[JITTER_K], [JITTER_SUN]], (2, len(speeds)))
    rough = replace(
        smooth, outdoor_c=smooth.outdoor_c + outdoor_k, sun_w_m2=smooth.sun_w_m2 * (1 + sun_share)
    )
    on_heat = fit_predictor(rough.with_heat(model.heat.running, model.heat.per_k), NOISY_ORDER)
    return replace(
        model, predictor=fit_predictor(rough, NOISY_ORDER), heat=replace(model.heat, predictor=on_heat)
    )


def _split(complete: Integers) -> int:
    """The first of the unseen rows."""
    return int(complete[int(len(complete) * (1 - UNSEEN_SHARE))])


def _checked(model: Model, operation: Operation, complete: Integers, notes: list[str]) -> Identified:
    unseen = operation.rows(np.s_[_split(complete) :])
    errors_k = prediction_errors_k(model.predictor, unseen, HORIZON)
    if len(errors_k) < HORIZON:
        raise _too_poor("gaps leave its last quarter no full day on which to check the model")
    windows = sliding_window_view(unseen.temperature_c, HORIZON + 1)
    error_k, unchanged_error_k = _rms(errors_k), _rms(windows[:, 1:] - windows[:, :1])
    if error_k[-1] > unchanged_error_k[-1]:
        notes.append(f"The model predicts no better than a constant temperature does. {_BETTER_LOG}")
    fitted_rows = int(np.sum(complete < _split(complete)))
    sizes = fitted_rows, len(complete) - fitted_rows, len(operation.modulation) - len(complete)
    fitted_days, unseen_days, gap_days = (rows / STEPS_PER_DAY for rows in sizes)
    rise_k = _rise_k(model.predictor)
    return Identified(
        model, fitted_days, unseen_days, gap_days, error_k, unchanged_error_k, rise_k, tuple(notes)
    )


def _too_poor(cause: str) -> InputError:
    return InputError(f"The log is too poor to identify from: {cause}. {_BETTER_LOG}")


def _rms(errors_k: Floats) -> Floats:
    return np.asarray(np.sqrt(np.nanmean(errors_k**2, axis=0)))


def _rise_k(predictor: Predictor) -> float:
    return float(condense(predictor, HORIZON)[1][:, -1].sum())


def _power(log: Log, operation: Operation, has_speeds: bool, notes: list[str]) -> PowerModel:
    if log.power_kw is not None and has_speeds:
        try:
            power = fit_power(
                operation.modulation, operation.outdoor_c, log.power_kw, np.zeros(len(log.power_kw))
            )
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
