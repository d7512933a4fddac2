"""CONFIG: constrained efficient global optimisation (Xu, Jiang, Svetozarevic and Jones, arXiv 2211.00162)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import search
from .base import Array
from .built_in import Proposer
from .gaussian_process import GaussianProcess, Kernel, Refitter, squared_exponential
from .search import History, spread
from .validation import Count, Flag, Infeasible, NonNegative, TunerError

_CAUTIOUS_BETA = 1.0
_MARGIN = 0.5  # standard deviations of a constraint's values, divided by the number of trials
_NINE_IN_TEN = 1.28  # standard deviations

# A verdict ends the run, so it needs far more evidence than the choice of one point does.
_VERDICT_BETA = 5.0
_VERDICT_TRIALS_PER_AXIS = 10

_PUBLISHED_BETA = 5.0
_OBJECTIVE_VARIANCE = 4.0
_CONSTRAINT_VARIANCE = 0.04
_LENGTH_SCALES = (0.4, 0.1, 1.5, 1.5)

# Inferred: the published optimum, 0.959 in 0.8 to 1 and 21.163 in 21 to 23, lies on a grid of 50 per axis.
_GRID_POINTS = 50
_COARSE_AXIS = np.arange(0, _GRID_POINTS, 7) / (_GRID_POINTS - 1)
_COARSE_GRID = np.stack(np.meshgrid(*[_COARSE_AXIS] * len(_LENGTH_SCALES)), axis=-1).reshape(
    -1, len(_LENGTH_SCALES)
)


@dataclass(eq=False, kw_only=True)
class Config(Proposer):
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
        middle: Try the middle of the box second.
    """

    beta: NonNegative = 1.5
    cautious_rounds: Flag = True
    initial_points: Count = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refitter = Refitter()

    def _propose(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if len(history) < self.initial_points:
            return self.from_unit(rng.random(len(self.box)))
        objective, *constraints = self._refitter.models(history)
        start = search.candidates(history, rng)
        if self.best is None:
            _declare_if_infeasible(history, _sceptical(history, constraints), start, rng)
        if self.cautious_rounds and len(self.trials) % 2:
            margins = [_MARGIN * spread(values) / len(history) for values in history.constraints]
            rule = _optimistic_rule(history, objective, _CAUTIOUS_BETA, constraints, 0.0, margins)
        else:
            rule = _optimistic_rule(history, objective, self.beta, constraints, self.beta)
        return search.best_new(self, history, rule, start, rng)


@dataclass(eq=False, kw_only=True)
class PlainConfig(Config):
    """CONFIG's own rule on our models: no cautious rounds, and the beta of its authors' ConfigOPT.

    Its other settings are those of `config`. In wide boxes, a far lower beta does better.
    """

    beta: NonNegative = 3.0
    cautious_rounds: Flag = field(default=False, init=False)


@dataclass(eq=False, kw_only=True)
class NoisyConfig(Config):
    """`config` for noisy values, which its publication allows for. It takes that tuner's settings too.

    The models expect noise, and they choose the recommendation: the trial with the lowest mean among those
    that should keep each limit nine times in ten, or else the best feasible one.

    Args:
        new_years: Meet another training year at each evaluation.
    """

    new_years: Flag = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refitter = Refitter(self.initial_points, noisy=True)

    def choose_year(self) -> int:
        return len(self.trials) % self.training_years if self.new_years else 0

    def recommend(self) -> dict[str, float] | None:
        if len(history := History.of(self)) < self.initial_points:
            return super().recommend()
        objective, *constraints = self._refitter.models(history)
        costs = objective.predict(history.points)[0]
        for constraint in constraints:
            mean, deviation = constraint.predict(history.points)
            costs[mean + _NINE_IN_TEN * np.sqrt(deviation**2 + constraint.kernel.noise_variance) > 0] = np.inf
        return self.from_unit(history.points[costs.argmin()]) if costs.min() < np.inf else super().recommend()


class PublishedConfig(Proposer):
    """CONFIG as set up by Yu, Shi, Xu and Jones (arXiv 2501.10859), for a box of four parameters.

    Beta is 5. The kernel variance is 4 for the objective and 0.04 for every constraint, and the length
    scales are 0.4, 0.1, 1.5 and 1.5, in the box's order and the parameters' own units. Nothing is fitted.

    Our choices, where the publication is silent: a squared-exponential kernel without noise, centred
    observations, no point evaluated twice, and no verdict of infeasibility before 40 trials (about centred
    values, one bad start would be enough). Its grid has 6 million points, so we rank every seventh point of
    each axis and then refine on the full grid around the leaders.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.box) != len(_LENGTH_SCALES):
            raise TunerError(
                f"config-published has length scales for exactly {len(_LENGTH_SCALES)} parameters, but the "
                f"box has {len(self.box)}. Use config, which fits its own."
            )
        lengths = np.divide(_LENGTH_SCALES, [high - low for low, high in self.box.values()])
        self._objective_kernel = Kernel(squared_exponential, lengths, _OBJECTIVE_VARIANCE)
        self._constraint_kernel = Kernel(squared_exponential, lengths, _CONSTRAINT_VARIANCE)

    def _propose(self) -> dict[str, float]:
        history, rng = History.of(self), self.generator()
        if not history:
            return self.from_unit(rng.integers(_GRID_POINTS, size=len(self.box)) / (_GRID_POINTS - 1))
        objective = GaussianProcess(history.points, history.objective, self._objective_kernel)
        constraints = [
            GaussianProcess(history.points, v, self._constraint_kernel) for v in history.constraints
        ]
        _declare_if_infeasible(history, constraints, _COARSE_GRID, rng)
        rule = _optimistic_rule(history, objective, _PUBLISHED_BETA, constraints, _PUBLISHED_BETA)
        return search.best_new(self, history, rule, _COARSE_GRID, rng, _GRID_POINTS)


def _sceptical(history: History, constraints: Sequence[GaussianProcess]) -> list[GaussianProcess]:
    """The constraints' models, made to allow for swings as large as the violations themselves.

    Trials on a plateau vary little, and a fit to them would rule out a feasible dip between them.
    """
    models = []
    for values, model in zip(history.constraints, constraints, strict=True):
        kernel = replace(model.kernel, variance=max(model.kernel.variance, values.mean() ** 2))
        models.append(GaussianProcess(history.points, values, kernel))
    return models


def _optimistic_rule(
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


def _declare_if_infeasible(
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
