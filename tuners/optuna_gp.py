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

    Failed trials are ignored. One sampler serves the whole run, and starts each fit from the one before. So
    a tuner that is told many trials at once first repeats the rounds that it missed.

    Args:
        initial_points: Points are random until so many trials have succeeded (Optuna's `n_startup_trials`).
    """

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0, *, initial_points: int = 10) -> None:
        super().__init__(box, n_constraints, seed)
        self._sampler = optuna.samplers.GPSampler(
            n_startup_trials=whole_number("initial_points", initial_points, minimum=1),
            seed=int(self.generator().integers(2**31)),
        )
        self._proposals: list[dict[str, float]] = []  # by the number of trials that each follows

    def ask(self) -> dict[str, float]:
        while len(self._proposals) <= len(self.trials):
            self._proposals.append(propose(self, self._sampler, len(self._proposals)))
        return dict(self._proposals[-1])
