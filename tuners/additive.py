"""A regression that tells what the parameters do from what the year does, with few trials in many dimensions.

A value is the sum of a cubic in each parameter, an offset for its year, and noise. Each parameter has a prior
variance of its own, which shrinks if it shows no effect (MacKay's automatic relevance determination). The
noise grows with the distance from a centre. That stands for the interactions which a sum leaves out, and so
makes the model a local one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .base import Array
from .gaussian_process import inverse_cholesky

USUAL_MOVE = 0.25  # as a share of a range. Distances and priors are stated for moves of this size.
_POWERS, _POWER_SIZES = np.arange(1, 4), np.array([1.0, 2.5, 2.5])
# The priors' variances, as shares of the variance within a year, and the number of trials that each is worth
_EFFECTS_PRIOR, _FAR_NOISE_PRIOR = 0.3, 0.15
_EFFECTS_WEIGHT, _NOISE_WEIGHT = 1.0, 2.0
_MEAN_VARIANCE = 1e4
_ROUNDS = 10


def terms(moves: Array) -> Array:
    """The cubic's terms for moves from the first point, along a new last axis."""
    return np.asarray(_POWER_SIZES * moves[..., None] ** _POWERS)


def term_slopes(moves: Array) -> Array:
    return np.asarray(_POWER_SIZES * _POWERS * moves[..., None] ** (_POWERS - 1))


def features(moves: Array) -> Array:
    """What an `Additive`'s weights multiply: every parameter's terms, and then 1."""
    flat = terms(moves).reshape(*moves.shape[:-1], -1)
    return np.concatenate([flat, np.ones((*moves.shape[:-1], 1))], axis=-1)


def remoteness(points: Array, centre: Array) -> Array:
    """1 for a point whose every parameter lies a usual move from the centre's."""
    return np.asarray(((points - centre) ** 2).mean(axis=-1) / USUAL_MOVE**2)


@dataclass(frozen=True)
class Additive:
    """A fitted model, in the units of its values."""

    weights: Array
    root: Array
    """The weights' covariance is `root.T @ root`."""
    new_year_variance: float
    """Of the value at the centre in a year that was not seen, if the weights were known."""
    far_variance: float
    """What a remoteness of 1 adds to that."""
    scale: float
    """The values' spread within a year."""
    adjusted: Array
    """Each trial's value without its year's offset."""

    def levers(self) -> Array:
        """Each parameter's share of what moves the value, with the sign of its slope."""
        effects = USUAL_MOVE * self.weights[: -1 : len(_POWERS)]
        noise = 4 * (self.new_year_variance + self.far_variance)  # two standard deviations
        return np.asarray(effects * np.abs(effects) / (effects @ effects + noise))

    def drawn(self, rng: np.random.Generator) -> Array:
        """Weights from the posterior."""
        return np.asarray(self.weights + rng.standard_normal(len(self.root)) @ self.root)


def fit_additive(
    moves: Array,
    years: NDArray[np.intp],
    remote: Array,
    values: Array,
    noise: float,
    slope: Array | float = 0.0,
    bowl: Array | float = 0.0,
) -> Additive:
    """Find the variances by fixed-point steps on the evidence, and with them the weights' posterior.

    Args:
        moves: A row for each trial: its point minus the first one.
        years: Each trial's year.
        remote: Each trial's `remoteness`.
        values: What is modelled.
        noise: The prior's variance at the centre, as a share of the variance within a year.
        slope: The prior's mean for each parameter's slope, in spreads within a year.
        bowl: That for each square's weight, in the prior's own standard deviations. Above 0, moves are
            expected to raise the value.
    """
    count, dimension = moves.shape
    in_year = (years[:, None] == np.unique(years)).astype(float)
    within = values - in_year @ (values @ in_year / in_year.sum(axis=0))
    spread = np.sqrt(within @ within / max(count - in_year.shape[1], 1))
    scale = max(spread, 1e-3 * values.std(), 1e-9 * np.abs(values).max()) or 1.0
    targets, design = (values - values.mean()) / scale, np.hstack([features(moves), in_year])
    cubics, offsets = slice(dimension * len(_POWERS)), slice(dimension * len(_POWERS) + 1, None)

    usual_relevance = _EFFECTS_PRIOR / (dimension * USUAL_MOVE**2)
    usual_noises, noise_shares = np.array([noise, _FAR_NOISE_PRIOR]), np.array([np.ones(count), remote])
    relevance, year_variance = np.full(dimension, 3 * usual_relevance), max(float(targets.var()), 1.0)
    noises = 2 * usual_noises
    prior_mean, prior_variance = np.zeros(design.shape[1]), np.full(design.shape[1], _MEAN_VARIANCE)

    def by_parameter(each: Array) -> Array:
        return np.asarray(each[cubics].reshape(dimension, -1).sum(axis=1))

    for _ in range(_ROUNDS):
        prior_variance[cubics], prior_variance[offsets] = relevance.repeat(len(_POWERS)), year_variance
        by_power = prior_mean[cubics].reshape(dimension, -1)
        by_power[:, 0], by_power[:, 1] = slope, bowl * np.sqrt(relevance)
        precision = 1 / (noises @ noise_shares)
        root = inverse_cholesky(design.T * precision @ design + np.diag(1 / prior_variance))
        weights = root.T @ (root @ (targets * precision @ design + prior_mean / prior_variance))

        # Each variance becomes its squared surprises over the degrees of freedom that went into them.
        squares, determined = (weights - prior_mean) ** 2, 1 - (root**2).sum(axis=0) / prior_variance
        relevance = by_parameter(squares) + _EFFECTS_WEIGHT * usual_relevance
        relevance /= by_parameter(determined) + _EFFECTS_WEIGHT
        year_variance = (squares[offsets].sum() + noise) / (determined[offsets].sum() + 1)
        misfit = ((targets - design @ weights) * precision) ** 2
        left_free = precision * (1 - precision * ((design @ root.T) ** 2).sum(axis=1))
        surprises = noises**2 * (noise_shares @ misfit) + _NOISE_WEIGHT * usual_noises
        noises = surprises / (noises * (noise_shares @ left_free) + _NOISE_WEIGHT)

    kept = slice(offsets.start)
    return Additive(
        np.append(scale * weights[cubics], values.mean() + scale * weights[cubics.stop]),
        scale * root[:, kept],
        scale**2 * (year_variance + noises[0]),
        scale**2 * noises[1],
        scale,
        values - scale * in_year @ weights[offsets],
    )
