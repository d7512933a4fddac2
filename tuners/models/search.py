"""Minimising an acquisition rule over the unit cube, in a few batches of candidates."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..base import Array
from .history import History

# Maps candidates (rows) to sort keys, the most important first. Lower is better.
Rule = Callable[[Array], Sequence[Array]]

_SCATTERED = 384
_OVERHANG = 0.15  # draws reach this far past each face and are clipped, so faces and corners get their share
_LEADERS = 4
_BATCH = 96
_RADII = (0.15, 0.05, 0.015, 0.004)
_SAME_POINT = 1e-3


def candidates(history: History, rng: np.random.Generator) -> Array:
    """Points all over the cube, its faces and its corners, and more around the best trials."""
    scattered = rng.uniform(-_OVERHANG, 1 + _OVERHANG, (_SCATTERED, history.points.shape[1]))
    radii = rng.choice(_RADII, (_BATCH, 1))
    return np.vstack([scattered.clip(0, 1), _around(history.best_points(_LEADERS), radii, rng)])


def minimise(rule: Rule, start: Array, rng: np.random.Generator, grid_points: int | None = None) -> Array:
    """The best point found by ranking `start`, then sampling ever closer around the leaders.

    Ranking needs no gradient, so the search can end on a constraint's edge. With `grid_points` it stays on
    the regular grid that has so many points on each axis.
    """
    points, keys = start, np.array(rule(start))
    for radius in _RADII:
        leaders = np.lexsort(keys[::-1])[:_LEADERS]
        batch = _around(points[leaders], radius, rng)
        if grid_points:
            batch = np.round(batch * (grid_points - 1)) / (grid_points - 1)
        points, keys = np.vstack([points[leaders], batch]), np.hstack([keys[:, leaders], rule(batch)])
    return np.asarray(points[np.lexsort(keys[::-1])[0]])


def wasted(history: History, points: Array) -> Array:
    """1 for a point that repeats a trial or whose nearest trial failed, else 0: a rule's first key."""
    distance = cdist(history.points, points, "sqeuclidean").min(axis=0)
    waste = distance < _SAME_POINT**2
    if len(history.failed_points):
        waste |= cdist(history.failed_points, points, "sqeuclidean").min(axis=0) < distance
    return np.asarray(waste, dtype=float)


def _around(centres: Array, radius: float | Array, rng: np.random.Generator) -> Array:
    shape = (_BATCH, centres.shape[1])
    # Each coordinate stays put at times, so that a point on a face can slide along it.
    steps = radius * rng.standard_normal(shape) * (rng.random(shape) < 0.7)
    return np.asarray(np.resize(centres, shape) + steps).clip(0, 1)
