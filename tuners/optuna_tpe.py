"""An adapter on Optuna's constrained tree-structured Parzen estimator. Needs the `optuna` extra."""

from collections.abc import Iterator
from contextlib import contextmanager

from .base import Tuner
from .errors import TunerError
from .ranges import Box
from .validation import flag, whole_number

try:
    import optuna
except ModuleNotFoundError as error:
    raise TunerError(
        'The tuner optuna-tpe needs Optuna. Install the extra: pip install ".[optuna]" in a clone.'
    ) from error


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
        space: dict[str, optuna.distributions.BaseDistribution] = {
            name: optuna.distributions.FloatDistribution(*bounds) for name, bounds in self.box.items()
        }
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=self._initial_points,
            multivariate=self._multivariate,
            seed=int(self.generator().integers(2**31)),
        )
        # A new study each round leaves no state but the trials, so that a resumed run continues exactly.
        with _quiet():
            study = optuna.create_study(sampler=sampler)
        study.add_trials(
            optuna.trial.create_trial(
                params=trial.parameters,
                distributions=space,
                value=trial.objective,
                constraints={str(index): value for index, value in enumerate(trial.constraints)},
            )
            for trial in self.trials
            if not trial.failed
        )
        proposal = study.ask(space).params
        return {name: float(proposal[name]) for name in self.box}


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
