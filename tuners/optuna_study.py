"""What the adapters on Optuna's samplers share."""

from collections.abc import Iterator
from contextlib import contextmanager

import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .base import Tuner
from .ranges import Range


def propose(tuner: Tuner, sampler: optuna.samplers.BaseSampler, count: int | None = None) -> dict[str, float]:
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
