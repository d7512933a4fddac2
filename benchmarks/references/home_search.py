"""The long search behind the references of drawn homes. It shares no model with the tuners that it judges."""

import numpy as np
from scipy.stats import qmc

from ...envs.core.arrays import Floats
from ...tuners import Minimizer
from ...tuners.cma_es import new_strategy
from ...tuners.minimizer import Function
from ...tuners.randomness import stream
from ...tuners.ranges import Box

SOBOL_POINTS, RIVALS, POPULATION, FIRST_STEP = 128, 3, 16, 0.25
# As shares of the cost: for a unit of PMV beyond either comfort limit, and for each start a day too many.
# They exceed what breaking a limit saves, so the penalised optimum is feasible.
PENALTIES = np.array([2.0, 1.0, 0.05])


class HomeSearch(Minimizer):
    """Sobol points, then a race of three CMA-ES searches on the cost plus a penalty.

    The race takes half of the budget, and its winner gets the rest. Each `attempt` has its own randomness.
    """

    budget: int

    def __init__(self, box: Box, n_constraints: int, seed: int, *, attempt: int = 0) -> None:
        super().__init__(box, n_constraints, seed)
        self._attempt = attempt

    def minimize(self, f: Function, x0: Floats) -> None:
        rng = stream(self.seed, 1 + self._attempt)

        def merit(x: Floats) -> float:
            cost_eur, constraints = f(x)
            penalised = cost_eur + abs(cost_eur) * PENALTIES @ np.maximum(constraints, 0)
            return float(np.nan_to_num(penalised, nan=np.inf))

        points = sorted(qmc.Sobol(len(x0), seed=rng).random(SOBOL_POINTS), key=merit)
        rivals = [new_strategy(x, FIRST_STEP, rng, popsize=POPULATION) for x in points[:RIVALS]]
        while True:
            if len(self.trials) > self.budget / 2:
                rivals = [min(rivals, key=lambda rival: rival.result.fbest)]
            for at, rival in enumerate(rivals):
                candidates = rival.ask()
                rival.tell(candidates, list(map(merit, candidates)))
                if rival.stop():
                    rivals[at] = new_strategy(rival.result.xbest, FIRST_STEP, rng, popsize=POPULATION)
                    rivals[at].best = rival.best
