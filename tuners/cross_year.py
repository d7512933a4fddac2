"""A tuner for settings that must do well in a year to come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from .additive import USUAL_MOVE, Additive, features, fit_additive, remoteness, term_slopes, terms
from .base import Array, Trial
from .built_in import Proposer
from .search import spread
from .validation import Count, Positive

_OPENING, _SHORTEST_ROUND, _ROUND_GROWTH = 6, 3, 0.04
_MOST_YEARS = 32
_REACH, _LEVELS = 0.3, 9
# A round's first point is tested before it can be recommended, so its doubts count for less.
_BOLDNESS = 0.6
_OWN_COST_WEIGHT = 0.3  # of a trial's own cost beside the model's, which misses interactions
_COST_NOISE, _CONSTRAINT_NOISE = 0.15, 0.02
# In spreads of the cost within a year: what a lever is expected to gain, and the unseen risk of another move
_LEVER_SLOPE, _COST_BOWL, _RISK_OF_A_MOVE = 3.0, 0.4, 0.6
_BENDS = (1.15, 1.5, 2.5, 11.0)  # a constraint's logarithm ends this many times its lowest value below 0
_UNKNOWN_PRICE = 30.0  # spreads of the objective for one of the constraint


class _Limit(NamedTuple):
    """A constraint g, modelled as `bend * log(1 + g / bend)`, which has the sign of g.

    Some, such as cold water, rest on a floor and then rise in bursts. The logarithm shows their early signs.
    """

    model: Additive
    bend: float
    price: float

    def penalty(self, mean: Array, deviation: Array) -> tuple[Array, Array, Array]:
        """The expected price of the excess, and its slopes by the model's mean and by its deviation."""
        z, width = mean / deviation, deviation / self.bend
        beyond = np.exp(np.minimum(mean / self.bend + width**2 / 2, 30)) * ndtr(z + width)
        by_deviation = beyond * width + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return self.price * self.bend * (beyond - ndtr(z)), self.price * beyond, self.price * by_deviation


class _Belief:
    """Models of the objective and of each constraint that may break, most exact around `centre`."""

    def __init__(
        self,
        trials: Sequence[Trial],
        points: Array,
        centre: Array,
        prices: Sequence[float] | None,
        caution: float,
    ) -> None:
        self.origin, self.centre, self._moves, self._caution = points[0], centre, points - points[0], caution
        design = self._moves, np.array([trial.year for trial in trials]), remoteness(points, centre)
        costs, *constraints = np.array([(trial.objective, *trial.constraints) for trial in trials]).T
        fitted, levers = [], np.zeros(len(centre))
        for at, values in enumerate(constraints):
            if np.ptp(values) > 0 and values.max() + 2 * np.ptp(values) >= 0:
                bend = _likeliest_bend(values)
                fitted.append(
                    (at, fit_additive(*design, bend * np.log1p(values / bend), _CONSTRAINT_NOISE), bend)
                )
                levers += fitted[-1][1].levers()

        # Slack has a price, so a parameter that uses up a constraint's is expected to save. Any other was
        # probably set well at first. The constraints show which is which long before the noisy cost does.
        is_settled = 1 - np.minimum(np.abs(levers), 1)
        self.cost = fit_additive(*design, costs, _COST_NOISE, -_LEVER_SLOPE * levers, _COST_BOWL * is_settled)
        self._risks = _RISK_OF_A_MOVE * self.cost.scale * is_settled
        prices = prices or [_UNKNOWN_PRICE * self.cost.scale / spread(values) for values in constraints]
        self.limits = [_Limit(model, bend, prices[at]) for at, model, bend in fitted]

    def scores_of_trials(self) -> Array:
        """What each trial's setting is expected to cost in a new year, with its penalties."""
        rows = features(self._moves)
        scores = _OWN_COST_WEIGHT * self.cost.adjusted + (1 - _OWN_COST_WEIGHT) * rows @ self.cost.weights
        for limit in self.limits:
            seen, deviation = limit.model.adjusted, self._caution * np.sqrt(limit.model.new_year_variance)
            # The model may take back a trial's good luck, but never excuses its bad one.
            scores += limit.penalty(np.maximum(seen, (seen + rows @ limit.model.weights) / 2), deviation)[0]
        return np.asarray(scores + self._moves**2 @ self._risks)

    def best_point(self) -> tuple[Array, list[float]]:
        """The lowest expected score within reach, and what a unit of each limit's model costs there."""
        bounds = np.clip(self.centre[:, None] + [-_REACH, _REACH], 0, 1)
        options = {"maxiter": 60, "ftol": 1e-6}
        found = minimize(lambda x: self._score(x)[:2], self.centre, jac=True, bounds=bounds, options=options)
        return found.x, self._score(found.x)[2]

    def _score(self, point: Array) -> tuple[float, Array, list[float]]:
        """The expected score and its gradient, both scaled, and the limits' marginal prices."""
        move, boldness, marginal = point - self.origin, _BOLDNESS * self._caution, []
        row = features(move)
        score, by_row = row[:-1] @ self.cost.weights[:-1] + self._risks @ move**2, self.cost.weights.copy()
        by_remoteness, remote = 0.0, remoteness(point, self.centre)
        for limit in self.limits:
            model = limit.model
            doubt = model.root @ row
            deviation = np.sqrt(doubt @ doubt + model.new_year_variance + model.far_variance * remote)
            penalty, by_mean, by_deviation = limit.penalty(row @ model.weights, boldness * deviation)
            by_variance = boldness * by_deviation / (2 * deviation)
            score, by_remoteness = score + penalty, by_remoteness + by_variance * model.far_variance
            by_row += by_mean * model.weights + 2 * by_variance * doubt @ model.root
            marginal.append(float(by_mean))
        slopes = term_slopes(move)
        gradient = (by_row[:-1].reshape(slopes.shape) * slopes).sum(axis=1) + 2 * self._risks * move
        gradient += by_remoteness * 2 * (point - self.centre) / (len(point) * USUAL_MOVE**2)
        return float(score) / self.cost.scale, gradient / self.cost.scale, marginal


