"""An adapter on Optuna's constrained tree-structured Parzen estimator. Needs the `optuna` extra."""

from .base import Tuner
from .errors import needing_extra
from .ranges import Box
from .validation import flag, whole_number

with needing_extra("optuna-tpe", "optuna"):
    import optuna

    from .optuna_study import propose


class OptunaTPE(Tuner):
    """Optuna's `TPESampler`, which prefers feasible trials, then small violations, and ignores failed ones.

    Args:
        initial_points: Points are random until so many trials have succeeded (Optuna's `n_startup_trials`).
        multivariate: Whether the parameters are modelled jointly.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        initial_points: int = 5,
        multivariate: bool = True,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)
        self._multivariate = flag("multivariate", multivariate)

    def ask(self) -> dict[str, float]:
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=self._initial_points,
            multivariate=self._multivariate,
            seed=int(self.generator().integers(2**31)),
        )
        return propose(self, sampler)
