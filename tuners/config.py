"""CONFIG: constrained efficient global optimisation (Xu, Jiang, Svetozarevic and Jones, arXiv 2211.00162)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .base import Array, Tuner
from .errors import Infeasible
from .models import search
from .models.gaussian_process import GaussianProcess
from .models.history import History, spread
from .models.refitting import Refitter
from .ranges import Box
from .validation import flag, non_negative, whole_number

_CAUTIOUS_BETA = 1.0
_MARGIN = 0.5  # standard deviations of a constraint's values, divided by the number of trials

# A verdict ends the run, so it needs far more evidence than the choice of one point does.
_VERDICT_BETA = 5.0
_VERDICT_TRIALS_PER_AXIS = 10


class Config(Tuner):
    """Evaluates the point with the lowest optimistic objective among the optimistically feasible ones.

    The objective and each constraint have a Gaussian process (Matern 5/2, fitted under weak
    priors), and optimistic means its lower confidence bound, mean - beta x standard deviation.

    Optimism nears an active constraint from outside, where no trial counts as an answer. So every other
    round is cautious: the same rule with beta 1 for the objective and 0 for the constraints, which are
    tightened by a margin that shrinks as trials accumulate.

    `ask()` raises `Infeasible` once some constraint's bound at beta = 5 is positive all over the box, but
    never before ten trials for each parameter, nor if that constraint was ever met or is mostly saturated.

    Args:
        beta: For the objective and the constraints, in the rounds that are not cautious.
        cautious_rounds: False gives plain CONFIG, with one beta throughout and no margin.
        initial_points: Points are random until so many trials have succeeded.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        beta: float = 1.5,
        cautious_rounds: bool = True,
        initial_points: int = 3,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        self._beta = non_negative("beta", beta)
        self._cautious_rounds = flag("cautious_rounds", cautious_rounds)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)
        self._refitter = Refitter()

    def ask(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self._initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective, *constraints = self._refitter.models(history)
        start = search.candidates(history, rng)
        if self.best is None:
            declare_if_infeasible(history, _sceptical(history, constraints), start, rng)
        if self._cautious_rounds and len(self.trials) % 2:
            margins = [_MARGIN * spread(values) / len(history) for values in history.constraints]
            rule = optimistic_rule(history, objective, _CAUTIOUS_BETA, constraints, 0.0, margins)
        else:
            rule = optimistic_rule(history, objective, self._beta, constraints, self._beta)
        return self.from_unit(search.minimise(rule, start, rng))


class PlainConfig(Config):
    """CONFIG's own rule on our models: no cautious rounds, and the beta of its authors' ConfigOPT."""

    def __init__(self, box: Box, n_constraints: int = 0, seed: int = 0, *, beta: float = 3.0) -> None:
        super().__init__(box, n_constraints, seed, beta=beta, cautious_rounds=False)


def _sceptical(history: History, constraints: Sequence[GaussianProcess]) -> list[GaussianProcess]:
    """The constraints' models, made to allow for swings as large as the violations themselves.

    Trials on a plateau vary little, and a fit to them would rule out a feasible dip between them.
    """
    models = []
    for values, model in zip(history.constraints, constraints, strict=True):
        kernel = replace(model.kernel, variance=max(model.kernel.variance, values.mean() ** 2))
        models.append(GaussianProcess(history.points, values, kernel))
    return models


def optimistic_rule(
    history: History,
    objective: GaussianProcess,
    beta: float,
    constraints: Sequence[GaussianProcess],
    constraint_beta: float,
    margins: Sequence[float] = (),
) -> search.Rule:
    """CONFIG's choice. With no optimistically feasible point, the first that a rising beta admits wins."""

    def rule(points: Array) -> tuple[Array, Array, Array]:
        beta_needed = np.full(len(points), constraint_beta)
        for constraint, margin in zip(constraints, margins or [0.0] * len(constraints), strict=True):
            mean, deviation = constraint.predict(points)
            beta_needed = np.maximum(beta_needed, (mean + margin) / deviation)
        return search.wasted(history, points), beta_needed, _lower_bound(objective, beta, points)

    return rule


def declare_if_infeasible(
    history: History, constraints: Sequence[GaussianProcess], start: Array, rng: np.random.Generator
) -> None:
    """Raise `Infeasible` if no trial met some constraint and its lower bound is positive everywhere."""
    if len(history) < _VERDICT_TRIALS_PER_AXIS * start.shape[1]:
        return
    for index, (values, constraint) in enumerate(zip(history.constraints, constraints, strict=True)):
        saturated = np.median(values) == values.max()  # such values don't show how fast it can change
        if values.min() <= 0 or saturated:
            continue
        if (bound := _lowest_bound(constraint, start, rng)) > 0:
            raise Infeasible(
                f"CONFIG declares the problem infeasible after {len(history)} evaluations: constraint "
                f"{index + 1} of {len(constraints)} is at least {bound:.3g} all over the box, even by an "
                "optimistic estimate. Widen the box or relax that constraint."
            )


def _lowest_bound(model: GaussianProcess, start: Array, rng: np.random.Generator) -> float:
    point = search.minimise(lambda points: [_lower_bound(model, _VERDICT_BETA, points)], start, rng)
    return float(_lower_bound(model, _VERDICT_BETA, point[None])[0])


def _lower_bound(model: GaussianProcess, beta: float, points: Array) -> Array:
    mean, deviation = model.predict(points)
    return mean - beta * deviation
