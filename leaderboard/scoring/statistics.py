"""Intervals, ties and ranks for any protocol's scores, from resampling the cells and the runs in each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr, stdtrit

from ...benchmarks.protocols.base import Score
from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError

RESAMPLES, CHANCE = 10_000, 0.05
LEAST_RUNS = 6  # with fewer, even an entry that wins every run does so by chance more than once in twenty
_SEED = 0


def ranked(scores: Sequence[Score]) -> list[Any]:
    """The rows of scores on the same runs, best first, with their intervals, ties and ranks.

    An entry shares the rank above it if it is tied with all who have that rank, and lost no more runs than
    they. With fewer than `LEAST_RUNS` runs nobody is ranked, and an interval is the whole range of the runs.
    """
    if not scores:
        return []
    order = sorted(scores, key=lambda one: (one.is_ranked, one.tier, _estimate(one), one.row.name))
    shape, *others = {np.shape(one.values) for one in order}
    if others:
        raise InputError("The protocol must give all entries of a table the same number of values.")
    is_enough, units = shape[0] * shape[1] >= LEAST_RUNS, shape[0] if shape[0] > 1 else shape[1]
    samples = {one: _resampled(one, _draws(*shape) if is_enough else _each_alone(*shape)) for one in order}
    rivals = [one for one in order if one.is_ranked]
    wins = _clear_wins(rivals, samples, units) if is_enough else set()
    rows, group = [], list[Score]()
    for one in order:
        low, high = _interval(samples[one], units) if is_enough else (samples[one].min(), samples[one].max())
        row = one.row.with_score(_estimate(one), float(low), float(high))
        if one.is_ranked:
            tied = [other for other in rivals if not (other is one or {(one, other), (other, one)} & wins)]
            joins = all(other in tied and one.lost <= other.lost for other in group)
            group = [*group, one] if joins else [one]
            row = replace(
                row,
                rank=is_enough * (rivals.index(group[0]) + 1),
                tied_with=tuple(other.row.name for other in tied),
                best_place=1 + sum(loser is one for _, loser in wins),
                worst_place=len(rivals) - sum(winner is one for winner, _ in wins),
            )
        rows.append(row)
    return rows


def _clear_wins(order: Sequence[Score], samples: dict[Score, Floats], units: int) -> set[tuple[Score, Score]]:
    """The pairs whose first beats the second, by Holm's rule: any false win has a chance below `CHANCE`.

    Each pair gets Student's test, with the spread of the difference between its paired resamples.
    """
    estimates, pairs = {one: _estimate(one) for one in order}, list(combinations(order, 2))
    wins = {(first, second) for first, second in pairs if first.tier < second.tier}

    def chance(first: Score, second: Score) -> float:
        lead = estimates[second] - estimates[first]
        spread = (samples[second] - samples[first]).std() * np.sqrt(units / (units - 1))
        return float(2 * stdtr(units - 1, -lead / spread) if spread else lead == 0)

    chances = {pair: chance(*pair) for pair in pairs if pair not in wins}
    for passed, pair in enumerate(sorted(chances, key=chances.__getitem__)):
        if chances[pair] > CHANCE / (len(chances) - passed):
            break
        wins.add(pair)
    return wins


def _interval(sample: Floats, units: int) -> Floats:
    """Hesterberg's expanded percentiles (arXiv 1411.5279): as wide as Student's, but always possible."""
    tail = ndtr(np.sqrt(units / (units - 1)) * stdtrit(units - 1, CHANCE / 2))
    return np.asarray(np.quantile(sample, [tail, 1 - tail]))


def _estimate(score: Score) -> float:
    return float(_resampled(score, np.arange(np.size(score.values))))


def _resampled(score: Score, draws: NDArray[np.intp]) -> Floats:
    return score.summary(*(np.ravel(one)[draws] for one in (score.values, *score.beside)))


def _each_alone(cells: int, runs: int) -> NDArray[np.intp]:
    return np.arange(cells * runs)[:, None]


@lru_cache(maxsize=8)
def _draws(cells: int, runs: int) -> NDArray[np.intp]:
    """For each resample, places in the flat array: first cells are drawn, and then runs in each of those.

    All entries meet the same draws. An interval therefore depends on no other entry, and two entries'
    resamples are paired, as their runs are by their cells and first points.
    """
    # NumPy promises the raw stream across releases, but not the stream of Generator.integers.
    raw = np.random.PCG64(_SEED).random_raw((RESAMPLES, cells, 1 + runs))
    return (raw[..., :1] % cells * runs + raw[..., 1:] % runs).astype(np.intp).reshape(RESAMPLES, -1)