def _likeliest_bend(values: Array) -> float:
    """The one that makes the values most nearly normal, by Box and Cox's likelihood."""

    def misfit(bend: float) -> float:
        logarithms = np.log1p(values / bend)
        return float(np.log(bend * logarithms.std()) + logarithms.mean())

    depth = float(max(-values.min(), 1e-3 * np.ptp(values)))
    return min((bend * depth for bend in _BENDS), key=misfit)


@dataclass(eq=False, kw_only=True)
class CrossYear(Proposer):
    """Learns how the years differ, and recommends the point with the lowest expected score in a new one.

    It takes the training years in turn, from a pool that grows. The objective and each constraint have an
    additive model with an offset for each year, so trials of different years can be compared. A limit's
    price and the spread between years give the expected penalty, and so the margin that is worth keeping.

    It works in rounds of three trials, which grow after the first hundred. A round opens with the models'
    best point. The others each move some parameters from there, to where a draw from the models is best
    (Thompson sampling). It is told nothing about the parameters, but expects a good and cautious first point.

    Args:
        radius: How far those moves go at most, as a share of each range.
        moved_share: The share of the parameters that each of them moves.
        trials_per_year: The pool starts with one year, and gains one after so many trials, up to 32.
        caution: Multiplies the spread that the constraints are expected to have in a new year.
        middle: Try the middle of the box second.
    """

    radius: Positive = 0.25
    moved_share: Positive = 0.4
    trials_per_year: Count = 20
    caution: Positive = 1.15

    def __post_init__(self) -> None:
        super().__post_init__()
        self._units: list[Array] = []
        self._round: tuple[int, _Belief, Array, list[float]] | None = None

    def choose_year(self) -> int:
        count = len(self.trials)
        starts = _round_starts(count)
        turn = len(starts) - 1 + count - starts[-1]  # each round opens one year further on
        return turn % min(1 + count // self.trials_per_year, _MOST_YEARS, self.training_years)

    def recommend(self) -> dict[str, float] | None:
        """One of the points that opened a round, since the models cannot foresee a cliff beside a trial."""
        trials, openers = self.trials, set(_round_starts(len(self.trials)))
        kept = [at for at, trial in enumerate(trials) if not trial.failed]
        allowed = [at for at in kept if at in openers and (self.prices or trials[at].feasible)]
        if len(kept) < _OPENING or not allowed:
            return super().recommend()
        scores = dict(zip(kept, self._belief(len(trials)).scores_of_trials(), strict=True))
        return dict(trials[min(allowed, key=scores.__getitem__)].parameters)

    def _propose(self) -> dict[str, float]:
        trials, rng, dimension = self.trials, self.generator(), len(self.box)
        began = _round_starts(len(trials))[-1]
        moved = rng.random(dimension) < self.moved_share
        moved[rng.integers(dimension)] |= not moved.any()
        if sum(not trial.failed for trial in trials[:began]) < _OPENING // 2:
            first = next((trial for trial in trials if not trial.failed), None)
            if first is None:
                return self.from_unit(rng.random(dimension))
            steps = self.radius * rng.uniform(0.5, 1, dimension) * rng.choice([-1, 1], dimension)
            return self.from_unit(self.to_unit(first.parameters) + moved * steps)

        if self._round is None or self._round[0] != began:
            self._round = began, (belief := self._belief(began)), *belief.best_point()
        _, belief, best, marginal_prices = self._round
        if len(trials) == began:
            return self.from_unit(best)
        weights = belief.cost.drawn(rng)
        for limit, price in zip(belief.limits, marginal_prices, strict=True):
            weights += price * limit.model.drawn(rng)
        levels = np.clip(best[:, None] + self.radius * np.linspace(-1, 1, _LEVELS), 0, 1)
        effects = (terms(levels - belief.origin[:, None]) * weights[:-1].reshape(dimension, 1, -1)).sum(
            axis=2
        )
        return self.from_unit(np.where(moved, levels[np.arange(dimension), effects.argmin(axis=1)], best))

    def _belief(self, count: int) -> _Belief:
        """From the first trials, around the latest point that opened a round and did not fail."""
        trials = self.trials[:count]
        self._units += [self.to_unit(trial.parameters) for trial in trials[len(self._units) :]]
        kept = [at for at, trial in enumerate(trials) if not trial.failed]
        centre = max(set(_round_starts(count - 1)).intersection(kept), default=kept[0])
        points = np.array([self._units[at] for at in kept])
        return _Belief([trials[at] for at in kept], points, self._units[centre], self.prices, self.caution)


def _round_starts(count: int) -> list[int]:
    """The numbers, up to this one, of the trials that open a round. Longer rounds keep long runs quick."""
    starts, following = [0], _OPENING
    while following <= count:
        starts.append(following)
        following += max(_SHORTEST_ROUND, int(_ROUND_GROWTH * following))
    return starts
