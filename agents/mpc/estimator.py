"""A Kalman filter on a house's `Modes`. Its last state is an offset, for the model's lasting error."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.jit.compiled import inner_kernel
from ...envs.simulation.layout import Seen
from ...envs.simulation.observation import SEEN_OCCUPIED, SEEN_OUTDOOR, SEEN_SUN, SEEN_TEMPERATURE, seen
from ..identification.model import Modes

HEAT, OUTDOOR, SUN, OCCUPIED, INPUT_COUNT = range(5)
LEAST_NOISE_K = 0.01
FIRST_SPREAD_K = 0.5  # of each state, before the first measurement


class Estimator(NamedTuple):
    state_k: Floats
    """The states add up to the temperature in C. They are NaN before the first step."""
    covariance: Floats
    poles: Floats
    steady_k: Floats
    """A row for each input: where a unit of it takes each state in the end."""
    inputs: Floats
    """Those of the step that is under way."""
    scratch: Floats
    constant_c: float
    sensor_variance: float
    drift_variance: float


def steady_gains(modes: Modes) -> tuple[Floats, Floats]:
    """`Estimator.poles` and `Estimator.steady_k`."""
    weights = modes.heat, modes.outdoor, modes.sun, modes.occupied
    return np.array([*modes.poles, 1.0]), np.array([(*row, 0.0) for row in weights])


def new_estimator(modes: Modes, drift_k: float) -> Estimator:
    """`drift_k` is how far the temperature strays from the model in a step, as a standard deviation."""
    poles, steady_k = steady_gains(modes)
    size = len(poles)
    arrays = np.full(size, math.nan), FIRST_SPREAD_K**2 * np.eye(size), poles, steady_k
    variances = max(modes.noise_k, LEAST_NOISE_K) ** 2, drift_k**2 / size
    return Estimator(*arrays, np.zeros(INPUT_COUNT), np.zeros(size), float(modes.constant_c), *variances)


@inner_kernel
def _see_inputs(inputs: Floats, observation: Seen) -> None:
    inputs[OUTDOOR], inputs[SUN] = seen(observation, SEEN_OUTDOOR, 0), seen(observation, SEEN_SUN, 0)
    inputs[OCCUPIED] = seen(observation, SEEN_OCCUPIED, 0)


@inner_kernel
def _settled_k(estimator: Estimator, state: int) -> float:
    total_k = 0.0
    for row in range(INPUT_COUNT):
        total_k += estimator.steady_k[row, state] * estimator.inputs[row]
    return total_k


@inner_kernel
def _begin(estimator: Estimator, observation: Seen, heat: float) -> None:
    """The fast modes have settled at the present inputs, and the slowest holds what remains."""
    state_k, slowest = estimator.state_k, len(estimator.state_k) - 2
    _see_inputs(estimator.inputs, observation)
    estimator.inputs[HEAT], state_k[-1] = heat, estimator.constant_c
    state_k[slowest] = seen(observation, SEEN_TEMPERATURE, 0) - estimator.constant_c
    for state in range(slowest):
        state_k[state] = _settled_k(estimator, state)
        state_k[slowest] -= state_k[state]


@inner_kernel
def estimate(estimator: Estimator, observation: Seen, heat: float) -> None:
    """Move on by the step that has ended, in which the heat pump gave `heat`, and weigh in the sensor."""
    state_k, covariance, poles = estimator.state_k, estimator.covariance, estimator.poles
    size, estimator.inputs[HEAT] = len(poles), heat
    surprise_k, variance = seen(observation, SEEN_TEMPERATURE, 0), estimator.sensor_variance
    with_sensor = estimator.scratch  # each state's covariance with the measurement
    for state in range(size):
        state_k[state] += (1 - poles[state]) * (_settled_k(estimator, state) - state_k[state])
        total = estimator.drift_variance
        for other in range(size):
            covariance[state, other] *= poles[state] * poles[other]
            total += covariance[state, other]
        covariance[state, state] += estimator.drift_variance
        with_sensor[state] = total
        surprise_k, variance = surprise_k - state_k[state], variance + total
    weight = 1 / variance
    for state in range(size):
        state_k[state] += with_sensor[state] * weight * surprise_k
        for other in range(size):
            covariance[state, other] -= with_sensor[state] * with_sensor[other] * weight
    _see_inputs(estimator.inputs, observation)
    if math.isnan(surprise_k):  # the first step, or an unreadable sensor
        _begin(estimator, observation, heat)
