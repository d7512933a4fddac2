"""An adapter on pycma. Needs the `cma` extra."""

from dataclasses import dataclass
from typing import Annotated, Any
from unittest.mock import patch

import cma
import numpy as np

from .base import Array
from .built_in import BuiltIn
from .minimizer import Function, Minimizer
from .validation import Flag, Positive, TunerError, whole_number


def new_strategy(x0: Array, step: float, rng: np.random.Generator, **options: Any) -> Any:
    """pycma's strategy in the unit cube, with any further `options` of pycma's."""
    # With no seed and its own source of normal draws, pycma leaves NumPy's global generator alone.
    options |= {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape), "verbose": -9}
    return cma.CMAEvolutionStrategy(x0, step, options | {"bounds": [0, 1], "tolstagnation": 0})


def _population(name: str, value: int | None) -> int | None:
    return None if value is None else whole_number(name, value, minimum=3)


@dataclass(eq=False, kw_only=True)
class CmaEs(BuiltIn, Minimizer):
    """pycma's CMA-ES, with its augmented Lagrangian for the constraints.

    A point whose evaluation fails is drawn again, as pycma itself does.

    Args:
        step: The first standard deviation, as a share of each range. pycma advises a quarter.
        feasible_first: Minimise the violations alone until a point is feasible (`find_feasible_first`).
        ranked: Rank points by violation and then by objective. The Lagrangian needs many generations to
            adapt.
        population: The points in a generation. None is pycma's 4 + 3 ln(parameters).
        middle: Start in the middle of the box, and not at the first trial.
    """

    step: Positive = 0.25
    feasible_first: Flag = False
    ranked: Flag = False
    population: Annotated[int | None, _population] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.box) < 2:
            raise TunerError("cma-es needs at least two parameters, as pycma does. Use cobyqa for one.")

    def minimize(self, f: Function, x0: Array) -> None:
        if self.middle:
            f(x0 := np.full(len(x0), 0.5))
        options = {} if self.population is None else {"popsize": self.population}
        strategy, lagrangian = new_strategy(x0, self.step, self.generator(), **options), self._lagrangian(f)
        while not strategy.stop():
            points = strategy.ask()
            for index in range(len(points)):
                while np.isnan(f(points[index])[0]):
                    points[index] = strategy.ask(1)[0]
            if not self.n_constraints:
                strategy.tell(points, [f(x)[0] for x in points])
            elif self.ranked:
                merits = [(np.maximum(limits, 0).sum(), cost) for cost, limits in map(f, points)]
                strategy.tell(points, [float(sorted(merits).index(merit)) for merit in merits])
            else:
                strategy.tell(points, [lagrangian(x) for x in points])
                lagrangian.update(strategy)

    def _lagrangian(self, f: Function) -> Any:
        lagrangian = cma.ConstrainedFitnessAL(
            lambda x: f(x)[0],
            lambda x: f(x)[1].tolist(),
            dimension=len(self.box),
            find_feasible_first=self.feasible_first,
            logging=0,
            archives=False,
        )
        # pycma makes its loggers, and with them a folder `outcmaes`, before it heeds `logging=0`.
        with patch.object(cma.constraints_handler, "_Logger", cma.logger.LoggerDummy, create=True):
            _ = lagrangian.al
        return lagrangian
