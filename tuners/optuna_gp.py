"""An adapter on Optuna's Gaussian-process sampler. Needs the `optuna-gp` extra."""

from .base import Tuner
from .errors import needing_extra
from .ranges import Box
from .validation import whole_number

with needing_extra("optuna-gp", "optuna-gp"):
    import optuna
    import torch  # noqa: F401  Optuna would miss it only after the random start

    from .optuna_study import propose


class OptunaGP(Tuner):
    """Optuna's `GPSampler` with its defaults: Matern 5/2 processes and constrained log expected improvement.

    Failed trials are ignored. Each round has a new sampler, so no fit starts from the one before.

    Args:
        initial_points: Points are random until so many trials have succeeded (Optuna's `n_startup_trials`).
    """

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0, *, initial_points: int = 10) -> None:
        super().__init__(box, n_constraints, seed)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)

    def ask(self) -> dict[str, float]:
        seed = int(self.generator().integers(2**31))
        return propose(self, optuna.samplers.GPSampler(n_startup_trials=self._initial_points, seed=seed))
