"""Bayesian optimisation of a penalised objective, on scikit-optimize."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from skopt import Optimizer
from skopt.utils import cook_estimator

from .base import Array
from .built_in import Proposer
from .search import History, spread
from .validation import Count, NonNegative, TunerError

_ACQUISITIONS = ("EI", "LCB", "PI")
_SAMPLES = 2000


def _acquisition(name: str, value: str) -> str:
    if value not in _ACQUISITIONS:
        raise TunerError(f"{name} must be one of {', '.join(_ACQUISITIONS)}, not {value!r}.")
    return value


@dataclass(eq=False, kw_only=True)
class PenaltyBO(Proposer):
    """Fits one Gaussian process (scikit-optimize's Matern 5/2) to the objective plus a penalty on violations.

    The objective and each constraint are divided by their standard deviation over the trials so far, so the
    penalty needs no scale. A failed trial counts as the worst seen. For speed, the fit has no restarts and
    the acquisition is sampled instead of optimised.

    Args:
        penalty: Standard deviations of objective charged for one standard deviation of violation.
        acquisition: scikit-optimize's "EI", "LCB" or "PI".
        initial_points: Points are random until so many trials have succeeded.
        middle: Try the middle of the box second.
    """

    penalty: NonNegative = 1.5
    acquisition: Annotated[str, _acquisition] = "EI"
    initial_points: Count = 5

    def _propose(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self.initial_points:
            return self.from_unit(rng.random(len(self.box)))
        costs = self._penalised(history)
        costs = np.append(costs, np.full(len(history.failed_points), costs.max()))
        # The scales move with every trial and all past costs with them, so each round has its own optimiser.
        cube, seed = [(0.0, 1.0)] * len(self.box), int(rng.integers(2**31))
        optimiser = Optimizer(
            cube,
            cook_estimator("GP", cube, n_restarts_optimizer=0, random_state=seed),
            n_initial_points=1,
            acq_func=self.acquisition,
            acq_optimizer="sampling",
            acq_optimizer_kwargs={"n_points": _SAMPLES},
            random_state=seed,
        )
        optimiser.tell(np.vstack([history.points, history.failed_points]).tolist(), costs.tolist())
        return self.from_unit(optimiser.ask())

    def _penalised(self, history: History) -> Array:
        costs: Array = (history.objective - history.objective.mean()) / spread(history.objective)
        for values in history.constraints:
            costs += self.penalty * np.maximum(values, 0) / spread(values)
        return costs
