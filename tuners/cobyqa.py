"""An adapter on SciPy's COBYQA."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from .base import Array
from .built_in import BuiltIn
from .minimizer import Function, Minimizer
from .validation import Positive


@dataclass(eq=False, kw_only=True)
class Cobyqa(BuiltIn, Minimizer):
    """COBYQA (Ragonneau and Zhang): quadratic models of the objective and the constraints in a trust region.

    It spends two evaluations a parameter on its first models, and is done when it has converged.

    Args:
        radius: The first trust region, as a share of each range. Its authors advise a tenth of the greatest
            change.
        middle: Start in the middle of the box, and not at the first trial.
    """

    radius: Positive = 0.1

    def minimize(self, f: Function, x0: Array) -> None:
        x0 = np.full(len(x0), 0.5) if self.middle else x0
        # A first step must reach the next whole number, or the models are flat and it stops at once.
        gaps = [ends.gap(share) for ends, share in zip(self.box.values(), x0.tolist(), strict=True)]
        stretch = np.maximum(np.divide(gaps, self.radius), 1)
        limits = NonlinearConstraint(lambda x: f(x * stretch)[1], -np.inf, 0)
        minimize(
            lambda x: f(x * stretch)[0],
            x0 / stretch,
            method="COBYQA",
            bounds=[(0, high) for high in 1 / stretch],
            constraints=[limits] if self.n_constraints else [],
            options={"initial_tr_radius": self.radius},
        )
