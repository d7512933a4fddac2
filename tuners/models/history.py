"""A tuner's trials as the arrays that models are fitted to."""

from dataclasses import dataclass

import numpy as np

from ..base import Array, Tuner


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
