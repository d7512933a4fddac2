"""Constrained expected improvement, computed in logarithms: over the whole box, or in a trust region."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from . import search
from .base import Array
from .built_in import Proposer
from .gaussian_process import GaussianProcess, Refitter
from .search import History, spread
from .validation import Count, Flag, Positive

_SUCCESSES_TO_GROW = 2
_SMALLEST_RADIUS = 0.02
_LINEAR_SHARE = 0.85
_FIRST_BATCH, _BATCH, _LEADERS = 256, 64, 4
_STEPS = (0.5, 0.25, 0.1, 0.04)  # of the search for the best candidate, as shares of the region's radius


@dataclass(eq=False, kw_only=True)
class ConstrainedEI(Proposer):
    """Maximises the expected improvement on the best feasible trial times the probability of feasibility.

    It has the same Gaussian processes and search as `config`. While nothing is feasible it maximises the
    probability alone. Logarithms keep candidates apart where the product would underflow to zero.

    Args:
        initial_points: Points are random until so many trials have succeeded.
        middle: Try the middle of the box second.
    """

    initial_points: Count = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refitter = Refitter()

    def _propose(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self.initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective, *constraints = self._refitter.models(history)
        incumbent = best.objective if (best := self.best) else None
        rule = _improvement_rule(history, objective, constraints, incumbent)
        return search.best_new(self, history, rule, search.candidates(history, rng), rng)


@dataclass(eq=False, kw_only=True)
class TrustRegion(Proposer):
    """Maximises constrained log expected improvement inside a box around the best trial.

    The method follows TuRBO (arXiv 1910.01739) and SCBO (arXiv 2002.08526).

    The box doubles after two improvements in a row, halves after `patience` trials without one, and opens
    again once it has become tiny. The objective and each constraint have a Gaussian process (Matern 5/2,
    fitted under the priors of `config`). Their values are warped first, so that a few very bad trials do
    not hide the small differences near the best one and near a constraint's edge.

    Args:
        initial_points: Points are random until so many trials have succeeded.
        radius: The box's first and largest reach from its centre, as a share of each range.
        patience: How many trials in a row may fail to improve before the box halves.
        warp: False models the values as they are.
        middle: Try the middle of the box second.
    """

    initial_points: Count = 5
    radius: Positive = 0.2
    patience: Count = 6
    warp: Flag = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refitter = Refitter(always_until=self.initial_points)

    def _propose(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self.initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective, *constraints = self._refitter.models(history, self._outputs)
        best, radius = self._region(history)
        centre, is_feasible = history.points[best], (history.constraints[:, best] <= 0).all()
        # The model's value, since the best trial of a rough objective was also a lucky one.
        incumbent = float(objective.predict(centre[None])[0][0]) if is_feasible else None
        rule = _improvement_rule(history, objective, constraints, incumbent)
        return self.from_unit(self._search(rule, centre, radius, rng))

    def _outputs(self, history: History, count: int) -> list[Array]:
        """What is modelled of the first trials: the objective above its lowest, then each constraint."""
        objective = history.objective[:count]
        outputs = [objective - objective.min(), *history.constraints[:, :count]]
        return list(map(_warped, outputs)) if self.warp else outputs

    def _region(self, history: History) -> tuple[int, float]:
        """The best trial's index, and the radius that the course of the run has led to."""
        violation = np.zeros(len(history))
        for values in history.constraints:
            violation += np.maximum(values, 0) / spread(values[: self.initial_points])
        merits = list(zip(violation.tolist(), history.objective.tolist(), strict=True))
        best = min(range(self.initial_points), key=merits.__getitem__)
        radius, successes, failures = self.radius, 0, 0
        for index in range(self.initial_points, len(history)):
            if merits[index] < merits[best]:
                best, successes, failures = index, successes + 1, 0
            else:
                successes, failures = 0, failures + 1
            if successes == _SUCCESSES_TO_GROW:
                radius, successes = min(2 * radius, self.radius), 0
            elif failures == self.patience:
                radius, failures = radius / 2 if radius / 2 >= _SMALLEST_RADIUS else self.radius, 0
        return best, radius

    def _search(self, rule: search.Rule, centre: Array, radius: float, rng: np.random.Generator) -> Array:
        """The best candidate in the region, found by sampling ever closer around the leaders."""
        reach = np.full(len(centre), radius)
        for axis, ends in enumerate(self.box.values()):
            if ends.whole:  # the next whole number stays within reach
                reach[axis] = max(radius, 1 / (ends[1] - ends[0] + 1))
        lowest, highest = np.maximum(centre - reach, 0), np.minimum(centre + reach, 1)

        def around(leaders: Array, count: int, step: float | Array) -> Array:
            shape = count, len(centre)
            moves = step * reach * rng.standard_normal(shape) * (rng.random(shape) < 0.5)
            return search.rounded(self, (np.resize(leaders, shape) + moves).clip(lowest, highest))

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


def _improvement_rule(
    history: History,
    objective: GaussianProcess,
    constraints: Sequence[GaussianProcess],
    incumbent: float | None,
) -> search.Rule:
    """The probability of feasibility, times the expected improvement on the incumbent if there is one."""

    def rule(points: Array) -> tuple[Array, Array]:
        log_value = np.zeros(len(points))
        for constraint in constraints:
            mean, deviation = constraint.predict(points)
            log_value += log_ndtr(-mean / deviation)
        if incumbent is not None:
            mean, deviation = objective.predict(points)
            log_value += np.log(deviation) + log_improvement((incumbent - mean) / deviation)
        return search.wasted(history, points), -log_value

    return rule


def log_improvement(z: Array) -> Array:
    """log E[max(z + N, 0)] for a standard normal N, that is log(pdf(z) + z cdf(z)), finite for any z."""
    log_density = -0.5 * z**2 - 0.5 * np.log(2 * np.pi)
    result = np.empty_like(z)
    ahead = z > 0
    result[ahead] = np.log(np.exp(log_density[ahead]) + z[ahead] * ndtr(z[ahead]))
    # Behind, factor the density out. The rest cancels far out, where the density decides alone anyway.
    gap = np.minimum(-z[~ahead], 1e5)
    result[~ahead] = log_density[~ahead] + np.log1p(-gap * np.sqrt(np.pi / 2) * erfcx(gap / np.sqrt(2)))
    return result
