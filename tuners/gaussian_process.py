"""Gaussian-process regression on the unit cube, for tens of points and milliseconds a fit.

scikit-learn's regressor spends most of a fit of this size on overhead, which a benchmark of thousands
of fits cannot afford. The tests hold this one to its predictions and likelihood.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, lapack
from scipy.spatial.distance import cdist

from .base import Array
from .search import History, spread

# Log-normal priors, as (median, standard deviation of the logarithm). Variances are in units of the data's.
_LENGTH_PRIOR = (0.5, 1.0)  # the median grows with the square root of the dimension, as distances do
_SIGNAL_PRIOR = (2.0, 1.5)
_NOISE_PRIOR = (1e-4, 3.0)
_LOUD_NOISE_PRIOR = (0.05, 2.0)
_LOG_RANGE = 4.0  # prior standard deviations that a hyperparameter may move
_JITTER = 1e-8  # share of the signal variance that keeps the covariance invertible, even for repeated points
_FIT_STEPS = 8
_FIT_TOLERANCE = 0.05  # a predicted gain in log posterior that is not worth another step
_GROWTH = 1.15  # of the number of trials between two fits, since fitting is the dear part


def matern52(squared_distance: Array) -> Array:
    root = np.sqrt(5 * squared_distance)
    return np.asarray((1 + root + 5 / 3 * squared_distance) * np.exp(-root))


def squared_exponential(squared_distance: Array) -> Array:
    return np.exp(-0.5 * squared_distance)


@dataclass(frozen=True)
class Kernel:
    """Variances are in the squared units of the values, and length scales in those of the unit cube."""

    correlation: Callable[[Array], Array]
    length_scales: Array
    variance: float
    noise_variance: float = 0.0


class GaussianProcess:
    """The posterior under a given kernel, about a prior mean that is the mean of the values."""

    def __init__(self, points: Array, values: Array, kernel: Kernel) -> None:
        self.kernel = kernel
        self._scaled_points = points / kernel.length_scales
        self._prior_mean = values.mean()
        nugget = kernel.noise_variance / kernel.variance + _JITTER
        self._whitener = inverse_cholesky(self._correlation(points) + nugget * np.eye(len(points)))
        self._whitened_values = self._whitener @ (values - self._prior_mean)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation, always positive, of the noise-free function."""
        whitened = self._whitener @ self._correlation(points)
        unexplained = np.maximum(1 - np.einsum("ij,ij->j", whitened, whitened), 1e-14)
        mean = self._prior_mean + self._whitened_values @ whitened
        return mean, np.sqrt(self.kernel.variance * unexplained)

    def _correlation(self, points: Array) -> Array:
        scaled = points / self.kernel.length_scales
        return self.kernel.correlation(cdist(self._scaled_points, scaled, "sqeuclidean"))


def fit(points: Array, values: Array, noisy: bool = False) -> GaussianProcess:
    """A Matern 5/2 process with the most probable length scale for each axis, variance and noise.

    The values are standardised, so their units do not matter. Fisher scoring needs few steps, so each fit
    can start from the priors' medians, and depends on no earlier one. Only `noisy` expects much noise.
    """
    dimension, scale = points.shape[1], spread(values)
    standardised = (values - values.mean()) / scale
    squared_gaps = (points.T[:, :, None] - points.T[:, None, :]) ** 2
    length_prior = (_LENGTH_PRIOR[0] * np.sqrt(dimension), _LENGTH_PRIOR[1])
    noise_prior = _LOUD_NOISE_PRIOR if noisy else _NOISE_PRIOR
    medians, widths = np.array([length_prior] * dimension + [_SIGNAL_PRIOR, noise_prior]).T
    centre, precision = np.log(medians), widths**-2.0

    best, highest, step = centre, -np.inf, np.zeros_like(centre)
    for _ in range(_FIT_STEPS):
        logs = np.clip(best + step, centre - _LOG_RANGE * widths, centre + _LOG_RANGE * widths)
        likelihood, gradient, information = log_likelihood(logs, squared_gaps, standardised)
        posterior = likelihood - 0.5 * precision @ (logs - centre) ** 2
        if posterior < highest:
            step /= 3
            continue
        best, highest = logs, posterior
        gradient -= precision * (logs - centre)
        step = np.linalg.solve(information + np.diag(precision), gradient)
        if 0.5 * step @ gradient < _FIT_TOLERANCE:
            break
        step /= max(1.0, np.abs(step / widths).max())

    variance, noise_variance = np.exp(best[-2:]) * scale**2
    return GaussianProcess(points, values, Kernel(matern52, np.exp(best[:-2]), variance, noise_variance))


