"""CONFIG: constrained efficient global optimisation (Xu, Jiang, Svetozarevic and Jones, arXiv 2211.00162)."""

from collections.abc import Sequence

import numpy as np

from . import search
from .base import Array, Tuner
from .errors import Infeasible
from .gaussian_process import GaussianProcess, fit
from .history import History, spread
from .validation import Box, non_negative, whole_number

# A verdict ends the run, so it needs far more evidence than the choice of one point does.
_VERDICT_BETA = 5.0
_VERDICT_TRIALS_PER_AXIS = 10


class Config(Tuner):
    """Evaluates the point with the lowest optimistic objective among the optimistically feasible ones.

    The objective and each constraint have a Gaussian process (Matern 5/2, refitted each round under weak
    priors), and optimistic means its lower confidence bound, mean - beta x standard deviation. `ask()` raises
    `Infeasible` once some constraint's bound at beta = 5 is positive all over the box, but never before ten
    trials for each parameter, nor if any trial met that constraint.

    Args:
        beta: The objective's beta. Larger explores more.
        constraint_beta: The constraints' beta. Larger tries more points that turn out infeasible.
        margin: Tightens each constraint by this share of its values' standard deviation. Optimism nears an
            active constraint from outside, where no trial counts; the margin moves that approach inside.
        initial_points: Points are random until so many trials have succeeded.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        beta: float = 1.5,
        constraint_beta: float = 0.5,
        margin: float = 0.01,
        initial_points: int = 3,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        self._beta = non_negative("beta", beta)
        self._constraint_beta = non_negative("constraint_beta", constraint_beta)
        self._margin = non_negative("margin", margin)
        self._initial_points = whole_number("initial_points", initial_points, minimum=1)

    def ask(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self._initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective = fit(history.points, history.objective)
        constraints = [fit(history.points, values) for values in history.constraints]
        start = search.candidates(history, rng)
        if len(history) >= _VERDICT_TRIALS_PER_AXIS * len(self.box):
            declare_if_infeasible(history, constraints, _VERDICT_BETA, start, rng)
        margins = [self._margin * spread(values) for values in history.constraints]
        rule = optimistic_rule(history, objective, self._beta, constraints, self._constraint_beta, margins)
        return self.from_unit(search.minimise(rule, start, rng))


def optimistic_rule(
    history: History,
    objective: GaussianProcess,
    beta: float,
    constraints: Sequence[GaussianProcess],
    constraint_beta: float,
    margins: Sequence[float],
) -> search.Rule:
    """CONFIG's choice. With no optimistically feasible point, the first that a rising beta admits wins."""

    def rule(points: Array) -> tuple[Array, Array, Array]:
        beta_needed = np.full(len(points), constraint_beta)
        for constraint, margin in zip(constraints, margins, strict=True):
            mean, deviation = constraint.predict(points)
            beta_needed = np.maximum(beta_needed, (mean + margin) / deviation)
        return search.wasted(history, points), beta_needed, _lower_bound(objective, beta, points)

    return rule


def declare_if_infeasible(
    history: History,
    constraints: Sequence[GaussianProcess],
    beta: float,
    start: Array,
    rng: np.random.Generator,
) -> None:
    """Raise `Infeasible` if no trial met some constraint and its lower bound is positive everywhere."""
    for index, (values, constraint) in enumerate(zip(history.constraints, constraints, strict=True)):
        if values.min() > 0 and (bound := _lowest_bound(constraint, beta, start, rng)) > 0:
            raise Infeasible(
                f"CONFIG declares the problem infeasible after {len(history)} evaluations: constraint "
                f"{index + 1} of {len(constraints)} is at least {bound:.3g} all over the box, even by an "
                "optimistic estimate. Widen the box or relax that constraint."
            )


def _lowest_bound(model: GaussianProcess, beta: float, start: Array, rng: np.random.Generator) -> float:
    point = search.minimise(lambda points: [_lower_bound(model, beta, points)], start, rng)
    return float(_lower_bound(model, beta, point[None])[0])


def _lower_bound(model: GaussianProcess, beta: float, points: Array) -> Array:
    mean, deviation = model.predict(points)
    return mean - beta * deviation
