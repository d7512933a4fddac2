"""CONFIG as set up by Yu, Shi, Xu and Jones, "What price to pay?" (arXiv 2501.10859)."""

import numpy as np

from .base import Tuner
from .config import declare_if_infeasible, optimistic_rule
from .errors import TunerError
from .models import search
from .models.gaussian_process import GaussianProcess, Kernel, squared_exponential
from .models.history import History
from .ranges import Box

_BETA = 5.0
_OBJECTIVE_VARIANCE = 4.0
_CONSTRAINT_VARIANCE = 0.04
_LENGTH_SCALES = (0.4, 0.1, 1.5, 1.5)

# Inferred: the published optimum, 0.959 in 0.8 to 1 and 21.163 in 21 to 23, lies on a grid of 50 per axis.
_GRID_POINTS = 50
_COARSE_AXIS = np.arange(0, _GRID_POINTS, 7) / (_GRID_POINTS - 1)
_COARSE_GRID = np.stack(np.meshgrid(*[_COARSE_AXIS] * len(_LENGTH_SCALES)), axis=-1).reshape(
    -1, len(_LENGTH_SCALES)
)


class PublishedConfig(Tuner):
    """CONFIG with the publication's fixed settings, for a box of four parameters.

    Beta is 5. The kernel variance is 4 for the objective and 0.04 for every constraint, and the length
    scales are 0.4, 0.1, 1.5 and 1.5, in the box's order and the parameters' own units. Nothing is fitted.

    Our choices, where the publication is silent: a squared-exponential kernel without noise, centred
    observations, no point evaluated twice, and no verdict of infeasibility before 40 trials (about centred
    values, one bad start would be enough). Its grid has 6 million points, so we rank every seventh point of
    each axis and then refine on the full grid around the leaders.
    """

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0) -> None:
        super().__init__(box, n_constraints, seed)
        if len(self.box) != len(_LENGTH_SCALES):
            raise TunerError(
                f"config-published has length scales for exactly {len(_LENGTH_SCALES)} parameters, but the "
                f"box has {len(self.box)}. Use config, which fits its own."
            )
        lengths = np.divide(_LENGTH_SCALES, [high - low for low, high in self.box.values()])
        self._objective_kernel = Kernel(squared_exponential, lengths, _OBJECTIVE_VARIANCE)
        self._constraint_kernel = Kernel(squared_exponential, lengths, _CONSTRAINT_VARIANCE)

    def ask(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if not history:
            return self.from_unit(rng.integers(_GRID_POINTS, size=len(self.box)) / (_GRID_POINTS - 1))
        objective = GaussianProcess(history.points, history.objective, self._objective_kernel)
        constraints = [
            GaussianProcess(history.points, v, self._constraint_kernel) for v in history.constraints
        ]
        declare_if_infeasible(history, constraints, _COARSE_GRID, rng)
        rule = optimistic_rule(history, objective, _BETA, constraints, _BETA)
        return self.from_unit(search.minimise(rule, _COARSE_GRID, rng, _GRID_POINTS))
