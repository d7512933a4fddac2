"""Fit a home's model to a log whose temperature is noisy: the modes of its house, and its heat pump's draw.

A one-step fit explains each temperature by the ones before it, so their noise biases it. This fit explains
the temperature by the inputs alone, as a sum of modes. Each mode follows them with its own time constant.
"""

import math
from itertools import pairwise, product
from typing import Any

import numpy as np

from ...envs.core.arrays import Floats
from .fitting import Operation
from .model import Draw, HomeModel, Model, Modes

# One time constant, in steps, is chosen from each group. A choice from a grid is the same on every machine.
TIME_CONSTANTS = ((1, 2, 3), (6, 9, 14), (28, 42, 64), (128, 200, 320, 512))
HEAT_PER_K = tuple(step / 200 for step in range(11))
# Weather that the log misses, such as the sun on each wall, leaves slow errors. A filter with this zero and
# pole takes them out of the fit, which then weighs most what happens within an MPC's horizon.
FILTER_ZERO, FILTER_POLE = 0.99, 0.8
SUN_SCALE_W_M2, OUTDOOR_SCALE_K = 200.0, 5.0  # make the inputs alike in size
RIDGE = 1e-3  # holds at zero what the log cannot tell apart
DIGITS = 4

WATER_TIME_CONSTANTS = (2, 3, 4, 6, 9, 14, 20)  # in steps: from small radiators to a thick screed
USUAL_ROOM_C = 20.0
SIGNS = np.array([1, 1, -1, 1, 1, 1])  # of the draw's weights: only warmer air saves power
SHOWN_AT_ONE_SPEED = np.array([0, 1, 1, 1, 0, 1], bool)  # not a fixed draw, nor one that grows with the speed


def lagged(inputs: Floats, poles: Any) -> Floats:
    """Row i is `poles x row (i - 1) + inputs[i]`."""
    states: Floats = inputs * np.ones_like(poles)
    for before, row in pairwise(states):
        row += poles * before
    return states


def rounded(values: Any) -> tuple[float, ...]:
    """So that the last bits, which differ between machines, do not reach the model."""
    return tuple(float(f"{value:.{DIGITS - 1}e}") for value in values)


def fit_modes(log: Operation, occupied: Floats) -> tuple[Modes, float]:
    """The modes, and the `HeatModel.per_k` of the heat that they take. The log must have no gaps."""
    outdoor, sun = log.outdoor_c / OUTDOOR_SCALE_K, log.sun_w_m2 / SUN_SCALE_W_M2
    series = np.column_stack(
        [log.temperature_c, log.modulation * log.outdoor_c, log.modulation, outdoor, sun, occupied]
    )
    means, steps = series.mean(axis=0), len(series)
    # An impulse stands for each mode's unknown start, and a column of ones for the constant.
    series = np.column_stack([np.ones(steps), series - means, np.arange(steps) == 0])
    series[1:] -= FILTER_ZERO * series[:-1]
    series = lagged(series, FILTER_POLE)
    ones, temperature, inputs = series[:, :1], series[:, 1], series[:, 2:]

    poles = np.array(rounded(math.exp(-1 / steps) for group in TIME_CONSTANTS for steps in group))
    inputs = np.concatenate([np.zeros_like(inputs[:1]), inputs[:-1]])  # they act on the next temperature
    inputs[:, -1] = series[:, -1]
    responses = lagged(inputs[:, None, :], poles[:, None])
    responses[..., :-1] *= 1 - poles[:, None]

    def table(chosen: Any, per_k: float) -> Floats:
        columns = responses[:, chosen, 1:]
        columns[..., 0] += per_k * responses[:, chosen, 0]
        return np.column_stack([columns.reshape(steps, -1), ones])

    per_k = HEAT_PER_K[len(HEAT_PER_K) // 2]
    chosen = _best_modes(table(list(range(len(poles))), per_k), temperature, inputs.shape[1] - 1)
    per_k = min(HEAT_PER_K, key=lambda per_k: _regress(table(chosen, per_k), temperature)[1])
    solution, _ = _regress(table(chosen, per_k), temperature)
    heat, outdoor, sun, people, _ = solution[:-1].reshape(len(chosen), -1).T
    input_means = np.array([means[2] + per_k * means[1], *means[3:]])
    constant_c = means[0] + solution[-1] - np.sum([heat, outdoor, sun, people], axis=1) @ input_means
    weights = heat, outdoor / OUTDOOR_SCALE_K, sun / SUN_SCALE_W_M2, people
    # White noise has six times its variance in its second differences, and a slow error has next to none.
    noise_k = np.diff(temperature - table(chosen, per_k) @ solution, 2).std() / math.sqrt(6)
    constant_c, noise_k = rounded([constant_c, noise_k])
    heat_k, outdoor_k, sun_k, people_k = map(rounded, weights)
    return Modes(rounded(poles[chosen]), heat_k, outdoor_k, sun_k, people_k, constant_c, noise_k), per_k


def _regress(table: Floats, target: Floats) -> tuple[Floats, float]:
    """The weights, and the squared error that they leave."""
    moments = table.T @ target
    weights: Any = np.linalg.solve(table.T @ table + RIDGE * np.eye(table.shape[1]), moments)
    return weights, float(target @ target - weights @ moments)


def _best_modes(table: Floats, target: Floats, columns_per_mode: int) -> list[int]:
    """The mode of each group with which the fit is best. The table's last column is the constant's."""
    ends = np.cumsum([0, *map(len, TIME_CONSTANTS)])
    choices = np.array(list(product(*map(range, ends[:-1], ends[1:]))))
    columns = (choices[..., None] * columns_per_mode + np.arange(columns_per_mode)).reshape(len(choices), -1)
    columns = np.column_stack([columns, np.full(len(choices), -1)])
    gram, moments = table.T @ table + RIDGE * np.eye(table.shape[1]), (table.T @ target)[columns]
    weights = np.linalg.solve(gram[columns[:, :, None], columns[:, None, :]], moments[..., None])[..., 0]
    return list(choices[np.argmax((weights * moments).sum(axis=1))])


def fit_draw(log: Operation, power_kw: Floats, has_speeds: bool) -> Draw:
    """The log holds the heat of a `HeatModel` in place of the modulation, and has no gaps."""
    from scipy.optimize import nnls

    heat, fits = log.modulation, []
    for pole in rounded(math.exp(-1 / steps) for steps in WATER_TIME_CONSTANTS):
        recent = np.append(0.0, lagged((1 - pole) * heat[:-1, None], pole))
        factors = np.ones(len(heat)), log.outdoor_c, log.temperature_c - USUAL_ROOM_C, heat, recent
        table = np.column_stack([factors[0], *(heat * factor for factor in factors)])[heat > 0]
        weights = SIGNS * nnls(SIGNS * table * (has_speeds | SHOWN_AT_ONE_SPEED), power_kw[heat > 0])[0]
        fits.append((np.square(table @ weights - power_kw[heat > 0]).sum(), (*rounded(weights), pole)))
    return Draw(*min(fits)[1])


def draw_of(model: Model) -> Draw:
    """A model's own `Draw`. For one without, that which matches its straight lines near 0 C outdoors."""
    if isinstance(model, HomeModel) and model.draw:
        return model.draw
    power, per_k = model.power, model.heat.per_k if model.heat else 0.0
    kw_per_k = power.full_speed_kw_per_k - per_k * power.full_speed_kw
    return Draw(power.fixed_kw("all"), power.full_speed_kw, kw_per_k)
