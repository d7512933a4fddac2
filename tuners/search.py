"""A tuner's trials as arrays, and the search of the unit cube for the best point by an acquisition rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .base import Array, Tuner

# Maps candidates (rows) to sort keys, the most important first. Lower is better.
Rule = Callable[[Array], Sequence[Array]]

_SCATTERED = 384
_OVERHANG = 0.15  # draws reach this far past each face and are clipped, so faces and corners get their share
_LEADERS = 4
_BATCH = 96
_RADII = (0.15, 0.05, 0.015, 0.004)
_SAME_POINT = 1e-3


@dataclass(frozen=True)
class History:
    """Points are rows in the unit cube. All but `failed_points` describe the trials that succeeded."""

    points: Array
    objective: Array
    constraints: Array  # one row for each constraint
    failed_points: Array

    @classmethod
    def of(cls, tuner: Tuner) -> "History":
        trials = tuner.trials
        failed = np.array([trial.failed for trial in trials], dtype=bool)
        points = np.reshape([tuner.to_unit(trial.parameters) for trial in trials], (-1, len(tuner.box)))
        outputs = np.reshape(
            np.array([(t.objective, *t.constraints) for t in trials if t.objective is not None], dtype=float),
            (-1, 1 + tuner.n_constraints),
        ).T
        return cls(points[~failed], outputs[0], outputs[1:], points[failed])

    def __len__(self) -> int:
        return len(self.points)

    def best_points(self, count: int) -> Array:
        """The best feasible points, followed by those that come nearest to feasibility."""
        violation = np.zeros(len(self))
        for values in self.constraints:
            violation += np.maximum(values, 0) / spread(values)
        return self.points[np.lexsort((self.objective, violation))[:count]]


def spread(values: Array) -> float:
    """A positive scale for these values: their standard deviation, or their size if they are all alike."""
    size, deviation = float(np.abs(values).max()), float(values.std())
    return deviation if deviation > 1e-12 * size else size or 1.0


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


def best_new(
    tuner: Tuner,
    history: History,
    rule: Rule,
    start: Array,
    rng: np.random.Generator,
    grid_points: int | None = None,
) -> dict[str, float]:
    """The parameters that `minimise` finds. If they round to a trial, it ranks rounded candidates instead."""
    point = minimise(rule, start, rng, grid_points)
    nearest = rounded(tuner, point[None])
    if (nearest != point).any() and wasted(history, nearest).any():
        point = minimise(lambda points: rule(rounded(tuner, points)), start, rng, grid_points)
    return tuner.from_unit(point)


def rounded(tuner: Tuner, points: Array) -> Array:
    """The points, with the coordinates of whole numbers moved to where they would be evaluated."""
    points = points.copy()
    for axis, ends in enumerate(tuner.box.values()):
        if ends.beside(ends[0]):
            points[:, axis] = [ends.to_unit(ends.from_unit(share)) for share in points[:, axis].tolist()]
    return points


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
