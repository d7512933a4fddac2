"""The interquartile mean and its stratified bootstrap, after Agarwal et al. (arXiv 2108.13264)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RESAMPLES, CONFIDENCE = 10_000, 0.95
_SEED = 0


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half along the last axis. A value that straddles a quartile counts in part."""
    count = values.shape[-1]
    weights = np.diff(np.clip(np.arange(count + 1), count / 4, 3 * count / 4))
    return np.asarray((np.sort(values, axis=-1) * weights).sum(axis=-1) / weights.sum())


def resampled_means(values: Floats) -> Floats:
    """The interquartile mean of each resample of a (cells, runs) array, drawing runs within each cell.

    Arrays of one shape meet the same draws. An entry's interval therefore depends on no other entry, and
    two entries' resamples are paired, as their runs are by their shared first points.
    """
    return interquartile_mean(values.ravel()[_draws(*values.shape)])


def interval(resampled: Floats) -> tuple[float, float]:
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist()
    return low, high


def are_tied(first: Floats, second: Floats) -> bool:
    """Whether the interval of the difference between two entries' paired resamples holds zero."""
    low, high = interval(first - second)
    return low <= 0 <= high


@lru_cache(maxsize=8)
def _draws(cells: int, runs: int) -> NDArray[np.intp]:
    # Drawing all n of a cell's runs shrinks the variance by (n - 1) / n: a quarter, with four seeds.
    # Drawing one fewer undoes that.
    shape = (RESAMPLES, cells, max(runs - 1, 1))
    # NumPy promises the raw stream across releases, but not the stream of Generator.integers.
    picks = (np.random.PCG64(_SEED).random_raw(shape) % runs).astype(np.intp)
    return (picks + runs * np.arange(cells)[:, None]).reshape(RESAMPLES, -1)
