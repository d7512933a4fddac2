"""Local constrained Bayesian optimisation, after TuRBO (arXiv 1910.01739) and SCBO (arXiv 2002.08526)."""

import numpy as np
from scipy.special import log_ndtr

from .base import Array, Tuner
from .constrained_ei import log_improvement
from .models import search
from .models.history import History, spread
from .models.refitting import Refitter
from .ranges import Box
from .validation import flag, positive, whole_number

_SUCCESSES_TO_GROW = 2
_SMALLEST_RADIUS = 0.02
_LINEAR_SHARE = 0.85
_FIRST_BATCH, _BATCH, _LEADERS = 256, 64, 4
_STEPS = (0.5, 0.25, 0.1, 0.04)  # of the search for the best candidate, as shares of the region's radius


class TrustRegion(Tuner):
    """Maximises constrained log expected improvement inside a box around the best trial.

    The box doubles after two improvements in a row, halves after `patience` trials without one, and opens
    again once it has become tiny. The objective and each constraint have a Gaussian process (Matern 5/2,
    fitted under the priors of `config`). Their values are warped first, so that a few very bad trials do
    not hide the small differences near the best one and near a constraint's edge.

    Args:
        initial_points: Points are random until so many trials have succeeded.
        radius: The box's first and largest reach from its centre, as a share of each range.
        patience: How many trials in a row may fail to improve before the box halves.
        warp: False models the values as they are.
        middle: Try the middle of the box second. That guess pays if the ranges were set around good values.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        initial_points: int = 5,
        radius: float = 0.2,
        patience: int = 6,
        warp: bool = True,
        middle: bool = False,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)
        self._largest_radius = positive("radius", radius)
        self._patience = whole_number("patience", patience, minimum=1)
        self._warp = flag("warp", warp)
        self._middle = flag("middle", middle)
        self._refitter = Refitter(always_until=self._initial_points)

    def ask(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if self._middle and len(self.trials) == 1:
            return self.from_unit([0.5] * len(self.box))
        if len(history) < self._initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective, *constraints = self._refitter.models(history, self._outputs)
        best, radius = self._region(history)
        centre, is_feasible = history.points[best], (history.constraints[:, best] <= 0).all()
        # The model's value, since the best trial of a rough objective was also a lucky one.
        incumbent = objective.predict(centre[None])[0]

        def rule(points: Array) -> tuple[Array, Array]:
            log_value = np.zeros(len(points))
            for constraint in constraints:
                mean, deviation = constraint.predict(points)
                log_value += log_ndtr(-mean / deviation)
            if is_feasible:
                mean, deviation = objective.predict(points)
                log_value += np.log(deviation) + log_improvement((incumbent - mean) / deviation)
            return search.wasted(history, points), -log_value

        return self.from_unit(self._search(rule, centre, radius, rng))

    def _outputs(self, history: History, count: int) -> list[Array]:
        """What is modelled of the first trials: the objective above its lowest, then each constraint."""
        objective = history.objective[:count]
        outputs = [objective - objective.min(), *history.constraints[:, :count]]
        return list(map(_warped, outputs)) if self._warp else outputs

    def _region(self, history: History) -> tuple[int, float]:
        """The best trial's index, and the radius that the course of the run has led to."""
        violation = np.zeros(len(history))
        for values in history.constraints:
            violation += np.maximum(values, 0) / spread(values[: self._initial_points])
        merits = list(zip(violation.tolist(), history.objective.tolist(), strict=True))
        best = min(range(self._initial_points), key=merits.__getitem__)
        radius, successes, failures = self._largest_radius, 0, 0
        for index in range(self._initial_points, len(history)):
            if merits[index] < merits[best]:
                best, successes, failures = index, successes + 1, 0
            else:
                successes, failures = 0, failures + 1
            if successes == _SUCCESSES_TO_GROW:
                radius, successes = min(2 * radius, self._largest_radius), 0
            elif failures == self._patience:
                radius, failures = radius / 2 if radius / 2 >= _SMALLEST_RADIUS else self._largest_radius, 0
        return best, radius

    def _search(self, rule: search.Rule, centre: Array, radius: float, rng: np.random.Generator) -> Array:
        """The best candidate in the region, found by sampling ever closer around the leaders."""
        whole = [(axis, ends) for axis, ends in enumerate(self.box.values()) if ends.whole]
        reach = np.full(len(centre), radius)
        for axis, (low, high) in whole:
            reach[axis] = max(radius, 1 / (high - low + 1))  # the next whole number stays within reach
        lowest, highest = np.maximum(centre - reach, 0), np.minimum(centre + reach, 1)

        def around(leaders: Array, count: int, step: float | Array) -> Array:
            shape = count, len(centre)
            moves = step * reach * rng.standard_normal(shape) * (rng.random(shape) < 0.5)
            points: Array = (np.resize(leaders, shape) + moves).clip(lowest, highest)
            for axis, ends in whole:
                points[:, axis] = [ends.to_unit(ends.from_unit(share)) for share in points[:, axis].tolist()]
            return points

        points = around(centre, _FIRST_BATCH, rng.choice([1.0, 0.5, 0.15], (_FIRST_BATCH, 1)))
        keys = np.array(rule(points))
        for step in _STEPS:
            leaders = np.lexsort(keys[::-1])[:_LEADERS]
            batch = around(points[leaders], _BATCH, step)
            points, keys = np.vstack([points[leaders], batch]), np.hstack([keys[:, leaders], rule(batch)])
        return np.asarray(points[np.lexsort(keys[::-1])[0]])


def _warped(values: Array) -> Array:
    """Nearly linear for most values, and logarithmic for the few largest. Signs stay as they are."""
    return np.arcsinh(values / (np.quantile(np.abs(values), _LINEAR_SHARE) or spread(values)))
