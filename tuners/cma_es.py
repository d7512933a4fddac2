"""An adapter on pycma. Needs the `cma` extra."""

from typing import Any

import numpy as np

from .base import Array
from .errors import TunerError, needing_extra
from .minimizer import Function, Minimizer
from .ranges import Box
from .validation import flag, positive

with needing_extra("cma-es", "cma"):
    import cma


def new_strategy(x0: Array, step: float, rng: np.random.Generator, **options: Any) -> Any:
    """pycma's strategy in the unit cube, with any further `options` of pycma's."""
    # With no seed and its own source of normal draws, pycma leaves NumPy's global generator alone.
    options |= {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape), "verbose": -9}
    return cma.CMAEvolutionStrategy(x0, step, options | {"bounds": [0, 1], "tolstagnation": 0})


class CmaEs(Minimizer):
    """pycma's CMA-ES with its default population, and its augmented Lagrangian for the constraints.

    A point whose evaluation fails is drawn again, as pycma itself does.

    Args:
        step: The first standard deviation, as a share of each range. pycma advises a quarter.
        feasible_first: Minimise the violations alone until a point is feasible (`find_feasible_first`).
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        step: float = 0.25,
        feasible_first: bool = False,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        if len(self.box) < 2:
            raise TunerError("cma-es needs at least two parameters, as pycma does. Use cobyqa for one.")
        self._step = positive("step", step)
        self._feasible_first = flag("feasible_first", feasible_first)

    def minimize(self, f: Function, x0: Array) -> None:
        strategy = new_strategy(x0, self._step, self.generator())
        lagrangian = cma.ConstrainedFitnessAL(
            lambda x: f(x)[0],
            lambda x: f(x)[1].tolist(),
            find_feasible_first=self._feasible_first,
            logging=0,
            archives=False,
        )
        while not strategy.stop():
            points = strategy.ask()
            for index in range(len(points)):
                while np.isnan(f(points[index])[0]):
                    points[index] = strategy.ask(1)[0]
            strategy.tell(points, [lagrangian(x) if self.n_constraints else f(x)[0] for x in points])
            if self.n_constraints:
                lagrangian.update(strategy)
