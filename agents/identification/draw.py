"""Fit how a heat pump's draw depends on its speed, the weather and the warmth of its water."""

import math

import numpy as np

from ...envs.core.arrays import Floats
from .fitting import Operation
from .model import Draw, HomeModel, Model
from .modes import lagged, rounded

TIME_CONSTANTS = (2, 3, 4, 6, 9, 14, 20)  # of the water, in steps: from small radiators to a thick screed
USUAL_ROOM_C = 20.0
SIGNS = np.array([1, 1, -1, 1, 1, 1])  # of the weights: warmer air saves power, and all else costs some
SHOWN_AT_ONE_SPEED = np.array([0, 1, 1, 1, 0, 1], bool)  # not a fixed draw, nor one that grows with the speed


def fit_draw(log: Operation, power_kw: Floats, has_speeds: bool) -> Draw:
    """The log holds the heat of a `HeatModel` in place of the modulation, and has no gaps."""
    from scipy.optimize import nnls

    heat, fits = log.modulation, []
    for pole in rounded(math.exp(-1 / steps) for steps in TIME_CONSTANTS):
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
