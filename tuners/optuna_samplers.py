"""Adapters on Optuna's constrained samplers. They need the extras `optuna` and `optuna-gp`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .base import Tuner
from .built_in import Proposer
from .ranges import Range
from .validation import Count, Flag


@dataclass(eq=False, kw_only=True)
class OptunaTPE(Proposer):
    """Optuna's `TPESampler`, which prefers feasible trials, then small violations, and ignores failures.

    Args:
        initial_points: Points are random until so many trials have succeeded (Optuna's `n_startup_trials`).
        multivariate: Whether the parameters are modelled jointly.
        candidates: How many draws each point is picked from (Optuna's `n_ei_candidates`). More make it
            greedier.
        middle: Try the middle of the box second.
    """

    initial_points: Count = 5
    multivariate: Flag = True
    candidates: Count = 24

    def _propose(self) -> dict[str, float]:
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=self.initial_points,
            multivariate=self.multivariate,
            n_ei_candidates=self.candidates,
            seed=int(self.generator().integers(2**31)),
        )
        return _sampled(self, sampler)


@dataclass(eq=False, kw_only=True)
class OptunaGP(Proposer):
    """Optuna's `GPSampler` with its defaults: Matern 5/2 processes and constrained log expected improvement.

    Failed trials are ignored. One sampler serves the whole run, and starts each fit from the one before. So
    a tuner that is told many trials at once first repeats the rounds that it missed.

    Args:
        initial_points: Points are random until so many trials have succeeded (Optuna's `n_startup_trials`).
        deterministic: Model the values as free of noise (Optuna's `deterministic_objective`).
        middle: Try the middle of the box second.
    """

    initial_points: Count = 10
    deterministic: Flag = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._sampler = optuna.samplers.GPSampler(
            n_startup_trials=self.initial_points,
            deterministic_objective=self.deterministic,
            seed=int(self.generator().integers(2**31)),
        )
        self._proposals: list[dict[str, float]] = []  # by the number of trials that each follows

    def _propose(self) -> dict[str, float]:
        while len(self._proposals) <= len(self.trials):
            self._proposals.append(_sampled(self, self._sampler, len(self._proposals)))
        return dict(self._proposals[-1])


def _sampled(
    tuner: Tuner, sampler: optuna.samplers.BaseSampler, count: int | None = None
) -> dict[str, float]:
    """The sampler's next point after the successful ones among the tuner's first `count` trials, or all."""
    space = {name: _distribution(ends) for name, ends in tuner.box.items()}
    # A new study each round holds the told trials alone, whether or not they were asked for.
    with _quiet():
        study = optuna.create_study(sampler=sampler)
    study.add_trials(
        optuna.trial.create_trial(
            params={name: tuner.box[name].nearest(value) for name, value in trial.parameters.items()},
            distributions=space,
            value=trial.objective,
            constraints={str(index): value for index, value in enumerate(trial.constraints)},
        )
        for trial in tuner.trials[:count]
        if not trial.failed
    )
    proposal = study.ask(space).params
    return {name: ends.nearest(float(proposal[name])) for name, ends in tuner.box.items()}


def _distribution(ends: Range) -> BaseDistribution:
    low, high = ends
    if ends.whole:
        return IntDistribution(int(low), int(high), log=ends.log)
    return FloatDistribution(low, high, log=ends.log)


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
