"""The long search behind the references of drawn homes. It shares no model with the tuners that it judges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import qmc

from ...envs.core.arrays import Floats
from ...tuners import Minimizer
from ...tuners.cma_es import new_strategy
from ...tuners.minimizer import Function
from ...tuners.randomness import stream
from ...tuners.ranges import Box

SOBOL_POINTS, RIVALS, POPULATION, RACE_SHARE = 64, 3, 14, 0.3
WIDE_STEP, NARROW_STEP = 0.25, 0.06  # from a Sobol point and from a known answer, as shares of each range
PMV_PER_K = 0.22  # how fast discomfort falls as the set point rises
# As shares of the cost: what a unit of PMV is worth at first, and the penalty on a start a day too many.
FIRST_PMV_PRICE, START_PENALTY = 0.4, 0.05
CURVATURES = 1.0, 10.0  # the penalty on the squared distance from the comfort limit, at first and at last
PROMISING, CORRECTIONS = 1.002, 3


class HomeSearch(Minimizer):
    """A race of CMA-ES searches, whose winner gets the rest of the budget.

    The cheapest settings lie on a comfort limit, which makes a narrow ridge. An augmented Lagrangian widens
    it, and each generation's best point is moved onto the limit by correcting its set point. That must be
    the box's first parameter, in K, and the limit on starts must be the last constraint.

    Args:
        attempt: Searches with different numbers are independent.
        known: By the run's seed, the answers to start from. Without any, the best Sobol points are taken.
    """

    budget: int

    def __init__(
        self,
        box: Box,
        n_constraints: int,
        seed: int,
        *,
        attempt: int = 0,
        known: Mapping[int, Sequence[Mapping[str, float]]] | None = None,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        self._attempt, self._known = attempt, (known or {}).get(seed, ())
        self._pmv_price, self._curvature, self._lowest_eur = FIRST_PMV_PRICE, CURVATURES[0], np.inf

    def minimize(self, f: Function, x0: Floats) -> None:
        rng = stream(self.seed, 1 + self._attempt)
        starts, step = list(map(self.to_unit, self._known)), NARROW_STEP
        if not starts:
            points = qmc.Sobol(len(x0), seed=rng).random(SOBOL_POINTS)
            starts, step = sorted(points, key=lambda x: self._merit(f, x))[:RIVALS], WIDE_STEP
        for x in starts:
            self._correct(f, x.copy())
        rivals = [new_strategy(x, step, rng, popsize=POPULATION) for x in starts]
        while True:
            spent = len(self.trials) / self.budget
            self._curvature = CURVATURES[0] * (CURVATURES[1] / CURVATURES[0]) ** spent
            for rival in rivals:
                self._generation(f, rival)
            if spent > RACE_SHARE:
                rivals = [min(rivals, key=lambda rival: self._merit(f, rival.result.xbest))]
            rivals = [
                new_strategy(one.result.xbest, NARROW_STEP, rng, popsize=POPULATION) if one.stop() else one
                for one in rivals
            ]

    def _generation(self, f: Function, strategy: Any) -> None:
        candidates = strategy.ask()
        merits = [self._merit(f, x) for x in candidates]
        strategy.tell(candidates, merits)
        leaders = [candidates[at] for at in np.argsort(merits)[: POPULATION // 2]]
        excess = np.median([_measured(f, x)[1] for x in leaders])
        self._pmv_price = float(np.clip(self._pmv_price + 0.5 * self._curvature * excess, 0, 2))
        self._correct(f, leaders[0].copy())

    def _merit(self, f: Function, x: Floats) -> float:
        cost_eur, excess = _measured(f, x)
        return cost_eur + abs(cost_eur) * (self._pmv_price * excess + self._curvature * excess**2)

    def _correct(self, f: Function, x: Floats) -> None:
        """Move the set point towards the comfort limit, for as long as that promises a new best."""
        low, high = next(iter(self.box.values()))
        for _ in range(CORRECTIONS + 1):
            cost_eur, excess = _measured(f, x)
            if excess <= 0:
                self._lowest_eur = min(self._lowest_eur, cost_eur)
            if not cost_eur * (1 + self._pmv_price * excess) < PROMISING * self._lowest_eur:
                return
            x[0] = np.clip(x[0] + (excess + 2e-4) / (PMV_PER_K * (high - low)), 0, 1)


def _measured(f: Function, x: Floats) -> tuple[float, float]:
    """The cost with a penalty on starts, and the PMV beyond the nearest comfort limit."""
    cost_eur, constraints = f(x)
    if np.isnan(cost_eur):
        return np.inf, 1.0
    return cost_eur + abs(cost_eur) * START_PENALTY * max(constraints[-1], 0), constraints[:-1].max()