def log_likelihood(logs: Array, squared_gaps: Array, values: Array) -> tuple[float, Array, Array]:
    """The log marginal likelihood (less its constant), its gradient and the Fisher information.

    Args:
        logs: Logarithms of the length scales, the signal variance and the noise variance.
        squared_gaps: Squared differences between the points, as (axis, point, point).
        values: Centred observations.
    """
    identity = np.eye(len(values))
    variance, noise_variance = np.exp(logs[-2:])
    scaled_gaps = squared_gaps * np.exp(-2 * logs[:-2, None, None])
    squared_distance = scaled_gaps.sum(axis=0)
    root = np.sqrt(5 * squared_distance)

    # The covariance's derivative by each logarithm. The last two add up to the covariance itself.
    slopes = np.empty((len(logs), *identity.shape))
    slopes[:-2] = scaled_gaps * (5 / 3 * variance * (1 + root) * np.exp(-root))
    slopes[-2] = variance * (matern52(squared_distance) + _JITTER * identity)
    slopes[-1] = noise_variance * identity

    whitener = inverse_cholesky(slopes[-2] + slopes[-1])
    inverse = whitener.T @ whitener
    weights = inverse @ values
    products = inverse @ slopes
    likelihood = np.log(whitener.diagonal()).sum() - 0.5 * values @ weights
    gradient = 0.5 * (slopes @ weights @ weights - products.trace(axis1=1, axis2=2))
    information = 0.5 * products.reshape(len(logs), -1) @ products.mT.reshape(len(logs), -1).T
    return float(likelihood), gradient, information


def inverse_cholesky(matrix: Array) -> Array:
    # LAPACK directly: at this size SciPy's wrappers cost more than the arithmetic.
    factor, status = lapack.dpotrf(matrix, lower=True)
    if status:
        raise LinAlgError("The covariance of the trials is not positive definite.")
    return np.asarray(lapack.dtrtri(factor, lower=True)[0])


def plain_outputs(history: History, count: int) -> list[Array]:
    """The objective and then each constraint, of the first `count` trials."""
    return [history.objective[:count], *history.constraints[:, :count]]


class Refitter:
    """Fits kernels in every round up to `always_until` trials, and then whenever those have grown by 15 %.

    The kernels depend on the trials alone, so a resumed run has the same ones.
    """

    def __init__(self, always_until: int = 50, noisy: bool = False) -> None:
        self._always_until, self._noisy = always_until, noisy
        self._fitted: tuple[int, list[Kernel]] = 0, []

    def models(
        self, history: History, outputs: Callable[[History, int], Sequence[Array]] = plain_outputs
    ) -> list[GaussianProcess]:
        """A process for each output, given all the trials."""
        count = min(self._always_until, len(history))
        while (following := int(count * _GROWTH) + 1) <= len(history):
            count = following
        if self._fitted[0] != count:
            points = history.points[:count]
            self._fitted = (
                count,
                [fit(points, values, self._noisy).kernel for values in outputs(history, count)],
            )
        return [
            GaussianProcess(history.points, values, kernel)
            for values, kernel in zip(outputs(history, len(history)), self._fitted[1], strict=True)
        ]
