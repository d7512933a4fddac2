"""Constrained expected improvement, computed in logarithms."""

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from .base import Array, Tuner
from .models import search
from .models.history import History
from .models.refitting import Refitter
from .ranges import Box
from .validation import whole_number


class ConstrainedEI(Tuner):
    """Maximises the expected improvement on the best feasible trial times the probability of feasibility.

    It has the same Gaussian processes and search as `config`. While nothing is feasible it maximises the
    probability alone. Logarithms keep candidates apart where the product would underflow to zero.

    Args:
        initial_points: Points are random until so many trials have succeeded.
    """

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0, *, initial_points: int = 2) -> None:
        super().__init__(box, n_constraints, seed)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)
        self._refitter = Refitter()

    def ask(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self._initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective, *constraints = self._refitter.models(history)
        incumbent = best.objective if (best := self.best) else None

        def rule(points: Array) -> tuple[Array, Array]:
            log_value = np.zeros(len(points))
            for constraint in constraints:
                mean, deviation = constraint.predict(points)
                log_value += log_ndtr(-mean / deviation)
            if incumbent is not None:
                mean, deviation = objective.predict(points)
                log_value += np.log(deviation) + log_improvement((incumbent - mean) / deviation)
            return search.wasted(history, points), -log_value

        return self.from_unit(search.minimise(rule, search.candidates(history, rng), rng))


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
