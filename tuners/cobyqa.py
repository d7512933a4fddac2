"""An adapter on SciPy's COBYQA."""

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from .base import Array
from .minimizer import Function, Minimizer
from .ranges import Box
from .validation import positive


class Cobyqa(Minimizer):
    """COBYQA (Ragonneau and Zhang): quadratic models of the objective and the constraints in a trust region.

    It starts at the first trial, spends two evaluations a parameter on its first models, and is done when
    it has converged.

    Args:
        radius: The first trust region, as a share of each range. Its authors advise a tenth of the greatest
            expected change.
    """

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0, *, radius: float = 0.1) -> None:
        super().__init__(box, n_constraints, seed)
        self._radius = positive("radius", radius)

    def minimize(self, f: Function, x0: Array) -> None:
        minimize(
            lambda x: f(x)[0],
            x0,
            method="COBYQA",
            bounds=[(0, 1)] * len(x0),
            constraints=[NonlinearConstraint(lambda x: f(x)[1], -np.inf, 0)] if self.n_constraints else [],
            options={"initial_tr_radius": self._radius},
        )
