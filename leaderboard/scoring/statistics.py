"""The interquartile mean and its stratified bootstrap, after Agarwal et al. (arXiv 2108.13264)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

Floats = NDArray[np.float64]

RESAMPLES, CONFIDENCE = 10_000, 0.95
FEW_DEGREES_OF_FREEDOM = 30  # from here on, Student's interval is within 5 % of the normal one
_SEED = 0


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half along the last axis. A value that straddles a quartile counts in part."""
    count = values.shape[-1]
    weights = np.diff(np.clip(np.arange(count + 1), count / 4, 3 * count / 4))
    return np.asarray((np.sort(values, axis=-1) * weights).sum(axis=-1) / weights.sum())


def run_mean(values: Floats, lost: Floats | None = None) -> Floats:
    """The interquartile mean along the last axis, plus each lost run's excess over it in full.

    The interquartile mean alone ignores the worst quarter, so an entry could lose those runs for free.
    """
    middle = interquartile_mean(values)
    if lost is None or not lost.any():
        return middle
    return np.asarray(middle + (lost * np.maximum(values - middle[..., None], 0)).mean(axis=-1))


def resampled_means(values: Floats, lost: Floats | None = None) -> Floats:
    """The `run_mean` of each resample of a (cells, runs) array, drawing runs within each cell.

    Arrays of one shape meet the same draws. An entry's interval therefore depends on no other entry, and
    two entries' resamples are paired, as their runs are by their shared first points.
    """
    # A single run shows no spread within its cell, so the cells are drawn instead.
    cells, runs = values.shape if values.shape[1] > 1 else (1, len(values))
    draws = _draws(cells, runs)
    means = run_mean(values.ravel()[draws], None if lost is None else lost.ravel()[draws])
    degrees_of_freedom = cells * (runs - 1)
    if not 0 < degrees_of_freedom < FEW_DEGREES_OF_FREEDOM:
        return means
    return np.asarray(means.mean() + (means - means.mean()) * _widening(degrees_of_freedom))


def interval(resampled: Floats) -> tuple[float, float]:
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist()
    return low, high


def are_tied(first: Floats, second: Floats) -> bool:
    """Whether the interval of the difference between two entries' paired resamples holds zero."""
    low, high = interval(first - second)
    return low <= 0 <= high


@lru_cache(maxsize=8)
def _widening(degrees_of_freedom: int) -> Floats:
    """Factors that turn a normal spread into Student's, since a few runs may agree by chance."""
    shares = (np.arange(RESAMPLES) + 0.5) / RESAMPLES
    return np.asarray(np.sqrt(degrees_of_freedom / chdtri(degrees_of_freedom, shares)))


@lru_cache(maxsize=8)
def _draws(cells: int, runs: int) -> NDArray[np.intp]:
    # Drawing all n of a cell's runs shrinks the variance by (n - 1) / n: a quarter, with four seeds.
    # Drawing one fewer undoes that.
    shape = (RESAMPLES, cells, max(runs - 1, 1))
    # NumPy promises the raw stream across releases, but not the stream of Generator.integers.
    picks = (np.random.PCG64(_SEED).random_raw(shape) % runs).astype(np.intp)
    return (picks + runs * np.arange(cells)[:, None]).reshape(RESAMPLES, -1)
