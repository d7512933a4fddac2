"""Bayesian optimisation of a penalised objective, on scikit-optimize."""

import numpy as np
from skopt import Optimizer
from skopt.utils import cook_estimator

from .base import Array, Tuner
from .errors import TunerError
from .models.history import History, spread
from .ranges import Box
from .validation import non_negative, whole_number

_ACQUISITIONS = ("EI", "LCB", "PI")
_SAMPLES = 2000


class PenaltyBO(Tuner):
    """Fits one Gaussian process (scikit-optimize's Matern 5/2) to the objective plus a penalty on violations.

    The objective and each constraint are divided by their standard deviation over the trials so far, so the
    penalty needs no scale. A failed trial counts as the worst seen. For speed, the fit has no restarts and
    the acquisition is sampled instead of optimised.

    Args:
        penalty: Standard deviations of objective charged for one standard deviation of violation.
        acquisition: scikit-optimize's "EI", "LCB" or "PI".
        initial_points: Points are random until so many trials have succeeded.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        penalty: float = 1.5,
        acquisition: str = "EI",
        initial_points: int = 5,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        if acquisition not in _ACQUISITIONS:
            raise TunerError(f"acquisition must be one of {', '.join(_ACQUISITIONS)}, not {acquisition!r}.")
        self._acquisition = acquisition
        self._penalty = non_negative("penalty", penalty)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)

    def ask(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self._initial_points:
            return self.from_unit(rng.random(len(self.box)))
        costs = self._penalised(history)
        costs = np.append(costs, np.full(len(history.failed_points), costs.max()))
        # The scales move with every trial and all past costs with them, so each round has its own optimiser.
        cube, seed = [(0.0, 1.0)] * len(self.box), int(rng.integers(2**31))
        optimiser = Optimizer(
            cube,
            cook_estimator("GP", cube, n_restarts_optimizer=0, random_state=seed),
            n_initial_points=1,
            acq_func=self._acquisition,
            acq_optimizer="sampling",
            acq_optimizer_kwargs={"n_points": _SAMPLES},
            random_state=seed,
        )
        optimiser.tell(np.vstack([history.points, history.failed_points]).tolist(), costs.tolist())
        return self.from_unit(optimiser.ask())

    def _penalised(self, history: History) -> Array:
        costs: Array = (history.objective - history.objective.mean()) / spread(history.objective)
        for values in history.constraints:
            costs += self._penalty * np.maximum(values, 0) / spread(values)
        return costs
